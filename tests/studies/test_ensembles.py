import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

import netmig
from netmig.arrays.threads import stop_if_asked
from netmig.errors import InputError, TooLargeError
from netmig.models.model import Keep
from netmig.studies import planning
from netmig.studies.batches import Batch
from netmig.studies.ensemble import workers
from netmig.studies.grids import axes

SWEEP = {"vary": {"growth": [0, 0.01], "steps": [2, 3]}, "replicates": 6, "seed": 4, "name": "grid"}


def stored(network, run=None, table="run_populations"):
    rows = network.sql(f"FROM {table} WHERE run = coalesce(?, run) ORDER BY ALL", [run])
    return rows.drop(columns="run") if run else rows


def test_a_seed_gives_the_same_draws_on_any_number_of_cores(canada, monkeypatch):
    for threads in ("1", "4"):
        monkeypatch.setenv("NETMIG_THREADS", threads)
        canada.simulate("markov", name=threads, steps=3, replicates=150, seed=9)
    assert stored(canada, "1").equals(stored(canada, "4"))
    assert stored(canada, "1", "run_flows").equals(stored(canada, "4", "run_flows"))
    canada.simulate("markov", name="few", steps=3, replicates=5, seed=9)
    assert stored(canada, "few").equals(stored(canada, "1").query("replicate < 5"))
    canada.simulate("markov", name="other", steps=3, replicates=5, seed=10)
    assert not stored(canada, "few").equals(stored(canada, "other"))


def test_without_a_seed_one_is_drawn_and_recorded(canada, caplog):
    canada.simulate("markov", steps=2, replicates=3)
    assert f"{canada.runs()['seed'][0]} was drawn" in caplog.text
    assert canada.rerun("markov")["identical"][0]


def test_summary_and_disparity_describe_the_replicates(canada):
    found = canada.simulate("markov", steps=2, replicates=20, seed=1)
    people = stored(canada).query("step == 2").pivot(index="replicate", columns="node", values="population")
    assert_allclose(
        found[["population", "sd", "low"]].T, [people.mean(), people.std(), people.quantile(0.05)]
    )
    shares = people.max(axis=1) / people.sum(axis=1)
    last = canada.disparity(run="markov", level=0.5).iloc[-1]
    assert_allclose(
        last[["step", "metropolization", "metropolization_high"]], [2, shares.mean(), shares.quantile(0.75)]
    )


def test_thinning_keeps_what_was_asked_and_is_recorded(canada):
    canada.simulate("markov", steps=7, every=3, flows="last", top_flows=2)
    assert sorted(set(stored(canada)["step"])) == [0, 3, 6, 7]
    flows = stored(canada, table="run_flows")
    assert (set(flows["step"]), len(flows)) == ({7}, 20)
    assert canada.runs()["thinning"][0] == '{"every": 3, "flows": "last", "top_flows": 2}'


def test_too_many_flows_are_thinned_aloud_unless_all_are_asked_for(canada, monkeypatch, caplog):
    monkeypatch.setattr(planning, "AUTO_FLOW_ROWS", 200)
    canada.simulate("markov", name="auto", steps=5)
    canada.simulate("markov", name="all", steps=5, flows="all")
    assert [stored(canada, run, "run_flows")["step"].nunique() for run in ("auto", "all")] == [1, 5]
    assert "those of the last step are stored" in caplog.text


def test_a_run_too_large_for_the_disk_is_refused_before_it_starts(tmp_path):
    with netmig.create(tmp_path / "big.duckdb") as network:
        network.load("canada")
        with pytest.raises(TooLargeError, match=r"the disk has .* free.*--every"):
            network.simulate("markov", steps=10_000, replicates=10**9, flows="all")


def test_each_point_of_a_sweep_is_the_run_that_simulate_gives(canada):
    table = canada.sweep("markov", **SWEEP)
    canada.simulate("markov", growth=0.01, steps=2, replicates=6, seed=4, every=0)
    assert stored(canada, "grid/3").equals(stored(canada, "markov"))
    row = table.query("metric == 'gini'").iloc[2]
    assert (row["run"], row["growth"], row["steps"]) == ("grid/3", 0.01, 2)
    assert row["mean"] == pytest.approx(canada.disparity(run="markov")["gini"].iloc[-1])


def test_an_interrupted_sweep_resumes_where_it_stopped(canada):
    whole = netmig.create()
    whole.load("canada")
    expected = whole.sweep("markov", **SWEEP)

    def interrupt(done, total):
        if done == 15:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        canada.sweep("markov", progress=interrupt, **SWEEP)
    assert canada.runs()["run"].tolist() == ["grid/1", "grid/2"]
    seen = []
    found = canada.sweep("markov", progress=lambda done, total: seen.append(done), **SWEEP | {"seed": None})
    assert seen == list(range(13, 25))
    assert found.equals(expected) and stored(canada).equals(stored(whole))


def test_a_sweep_is_not_mixed_with_another_or_with_changed_data(canada):
    canada.sweep("markov", **SWEEP)
    with pytest.raises(InputError, match="A different sweep"):
        canada.sweep("markov", **SWEEP | {"replicates": 7})
    canada.sql("UPDATE flows SET count = count + 1", write=True)
    with pytest.raises(InputError, match="network has changed"):
        canada.sweep("markov", **SWEEP)
    canada.sweep("markov", vary="steps=1,2", name="grid", replace=True)
    assert canada.runs()["run"].tolist() == ["grid/1", "grid/2"]


def test_an_impossible_last_point_stops_a_sweep_before_any_work(canada):
    with pytest.raises(InputError, match="too large for Prince Edward Island"):
        canada.sweep("radiation", vary="shock=PE=10,PE=1e6")
    assert canada.runs().empty and canada.table("sweeps").empty


def test_a_span_includes_both_ends_without_rounding():
    assert axes(["alpha=0.1:0.3:0.1,1", "weights=1,2;3,4"]) == {
        "alpha": ["0.1", "0.2", "0.3", "1"],
        "weights": ["1,2", "3,4"],
    }
    assert axes({"top-k": np.arange(2)}) == {"top_k": [0, 1]}


@pytest.mark.parametrize(
    "text", ["a", "a=", "a=1:2:0", "a=1:1:0", "a=2:1:1", "a=x:y:z", "a=0:1:1e-9", "a=0:inf:1"]
)
def test_a_grid_that_makes_no_sense_is_refused(text):
    with pytest.raises(InputError):
        axes(text)


def test_compare_pairs_replicates_and_names_what_differs(canada, caplog):
    for name, growth in (("low", 0), ("high", 0.02)):
        canada.simulate("markov", name=name, steps=2, growth=growth, replicates=10, seed=1)
    low, high = (
        stored(canada, run).query("step == 2 and node == 'ON'")["population"] for run in ("low", "high")
    )
    first = canada.compare("low", "high").iloc[0]
    assert first["node"] == "ON"
    assert_allclose(
        first[["difference", "std_error"]].astype(float), [(high - low).mean(), (high - low).sem()]
    )
    assert "The runs differ in growth" in caplog.text
    assert len(canada.compare("low", "high", flows=True)) == 90


def test_rerun_reproduces_each_kind_of_run_and_notices_changed_inputs(canada, tmp_path, caplog):
    (tmp_path / "shock.csv").write_text("id,count\nPE,5000\n")
    canada.simulate("radiation", shock=tmp_path / "shock.csv", schedule="random", steps=3)
    (tmp_path / "shock.csv").unlink()
    canada.simulate("markov", steps=3, replicates=4, where="region = 'West'")
    canada.stationary(save="limit")
    canada.fit("radiation", save="fitted")

    def verdicts():
        return [tuple(canada.rerun(run).iloc[0][["inputs", "identical"]]) for run in canada.runs()["run"]]

    assert verdicts() == [("unchanged", True)] * 4
    canada.sql("UPDATE flows SET count = 2 * count WHERE origin = 'ON' AND destination = 'QC'", write=True)
    assert verdicts() == [("unchanged", True)] * 2 + [("changed", False)] * 2
    assert "inputs of 'limit' have changed" in caplog.text
    assert canada.rerun("limit", name="again")["largest_difference"][0] > 1000
    assert "again" in canada.runs()["run"].tolist()


def test_an_interrupt_stops_the_replicates_on_other_threads(monkeypatch):
    class Endless:
        def run(self, rng, keep):
            started.set()
            for _ in range(6000):
                stop_if_asked()
                time.sleep(0.01)

    monkeypatch.setenv("NETMIG_THREADS", "2")
    started = threading.Event()
    with workers(None, tasks=2) as pool:
        running = pool.submit(Batch(Endless(), Keep(), 1, range(1)))
        started.wait(60)
    assert isinstance(running.exception(), KeyboardInterrupt)


def test_a_place_whose_population_a_run_lacks_is_unknown_and_not_empty(canada):
    canada.simulate("markov", steps=1)
    canada.sql("DELETE FROM run_populations WHERE node = 'PE'", write=True)
    assert canada.summary(run="markov").set_index("node")["population"].isna().to_dict()["PE"]
    assert canada.disparity(run="markov").equals(canada.disparity(run="markov", where="id <> 'PE'"))
