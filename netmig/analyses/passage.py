"""Journeys through a chain of flows: how long, by which route, how soon it settles, and what would shift it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import diags_array

from ..arrays.division import share_of
from ..arrays.memory import require_memory
from ..arrays.places import Places
from ..arrays.types import Floats, Mask, Sparse
from ..errors import InputError
from ..importing.configuring import optional_count
from ..keywords import refuse_idle, require_choice
from ..messages import counted, notice
from ..operators.long_run import communicating_classes, confined, long_run
from ..operators.mixing import slowest_mode
from ..operators.passage import first_passage, likeliest_routes
from ..store.selection import Selection
from .analysis import analysis
from .chains import chain_of, starting_people, total_people
from .movers import named_pairs

#: The options that each measure takes.
_OPTIONS = {
    "times": ("origin", "destination"),
    "routes": ("origin", "destination", "top"),
    "stay": (),
    "mixing": (),
    "response": ("origin", "destination", "factor", "probability"),
}
_GAP_IN_ROUNDING = 1e-12


@dataclass(frozen=True)
class _Chain:
    matrix: Sparse
    places: Places
    #: Which of the selection's places these are.
    members: Mask

    def stay(self) -> Floats:
        """``1 / (1 - P[i, i])``, from the chances of leaving, which lose no digits when they are small."""
        leaving = (self.matrix - diags_array(self.matrix.diagonal())).sum(axis=1)
        return np.where(leaving > 0, share_of(1.0, leaving), np.inf)

    def by_node(self, **columns: object) -> pd.DataFrame:
        return pd.DataFrame({"node": self.places.ids, "name": self.places.names, **columns})


@analysis()
def passage(
    data: Selection,
    origin: str | None = None,
    destination: str | None = None,
    *,
    measure: str | None = None,
    top: int | None = None,
    factor: float | None = None,
    probability: float | None = None,
    largest_class: bool = False,
    movers_only: bool = False,
) -> pd.DataFrame:
    """Journeys through the chain of flows, in periods. ``measure`` is one of:

    - ``times``: first passage from ``origin`` to ``destination``; either may be left out to mean every place.
    - ``routes``: the ``top`` (5) likeliest routes from ``origin`` to ``destination``.
    - ``stay``: each place's expected length of stay and mean return time.
    - ``mixing``: the spectral gap, and the half-life of the distance to the long run.
    - ``response``: the long run if the chance of moving from ``origin`` to ``destination`` were multiplied by
      ``factor`` (1.1), or were ``probability``.

    Without ``measure``, it is the first of stay, times, routes and response that takes the options given.
    """
    options = {"origin": origin, "destination": destination, "top": top}
    measure = _measure(measure, options | {"factor": factor, "probability": probability})
    optional_count("top", top)
    chain = _chain(data, largest_class, movers_only)
    start, end = (None if place is None else _index(data, chain, place) for place in (origin, destination))
    if start is not None and start == end:
        raise InputError("The origin is the destination. For the time to come back, use --measure stay.")
    if measure == "stay":
        return _stay(chain)
    if measure == "mixing":
        return _mixing(chain)
    if measure == "times":
        return _times(chain, start, end)
    if start is None or end is None:
        raise InputError(f"--measure {measure} needs both --origin and --destination.")
    if measure == "routes":
        return _routes(chain, start, end, top or 5)
    changed = _with_corridor(chain, start, end, factor, probability, movers_only)
    return _response(chain, changed, data.population(complete=False)[chain.members])


def _measure(measure: str | None, options: dict[str, object]) -> str:
    given = [name for name, value in options.items() if value is not None]
    fitting = (m for m in ("stay", "times", "routes") if set(given) <= set(_OPTIONS[m]))
    measure = measure or next(fitting, "response")
    require_choice("measure", measure, _OPTIONS)
    others = {name: value for name, value in options.items() if name not in _OPTIONS[measure]}
    refuse_idle(others, f"The measure is {measure}")
    return measure


def _chain(data: Selection, largest_class: bool, movers_only: bool) -> _Chain:
    matrix = chain_of(data, movers_only=movers_only)
    members = np.ones(len(data.places), dtype=bool)
    if largest_class and not (members := communicating_classes(matrix).of == 0).all():
        notice(f"The largest class has {members.sum():,} of {len(members):,} places; the rest are left out.")
        matrix = confined(matrix, members)
    return _Chain(matrix, data.places.take(members), members)


def _index(data: Selection, chain: _Chain, place: str) -> int:
    index = data.places.index(place)
    if not chain.members[index]:
        raise InputError(
            f"{data.places.label(index)} is not in the largest class. Leave out --largest-class."
        )
    return int(chain.members[:index].sum())


def _times(chain: _Chain, origin: int | None, destination: int | None) -> pd.DataFrame:
    origins, destinations = (
        np.arange(len(chain.places)) if end is None else np.array([end]) for end in (origin, destination)
    )
    rows = len(origins) * len(destinations)
    require_memory(200 * rows, f"A table of {rows:,} pairs", "Give --origin or --destination.")
    found = first_passage(chain.matrix, origins, destinations)
    apart = origins[:, None] != destinations
    row, column = np.nonzero(apart)
    table = named_pairs(
        chain.places,
        origins[row],
        destinations[column],
        reachable=found.probability[apart] > 0,
        probability=found.probability[apart],
        mean_time=found.mean_time[apart],
        time_if_reached=found.time_if_reached[apart],
    )
    if unreachable := int((~table["reachable"]).sum()):
        notice(f"The destination is unreachable for {counted(unreachable, 'pair')}: no flows lead there.")
    if (table["reachable"] & np.isinf(table["mean_time"])).any():
        notice(
            "Some people end up where no flows lead on to the destination, so mean_time is infinite. "
            "time_if_reached describes those who arrive; --largest-class keeps to places that reach each other."
        )
    return table


def _routes(chain: _Chain, origin: int, destination: int, top: int) -> pd.DataFrame:
    places, stay = chain.places, chain.stay()
    rows = [
        {
            "reachable": True,
            "rank": rank,
            "route": " > ".join(places.names[stop] for stop in stops),
            "nodes": " > ".join(places.ids[stop] for stop in stops),
            "moves": len(stops) - 1,
            "probability": chance,
            "mean_time": stay[stops[:-1]].sum(),
        }
        for rank, (stops, chance) in enumerate(
            likeliest_routes(chain.matrix, origin, destination, top), start=1
        )
    ]
    if not rows:
        notice(
            f"{places.label(destination)} is unreachable from {places.label(origin)}: no flows lead there."
        )
        nowhere = dict.fromkeys(["rank", "route", "nodes", "moves"])
        rows = [{"reachable": False, **nowhere, "probability": 0.0, "mean_time": np.inf}]
    ends = named_pairs(places, np.full(len(rows), origin), np.full(len(rows), destination))
    return ends.join(pd.DataFrame(rows).astype({"rank": "Int64", "moves": "Int64"}))


def _stay(chain: _Chain) -> pd.DataFrame:
    found = long_run(chain.matrix, np.ones(len(chain.places)))
    of, closed = found.classes.of, found.classes.closed[found.classes.of]
    # Kac's formula: the mean return time is one over the stationary share within the place's class.
    returning = np.where(closed, share_of(np.bincount(of, found.share)[of], found.share), np.inf)
    table = chain.by_node(staying=chain.matrix.diagonal(), expected_stay=chain.stay(), return_time=returning)
    table["class"], table["closed"] = of + 1, closed
    return table


def _mixing(chain: _Chain) -> pd.DataFrame:
    classes = communicating_classes(chain.matrix)
    modulus = slowest_mode(chain.matrix, classes)
    if len(classes.closed) > 1:
        notice(
            "Not every place reaches every other, so these figures leave out one eigenvalue of 1 for each closed "
            "class, and may describe a few places that drain slowly. --largest-class keeps to the main class."
        )
    if 1 - modulus < _GAP_IN_ROUNDING:
        notice("The chain is periodic, or so weakly coupled that its gap is within rounding of zero.")
    with np.errstate(divide="ignore"):
        half_life = np.log(2) / np.abs(np.log(modulus))
    row = {"classes": len(classes.closed), "closed_classes": int(classes.closed.sum())}
    return pd.DataFrame(
        [row | {"second_eigenvalue": modulus, "spectral_gap": 1 - modulus, "half_life": half_life}]
    )


def _with_corridor(
    chain: _Chain,
    origin: int,
    destination: int,
    factor: float | None,
    probability: float | None,
    movers_only: bool,
) -> Sparse:
    """The chain with one chance changed, at the cost of the stayers or, among movers, of the other flows."""
    row = chain.matrix[[origin]].toarray()[0]
    corridor = f"from {chain.places.label(origin)} to {chain.places.label(destination)}"
    if factor is not None and probability is not None:
        raise InputError("Give --factor or --probability, not both.")
    if probability is None and not row[destination]:
        raise InputError(f"Nobody moves {corridor}, so a factor changes nothing. Give --probability.")
    chance = row[destination] * (1.1 if factor is None else factor) if probability is None else probability
    giving = np.arange(len(row)) == origin
    if movers_only and np.delete(row, destination).any():
        giving = np.arange(len(row)) != destination
    most = row[destination] + row[giving].sum()
    if not 0 <= chance <= most:
        raise InputError(
            f"The chance of moving {corridor} is {row[destination]:.6g}, and would be {chance:.6g}. "
            f"It must be from 0 to {most:.6g}, which takes everyone who can be spared."
        )
    row[giving] = (most - chance) * (row[giving] / row[giving].sum() if row[giving].any() else 1)
    row[destination] = chance
    changed = chain.matrix.tolil()
    changed[[origin]] = row
    changed = changed.tocsr()
    changed.eliminate_zeros()
    return changed


def _response(chain: _Chain, changed: Sparse, current: Floats) -> pd.DataFrame:
    before, after = (long_run(matrix, starting_people(matrix, current)) for matrix in (chain.matrix, changed))
    if len(before.classes.closed) > 1:
        notice(
            "Not every place reaches every other, so the long run lies in the closed classes alone. "
            "--largest-class keeps to the main class."
        )
    change = after.share - before.share
    table = chain.by_node(
        share=before.share,
        new_share=after.share,
        change=change,
        relative_change=share_of(change, before.share),
        population_change=change * total_people(current),
    )
    return table.iloc[np.argsort(-np.abs(change), kind="stable")].reset_index(drop=True)
