import networkx as nx
import pytest
from scipy.stats import beta

from twins import flow_tables


@pytest.fixture(scope="module")
def states(data):
    return flow_tables.graph(flow_tables.matrix(data, "us-states", "2023"))


def pairs(table):
    return list(zip(table["origin"], table["destination"], strict=True))


def test_the_disparity_filter_is_the_tail_of_a_random_split(cli, real, states):
    # One of k pieces of a stick broken at random has the distribution Beta(1, k - 1).
    def tail(count, degree, node):
        return beta.sf(count / degree(node, "weight"), 1, degree(node) - 1)

    p_values = {
        (u, v): min(tail(w, states.out_degree, u), tail(w, states.in_degree, v))
        for u, v, w in states.edges(data="weight")
    }
    table = cli.table("backbone", real("us-states"), "--alpha", 0.01)
    expected = {pair: p for pair, p in p_values.items() if p < 0.01}
    assert dict(zip(pairs(table), table["p_value"], strict=True)) == pytest.approx(expected, rel=1e-9)


def test_largest_keeps_the_top_flows_of_each_origin_or_destination(cli, real, states):
    for direction, edges in (("out", states.out_edges), ("in", states.in_edges)):
        table = cli.table("backbone", real("us-states"), "--top-flows", 2, "--direction", direction)
        best = (sorted(edges(node, data="weight"), key=lambda edge: -edge[2])[:2] for node in states)
        assert set(pairs(table)) == {edge[:2] for two in best for edge in two}


def test_dominant_flows_form_trees_that_lead_up_to_their_roots(cli, real, states):
    table = cli.table("backbone", real("us-states"), "--method", "dominant")
    inflow = states.in_degree(weight="weight")
    largest = [(u, max(states[u], key=lambda v: states[u][v]["weight"])) for u in states]
    assert set(pairs(table)) == {(u, v) for u, v in largest if inflow[v] > inflow[u]}
    forest = nx.DiGraph(pairs(table))
    assert table["depth"].max() > 2
    for row in table.itertuples():
        assert forest.out_degree(row.root) == 0
        assert nx.shortest_path_length(forest, row.origin, row.root) == row.depth


def test_an_option_of_another_method_is_refused(cli, real):
    assert "so leave out --alpha" in cli.refusal(
        "backbone", real("us-states"), "--method", "dominant", "--alpha", 0.1
    )
