"""How far the replicates of a run lie apart."""

import numpy as np

from ..keywords import require_level


def spread(values: np.ndarray, level: float) -> dict[str, np.ndarray]:
    """The standard deviation, median and central interval along the second axis, which is the replicates'."""
    require_level(level)
    low, median, high = np.quantile(values, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=1)
    return {"sd": values.std(axis=1, ddof=1), "low": low, "median": median, "high": high}
