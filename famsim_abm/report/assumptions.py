"""This module sets out what a scenario assumes, as a section of any report."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from famsim_abm.report.page import Listing, Section, Table
from famsim_abm.scenario import Plan, Scenario
from famsim_abm.scenario.differences import values_in_words
from famsim_abm.scenario.plan import spans_in_words
from famsim_abm.scenario.scenario_files import toml_text, with_paths
from famsim_abm.settings import PLAIN_SETTINGS

_MOST_ROWS_UNFOLDED = 24
_RULES = {
    "open": "Each year, everyone present on 1 January meets marriage, birth and death, in that "
    "order. A man who marries brings in a bride from outside, and a woman who marries leaves. Only "
    "wives bear children, and there is no divorce. Then dependants of those who are gone get new "
    "guardians, and households may split, each leaving couple taking its dependants.",
    "closed": "The population is closed: people find their spouses within their own circle, and "
    "circles never meet. Marriage, which means any union, birth, divorce and death happen month by "
    "month. Migrants come and go at the end of each year, and then people move house. Where they "
    "live changes none of their rates.",
}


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
    changed = pd.DataFrame(_changed_settings(plan), columns=["Setting", "Key", "Value", "Meaning"])
    caption = "Numbers and choices that differ from their defaults. Several values hold in turn"
    return Section(
        title,
        [
            f"The run starts from {plan.describe_start()}. {_RULES[plan.model]}",
            Table(
                periods.rename(columns=str.capitalize),
                "The rates of each period",
                text_columns=len(periods.columns),
                folded=len(periods) > _MOST_ROWS_UNFOLDED,
            ),
            *([Table(changed, caption, text_columns=4)] if len(changed) else []),
            Listing(toml_text(stated), "The scenario as stated"),
        ],
    )


def _changed_settings(plan: Plan) -> Iterator[tuple[str, str, str, str]]:
    """Yield the label, key, values and meaning of each plain setting that leaves its default."""
    for setting in PLAIN_SETTINGS:
        by_group: dict[str, dict[int, Any]] = defaultdict(dict)
        for period in plan.periods:
            for group, regime in zip(plan.groups or [""], period.regimes, strict=False):
                value = setting.value_in(regime.settings)
                by_group[group] |= dict.fromkeys(range(period.first_year, period.end_year), value)
        default = setting.default_in(plan.model)
        texts = {group: _departures(values, default) for group, values in by_group.items()}
        if len(set(texts.values())) > 1:
            text = "; ".join(f"{group}: {own}" for group, own in texts.items() if own)
        else:
            text = next(iter(texts.values()), "")
        if text:
            unit = f", {setting.about.unit}" * bool(setting.about.unit)
            meaning = f"{setting.plain_description} The default is {values_in_words([default])}."
            yield setting.label + unit, setting.key, text, meaning


def _departures(by_year: Mapping[int, Any], default: Any) -> str:
    """Return the values that are not the default, with their years unless those are all."""
    departing = {year: value for year, value in by_year.items() if value != default}
    years = f" in {spans_in_words(departing)}" * (0 < len(departing) < len(by_year))
    return values_in_words(departing.values()) + years
