"""The laws in which nearer opportunities, and not distance itself, make a destination unlikely.

With ``s`` the mass strictly nearer to the origin than the destination is, and ``r`` the mass of the ring of
places exactly as far, the ring's weight is

    radiation            1 / (m[i] + s) - 1 / (m[i] + s + r)
    extended radiation   1 / (1 + (m[i] + s)^alpha) - 1 / (1 + (m[i] + s + r)^alpha)
    opportunities        exp(-gamma s) - exp(-gamma (s + r))

and its places share that by mass. As in the TDLM packages, each origin's weights are then scaled to its mass.
"""

import numpy as np

from ...arrays.space import Space
from ...arrays.threads import in_blocks, slices
from ...arrays.types import Floats
from ...operators.radiation import intervening, rank
from .parameters import MOST_ALPHA, Law

#: The name of each law's parameter.
PARAMETER = {"extended-radiation": "alpha", "opportunities": "gamma"}

_CELLS_IN_CACHE = 30_000


class StaticLaw:
    """One law on one map."""

    def __init__(self, law: Law, space: Space, mass: Floats) -> None:
        self._law, self._mass = law, mass
        self._nearer, self._ring = intervening(rank(space), mass)

    @property
    def bounds(self) -> tuple[float, float]:
        """Where to look for the parameter. Beyond these, flows hardly change or all go to the nearest place."""
        if self._law == "extended-radiation":
            return 1e-4, MOST_ALPHA
        return 1e-4 / self._mass.sum(), 20 / float(np.median(self._mass[self._mass > 0]))

    def logs(self, parameter: float = 0.0) -> Floats:
        """The logarithm of each weight; 0 on the diagonal and at empty places, which callers must mask."""
        size = len(self._mass)
        logs = np.empty((size, size))

        def fill(start: int, stop: int) -> None:
            for part in slices(start, stop, _CELLS_IN_CACHE // size):
                with np.errstate(divide="ignore", invalid="ignore"):
                    logs[part] = self._rows(part, parameter)

        in_blocks(fill, size, size)
        return logs

    def _rows(self, part: slice, parameter: float) -> Floats:
        own, nearer = self._mass[part, None], self._nearer[part]
        # A difference of running sums can lose a very small place.
        ring = np.maximum(self._ring[part], self._mass)
        passed: Floats | float = 0.0
        if self._law == "radiation":
            weight = ring / ((own + nearer) * (own + nearer + ring))
        elif self._law == "extended-radiation":
            power = np.exp(parameter * np.log(own + nearer))
            growth = power * np.expm1(parameter * np.log1p(ring / (own + nearer)))
            weight = growth / (1 + power) / (1 + power + growth)
        else:
            weight, passed = -np.expm1(-parameter * ring), parameter * nearer
        logs: Floats = np.log(weight * self._mass / ring) - passed
        np.fill_diagonal(logs[:, part.start :], -np.inf)
        logs[:, self._mass == 0] = -np.inf
        logs += np.log(own / np.exp(logs).sum(axis=1, keepdims=True))
        return np.where(np.isfinite(logs), logs, 0.0)
