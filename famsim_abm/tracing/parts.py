"""A part is some of a run's people, whose years can be repeated on the agents without the rest."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from famsim_abm.core.draws import copy_id
from famsim_abm.core.events import Event, Listener
from famsim_abm.core.ids import Letter, id_text
from famsim_abm.model import FamsimModel
from famsim_abm.own_rules import OwnRules
from famsim_abm.population.table import Population
from famsim_abm.scenario import Plan
from famsim_abm.scenario.resources import Engine
from famsim_abm.tracing.lineage import original_of

# The columns of an event that can name a person, or a household. A table's column is the first.
ID_COLUMNS = {"p": ("person", "other"), "h": ("household", "new_household")}


def key_of(id_: str) -> int:
    return int(id_[1:], 16)


def ids_in(event: Event, letter: Letter) -> list[str]:
    """Return the ids of the persons, or of the households, that an event names."""
    return [id_ for column in ID_COLUMNS[letter] if (id_ := getattr(event, column))]


@dataclass(frozen=True)
class Leg:
    """A leg is some years of a part, as a model that is ready to be stepped to `last_year`.

    The years before a run was scaled are told under the ids that people's copies got afterwards.
    Such a leg has a `copy_number`, and translates between its *own* ids and the *told* ones.
    """

    model: FamsimModel
    last_year: int
    copy_number: int | None = None
    rules: OwnRules = field(default_factory=OwnRules)

    def januaries(self) -> Iterator[int]:
        """Step the model, and pause on each 1 January until the last, or until nobody is left."""
        yield self.model.year
        while self.model.households_by_key and self.model.year < self.last_year:
            with self.rules.in_use():
                self.model.run_until(self.model.year + 1)
            yield self.model.year

    def told_event(self, event: Event) -> Event:
        own = {name: getattr(event, name) for name in ID_COLUMNS["p"] + ID_COLUMNS["h"]}
        told: dict[str, Any] = {name: self.told_id(id_) for name, id_ in own.items() if id_}
        return replace(event, **told)

    def told_id(self, id_: str) -> str:
        if self.copy_number is None:
            return id_
        return id_text("p" if id_[0] == "p" else "h", copy_id(key_of(id_), self.copy_number))

    def own_key(self, told_key: int) -> int:
        return told_key if self.copy_number is None else original_of(told_key, self.copy_number)


class Part(ABC):
    """A part is a line of descent, a circle or the whole run, from `first_year` to `last_year`."""

    founder: int | None = None
    circle: int | None = None
    # If the part starts with resampled copies, this returns a copy's original and its founder.
    original_of: Callable[[int], tuple[int, int]] | None = None

    def __init__(self, plan: Plan, first_year: int, max_memory: float | None) -> None:
        self.plan, self.max_memory = plan, max_memory
        self.first_year, self.last_year = first_year, plan.last_year

    @abstractmethod
    def model_in(self, year: int, on_event: Listener | None = None) -> FamsimModel:
        """Return a new model on 1 January of `year`. `on_event` hears the years that it steps."""

    def state_in(self, year: int) -> Population:
        """Return the part's population on 1 January of `year`."""
        return self.model_in(year).population

    def legs(self, year: int) -> Iterator[Leg]:
        """Yield the legs from 1 January of `year` on. Step each before taking the next."""
        yield Leg(self.model_in(year), self.last_year)

    @cached_property
    def start(self) -> Population:
        return self.state_in(self.first_year)

    @cached_property
    def repeated(self) -> tuple[list[Event], FamsimModel]:
        """Repeat the part once, and return its events and its model at the end."""
        events: list[Event] = []
        return events, self.model_in(self.last_year, events.append)


class WholeRun(Part):
    """Under a user's own rules the only part is the whole run, repeated from its very start.

    Such rules may let lines or circles meet, bring in new ones, and keep what no table holds.
    """

    def __init__(
        self, plan: Plan, first_year: int, max_memory: float | None, rules: OwnRules
    ) -> None:
        super().__init__(plan, first_year, max_memory)
        self._rules = rules

    def model_in(self, year: int, on_event: Listener | None = None) -> FamsimModel:
        def from_the_first_year(event: Event) -> None:
            if on_event and event.year >= self.first_year:
                on_event(event)

        with self._rules.in_use():
            model = self._rules.new_model(self.plan, max_memory=self.max_memory)
            model.listeners += [from_the_first_year] if on_event else []
            model.run_until(year)
        return model

    def legs(self, year: int) -> Iterator[Leg]:
        yield Leg(self.model_in(year), self.last_year, rules=self._rules)


def later_states(
    state: Population,
    years: Iterable[int],
    plan_for: Callable[[Population, int], Plan],
    engine: Engine,
    max_memory: float | None,
) -> Iterator[Population]:
    """Yield what has become of a population on 1 January of each year, until nobody is left.

    `plan_for` returns the plan that takes a population, alone, to a given year.
    """
    years, model = list(years), None
    for year in years:
        if not len(state):
            return
        if engine == "compiled":
            from famsim_abm.compiled import simulate

            later = simulate(plan_for(state, year), keep_population=True).population
            assert later is not None
            state = later
        else:
            model = model or FamsimModel(plan_for(state, years[-1]), max_memory=max_memory)
            model.run_until(year)
            state = model.population
        yield state


def years_between(plan: Plan, first_year: int, last_year: int) -> Plan:
    """Return the plan cut to these years. Unlike `Plan.until`, this allows no years at all."""
    periods = tuple(
        replace(period, first_year=first, years=end - first)
        for period in plan.periods
        if (first := max(period.first_year, first_year)) < (end := min(period.end_year, last_year))
    )
    no_years = replace(plan.period_in(first_year), first_year=first_year, years=0)
    return replace(plan, periods=periods or (no_years,))
