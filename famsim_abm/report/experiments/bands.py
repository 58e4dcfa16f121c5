"""These figures show estimates with their 95% intervals."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from famsim_abm.experiments.quantities import ALL
from famsim_abm.report.experiments.text import is_headline, measure_title
from famsim_abm.report.style import (
    BLUE,
    GREY,
    WIDE,
    colours_for,
    legend_beside,
    new_figure,
    plain,
    plot_years,
)


def panels(
    count: int, columns: int = 3, height: float = 2.7, **subplots: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure with this many axes, in rows across the page."""
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    size = (6.5 if count == 1 else 9.5, height * rows + 0.9 * (rows == 1))
    figure, all_axes = new_figure(rows, columns, size, **subplots)
    figure.set_layout_engine("constrained", hspace=0.07)
    for spare in all_axes[count:]:
        spare.remove()
    return figure, all_axes[:count]


def rows_of(yearly: pd.DataFrame, measure: str, group: str = ALL) -> pd.DataFrame:
    return yearly[(yearly["measure"] == measure) & (yearly["group"] == group)]


def draw_band(axes: Axes, rows: pd.DataFrame, colour: Any = BLUE, label: str | None = None) -> None:
    """Draw a mean or a difference by year, with its interval."""
    is_difference = "difference" in rows
    if is_difference:
        axes.axhline(0, color=GREY, linewidth=0.8)
    values = rows["difference" if is_difference else "mean"]
    plot_years(axes, rows["year"], values, color=colour, label=label)
    axes.fill_between(rows["year"], rows["lower"], rows["upper"], color=colour, alpha=0.25, lw=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=5, steps=[1, 2, 5, 10]))


def headline_measures(yearly: pd.DataFrame) -> list[str]:
    """Return the yearly measures to draw: those of household size, and then of the population."""
    names = [name for name in yearly["measure"].unique() if is_headline(name) and name != "persons"]
    if "marriages" not in set(yearly["measure"]):
        return [*names, "persons", "households", "mean_critical_size"]
    column = "difference" if "difference" in yearly else "mean"
    happen = [
        name
        for name in ("divorces", "immigrants", "emigrants")
        if rows_of(yearly, name)[column].fillna(0).any()
    ]
    return [*names, "persons", "households", "marriages", *happen]


def measures_over_time(yearly: pd.DataFrame) -> Figure:
    measures = headline_measures(yearly)
    figure, all_axes = panels(len(measures))
    for axes, measure in zip(all_axes, measures, strict=True):
        draw_band(axes, rows_of(yearly, measure))
        axes.set_title(measure_title(measure), fontsize=10)
    if "difference" in yearly:
        figure.suptitle("Differences, B less A")
    return figure


def several_bands(by_label: dict[str, pd.DataFrame], title: str) -> Figure:
    figure, (axes,) = new_figure(size=(9.5, 4.4))
    for (label, rows), colour in zip(by_label.items(), colours_for(len(by_label)), strict=True):
        draw_band(axes, rows, colour, plain(label))
    axes.set_title(title)
    legend_beside(axes)
    return figure


def final_distributions(final: pd.DataFrame) -> Figure:
    """Return a figure of household sizes, with the Hammel-Laslett types if they were counted."""
    column = "difference" if "difference" in final else "mean"
    label = "Percentage points, B less A" if "difference" in final else "% of households"
    whole = final[final["group"] == ALL]
    sizes = whole[whole["table"] == "sizes"]
    types = whole[whole["category"].str.startswith("hammel_laslett: ")]
    figure, all_axes = new_figure(1, 1 + bool(len(types)), WIDE)
    errors = {"color": BLUE, "error_kw": {"elinewidth": 1.1, "ecolor": "#111827"}}

    places = np.arange(1, len(sizes) + 1)
    all_axes[0].bar(places, sizes[column].fillna(0), yerr=_reach(sizes), **errors)  # type: ignore[arg-type]
    all_axes[0].set_xticks(places[1::2], [*map(str, places[1:-1:2]), f"{places[-1]}+"])
    all_axes[0].set(title="Household size", xlabel="Persons in the household", ylabel=label)
    if len(types):
        names = types["category"].str.removeprefix("hammel_laslett: ")
        all_axes[1].barh(names, types[column].fillna(0), xerr=_reach(types), **errors)  # type: ignore[arg-type]
        all_axes[1].invert_yaxis()
        all_axes[1].set(title="Household type (Hammel-Laslett)", xlabel=label)
        all_axes[1].grid(visible=False)
    return figure


def kin_by_age(final: pd.DataFrame, kinds: Sequence[str]) -> Figure:
    """Return a panel for each kind of kin, from the rows of `kin_by_age` for both sexes."""
    column = "difference" if "difference" in final else "mean"
    figure, all_axes = panels(len(kinds), sharex=True)
    for axes, kind in zip(all_axes, kinds, strict=True):
        rows = final[final["category"].str.startswith(f"{kind}: ")]
        ages = rows["category"].str.extract(r": (\d+)")[0].astype(int) + 5
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.errorbar(ages, rows[column], _reach(rows), fmt="o-", color=BLUE, markersize=3)
        axes.set_title(kind.capitalize(), fontsize=10)
    figure.supxlabel("Age", fontsize=10)
    figure.supylabel("Living, per person" + ", B less A" * ("difference" in final), fontsize=10)
    return figure


def _reach(rows: pd.DataFrame) -> "pd.Series[float]":
    return ((rows["upper"] - rows["lower"]) / 2).fillna(0)
