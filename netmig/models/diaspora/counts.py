"""Poisson and negative binomial counts, with variance ``mean + dispersion mean^2``."""

import numpy as np

from ...arrays.types import Floats
from ...keywords import require_level

# Below this a negative binomial is Poisson to any purpose, and its functions lose their digits.
_LEAST_DISPERSION = 1e-9
_MOST_DISPERSION = 1e4


def interval(mean: Floats, level: float, dispersion: float = 0.0) -> tuple[Floats, Floats]:
    """The exact central interval: each tail outside it holds at most ``(1 - level) / 2``."""
    from scipy.stats import nbinom, poisson

    require_level(level)
    tails = np.array([[(1 - level) / 2], [(1 + level) / 2]])
    if dispersion < _LEAST_DISPERSION:
        ends = poisson.ppf(tails, mean)
    else:
        ends = nbinom.ppf(tails, 1 / dispersion, 1 / (1 + dispersion * mean))
    low, high = np.where(mean > 0, ends, 0.0)
    return low, high


def fit_dispersion(mean: Floats, observed: Floats) -> float:
    """The dispersion of greatest likelihood, for known means above 0. Counts may be fractional.

    It is 0 where the counts vary no more than Poisson's.
    """
    from scipy.optimize import minimize_scalar
    from scipy.special import betaln, xlogy

    def loss(log_dispersion: float) -> float:
        size = np.exp(-log_dispersion)
        ways = -np.log(size + observed) - betaln(size, observed + 1)
        return -float(np.sum(ways - size * np.log1p(mean / size) + xlogy(observed, mean / (size + mean))))

    # The likelihood may have a second peak at 0, so a coarse scan comes before the search.
    grid = np.linspace(np.log(_LEAST_DISPERSION), np.log(_MOST_DISPERSION), 16)
    best = int(np.argmin([loss(point) for point in grid]))
    if best <= 2 and np.sum((observed - mean) ** 2 - observed) <= 0:
        return 0.0
    around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(np.exp(minimize_scalar(loss, bounds=around, method="bounded", options={"xatol": 1e-7}).x))


def heterogeneity(rng: np.random.Generator, dispersion: float, count: int) -> Floats:
    """Gamma multipliers of mean 1, which turn Poisson counts into negative binomial ones."""
    if dispersion < _LEAST_DISPERSION:
        return np.ones(count)
    # A large dispersion gives multipliers that underflow, and a growing diaspora divides by them.
    return np.maximum(rng.gamma(1 / dispersion, dispersion, count), 1e-100)
