"""How close predicted flows are to observed ones. Movers only."""

import numpy as np

from ..arrays.threads import slices
from ..arrays.types import Floats, Mask

_CELLS_AT_ONCE = 100_000


def common_part(observed: Floats, predicted: Floats) -> float:
    """The common part of commuters, ``2 sum(min) / (sum observed + sum predicted)``; NaN if nobody moves."""
    total = float(observed.sum() + predicted.sum())
    return 2 * float(np.minimum(observed, predicted).sum()) / total if total else np.nan


def scores(observed: Floats, predicted: Floats, scored: Mask, *, least: float = 0.0) -> dict[str, float]:
    """``cpc``, ``rmse``, ``log_r2``, ``deviance`` and ``net_error`` over the ``scored`` cells of two matrices.

    ``log_r2`` is R² about the identity line between ``log(1 + flow)``. ``deviance`` is Poisson's, and is
    infinite if people made a move predicted at 0, unless ``least`` raises such predictions. ``net_error``
    is the mean absolute error of a place's net migration.
    """
    sums, net = np.zeros(7), np.zeros(len(observed))
    for part in slices(0, len(observed), _CELLS_AT_ONCE // len(observed)):
        error = np.where(scored[part], predicted[part] - observed[part], 0.0)
        net += error.sum(axis=0)
        net[part] -= error.sum(axis=1)
        sums += _sums(observed[part][scored[part]], predicted[part][scored[part]], least)
    common, both, squares, logs, log_squares, log_errors, deviance = sums.tolist()
    count = int(scored.sum())
    variation = log_squares - logs**2 / max(count, 1)
    return {
        "cpc": 2 * common / both if both else np.nan,
        "rmse": (squares / count) ** 0.5 if count else np.nan,
        "log_r2": 1 - log_errors / variation if variation > 1e-12 * log_squares else np.nan,
        "deviance": max(deviance, 0.0),
        "net_error": float(np.abs(net).mean()),
    }


def interval_coverage(observed: Floats, low: Floats, high: Floats) -> float:
    """The share of outcomes inside their intervals, ends included.

    Pairs that were said to have nobody, and had nobody, are left out: in a sparse network they are nearly all.
    """
    at_stake = (observed > 0) | (high > 0)
    inside = (low <= observed) & (observed <= high)
    return float(inside[at_stake].mean()) if at_stake.any() else np.nan


def _sums(observed: Floats, predicted: Floats, least: float) -> list[float]:
    logs = np.log1p(observed)
    moved = observed > 0
    expected = np.maximum(predicted[moved], np.minimum(least, observed[moved]))
    with np.errstate(divide="ignore"):
        surprise = observed[moved] * (np.log(observed[moved]) - np.log(expected)) - observed[moved] + expected
    return [
        np.minimum(observed, predicted).sum(),
        observed.sum() + predicted.sum(),
        np.square(observed - predicted).sum(),
        logs.sum(),
        np.square(logs).sum(),
        np.square(logs - np.log1p(predicted)).sum(),
        2 * (surprise.sum() + predicted[~moved].sum()),
    ]
