"""The chosen places and periods of a file, read into arrays."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import duckdb
import numpy as np

from ..arrays.inputs import DatedTable, Period
from ..arrays.pairs import Flows, Pairs
from ..arrays.places import Places
from ..arrays.space import Space
from ..arrays.types import Floats, Indices
from ..errors import InputError, MissingDataError
from ..messages import counted, listing, notice, suggestion
from . import periods as calendar
from .connecting import MISTAKES_IN_SQL
from .database import Database, identifier, literal
from .digest import Digest
from .place_arrays import PlaceArrays
from .run_records import read_run, saved_rows


@dataclass(frozen=True)
class Selection:
    """Observed data for some places and periods. It answers :class:`~netmig.arrays.inputs.Inputs`.

    Whatever is read goes into ``digest``, so a run's record covers the inputs that it used and no others.
    """

    database: Database
    chosen_periods: tuple[str, ...] = ()
    #: A SQL condition on ``nodes``.
    where: str | None = None
    subgroup: str | None = None
    #: Hides what was not yet known on this day.
    known_on: date | None = None
    digest: Digest = field(default_factory=Digest)

    @cached_property
    def places(self) -> Places:
        """The chosen places, sorted by id so that the order of imported rows changes nothing."""
        try:
            condition = self.where or "true"
            duckdb.SQLExpression(condition)  # Refuses anything but one expression.
            query = f"SELECT id, coalesce(name, id) FROM nodes WHERE ({condition}\n)"
            rows = sorted(self.database.execute(query).fetchall())
        except MISTAKES_IN_SQL as error:
            if not self.where:
                raise
            raise InputError(
                f"--where {self.where!r} is not a condition on nodes, whose columns are "
                f"{', '.join(self.database.columns('nodes'))}. {str(error).splitlines()[0]}"
            ) from None
        if not rows and self.where:
            raise MissingDataError(f"No place meets --where {self.where!r}. Look at: SELECT * FROM nodes")
        if not rows:
            raise MissingDataError("The network has no places yet. Import nodes or flows first.")
        ids, names = zip(*rows, strict=True)
        self.digest.add("places", ids)
        return Places(ids, names)

    def periods(self, table: DatedTable = "flows") -> list[Period]:
        """The periods that the table has, in order of time."""
        found = calendar.periods_of(self.database, table)
        if self.known_on is None:
            return found
        last_day = self.known_on - timedelta(days=1)
        if table == "flows":
            return [period for period in found if period.end and period.end <= last_day]
        return [period for period in found if (period.start or date.min) <= self.known_on]

    def flow_periods(self) -> list[Period]:
        """The periods of flows, of which there must be some."""
        if not (found := self.periods("flows")):
            raise MissingDataError("The network has no flows. Add them with 'netmig import flows'.")
        return found

    def series(self, table: DatedTable = "flows") -> list[tuple[str | int, Selection]]:
        """Each chosen period of the table, or all of them, with the selection for that period alone."""
        labels = [period.label for period in self.periods(table)]
        if self.chosen_periods:
            calendar.require_among(self.chosen_periods, labels, table)
        return [(label, self.at(label)) for label in self.chosen_periods or labels]

    def at(self, period: str) -> Selection:
        """The same places in this period alone."""
        return self._with(chosen_periods=(period,))

    @property
    def series_column(self) -> str:
        """What to call the labels of :meth:`series`."""
        return "period"

    def before(self, period: str) -> Selection:
        """The same places as they were known when ``period`` began."""
        start = calendar.find(self.database, period).start
        return self._with(chosen_periods=(), known_on=start or date.min)

    def population(self, period: str | None = None, *, complete: bool = True) -> Floats:
        """From ``populations``, else ``nodes``, else stayers plus leavers."""
        people = self.stated_population(period)
        if np.isnan(people).all() and self.database.meta("diagonal") == "stayers":
            people = self._counted_in_flows(period)
        if complete and (unknown := np.isnan(people)).any():
            raise MissingDataError(self._lacking_population(np.flatnonzero(unknown), period))
        return self.digest.add("population", people)

    def stated_population(self, period: str | None = None) -> Floats:
        """From ``populations``, else ``nodes``, and NaN where neither says."""
        people = self._level("populations", "population", "true", [], period)
        return (
            np.where(np.isnan(people), self.read.numbers("population"), people)
            if np.isnan(people).any()
            else people
        )

    def space(self, *, complete: bool = True) -> Space:
        """Coordinates, and the distances stored in ``pair_values``. One direction serves for both."""
        sphere = np.column_stack([self.read.numbers("lon"), self.read.numbers("lat")])
        plane = np.column_stack([self.read.numbers("x"), self.read.numbers("y")])
        planar = bool(np.isnan(sphere).any(axis=1).sum() > np.isnan(plane).any(axis=1).sum())
        space = Space(plane if planar else sphere, planar, self._stored_distances())
        if complete:
            self._require_distances(space)
        return self.digest.add("space", space)

    def flows(self, period: str | Sequence[str] | None = None) -> Flows:
        """One period's flows, or the sum of several."""
        labels = [found.label for found in self.flow_periods()]
        wanted = (period,) if isinstance(period, str) else tuple(period or self.chosen_periods or labels[-1:])
        calendar.require_among(wanted, labels, "flows")
        rows = f"FROM flows WHERE period IN ({', '.join('?' * len(wanted))}) AND {self.subgroup_in('flows')}"
        stayers = self.database.meta("diagonal") in ("stayers", None)
        return self.digest.add("flows", self.read.flows(rows, wanted, wanted, stayers=stayers))

    def stocks(self, period: str | None = None) -> Pairs:
        """People from each origin who live at each destination."""
        found = self.periods("stocks")
        if not found:
            raise MissingDataError("The network has no stocks. Add them with 'netmig import stocks'.")
        label = self._latest(found, period, "stocks")
        return self.digest.add("stocks", self.read.pairs("SELECT * FROM stocks WHERE period = ?", [label]))

    def values(self, name: str, period: str | None = None) -> Floats:
        """A number for each place, from ``node_values`` or a column of ``nodes``."""
        if name == "population":
            return self.population(period, complete=False)
        if name not in (known := self.variables()):
            raise MissingDataError(
                f"No column of nodes and no variable of node_values is called {name!r}."
                f"{suggestion(name, known) or ' Add it with netmig import values.'}"
            )
        values = self._level("node_values", "value", "variable = ?", [name], period)
        if name in self.database.columns("nodes"):
            values = np.where(np.isnan(values), self.read.numbers(name), values)
        return self.digest.add(f"values {name}", values)

    def recorded(self, name: str, period: str) -> Floats:
        """A variable of ``node_values``, or ``population``, in exactly this period."""
        values = self.read.per_place(
            "SELECT node, value FROM node_values WHERE variable = ? AND period = ?", [name, period]
        )
        if name == "population":
            people = self.read.per_place(
                "SELECT node, population FROM populations WHERE period = ?", [period]
            )
            values = np.where(np.isnan(people), values, people)
        if self.known_on and (calendar.find(self.database, period).start or date.min) > self.known_on:
            values[:] = np.nan
        return self.digest.add(f"recorded {name}", values)

    def labels(self, name: str) -> list[str | None]:
        """A column of ``nodes`` as text."""
        if name not in (known := self.database.columns("nodes")):
            raise MissingDataError(f"nodes has no column {name!r}; it has {listing(known, most=20)}.")
        by_id = dict(self.database.execute(f"SELECT id, {identifier(name)}::VARCHAR FROM nodes").fetchall())
        return self.digest.add(f"labels {name}", [by_id[id_] for id_ in self.places.ids])

    def variables(self) -> set[str]:
        """The names that :meth:`values` knows."""
        dated = self.database.column("SELECT DISTINCT variable FROM node_values")
        return {*self.database.columns("nodes"), *dated} - {"id", "geometry"}

    def pair_values(self, name: str, period: str | None = None) -> Pairs:
        """A variable of ``pair_values``."""
        found = self._pair_periods(name)
        if not found:
            known = self.database.column("SELECT DISTINCT variable FROM pair_values")
            raise MissingDataError(f"pair_values has no variable {name!r}.{suggestion(name, known)}")
        rows = "SELECT origin, destination, value AS count FROM pair_values WHERE variable = ? AND period = ?"
        return self.digest.add(name, self.read.pairs(rows, [name, self._latest(found, period, name)]))

    def saved(self, run: str) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """The parameters and the rows of a saved analysis or fit."""
        found = read_run(self.database, run).parameters, saved_rows(self.database, run)
        self.digest.add("saved", json.dumps(found))
        return found

    def subgroup_in(self, table: str) -> str:
        """SQL for the rows of the chosen subgroup, which ``table`` must know."""
        if self.subgroup is None:
            return "true"
        known = self.database.column(
            f"SELECT DISTINCT subgroup FROM {table} WHERE subgroup NOT NULL ORDER BY 1"
        )
        if self.subgroup not in known:
            raise InputError(f"There is no subgroup {self.subgroup!r}; there are {listing(known) or 'none'}.")
        return f"subgroup = {literal(self.subgroup)}"

    def on(self, places: Places) -> Selection:
        """The same choices, for these places."""
        chosen = replace(self)
        chosen.__dict__["places"] = places
        return chosen

    @property
    def read(self) -> PlaceArrays:
        """Reads any query for the chosen places. The digest does not see what it reads."""
        return PlaceArrays(self.database, self.places)

    def _with(self, **changes: Any) -> Selection:
        return replace(self, **changes).on(self.places)

    def _day(self, period: str | None) -> date:
        """The day for which levels are wanted."""
        label = period or next(iter(self.chosen_periods), None)
        start = calendar.find(self.database, label).start if label else None
        return min(start or date.max, self.known_on or date.max)

    def _level(self, table: str, column: str, condition: str, given: list[Any], period: str | None) -> Floats:
        return self.read.per_place(
            f"""
            SELECT node, last({column} ORDER BY start_date NULLS FIRST, period = ?, end_date)
            FROM {table} JOIN periods USING (period)
            WHERE {condition} AND {column} IS NOT NULL AND (start_date IS NULL OR start_date <= ?)
            GROUP BY node
            """,
            [period or next(iter(self.chosen_periods), ""), *given, self._day(period)],
        )

    def _latest(self, found: list[Period], period: str | None, what: str) -> str:
        day = self._day(period)
        earlier = [candidate.label for candidate in found if (candidate.start or date.min) <= day]
        if not earlier:
            raise MissingDataError(
                f"There are no {what} as early as {day}; the first are of {found[0].label}."
            )
        wanted = period or next(iter(self.chosen_periods), None)
        return wanted if wanted in earlier else earlier[-1]

    def _counted_in_flows(self, period: str | None) -> Floats:
        labels = [found.label for found in self.periods("flows")]
        wanted = period or next(iter(self.chosen_periods), None)
        flows = self.flows(wanted if wanted in labels else labels[-1:]) if labels else None
        if flows is None or flows.stayers is None:
            return np.full(len(self.places), np.nan)
        notice("No populations are stored, so they are counted from the flows: stayers plus leavers.")
        return np.nan_to_num(flows.stayers) + flows.outflow()

    def _lacking_population(self, unknown: Indices, period: str | None) -> str:
        when = f" as early as {self._day(period)}" if self._day(period) < date.max else ""
        if len(unknown) == len(self.places):
            return f"The places have no population{when}. Add it with 'netmig import populations'."
        return (
            f"There is no population{when} for {counted(len(unknown), 'place')}: "
            f"{self.places.describe(unknown)}. Add it with 'netmig import populations', or leave them out "
            'by adding --where "population IS NOT NULL".'
        )

    def _pair_periods(self, name: str) -> list[Period]:
        have = self.database.column("SELECT DISTINCT period FROM pair_values WHERE variable = ?", [name])
        return [period for period in self.periods("pair_values") if period.label in have] if have else []

    def _stored_distances(self) -> Pairs | None:
        found = self._pair_periods("distance")
        if not found:
            return None
        # Distances measured later still describe an earlier period better than straight lines do.
        usable = (found[0].start or date.min) <= self._day(None)
        given = self.pair_values("distance", None if usable else found[0].label).movers()
        origin = np.concatenate([given.origin, given.destination])
        destination = np.concatenate([given.destination, given.origin])
        _, first = np.unique(origin.astype(np.int64) * given.size + destination, return_index=True)
        return Pairs(given.size, origin, destination, np.tile(given.value, 2)).only(first) or None

    def _require_distances(self, space: Space) -> None:
        lost = space.unlocated()
        if lost.all():
            raise MissingDataError(
                "The places have no coordinates. Import nodes with lat and lon (or x and y), boundaries, "
                "or the distances between all pairs."
            )
        if lost.any():
            raise MissingDataError(
                f"There are no coordinates for {counted(int(lost.sum()), 'place')}: "
                f"{self.places.describe(lost)}. Import them, or leave them out by adding "
                f'--where "{"x" if space.planar else "lat"} IS NOT NULL".'
            )
