"""Reading each country's inputs, applying overrides, and finding what each lacks."""

from dataclasses import dataclass

import numpy as np

from ...arrays.inputs import Inputs
from ...arrays.places import Places
from ...arrays.space import Space
from ...arrays.types import Floats, Mask
from ...errors import InputError
from ...messages import listing, notice
from ..parameters import fields_of, given_by_place
from . import curves
from .parameters import Assumptions

_QUINTILES = [f"income_share_q{number}" for number in range(1, 6)]


@dataclass(frozen=True)
class Countries:
    """The inputs of every chosen place, with NaN where one is unknown."""

    places: Places
    #: ``population``, ``rts_a``, ``rts_b``, ``unemployment``, ``freedom`` and ``passport_rank``.
    numbers: dict[str, Floats]
    #: Where each curve came from: ``given``, ``quintiles``, ``gini``, or nowhere.
    curve: list[str | None]
    languages: list[tuple[str, ...]]
    space: Space
    #: For each input that counts, the places that lack it.
    lacking: dict[str, Mask]
    #: Inputs that have a weight but that no place has.
    absent: list[str]

    @property
    def complete(self) -> Mask:
        """The places that the model covers."""
        return np.asarray(~np.any(list(self.lacking.values()), axis=0))

    def lacks(self, index: int) -> list[str]:
        """The inputs for want of which a place is left out."""
        return [name for name, lacking in self.lacking.items() if lacking[index]]


def read_countries(data: Inputs, assumed: Assumptions, period: str | None = None) -> Countries:
    """Each place's inputs as of ``period``, and what it lacks.

    An input counts if its weight is not zero and some place has it. Populations and curves always count.
    """
    a, b, curve = _curves(data, period)
    unemployment = _first_known(
        _figures(data, period, "unemployment"), _figures(data, period, "unemployment_pct") / 100
    )
    numbers = {"rts_a": a, "rts_b": b, "unemployment": unemployment}
    numbers |= {name: _figures(data, period, name) for name in ("population", "freedom", "passport_rank")}
    for name, stored in numbers.items():
        numbers[name] = _first_known(given_by_place(data, assumed, name), stored)
        _check(data.places, name, numbers[name])
    numbers["rts_a"] *= np.nan_to_num(given_by_place(data, assumed, "income_factor"), nan=1)
    no_curve = np.isnan(numbers["rts_a"] + numbers["rts_b"])
    curve = [None if none else source or "given" for source, none in zip(curve, no_curve, strict=True)]
    languages, space = _languages(data, assumed), data.space(complete=False)

    distance, _, language, barriers = assumed.weights
    passport, freedom = assumed.barrier_weights
    optional = {
        "unemployment": (1, np.isnan(numbers["unemployment"])),
        "coordinates": (distance, _unlocated(space)),
        "languages": (language, np.array([not spoken for spoken in languages])),
        "passport_rank": (barriers * passport, np.isnan(numbers["passport_rank"])),
        "freedom": (barriers * freedom, np.isnan(numbers["freedom"])),
    }
    weighted = {name: unknown for name, (weight, unknown) in optional.items() if weight}
    absent = [name for name, unknown in weighted.items() if unknown.all()]
    lacking = {"population": np.isnan(numbers["population"]), "income": no_curve}
    lacking |= {name: unknown for name, unknown in weighted.items() if name not in absent}
    return Countries(data.places, numbers, curve, languages, space, lacking, absent)


def _figures(data: Inputs, period: str | None, *names: str) -> Floats:
    """Each place's value of the first of these variables that it has."""
    known = data.variables()
    found = [data.values(name, period) for name in names if name in known]
    return _first_known(np.full(len(data.places), np.nan), *found)


def _first_known(values: Floats, *others: Floats) -> Floats:
    for other in others:
        values = np.where(np.isnan(values), other, values)
    return values


def _check(places: Places, name: str, values: Floats) -> None:
    if not np.isnan(values).all():
        for extreme in (int(np.nanargmin(values)), int(np.nanargmax(values))):
            label = f"{name} of {places.label(extreme)}"
            if name == "unemployment" and values[extreme] > 1:
                label += " is a fraction (call a column of percentages unemployment_pct), so it"
            fields_of(Assumptions)[name].option.check(label, values[extreme])


def _refuse(places: Places, wrong: Mask, rule: str) -> None:
    if wrong.any():
        raise InputError(f"{rule}, which does not hold for {places.describe(wrong)}.")


def _curves(data: Inputs, period: str | None) -> tuple[Floats, Floats, list[str | None]]:
    """A and B as given, else from quintile shares, else from the Gini coefficient; and which it was."""
    a, b = _figures(data, period, "rts_a"), _figures(data, period, "rts_b")
    source = np.where(np.isnan(a + b), "", "given").astype(object)
    people = _figures(data, period, "population")
    mean = _first_known(
        _figures(data, period, "gdp_per_capita", "gdp_per_capita_usd"),
        _figures(data, period, "gdp", "gdp_usd") / np.where(people > 0, people, np.nan),
    )

    shares = np.column_stack([_figures(data, period, name) for name in _QUINTILES])
    total = shares.sum(axis=1)
    use = (source == "") & ~np.isnan(total + mean)
    whole = np.isclose(total, 1, rtol=0.03) | np.isclose(total, 100, rtol=0.03)
    rising = (shares[:, 0] > 0) & (np.diff(shares) >= 0).all(axis=1)
    _refuse(data.places, (source == "") & (mean <= 0), "GDP must be above 0")
    _refuse(
        data.places,
        use & ~(whole & rising),
        "income_share_q1 to q5 must rise from the poorest fifth, be above 0 and sum to 1 or 100",
    )
    a[use], b[use] = curves.from_quintiles(shares[use], mean[use])
    source[use] = "quintiles"

    gini = _figures(data, period, "gini")
    gini = np.where(gini > 1, gini / 100, gini)
    if (use := (source == "") & ~np.isnan(gini + mean)).any():
        _refuse(data.places, use & ((gini < 0) | (gini >= 0.95)), "gini must be from 0 to below 0.95, or 95")
        a[use], b[use] = curves.from_gini(gini[use], mean[use])
        source[use] = "gini"
    return a, b, [name or None for name in source]


def _languages(data: Inputs, assumed: Assumptions) -> list[tuple[str, ...]]:
    stored = data.labels("languages") if "languages" in data.variables() else [None] * len(data.places)
    texts = list(stored)
    for override in assumed.languages or ():
        place, equals, spoken = override.rpartition("=")
        if not equals:
            raise InputError(f"languages takes PLACE=LANGUAGE;LANGUAGE, not {override!r}.")
        texts[data.places.index(place.strip())] = spoken
    return [tuple(filter(None, map(str.strip, (text or "").split(";")))) for text in texts]


def _unlocated(space: Space) -> Mask:
    """Places with neither a point nor a stored distance to every place that has either."""
    no_point: Mask = np.isnan(space.points[:, 0] + space.points[:, 1])
    if space.stored is None:
        return no_point
    stored = np.bincount(space.stored.origin, minlength=len(space))
    return no_point & (stored < np.count_nonzero(~no_point | (stored > 0)) - 1)


def tell_of_absent(countries: Countries) -> None:
    """Give notice of the inputs that have a weight but no data."""
    if countries.absent:
        terms = "those terms" if countries.absent[1:] else "that term"
        notice(f"No place has data on {listing(countries.absent)}, so the model drops {terms}.")
