"""The Mesa model. `FamsimModel.step` is the schedule of a year."""

import warnings
from collections.abc import Iterator, Mapping
from functools import reduce
from operator import add
from os import PathLike
from typing import Any

import mesa
from mesa.agent import AgentSet

from famsim_abm.agents import collecting, immigrants, mesa_versions, new_year, rows
from famsim_abm.agents.census import Census
from famsim_abm.agents.closed import new_year as closed
from famsim_abm.agents.closed import rows as closed_rows
from famsim_abm.agents.closed.agenda import draws_of
from famsim_abm.agents.closed.circle import Circle
from famsim_abm.agents.collecting import Reporters
from famsim_abm.agents.household import Household
from famsim_abm.agents.own_fields import OwnFields
from famsim_abm.agents.person import Person
from famsim_abm.agents.registry import Registry
from famsim_abm.agents.residence import PartitionRule
from famsim_abm.agents.yearly_draws import YearlyDraws
from famsim_abm.core import draws
from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError
from famsim_abm.core.events import Decision, Listener
from famsim_abm.core.ids import only_match
from famsim_abm.measures.households import HouseholdCounts
from famsim_abm.measures.kinship import KinCounts
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Tallies
from famsim_abm.population.table import Population
from famsim_abm.rules import guardians
from famsim_abm.rules.closed import life_course, migration, residence
from famsim_abm.scenario import Plan, Scenario, as_plan
from famsim_abm.scenario.resources import check_memory

_MOST_STEPS_IN_A_YEAR = 10_000


class FamsimModel(mesa.Model):
    """Persons in households, one year a step.

    Args:
        scenario: a `Scenario`, a scenario file or a preset's name.
        seed: replaces the scenario's. `rng` is Mesa's name for the same thing.
        population: resume the scenario from this population, in the population's year.
        person_class, household_class: the kinds of agent, for newcomers too.
        partition_rule: replaces the scenario's rule. It is called with each household once a
            year and returns the husbands who leave, or a `Split`.
        on_event: called with each `Event`. More can be added to `listeners`.
        record_agents: also collect every agent's state each year.
        model_reporters, agenttype_reporters: added to the `DataCollector`'s, in Mesa's form.
        check: verify the invariants after each year, and raise at the first breach.
        max_memory: refuse a scenario projected to need more gigabytes than this.
    """

    def __init__(
        self,
        scenario: Scenario | Plan | str | PathLike[str] = "rural-india",
        *,
        seed: int | None = None,
        rng: int | None = None,
        population: Population | None = None,
        person_class: type[Person] = Person,
        household_class: type[Household] = Household,
        partition_rule: PartitionRule | None = None,
        on_event: Listener | None = None,
        record_agents: bool = False,
        model_reporters: Reporters | None = None,
        agenttype_reporters: Mapping[type, Reporters] | None = None,
        check: bool = False,
        max_memory: float | None = None,
    ) -> None:
        scenario = "rural-india" if mesa_versions.is_mesas_scenario(scenario) else scenario
        self.plan = as_plan(scenario, seed=rng if seed is None else seed, population=population)
        self.plan.check_rules(
            model_class=type(self),
            person_class=person_class,
            household_class=household_class,
            partition_rule=partition_rule,
        )
        check_memory(self.plan, "agents", max_memory)
        # Mesa wraps whatever `step` is by now, a subclass's included.
        vars(self)["step"] = self._whole_step
        super().__init__(**mesa_versions.model_arguments(self.plan.seed))
        self.seed = self.plan.seed
        self.mixed_seed = draws.mixed_seed(self.seed)
        self.person_class = person_class
        self.household_class = household_class
        self.partition_rule = partition_rule
        self.listeners: list[Listener] = [on_event] if on_event else []
        self.check = check
        self.is_closed = self.plan.circles is not None
        self.year = self.plan.first_year
        self._month = 12 * self.year  # the closed model's, as `dates.py` numbers them
        self.circles: list[Circle] = []
        self._kin: dict[int, KinCounts] = {}
        self._household_counts = HouseholdCounts()
        self.households_by_key: dict[int, Household] = {}
        self.registry = Registry(self)
        self.own_fields = OwnFields(person_class, household_class)
        self.census = Census(self.plan.group_count, self.is_closed)
        self.resampled_from: tuple[int, int] | None = None  # the pool's persons and households
        self._notes: list[str] = []
        self._agents_made = 0

        self.period = self.plan.period_in(self.year)
        new_year.start(self)
        self.datacollector = collecting.new_datacollector(
            self, record_agents, model_reporters, agenttype_reporters
        )
        new_year.collect(self)

    def step(self) -> None:
        """One year. Those who arrive during it meet none of its events."""
        residents = new_year.residents(self)
        for person in residents:
            if person.is_present:
                person.step()
        for household in self._current_households():
            household.step()

        if self.is_closed:
            self._live_through_the_months()
            self._settle_residence()
        else:
            self._live_through_the_open_year(residents)

        households = list(self._current_households())
        household_draws = YearlyDraws(households, [self.year] * len(households))
        for household in household_draws.below(Decision.PARTITION, "partition_probability"):
            household.partition_if_anyone_leaves()

        new_year.begin_next_year(self)

    def _live_through_the_open_year(self, residents: list[Person]) -> None:
        personal_draws = YearlyDraws(residents, [person.age for person in residents])
        for person in personal_draws.below(Decision.MARRIAGE, "marriage_probability"):
            person.marry()

        for person in personal_draws.below(Decision.BIRTH, "birth_probability"):
            person.give_birth()

        for person in personal_draws.below(Decision.DEATH, "death_probability"):
            person.die()

        for household in self._current_households():
            household.grow_older()
            if household.has_lost_members:
                household.reassign_guardians()

    def _live_through_the_months(self) -> None:
        for circle in self.circles:
            circle.agenda.draw_for_everyone()
        for month in range(12):
            self._month = 12 * self.year + month
            for circle in self.circles:
                for person in circle.agenda.turns():
                    life_course.meet_events(person)
        for circle in self.circles:
            migration.migrate(circle)
        for household in self._current_households():
            household.grow_older()

    def _settle_residence(self) -> None:
        for person in self.registry.persons.values():
            guardians.note_ward(person)  # a user's rule may have chosen the guardian
        closed.settle_households(self)
        for circle in self.circles:
            persons = circle.residents.persons
            for person, draw in zip(
                persons, draws_of(persons, Decision.MOVE, self.year), strict=True
            ):
                if person.is_present:
                    residence.consider_moving(person, draw)
        closed.settle_households(self)

    def run_until(self, year: float | None = None) -> None:
        """Step to 1 January of `year`, by default the scenario's last, or until nobody is left.

        A number far too small to be a year of this run is Mesa's time, which counts steps.
        """
        goal = self.plan.last_year if year is None else year
        if goal < self.plan.first_year and abs(goal - self.steps) < abs(goal - self.year):
            goal += self.year - self.steps
        if year is not None and goal < self.year:
            warnings.warn(f"the model is past {year:g}: its year is {self.year}", stacklevel=2)
        while self.households_by_key and self.year < goal:
            self._step_through_a_year()

    def add_person(
        self,
        sex: Sex | str,
        age: int,
        household: Household | None = None,
        *,
        group: str | None = None,
        **fields: Any,
    ) -> Person:
        """Add an immigrant, who meets the yearly risks from the next 1 January on.

        Args:
            household: the one to join; by default a new one.
            group: of a new household; by default it is drawn by the groups' shares.
            fields: `marital_status`, `generation`, `unrelated`, or fields of your own.
        """
        return immigrants.add_person(self, sex, age, household, group, fields)

    @property
    def persons(self) -> AgentSet:
        persons = (p for household in self.households_by_key.values() for p in household.members)
        return AgentSet(persons, random=self.random)

    @property
    def households(self) -> AgentSet:
        return AgentSet(self.households_by_key.values(), random=self.random)

    @property
    def population(self) -> Population:
        """Everyone now present, as a table that can start another run."""
        if self.is_closed:
            return closed_rows.to_population(self)
        return rows.to_population(self, self.households_by_key.values())

    @property
    def tallies(self) -> Tallies:
        """The past years, and who was there on this 1 January."""
        return self.census.total()

    @property
    def datacollector(self) -> mesa.DataCollector:
        """Collects after every year. You may put your own in its place."""
        return self._datacollector

    @datacollector.setter
    def datacollector(self, collector: mesa.DataCollector) -> None:
        if isinstance(collector, mesa.DataCollector) and "collect" not in vars(collector):
            vars(collector)["collect"] = collecting.OnceAYear(collector)
        self._datacollector = collector

    def find(self, prefix: str) -> Person | Household:
        """The person (`p...`) or household (`h...`) whose id starts with `prefix`."""
        if prefix.strip().lower().startswith("h"):
            return self.households_by_key[only_match("h", prefix, self.households_by_key)]
        return self.registry.persons[only_match("p", prefix, self.registry.persons)]

    def register_agent(self, agent: mesa.Agent) -> None:
        if mesa_versions.AGENT_COUNTERS is not None:
            mesa_versions.AGENT_COUNTERS.pop(self, None)
            self._agents_made += 1
            agent.unique_id = self._agents_made
        mesa.Model.register_agent(self, agent)

    def _step_through_a_year(self) -> None:
        """A subclass may take several steps to a year."""
        year = self.year
        for _ in range(_MOST_STEPS_IN_A_YEAR):
            self.step()
            if self.year != year:
                return
        raise InputError(
            "the year never ends. A subclass's step() must call super().step(), and on Mesa 3.5 "
            "a model cannot go on after a step has raised an error"
        )

    def _outcome(self) -> Outcome:
        own_reports = collecting.own_reports(self)
        notes = tuple(dict.fromkeys(self._notes))
        if self.is_closed and self.households_by_key and self.year not in self._kin:
            self._kin[self.year] = closed.kin_now(self)
        kin = reduce(add, self._kin.values()) if self._kin else None
        households = HouseholdCounts() + self._household_counts if self.is_closed else None
        parts = self.tallies, self.population, self.resampled_from, notes, own_reports, kin
        return Outcome(*parts, households=households)

    def _current_households(self) -> Iterator[Household]:
        """Households may be added and removed meanwhile."""
        return (h for h in list(self.households_by_key.values()) if h.is_present)

    def _whole_step(self, *arguments: Any, **named: Any) -> None:
        type(self).step(self, *arguments, **named)
        new_year.count_late_events(self)
