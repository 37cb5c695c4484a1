"""Running CHASE, as its expectation or as one replicate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays.pairs import Pairs
from ...arrays.space import Space
from ...arrays.types import Floats
from ...operators.sampling.binomial import new_sampler
from ..model import Keep, Moves, Outcome
from ..stepping import NOT_KEPT, Leg, drawable_people, legs
from .capacity import Capacity
from .cells import new_cells
from .draws import draw_steps
from .equations import ExpectedStep, diversity, log_closeness, mindset
from .parameters import Parameters
from .placing import new_parties

#: The side of a random map's square. Only ratios of distances matter.
_MAP_SIDE = 1000.0
#: In expectation a dying city dwindles for ever. Less than this much of a person is reported as nobody.
_NEGLIGIBLE = 1e-12

#: Takes ``people`` through a leg in place, given its betas and capacities, and fills in the history and flows.
_Advance = Callable[[Floats, Leg, Floats, Floats, Floats, Floats], None]


@dataclass(frozen=True)
class Chase:
    """Cities whose people all start at home, and keep that origin wherever they go."""

    ids: Sequence[str]
    start: Floats
    #: See :func:`log_closeness`. None where each replicate draws its own map.
    log_near: Floats | None
    capacity: Capacity
    gamma: Floats
    parameters: Parameters

    @property
    def subgroups(self) -> Sequence[str]:
        """The origins."""
        return self.ids

    @property
    def steps(self) -> int:
        """The number of the last step."""
        return self.parameters.steps

    @property
    def flows_per_step(self) -> int:
        """Every pair of cities, for each origin if flows are kept by origin."""
        return self._layers * len(self.ids) * (len(self.ids) - 1)

    @property
    def _layers(self) -> int:
        return len(self.ids) if self.parameters.flows_by_origin else 1

    def run(self, rng: np.random.Generator | None, keep: Keep) -> Outcome:
        """Whole people drawn with ``rng``, or the expectation without one."""
        count, kept = len(self.ids), keep.steps(self.steps)
        log_near, position = (self.log_near, {}) if self.log_near is not None else self._random_map(rng)
        advance = self._expecting(log_near) if rng is None else self._drawing(rng, log_near)
        people = np.diag(self.start if rng is None else drawable_people(self.start))
        history = np.empty((len(kept), count, count))
        history[0] = people
        flows = []
        for leg in legs(self.steps, keep, count**3, self._layers * count**2):
            times = leg.steps - 1
            moved = np.zeros((len(leg.flow_steps), self._layers, count, count))
            advance(people, leg, mindset(times, self.parameters.tau), self.capacity.at(times), history, moved)
            if len(moved):
                flows.append(self._moves(leg, moved, keep))
        survives, mixture = people.sum(axis=0) >= 1, diversity(people)
        totals = {"survivors": float(survives.sum()), "diversity": mixture.sum() / max(survives.sum(), 1)}
        metrics = {"survives": survives.astype(float), "diversity": mixture, **position}
        return Outcome(kept, history, flows, metrics, totals)

    def _random_map(self, rng: np.random.Generator | None) -> tuple[Floats, dict[str, Floats]]:
        if rng is None:
            raise ValueError("A random map needs a generator.")
        points = rng.uniform(0, _MAP_SIDE, (len(self.ids), 2))
        log_near = log_closeness(Space(points, planar=True).matrix(), self.parameters.alpha)
        return log_near, {"x": points[:, 0], "y": points[:, 1]}

    def _expecting(self, log_near: Floats) -> _Advance:
        step = ExpectedStep(log_near, self.gamma, self.parameters.delta)

        def advance(
            people: Floats, leg: Leg, beta: Floats, capacity: Floats, history: Floats, moved: Floats
        ) -> None:
            capacity = np.broadcast_to(capacity, (len(beta), len(people)))
            for time, (row, flow_row) in enumerate(zip(leg.population_rows, leg.flow_rows, strict=True)):
                people[:] = step(
                    people, capacity[time], beta[time], None if flow_row == NOT_KEPT else moved[flow_row]
                )
                if row != NOT_KEPT:
                    history[row] = np.where(people < _NEGLIGIBLE, 0.0, people)
            moved[moved < _NEGLIGIBLE] = 0.0

        return advance

    def _drawing(self, rng: np.random.Generator, log_near: Floats) -> _Advance:
        room = new_sampler(rng), new_cells(len(self.ids)), new_parties(len(self.ids))
        fixed = *room, log_near, self.gamma, self.parameters.delta

        def advance(
            people: Floats, leg: Leg, beta: Floats, capacity: Floats, history: Floats, moved: Floats
        ) -> None:
            draw_steps(*fixed, people, beta, capacity, leg.population_rows, leg.flow_rows, history, moved)

        return advance

    def _moves(self, leg: Leg, moved: Floats, keep: Keep) -> Moves:
        """The rows of ``moved[step, origin, from, to]``. The largest are chosen within each step and origin."""
        by_sender = moved.reshape(-1, len(self.ids))
        sender, destination = np.nonzero(by_sender)
        rows = Pairs(len(by_sender), sender, destination, by_sender[sender, destination])
        rows = rows.largest(keep.top_flows) if keep.top_flows else rows
        step, origin, city = np.unravel_index(rows.origin, moved.shape[:3])
        subgroup = origin if self.parameters.flows_by_origin else None
        return Moves(leg.flow_steps[step], city, rows.destination, rows.value, subgroup)
