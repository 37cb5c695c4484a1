import igraph
import networkx as nx
import pandas as pd
import pytest
import shapely

import netmig
from twins import flow_tables


@pytest.fixture
def network(build):
    network = build(
        nodes={
            "id": ["A", "B", "C"],
            "name": ["Ávila", "Bilbao", "Cádiz"],
            "lat": [40, 43, 36],
            "lon": -4,
            "coast": ["no", "yes", None],
        },
        flows=flow_tables.rows([[90, 5], [7, 80]], "2020") + flow_tables.rows([[70, 6], [0, 60]], "2021"),
        populations={"id": list("AAB"), "period": ["2020", "2021", "2020"], "population": [100, 110, 200]},
    )
    network.sql("INSERT INTO pair_values VALUES ('A', 'B', '2021', 'toll', 3)", write=True)
    network.sql("UPDATE nodes SET geometry = ? WHERE id = 'A'", [shapely.box(-5, 39, -3, 41).wkb], write=True)
    return network


def ordered(network, table):
    return network.sql(f"FROM {table} ORDER BY ALL")


def test_the_states_graph_holds_the_files_flows(real, data):
    expected = flow_tables.graph(flow_tables.matrix(data, "us-states", "2015"))
    with netmig.open(real("us-states"), read_only=True) as states:
        graph, other = states.to_networkx(period=2015), states.to_igraph(period=2015)
    assert sorted(graph.edges(data="weight")) == sorted(expected.edges(data="weight"))
    assert dict(zip(other.vs["id"], other.strength(mode="in", weights="count"), strict=True)) == dict(
        expected.in_degree(weight="weight")
    )
    births = (
        flow_tables.read(data, "us-states", "components").query("period == '2015'").set_index("id")["births"]
    )
    assert dict(graph.nodes(data="births")) == births.to_dict()


def test_attributes_are_those_of_the_period_and_unknown_ones_are_left_out(network):
    early, late = network.to_networkx(period="2020"), network.to_networkx()
    assert [graph.nodes["A"]["population"] for graph in (early, late)] == [100, 110]
    assert [graph["A"]["B"].get("toll") for graph in (early, late)] == [None, 3]
    assert late.nodes["C"] == {"name": "Cádiz", "lat": 36, "lon": -4}
    assert list(
        network.to_networkx(period="2020,2021", where="id < 'C'", loops=True).edges(data="count")
    ) == [
        ("A", "A", 160),
        ("A", "B", 11),
        ("B", "A", 7),
        ("B", "B", 140),
    ]


def test_a_run_gives_its_step_and_a_saved_analysis_its_metrics(network):
    network.simulate("markov", name="base", steps=2, period="2020", where="id < 'C'")
    graph = network.to_igraph(run="base", step=1)
    assert graph.es["weight"] == pytest.approx([100 * 5 / 95, 200 * 7 / 87])
    assert graph.vs["population"] == pytest.approx(network.summary(run="base", step=1)["population"].tolist())
    ranks = network.centrality(save="hubs").set_index("node")["pagerank"]
    assert dict(network.to_networkx(run="hubs").nodes(data="pagerank")) == ranks.to_dict()


@pytest.mark.parametrize("library", ["igraph", "networkx"])
def test_a_network_survives_the_round_trip(network, library, tmp_path):
    graph = getattr(network, f"to_{library}")(period="all")
    with getattr(netmig.Network, f"from_{library}")(graph, tmp_path / "copy.duckdb") as copy:
        for table in (
            "flows",
            "pair_values",
            "net_migration",
            "(SELECT id, name, lat, lon, coast FROM nodes)",
        ):
            pd.testing.assert_frame_equal(ordered(copy, table), ordered(network, table))
        assert copy.to_networkx(period="2020").nodes["A"]["population"] == 100
        assert shapely.from_wkb(bytes(copy.nodes["geometry"][0])).equals(shapely.box(-5, 39, -3, 41))


def test_undirected_parallel_and_unweighted_edges_are_read_with_notice(caplog):
    graph = nx.MultiGraph([(1, 2), (1, 2), (2, 3)])
    graph.add_node(4, pos=(0, 1))
    network = netmig.Network.from_networkx(graph, period=2020)
    assert ordered(network, "flows")["count"].tolist() == [2, 2, 1, 1]
    assert network.nodes["id"].tolist() == ["1", "2", "3", "4"]
    for word in ("undirected", "parallel", "one mover", "pos"):
        assert word in caplog.text


def test_igraph_names_are_ids_and_any_attribute_may_be_the_count():
    graph = igraph.Graph.TupleList([("01", "NA", 5, 12.5)], directed=True, edge_attrs=["people", "distance"])
    found = netmig.Network.from_igraph(graph, count="people").table("corridors")
    assert found[["origin", "destination", "count", "distance"]].to_numpy().tolist() == [
        ["01", "NA", 5, 12.5]
    ]


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.DiGraph(), "no nodes"),
        (nx.DiGraph([(1, "1")]), "Several nodes"),
        (nx.DiGraph([("a", "b", {"weight": -3})]), "(?i)negative"),
        (nx.MultiDiGraph([("a", "b", {"weight": -3}), ("a", "b", {"weight": 5})]), "(?i)negative"),
    ],
)
def test_a_bad_graph_leaves_no_file(graph, message, tmp_path):
    with pytest.raises(netmig.InputError, match=message):
        netmig.Network.from_networkx(graph, tmp_path / "bad.duckdb")
    assert not list(tmp_path.iterdir())


def test_a_vertex_and_an_edge_added_to_the_graph_come_back(build):
    graph = build(flows=flow_tables.rows([[0, 5], [0, 0]])).to_igraph()
    graph.add_vertex("new")
    graph.add_edge("B", "new", weight=7)
    flows = ordered(netmig.Network.from_igraph(graph), "flows")
    assert flows[["origin", "destination", "count"]].to_numpy().tolist() == [["A", "B", 5], ["B", "new", 7]]
