"""Scaling a matrix to given totals of origins and destinations."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from ..arrays.compiled import kernel
from ..arrays.division import ratio
from ..arrays.threads import Result, in_blocks
from ..arrays.types import Floats
from ..errors import ConvergenceError

#: Which totals are held: the overall one, each origin's, each destination's, or both of those.
Constraint = Literal["none", "production", "attraction", "doubly"]

_MOST_ROUNDS = 200
_LONGEST_STEP = 8.0
_SURELY_SAFE_STEP = 0.01
# The effects are fixed only up to a constant. This keeps rounding errors from growing along it.
_RIDGE = 1e-13


def holds_origins(constraint: Constraint) -> bool:
    """Whether each origin's total is held."""
    return constraint in ("production", "doubly")


def holds_destinations(constraint: Constraint) -> bool:
    """Whether each destination's total is held."""
    return constraint in ("attraction", "doubly")


def balance(
    weights: Floats, outgoing: Floats, incoming: Floats, constraint: Constraint, tolerance: float = 1e-11
) -> tuple[Floats, Floats]:
    """Scale ``weights`` in place to ``u[i] weights[i, j] v[j]``, with the totals held, and return u and v.

    A total that its row or column has no weight to carry is not met; the caller must rule that out.
    """
    by_origin, by_destination = np.ones(len(outgoing)), np.ones(len(incoming))
    if constraint == "none":
        by_origin *= ratio(outgoing.sum(), weights.sum())
    elif constraint == "production":
        by_origin = ratio(outgoing, weights.sum(axis=1))
    elif constraint == "attraction":
        by_destination = ratio(incoming, weights.sum(axis=0))
    else:
        # Factors run away when no table has these totals, which is then reported.
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            by_origin, by_destination = _both_factors(weights, outgoing, incoming, tolerance)
    _in_large_blocks(lambda a, b: _scale(weights[a:b], by_origin[a:b], by_destination), weights)
    return by_origin, by_destination


def additive_effects(
    weights: Floats, totals: tuple[Floats, Floats], sums: tuple[Floats, Floats], slack: float
) -> tuple[Floats, Floats]:
    """The p and q for which ``weights[i, j] (p[i] + q[j])`` has the row and column ``sums``.

    ``totals`` are those of the weights. ``slack`` bounds the weighted sum of squares left unexplained.
    """
    per_person = ratio(np.ones(len(totals[0])), totals[0])
    passed_on = _sweep(weights, np.zeros(len(sums[1])), per_person, sums[0])[1]
    ones = np.ones(len(sums[1]))
    by_destination = _solve(weights, ones, per_person, totals[1], sums[1] - passed_on, slack)
    return _sweep(weights, by_destination, per_person, sums[0])[0], by_destination


def _both_factors(
    weights: Floats, outgoing: Floats, incoming: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    """Iterative scaling, with a Newton step whenever a round fails to halve the error.

    Scaling alone needs thousands of rounds when flows are local, since a correction spreads one move a round.
    """
    factors = (incoming > 0).astype(float)
    error = np.inf
    for _ in range(_MOST_ROUNDS):
        by_origin, reach = _sweep(weights, factors, outgoing)
        error, earlier = float(np.abs(ratio(factors * reach - incoming, incoming)).max(initial=0)), error
        if error <= tolerance:
            return by_origin, factors
        if not np.isfinite(error) or (reach[incoming > 0] == 0).any():
            break
        if error > earlier / 2:
            factors, reach = _newton_step(weights, outgoing, incoming, factors, by_origin, reach)
        factors = ratio(incoming, reach)
    raise ConvergenceError(
        f"The flows cannot be scaled to the totals of both origins and destinations: one is still off by "
        f"{error:.2g} of itself. The decay may be too steep to link the places. Use a gentler one, or "
        "--constraint production."
    )


def _newton_step(
    weights: Floats, outgoing: Floats, incoming: Floats, factors: Floats, by_origin: Floats, reach: Floats
) -> tuple[Floats, Floats]:
    """Descend the convex ``sum(outgoing log(weights @ v)) - sum(incoming log v)`` in ``log v``."""
    arrivals = factors * reach
    gap = incoming - arrivals
    slack = 1e-3 * float(gap @ ratio(gap, arrivals))
    step = _solve(weights, factors, by_origin * ratio(by_origin, outgoing), arrivals, gap, slack)
    step -= incoming @ step / incoming.sum()
    step *= _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)
    sends = by_origin > 0
    while True:
        moved = factors * np.exp(step)
        after, reach = _sweep(weights, moved, outgoing)
        change = outgoing[sends] @ np.log(by_origin[sends] / after[sends]) - incoming @ step
        if change < 0 or not np.abs(step).max() > _SURELY_SAFE_STEP:
            return moved, reach
        step /= 2


def _solve(
    weights: Floats, factors: Floats, row_scale: Floats, totals: Floats, wanted: Floats, slack: float
) -> Floats:
    """Conjugate gradients on ``(diag(totals) - M' diag(row_scale) M) x = wanted``, M = weights factors."""
    solution, residual = np.zeros(len(wanted)), wanted.copy()
    direction = ratio(residual, totals)
    size, nothing = residual @ direction, np.zeros(len(row_scale))
    for _ in range(10 * len(wanted) + 100):
        if not size > slack:
            break
        returned = factors * _sweep(weights, factors * direction, row_scale, nothing)[1]
        image = (1 + _RIDGE) * totals * direction + returned
        if not (curvature := direction @ image) > 0:
            break
        solution += size / curvature * direction
        residual -= size / curvature * image
        scaled = ratio(residual, totals)
        size, earlier = residual @ scaled, size
        direction = scaled + size / earlier * direction
    return solution


def _sweep(
    weights: Floats, across: Floats, scale: Floats, shift: Floats | None = None
) -> tuple[Floats, Floats]:
    """``u`` and ``u @ weights``, where u is ``scale / t``, or ``scale (shift - t)``, of t = weights @ across."""
    by_origin = np.empty(len(weights))

    def block(a: int, b: int) -> Floats:
        part = scale[a:b] if shift is None else shift[a:b]
        return _sweep_rows(weights[a:b], across, scale[a:b], part, shift is None, by_origin[a:b])

    return by_origin, np.sum(_in_large_blocks(block, weights), axis=0)


def _in_large_blocks(work: Callable[[int, int], Result], weights: Floats) -> list[Result]:
    """These passes do so little for each cell that a million cells are done before a thread has woken."""
    return in_blocks(work, len(weights), weights.shape[1] // 4)


@kernel(reorder=True)
def _sweep_rows(
    weights: Floats, across: Floats, scale: Floats, shift: Floats, divide: bool, by_origin: Floats
) -> Floats:
    # Both products use a row while it is in the cache, so the matrix is read from memory once.
    columns = np.zeros(len(across))
    for i in range(len(weights)):
        row, total = weights[i], 0.0
        for j in range(len(row)):
            total += row[j] * across[j]
        factor = (scale[i] / total if total != 0 else 0.0) if divide else scale[i] * (shift[i] - total)
        by_origin[i] = factor
        for j in range(len(row)):
            columns[j] += factor * row[j]
    return columns


@kernel
def _scale(weights: Floats, by_origin: Floats, by_destination: Floats) -> None:
    for i in range(len(weights)):
        row, factor = weights[i], by_origin[i]
        for j in range(len(row)):
            row[j] = row[j] * by_destination[j] * factor
