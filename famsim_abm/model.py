"""The Mesa model. `FamsimModel.step` is the schedule of a year."""

import warnings
from collections.abc import Iterator, Mapping
from os import PathLike
from typing import Any

import mesa
from mesa.agent import AgentSet

from famsim_abm import draws
from famsim_abm.agents import checks, collecting, immigrants, mesa_versions, rows
from famsim_abm.agents.census import Census
from famsim_abm.agents.collecting import Reporters
from famsim_abm.agents.household import Household
from famsim_abm.agents.own_fields import OwnFields
from famsim_abm.agents.person import Person
from famsim_abm.agents.registry import Registry
from famsim_abm.agents.residence import PartitionRule
from famsim_abm.agents.yearly_draws import YearlyDraws
from famsim_abm.codes import Sex
from famsim_abm.events import Decision, Listener
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Tallies
from famsim_abm.population.ids import only_match
from famsim_abm.population.resampling import Resampling
from famsim_abm.population.table import Population
from famsim_abm.scenario import Period, Plan, Scenario, as_plan
from famsim_abm.scenario.memory import check_memory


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
        super().__init__(**mesa_versions.model_arguments(self.plan.seed))
        self.seed = self.plan.seed
        self.mixed_seed = draws.mixed_seed(self.seed)
        self.person_class = person_class
        self.household_class = household_class
        self.partition_rule = partition_rule
        self.listeners: list[Listener] = [on_event] if on_event else []
        self.check = check
        self.year = self.plan.first_year
        self.households_by_key: dict[int, Household] = {}
        self.registry = Registry(self)
        self.own_fields = OwnFields(person_class, household_class)
        self.census = Census(self.plan.group_count)
        self.resampled_from: tuple[int, int] | None = None  # the pool's persons and households
        self._notes: list[str] = []
        self._agents_made = 0

        self._enter(self.plan.period_in(self.year))
        self._create_agents(self.plan.start_population())
        self.census.open_year(self.year, self.households_by_key.values())
        self.datacollector = collecting.new_datacollector(
            self, record_agents, model_reporters, agenttype_reporters
        )
        self._collect()

    def step(self) -> None:
        """One year. Those who arrive during it meet none of its events."""
        residents = self.census.residents
        for person in residents:
            if person.is_present:
                person.step()
        for household in self._current_households():
            household.step()

        personal_draws = YearlyDraws(residents, [person.age for person in residents])
        for person, draw in personal_draws.of(Decision.MARRIAGE):
            if person.is_present and draw < person.marriage_probability():
                person.marry()

        for person, draw in personal_draws.of(Decision.BIRTH):
            if person.is_present and draw < person.birth_probability():
                person.give_birth()

        for person, draw in personal_draws.of(Decision.DEATH):
            if person.is_present and draw < person.death_probability():
                person.die()

        for household in self._current_households():
            household.grow_older()
            if household.has_lost_members:
                household.reassign_guardians()

        households = list(self._current_households())
        household_draws = YearlyDraws(households, [self.year] * len(households))
        for household, draw in household_draws.of(Decision.PARTITION):
            if household.is_present and draw < household.partition_probability():
                household.partition_if_anyone_leaves()

        self._begin_next_year()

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
            self.step()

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

    def _outcome(self) -> Outcome:
        own_reports = collecting.own_reports(self)
        notes = tuple(dict.fromkeys(self._notes))
        return Outcome(self.tallies, self.population, self.resampled_from, notes, own_reports)

    def _current_households(self) -> Iterator[Household]:
        """Households may be added and removed meanwhile."""
        return (h for h in list(self.households_by_key.values()) if h.is_present)

    def _begin_next_year(self) -> None:
        collecting.record_events(self, self.census.close_year())
        self.year += 1
        if self.check:
            checks.check_year(self)
        if self.period is not (period := self.plan.period_in(self.year)):
            self._enter(period)
        if self._is_scaling_due():
            pool = self.population
            self._remove_everyone_uncounted()
            self._create_agents(pool)
        self.census.open_year(self.year, self.households_by_key.values())
        self._collect()

    def _enter(self, period: Period) -> None:
        self.period = period
        for household in self.households_by_key.values():
            household.take_up_rates()

    def _is_scaling_due(self) -> bool:
        return self.plan.scale_to is not None and self.year == self.plan.burn_in_end

    def _remove_everyone_uncounted(self) -> None:
        persons = list(self.registry.persons.values())
        if lost := self.own_fields.undeclared([*persons, *self.households_by_key.values()]):
            self._notes.append(
                f"The resampling of {self.year} makes new agents, which do not inherit "
                f"{', '.join(lost)}. To keep an attribute, declare it with its type and default, "
                "as in `education: int = 0`."
            )
            warnings.warn(self._notes[-1], LostAttributesWarning, stacklevel=1)
        for person in persons:
            person.is_present = False
            person.remove()

    def _create_agents(self, population: Population) -> None:
        if self.plan.scale_to and self._is_scaling_due():
            self.resampled_from = len(population), population.household_count
            population = Resampling.to_size(population, self.plan.scale_to, self.seed).build()
        self._notes += self.own_fields.fill(rows.create_agents(self, population), population)

    def _collect(self) -> None:
        self.running = bool(self.households_by_key) and self.year < self.plan.last_year
        self.datacollector.collect(self)


class LostAttributesWarning(UserWarning):
    """`scale_to` carries over only the fields that are declared."""
