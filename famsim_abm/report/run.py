"""The report of one run."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from famsim_abm.core.events import FLOWS
from famsim_abm.files.output import staged_file
from famsim_abm.report import figures, kin_figures
from famsim_abm.report.assumptions import assumptions_section
from famsim_abm.report.composition import composition_sections
from famsim_abm.report.kin import kin_sections
from famsim_abm.report.page import Page, Picture, Section, Table
from famsim_abm.report.recovered import recovered_section
from famsim_abm.report.summary import group_table, number, summary_table
from famsim_abm.results import Results
from famsim_abm.scenario import Scenario

if TYPE_CHECKING:
    from famsim_abm.experiments.record import Experiment

_SUMMARY_ROWS = 8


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
    scenario = results.scenario
    first, last = results.first_shown_year, results.tallies.last_year
    subtitle = f"One simulated run, {first} to {last}, with seed {scenario.seed}."
    if first > results.tallies.first_year:
        subtitle += f" The burn-in from {results.tallies.first_year} is not shown."
    summary, *trends = _trends(results)
    sections = [summary, *kin_sections(results), *trends]
    if results.died_out is None:
        sections += composition_sections(results.tables, last)
    sections += [recovered_section(results), assumptions_section(scenario, plan=results._plan)]
    return Page(scenario.title, subtitle, sections, results.notes)


def _trends(results: Results) -> list[Section]:
    plan, first = results._plan, results.first_shown_year
    last_inhabited = results.died_out or results.tallies.last_year
    ends = sorted({first, max(first, last_inhabited)})
    yearly = results.yearly[results.yearly["year"] >= first]
    is_closed = plan.circles is not None
    sections = [
        Section(
            "Summary",
            [
                Table(
                    summary_table(results, _SUMMARY_ROWS),
                    "On 1 January. Birth and death rates are per 1,000 a year, averaged over the "
                    "years named. One run carries sampling noise: "
                    "famsim run --replicates N measures it.",
                )
            ],
        ),
        Section(
            "Household size",
            [
                Picture(
                    "household_size",
                    figures.size_over_time(yearly, plan.small, plan.large),
                    "Mean household size, and the two tails of its distribution.",
                ),
                Picture(
                    "size_distribution",
                    figures.size_distribution(results.sizes, ends),
                    "Households by size at the start and at the end.",
                ),
            ],
        ),
        Section(
            "Population",
            [
                Picture(
                    "age_pyramid",
                    figures.age_pyramids(results.ages, ends),
                    "Persons by sex, five-year age group and marital status; the top bar is 85+.",
                ),
                Picture(
                    "vital_rates",
                    figures.vital_rates(yearly),
                    "Crude birth and death rates, and the size of the population.",
                ),
                _unions_and_migration(yearly) if is_closed else _open_flows(yearly),
            ],
        ),
    ]
    if plan.groups:
        by_group = results.yearly_by_group
        picture = Picture(
            "size_by_group",
            figures.size_by_group(by_group[by_group["year"] >= first]),
            "A household's group is its head's."
            if is_closed
            else "New households keep the group of the one they left.",
        )
        table = Table(group_table(results), f"On 1 January {results.tallies.last_year}.")
        sections.append(Section("Groups", [picture, table]))
    return sections


def _open_flows(yearly: pd.DataFrame) -> str:
    flows = yearly.filter(list(FLOWS)).sum().astype(int)
    migrants = [
        f" {n.capitalize()}: {flows[n]:,}." for n in flows.index if not FLOWS[n].is_always_shown
    ]
    return (
        f"The population is open. Brides who came in during these years: "
        f"{flows['brides_in']:,}. Women who left to marry: {flows['brides_out']:,}. "
        f"Children who left because no adult remained: {flows['orphans_out']:,}."
        + "".join(migrants)
    )


def _unions_and_migration(yearly: pd.DataFrame) -> Picture:
    totals = yearly[["marriages", "divorces", "immigrants", "emigrants"]].sum()
    listed = ", ".join(f"{name} {number(total)}" for name, total in totals.items())
    figure = kin_figures.unions_and_migration(yearly)
    return Picture("unions_and_migration", figure, f"In all these years: {listed}.")
