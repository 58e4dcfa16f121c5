"""What the two built-in models have in common on the agents, and what each must supply.

A `FamsimModel` chooses an `OpenModel` or a `ClosedModel` once, and keeps it as `built_in`. Agents
take their rules from it and `FamsimModel.step` its stages, so nothing else asks which model it is.
"""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import reduce
from operator import add, methodcaller
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np

from famsim_abm.agents import checks, collecting
from famsim_abm.agents.household import Household
from famsim_abm.agents.person import Person
from famsim_abm.core import draws
from famsim_abm.core.codes import OLDEST
from famsim_abm.core.events import Decision
from famsim_abm.measures.households import HouseholdCounts
from famsim_abm.measures.kinship import KinCounts
from famsim_abm.measures.outcome import Outcome
from famsim_abm.rules.primitives import AGE_LIMIT_NOTE, checked

if TYPE_CHECKING:
    from famsim_abm.measures.tallies import Counts, Tallies
    from famsim_abm.model import FamsimModel
    from famsim_abm.population.table import Population

Agent = TypeVar("Agent", Person, Household)
Turn = TypeVar("Turn")


class LostAttributesWarning(UserWarning):
    """`scale_to` carries over only the fields that are declared."""


class YearlyDraws(Generic[Agent]):
    """A year's draws are made for many agents at once, since one at a time is slow in Python."""

    def __init__(self, agents: Sequence[Agent], times: list[int]) -> None:
        """Take the agents, with each person's age or for each household the year as `times`."""
        self._agents: Sequence[Agent] = agents
        self._seeds = np.fromiter([agent.own_seed for agent in agents], np.uint64, len(agents))
        self._times = np.fromiter(times, np.int64, len(agents)).view(np.uint64)

    def below(self, decision: Decision, method: str) -> Iterator[Agent]:
        """Yield each agent still present whose draw is below what its `method` answers."""
        numbers, ask = draws.uniform(self._seeds, decision, self._times), methodcaller(method)
        for agent, draw in zip(self._agents, numbers.tolist(), strict=True):
            if agent.is_present:
                probability = ask(agent)
                # A call for each sound answer would slow the whole run.
                if type(probability) is not float or not probability >= 0:
                    probability = checked(probability, agent, method)
                if draw < probability:
                    yield agent


class BuiltInModel(ABC, Generic[Turn]):
    """A built-in model gives a `FamsimModel` its rules, and the stages of its year."""

    # The rules that the agents' methods of the same names run.
    marriage_probability: Callable[[Person], float]
    marry: Callable[[Person], None]
    divorce_probability: Callable[[Person], float]
    divorce: Callable[[Person], None]
    birth_probability: Callable[[Person], float]
    give_birth: Callable[[Person], Any]
    death_probability: Callable[[Person], float]
    die: Callable[[Person], None]
    absent_spouse_death_probability: Callable[[Person], float]
    lose_spouse: Callable[[Person], None]
    emigrate: Callable[[Person], None]
    reassign_guardians: Callable[[Household], None]
    propose_split: Callable[[Household], None]

    has_personal_groups: ClassVar[bool]  # or else a person is in the household's group
    further_attributes: ClassVar[frozenset[str]] = frozenset()  # that it gives each person

    def __init__(self, model: FamsimModel) -> None:
        self.model = model
        self.month = 12 * model.year  # as `core/dates.py` numbers them; the open model has January
        self.notes: list[str] = []  # on what the run has assumed or left out
        # The counts of the years that the scenario names. The open model makes none.
        self.kin_by_year: dict[int, KinCounts] = {}
        self.household_counts = HouseholdCounts()

    # The stages of a year, in the order of `FamsimModel.step`

    def own_steps(self) -> None:
        """Call `step` on each person and then each household, for users' own behaviour."""
        self.count_late_events()  # where one step of a subclass is several years
        for person in self.model.census.residents:
            if person.is_present:
                person.step()
        for household in self.households():
            household.step()

    @abstractmethod
    def turns(self) -> Iterator[Turn]:
        """Yield the year's turns, in each of which the life events come in their order."""

    @abstractmethod
    def marriages(self, turn: Turn) -> None: ...

    @abstractmethod
    def births(self, turn: Turn) -> None: ...

    def divorces(self, turn: Turn) -> None:
        """End the unions that are due to end, where the model has divorce."""

    def changes_of_group(self, turn: Turn) -> None:
        """Move people between groups, where the model lets them."""

    @abstractmethod
    def deaths(self, turn: Turn) -> None: ...

    def migration(self) -> None:
        """Bring in and send away the year's migrants, where the model has them."""

    @abstractmethod
    def ageing_and_guardians(self) -> None:
        """Make everyone a year older, and find a guardian for those who have lost theirs."""

    def moves_between_households(self) -> None:
        """Let people move house by themselves, where the model lets them."""

    def partition(self) -> None:
        """Split each household whose draw says so, and which has a couple to leave it."""
        households = list(self.households())
        year = YearlyDraws(households, [self.model.year] * len(households))
        for household in year.below(Decision.PARTITION, "partition_probability"):
            household.partition_if_anyone_leaves()

    def begin_next_year(self) -> None:
        """Close the year's accounts, take up new rates, resample if due, and count everyone."""
        model = self.model
        self._mend_households()
        collecting.record_events(model, model.census.close_year())
        model.year += 1
        if model.check:
            checks.check_year(model)
        if model.period is not (period := model.plan.period_in(model.year)):
            model.period = period
            for household in model.households_by_key.values():
                household.take_up_rates()
        if self._is_scaling_due():
            pool = model.population
            self._remove_everyone_uncounted()
            self._create_copies(pool)
        self.open_year()
        self.collect()
        model.census.is_late = True

    def count_late_events(self) -> None:
        """Add to the past year whatever a subclass's `step` did after `super().step()`."""
        model = self.model
        if model.census.is_late and model.census.has_events:
            self._mend_households()
            for person in model.registry.persons.values():  # the ageing has passed them by
                person.is_newborn = False
                if person.age_at_first_marriage == person.age + 1:
                    person.age_at_first_marriage = person.age
            collecting.record_events(model, model.census.add_to_past_year())
            self.open_year()
            self.collect()
        model.census.is_late, self.month = False, 12 * model.year

    # The start, the turn of the year, and the end

    def start(self) -> None:
        """Make the first agents, and count them."""
        self._create_first_agents()
        self.open_year()
        self.month = 12 * self.model.year

    def open_year(self) -> None:
        """Count who is there on 1 January."""
        self.model.census.open_year(self.model.year, self.model.households_by_key.values())

    def collect(self) -> None:
        """Tell Mesa whether the run goes on, and have its DataCollector take this year's row."""
        model = self.model
        model.running = bool(model.households_by_key) and model.year < model.plan.last_year
        model.datacollector.collect(model)

    def outcome(self) -> Outcome:
        """Return the run so far, as either engine hands it back."""
        model = self.model
        return Outcome(
            model.tallies,
            model.population,
            model.resampled_from,
            tuple(dict.fromkeys(self.notes)),
            collecting.own_reports(model),
            reduce(add, self.kin_by_year.values()) if self.kin_by_year else None,
        )

    def households(self) -> Iterator[Household]:
        """Yield the present households, for a loop in which some may be added or removed."""
        return (h for h in list(self.model.households_by_key.values()) if h.is_present)

    @abstractmethod
    def _create_first_agents(self) -> None: ...

    @abstractmethod
    def _create_copies(self, pool: Population) -> None:
        """Make the agents of the population that `scale_to` copies from this one."""

    def _is_scaling_due(self) -> bool:
        plan = self.model.plan
        return plan.scale_to is not None and self.model.year == plan.burn_in_end

    def _mend_households(self) -> None:
        """Mend what users' rules did after the guardians had been reassigned."""
        self._end_lives_at_the_age_limit()
        self._settle_households()
        for household in self.households():
            if household.has_lost_members:
                household.reassign_guardians()

    def _settle_households(self) -> None:
        """Rehouse people where the model does so."""

    def _end_lives_at_the_age_limit(self) -> None:
        """Let those die who have passed the oldest age, for which no table or file has room."""
        for person in [p for p in self.model.registry.persons.values() if p.age > OLDEST]:
            self.notes.append(AGE_LIMIT_NOTE)
            person.age = OLDEST
            person.die()
            Person.die(person)  # in case a subclass has spared them

    def _remove_everyone_uncounted(self) -> None:
        model = self.model
        persons = list(model.registry.persons.values())
        if lost := model.own_fields.undeclared([*persons, *model.households_by_key.values()]):
            self.notes.append(
                f"The resampling of {model.year} makes new agents, which do not inherit "
                f"{', '.join(lost)}. To keep an attribute, declare it with its type and default, "
                "as in `education: int = 0`."
            )
            warnings.warn(self.notes[-1], LostAttributesWarning, stacklevel=1)
        for person in persons:
            person.is_present = False
            person.remove()

    # What agents and tables need to know of the model

    def welcome_person(self, person: Person) -> None:
        """Give someone who is being made whatever the model adds to a person."""

    def welcome_household(self, household: Household) -> None:
        """Give a household that is being made whatever the model adds to it."""

    def prepare_household(self, key: int, origin: Household) -> int:
        """Get ready to make a household that descends from `origin`, and return its key."""
        return key

    def prepare_immigrants_household(self, founder: int) -> None:
        """Get ready to make a household for the immigrant with this key."""

    @abstractmethod
    def admit(self, immigrant: Person) -> None:
        """Count the arrival of someone whom a user has added, and give them a guardian."""

    def before_ageing(self, household: Household) -> None:
        """Meet whatever risks the model leaves to the last moment of the year."""

    def before_partition(self, household: Household) -> None:
        """Mend whatever a user's rule has left that a split could not cope with."""

    @abstractmethod
    def tables_of(self, regime: Any) -> Any:
        """Return a regime's rates as the rules read them."""

    @abstractmethod
    def rates_of(self, person: Person) -> Any:
        """Return the tables of the person's group in the present period."""

    @abstractmethod
    def time_of_draws(self, person: Person) -> int:
        """Return the time by which the person's present draws are keyed."""

    @abstractmethod
    def order_of_birth(self, person: Person) -> Any:
        """Return a key that sorts persons from the eldest down."""

    @property
    def month_of_events(self) -> int | None:
        """Give the month, from 1 to 12, that an event has if it happens now."""
        return None

    @abstractmethod
    def event_counts(self, year: Tallies) -> dict[str, Counts]:
        """Return the columns of the DataCollector's table of events."""

    @abstractmethod
    def population(self) -> Population:
        """Return everyone now present, as a table that can start another run."""

    @abstractmethod
    def table_of(
        self, households: Collection[Household], with_genealogy: bool = False
    ) -> Population:
        """Return these households' members as a sound table, even in the middle of a year."""

    def breach_in_the_past(self) -> object:
        """Return the first fault in the model's record of those who are gone, if it keeps one."""
        return None
