import pytest
from numpy.testing import assert_allclose

import netmig
from netmig.errors import InputError, MissingDataError

DISPARITY = ["gini", "metropolization", "interdecile", "cv"]
MOVERS = {
    "origin": ["a", "b", "a"],
    "destination": ["b", "a", "b"],
    "period": ["2020", "2020", "2021"],
    "count": [10, 5, 30],
}


def probabilities(table):
    return table.set_index(["origin", "destination"])["probability"].to_dict()


def test_five_cities_reach_the_papers_long_run(cli, tmp_path):
    db = tmp_path / "five.duckdb"
    cli("load", db, "five-cities")
    shares = cli.table("stationary", db, "--save", "limit").sort_values("node")["share"]
    assert_allclose(shares, [0.526976, 0.351317, 0.043915, 0.037641, 0.040151], atol=5e-7)
    found = cli.table("disparity", db, "--run", "limit")[DISPARITY].iloc[-1]
    assert_allclose(found, [0.515935, 0.526976, 11.818182, 1.134915], atol=5e-7)


def test_us_states_reach_the_reference_long_run(cli, real_copy):
    db = real_copy("us-states")
    top = cli.table("stationary", db, "--period", 2023, "--save", "limit")[:3]
    assert top["name"].tolist() == ["Texas", "California", "Florida"]
    assert_allclose(top["share"], [0.111946, 0.080014, 0.078008], atol=5e-7)
    assert cli.table("disparity", db, "--run", "limit")["gini"][1] == pytest.approx(0.496177, abs=5e-7)
    assert cli.table("disparity", db)["period"].tolist() == [str(year) for year in range(2010, 2024)]


def test_madagascar_has_the_reference_disparity(cli, real):
    found = cli.table("disparity", real("madagascar"))[DISPARITY].iloc[0]
    assert_allclose(found, [0.698679, 0.545159, 7.432226, 2.668790], atol=5e-7)


def test_the_reducible_chain_of_counties_is_explained(cli, real):
    said = cli("stationary", real("us-counties")).stderr
    assert all(
        part in said
        for part in ("394 communicating", "295 of them closed", "2,743 places", "--largest-class")
    )
    largest = cli.table("stationary", real("us-counties"), "--largest-class")
    assert (len(largest), largest["share"].min() > 0) == (2743, True)
    assert largest["share"].sum() == pytest.approx(1)


def test_without_stayers_each_period_is_divided_by_its_own_population(build):
    people = {
        "id": ["a", "b"] * 2,
        "period": ["2020", "2020", "2021", "2021"],
        "population": [100, 50, 300, 50],
    }
    network = build(flows=MOVERS, populations=people)
    assert probabilities(network.transitions(period=2020)) == pytest.approx(
        {("a", "a"): 0.9, ("a", "b"): 0.1, ("b", "a"): 0.1, ("b", "b"): 0.9}
    )
    pooled = probabilities(network.transitions(period="2020..2021"))
    assert (pooled["a", "b"], pooled["b", "a"]) == pytest.approx((40 / 400, 5 / 100))


def test_a_place_that_nobody_leaves_keeps_its_people_with_a_notice(build, caplog):
    network = build(nodes={"id": ["a", "b"], "population": [100, 50]}, flows=MOVERS)
    assert probabilities(network.transitions())["b", "b"] == 1
    assert "No flow leaves 1 place" in caplog.text
    assert network.stationary().set_index("node")["population"].to_dict() == {"a": 0, "b": 150}


def test_more_movers_than_people_is_refused_by_name(build):
    network = build(nodes={"id": ["a", "b"], "name": ["Aden", "Bonn"], "population": [20, 50]}, flows=MOVERS)
    with pytest.raises(InputError, match=r"More people leave than live in Aden \(a\): 30 of 20"):
        network.transitions()


def test_movers_alone_need_no_populations(build):
    network = build(flows=MOVERS)
    with pytest.raises(MissingDataError, match="--movers-only"):
        network.stationary(period=2020)
    assert network.stationary(period=2020, movers_only=True)["share"].tolist() == [0.5, 0.5]


def test_a_periodic_chain_is_named_as_such(build, caplog):
    network = build(nodes={"id": ["a", "b"], "population": [10, 5]}, flows=MOVERS)
    assert network.stationary(period=2020)["population"].tolist() == [7.5, 7.5]
    assert "cycle every 2 periods" in caplog.text


def test_whoever_leaves_the_selection_stays(caplog):
    network = netmig.create()
    network.load("five-cities")
    found = probabilities(network.transitions(where="id IN ('1', '2')"))
    assert found == pytest.approx({("1", "1"): 0.96, ("1", "2"): 0.04, ("2", "1"): 0.05, ("2", "2"): 0.95})
    assert "2,000 people who moved to places not chosen" in caplog.text


@pytest.mark.parametrize("every", [1, 0])
def test_a_run_has_the_transitions_that_made_it(canada, every):
    canada.simulate("markov", steps=4, every=every)
    assert probabilities(canada.transitions(run="markov")) == pytest.approx(
        probabilities(canada.transitions())
    )
