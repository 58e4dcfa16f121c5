"""The figures of a closed run's kin, living arrangements and unions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from famsim_abm.measures.kinship.counts import AGE_STEP, LAST_AGE
from famsim_abm.report import style
from famsim_abm.report.figures import WIDE, plot_years
from famsim_abm.report.style import draw_bars, new_figure
from famsim_abm.report.summary import headline_title

FEWEST_PERSONS = 20  # for a point on a curve
_AGES = (0, LAST_AGE + AGE_STEP)
_ARRANGEMENT_COLOURS = {
    "with two parents": style.BLUE,
    "with one parent": style.SKY,
    "with a spouse and children": style.GREEN,
    "with a spouse and others": "#8FD3BD",
    "with a spouse only": style.YELLOW,
    "with children": style.ORANGE,
    "with other kin": style.PURPLE,
    "with non-kin": style.GREY,
    "alone": style.RED,
}


def curves_by_age(panels: Mapping[str, pd.DataFrame], column: str, unit: str) -> Figure:
    """A panel for each title's cells, with a curve for each year."""
    columns = 3 if len(panels) % 3 == 0 else 5
    rows = len(panels) // columns
    figure, all_axes = new_figure(rows, columns, (9.5, 0.6 + 2.3 * rows), sharex=True)
    for axes, (title, cells) in zip(all_axes, panels.items(), strict=True):
        by_year = cells.groupby("year")
        # The last year is the darkest.
        colours = colormaps["viridis"](np.linspace(0.05, 0.9, len(by_year)))[::-1]
        for (year, rows_of_year), colour in zip(by_year, colours, strict=True):
            values = rows_of_year[column].where(rows_of_year["persons"] >= FEWEST_PERSONS)
            ages = rows_of_year["age"] + AGE_STEP / 2
            axes.plot(ages, values, ".-", ms=3, color=colour, label=str(year))
        axes.set(xlim=_AGES, ylim=(0, max(axes.get_ylim()[1], 0.1)))
        axes.set_title(title, fontsize=10)
    figure.supxlabel("Age", fontsize=10)
    figure.supylabel(unit, fontsize=10)
    handles, labels = all_axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)
    return figure


def kin_over_time(means: pd.DataFrame) -> Figure:
    """From `headline_means` by year."""
    figure, all_axes = new_figure(1, 3, (9.5, 2.9), sharex=True)
    for axes, kind in zip(all_axes, ("siblings", "cousins", "grandchildren"), strict=True):
        axes.plot(means.index, means[kind], "o-", ms=4)
        axes.set(ylim=(0, 1.05 * axes.get_ylim()[1]))
        axes.set_title(headline_title(kind), fontsize=10)
        axes.locator_params(axis="x", integer=True, nbins=4)
    all_axes[0].set_ylabel("Living, per person")
    return figure


def living_arrangements(cells: pd.DataFrame) -> Figure:
    """From one year's and one group's rows of `living_arrangements`."""
    figure, all_axes = new_figure(1, 2, (9.5, 3.9), sharey=True)
    for axes, sex in zip(all_axes, ("male", "female"), strict=True):
        shares = cells[cells["sex"] == sex].set_index(["age", "arrangement"])["pct"].unstack()
        reached = np.zeros(len(shares))
        edges = shares.index + 0.03 * AGE_STEP, shares.index + 0.97 * AGE_STEP
        for name, colour in _ARRANGEMENT_COLOURS.items():
            share, label = shares[name].fillna(0).to_numpy(), name.capitalize()
            draw_bars(axes, *edges, reached, reached + share, facecolor=colour, label=label)
            reached += share
        axes.set(title=f"{sex.capitalize()}s", xlabel="Age", xlim=_AGES, ylim=(0, 100))
    all_axes[0].set_ylabel("% of persons")
    handles, labels = all_axes[0].get_legend_handles_labels()
    figure.legend(
        handles[::-1], labels[::-1], loc="outside right center", frameon=False, fontsize=9
    )
    return figure


def unions_and_migration(yearly: pd.DataFrame) -> Figure:
    """Migration has a panel only if there was any."""
    panels = {"Marriages and divorces": ["marriages", "divorces"]}
    if yearly[["immigrants", "emigrants"]].sum().any():
        panels["Migration"] = ["immigrants", "emigrants"]
    figure, all_axes = new_figure(1, len(panels), WIDE)
    for axes, (title, names) in zip(all_axes, panels.items(), strict=True):
        for name, colour in zip(names, (style.BLUE, style.RED), strict=True):
            rates = yearly.assign(rate=1000 * yearly[name].astype(float) / yearly["persons"])
            plot_years(axes, rates, "rate", color=colour, label=name.capitalize())
        axes.set(title=title, ylabel="Per 1,000 on 1 January", ylim=(0, None))
        axes.legend(frameon=False)
    return figure
