"""Going through a scenario's periods: files are read, rates inherited and solved."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from famsim_abm import files
from famsim_abm.core.codes import UNKNOWN
from famsim_abm.core.errors import InputError
from famsim_abm.population.table import Population
from famsim_abm.rates.regime import Regime
from famsim_abm.scenario import births, regimes
from famsim_abm.scenario.cancelling import Cancellations
from famsim_abm.scenario.history import History
from famsim_abm.scenario.inheritance import inherited
from famsim_abm.scenario.models import default_rates
from famsim_abm.scenario.plan import Circles, Founders, Period, StableStart, Start
from famsim_abm.scenario.rate_sources import RateSources
from famsim_abm.scenario.settings import RateSettings, ScenarioSettings
from famsim_abm.scenario.validation import Location, Source

PAPERS_YEAR, _PAPERS_COUPLES = 1791, 200

FromFiles = tuple[Any, ...]  # a year's mortality and fertility, where a file has them, and so on


class Resolver:
    """The open model's. The closed model's extends it."""

    def __init__(self, settings: ScenarioSettings, raw: Mapping[str, Any], source: Source) -> None:
        self.settings, self.raw, self.source = settings, raw, source
        self.sources = RateSources(self.note)
        self.notes: dict[str, None] = {}
        self.start, self.first_year = self._start()
        self.shares = self._shares()
        self._histories: dict[str, History] = {}

    def note(self, text: str) -> None:
        self.notes[text] = None

    @contextmanager
    def blaming(self, location: Location) -> Iterator[None]:
        """Errors that name no file of their own are this setting's."""
        try:
            yield
        except InputError as error:
            if error.file:
                raise
            raise self.source.error(str(error), location) from None

    def _start(self) -> tuple[Start, int]:
        start = self.settings.start
        if start.population is None:
            if start.couples is None:
                self.note(f"No start is stated, so it is the paper's {_PAPERS_COUPLES} couples.")
            founders = Founders(start.couples or _PAPERS_COUPLES, start.husband_age, start.wife_age)
            return founders, start.year or PAPERS_YEAR
        population = files.population_file.read_population(Path(start.population))
        year = start.year or population.year
        if year is None:
            cause = "the population file does not say its year, so give start.year"
            raise self.source.error(cause, ("start", "population"))
        if population.year not in (None, year):
            self.note(f"The population is of {population.year}, but the run starts in {year}.")
        return population, year

    def _shares(self) -> dict[str, float]:
        """Groups that only the population names are kept as labels, with the common rates."""
        if self.settings.groups or not isinstance(self.start, Population):
            return {name: group.share for name, group in self.settings.groups.items()}
        if self.start.groups and (self.start.rows["group"] == UNKNOWN).any():
            cause = "only some households have a group; give [groups] with shares for the others"
            raise self.source.error(cause, ("start", "population"))
        return dict.fromkeys(self.start.groups, 1.0)

    def periods(self) -> Iterator[Period]:
        names = list(self.settings.groups) or [""]
        overrides = {
            name: inherited({}, self.raw.get("groups", {}).get(name, {})) for name in names
        }
        common = default_rates(self.settings.model)
        year, cancellations = self.first_year, Cancellations(len(self.shares) > 1)
        for number, period in enumerate(self.settings.period):
            stated = self.raw["period"][number]
            common = inherited(common, stated)
            for name in names:
                overrides[name] = inherited(overrides[name], stated.get("groups", {}).get(name, {}))
            rates = {
                name: RateSettings.model_validate(inherited(common, overrides[name]))
                for name in names
            }
            years = range(year, year + period.years)
            for name in names:
                cancellations.add(rates[name], years, name)
            # A file that follows the calendar cuts the period wherever its rates change.
            by_year = [
                [self._from_files(rates[name], number, y, name) for name in names] for y in years
            ]
            for from_files, same_years in groupby(by_year):
                length = len(list(same_years))
                resolved = tuple(
                    self._regime(rates[name], files, length, number, name)
                    for name, files in zip(names, from_files, strict=True)
                )
                if not self.settings.groups:
                    resolved *= max(len(self.shares), 1)
                yield Period(year, length, period.burn_in, resolved)
                year += length
        for note in cancellations.notes(self.source.notes):
            self.note(note)

    def start_and_circles(self, periods: tuple[Period, ...]) -> tuple[Start, Circles | None]:
        return self.start, None

    def _from_files(self, rates: RateSettings, number: int, year: int, group: str) -> FromFiles:
        with self.blaming(("period", number, "mortality")):
            mortality = self.sources.mortality(rates.mortality, year)
        with self.blaming(("period", number, "fertility")):
            return mortality, self.sources.fertility(rates.fertility, year)

    def _where(self, rate: str, number: int, group: str) -> Location:
        if rate in self.raw["period"][number].get("groups", {}).get(group, {}):
            return "period", number, "groups", group, rate
        if rate in self.raw.get("groups", {}).get(group, {}):
            return "groups", group, rate
        return "period", number, rate

    def _regime(
        self,
        rates: RateSettings,
        from_files: FromFiles,
        years: int,
        number: int,
        group: str,
    ) -> Any:
        assert not isinstance(self.start, StableStart)
        fresh = History(self.start, group, self.shares.get(group, 1.0))
        history = self._histories.setdefault(group, fresh)
        with self.blaming(self._where("mortality", number, group)):
            mortality = regimes.mortality_from(rates.mortality, from_files[0], self.note)
        with self.blaming(self._where("marriage", number, group)):
            marriage = regimes.marriage_from(rates.marriage, self.sources, self.note)
        with self.blaming(self._where("partition", number, group)):
            partition = regimes.partition_from(rates.partition)
        stand_in = births.paper_fertility(mortality)
        regime = Regime(mortality, marriage, stand_in, partition, rates.orphans.max_age)
        is_burn_in = self.settings.period[number].burn_in
        is_resampled = self.settings.start.scale_to is not None and not is_burn_in

        def solved(settled_under: Regime) -> Regime:
            fertility = births.fertility_from(
                rates.fertility,
                from_files[1],
                regime,
                years,
                lambda: history.population(settled_under, is_resampled),
                self.note,
            )
            return replace(regime, fertility=fertility)

        with self.blaming(self._where("fertility", number, group)):
            result = solved(regime)
            if history.projected and not history.regimes:
                # The population before the first period should have settled under its own rates.
                history.projected.clear()
                result = solved(result)
        result = replace(result, fertility=births.with_stopping(result.fertility, rates.stopping))
        history.regimes.append((result, years))
        return result
