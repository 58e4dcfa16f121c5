"""Fan charts and the other figures of a projection, and those of a back-test."""

from collections.abc import Sequence
from math import ceil

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from famsim_abm.core.codes import Sex
from famsim_abm.projection import Projection
from famsim_abm.projection.tables import CAUSES
from famsim_abm.report.projection.text import label
from famsim_abm.report.style import BLUE, GREY, ORANGE, new_figure
from famsim_abm.report.words import in_words


def fans(projection: Projection, measures: Sequence[str], columns: int) -> Figure:
    rows = ceil(len(measures) / columns)
    figure, all_axes = new_figure(rows, columns, (9, 0.6 + 2.5 * rows))
    tables, observed = projection.tables, projection.observed
    observed = observed[observed["year"] <= projection.last_year]
    observed = observed[observed["year"] >= tables["projection"]["year"].min() - 15]
    for axes, measure in zip(all_axes, measures, strict=True):
        own = tables["projection"][tables["projection"]["measure"] == measure]
        axes.plot(own["year"], own["mean"], color=BLUE, label="Projection")
        _band(axes, own["year"], own, BLUE, "80% interval")
        if measure in (baseline := tables["baseline"]) and baseline[measure].notna().any():
            name = "Constant adults per household"
            axes.plot(baseline["year"], baseline[measure], "--", color=ORANGE, label=name)
        for is_fitted, points in observed.groupby("fitted") if measure in observed else ():
            axes.plot(
                points["year"],
                points[measure],
                "o",
                color="black",
                markersize=4,
                markerfacecolor="black" if is_fitted else "white",
                label="Observed: source and years fitted" if is_fitted else "Other observations",
            )
        axes.axvline(projection.base_year, color=GREY, linewidth=0.6)
        axes.set_title(label(measure), fontsize=10, loc="left")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        if measure == "households":
            axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    return _with_legend(figure, all_axes)


def by_age(projection: Projection, table: str, measures: dict[str, str]) -> Figure:
    """The base year and the last, for each sex."""
    size = 9, 0.6 + 2.3 * len(measures)
    figure, all_axes = new_figure(len(measures), len(Sex), size, sharey="row")
    rows = projection.tables[table]
    rows = rows.assign(age=rows["age_group"].str.extract(r"(\d+)")[0].astype(int) + 2.5)
    groups = rows[rows["age"] > 15].groupby(["measure", "sex", "year"])
    panels = [(measure, sex) for measure in measures for sex in Sex.labels()]
    for axes, (measure, sex) in zip(all_axes, panels, strict=True):
        for year, colour in ((projection.base_year, GREY), (projection.last_year, BLUE)):
            own = groups.get_group((measure, sex, year))
            axes.plot(own["age"], own["mean"], color=colour, label=str(year))
        _band(axes, own["age"], own, BLUE, "80% interval")
        who = "men" if sex == "male" else "women"
        axes.set_title(measures[measure].format(who), fontsize=10, loc="left")
        if measure == "households":
            axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    for axes in all_axes[-len(Sex) :]:
        axes.set_xlabel("Age", fontsize=9)
    return _with_legend(figure, all_axes)


def change(projection: Projection) -> Figure:
    figure, (axes,) = new_figure(size=(9, 3.4))
    table = projection.tables["change"]
    axes.plot(table["year"], table["change"], color="black", label="Change in households")
    for cause in CAUSES:
        axes.plot(table["year"], table[cause], label=in_words(cause))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    return _with_legend(figure, [axes])


def predicted_and_observed(last: pd.DataFrame, measures: Sequence[str]) -> Figure:
    figure, all_axes = new_figure(1, len(measures), (9, 3.3))
    for axes, measure in zip(all_axes, measures, strict=True):
        own = last[last["measure"] == measure]
        axes.vlines(own["observed"], own["lower"], own["upper"], color=BLUE, alpha=0.3)
        axes.plot(own["observed"], own["mean"], "o", color=BLUE, markersize=3)
        axes.axline((own["observed"].mean(),) * 2, slope=1, color=GREY, linewidth=0.8)
        axes.set_title(label(measure), fontsize=10, loc="left")
        axes.set_xlabel("Observed", fontsize=9)
    all_axes[0].set_ylabel("Projected", fontsize=9)
    return figure


def _band(
    axes: Axes, along: "pd.Series[float]", rows: pd.DataFrame, colour: str, name: str
) -> None:
    axes.fill_between(
        along, rows["lower"], rows["upper"], color=colour, alpha=0.18, lw=0, label=name
    )


def _with_legend(figure: Figure, all_axes: Sequence[Axes]) -> Figure:
    named = {
        name: handle
        for axes in all_axes
        for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        named.values(), named, loc="outside lower center", ncols=5, frameon=False, fontsize=8
    )
    return figure
