"""Dividing where the divisor may be zero."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .types import Floats


def ratio(top: Floats, bottom: Floats) -> Floats:
    """``top / bottom``, and 0 where ``bottom`` is 0."""
    shape = np.broadcast_shapes(np.shape(top), np.shape(bottom))
    quotient: Floats = np.divide(top, bottom, out=np.zeros(shape), where=bottom != 0)
    return quotient


def share_of(part: NDArray[Any] | float, whole: NDArray[Any] | float) -> Floats:
    """``part / whole``, and NaN where the whole is not above zero."""
    return np.asarray(part / np.where(np.greater(whole, 0), whole, np.nan))
