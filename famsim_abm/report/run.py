"""The report of one run is built here, section by section."""

from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from famsim_abm.core.events import FLOWS
from famsim_abm.files.output import staged_file
from famsim_abm.measures.catalogue import ARRANGEMENTS, RECOVERED, in_words
from famsim_abm.report import figures, summary
from famsim_abm.report.assumptions import assumptions_section
from famsim_abm.report.charts import (
    FEWEST_PERSONS,
    ChartedRun,
    charts_of,
    kin_shares_table,
    kin_table,
)
from famsim_abm.report.page import Page, Picture, Section, Table
from famsim_abm.report.summary import as_text, group_table, number, pooled, summary_table
from famsim_abm.results import Results
from famsim_abm.scenario import Scenario

if TYPE_CHECKING:
    from famsim_abm.experiments.record import Experiment


_SUMMARY_ROWS = 8
_MOST_ROWS = 12
_OLD = 65
_GAPS = (
    f"A curve has a gap where fewer than {FEWEST_PERSONS} persons are of that age, or "
    "where the founders' unknown kin still bear on it."
)
_MOST_GROUPS_ACROSS = 6  # more would run off the page, and go down it instead
_MARITAL_RATES = (
    "The sum of marital rates is not the TMFR, which is the births to a woman married throughout: "
    "it is higher, since new wives have had no children and need no rest. "
)


def write_report(
    results: "Results | Experiment", path: str | PathLike[str], *, force: bool = False
) -> None:
    """Write the report of a run or an experiment as one HTML file that needs no network."""
    if isinstance(results, Results):
        page = report_page(results)
    else:
        from famsim_abm.report.experiments.pages import experiment_page

        page = experiment_page(results)
    with staged_file(Path(path), force) as staged:
        for scenario in vars(results).values():
            if isinstance(scenario, Scenario):
                scenario._note_inputs()
        staged.write_text(page.html(), encoding="utf-8", newline="\n")


def report_page(results: Results) -> Page:
    scenario, run = results.scenario, ChartedRun.of(results)
    first, last = results.first_shown_year, results.tallies.last_year
    subtitle = f"One simulated run, {first} to {last}, with seed {scenario.seed}."
    if first > results.tallies.first_year:
        subtitle += f" The burn-in from {results.tallies.first_year} is not shown."
    sections = [_summary_section(results), *_kin_sections(results, run), *_trends(results, run)]
    if results.died_out is None:
        sections += composition_sections(run)
    sections += _further_charts(run, sections)
    sections += [_recovered_section(results), assumptions_section(scenario, plan=results._plan)]
    return Page(scenario.title, subtitle, sections, results.notes)


def _figure(run: ChartedRun, name: str, caption: str) -> list[Picture]:
    """Return the figure of this name, or nothing if the run has none of its charts."""
    charts = [chart for chart in charts_of(run, "report") if (chart.figure or chart.name) == name]
    return [Picture(name, figures.draw_figure(charts, run), caption)] if charts else []


def _further_charts(run: ChartedRun, sections: Sequence[Section]) -> list[Section]:
    """Return a section of the charts for which none of these sections has a place."""
    placed = {b.name for section in sections for b in section.blocks if isinstance(b, Picture)}
    captions: dict[str, list[str]] = {}
    for chart in charts_of(run, "report"):
        if (name := chart.figure or chart.name) not in placed:
            captions.setdefault(name, []).append(f"{chart.title}.")
    pictures = [p for name, said in captions.items() for p in _figure(run, name, " ".join(said))]
    return [Section("Further charts", pictures)] if pictures else []


def _summary_section(results: Results) -> Section:
    caption = (
        "On 1 January. Birth and death rates are per 1,000 a year, averaged over the years named. "
        "One run carries sampling noise: famsim run --replicates N measures it."
    )
    return Section("Summary", [Table(summary_table(results, _SUMMARY_ROWS), caption)])


def _trends(results: Results, run: ChartedRun) -> list[Section]:
    own = _BY_MODEL[run.plan.model]
    figure = partial(_figure, run)
    sizes = [
        *figure("household_size", "Mean household size, and the two tails of its distribution."),
        *figure("size_distribution", "Households by size at the start and at the end."),
    ]
    ages = "Persons by sex, five-year age group and marital status; the top bar is 85+."
    population = [
        *figure("age_pyramid", ages),
        *figure("vital_rates", "Crude birth and death rates, and the size of the population."),
        *own.flows(run),
    ]
    sections = [Section("Household size", sizes), Section("Population", population)]
    if run.plan.groups:
        table = Table(group_table(results), f"On 1 January {results.tallies.last_year}.")
        sections.append(Section("Groups", [*figure("size_by_group", own.groups), table]))
    return sections


def _open_flows(run: ChartedRun) -> list[str]:
    flows = run.yearly.filter(list(FLOWS)).sum().astype(int)
    migrants = [
        f" {n.capitalize()}: {flows[n]:,}." for n in flows.index if not FLOWS[n].is_always_shown
    ]
    return [
        f"The population is open. Brides who came in during these years: "
        f"{flows['brides_in']:,}. Women who left to marry: {flows['brides_out']:,}. "
        f"Children who left because no adult remained: {flows['orphans_out']:,}."
        + "".join(migrants)
    ]


def _unions_and_migration(run: ChartedRun) -> list[Picture]:
    totals = run.yearly[["marriages", "divorces", "immigrants", "emigrants"]].sum()
    listed = ", ".join(f"{name} {number(total)}" for name, total in totals.items())
    return _figure(run, "unions_and_migration", f"In all these years: {listed}.")


class _OfModel(NamedTuple):
    """A row holds what the report says differently of the open and the closed model."""

    flows: Callable[[ChartedRun], Sequence[str | Picture]]  # who came and went
    groups: str  # how a household comes by its group
    has_marital_rates: bool  # whether all births are to those who were wives on 1 January
    left_out: str  # the recovered rate that means nothing in this model


_BY_MODEL = {
    "open": _OfModel(
        _open_flows,
        "New households keep the group of the one they left.",
        has_marital_rates=True,
        left_out="cohort_marriage_age_female",
    ),
    "closed": _OfModel(
        _unions_and_migration,
        "A household's group is its head's.",
        has_marital_rates=False,
        left_out="tmfr",
    ),
}


def _kin_sections(results: Results, run: ChartedRun) -> list[Section]:
    """Return the sections on kin and living arrangements, if anyone's kin were counted."""
    if not run.kin_years:
        return []
    return [
        Section("Living kin", _living_kin(results, run)),
        Section(f"Living arrangements in {run.kin_years[-1]}", _arrangements(run)),
    ]


def _living_kin(results: Results, run: ChartedRun) -> list[str | Picture | Table]:
    figure, year = partial(_figure, run), run.kin_years[-1]
    blocks: list[str | Picture | Table] = [
        "Kin are counted for everyone, through mothers and fathers whether living or dead, and "
        "wherever they live in the population. Half-siblings count as siblings. Emigrants and kin "
        "by marriage do not count, and a child with no recorded father has no kin on that side.",
        Table(_unbroken(summary.kin_by_year(results, _MOST_ROWS)), summary.KIN_CAPTION),
        *figure("kin_over_time", "In each year when kin were counted."),
        *figure("kin_by_age", f"Mean living kin by five-year age group. {_GAPS}"),
        *figure(
            "kin_shares",
            "Orphaned means that every recorded parent has died. Close kin are a spouse, "
            "children, parents and siblings.",
        ),
        *figure("kin_female_line", "Women's living female kin, linked through women only."),
    ]
    if run.plan.groups:
        caption = f"Mean living kin in {year} by the person's own group; kin may be of any."
        blocks.append(Table(_unbroken(summary.kin_by_group(results)), caption))
    last = run.at(year)
    for words, table in (
        ("Living kin", kin_table(last, "living", 2)),
        ("Kin at home", kin_table(last, "at_home", 2)),
        ("Without kin, and bereaved: % of persons", kin_shares_table(last, 1)),
    ):
        blocks.append(Table(table, f"{words} by age in {year}", folded=True))
    return blocks


def _arrangements(run: ChartedRun) -> list[Picture | Table]:
    cells, years = run.tables["living_arrangements"], run.kin_years
    last = cells[cells["year"] == years[-1]]
    old = cells[(cells["age"] >= _OLD) & (cells["sex"] == "both")]
    shown = old["year"].isin(summary.spread_out(years, _MOST_ROWS))
    tables = {"year": old[shown & (old["group"] == "all")]}
    if last["group"].nunique() > 1:
        tables["group"] = old[(old["year"] == years[-1]) & (old["group"] != "all")]
    picture = _figure(
        run,
        "living_arrangements",
        "A spouse at home decides first, then one's own children, then parents. So a couple in "
        "his parents' home is with a spouse and others until they have a child. Stepchildren and "
        "stepparents do not count as children or parents here.",
    )
    blocks: list[Picture | Table] = [*picture]
    for by, rows in tables.items():
        shares = pooled(rows, "pct", by, "arrangement")[list(ARRANGEMENTS)]
        when = f" in {years[-1]}" * (by == "group")
        caption = f"With whom those aged {_OLD} and over live{when}, in %."
        blocks.append(Table(as_text(shares, by.capitalize(), 1), caption))
    return blocks


def _unbroken(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with hyphens in its titles at which a browser will not break the line."""
    return table.rename(columns=lambda title: title.replace("-", "\N{NON-BREAKING HYPHEN}"))


def composition_sections(run: ChartedRun) -> list[Section]:
    """Return the sections on what the households of the last year look like."""
    tables, year = run.tables, run.year
    types, relationships, structure = (
        tables[name] for name in ("household_types", "relationships", "structure")
    )
    picture = _figure(
        run,
        "household_types",
        "Read from spouse, mother and father links. Hammel-Laslett counts family units, lone "
        "parents included: simple is one unit alone, extended one with other kin, and multiple "
        "two or more. Kolenda counts intact couples: nuclear is one, joint two or more, and "
        "supplemented means with other kin.",
    )
    is_share = structure["measure"].str.startswith("pct_")
    blocks: list[Picture | Table] = [
        *picture,
        Table(
            _by_group(structure[is_share], "measure", "value"),
            "Of households. The head is the eldest member, often a widow, so female headship is "
            "higher than surveys report.",
        ),
        Table(_by_group(structure[~is_share], "measure", "value"), "Per 100 persons aged 15-64."),
        Table(
            _by_group(relationships[relationships["scheme"] == "census"], "relationship", "pct"),
            "Members by relationship to the head, who is the eldest, in % of persons.",
        ),
        Table(
            _by_group(relationships[relationships["scheme"] == "detailed"], "relationship", "pct"),
            "Relationships in detail",
            folded=True,
        ),
    ]
    if types["group"].nunique() > 1:
        by_group = _by_group(types[types["scheme"] == "kolenda"], "type", "pct")
        blocks.append(Table(by_group, "Kolenda's types by group, in %", folded=True))
    sections = [Section(f"Household types in {year}", blocks)]
    if "kin" in tables:  # only of the open model
        sections.append(
            Section(
                f"Living kin in {year}", _kin_of_the_open_model(tables["kin"], tables["widows"])
            )
        )
    return sections


def _by_group(table: pd.DataFrame, row: str, value: str) -> pd.DataFrame:
    groups = [rows for _, rows in table.groupby("group", sort=False)]
    columns = [list(map(in_words, groups[0][row]))]
    columns += [[number(cell, 1) for cell in rows[value]] for rows in groups]
    names = [row.capitalize(), "All", *(rows["group"].iloc[0] for rows in groups[1:])]
    if len(groups) - 1 <= _MOST_GROUPS_ACROSS:
        return pd.DataFrame(zip(*columns, strict=True), columns=names)
    rows = [[name, *cells] for name, cells in zip(names[1:], columns[1:], strict=True)]
    return pd.DataFrame(rows, columns=["Group", *columns[0]])


def _kin_of_the_open_model(kin: pd.DataFrame, widows: pd.DataFrame) -> list[str | Table]:
    kin = kin[(kin["group"] == "all") & (kin["persons"] > 0)]
    reasons = "; ".join(kin["reason"].dropna().unique())
    shares = pd.DataFrame(
        {
            "Group": widows["group"],
            "Women at 60": widows["measure"].map(in_words),
            "%": ["not known" if pd.isna(value) else number(value, 1) for value in widows["pct"]],
            "95% interval": [
                "-" if pd.isna(low) else f"{low:.1f} to {high:.1f}"
                for low, high in zip(widows["pct_low"], widows["pct_high"], strict=True)
            ],
        }
    )
    missing = "".join(f" {why.capitalize()}." for why in widows["reason"].dropna().unique())
    of_all = shares["Group"] == "all"
    blocks: list[str | Table] = [
        "The mean number of kin who live in a person's own household:",
        Table(_kin_by_age(kin, "at_home"), text_columns=2),
        *_kin_anywhere(kin),
        "Daughters and sisters who marry leave the model, so they and their children are not "
        "counted." + (f" Some figures are not known because {reasons}." if reasons else ""),
        Table(shares[of_all].drop(columns="Group"), f"Women aged 58 to 62.{missing}"),
    ]
    if not of_all.all():
        blocks.append(Table(shares[~of_all], "Women at 60 by group", text_columns=2, folded=True))
    return blocks


def _kin_anywhere(kin: pd.DataFrame) -> list[str | Table]:
    """Return the table of kin in any household, without the kinds that are known for nobody."""
    known = kin[kin.groupby("kin")["total"].transform("count") > 0]
    lead = "The mean number who are alive, in the person's own household or any other:"
    return [lead, Table(_kin_by_age(known, "total"), text_columns=2)] if len(known) else []


def _kin_by_age(kin: pd.DataFrame, column: str) -> pd.DataFrame:
    cells = ["not known" if pd.isna(mean) else number(mean, 2) for mean in kin[column]]
    by_age = kin.assign(cell=cells).pivot_table(
        "cell", ["sex", "age_group"], "kin", aggfunc="first", sort=False
    )
    return by_age.reset_index().rename(columns=in_words)


def _recovered_section(results: Results) -> Section:
    rates, life_table, fertility = (
        results.tables[f"recovered_{name}"] for name in ("rates", "life_table", "fertility")
    )
    plan = results._plan
    own = _BY_MODEL[plan.model]
    rates = rates[rates["measure"] != own.left_out]
    label = rates["period"].iloc[-1]
    regimes = next(period.regimes for period in plan.periods if period.label == label)
    alike = len({_vital(regime.describe()) for regime in regimes}) == 1

    def of_last_period(table: pd.DataFrame) -> pd.DataFrame:
        return table.query("group == 'all' and period == @label", local_dict={"label": label})

    blocks: list[str | Picture | Table] = [
        Table(
            _asked_beside_obtained(rates[rates["group"] == "all"]).drop(columns="Group"),
            "Obtained over each period as a whole, \u00b1 its standard error, and in brackets what "
            "was asked. A dash means that too few people were there to measure it. "
            + _MARITAL_RATES
            * own.has_marital_rates
            + "Age at marriage is that of a cohort which marries at the run's rates and does not "
            "die.",
        ),
        Picture(
            "recovered_rates",
            figures.recovered_schedules(
                of_last_period(life_table),
                of_last_period(fertility),
                regimes[0] if alike else None,
                own.has_marital_rates,
            ),
            f"Measured in the run over {label} as a whole (dots)"
            + (", and asked for (lines)." if alike else "."),
        ),
    ]
    if plan.groups:
        by_group = _asked_beside_obtained(rates[rates["group"] != "all"])
        blocks.append(Table(by_group, "The same for each group", text_columns=2, folded=True))
    return Section("Rates asked for and obtained", blocks)


def _vital(described: dict[str, str]) -> tuple[str, str]:
    return described["mortality"], described["fertility"]


def _asked_beside_obtained(rates: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (group, period), table in rates.groupby(["group", "period"], sort=False):
        row = {"Group": group, "Period": period}
        by_measure = table.set_index("measure")
        for measure, entry in RECOVERED.items():
            if not entry.heading or measure not in by_measure.index:
                continue
            title, decimals = entry.heading, entry.decimals
            asked, obtained, error = (
                number(by_measure[column][measure], decimals)
                for column in ("asked", "obtained", "standard_error")
            )
            is_asked = asked != "-" and measure != "tmfr"
            row[title] = obtained + (error != "-") * f" \u00b1 {error}" + is_asked * f" ({asked})"
        rows.append(row)
    return pd.DataFrame(rows)
