from itertools import islice, pairwise

import networkx as nx
import numpy as np
import pytest
import quantecon

import netmig
from twins import flow_tables

# Kemeny and Snell's Land of Oz: rain, nice and snow.
OZ = [[2, 1, 1], [2, 0, 2], [1, 1, 2]]


@pytest.fixture(scope="module")
def states(data):
    square = flow_tables.matrix(data, "us-states", "2023")
    return square.div(square.sum(axis=1), axis=0)


@pytest.fixture(scope="module")
def oz(build):
    return build(nodes={"id": list("ABC"), "population": 4}, flows=flow_tables.rows(OZ))


def stationary(chain):
    return quantecon.gth_solve(np.array(chain), use_jit=False)


def test_the_land_of_oz_has_its_textbook_times(oz):
    assert oz.passage(measure="times")["mean_time"].tolist() == pytest.approx(
        [4, 10 / 3, 8 / 3, 8 / 3, 10 / 3, 4]
    )
    stay = oz.passage()
    assert stay["return_time"].tolist() == pytest.approx([2.5, 5, 2.5])
    assert stay["expected_stay"].tolist() == pytest.approx([2, 1, 2])
    assert oz.passage(measure="mixing").loc[0, ["spectral_gap", "half_life"]].tolist() == pytest.approx(
        [0.75, 0.5]
    )


def test_times_agree_with_the_fundamental_matrix_of_quantecons_distribution(cli, real, states):
    share = stationary(states)
    fundamental = np.linalg.inv(np.eye(51) - states.to_numpy() + share)
    expected = ((fundamental.diagonal() - fundamental) / share)[~np.eye(51, dtype=bool)]
    table = cli.table("passage", real("us-states"), "--measure", "times")
    np.testing.assert_allclose(table["mean_time"], expected, rtol=1e-10)
    np.testing.assert_allclose(cli.table("passage", real("us-states"))["return_time"], 1 / share, rtol=1e-12)


def test_routes_agree_with_networkx(cli, real, states):
    graph = flow_tables.graph(states)
    leaving = dict(graph.out_degree(weight="weight"))
    paths = nx.shortest_simple_paths(
        graph, "23", "15", lambda u, v, edge: -np.log(edge["weight"] / leaving[u])
    )
    table = cli.table(
        "passage", real("us-states"), "--origin", "Maine", "--destination", "Hawaii", "--top", 4
    )
    for row, path in zip(table.itertuples(), islice(paths, 4), strict=True):
        assert row.nodes == " > ".join(path)
        assert row.probability == pytest.approx(
            np.prod([states.loc[u, v] / leaving[u] for u, v in pairwise(path)])
        )
        assert row.mean_time == pytest.approx(sum(1 / leaving[u] for u in path[:-1]))


@pytest.mark.parametrize("largest", [False, True])
def test_the_gap_of_reducible_counties_agrees_with_all_the_eigenvalues(real, largest):
    where = "left(id, 2) IN ('05', '22', '40', '48')"
    with netmig.open(real("us-counties"), read_only=True) as network:
        found = network.passage(measure="mixing", where=where, largest_class=largest).loc[0]
        chain = network.transitions(where=where).pivot(
            index="origin", columns="destination", values="probability"
        )
    chain = chain.reindex(columns=chain.index).fillna(0).to_numpy()
    graph = nx.DiGraph(chain)
    closed = nx.number_attracting_components(graph)
    if largest:
        members = sorted(max(nx.strongly_connected_components(graph), key=len))
        assert len(members) > 300, "the iterative solver should be the one tested"
        chain, closed = chain[np.ix_(members, members)], 1
        chain += np.diag(1 - chain.sum(axis=1))
    assert found["closed_classes"] == closed
    assert found["spectral_gap"] == pytest.approx(
        1 - np.sort(np.abs(np.linalg.eigvals(chain)))[-closed - 1], rel=1e-7
    )


def test_the_response_to_a_corridor_agrees_with_quantecon(cli, real, states):
    changed = states.copy()
    changed.loc["06", "06"] -= changed.loc["06", "48"]
    changed.loc["06", "48"] *= 2
    table = cli.table("passage", real("us-states"), "06", "48", "--factor", 2)
    assert set(table["name"][:2]) == {"California", "Texas"}
    np.testing.assert_allclose(
        table.sort_values("node")["change"], stationary(changed) - stationary(states), atol=1e-14
    )


def test_among_movers_a_corridor_gains_at_the_cost_of_the_others(oz):
    table = oz.passage(origin="A", destination="B", probability=0.8, movers_only=True).sort_values("node")
    np.testing.assert_allclose(table["new_share"], stationary([[0, 0.8, 0.2], [0.5, 0, 0.5], [0.5, 0.5, 0]]))


def test_unreachable_places_are_reported_as_such(cli, build, tmp_path):
    path = build(tmp_path / "fork.duckdb", flows=flow_tables.rows([[6, 1, 3], [0, 5, 0], [0, 0, 5]]))
    table = cli.table("passage", path, "--destination", "B")
    assert table["reachable"].tolist() == [True, False]
    assert table["probability"].tolist() == pytest.approx([0.25, 0])
    assert table["time_if_reached"][0] == pytest.approx(2.5)
    assert table["mean_time"].isna().all()
    route = cli("passage", path, "--origin", "B", "--destination", "C", "--measure", "routes")
    assert "C is unreachable from B" in route.stderr
    assert "False" in route.stdout


def test_a_periodic_chain_never_settles(build):
    found = build(flows=flow_tables.rows([[0, 1], [1, 0]])).passage(measure="mixing", movers_only=True)
    assert found.loc[0, ["spectral_gap", "half_life"]].tolist() == [0, np.inf]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origin": "A", "destination": "A"}, "origin is the destination"),
        ({"origin": "A", "measure": "routes"}, "needs both"),
        ({"origin": "A", "measure": "stay"}, "so leave out --origin"),
        ({"origin": "A", "destination": "B", "factor": 4}, "from 0 to 0.75"),
        ({"origin": "A", "destination": "B", "factor": 2, "probability": 0.1}, "not both"),
    ],
)
def test_impossible_questions_are_refused(oz, options, message):
    with pytest.raises(netmig.InputError, match=message):
        oz.passage(**options)
