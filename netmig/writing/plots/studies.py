"""Charts that judge a model: its flows against those observed, and its results across a sweep."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...arrays.pairs import Pairs
from ...arrays.types import Floats
from ...errors import InputError, MissingDataError
from ...messages import listing, suggestion
from ...operators.scores import common_part
from ...store.database import Database
from ...store.run_selection import RunSelection
from ...store.selecting import PeriodChoice, select
from ...store.selection import Selection
from ...studies.sweep_results import sweep_results
from .colours import DISTINCT, MUTED
from .over_time import MEASURE_NAMES
from .page import MOST_VECTOR_MARKS, Chart, Page, plain_ticks
from .reading import movers_of
from .wording import heading, label, periods_named, share, step_name, titled

_STATISTICS = ("run", "metric", "mean", "sd", "low", "median", "high")


@dataclass(frozen=True)
class Agreement:
    """Each pair of a run's places for which the data or the run has movers."""

    observed: Floats
    predicted: Floats
    period: str
    step: int

    @property
    def common_part(self) -> float:
        """The share of moves that the two have in common."""
        return common_part(self.observed, self.predicted)


def agreement(run: RunSelection, period: PeriodChoice = None) -> Agreement:
    """A run's first stored flows, or the chosen step's, beside those of ``period`` or of the run's own."""
    step, part = run.series()[0]
    own = step_name(run, int(step)) if run.record.kind == "forecast" else run.record.selection.get("period")
    subgroup = run.subgroup or run.record.selection.get("subgroup")
    seen = select(run.database, period=own if period is None else period, subgroup=subgroup)
    if period is None and seen.chosen_periods:
        seen = seen.at(seen.chosen_periods[-1])  # A run that pooled periods still predicts one.
    flows = seen.on(run.places).flows()
    observed, predicted = _by_pair(flows.movers), _by_pair(movers_of(part).pairs)
    both = pd.concat([observed[observed > 0], predicted], axis=1).fillna(0)
    real, modelled = both.drop(_by_pair(flows.unknown).index, errors="ignore").to_numpy(float).T
    if not real.any():
        raise MissingDataError("No moves were observed among the run's places. Choose another --period.")
    return Agreement(real, modelled, periods_named(flows.periods), int(step))


def _by_pair(pairs: Pairs) -> pd.Series:
    return pd.Series(pairs.value, pairs.keys())


def predicted(data: Selection, page: Page, *, period: PeriodChoice = None) -> Chart:
    """A run's flows against the observed flows of ``period``."""
    if not isinstance(data, RunSelection):
        raise InputError("Name the run whose flows to judge with --run; 'netmig runs' lists them.")
    pairs = agreement(data, period)
    subtitle = (
        f"Each dot is a pair of places. The two have {share(pairs.common_part)} of their moves in common"
    )
    notes = [
        f"{len(pairs.observed):,} pairs with observed or predicted movers. The axes are logarithmic above 1."
    ]
    if top := data.record.top_flows:
        notes.append(f"The run kept {top:,} flows of each origin; the others show as predictions of 0.")
    title = titled("Observed and predicted flows", data, pairs.step if pairs.step > 1 else None)
    chart = page.chart(title, subtitle, 4.8, notes)
    (axes,) = chart.panels()
    count, largest = len(pairs.observed), 1.6 * max(pairs.observed.max(), pairs.predicted.max())
    dot, alpha = np.clip(90 / count**0.4, 1.2, 5), np.clip(14 / count**0.45, 0.08, 0.8)
    many = count > MOST_VECTOR_MARKS
    axes.plot(
        pairs.observed, pairs.predicted, "o", ms=dot, alpha=alpha, mew=0, c=DISTINCT[0], rasterized=many
    )
    axes.plot([0, largest], [0, largest], "--", color=MUTED, lw=0.8, label="Prediction equals observation")
    least = min(pairs.observed.min(), pairs.predicted.min())
    for scale, axis in ((axes.set_xscale, axes.xaxis), (axes.set_yscale, axes.yaxis)):
        scale("symlog", linthresh=1, linscale=0.4)
        plain_ticks(axis)
    limits = (least / 1.6 if least > 1 else -0.2, largest)
    when = f" in {pairs.period}" if pairs.period else ""
    axes.set(
        xlim=limits, ylim=limits, xlabel=f"People observed to move{when}", ylabel="People predicted to move"
    )
    axes.grid()
    axes.legend(loc="upper left")
    return chart


def sweep(
    database: Database,
    page: Page,
    *,
    sweep: str | None = None,
    metric: tuple[str, ...] = (),
    x: str | None = None,
    level: float = 0.9,
) -> Chart:
    """A panel for each ``metric`` against the parameter ``x``, with a line for each setting of the others."""
    name = sweep or database.scalar("SELECT sweep FROM sweeps ORDER BY created_at DESC")
    if name is None:
        raise MissingDataError("The file has no sweep. Make one with 'netmig sweep'.")
    table = sweep_results(database, name, level=level)
    if table.empty:
        raise MissingDataError(f"The sweep {name!r} has no results. Repeat it.")
    varied = [str(column) for column in table if column not in _STATISTICS]
    x = x or max(varied, key=lambda column: table[column].nunique())
    known = list(table["metric"].unique())
    for given, choices in ((x, varied), *((one, known) for one in metric)):
        if given not in choices:
            hint = suggestion(given, choices) or f" It has {listing(choices, most=20)}."
            raise InputError(f"The sweep {name!r} has no {given!r}.{hint}")
    metric = metric or _telling(table)
    others = [column for column in varied if column != x]
    settings = (
        table[others].apply(
            lambda row: ", ".join(f"{k} {str(row[k]).removesuffix('.0')}" for k in others), axis=1
        )
        if others
        else ""
    )
    table = table.assign(setting=settings)
    banded = (
        f"Lines are means, and bands hold {share(level)} of the replicates"
        if table["low"].notna().any()
        else ""
    )
    columns = min(2, len(metric))
    rows, lines = -(-len(metric) // columns), table["setting"].nunique()
    chart = page.chart(
        f"Sweep “{name}” over {listing(varied)}", banded, max(1.1 + 2 * rows, 0.6 + 0.18 * lines)
    )
    panels = chart.panels(rows, columns)
    for axes, one in zip(panels, metric, strict=False):
        _sweep_panel(axes, table[table["metric"] == one], x)
        axes.set_title(MEASURE_NAMES.get(one, heading(one)))
    for axes in panels[len(metric) :]:
        axes.remove()
    if others:
        names = [label(setting, 40) for setting in table["setting"].unique()]
        panels[columns - 1].legend(panels[0].lines, names, loc="upper left", bbox_to_anchor=(1.02, 1))
    return chart


def _telling(table: pd.DataFrame) -> tuple[str, ...]:
    """The first four metrics, those that the sweep changes before those that it does not."""
    means = table.groupby("metric", sort=False)["mean"]
    changed = means.max() - means.min() > 1e-9 * means.max().abs()
    return tuple((changed[changed] if changed.any() else changed).index[:4])


def _sweep_panel(axes: Axes, rows: pd.DataFrame, x: str) -> None:
    numeric = pd.api.types.is_numeric_dtype(rows[x]) and not pd.api.types.is_bool_dtype(rows[x])
    codes, names = pd.factorize(rows[x].astype(str))
    rows = rows.assign(position=rows[x] if numeric else codes)
    for index, (_, line) in enumerate(rows.groupby("setting", sort=False)):
        line = line.sort_values("position")
        colour, marker = DISTINCT[index % len(DISTINCT)], "os^Dv"[index // len(DISTINCT) % 5]
        axes.plot(line["position"], line["mean"], marker=marker, ms=3.5, lw=1.5 * numeric, color=colour)
        if numeric:
            axes.fill_between(line["position"], line["low"], line["high"], color=colour, alpha=0.18, lw=0)
        else:
            axes.vlines(line["position"], line["low"], line["high"], colors=colour, lw=1)
    if numeric:
        plain_ticks(axes.xaxis)
    else:
        axes.set_xticks(range(len(names)), [label(name, 16) for name in names])
        axes.set_xlim(-0.5, len(names) - 0.5)
    plain_ticks(axes.yaxis)
    axes.set_xlabel(label(x))
    axes.grid(axis="y")
