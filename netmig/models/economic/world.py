"""From the countries that have every input to the matrices of the model's world."""

import numpy as np

from ...arrays.inputs import Inputs
from ...arrays.memory import require_memory
from ...arrays.places import Places
from ...arrays.types import Floats, Mask
from ...errors import InputError, MissingDataError
from ...messages import counted, listing, notice
from ...text import folded
from ..parameters import EVERY_OTHER_PLACE, Rows, fields_of
from .countries import Countries, read_countries, tell_of_absent
from .equations import World
from .parameters import Assumptions

_MATRICES_HELD = 14


def require_incomes(data: Inputs) -> None:
    """Refuse a network in which the model would cover fewer than two places."""
    _require_two(read_countries(data, Assumptions()))


def read_world(data: Inputs, assumed: Assumptions, period: str | None = None) -> World:
    """The countries that have every input, with a notice of those left out and of terms without data."""
    countries = read_countries(data, assumed, period)
    _require_two(countries)
    tell_of_absent(countries)
    _tell_of_left_out(countries, assumed)
    kept = countries.complete
    size = int(kept.sum())
    require_memory(8 * (_MATRICES_HELD + 2 * len(assumed.skill)) * size**2, f"A world of {size:,} places")
    known = {name: values[kept] for name, values in countries.numbers.items()}

    distance, language, barriers = np.zeros((3, size, size))
    if "coordinates" in countries.lacking:
        distance = countries.space.take(kept).matrix()
    # The longest distance is the unit, so an override of one pair must not change the cost of every other.
    longest = distance.max()
    _override_pairs(distance, data.places, kept, assumed.distances, "distance", both_ways=True)
    distance /= longest or distance.max() or 1
    if "languages" in countries.lacking:
        language = _no_shared_language([countries.languages[index] for index in np.flatnonzero(kept)])
    if "passport_rank" in countries.lacking:
        barriers += assumed.barrier_weights[0] * known["passport_rank"] / 100
    if "freedom" in countries.lacking:
        barriers += assumed.barrier_weights[1] * (1 - (known["freedom"] - known["freedom"][:, None]) / 100)
    return World(
        data.places.take(kept),
        known["population"],
        known["rts_a"],
        known["rts_b"],
        np.nan_to_num(known["unemployment"]),
        _stocks(data, assumed, period, kept),
        distance,
        language,
        barriers,
    )


def _no_shared_language(languages: list[tuple[str, ...]]) -> Floats:
    speakers: dict[str, list[int]] = {}
    for index, spoken in enumerate(languages):
        for language in spoken:
            speakers.setdefault(folded(language), []).append(index)
    barrier = np.ones((len(languages), len(languages)))
    for group in speakers.values():
        barrier[np.ix_(group, group)] = 0
    return barrier


def _stocks(data: Inputs, assumed: Assumptions, period: str | None, kept: Mask) -> Floats:
    stocks = np.zeros((kept.sum(), kept.sum()))
    if assumed.weights[1] and any(assumed.history_weights):
        if data.periods("stocks"):
            stocks = data.stocks(period).movers().sparse()[kept][:, kept].toarray()
        elif not assumed.stocks:
            notice(
                "The network has no stocks, so migration history starts from none and costs the same for all."
            )
    _override_pairs(stocks, data.places, kept, assumed.stocks, "count", both_ways=False)
    return stocks


def _override_pairs(
    matrix: Floats, places: Places, kept: Mask, rows: Rows | None, column: str, *, both_ways: bool
) -> None:
    given: dict[tuple[int, int], float] = {}
    for row in rows or ():
        pair = places.index(row["origin"]), places.index(row["destination"])
        label = f"The {column} from {places.label(pair[0])} to {places.label(pair[1])}"
        if pair in given:
            raise InputError(f"{label} is given twice.")
        if row[column] < 0:
            raise InputError(f"{label} must be at least 0, not {row[column]:g}.")
        given[pair] = row[column]
    if both_ways:
        given = {(destination, origin): value for (origin, destination), value in given.items()} | given
    position = np.cumsum(kept) - 1
    for (origin, destination), value in given.items():
        if kept[origin] and kept[destination]:
            matrix[position[origin], position[destination]] = value


def _tally(countries: Countries) -> str:
    return listing(
        (f"{name} ({lacking.sum():,})" for name, lacking in countries.lacking.items() if lacking.any()),
        most=9,
    )


def _require_two(countries: Countries) -> None:
    if countries.lacking["income"].all():
        raise MissingDataError(
            "The economic model needs incomes, and no place has them. Import rts_a and rts_b, or "
            "gdp_per_capita with income_share_q1 to income_share_q5 or with gini."
        )
    if (count := int(countries.complete.sum())) < 2:
        lacking = f" Places lack {_tally(countries)}." if not countries.complete.all() else ""
        raise MissingDataError(
            f"The economic model needs two places with every input, and has {count}.{lacking} "
            "Choose more places, import what they lack, or set its weight to 0."
        )


def _tell_of_left_out(countries: Countries, assumed: Assumptions) -> None:
    if (left_out := ~countries.complete).any():
        notice(
            f"The model leaves out {left_out.sum():,} of {counted(len(left_out), 'place')}, for want of "
            f"{_tally(countries)}: {countries.places.describe(left_out)}. "
            "'netmig economic-inputs --left-out' lists them."
        )
    overrides = (getattr(assumed, name) for name in fields_of(Assumptions))
    named = {key for value in overrides if isinstance(value, dict) for key in value} - {EVERY_OTHER_PLACE}
    if idle := sorted(index for key in named if left_out[index := countries.places.index(key)]):
        lacks = listing(
            f"{countries.places.label(i)} still lacks {listing(countries.lacks(i))}" for i in idle
        )
        notice(f"Some overrides have no effect: {lacks}.")
