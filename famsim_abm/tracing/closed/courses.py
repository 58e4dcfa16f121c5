"""The part of a closed run that a history needs: one circle, or under own rules all of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from famsim_abm.core.draws import copy_id
from famsim_abm.core.events import Event
from famsim_abm.core.ids import id_text
from famsim_abm.model import FamsimModel
from famsim_abm.own_rules import OwnRules
from famsim_abm.population.circles import copy_of
from famsim_abm.population.table import Population
from famsim_abm.scenario import Plan
from famsim_abm.scenario.circle_starts import options_of
from famsim_abm.scenario.memory import Engine
from famsim_abm.tracing.lineage import original_of
from famsim_abm.tracing.stages import years_between

_IDS_IN_AN_EVENT = ("person", "other", "household", "new_household")


@dataclass(frozen=True)
class Leg:
    """A model that is ready to be stepped to `last_year`."""

    model: FamsimModel
    last_year: int
    copy_number: int | None = None  # if its people are told of under the ids of their later copies
    rules: OwnRules = field(default_factory=OwnRules)

    def januaries(self) -> Iterator[int]:
        """Step the model, and pause on each 1 January until the last, or until nobody is left."""
        yield self.model.year
        while self.model.households_by_key and self.model.year < self.last_year:
            with self.rules.in_use():
                self.model.run_until(self.model.year + 1)
            yield self.model.year

    def told_event(self, event: Event) -> Event:
        own = {name: getattr(event, name) for name in _IDS_IN_AN_EVENT}
        told: dict[str, Any] = {name: self.told_id(id_) for name, id_ in own.items() if id_}
        return replace(event, **told)

    def told_id(self, id_: str) -> str:
        if self.copy_number is None:
            return id_
        return id_text("p" if id_[0] == "p" else "h", copy_id(int(id_[1:], 16), self.copy_number))

    def own_key(self, told_key: int) -> int:
        return told_key if self.copy_number is None else original_of(told_key, self.copy_number)


class Course(ABC):
    circle: int | None = None

    def __init__(self, plan: Plan, max_memory: float | None) -> None:
        self.plan, self.max_memory = plan, max_memory
        self.first_year, self.last_year = plan.first_year, plan.last_year

    @abstractmethod
    def legs(self, year: int) -> Iterator[Leg]:
        """From 1 January of this year on. Each is to be stepped before the next is taken."""

    @abstractmethod
    def model_in(self, year: int) -> FamsimModel:
        """With the ids that are told."""

    def state_in(self, year: int) -> Population:
        return self.model_in(year).population


class CircleCourse(Course):
    """A circle's state on any 1 January is all that it takes to go on from there. So the years that
    are not told can be left to the compiled engine."""

    def __init__(
        self,
        plan: Plan,
        only: tuple[int, int],
        start: "Callable[[], Population] | CircleCourse",
        engine: Engine,
        max_memory: float | None,
        end: Population | None = None,
    ) -> None:
        """`start` gives the first state, or is the circle of the burn-in that this one copies."""
        super().__init__(plan, max_memory)
        self.circle, self._only, self._start, self._engine = only[0], only, start, engine
        self._original = start if isinstance(start, CircleCourse) else None
        self._states: dict[int, Population] = {} if end is None else {self.last_year: end}

    def legs(self, year: int) -> Iterator[Leg]:
        if self._original and year < self._original.last_year:
            yield from (replace(leg, copy_number=self.circle) for leg in self._original.legs(year))
            year = self._original.last_year
        if len(self.state_in(year)):
            yield Leg(self.model_in(year), self.last_year)

    def model_in(self, year: int) -> FamsimModel:
        return self._model_of(self.state_in(year))

    def state_in(self, year: int) -> Population:
        if year in self._states:
            return self._states[year]
        if self._original and year <= self._original.last_year:
            state = copy_of(self._original.state_in(year), self._only[0])
        elif year == self.first_year and callable(self._start):
            state = self._start()
        else:
            begins = self._original.last_year if self._original else self.first_year
            known = max([begins, *(known for known in self._states if known < year)])
            state = self._advanced(self.state_in(known), year)
        self._states[year] = state
        return state

    def _advanced(self, state: Population, year: int) -> Population:
        if len(state) and self._engine == "compiled":
            from famsim_abm.compiled import simulate

            later = simulate(self._plan_for(state, year), keep_population=True).population
            assert later is not None
            state = later
        elif len(state):
            model = self._model_of(state)
            model.run_until(year)
            state = model.population
        return replace(state, year=year)  # also if it died out before

    def _model_of(self, state: Population) -> FamsimModel:
        return FamsimModel(self._plan_for(state, self.last_year), max_memory=self.max_memory)

    def _plan_for(self, state: Population, until: int) -> Plan:
        year = state.year or self.first_year
        if year < until:
            years = years_between(self.plan, year, until)
        else:  # only to be looked at, but a plan needs a year
            one = replace(self.plan.period_in(year), first_year=year, years=1)
            years = replace(self.plan, periods=(one,))
        options = replace(options_of(self.plan), kin_years=(), is_resumed=True, only=self._only)
        return replace(years, start=state, scale_to=None, circles=options)


class WholeCourse(Course):
    """Own rules may join circles, and keep what no population holds."""

    def __init__(self, plan: Plan, rules: OwnRules, max_memory: float | None) -> None:
        super().__init__(plan, max_memory)
        self._rules = rules

    def legs(self, year: int) -> Iterator[Leg]:
        yield Leg(self.model_in(year), self.last_year, rules=self._rules)

    def model_in(self, year: int) -> FamsimModel:
        with self._rules.in_use():
            model = self._rules.new_model(self.plan, max_memory=self.max_memory)
            model.run_until(year)
        return model
