"""The plan of a saved run, where its scenario no longer gives it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from famsim_abm.measures.tallies import Tallies
from famsim_abm.population.table import Population, blank_rows
from famsim_abm.scenario.plan import Period, Plan
from famsim_abm.scenario.settings import ScenarioSettings


@dataclass(frozen=True, eq=False)
class RecordedPlan(Plan):
    """Its years, its groups and its rates in words. It has no regimes, and cannot be run."""

    periods_in_words: Sequence[Mapping[str, Any]] = ()
    start_in_words: str = ""

    @classmethod
    def of(
        cls, periods: Sequence[Mapping[str, Any]], settings: ScenarioSettings, tallies: Tallies
    ) -> "RecordedPlan":
        """`periods` are what `describe` gave when the run was made."""
        spans = []
        for label, is_burn_in in {row["period"]: row["burn_in"] for row in periods}.items():
            first, _, last = label.partition("-")
            spans.append(Period(int(first), int(last or first) - int(first) + 1, is_burn_in, ()))
        persons = tallies.persons[0].sum()
        return cls(
            settings.seed,
            Population(blank_rows(0)),
            tuple(spans),
            groups=tuple(dict.fromkeys(row["group"] for row in periods if "group" in row)),
            small=settings.tails.small,
            large=settings.tails.large,
            periods_in_words=periods,
            start_in_words=f"{persons:,} persons on 1 January {tallies.first_year}",
        )

    def describe(self) -> list[dict[str, Any]]:
        return list(map(dict, self.periods_in_words))

    def describe_start(self) -> str:
        return self.start_in_words
