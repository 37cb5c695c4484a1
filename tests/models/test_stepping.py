import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netmig.errors import InputError
from netmig.models.model import Keep
from netmig.models.stepping import NOT_KEPT, drawable_people, legs

sizes = st.sampled_from([1, 300_000, 4_000_000, 10**9])


@given(st.integers(0, 40), st.integers(0, 7), st.sampled_from(["all", "last", "none"]), sizes, sizes)
def test_legs_take_every_step_once_and_find_the_rows_of_those_kept(last, every, flows, work, flow_cells):
    keep = Keep(every, flows)
    route = list(legs(last, keep, work, flow_cells, changes=[7, 99]))
    assert [step for leg in route for step in leg.steps] == list(range(1, last + 1))
    assert all(7 not in leg.steps[1:] for leg in route)
    rows = {row: step for leg in route for step, row in zip(leg.steps, leg.population_rows, strict=True)}
    rows.pop(NOT_KEPT, None)
    assert rows == dict(enumerate(keep.steps(last)[1:], start=1))
    assert [step for leg in route for step in leg.flow_steps] == keep.flow_steps(last).tolist()
    for leg in route:
        kept = leg.flow_rows != NOT_KEPT
        assert (
            leg.flow_steps[leg.flow_rows[kept]].tolist() == leg.steps[kept].tolist() == list(leg.flow_steps)
        )


def test_a_long_run_returns_to_python_many_times():
    assert max(len(leg.steps) for leg in legs(10**6, Keep(0, "none"), 50_000, 50_000)) <= 1000


@given(st.lists(st.floats(0, 1e6), min_size=1, max_size=20).map(np.array))
def test_rounding_to_whole_people_keeps_the_total(people):
    whole = drawable_people(people)
    assert ((whole == np.floor(people)) | (whole == np.ceil(people))).all()
    assert abs(whole.sum() - people.sum()) <= 0.500001


def test_more_people_than_can_be_drawn_exactly_are_refused():
    with pytest.raises(InputError, match="at most 1e\\+13 people"):
        drawable_people(np.array([1e13, 1e13]))
