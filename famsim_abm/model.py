"""The Mesa model. `FamsimModel.step` is the schedule of a year."""

import warnings
from collections.abc import Mapping
from importlib import import_module
from os import PathLike
from typing import Any

import mesa
from mesa.agent import AgentSet

from famsim_abm.agents import collecting, immigrants
from famsim_abm.agents.built_in import BuiltInModel
from famsim_abm.agents.census import Census
from famsim_abm.agents.circle import Circle
from famsim_abm.agents.closed_model import ClosedModel
from famsim_abm.agents.collecting import Reporters
from famsim_abm.agents.household import Household, PartitionRule
from famsim_abm.agents.open_model import OpenModel
from famsim_abm.agents.own_fields import OwnFields
from famsim_abm.agents.person import Person
from famsim_abm.agents.registry import Registry
from famsim_abm.core import draws
from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError
from famsim_abm.core.events import Listener
from famsim_abm.core.ids import only_match
from famsim_abm.measures.tallies import Tallies
from famsim_abm.population.table import Population
from famsim_abm.scenario import Plan, Scenario, as_plan
from famsim_abm.scenario.resources import check_memory

_MODELS: dict[str, type[BuiltInModel[Any]]] = {"open": OpenModel, "closed": ClosedModel}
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
        scenario = "rural-india" if _is_mesas_scenario(scenario) else scenario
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
        super().__init__(**_mesas_arguments(self.plan.seed))
        self.seed = self.plan.seed
        self.mixed_seed = draws.mixed_seed(self.seed)
        self.person_class = person_class
        self.household_class = household_class
        self.partition_rule = partition_rule
        self.listeners: list[Listener] = [on_event] if on_event else []
        self.check = check
        self.year = self.plan.first_year
        self.built_in = _MODELS[self.plan.model](self)  # the rules and the stages of a year
        self.is_closed = self.plan.model == "closed"  # for users' own code
        self.circles: list[Circle] = []
        self.households_by_key: dict[int, Household] = {}
        self.registry = Registry(self)
        self.own_fields = OwnFields(person_class, household_class)
        self.census = Census(self.plan.group_count, self.built_in.has_personal_groups)
        self.resampled_from: tuple[int, int] | None = None  # the pool's persons and households
        self._agents_made = 0

        self.period = self.plan.period_in(self.year)
        self.built_in.start()
        self.datacollector = collecting.new_datacollector(
            self, record_agents, model_reporters, agenttype_reporters
        )
        self.built_in.collect()

    def step(self) -> None:
        """Live through one year. Those who arrive during it meet none of its events.

        In the open model everyone shares one turn. In the closed model a turn is one person's, in a
        month. Only the closed model has divorce, changes of group, migration and moves.
        """
        year = self.built_in
        year.own_steps()
        for turn in year.turns():
            year.marriages(turn)
            year.births(turn)
            year.divorces(turn)
            year.changes_of_group(turn)
            year.deaths(turn)
        year.migration()
        year.ageing_and_guardians()
        year.moves_between_households()
        year.partition()
        year.begin_next_year()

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
        """Give everyone now present, as a table that can start another run."""
        return self.built_in.population()

    @property
    def tallies(self) -> Tallies:
        """Give the counts of the past years, and of who was there on this 1 January."""
        return self.census.total()

    @property
    def datacollector(self) -> mesa.DataCollector:
        """Give the collector that is called after every year. You may put your own in its place."""
        return self._datacollector

    @datacollector.setter
    def datacollector(self, collector: mesa.DataCollector) -> None:
        if isinstance(collector, mesa.DataCollector) and "collect" not in vars(collector):
            vars(collector)["collect"] = collecting.OnceAYear(collector)
        self._datacollector = collector

    def find(self, prefix: str) -> Person | Household:
        """Return the person (`p...`) or household (`h...`) whose id starts with `prefix`."""
        if prefix.strip().lower().startswith("h"):
            return self.households_by_key[only_match("h", prefix, self.households_by_key)]
        return self.registry.persons[only_match("p", prefix, self.registry.persons)]

    def register_agent(self, agent: mesa.Agent) -> None:
        if _AGENT_COUNTERS is not None:
            _AGENT_COUNTERS.pop(self, None)
            self._agents_made += 1
            agent.unique_id = self._agents_made
        mesa.Model.register_agent(self, agent)

    def _step_through_a_year(self) -> None:
        """Step until the year changes, since a subclass may take several steps to a year."""
        year = self.year
        for _ in range(_MOST_STEPS_IN_A_YEAR):
            self.step()
            if self.year != year:
                return
        raise InputError(
            "the year never ends. A subclass's step() must call super().step(), and on Mesa 3.5 "
            "a model cannot go on after a step has raised an error"
        )

    def _whole_step(self, *arguments: Any, **named: Any) -> None:
        type(self).step(self, *arguments, **named)
        self.built_in.count_late_events()


# What differs between Mesa 3.3 and 3.5

# Mesa 3.3 numbers agents in a class-level table that would keep every model alive for good.
_AGENT_COUNTERS = getattr(mesa.Agent, "_ids", None)

_MesasScenario: Any = None
if hasattr(mesa.Model, "scenario"):
    _MesasScenario = import_module("mesa.experimental.scenarios").Scenario

    class _NoScenario(_MesasScenario):  # type: ignore[misc]
        """On Reset, SolaraViz passes a Scenario of Mesa's as `scenario`, even in place of the one
        in `model_params`, unless the model's own is false."""

        def __bool__(self) -> bool:
            return False


def _is_mesas_scenario(scenario: object) -> bool:
    return _MesasScenario is not None and isinstance(scenario, _MesasScenario)


def _mesas_arguments(seed: int) -> dict[str, Any]:
    """Return the arguments of `mesa.Model.__init__`, which differ between versions."""
    return {"rng": seed} if _MesasScenario is None else {"scenario": _NoScenario(rng=seed)}
