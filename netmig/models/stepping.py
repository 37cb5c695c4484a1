"""What the models that move people step by step share: whole people, and cutting a run into legs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays.inputs import Inputs
from ..arrays.threads import stop_if_asked
from ..arrays.types import Floats, Indices
from ..errors import InputError
from ..messages import counted, notice
from ..operators.rounding import apportion
from ..operators.sampling.binomial import MOST_TRIALS
from .model import Keep

#: In place of a row: this step is not kept.
NOT_KEPT = -1

# About a tenth of a second of work, which is how long Ctrl-C waits.
_CELLS_IN_A_LEG = 10_000_000
_FLOW_CELLS_IN_A_LEG = 1_000_000
_MOST_STEPS_IN_A_LEG = 50_000


@dataclass(frozen=True)
class Leg:
    """Consecutive steps that a kernel takes without returning to Python."""

    steps: Indices
    #: For each step, its row in the run's kept populations, or :data:`NOT_KEPT`.
    population_rows: Indices
    #: For each step, its position in ``flow_steps``, or :data:`NOT_KEPT`.
    flow_rows: Indices
    #: The steps of this leg whose flows are kept.
    flow_steps: Indices


def legs(last: int, keep: Keep, work: int, flow_cells: int, changes: Iterable[int] = ()) -> Iterator[Leg]:
    """Steps 1 to ``last`` in legs short enough to interrupt, and whose flows are few enough to hold.

    One step visits about ``work`` cells and gives ``flow_cells`` flows. A leg begins at each of ``changes``.
    """
    kept, with_flows = keep.steps(last), keep.flow_steps(last)
    length = min(max(1, _CELLS_IN_A_LEG // work), _MOST_STEPS_IN_A_LEG)
    at_once = max(1, _FLOW_CELLS_IN_A_LEG // flow_cells)
    firsts = {*range(1, last + 1, length), *with_flows[at_once::at_once].tolist(), *changes}
    edges = [*sorted(first for first in firsts if first <= last), last + 1]
    for first, stop in pairwise(edges):
        stop_if_asked()
        flow_steps = with_flows[slice(*np.searchsorted(with_flows, [first, stop]))]
        yield Leg(
            np.arange(first, stop), _rows(kept, first, stop), _rows(flow_steps, first, stop), flow_steps
        )


def starting_population(data: Inputs, period: str | None = None) -> Floats:
    """The people to move, of whom there must be some."""
    people = data.population(period)
    if not people.any():
        raise InputError("Every population is 0, so nobody can move. Check 'netmig import populations'.")
    if fractional := int(np.count_nonzero(people % 1)):
        notice(f"The population of {counted(fractional, 'place')} is fractional; random draws round it.")
    return people


def drawable_people(people: Floats) -> Floats:
    """Whole numbers with the same rounded total: the largest fractions are rounded up and the rest down."""
    if not people.sum() <= MOST_TRIALS:
        raise InputError(
            f"Random draws take at most {MOST_TRIALS:.0e} people, and there are {people.sum():.3g}. "
            "Leave out --replicates and --seed for the expectation."
        )
    return apportion(people)


def _rows(kept: Indices, first: int, stop: int) -> Indices:
    rows = np.full(stop - first, NOT_KEPT)
    inside = np.arange(*np.searchsorted(kept, [first, stop]))
    rows[kept[inside] - first] = inside
    return rows
