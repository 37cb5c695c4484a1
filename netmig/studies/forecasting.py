"""Forecasting coming flows and populations, and storing them as a run."""

import re
from dataclasses import dataclass
from dataclasses import replace as changed
from datetime import date, timedelta
from itertools import pairwise
from typing import Any, get_args

import numpy as np
import pandas as pd

from .. import __version__
from ..arrays.inputs import Period
from ..arrays.memory import require_memory
from ..arrays.pairs import Pairs
from ..arrays.types import Indices
from ..errors import InputError, MissingDataError
from ..forecasting.flows import FlowForecast, forecast_flows
from ..forecasting.history import History
from ..forecasting.intervals import too_few
from ..forecasting.populations import PopulationForecast, forecast_populations
from ..forecasting.timeline import Span
from ..importing.configuring import whole_number
from ..keywords import require_choice, require_level
from ..messages import counted, notice
from ..models.gravity.parameters import Absent
from ..models.model import Moves, Outcome
from ..store.database import Database
from ..store.outcomes import OutcomeWriter
from ..store.periods import require_among
from ..store.run_records import Run, now, require_free_name, write_run
from ..store.selecting import ALL, PeriodChoice, select
from ..store.selection import Selection
from .evidence import Evidence, dated_flows, population_counts
from .planning import Settings

TABLES = ("flows", "populations", "weights")

_MOST_PERIODS_AHEAD = 1000
_BYTES_A_ROW = 200


def forecast(
    database: Database,
    *,
    steps: int = 1,
    level: float = 0.9,
    show: str = "flows",
    absent: str = "zero",
    top_flows: int | None = None,
    period: PeriodChoice = None,
    where: str | None = None,
    subgroup: str | None = None,
    save: str | None = None,
    replace: bool = False,
) -> pd.DataFrame:
    """Forecast the ``steps`` periods after the last, with intervals ``low`` to ``high`` that cover ``level``.

    ``show`` is ``flows``, ``populations`` (at each period's end) or ``weights``. ``period`` is the last period
    to learn from, or several to learn from those alone. ``absent="suppressed"`` reads a pair without a row as
    unknown. ``top_flows`` keeps each origin's largest. ``save`` stores flows and populations as a run.
    """
    require_choice("show", show, TABLES)
    require_choice("absent", absent, get_args(Absent))
    require_level(level)
    steps = whole_number("steps", steps, 1, _MOST_PERIODS_AHEAD)
    choices = {"period": None if period == ALL else period, "where": where, "subgroup": subgroup}
    settings = Settings(top_flows=top_flows, selection=choices).checked()
    if save is not None:
        require_free_name(database, save, replace)
    parameters: dict[str, Any] = {
        "steps": steps,
        "level": level,
        "absent": absent,
        "top_flows": settings.top_flows,
    }
    data = select(database, **settings.selection)
    result = _forecast(data, **parameters, populations=save is not None or show == "populations")
    if show == "populations" and (result.people is None or np.isnan(result.people.people).all()):
        raise MissingDataError("The places have no population. Add it with 'netmig import populations'.")
    if save is not None:
        thinning = {"every": 1, "flows": "all", "top_flows": settings.top_flows}
        _store(
            database,
            Run(save, "forecast", "forecast", parameters, "", settings.selection, thinning=thinning),
            result,
        )
    if show == "weights":
        return result.weight_table()
    return result.flow_table() if show == "flows" else result.population_table()


def repeat_forecast(source: Database, target: Database, record: Run) -> None:
    """Make a stored forecast again from the data of ``source``, and store it in ``target``."""
    result = _forecast(select(source, **record.selection), **record.parameters, populations=True)
    _store(target, changed(record, netmig_version=__version__, created_at=now()), result)


@dataclass(frozen=True)
class _Result:
    data: Selection
    history: History
    periods: list[Period]
    flows: list[FlowForecast]
    people: PopulationForecast | None
    top_flows: int | None

    def kept(self, flows: FlowForecast) -> Indices:
        """The positions of the pairs to list."""
        history = self.history
        listed = np.flatnonzero(flows.count > 0)
        if self.top_flows is None:
            return listed
        # With positions in place of destinations, the pairs that remain name themselves.
        pairs = Pairs(history.size, history.origin[listed], listed, flows.count[listed])
        return pairs.largest(self.top_flows).destination

    def flow_table(self) -> pd.DataFrame:
        tables = []
        for flows in self.flows:
            kept = self.kept(flows)
            columns = {name: getattr(flows, name)[kept] for name in ("count", "low", "high")}
            tables.append(
                self.data.by_pair(self.history.origin[kept], self.history.destination[kept], **columns)
            )
        return self._by_step(tables)

    def population_table(self) -> pd.DataFrame:
        assert self.people is not None
        people, low, high = self.people.people, self.people.low, self.people.high
        return self._by_step(
            [
                self.data.by_node(population=people[step], low=low[step], high=high[step], net=flows.net)
                for step, flows in enumerate(self.flows, start=1)
            ]
        )

    def weight_table(self) -> pd.DataFrame:
        tables = []
        for flows in self.flows:
            rows = [
                (part, name, weight)
                for part, weights in (("pairs", flows.pair_weights), ("total", flows.total_weights))
                for name, weight in sorted(weights.items(), key=lambda item: -item[1])
            ]
            tables.append(pd.DataFrame(rows, columns=["part", "candidate", "weight"]))
        return self._by_step(tables)

    def _by_step(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        for step, (period, table) in enumerate(zip(self.periods, tables, strict=True), start=1):
            table.insert(0, "step", step)
            table.insert(0, "period", period.label)
        return pd.concat(tables, ignore_index=True)


def _forecast(
    data: Selection, steps: int, level: float, absent: str, top_flows: int | None, populations: bool
) -> _Result:
    past, chosen = dated_flows(data), data.chosen_periods
    require_among(chosen, labels := [period.label for period in past], "dated flows")
    if chosen:
        past = [p for p in past if p.label in chosen] if chosen[1:] else past[: labels.index(chosen[0]) + 1]
    coming = following(past[-1], steps)
    data = changed(data, chosen_periods=(), known_on=coming[0].start)
    past = [period for period in past if period in data.periods("flows")]
    history = Evidence(absent).history(data, past)
    require_memory(
        _BYTES_A_ROW * steps * len(history.origin),
        "This forecast",
        "Choose fewer --steps or places.",
    )
    spans = [Span.of(period) for period in coming]
    flows = [forecast_flows(history, span, level) for span in spans]
    explain_trials(flows[-1], history, spans[-1], coming[-1].label, level)
    people = None
    if populations:
        people = forecast_populations(history, population_counts(data, past[-1]), spans, flows, level)
        _explain_populations(data, people)
    return _Result(data, history, coming, flows, people, top_flows)


def explain_trials(flows: FlowForecast, history: History, span: Span, label: str, level: float) -> None:
    """Say when too little could be replayed to test the weights and the intervals."""
    if not flows.trials:
        notice(
            "There is no earlier forecast to learn from, so this is the last period's flows, less their chance "
            "variation. Its intervals come from how well each flow can be told from the others, and are untested."
        )
    elif max(trial.gap for trial in flows.trials) < 0.75 * history.timeline.gap(span):
        notice(f"No replayed forecast looked as far ahead as {label}, so its intervals are extrapolated.")
    if flows.trials and too_few(flows.errors, level):
        notice(
            f"The intervals rest on only {counted(flows.errors, 'replayed error')}, too few for a level of "
            f"{level:g}. They are widened to allow for that, and are a rough guide."
        )


def _explain_populations(data: Selection, people: PopulationForecast) -> None:
    if (unknown := np.isnan(people.people[0])).any():
        notice(
            f"No population is known for {counted(int(unknown.sum()), 'place')}: {data.places.describe(unknown)}."
        )
    if not unknown.all() and not people.has_other_change:
        notice(
            "Without populations at two dates, births and deaths are unknown, so only migration changes them."
        )
    if (emptied := (people.people[-1] == 0) & (people.people[0] > 0)).any():
        notice(
            f"More people are forecast to leave than live in {data.places.describe(emptied)}, which stop at 0."
        )


def following(last: Period, count: int) -> list[Period]:
    """So many periods as long as ``last``, one after another from its end, and labelled like it."""
    assert last.start and last.end and last.days
    months = Span.of(last).length
    length = pd.DateOffset(months=int(months)) if months % 1 == 0 else pd.DateOffset(days=last.days)
    if last.start.year + (count + 1) * months / 12 >= date.max.year:
        raise InputError(f"{count:,} such periods run past the year {date.max.year}. Choose fewer --steps.")
    starts = [(pd.Timestamp(last.start).as_unit("s") + step * length).date() for step in range(1, count + 2)]
    days = [(start, after - timedelta(days=1)) for start, after in pairwise(starts)]
    return [Period(_label(last, start, end), start, end) for start, end in days]


def _label(like: Period, start: date, end: date) -> str:
    assert like.start
    if years := re.fullmatch(r"(\d{4})-(\d{4})", like.label):
        return "-".join(str(int(year) + start.year - like.start.year) for year in years.groups())
    forms = {
        r"\d{4}": f"{start.year}",
        r"\d{4}-H\d": f"{start.year}-H{(start.month + 5) // 6}",
        r"\d{4}-Q\d": f"{start.year}-Q{(start.month + 2) // 3}",
        r"\d{4}-\d\d": f"{start:%Y-%m}",
        r"\d{4}-W\d\d": f"{start:%G-W%V}",
        r"\d{4}-\d\d-\d\d": f"{start}",
    }
    return next((text for form, text in forms.items() if re.fullmatch(form, like.label)), f"{start}/{end}")


def _store(database: Database, record: Run, result: _Result) -> None:
    """Flows and populations go where a simulation's do, and both tables with their intervals to ``run_results``."""
    assert result.people is not None
    history, moves = result.history, []
    for step, flows in enumerate(result.flows, start=1):
        kept = result.kept(flows)
        moves.append(Moves(step, history.origin[kept], history.destination[kept], flows.count[kept]))
    with database.transaction():
        write_run(database, changed(record, input_digest=str(result.data.digest)))
        writer = OutcomeWriter(database, record.run, result.data.places.ids, ())
        writer.add(0, Outcome(np.arange(len(moves) + 1), result.people.people, moves))
        writer.flush()
        position = 0
        for table in (result.flow_table(), result.population_table().dropna(subset="population")):
            with database.viewing(table.assign(position=position + np.arange(len(table)))) as view:
                fields = ", ".join(f'"{name}" := "{name}"' for name in table)
                database.execute(
                    f"INSERT INTO run_results SELECT ?, position, to_json(struct_pack({fields})) FROM {view}",
                    [record.run],
                )
            position += len(table)
