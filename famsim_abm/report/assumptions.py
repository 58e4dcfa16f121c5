"""What a scenario assumes, as a section of any report."""

from pathlib import Path

import pandas as pd

from famsim_abm.report.page import Listing, Section, Table
from famsim_abm.scenario import Plan, Scenario
from famsim_abm.scenario.scenario_files import toml_text, with_paths

_MOST_ROWS_UNFOLDED = 24
_RULES = (
    "Each year, everyone present on 1 January meets marriage, birth and death, in that order. A "
    "man who marries brings in a bride from outside, and a woman who marries leaves. Only wives "
    "bear children, and there is no divorce. Then dependants of those who are gone get new "
    "guardians, and households may split, each leaving couple taking its dependants."
)
_CLOSED_RULES = (
    "The population is closed: people find their spouses within their own circle, and circles "
    "never meet. Marriage, which means any union, birth, divorce and death happen month by month. "
    "Migrants come and go at the end of each year, and then people move house. Where they live "
    "changes none of their rates."
)


def assumptions_section(
    scenario: Scenario, title: str = "Assumptions", plan: Plan | None = None
) -> Section:
    plan = plan or scenario.plan
    periods = pd.DataFrame(plan.describe()).fillna("none")
    periods["period"] += periods.pop("burn_in").map({True: ", burn-in", False: ""})
    rates = periods.columns.difference(["period", "group"], sort=False)
    earlier = periods.shift(plan.group_count)
    periods[rates] = periods[rates].mask(periods[rates] == earlier[rates], "as before")
    # A report is passed around, so it names files without the folders they are in.
    stated = with_paths(scenario.to_dict(), lambda name: Path(name).name)
    rules = _RULES if plan.circles is None else _CLOSED_RULES
    return Section(
        title,
        [
            f"The run starts from {plan.describe_start()}. {rules}",
            Table(
                periods.rename(columns=str.capitalize),
                "The rates of each period",
                text_columns=len(periods.columns),
                folded=len(periods) > _MOST_ROWS_UNFOLDED,
            ),
            Listing(toml_text(stated), "The scenario as stated"),
        ],
    )
