"""This module resolves a scenario of the closed model: its periods, its start and its circles."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from famsim_abm.rates.closed.births import SolvedBirths
from famsim_abm.rates.closed.deaths import Deaths
from famsim_abm.rates.closed.projection import intrinsic_growth, stable_population
from famsim_abm.rates.closed.regime import ClosedRegime
from famsim_abm.rates.closed.statuses import changes_under
from famsim_abm.rules.tables import StablePopulation
from famsim_abm.scenario import stated_rates
from famsim_abm.scenario.closed import stated_rates as births
from famsim_abm.scenario.closed import stated_rates as monthly
from famsim_abm.scenario.closed import stated_rates as moves
from famsim_abm.scenario.closed import stated_rates as unions
from famsim_abm.scenario.expected import StatusHistory
from famsim_abm.scenario.plan import Circles, Period, StableStart, Start
from famsim_abm.scenario.resolver import PAPERS_YEAR, FromFiles, Resolver
from famsim_abm.scenario.stated_rates import with_stopping
from famsim_abm.scenario.validation import Source
from famsim_abm.settings import RateSettings, ScenarioSettings


class ClosedResolver(Resolver):
    """This resolver solves the closed model's monthly hazards."""

    def __init__(self, settings: ScenarioSettings, raw: Mapping[str, Any], source: Source) -> None:
        super().__init__(settings, raw, source)
        self._statuses = {
            name: StatusHistory(self.start, name, self.shares.get(name, 1.0))
            for name in settings.groups or [""]
        }
        self._monthly = monthly.MonthlySources(tuple(settings.groups), self.note)
        self._union_misses: list[tuple[float, str]] = []

    def periods(self) -> Iterator[Period]:
        yield from super().periods()
        for note in unions.notes_on_misses(self._union_misses):
            self.note(note)

    def _start(self) -> tuple[Start, int]:
        start = self.settings.start
        if start.population is not None:
            from famsim_abm.files.socsim.importing import start_population
            from famsim_abm.files.socsim.tables import is_opop

            if is_opop(path := Path(start.population)):
                population = start_population(path, start.year, self.settings.groups)
                assert population.year is not None
                return population, population.year
        if start.persons is None:
            return super()._start()
        # Its shares follow from the first rates, which are still to be solved.
        return StableStart(start.persons, StablePopulation([], [], [])), start.year or PAPERS_YEAR

    def start_and_circles(self, periods: tuple[Period, ...]) -> tuple[Start, Circles | None]:
        start, kin, first = self.start, self.settings.kin, periods[0].regimes
        if isinstance(start, StableStart):
            shares = stable_population(first, list(self.shares.values()) or [1.0])
            start = replace(start, shares=shares)
            if any(intrinsic_growth(regime) is None for regime in first):
                self.note(
                    "Where the first rates give no births there is no stable population, so the "
                    "start has the ages of the life table."
                )
        size, kin_years = self.settings.start.circle_size, self._years_of("kin", periods)
        household_years = self._years_of("households", periods)
        return start, Circles(size, kin_years, kin.female_line, household_years=household_years)

    def _years_of(self, counted: str, periods: tuple[Period, ...]) -> tuple[int, ...]:
        asked = getattr(self.settings, counted)
        years = range(self.first_year, periods[-1].end_year + 1)
        for year in asked.years:
            if year not in years:
                cause = f"{counted} can be counted in {years[0]} to {years[-1]}, not in {year}"
                raise self.source.error(cause, (counted, "years"))
        after_burn_in = max((p.end_year for p in periods if p.burn_in), default=years[0])
        regular = range(after_burn_in, years.stop, asked.every) if asked.every else ()
        return tuple(sorted({*asked.years, *regular}))

    def _from_files(self, rates: RateSettings, number: int, year: int, group: str) -> FromFiles:
        with self.blaming(self._where("migration", number, group)):
            migration = moves.migration_from(rates.migration, self.sources, year, self.note)
        with self.blaming(self._where("marriage", number, group)):
            in_union = self.sources.in_union(rates.marriage, year)
        by_month = self._monthly.at(rates, year)
        return *super()._from_files(rates, number, year, group), migration, in_union, by_month

    def _regime(
        self, rates: RateSettings, from_files: FromFiles, years: int, number: int, group: str
    ) -> ClosedRegime:
        mortality_in_file, fertility_in_file, migration, in_union, by_month = from_files
        history, groups = self._statuses[group], list(self.shares)
        if self.settings.start.scale_to and not self.settings.period[number].burn_in:
            history.weigh()

        def of(rate: str) -> Any:
            return self.blaming(self._where(rate, number, group))

        with of("mortality"):
            if table := by_month.get("mortality"):
                deaths = Deaths.from_hazards(table.of_death(group), table.label)
            else:
                mortality = stated_rates.mortality_from(
                    rates.mortality, mortality_in_file, self.note
                )
                deaths = Deaths.from_mortality(mortality)
        with of("divorce"):
            if table := by_month.get("divorce"):
                divorce = monthly.divorce_from_monthly(table, group)
            else:
                divorce = unions.divorce_from(rates.divorce)
        with of("marriage"):
            if table := by_month.get("marriage"):
                market = unions.market_from(rates.marriage)
                marriage = monthly.unions_from_monthly(table, group, market, self.note)
            elif in_union is None:
                marriage = unions.unions_from(rates.marriage, self.sources, self.note)
            else:
                if "max_age" in rates.marriage.model_fields_set:
                    self.note("marriage.max_age is not applied to proportions in union.")
                marriage = unions.unions_following(
                    in_union, rates.marriage, deaths, divorce, history
                )
        course = history.go_on(changes_under(deaths, marriage, divorce), years)
        if in_union is not None:
            shares = course.changes.settled if in_union.year is None else course.end
            where = f" in {in_union.year}" * bool(in_union.year) + f" ({group})" * bool(group)
            self._union_misses += [(miss, ages + where) for miss, ages in in_union.misses(shares)]
        with of("fertility"):
            table, interval = by_month.get("fertility"), rates.fertility.interval_months
            stated = SolvedBirths(table.of_birth(group, interval), table.label) if table else None
            fertility = births.births_from(
                rates.fertility, fertility_in_file, course, groups, self.note, stated
            )
        with of("partition"):
            partition = stated_rates.partition_from(rates.partition)
        with of("group_moves"):
            if table := by_month.get("group_moves"):
                follows = rates.group_moves.family_follows
                group_moves = monthly.group_moves_from_monthly(table, group, groups, follows)
            else:
                group_moves = moves.group_moves_from(rates.group_moves, groups, group)
        regime = ClosedRegime(
            deaths,
            marriage,
            with_stopping(fertility, rates.stopping),
            partition,
            divorce,
            migration.times(self._share_of_migrants(number, group)),
            group_moves,
            rates,
        )
        with of("residence"):
            moves.check_residence(regime)
        return regime

    def _share_of_migrants(self, number: int, group: str) -> float:
        """Return a group's part of the numbers of migrants, if all groups share one statement."""
        if not group:
            return 1 / max(len(self.shares), 1)
        own = [self.raw["groups"][group]]
        own += [p.get("groups", {}).get(group, {}) for p in self.raw["period"][: number + 1]]
        if any({"net", "net_by_year", "table"} & set(rates.get("migration", ())) for rates in own):
            return 1.0
        return self.shares[group] / sum(self.shares.values())
