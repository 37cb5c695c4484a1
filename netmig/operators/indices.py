"""Spatial focusing and distance moved, for groups of flows.

Each function takes the flows above zero and the group (a place, or the whole system) of each. A group has
``cells`` possible flows, and those not listed are zeros, so no dense matrix is needed.
"""

import numpy as np

from ..arrays.division import share_of
from ..arrays.pairs import ranks
from ..arrays.types import Floats, Indices


def mean_difference(group: Indices, count: Floats, groups: int, cells: int) -> Floats:
    """``sum |x_a - x_b| / (2 sum x)`` over all ordered pairs of a group's cells, by sorting.

    Over ``cells`` it is the Gini index, and over ``cells - 1`` the one whose maximum is 1.
    """
    weight = cells - 1 - 2.0 * ranks(group, count)
    return np.maximum(share_of(_sums(group, weight * count, groups), _sums(group, count, groups)), 0)


def variation(group: Indices, count: Floats, groups: int, cells: int) -> Floats:
    """The standard deviation of a group's cells, with divisor ``cells``, over their mean."""
    mean = share_of(_sums(group, count, groups), cells)
    zeros = cells - np.bincount(group, minlength=groups)
    squares = _sums(group, (count - mean[group]) ** 2, groups) + zeros * mean**2
    return share_of(np.sqrt(share_of(squares, cells)), mean)


def distances_moved(group: Indices, count: Floats, distance: Floats, groups: int) -> tuple[Floats, Floats]:
    """The mean and the median distance of a group's movers, among those whose distance is known.

    The median is the least distance within which half of them moved.
    """
    known = np.flatnonzero(~np.isnan(distance))
    order = known[np.lexsort((distance[known], group[known]))]
    group, count, distance = group[order], count[order], distance[order]
    median = np.full(groups, np.nan)
    present, starts = np.unique(group, return_index=True)
    for number, start, part in zip(present, starts, np.split(count, starts[1:]), strict=False):
        within = np.cumsum(part)
        median[number] = distance[start + np.searchsorted(within, within[-1] / 2)]
    return share_of(_sums(group, count * distance, groups), _sums(group, count, groups)), median


def _sums(group: Indices, values: Floats, groups: int) -> Floats:
    return np.bincount(group, values, groups).astype(float)
