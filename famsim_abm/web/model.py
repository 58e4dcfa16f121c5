"""The page has a model behind it, and keeps each visitor's choices from one reset to the next."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from os import PathLike
from threading import RLock
from typing import Any, Self, Unpack, cast

import pandas as pd

from famsim_abm.core.errors import InputError
from famsim_abm.measures.households import HouseholdCounts
from famsim_abm.measures.households.types import classify_households
from famsim_abm.measures.kinship import KinCounts, count_kin, relatives_of
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Tallies
from famsim_abm.measures.yearly import size_measures
from famsim_abm.model import FamsimModel
from famsim_abm.own_rules import RuleArguments, own_rules_from
from famsim_abm.population.circles import genealogy_of
from famsim_abm.population.table import Population
from famsim_abm.results import Results
from famsim_abm.scenario import Plan, Scenario, as_scenario, presets
from famsim_abm.web.controls import (
    UNCHANGED,
    Controls,
    in_the_pages_words,
    model_params,
    quoted,
    with_labels,
)
from famsim_abm.web.histories import Histories, Lineage
from famsim_abm.web.starting_point import StartingPoint, find_starting_point


class _HasStart:
    start: StartingPoint

    @property
    def opening(self) -> StartingPoint:
        """Return `start`, which a release offered under this name."""
        return self.start

    @opening.setter
    def opening(self, start: StartingPoint) -> None:
        self.start = start


@dataclass(frozen=True, eq=False)
class Snapshot(_HasStart):
    """A snapshot is a run on one 1 January. Panels draw from it, since the model may move on."""

    controls: Controls
    start: StartingPoint
    year: int
    population: Population
    tallies: Tallies  # from the scenario's first year
    collected: pd.DataFrame  # as the DataCollector's rows, from the year that the page opened on
    kin_years: KinCounts = field(default_factory=KinCounts)  # the scenario's, so far
    resampled_from: tuple[int, int] | None = None
    household_years: HouseholdCounts | None = None  # likewise, if the model counts them
    engine_notes: tuple[str, ...] = ()

    @property
    def outcome(self) -> Outcome:
        """Return the run so far as an engine would hand it back, but for the counts of kin."""
        parts = self.tallies, self.population, self.resampled_from, self.engine_notes
        return Outcome(*parts, households=self.household_years)

    @cached_property
    def notes(self) -> list[str]:
        """Return the page's own notes on the run, and those that `famsim run` would give."""
        shown = replace(self.outcome, tallies=self.shown_tallies)
        of_the_run = Results(self.start.scenario, "agents", shown).notes
        return list(dict.fromkeys([*self.start.notes, *map(self._for_the_page, of_the_run)]))

    def _for_the_page(self, note: str) -> str:
        """Return a run's note with its advice in terms of the controls, where they can take it."""
        size = quoted(self.start.size_control)
        if self.has_genealogy and genealogy_of(self.population).circle_count == 1:
            note = note.replace("Larger circles (start.circle_size)", "Larger populations")
        return with_labels(note.replace("start.scale_to", size))

    @property
    def is_closed(self) -> bool:
        """Say whether the run is of the closed model. Users' own panels may ask."""
        return self.start.plan.model == "closed"

    @property
    def has_genealogy(self) -> bool:
        return self.population.genealogy is not None

    @property
    def shown_tallies(self) -> Tallies:
        """Return the tallies from the year that the page opened on."""
        return self.tallies.between(min(self.start.year, self.year), self.year)

    @cached_property
    def kin(self) -> KinCounts:
        """Return this year's counts of kin, which are empty in an open population."""
        plan = self.start.plan
        if not (plan.circles and len(self.population)):
            return KinCounts()
        return count_kin(relatives_of(self.population), plan.group_count, plan.circles.female_line)

    def results(self, scenario: Scenario) -> Results:
        """Return the run so far as the results of this scenario, with this year's kin."""
        kin = self.kin_years if self.year in self.kin_years.years else self.kin_years + self.kin
        outcome, rules = replace(self.outcome, kin=kin if kin.years else None), self.start.rules
        return Results(scenario, "agents", outcome, self.population, rules.names, _rules=rules)

    @cached_property
    def households(self) -> pd.DataFrame:
        return classify_households(self.population)


class Visit(_HasStart):
    """A visit is one visitor's page. `scenario` is offered first, and then the presets.

    Own rules are given as for `run`, and apply to all of them.
    """

    def __init__(
        self,
        scenario: Scenario | str | PathLike[str] = "rural-india",
        **own_rules: Unpack[RuleArguments],
    ) -> None:
        self.rules = own_rules_from(own_rules)
        first = as_scenario(scenario)
        is_namesake = first.name in presets.NAMES and first != Scenario.load(first.name)
        name = f"{first.name} (file)" if is_namesake else first.name
        self._offered: dict[str, Scenario | str] = {name: first}
        self._offered |= {preset: preset for preset in presets.NAMES if preset != name}
        self.controls = Controls(name)  # the last that could be run
        self.start = find_starting_point(first, self.controls, self.rules)
        self.pinned: Snapshot | None = None
        self.followed: int | None = None  # the key of the household in the inspector
        self.ego: int | None = None  # the key of the person whose family tree it last showed
        self.shows_tree = False
        self.has_ended = False
        self._model: PageModel | None = None  # the latest, which a refused Reset goes on with
        self._redraw: Callable[[], object] = lambda: None

    def end(self) -> None:
        """Stop the run, which Mesa would go on playing for nobody, keeping the server alive."""
        self.has_ended = True

    @property
    def model_params(self) -> dict[str, Any]:
        return {"visit": self} | model_params([*self._offered], self._plan_of)

    def _plan_of(self, preset: str) -> Plan:
        return self._scenario_of(preset).plan

    def _scenario_of(self, preset: str) -> Scenario:
        offer = self._offered[preset]
        return _preset(offer) if isinstance(offer, str) else offer

    def apply(self, controls: Controls) -> None:
        """Start again under these controls, or raise `InputError` and change nothing."""
        if controls != self.controls:
            self.start = find_starting_point(
                self._scenario_of(controls.preset), controls, self.rules
            )
            if controls.preset != self.controls.preset:
                self.ego = None  # two scenarios' founders may have the same ids
            self.controls = controls


_preset = cache(Scenario.preset)


class PageModel(_HasStart, FamsimModel):
    """The page's model starts after the burn-in, and takes the controls as Reset passes them.

    Controls that cannot be run give the visit's last model again, with the years that it has
    played, and the reason in `problem`. `kwargs` are the closed model's controls, as `Controls`
    names them.
    """

    _is_kept = False

    def __new__(cls, visit: Visit | None = None, **controls: Any) -> Self:
        # Mesa's Reset takes whatever this returns, so only here can a refusal keep the old run.
        if visit and (old := visit._model) and (problem := _try_controls(visit, **controls)):
            old.problem, old._is_kept = problem, True
            visit._redraw()
            return cast(Self, old)
        own = visit and visit.rules.parts.get("model_class")
        kind: Any = cls if not own or issubclass(cls, own) else type(cls.__name__, (cls, own), {})
        made: Self = object.__new__(kind)
        return made

    def __init__(
        self,
        visit: Visit,
        *,
        preset: str | None = None,
        persons: str = "",
        seed: str = "",
        fertility: str = "",
        life_expectancy: str = "",
        marriage_age: str = "",
        stopping: str = UNCHANGED,
        residence: str = UNCHANGED,
        critical_size: str = "",
        **kwargs: str,
    ) -> None:
        if self._is_kept:
            return
        self.visit = visit
        typed = (persons, seed, fertility, life_expectancy, marriage_age)
        chosen = (stopping, residence, critical_size)
        self.problem = _try_controls(visit, preset, *typed, *chosen, **kwargs)
        self.controls, self.start = visit.controls, visit.start
        self._lock = RLock()  # Play steps in one thread while clicks arrive in another
        self._snapshot: Snapshot | None = None
        agents = {part: own for part, own in visit.rules.parts.items() if part != "model_class"}
        super().__init__(self.start.plan, **agents)
        self.histories = Histories.of(self, self.start)
        while self.households_by_key and self.year < self.start.year:
            self._step_while_locked()
        self.histories.founders.clear()  # those of the burn-in may not have outlasted a scaling
        self.histories.note_households()
        visit._model = self

    def step(self) -> None:
        # Mesa takes a whole render interval of steps before it looks at `running`.
        with self._lock:
            if self.visit.has_ended:
                self.running = False
            if self.running:
                self._step_while_locked()

    def _step_while_locked(self) -> None:
        super().step()
        self.built_in.count_late_events()
        self.histories.note_households()

    @property
    def lineage(self) -> Lineage | None:
        """Return the line of the open household in the inspector. It is a released name."""
        return self.histories.lineage

    @lineage.setter
    def lineage(self, lineage: Lineage | None) -> None:
        self.histories.lineage = lineage

    def now(self) -> Snapshot:
        with self._lock:
            if self._snapshot is None or self._snapshot.year != self.year:
                before, households = self.start.before, self.start.households
                self._snapshot = Snapshot(
                    self.controls,
                    self.start,
                    self.year,
                    self.population,
                    before + self.tallies if before else self.tallies,
                    self._collected(),
                    sum(self.built_in.kin_by_year.values(), self.start.kin),
                    self.start.resampled_from or self.resampled_from,
                    None if households is None else households + self.built_in.household_counts,
                    tuple(dict.fromkeys(self.built_in.notes)),
                )
            return self._snapshot

    @contextmanager
    def paused(self) -> Iterator[Snapshot]:
        """Keep Play from stepping, so that the agents can be read in the snapshot's year."""
        with self._lock:
            yield self.now()

    def _collected(self) -> pd.DataFrame:
        """Return the yearly sizes from the tallies, since a subclass may replace the collector."""
        tallies = self.tallies.between(min(self.start.year, self.year), self.year)
        stock = size_measures(tallies.households.sum(axis=1), self.plan.small, self.plan.large)
        return pd.DataFrame({"year": tallies.years} | stock)


def _try_controls(visit: Visit, preset: str | None = None, *texts: str, **named: str) -> str | None:
    """Apply the controls to the visit, or return why they cannot be run."""
    controls = Controls(preset or visit.controls.preset, *texts, **named)
    try:
        visit.apply(controls)
    except InputError as error:
        return in_the_pages_words(error, controls)
    return None
