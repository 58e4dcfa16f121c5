"""The charts of a scenario that has groups. A group has one colour in all of them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from famsim_abm.diagram.shapes import Picture
from famsim_abm.measures.yearly import ratio, size_measures
from famsim_abm.report.style import COLOURS, GREY
from famsim_abm.web.charts import NARROW, PALE, lines_over_time, pinned_label
from famsim_abm.web.model import Snapshot
from famsim_abm.web.plot import Plot, round_ticks

_LONGEST_NAME, _LETTERS_IN_A_KEY = 14, 36
# Each measure's title and unit, and its decimals.
_MEASURES = {
    "mean_size": ("Mean size by group", "Persons in a household", 2),
    "share": ("Persons by group", "% of persons", 1),
    "multi_couple": ("Several couples, by group", "% of the group's households", 1),
}


def pictures(now: Snapshot, pinned: Snapshot | None) -> list[Picture]:
    """A pinned run is shown for the groups that both have."""
    if not (groups := now.start.plan.groups):
        return []
    if pinned and not set(groups) & set(pinned.start.plan.groups):
        pinned = None
    tables, earlier = by_group(now), by_group(pinned) if pinned else {}
    ramp = colormaps["viridis"](np.linspace(0, 0.9, len(groups)))
    shades = COLOURS if len(groups) <= len(COLOURS) else list(map(to_hex, ramp))
    colours = dict(zip(groups, shades, strict=False))
    bars = [_bars(name, tables[name], earlier.get(name), colours, pinned) for name in _MEASURES]
    lines = []
    for name in ("mean_size", "share"):
        title, unit = f"{_MEASURES[name][0]} over time", _MEASURES[name][1]
        plot = lines_over_time(
            now,
            _with_years(tables[name], groups),
            _with_years(earlier[name], groups) if pinned else None,
            dict(enumerate(colours.values())),
            unit,
            from_zero=name == "share",
        )
        key = [(_short(group), colour, "line") for group, colour in colours.items()]
        if sum(len(label) + 6 for label, _, _ in key) > _LETTERS_IN_A_KEY:
            key, title = [], f"{title}, in the bars' colours"
        plot.key(key + [("Pinned", GREY, "dashes")] * bool(pinned))
        lines.append(plot.picture(title))
    return bars + lines


def by_group(run: Snapshot) -> dict[str, pd.DataFrame]:
    """Each measure by year and group. A person has a group; a household has its head's."""
    tallies = run.shown_tallies
    stock, persons = size_measures(tallies.households), tallies.persons.sum(axis=(2, 3, 4))
    values = {
        "mean_size": stock["mean_size"],
        "share": ratio(100 * persons, persons.sum(axis=1, keepdims=True)),
        "multi_couple": ratio(100 * tallies.multi_couple, stock["households"]),
    }
    groups = list(run.start.plan.groups)
    return {name: pd.DataFrame(value, tallies.years, groups) for name, value in values.items()}


def _with_years(table: pd.DataFrame, groups: tuple[str, ...]) -> pd.DataFrame:
    """Groups go by number here, since one may be named "year"."""
    numbered = table.reindex(columns=groups).set_axis(range(len(groups)), axis=1)
    return numbered.rename_axis("year").reset_index()


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}\u2026"


def _bars(
    name: str,
    table: pd.DataFrame,
    earlier: pd.DataFrame | None,
    colours: dict[str, str],
    pinned: Snapshot | None,
) -> Picture:
    title, unit, decimals = _MEASURES[name]
    runs: list[Any] = [t.iloc[-1].reindex([*colours]) for t in (earlier, table) if t is not None]
    widest = 1.3 * max(np.nan_to_num(runs).max(), 1)
    size = NARROW[0], 70 + len(colours) * (6 + 12 * len(runs)) + max(60 - 10 * len(colours), 0)
    labels = [*map(_short, colours)]
    left = 14 + 6.3 * max(map(len, labels))
    plot = Plot(size, (0, widest), (len(colours), 0), unit, left)
    height = 0.8 / len(runs)
    for row, (group, colour) in enumerate(colours.items()):
        plot.write(4, row + 0.46, labels[row])
        for number, values in enumerate(runs):
            top, value = row + 0.06 + number * height, values[group]
            length = float(np.nan_to_num(value))
            plot.bar((0, length), (top, top + height), colour if values is runs[-1] else PALE)
            text = "none" if np.isnan(value) else f"{value:.{decimals}f}"
            plot.write(plot.at(length, 0)[0] + 4, top + height / 2, text)
    plot.x_axis({x: f"{x:g}" for x in round_ticks(0, widest) if x <= widest})
    plot.key([(pinned_label(pinned), PALE, "bar")] if pinned else [])
    return plot.picture(title)
