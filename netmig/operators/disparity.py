"""How unequal the sizes of places are."""

import numpy as np

from ..arrays.division import share_of
from ..arrays.types import Floats

MEASURES = ("gini", "metropolization", "interdecile", "cv", "theil", "zipf")


def gini(sizes: Floats) -> Floats:
    """``mean |x_i - x_j| / (2 mean x)`` over all ordered pairs along the last axis, by sorting."""
    ordered = np.sort(sizes, axis=-1)
    count = ordered.shape[-1]
    weight = 2.0 * np.arange(count) - (count - 1)
    # The weights sum to zero, so taking off the least size changes nothing but the rounding.
    return _ratio(((ordered - ordered[..., :1]) * weight).sum(axis=-1), count * ordered.sum(axis=-1))


def disparity(sizes: Floats) -> dict[str, Floats]:
    """Each of :data:`MEASURES` along the last axis, and NaN where one is undefined.

    The first four are those of Prieto-Curiel and Cabrera-Arnau, section 5: Gini; the largest share; P90 / P10
    with linear interpolation; the sample standard deviation over the mean. Theil's T is ``mean(s log s)`` for
    ``s = x / mean x``. Zipf's exponent is minus the least-squares slope of ``log(rank - 1/2)`` on log size
    among inhabited places (the half is Gabaix and Ibragimov's correction for small samples).
    """
    ordered = np.sort(sizes, axis=-1)
    count = ordered.shape[-1]
    mean = ordered.mean(axis=-1, keepdims=True)
    relative = _ratio(ordered, mean)
    low, high = np.quantile(ordered, [0.1, 0.9], axis=-1)
    return {
        "gini": gini(ordered),
        "metropolization": relative[..., -1] / count,
        "interdecile": _ratio(high, low),
        "cv": np.sqrt(_ratio(((relative - 1) ** 2).sum(axis=-1), np.float64(count - 1))),
        "theil": (relative * np.log(np.where(relative > 0, relative, 1))).mean(axis=-1),
        "zipf": _zipf(ordered),
    }


def _zipf(ascending: Floats) -> Floats:
    inhabited = ascending > 0
    logs = np.log(np.where(inhabited, ascending, 1))
    log_size = np.where(inhabited, logs - logs[..., -1:], 0)
    log_rank = np.log(np.arange(ascending.shape[-1], 0, -1) - 0.5)
    centre = _ratio(log_size.sum(axis=-1, keepdims=True), inhabited.sum(axis=-1, keepdims=True))
    spread = np.where(inhabited, log_size - centre, 0)
    return -_ratio((spread * log_rank).sum(axis=-1), (spread**2).sum(axis=-1))


def _ratio(top: Floats, bottom: Floats | np.float64) -> Floats:
    with np.errstate(over="ignore"):
        ratio = share_of(top, bottom)
    return np.where(np.isinf(ratio), np.nan, ratio)
