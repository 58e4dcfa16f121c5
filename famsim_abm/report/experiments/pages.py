"""Each kind of experiment has a report. Those of sweeps and of the papers are in other files."""

from functools import singledispatch
from textwrap import fill

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from famsim_abm.experiments.calibration import Calibration, distribution_of
from famsim_abm.experiments.comparison import Comparison
from famsim_abm.experiments.intervals import estimates
from famsim_abm.experiments.quantities import ALL, Quantity, title_of
from famsim_abm.experiments.record import Experiment
from famsim_abm.experiments.replication import Replicates
from famsim_abm.report.assumptions import assumptions_section
from famsim_abm.report.experiments import bands, text
from famsim_abm.report.experiments.reproduction import reproduction_page
from famsim_abm.report.experiments.sweeps import sensitivity_page, sweep_page
from famsim_abm.report.page import Page, Picture, Section, Table
from famsim_abm.report.style import BLUE, GREY, RED, SKY, plain

_MOST_DIFFERENCES_IN_HEADING = 12
_LIMITS = (
    "The intervals are Student's, for the mean over seeds, one figure at a time. They measure the "
    "simulation's own noise, not doubt about the rates or the rules, and are too narrow for "
    "events so rare that most runs have none."
)
_FINAL_TABLES = {
    "household_types": "Household types, % of households",
    "household_classes": "The UN's classes and living arrangements, in % but for the means",
    "structure": "Generations and heads, % of households; dependants per 100 aged 15-64",
    "relationships": "Relationship to the head, % of persons",
    "sizes": "Household sizes, % of households",
    "ages": "Sex and age, % of persons",
    "marital_status": "Sex and marital status, % of persons",
    "widows": "Women aged 58 to 62, %",
}
_KIN_TABLES = {
    "kin_by_age": "Living kin, per person of those ages",
    "living_arrangements": "Living arrangements, % of persons of those ages",
    "kin_shares": "Without kin, and bereaved, % of persons of those ages",
}
_KIN_DRAWN = ("parents", "siblings", "children", "grandparents", "cousins", "grandchildren")
_MOST_PANELS = 24


@singledispatch
def experiment_page(result: Experiment) -> Page:
    raise TypeError(f"{result!r} is not the result of an experiment")


for _page in (sweep_page, sensitivity_page, reproduction_page):
    experiment_page.register(_page)


@experiment_page.register
def _replicates_page(result: Replicates) -> Page:
    summary, scenario = result.summary, result.scenario
    caption = f"{_LIMITS} Single runs scatter more widely, by the standard deviation (SD) shown."
    sections = [
        Section("Summary", [Table(text.latest_table(summary), caption)]),
        *_detail(summary, result.final, "Means over the replicates", result.replicates),
        assumptions_section(scenario),
    ]
    subtitle = (
        f"{_counted(result.replicates, 'replicate')}, {_span(summary)}, from seed {scenario.seed}."
    )
    return Page(scenario.title, subtitle, sections, result.notes)


@experiment_page.register
def _comparison_page(result: Comparison) -> Page:
    a, b, differences = result.a, result.b, result.differences
    differs = result.what_differs
    is_brief = len(differs) <= _MOST_DIFFERENCES_IN_HEADING
    shared = "seed" if a.plan.circles or b.plan.circles else "random numbers, person by person"
    caption = (
        f"The difference is B less A. Each pair of runs shares its {shared}; narrowing is how "
        "many times wider the interval would be on unrelated seeds. " + _LIMITS
    )
    levels = Picture(
        "mean_size",
        bands.several_bands(
            {side.upper(): _mean_size(result, side) for side in "ab"}, "Mean household size"
        ),
        "Each scenario with its own 95% band. Bands that overlap can still hide a sure "
        "difference, since paired runs move together.",
    )
    sections = [
        Section(
            "Summary",
            [
                f"A: {a.title}.",
                f"B: {b.title}.",
                *([] if is_brief else differs),
                Table(text.latest_table(differences), caption),
                levels,
            ],
        ),
        *_detail(differences, result.final, "B less A", result.replicates),
        assumptions_section(a, "Assumptions of A"),
        assumptions_section(b, "Assumptions of B"),
    ]
    subtitle = (
        f"{_counted(result.replicates, 'pair')} of runs, {_span(differences)}, from seed {a.seed}."
    )
    lead = differs if is_brief else [f"A and B differ in {len(differs)} ways, listed below."]
    return Page("Two scenarios compared", subtitle, sections, result.notes, lead)


def _detail(yearly: pd.DataFrame, final: pd.DataFrame, what: str, count: int) -> list[Section]:
    caption = what + (", with 95% intervals." if count > 1 else ".")
    whole = final[final["group"] == ALL]
    tables = [
        Table(text.final_table(rows), title, folded=True)
        for name, title in _FINAL_TABLES.items()
        if len(rows := whole[whole["table"] == name])
    ]
    sections = [
        Section("Over time", [Picture("over_time", bands.measures_over_time(yearly), caption)]),
        Section(
            f"Households in {yearly['year'].max()}",
            [
                Picture("households", bands.final_distributions(final), caption),
                *tables,
                "final.csv has all of these by group"
                + (", and the counts of living kin." if (whole["table"] == "kin").any() else "."),
            ],
        ),
    ]
    if (whole["table"] == "kin_by_age").any():
        sections.append(_kin_section(whole, yearly["year"].max(), caption))
    if groups := [group for group in yearly["group"].unique() if group != ALL]:
        by_group = {group: bands.rows_of(yearly, "mean_size", group) for group in groups}
        figure = bands.several_bands(
            by_group, "Mean household size by group" + ", B less A" * ("difference" in yearly)
        )
        table = Table(text.group_table(yearly), f"On 1 January {yearly['year'].max()}.")
        sections.append(Section("Groups", [Picture("size_by_group", figure, caption), table]))
    return sections


def _kin_section(whole: pd.DataFrame, year: int, caption: str) -> Section:
    both = whole[whole["category"].str.contains(": both: ")]
    # Each category's ages together.
    both = both.iloc[pd.factorize(both["category"].str.split(":").str[0])[0].argsort(kind="stable")]
    figure = bands.kin_by_age(both[both["table"] == "kin_by_age"], _KIN_DRAWN)
    tables = [
        Table(text.final_table(both[both["table"] == name]), title, folded=True)
        for name, title in _KIN_TABLES.items()
    ]
    picture = Picture("kin", figure, f"{caption} Each point is ten years of age.")
    return Section(f"Kin in {year}", [picture, *tables, "final.csv has these by sex and group."])


def _mean_size(result: Comparison, side: str) -> pd.DataFrame:
    runs = result.runs[(result.runs["scenario"] == side) & (result.runs["group"] == ALL)]
    by_year = runs.pivot_table("mean_size", "replicate", "year", dropna=False)
    return pd.DataFrame({"year": by_year.columns} | estimates(by_year.to_numpy(float)))


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _span(yearly: pd.DataFrame) -> str:
    return f"{yearly['year'].min()} to {yearly['year'].max()}"


@experiment_page.register
def _calibration_page(result: Calibration) -> Page:
    settings = Table(
        text.settings_table(result.settings),
        "scenario.toml has the fitted values. The standard error says how much they would move "
        "if the search were repeated on other seeds.",
    )
    fit = Table(
        text.fit_table(result.fit),
        "The mean over seeds that the search never saw. The gap is that mean less the target; its "
        "standard error has the noise of both the search and the check, and one correct fit in "
        "twenty falls outside. A single run of the fitted scenario scatters by the SD shown.",
    )
    pictures = [
        Picture("fit", _fit(result), "Means on fresh seeds with 95% intervals, and the targets.")
    ]
    if len(result.settings) == 1:
        caption = "What the search tried. The lines mark the target and the fitted value."
        pictures.append(Picture("search", _search(result), caption))
    sections = [
        Section("Fitted settings", [settings]),
        Section("The fit on fresh seeds", [fit, *pictures]),
        assumptions_section(result.scenario, "Assumptions of the fitted scenario"),
    ]
    subtitle = f"Calibrated in {len(result.trials)} trials, from seed {result.scenario.seed}."
    return Page(f"Calibrated: {result.scenario.title}", subtitle, sections, result.notes)


def _fit(result: Calibration) -> Figure:
    """Return a panel for each yearly measure, for each distribution, and for each other target."""
    plan = result.scenario.plan
    quantities = [Quantity.parse(name, plan) for name in result.fit["quantity"]]
    panels: dict[tuple[str, str], list[int]] = {}
    for position, quantity in enumerate(quantities):
        title = title_of(quantity.measure, plan)
        if family := distribution_of(quantity):
            title = f"% of households, {family}@{quantity.name.partition('@')[2]}"
        panels.setdefault((title, quantity.group), []).append(position)
    figure, all_axes = bands.panels(min(len(panels), _MOST_PANELS))
    for axes, ((title, group), positions) in zip(all_axes, panels.items(), strict=False):
        own, rows = [quantities[position] for position in positions], result.fit.iloc[positions]
        if own[0].detail(plan):
            _points(axes, own, rows)
        else:
            yearly = bands.rows_of(result.summary, own[0].measure, group)
            bands.draw_band(axes, yearly, label="Fitted")
            for number, (quantity, value) in enumerate(zip(own, rows["target"], strict=True)):
                years, label = [quantity.first, quantity.last], None if number else "Target"
                axes.plot(years, [value, value], "D-", color=RED, markersize=5, label=label)
        axes.set_title(plain(fill(title + f": {group}" * bool(plan.groups), 44)), fontsize=10)
    all_axes[0].legend(frameon=False, fontsize=8)
    return figure


def _points(axes: Axes, quantities: list[Quantity], rows: pd.DataFrame) -> None:
    names = [
        q.measure.partition(".")[2] if distribution_of(q) else q.name.partition("@")[2]
        for q in quantities
    ]
    reach = (rows["upper"] - rows["lower"]) / 2
    axes.bar(names, rows["mean"], 0.7, yerr=reach, color=SKY, label="Fitted")
    axes.plot(names, rows["before"], "o", color=GREY, fillstyle="none", label="At the start")
    axes.plot(names, rows["target"], "D", color=RED, markersize=5, label="Target")
    axes.set_xlim(-0.9, len(names) - 0.1)
    if sum(map(len, names)) > 24:
        labels = [name.replace("_", " ") for name in names]
        axes.set_xticks(range(len(names)), labels, rotation=30, ha="right")


def _search(result: Calibration) -> Figure:
    key, fitted = result.settings["setting"].iloc[0], result.settings["value"].iloc[0]
    trials = result.trials.sort_values(key)
    figure, all_axes = bands.panels(min(len(result.fit), _MOST_PANELS))
    for axes, name, value in zip(
        all_axes, result.fit["quantity"], result.fit["target"], strict=False
    ):
        axes.plot(trials[key], trials[name], "o-", color=BLUE, markersize=4, linewidth=1)
        axes.axhline(value, color=RED, linewidth=1)
        axes.axvline(fitted, color=GREY, linewidth=1, linestyle=":")
        axes.set(xlabel=plain(key), ylabel=plain(name))
        axes.locator_params(axis="x", nbins=5)
    return figure
