"""Transition matrices from observed flows."""

import numpy as np
from scipy.sparse import diags_array

from ..arrays.inputs import Inputs
from ..arrays.pairs import Flows, Pairs
from ..arrays.places import Places
from ..arrays.types import Floats, Sparse
from ..errors import InputError, MissingDataError
from ..messages import counted, notice

_ROUNDING = 1e-9


def observed_transitions(
    data: Inputs, flows: Flows | None = None, population: Floats | None = None, *, movers_only: bool = False
) -> Sparse:
    """``P[i, j]``, the chance that a person at ``i`` is at ``j`` one period later, as a ``csr_array``.

    With stayers, each row is divided by its sum. Without them it is divided by the origin's population at
    the start of each pooled period, and the rest stays. ``movers_only`` gives instead the chance of each
    destination for someone who moves, which needs neither. Whoever left the selection counts as staying.
    """
    places = data.places
    flows = data.flows() if flows is None else flows
    moving = flows.movers.outgoing()
    if len(flows.unknown):
        notice(f"The count of {counted(len(flows.unknown), 'flow')} is suppressed; nobody takes those paths.")
    if flows.leaving.any() and not movers_only:
        notice(f"{flows.leaving.sum():,.0f} people who moved to places not chosen are counted as staying.")
    if movers_only:
        at_risk = moving
    else:
        at_risk = flows.at_risk()
        if (uncounted := np.isnan(at_risk) & (moving > 0)).any():
            start = pooled_population(data, flows) if population is None else population
            at_risk = np.where(uncounted, start, at_risk)
            _check_at_risk(places, flows.outflow(), np.where(uncounted, at_risk, np.inf))
    silent = (moving == 0) & ~(at_risk > 0)
    if silent.any():
        notice(
            f"No flow leaves {counted(int(silent.sum()), 'place')}, whose people therefore stay: "
            f"{places.describe(silent)}."
        )
    return with_stayers(flows.movers, np.where(moving > 0, at_risk, 1.0))


def with_stayers(movers: Pairs, at_risk: Floats) -> Sparse:
    """Each origin's movers as shares of ``at_risk``, with the rest on the diagonal."""
    moves = Pairs(movers.size, movers.origin, movers.destination, movers.value / at_risk[movers.origin])
    staying = np.maximum(at_risk - movers.outgoing(), 0) / at_risk
    matrix = (moves.sparse() + diags_array(staying)).tocsr()
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix


def pooled_population(data: Inputs, flows: Flows) -> Floats:
    """The sum of the populations at the start of each of the flows' periods."""
    total: Floats = np.sum([data.population(period, complete=False) for period in flows.periods], axis=0)
    return total


def _check_at_risk(places: Places, leavers: Floats, population: Floats) -> None:
    if (unknown := np.isnan(population)).any():
        raise MissingDataError(
            f"Neither stayers nor a population are known for {counted(int(unknown.sum()), 'place')} that "
            f"people left: {places.describe(unknown)}. Add populations with 'netmig import populations', "
            'leave those places out with --where "population IS NOT NULL", or follow moves alone with '
            "--movers-only."
        )
    if (over := leavers > population * (1 + _ROUNDING)).any():
        worst = int(np.argmax(np.where(over, leavers - population, 0)))
        raise InputError(
            f"More people leave than live in {places.describe(over)}: {leavers[worst]:,.0f} of "
            f"{population[worst]:,.0f} in {places.label(worst)}. Check that flows and populations share a "
            "unit and a period, or leave such places out with --where."
        )
