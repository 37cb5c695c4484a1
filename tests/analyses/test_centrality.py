import networkx as nx
import numpy as np
import pandas as pd
import pytest

from twins import flow_tables

# Montana and North Dakota have isolated counties and islands of a few; the states have neither.
CASES = [("us-states", "2023", ("",)), ("us-counties", "2018", ("30", "38"))]


@pytest.mark.parametrize(("name", "period", "prefixes"), CASES)
def test_every_measure_agrees_with_networkx(cli, real, data, name, period, prefixes):
    where = " OR ".join(f"id LIKE '{prefix}%'" for prefix in prefixes)
    table = cli.table("centrality", real(name), "--period", period, "--where", where).set_index("node")
    graph = flow_tables.graph(flow_tables.matrix(data, name, period, prefixes))
    nx.set_edge_attributes(graph, {(u, v): 1 / w for u, v, w in graph.edges(data="weight")}, "length")
    hubs, authorities = nx.hits(graph, tol=0)
    expected = {
        "in_strength": dict(graph.in_degree(weight="weight")),
        "out_strength": dict(graph.out_degree(weight="weight")),
        "in_degree": dict(graph.in_degree()),
        "out_degree": dict(graph.out_degree()),
        "pagerank": nx.pagerank(graph, tol=1e-14, max_iter=1000),
        "hub": hubs,
        "authority": authorities,
        "betweenness": nx.betweenness_centrality(graph, weight="length"),
        "closeness": nx.closeness_centrality(graph, distance="length"),
        "out_closeness": nx.closeness_centrality(graph.reverse(), distance="length"),
        "reciprocity": nx.reciprocity(graph, list(graph)),
    }
    pd.testing.assert_frame_equal(
        table[list(expected)].sort_index().astype(float),
        pd.DataFrame(expected).rename_axis("node").astype(float),
        rtol=1e-9,
        atol=1e-11,
    )


def test_a_detour_as_long_as_the_direct_edge_shares_its_paths(build):
    network = build(flows=flow_tables.rows([[0, 2, 1], [0, 0, 2], [0, 0, 0]]))
    assert network.centrality().set_index("node")["betweenness"].to_dict() == {"A": 0, "B": 0.25, "C": 0}


def test_weighted_reciprocity_is_the_share_of_movers_with_a_counterpart(build):
    table = build(flows=flow_tables.rows([[0, 30], [10, 0]])).centrality(measures="reciprocity")
    assert table["weighted_reciprocity"].tolist() == [0.5, 0.5]


def test_the_first_measure_orders_the_rows_and_top_cuts_them(cli, real):
    table = cli.table("centrality", real("us-states"), "--measures", "strength,pagerank", "--top", 2)
    assert list(table) == ["node", "name", "in_strength", "out_strength", "pagerank"]
    assert table["name"].tolist() == ["Florida", "Texas"]
    assert "'pagerank'" in cli.refusal("centrality", real("us-states"), "--measures", "pagerang")


@pytest.mark.parametrize(
    "counts",
    [
        [[0, 20], [55, 0]],
        [[0, 0], [5, 0]],
        5 * np.roll(np.eye(4), 1, axis=1),
        [[0, 5, 0, 0, 0], [0, 0, 0, 0, 0], [0, 0, 0, 0, 3], [0, 0, 0, 0, 4], [0, 0, 0, 0, 0]],
    ],
    ids=["two places", "one flow", "a ring of equals", "unlike groups as strong"],
)
def test_hubs_are_where_kleinbergs_iteration_ends(build, counts):
    counts, hub = np.array(counts), np.ones(len(counts))
    for _ in range(200):
        hub = counts @ (authority := hub @ counts / (hub @ counts).sum())
    table = build(flows=flow_tables.rows(counts)).centrality(measures="hits").sort_values("node")
    assert table["hub"].tolist() == pytest.approx(hub / hub.sum())
    assert table["authority"].tolist() == pytest.approx(authority)
