"""Matplotlib draws the charts of `charts.py` as the figures of a run's report.

The report has room to show more than one moment: sizes and ages in the first and the last year, kin
in several years, and living arrangements for each sex.
"""

from collections.abc import Callable, Sequence
from math import ceil
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from famsim_abm.core.codes import Sex
from famsim_abm.measures.kinship.counts import AGE_STEP, LAST_AGE
from famsim_abm.rates.regime import Regime
from famsim_abm.report.charts import AGE_BAND, Chart, ChartedRun, Marks
from famsim_abm.report.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PALE,
    WIDE,
    draw_bars,
    legend_beside,
    new_figure,
    plain,
    plot_years,
)
from famsim_abm.report.summary import spread_out

_AGES = (0, LAST_AGE + AGE_STEP)
_MOST_CURVES = 6  # in one panel, a year each
_MOST_SERIES_IN_AN_INNER_KEY = 2
_FRAME_HEIGHT, _SMALL_PANEL_HEIGHT = 0.6, 2.3  # inches
_LETTERS_ACROSS = 110  # that fit in the titles of a row of small panels


class _Panel(NamedTuple):
    """A panel is one pair of axes, which shows a chart or a part of one."""

    chart: Chart
    title: str
    values: pd.DataFrame


class _Drawing(NamedTuple):
    """A drawing says how one kind of marks is split into panels, and how each is drawn."""

    panels: Callable[[Chart, ChartedRun], list[_Panel]]
    draw: Callable[[Axes, _Panel], None]
    height: float  # of a figure of one or two panels, in inches
    shares_values: bool = False  # whether the panels of one chart have the same axes


def draw_figure(charts: Sequence[Chart], run: ChartedRun) -> Figure:
    """Return one figure with the panels of these charts, in rows across the page."""
    panels = [panel for chart in charts for panel in _DRAWINGS[chart.marks].panels(chart, run)]
    drawing = _DRAWINGS[charts[0].marks]
    columns = _columns_for(len(panels))
    rows = ceil(len(panels) / columns)
    are_small = columns >= 3
    size = WIDE[0], _FRAME_HEIGHT + rows * _SMALL_PANEL_HEIGHT if are_small else drawing.height
    is_shared = drawing.shares_values and len(charts) == 1
    figure, all_axes = new_figure(rows, columns, size, sharex=is_shared, sharey=is_shared)
    for spare in all_axes[len(panels) :]:
        spare.remove()
    for axes, panel in zip(all_axes, panels, strict=False):
        _DRAWINGS[panel.chart.marks].draw(axes, panel)
        title = fill(panel.title, _LETTERS_ACROSS // columns) if are_small else panel.title
        axes.set_title(plain(title), fontsize=10 if are_small else 12)
    if are_small and len({chart.unit for chart in charts}) == 1:
        _label_the_edges_only(all_axes[: len(panels)], columns)
    return figure


def _columns_for(panels: int) -> int:
    """Return how many panels stand in a row: three, unless five would fill two rows or more."""
    fills_rows_of_five = panels > 5 and panels % 5 == 0
    return 5 if fills_rows_of_five else min(panels, 3)


def _label_the_edges_only(all_axes: Sequence[Axes], columns: int) -> None:
    for place, axes in enumerate(all_axes):
        if place % columns:
            axes.set_ylabel("")
        if place < len(all_axes) - columns:
            axes.set_xlabel("")


def _whole(chart: Chart, run: ChartedRun) -> list[_Panel]:
    return [_Panel(chart, chart.title, run.values(chart))]


def _first_and_last(chart: Chart, run: ChartedRun) -> dict[int, pd.DataFrame]:
    return {year: run.at(year).values(chart) for year in sorted({run.first_year, run.year})}


def _years_side_by_side(chart: Chart, run: ChartedRun) -> list[_Panel]:
    by_year = {str(year): v.iloc[:, 0] for year, v in _first_and_last(chart, run).items()}
    return [_Panel(chart, chart.title, pd.DataFrame(by_year))]


def _panel_for_each_year(chart: Chart, run: ChartedRun) -> list[_Panel]:
    by_year = _first_and_last(chart, run)
    return [_Panel(chart, f"{chart.title}, {year}", values) for year, values in by_year.items()]


def _panel_for_each_series(chart: Chart, run: ChartedRun) -> list[_Panel]:
    """Return a panel for each series, which has a curve for each of several years."""
    years = spread_out(run.kin_years or [run.year], _MOST_CURVES)
    by_year = {str(year): run.at(year).values(chart) for year in years}
    return [
        _Panel(chart, str(name), pd.DataFrame({year: v[name] for year, v in by_year.items()}))
        for name in by_year[str(years[-1])]
    ]


def _panel_for_each_sex(chart: Chart, run: ChartedRun) -> list[_Panel]:
    year = max(run.kin_years, default=run.year)
    return [
        _Panel(chart, f"{s.capitalize()}s", run.at(year, s).values(chart)) for s in Sex.labels()
    ]


def _set_axis_of_values(axes: Axes, panel: _Panel) -> None:
    low, high = panel.chart.limits(panel.values)
    margin = 0.05 * (high - low)
    bottom = low - margin if low else 0
    axes.set(ylabel=plain(panel.chart.unit), ylim=(bottom, high + margin))


def _lines(axes: Axes, panel: _Panel) -> None:
    chart, _, values = panel
    has_every_year = (np.diff(values.index) == 1).all()
    marker: dict[str, Any] = {} if has_every_year else {"marker": "o", "markersize": 4}
    for label, colour in zip(values, chart.colours_for(values.shape[1]), strict=True):
        plot_years(
            axes, values.index, values[label], color=colour, label=plain(str(label)), **marker
        )
    _set_axis_of_values(axes, panel)
    if values.isna().any(axis=None):  # the years without a value belong on the axis too
        axes.update_datalim([(year, 0) for year in values.index[[0, -1]]], updatey=False)
        axes.autoscale(axis="x")
    if not has_every_year:
        axes.locator_params(axis="x", nbins=4)
    if axes.get_ylim()[1] >= 1000:
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    if values.shape[1] > _MOST_SERIES_IN_AN_INNER_KEY:
        legend_beside(axes)
    elif values.shape[1] > 1:
        axes.legend(frameon=False)


def _curves(axes: Axes, panel: _Panel) -> None:
    values = panel.values
    # The last year is the darkest.
    colours = colormaps["viridis"](np.linspace(0.05, 0.9, values.shape[1]))[::-1]
    for year, colour in zip(values, colours, strict=True):
        axes.plot(values.index + AGE_STEP / 2, values[year], ".-", ms=3, color=colour, label=year)
    _set_axis_of_values(axes, panel)
    axes.set(xlabel=panel.chart.x_label or "Age", xlim=_AGES)
    if not axes.figure.legends:
        years = axes.get_legend_handles_labels()
        axes.figure.legend(*years, loc="outside upper center", ncols=values.shape[1], frameon=False)


def _stacks(axes: Axes, panel: _Panel) -> None:
    chart, _, values = panel
    edges = values.index + 0.03 * AGE_STEP, values.index + 0.97 * AGE_STEP
    reached = np.zeros(len(values))
    for label, colour in zip(values, chart.colours_for(values.shape[1]), strict=True):
        share = values[label].fillna(0).to_numpy()
        draw_bars(axes, *edges, reached, reached + share, facecolor=colour, label=plain(str(label)))
        reached += share
    axes.set(xlabel=chart.x_label or "Age", ylabel=plain(chart.unit), xlim=_AGES, ylim=(0, 100))
    axes.label_outer()
    if not axes.figure.legends:
        top_down = (each[::-1] for each in axes.get_legend_handles_labels())
        axes.figure.legend(*top_down, loc="outside right center", frameon=False, fontsize=9)


def _columns(axes: Axes, panel: _Panel) -> None:
    chart, _, values = panel
    values = values.iloc[: 1 + max(np.flatnonzero(values.any(axis=1)), default=0)]
    places, years = np.arange(len(values)), values.shape[1]
    width, colours = 0.8 / years, (PALE, *chart.colours_for(1))[-years:]
    for number, (year, colour) in enumerate(zip(values, colours, strict=True)):
        offset = (number - (years - 1) / 2) * width
        axes.bar(places + offset, values[year], width, label=year, color=colour)
    axes.set_xticks(places, [plain(str(label)) for label in values.index])
    axes.set(xlabel=plain(chart.x_label), ylabel=plain(chart.unit))
    axes.legend(frameon=False)


def _bars(axes: Axes, panel: _Panel) -> None:
    chart, lengths = panel.chart, panel.values.iloc[:, 0].fillna(0)
    labels = [plain(str(label)) for label in lengths.index]
    bars = axes.barh(labels, lengths, color=chart.colours_for(len(labels)))
    axes.bar_label(bars, fmt=f"%.{chart.decimals}f", padding=3, fontsize=8)
    axes.invert_yaxis()
    axes.set(xlabel=plain(chart.unit), xlim=1.15 * np.array(chart.limits(lengths)))
    axes.grid(visible=False)


def _pyramid(axes: Axes, panel: _Panel) -> None:
    chart, _, values = panel
    bands, shares = values.index.to_numpy(), values.to_numpy().reshape(len(values), len(Sex), -1)
    ends, edges = shares.cumsum(axis=2), (bands + 0.2, bands + AGE_BAND - 0.2)
    for series, colour in enumerate(chart.colours_for(shares.shape[2])):
        label = values.columns[series] if shares[..., series].any() else None
        for sex, direction in zip(Sex, (-1, 1), strict=True):
            outer = direction * ends[:, sex, series]
            inner = outer - direction * shares[:, sex, series]
            draw_bars(axes, inner, outer, *edges, facecolor=colour, label=label if sex else None)
    axes.axvline(0, color="white", linewidth=1.2)
    widest = max(1.08 * ends.max(), axes.get_xlim()[1])  # the other year's may be wider
    axes.set(
        xlim=(-widest, widest), ylim=(0, bands[-1] + AGE_BAND), xlabel=chart.unit, ylabel="Age"
    )
    axes.set_yticks(bands[::2])
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):g}"))
    axes.grid(visible=False)
    if shares.any():
        is_aged = ends[-3:, Sex.FEMALE].max() > ends[:3, Sex.FEMALE].max()
        axes.legend(frameon=False, fontsize=8, loc="lower right" if is_aged else "upper right")


_DRAWINGS = {
    Marks.LINES: _Drawing(_whole, _lines, WIDE[1]),
    Marks.CURVES: _Drawing(_panel_for_each_series, _curves, WIDE[1]),
    Marks.STACKS: _Drawing(_panel_for_each_sex, _stacks, 3.9, shares_values=True),
    Marks.COLUMNS: _Drawing(_years_side_by_side, _columns, WIDE[1]),
    Marks.BARS: _Drawing(_whole, _bars, 3.9),
    Marks.PYRAMID: _Drawing(_panel_for_each_year, _pyramid, 4.4, shares_values=True),
}


def recovered_schedules(
    life_table: pd.DataFrame, fertility: pd.DataFrame, asked: Regime | None, per_wife: bool = True
) -> Figure:
    """Return the run's survival and fertility by age as dots, and what was asked as lines.

    It is no `Chart`, since it draws the scenario's rates as well as the run's tables.
    """
    figure, (survival, births) = new_figure(1, 2, WIDE)
    for sex, colour in zip(Sex, (BLUE, ORANGE), strict=True):
        rows = life_table[(life_table["sex"] == sex.label) & (life_table["age"] >= 0)]
        survival.plot(
            rows["age"], rows["person_years"], ".", ms=3.5, color=colour, label=sex.label.title()
        )
        if asked:
            survival.plot(asked.mortality.life_tables[sex].person_years, color=colour, linewidth=1)
    survival.set(title="Survival, L(age)", xlabel="Age", xlim=(0, 100), ylim=(0, 1.02))
    survival.legend(frameon=False, loc="lower left")

    rows = fertility[fertility["age"].between(10, 54)]
    if per_wife:
        births.plot(rows["age"], rows["marital_rate"], ".", color=GREEN, label="Per wife")
    births.plot(rows["age"], rows["rate"], ".", color=GREY, label="Per woman")
    if asked and per_wife:
        label = "Asked, if married throughout" + ", before stopping" * asked.fertility.has_stopping
        rates = asked.fertility.marital_rates[10:55]
        births.plot(range(10, 55), rates, color=GREEN, linewidth=1, label=label)
    births.set(
        title="Births per year", xlabel="Age on 1 January", ylim=(0, 1.35 * births.get_ylim()[1])
    )
    births.legend(frameon=False, fontsize=8)
    return figure
