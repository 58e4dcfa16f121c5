"""The page draws the charts of `report/charts.py` with the family diagram's shapes.

It does not use Matplotlib's figures, because five of them take over a second to draw. Each chart
shows the run as it stands, and with it the pinned run if there is one.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby
from math import ceil, isnan, log10
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from famsim_abm.core.codes import Sex
from famsim_abm.diagram.shapes import INK, Box, Line, Picture, Point, Shape, Text
from famsim_abm.measures.catalogue import KINDS, SITUATIONS
from famsim_abm.measures.kinship import KinCounts
from famsim_abm.measures.kinship.counts import AGE_STEP, LAST_AGE
from famsim_abm.measures.yearly import ages_table, ratio, sizes_table
from famsim_abm.report.charts import (
    AGE_BAND,
    Chart,
    ChartedRun,
    Marks,
    charts_of,
    kin_shares_table,
    kin_table,
)
from famsim_abm.report.style import GREY, PALE
from famsim_abm.web.model import Snapshot

WIDE, NARROW = (444, 206), (288, 256)  # pixels, as are the margins
_TOP, _RIGHT, _BOTTOM, _LEFT = 30, 14, 22, 34  # the unit and the key stand in the top margin
_AROUND_BARS, _ROOMY_ROW, _GAP_BETWEEN_BARS, _ROOM_FOR_A_FIGURE = 76, 36, 6, 24
_GRID, _MUTED = "#E5E7EB", "#4B5563"
_FONT = 12
_LETTER = 6.3  # about the mean width of one
_LONGEST_LABEL = 19
_MOST_ENTRIES_BESIDE = 11
_AGES = (0, LAST_AGE + AGE_STEP)
_BAR_WIDTHS_IN_A_KEY = {"bar": 10, "thin bar": 4}

_Span = tuple[float, float]


class _Entry(NamedTuple):
    """An entry of a key names one mark."""

    label: str
    colour: str
    mark: Literal["bar", "thin bar", "line", "dashes"]

    @property
    def width(self) -> float:
        return (26 if self.mark in _BAR_WIDTHS_IN_A_KEY else 36) + _LETTER * len(self.label)


class _Shown(NamedTuple):
    """A chart shows these values of one run, under this label."""

    values: pd.DataFrame
    label: str
    last_year: int  # that the run is to reach


def charted(now: Snapshot) -> ChartedRun:
    """Return a snapshot as the charts read it, with shortcuts that keep a step quick."""
    shown, this_year = now.shown_tallies, now.tallies.between(now.year, now.year)
    kin = cache(KinCounts(now.kin.both_lines).tables)
    shortcuts = {
        "sizes": lambda: sizes_table(this_year),
        "ages": lambda: ages_table(this_year),
        "household_types": lambda: _types_table(now.households),
        "kin_by_age": lambda: kin()["kin_by_age"],
        "kin_shares": lambda: kin()["kin_shares"],
        "living_arrangements": lambda: kin()["living_arrangements"],
    }
    years = shown.first_year, now.year, now.kin.years
    return ChartedRun(_LiveTables(now), shown, now.start.plan, *years, shortcuts=shortcuts)


def pictures(now: ChartedRun, pinned: ChartedRun | None) -> dict[str, Picture]:
    """Return a picture of each chart that the run has on the page, by the chart's name."""
    pinned = pinned and pinned.with_tails_of(now)
    return {chart.name: _picture(chart, now, pinned) for chart in charts_of(now, "page")}


def kin_tables(run: ChartedRun) -> dict[str, pd.DataFrame]:
    """Return every kind of kin and every kin share by age as text, under each table's heading."""
    return {
        KINDS.unit.capitalize(): kin_table(run, "living", 1),
        SITUATIONS.unit: kin_shares_table(run, 0),
    }


class _LiveTables(Mapping[str, pd.DataFrame]):
    """A snapshot's tables are made only when a chart asks for one."""

    def __init__(self, now: Snapshot) -> None:
        self._results = cache(lambda: now.results(now.start.scenario))

    def __getitem__(self, name: str) -> pd.DataFrame:
        # The page reads this one at every step, and making all the others too would slow it.
        return self._results().yearly if name == "yearly" else self._results().tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results().tables)

    def __len__(self) -> int:
        return len(self._results().tables)


def _types_table(households: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the table `household_types` for these classified households."""
    rows = [
        (scheme, name, count, ratio(100 * count, len(households)))
        for scheme in ("hammel_laslett", "kolenda")
        for name, count in households[scheme].value_counts(sort=False).items()
    ]
    return pd.DataFrame(rows, columns=["scheme", "type", "households", "pct"])


def _picture(chart: Chart, now: ChartedRun, pinned: ChartedRun | None) -> Picture:
    present, earlier = _Shown(now.values(chart), str(now.year), now.plan.last_year), None
    if pinned and chart.when(pinned):
        values = _lined_up(chart, pinned.values(chart), present.values)
        if not np.isnan(values.to_numpy()).all():
            earlier = _Shown(values, f"Pinned, {pinned.year}", pinned.year)
    plot = _DRAWINGS[chart.marks](chart, present, earlier)
    return Picture(plot.width, plot.height, chart.title, plot.shapes)


def _lined_up(chart: Chart, pinned: pd.DataFrame, now: pd.DataFrame) -> pd.DataFrame:
    """Return the pinned values for the present bars or series, since the groups may differ."""
    if chart.marks in (Marks.BARS, Marks.COLUMNS):
        return pinned.reindex(now.index)
    return pinned if pinned.columns.equals(now.columns) else pinned.reindex(columns=now.columns)


def _round_ticks(low: float, high: float, most: int = 5) -> list[float]:
    """Return round numbers that reach from `low` or below to `high` or above."""
    return list(map(float, MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)))


def _short(label: object) -> str:
    text = str(label)
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}\u2026"


class _Plot:
    """A plot is a pair of axes, whose methods take data values and add shapes in pixels."""

    def __init__(self, size: Point, x: _Span, y: _Span, caption: str = "") -> None:
        self.width, self.height = size
        self._x, self._y, self._caption = x, y, caption
        self.left: float = _LEFT
        self.right = self.width - _RIGHT
        self.top, self.bottom = _TOP, self.height - _BOTTOM - 18 * bool(caption)
        self.shapes: list[Shape] = []

    def at(self, x: float, y: float) -> Point:
        (x0, x1), (y0, y1) = self._x, self._y
        return (
            self.left + (x - x0) / (x1 - x0) * (self.right - self.left),
            self.bottom - (y - y0) / (y1 - y0) * (self.bottom - self.top),
        )

    def x_axis(self, labels: dict[float, str]) -> None:
        """Draw the lower axis with these labels, and the caption under it."""
        self.shapes.append(Line(((self.left, self.bottom), (self.right, self.bottom)), _MUTED, 1))
        for value, label in labels.items():
            x, _ = self.at(value, 0)
            self.shapes.append(Line(((x, self.bottom), (x, self.bottom + 4)), _MUTED, 1))
            self.shapes.append(Text(x, self.bottom + 17, label, _FONT, _MUTED))
        if self._caption:
            middle = (self.left + self.right) / 2
            self.shapes.append(Text(middle, self.height - 5, self._caption, _FONT, _MUTED))

    def y_axis(self, ticks: Sequence[float], unit: str) -> None:
        """Draw the grid and its labels. Call it before any marks, since it may widen the margin."""
        decimals = max(ceil(round(-log10(ticks[1] - ticks[0]), 6)), 0)
        labels = [f"{tick:,.{decimals}f}" for tick in ticks]
        self.left = max(self.left, 8 + _LETTER * max(map(len, labels)))
        self.shapes.append(Text(4, 14, unit, _FONT, _MUTED, "start"))
        for tick, label in zip(ticks, labels, strict=True):
            _, y = self.at(0, tick)
            self.shapes.append(Line(((self.left, y), (self.right, y)), _GRID, 1))
            self.shapes.append(Text(self.left / 2, y + 4, label, _FONT, _MUTED))

    def line(
        self, xs: Iterable[float], ys: Iterable[float], colour: str, width: float, dashed: bool
    ) -> None:
        """Draw a line, with a gap wherever a value is missing."""
        for is_gap, stretch in groupby(zip(xs, ys, strict=True), lambda point: isnan(point[1])):
            if not is_gap:
                self.shapes.append(Line(tuple(self.at(*p) for p in stretch), colour, width, dashed))

    def dot(self, x: float, y: float, colour: str) -> None:
        across, down = self.at(x, y)
        self.shapes.append(Box(across - 4, down - 4, 8, 8, colour, radius=4))

    def bar(self, x: _Span, y: _Span, colour: str) -> None:
        (x0, y0), (x1, y1) = self.at(x[0], y[0]), self.at(x[1], y[1])
        self.shapes.append(Box(min(x0, x1), min(y0, y1), abs(x1 - x0), abs(y1 - y0), colour))

    def write(self, pixels_across: float, y: float, text: str) -> None:
        self.shapes.append(Text(pixels_across, self.at(0, y)[1] + 4, text, _FONT, INK, "start"))

    def key(self, entries: Sequence[_Entry], row: int = 0) -> None:
        """Draw a row of a key at the top right."""
        for number, entry in enumerate(entries):
            self._entry(entry, self.width - sum(e.width for e in entries[number:]), 10 + 16 * row)

    def key_beside(self, entries: Sequence[_Entry]) -> None:
        """Draw a key down the right side. Call it before the axes, from which it takes room."""
        self.right = self.width - max(entry.width for entry in entries) + 4
        step = min((self.height - self.top) / len(entries), 18)
        for number, entry in enumerate(entries):
            self._entry(entry, self.right + 2, self.top + 4 + number * step)

    def _entry(self, entry: _Entry, x: float, y: float) -> None:
        if width := _BAR_WIDTHS_IN_A_KEY.get(entry.mark):
            self.shapes.append(Box(x + 16 - width, y - 5, width, 10, entry.colour))
        else:
            x += 10
            self.shapes.append(
                Line(((x - 2, y), (x + 16, y)), entry.colour, 1.8, entry.mark != "line")
            )
        self.shapes.append(Text(x + 20, y + 4, entry.label, _FONT, INK, "start"))


def _value_ticks(chart: Chart, now: _Shown, pinned: _Shown | None) -> list[float]:
    return _round_ticks(*chart.limits(*(run.values for run in (now, pinned) if run)))


def _series(chart: Chart, values: pd.DataFrame, mark: Literal["bar", "line"]) -> list[_Entry]:
    colours = chart.colours_for(values.shape[1])
    return [_Entry(_short(name), c, mark) for name, c in zip(values, colours, strict=True)]


def _name_the_lines(plot: _Plot, unit: str, series: list[_Entry], pinned: list[_Entry]) -> None:
    """Draw the key above the plot if it fits, or else beside it if that fits."""
    if _LETTER * len(unit) + sum(entry.width for entry in series + pinned) <= plot.width:
        plot.key(series + pinned)
        return
    plot.key(pinned)
    if len(series) <= _MOST_ENTRIES_BESIDE:
        plot.key_beside(series)


def _draw_series(
    plot: _Plot, run: _Shown, series: list[_Entry], shift: float, dashed: bool
) -> None:
    width = 1.5 if dashed or len(series) > 4 else 2.5
    xs = (run.values.index.to_numpy() + shift).tolist()
    for entry, ys in zip(series, run.values.to_numpy().T.tolist(), strict=True):
        plot.line(xs, ys, entry.colour, width, dashed)


def _lines(chart: Chart, now: _Shown, pinned: _Shown | None) -> _Plot:
    runs, ticks = [run for run in (pinned, now) if run], _value_ticks(chart, now, pinned)
    first, last = min(run.values.index[0] for run in runs), max(run.last_year for run in runs)
    plot = _Plot(WIDE, (first, last), (ticks[0], ticks[-1]))
    series = _series(chart, now.values, "line")
    dashes = [_Entry("Pinned", GREY if series[1:] else series[0].colour, "dashes")] * bool(pinned)
    if series[1:] or pinned:
        named = series if series[1:] else [series[0]._replace(label="This run")]
        _name_the_lines(plot, chart.unit, named, dashes)
    plot.y_axis(ticks, chart.unit)
    years = _round_ticks(first, last, 8 if plot.right > 0.9 * plot.width else 5)
    plot.x_axis({year: f"{year:g}" for year in years if first <= year <= last and not year % 1})
    for run in runs:
        _draw_series(plot, run, series, 0, dashed=run is pinned)
    for entry, values in zip(series, now.values.to_numpy().T, strict=True):
        for latest in np.flatnonzero(~np.isnan(values))[-1:]:
            plot.dot(now.values.index[latest], values[latest], entry.colour)
    return plot


def _age_labels() -> dict[float, str]:
    return {age: str(age) for age in range(*_AGES, 20)}


def _curves(chart: Chart, now: _Shown, pinned: _Shown | None) -> _Plot:
    ticks, series = _value_ticks(chart, now, pinned), _series(chart, now.values, "line")
    caption = chart.x_label or "Age"
    if np.isnan(now.values.to_numpy()).any():
        caption += " (gaps: few persons, or founders' unknown kin)"
    plot = _Plot(WIDE, _AGES, (ticks[0], ticks[-1]), caption + "; pinned is dashed" * bool(pinned))
    _name_the_lines(plot, chart.unit, series, [])
    plot.y_axis(ticks, chart.unit)
    plot.x_axis(_age_labels())
    for run in filter(None, (pinned, now)):
        _draw_series(plot, run, series, AGE_STEP / 2, dashed=run is pinned)
    return plot


def _stacks(chart: Chart, now: _Shown, pinned: _Shown | None) -> _Plot:
    plot = _Plot(WIDE, _AGES, (0, 100), chart.x_label or "Age")
    series = _series(chart, now.values.rename(columns=_without_with), "bar")
    plot.key_beside(series[::-1])
    plot.y_axis(range(0, 101, 25), chart.unit)
    # Each run's bar stands between these two points of its age group.
    runs = [(pinned, (0.3, 1.6)), (now, (1.9, 4.5))] if pinned else [(now, (0.2, AGE_STEP - 0.2))]
    for run, (left, right) in runs:
        for age, shares in zip(run.values.index, run.values.to_numpy().tolist(), strict=True):
            reached = 0.0
            for entry, share in zip(series, shares, strict=True):
                if share > 0:
                    plot.bar((age + left, age + right), (reached, reached + share), entry.colour)
                    reached += share
    plot.x_axis(_age_labels())
    if pinned:
        plot.key([_Entry(pinned.label, GREY, "thin bar"), _Entry(now.label, GREY, "bar")])
    return plot


def _without_with(label: str) -> str:
    """Return "Spouse only" for "With a spouse only", since a key beside the plot must be narrow."""
    rest = label.removeprefix("With ").removeprefix("a ")
    return label if rest == label else rest.capitalize()


def _columns(chart: Chart, now: _Shown, pinned: _Shown | None) -> _Plot:
    runs = [(pinned, PALE)] if pinned else []
    runs.append((now, chart.colours_for(1)[0]))
    ticks, labels = _value_ticks(chart, now, pinned), list(map(str, now.values.index))
    plot = _Plot(NARROW, (-0.6, len(labels) - 0.4), (ticks[0], ticks[-1]), chart.x_label)
    plot.y_axis(ticks, chart.unit)
    width = 0.84 / len(runs)
    for number, (run, colour) in enumerate(runs):
        for place, height in enumerate(np.nan_to_num(run.values.to_numpy()[:, 0]).tolist()):
            left = place - 0.42 + number * width
            plot.bar((left, left + width), (0, height), colour)
    step = ceil(len(labels) / 8)
    plot.x_axis({place: labels[place] for place in range(step - 1, len(labels), step)})
    plot.key([_Entry(run.label, colour, "bar") for run, colour in runs])
    return plot


def _bars(chart: Chart, now: _Shown, pinned: _Shown | None) -> _Plot:
    runs, labels = [run for run in (pinned, now) if run], list(map(_short, now.values.index))
    colours = chart.colours_for(len(labels))
    low, high = chart.limits(*(run.values for run in runs))
    crowded = _AROUND_BARS + len(labels) * (_GAP_BETWEEN_BARS + _FONT * len(runs))
    roomy = min(_AROUND_BARS + len(labels) * _ROOMY_ROW, NARROW[1])
    size = NARROW[0], max(crowded, roomy)
    left = 14 + _LETTER * max(map(len, labels))
    longest_bar = NARROW[0] - _RIGHT - left - _ROOM_FOR_A_FIGURE
    widest = high + (high - low) * _ROOM_FOR_A_FIGURE / longest_bar
    plot = _Plot(size, (low, widest), (len(labels), 0), chart.unit)
    plot.left, height = left, 0.8 / len(runs)
    for row, label in enumerate(labels):
        plot.write(4, row + 0.46, label)
    for number, run in enumerate(runs):
        for row, value in enumerate(run.values.to_numpy()[:, 0].tolist()):
            top, length = row + 0.06 + number * height, 0 if isnan(value) else value
            plot.bar((0, length), (top, top + height), PALE if run is pinned else colours[row])
            text = "none" if isnan(value) else f"{value:,.{chart.decimals}f}"
            plot.write(plot.at(max(length, 0), 0)[0] + 4, top + height / 2, text)
    plot.x_axis({x: f"{x:g}" for x in _round_ticks(low, widest) if low <= x <= widest})
    key = [_Entry(pinned.label, PALE, "bar")] if pinned else []
    plot.key(key + [_Entry(now.label, colours[0], "bar")] * (len(set(colours)) == 1))
    return plot


def _pyramid(chart: Chart, now: _Shown, pinned: _Shown | None) -> _Plot:
    bands = now.values.index.to_numpy()
    shares, earlier = (
        run.values.to_numpy().reshape(len(bands), len(Sex), -1) for run in (now, pinned or now)
    )
    ends, outline, top = shares.cumsum(axis=2), earlier.sum(axis=2), bands[-1] + AGE_BAND
    series = _series(chart, now.values.iloc[:, : shares.shape[2]], "bar")
    widest = 1.05 * max(ends.max(), outline.max(), 1)
    plot = _Plot(NARROW, (-widest, widest), (0, top), chart.unit)
    plot.top += 6  # for the key's second row
    plot.y_axis(range(0, top, 20), "Age")
    for cell in zip(*np.nonzero(shares), strict=True):
        age, direction = bands[cell[0]], (-1, 1)[cell[1]]
        across = direction * (ends[cell] - shares[cell]), direction * ends[cell]
        plot.bar(across, (age + 0.2, age + AGE_BAND - 0.2), series[cell[2]].colour)
    plot.line((0, 0), (0, top), "white", 1, dashed=False)
    plot.x_axis({x: f"{abs(x):g}" for x in _round_ticks(-widest, widest, 8) if abs(x) <= widest})

    key = [entry for number, entry in enumerate(series) if shares[..., number].any()]
    if pinned:
        ages = np.column_stack([bands, bands + AGE_BAND]).ravel()
        around = np.repeat([*-outline[:, Sex.MALE], *outline[::-1, Sex.FEMALE]], 2)
        plot.line(around, [*ages, *ages[::-1]], INK, 1, dashed=False)
        key.append(_Entry(pinned.label, INK, "line"))
    plot.key(key[:2])
    plot.key(key[2:], row=1)
    return plot


_DRAWINGS: dict[Marks, Callable[[Chart, _Shown, _Shown | None], _Plot]] = {
    Marks.LINES: _lines,
    Marks.CURVES: _curves,
    Marks.STACKS: _stacks,
    Marks.COLUMNS: _columns,
    Marks.BARS: _bars,
    Marks.PYRAMID: _pyramid,
}
