"""The economic model as a contestant in backtests."""

from dataclasses import replace

import numpy as np

from ...arrays.inputs import Inputs, Period
from ...arrays.types import Floats
from ...errors import MissingDataError
from .equations import expected_flows
from .parameters import Assumptions
from .world import read_world

_EXPONENTS = np.linspace(0, 1.5, 16)
_DAYS_A_YEAR = 365.25


def predict_flows(history: Inputs, target: Period) -> Floats:
    """Movers in ``target``, ``[origin, destination]``, and NaN for countries that are left out.

    Skill and weights are the published ones. The last flows of ``history`` set the total for each day, and the
    size exponent that shares most movers with them. With no earlier flows, the published model runs at its
    rate for each year.
    """
    assumed = Assumptions()
    world = read_world(history, assumed)
    terms = world.cost_terms(assumed.history_weights)
    flows = expected_flows(world, terms, assumed)
    if not flows.any():
        raise MissingDataError("No move gains more than it costs, so the economic model predicts nobody.")
    kept = np.isin(history.places.ids, world.places.ids)
    days = _DAYS_A_YEAR
    if earlier := history.periods("flows"):
        last = history.flows(earlier[-1].label).movers.sparse()[kept][:, kept].toarray()
        tried = (expected_flows(world, terms, replace(assumed, size_exponent=e)) for e in _EXPONENTS)
        scaled = (one * last.sum() / one.sum() for one in tried if one.any())
        flows = max(scaled, key=lambda one: np.minimum(one, last).sum())
        days = earlier[-1].days or days
    predicted = np.full((len(kept), len(kept)), np.nan)
    predicted[np.ix_(kept, kept)] = flows * (target.days or days) / days
    return predicted
