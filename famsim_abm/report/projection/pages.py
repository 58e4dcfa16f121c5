"""A projection and a back-test each have a report, with figures of their own."""

from collections.abc import Sequence
from math import ceil

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from famsim_abm.core.codes import Sex
from famsim_abm.files.households_file import TYPES
from famsim_abm.measures.catalogue import in_words
from famsim_abm.projection import Backtest, Projection
from famsim_abm.projection.backtesting import OURS
from famsim_abm.projection.baselines import SIZES, mean_size_error, total_variation
from famsim_abm.projection.learning import Learnt
from famsim_abm.projection.migration import largest_differences
from famsim_abm.projection.projecting import CAUSES
from famsim_abm.report.page import Page, Picture, Section, Table
from famsim_abm.report.projection import text
from famsim_abm.report.projection.text import label
from famsim_abm.report.style import BLUE, GREY, ORANGE, new_figure

_ERRORS = (
    "Errors are mean absolute. Total variation is the per cent of households that would have to "
    "change their size class."
)
_ARRANGEMENTS = (
    *("old_alone", "old_with_spouse", "old_with_children"),
    *("old_alone_no_living_child", "children_with_two_parents", "children_with_no_parent"),
)


def projection_page(projection: Projection) -> Page:
    def fans(name: str, measures: tuple[str, ...], columns: int, caption: str) -> Picture:
        return Picture(name, _fans(projection, measures, columns), caption)

    def by_age(name: str, titles: dict[str, str], caption: str) -> Picture:
        return Picture(f"{name}_by_age", _by_age(projection, name, titles), caption)

    sizes = "Households by size. The vertical line is the base year."
    types = "The UN's types. They are fitted more loosely than the sizes."
    heads = "The model's head is the eldest, and never a wife. None of this was fitted."
    untested = (
        "None of this was fitted, and the back-test could not check these intervals. A child who "
        "emigrated counts as living. The share with no living child is that among those who did "
        "not immigrate as adults."
    )
    arrangements = {"alone": "Alone, % of {}", "with_children": "With a child, % of {}"}
    causes = (
        "Residence is the share of each sex and age who head a household. It follows marriage and "
        "the kin that people have, as well as the drift towards living apart."
    )
    sections = {
        "Summary": [
            Table(text.summary(projection), "In brackets, 80% intervals."),
            text.on_errors(projection),
        ],
        "Number and size": [fans("sizes", ("households", "mean_size", *SIZES), 3, sizes)],
        "Types": [fans("types", TYPES, 3, types)],
        "Heads": [
            fans("heads", ("female_head", "head_65plus"), 2, heads),
            by_age("heads", {"households": "Households headed by {}"}, "In five-year groups."),
        ],
        "Living arrangements": [
            fans("living_arrangements", _ARRANGEMENTS, 3, untested),
            by_age("living_arrangements", arrangements, "In five-year groups."),
        ],
        "Why the number changes": [
            text.on_change(projection),
            Picture("change", _change(projection), causes),
        ],
        f"The fit in {projection.base_year}": _fit(projection),
        "Errors in the back-test": [
            Table(text.errors(pd.DataFrame(Learnt.shipped().errors)), _ERRORS, text_columns=2)
        ],
    }
    return Page(
        f"Households of {projection.name} to {projection.last_year}",
        f"Projected from the observation of {projection.base_year}",
        [
            *(Section(title, blocks) for title, blocks in sections.items()),  # type: ignore[arg-type]
            Section("Sources and assumptions", projection.notes[len(projection.cautions) :]),
        ],
        projection.cautions,
    )


def _fit(projection: Projection) -> list[str | Table]:
    table = projection.tables["fit"]
    both = table.set_index("measure").reindex(["mean_size", *SIZES])
    model, observed = both["model"], both["observed"]
    said = f"The model's mean size is off by {mean_size_error(model, observed):+.1f}%."
    if pd.notna(variation := total_variation(model, observed)):
        said += f" The total variation over the size classes is {variation:.1f} points."
    total, by_age = largest_differences(projection.tables["population"])
    if pd.notna(total):
        said += f" Over all years, the population is within {total:.1f}% of the official total"
        said += f", and {by_age:.1f}% in each five-year group under 80" * bool(by_age >= 0) + "."
    caption = "The fitted settings are in scenario.toml. They are not estimates of behaviour."
    return [said, Table(text.by_measure(table), caption)]


def backtest_page(backtest: Backtest) -> Page:
    tables = backtest.tables
    predictions, countries = tables["predictions"], tables["countries"]
    last, ours = (
        rows[rows["year"] == rows.groupby("country")["year"].transform("max")]
        for rows in (predictions, countries[countries["method"] == OURS])
    )
    picture = Picture(
        "last_year",
        _predicted_and_observed(last, ["mean_size", "size_1", "size_6plus"]),
        "Each country in its last year, with its 80% interval.",
    )
    by_country = text.errors(ours.drop(columns="method"))
    measures = Table(text.by_measure(tables["measures"]), "In the last year, in their own units.")
    horizons = Table(text.errors(tables["horizons"]), "Of all later observations.", text_columns=2)
    return Page(
        "Back-test of household projections",
        "Each country is fitted to its first observation, and given the demography that followed",
        [
            Section("The last year", [Table(text.errors(tables["methods"]), _ERRORS), picture]),
            Section("Measures and their intervals", [text.on_coverage(backtest), measures]),
            Section("By years ahead", [horizons]),
            Section("By country", [Table(by_country, "A positive error is too large a size.", 2)]),
            Section("Sources and assumptions", backtest.notes),
        ],
    )


def _fans(projection: Projection, measures: Sequence[str], columns: int) -> Figure:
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


def _by_age(projection: Projection, table: str, measures: dict[str, str]) -> Figure:
    """Return a figure of these measures by age and sex, in the base year and the last."""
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


def _change(projection: Projection) -> Figure:
    figure, (axes,) = new_figure(size=(9, 3.4))
    table = projection.tables["change"]
    axes.plot(table["year"], table["change"], color="black", label="Change in households")
    for cause in CAUSES:
        axes.plot(table["year"], table[cause], label=in_words(cause))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    return _with_legend(figure, [axes])


def _predicted_and_observed(last: pd.DataFrame, measures: Sequence[str]) -> Figure:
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
