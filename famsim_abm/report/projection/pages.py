"""The pages of a projection and of a back-test."""

import pandas as pd

from famsim_abm.files.households_file import TYPES
from famsim_abm.projection import Backtest, Projection
from famsim_abm.projection.baselines import SIZES, mean_size_error, total_variation
from famsim_abm.projection.learning import Learnt
from famsim_abm.projection.scoring import OURS
from famsim_abm.projection.steering import largest_differences
from famsim_abm.report.page import Page, Picture, Section, Table
from famsim_abm.report.projection import figures, text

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
        return Picture(name, figures.fans(projection, measures, columns), caption)

    def by_age(name: str, titles: dict[str, str], caption: str) -> Picture:
        return Picture(f"{name}_by_age", figures.by_age(projection, name, titles), caption)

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
            Picture("change", figures.change(projection), causes),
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
        figures.predicted_and_observed(last, ["mean_size", "size_1", "size_6plus"]),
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
