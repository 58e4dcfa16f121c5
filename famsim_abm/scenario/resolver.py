"""This module resolves a scenario into a plan: files are read, and rates inherited and solved."""

import json
from abc import ABC, abstractmethod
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
from famsim_abm.scenario.changes import Location, inherited
from famsim_abm.scenario.effect import Cancellations
from famsim_abm.scenario.plan import Circles, Founders, Period, Plan, Start
from famsim_abm.scenario.rate_sources import RateSources
from famsim_abm.scenario.scenario_files import what_is_read
from famsim_abm.scenario.validation import Source
from famsim_abm.settings import RateSettings, ScenarioSettings, default_rates

PAPERS_YEAR, _PAPERS_COUPLES = 1791, 200

FromFiles = tuple[Any, ...]  # a year's mortality and fertility, where a file has them, and so on


class Resolver(ABC):
    """A resolver makes one scenario's plan. Each model has a subclass that solves its rates."""

    def __init__(self, settings: ScenarioSettings, raw: Mapping[str, Any], source: Source) -> None:
        self.settings, self.raw, self.source = settings, raw, source
        self.sources = RateSources(self.note)
        self.notes: dict[str, None] = {}
        self.start, self.first_year = self._start()
        self.shares = self._shares()

    def plan(self) -> Plan:
        settings = self.settings
        periods = tuple(self.periods())
        start, circles = self.start_and_circles(periods)
        plan = Plan(
            settings.seed,
            start,
            periods,
            groups=tuple(self.shares),
            shares=tuple(self.shares.values()),
            scale_to=settings.start.scale_to,
            small=settings.tails.small,
            large=settings.tails.large,
            label=self.source.label,
            notes=(*self.source.notes, *self.notes),
            own_rules=_own_rules(settings),
            circles=circles,
        )
        plan = self._stopped_and_resumed(plan)
        if isinstance(plan.start, Population):
            with self.blaming(("start",)):
                plan.start_population()
                if plan.scale_to and not plan.start.rows["weight"].any():
                    raise InputError("every household has a weight of 0, so none can be resampled")
            plan = replace(plan, notes=(*plan.notes, *plan.start.notes))
            path = settings.start.resume or settings.start.population
            plan = with_checked_start(plan, Path(path) if path else None)
        return plan

    def _stopped_and_resumed(self, plan: Plan) -> Plan:
        """Return the part of the plan that `until` and `start.resume` leave."""
        settings, source = self.settings, self.source
        until, stopped = settings.until, None
        if settings.start.resume is not None:
            stopped = files.population_file.read_population(Path(settings.start.resume))
        reached = 0 if stopped is None else stopped.year or 0
        if until is not None and until <= reached < plan.last_year:
            if until < reached or ("until",) in source.changed:
                cause = (
                    f"the run is to stop in {until}, and the population to resume is of "
                    f"{reached}; give a later year, such as --until {plan.last_year}"
                )
                raise source.error(cause, ("until",))
            # As in the run.json of the run that stopped there.
            note = f"until = {until} has been reached, so the run goes on to {plan.last_year}."
            plan, until = replace(plan, notes=(*plan.notes, note)), None
        if until is not None:
            with self.blaming(("until",)):
                plan = plan.until(until)
        if stopped is not None:
            with self.blaming(("start", "resume")):
                plan = plan.resumed(stopped)
        return plan

    def note(self, text: str) -> None:
        self.notes[text] = None

    @contextmanager
    def blaming(self, location: Location) -> Iterator[None]:
        """Blame the setting at this location for any error that names no file of its own."""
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
        """Return each group's share. Groups that only the population names have common rates."""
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

    @abstractmethod
    def _regime(
        self, rates: RateSettings, from_files: FromFiles, years: int, number: int, group: str
    ) -> Any:
        """Solve one group's rates for so many years of the period with this number."""


def with_checked_start(plan: Plan, path: Path | None = None) -> Plan:
    """Return the plan, made sure to repeat no id of the population that it starts from."""
    start, checks = plan.start, files.population_file
    assert isinstance(start, Population)
    is_copied = bool(plan.scale_to) and plan.burn_in_end == plan.first_year
    notes = checks.check_start(start, plan.circles is not None, is_copied, path)
    regimes = (regime for period in plan.periods for regime in period.regimes)
    has_migrants = plan.circles and any(regime.migration.values for regime in regimes)
    if has_migrants and not is_copied and checks.has_immigrants_since(start, plan.first_year):
        from famsim_abm.population.circles import with_fresh_ids  # which loads pandas

        start = with_fresh_ids(start, 0)
        notes.append(
            f"Some of the population came as immigrants in {plan.first_year} or later. Everyone "
            "was given a new id, so that this run's immigrants do not repeat theirs."
        )
    return replace(plan, start=start, notes=(*plan.notes, *notes))


def _own_rules(settings: ScenarioSettings) -> tuple[str, ...]:
    """Return the own rules that the scenario names, or else those of the run that it resumes."""
    if settings.own_rules is not None or settings.start.resume is None:
        return tuple(settings.own_rules or ())
    record = what_is_read(settings.start.resume).with_name("run.json")
    try:
        return recorded_rules(json.loads(record.read_bytes()))
    except (OSError, ValueError, AttributeError):
        return ()  # the population is not in a run's folder


def recorded_rules(run: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the own rules in a `run.json`, without famsim's classes, which older ones name."""
    names = run.get("own_rules") or ()
    built_in = ("person_class=Person", "household_class=Household")
    return tuple(
        str(n) for n in (names if isinstance(names, list) else [names]) if n and n not in built_in
    )
