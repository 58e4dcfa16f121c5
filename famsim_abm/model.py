"""The Mesa model: the yearly schedule and its DataCollector."""

from functools import partial
from os import PathLike
from typing import Any

import mesa
import numpy as np
from mesa.agent import AgentSet

from famsim_abm.agents import checks, rows
from famsim_abm.agents.census import Census
from famsim_abm.agents.events import Listener
from famsim_abm.agents.household import Household
from famsim_abm.agents.lottery import Lottery
from famsim_abm.agents.person import Person
from famsim_abm.agents.residence import PartitionRule
from famsim_abm.agents.speed import Lookup, as_array, collector_paused
from famsim_abm.measures.tallies import Tallies
from famsim_abm.measures.yearly import event_counts, size_measures
from famsim_abm.population.ids import only_match
from famsim_abm.population.resampling import Resampling
from famsim_abm.population.table import Population
from famsim_abm.scenario import Period, Plan, Scenario, as_plan
from famsim_abm.scenario.memory import check_memory

_PERSON_RECORDS = ("id", "age", "sex", "marital_status", "generation", "children_ever_born")
_HOUSEHOLD_RECORDS = ("id", "size", "group")

# Mesa 3.3 numbers agents in a class-level table that would keep every model alive for good.
_MESAS_COUNTERS = getattr(mesa.Agent, "_ids", None)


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
        check: bool = False,
        max_memory: float | None = None,
    ) -> None:
        self.plan = as_plan(scenario, seed=rng if seed is None else seed, population=population)
        check_memory(self.plan, "agents", max_memory)
        super().__init__(rng=self.plan.seed)
        self.seed = self.plan.seed
        self.person_class = person_class
        self.household_class = household_class
        self.partition_rule = partition_rule
        self.listeners: list[Listener] = [on_event] if on_event else []
        self.check = check
        self.year = self.plan.first_year
        self.households_by_key: dict[int, Household] = {}
        self._enter(self.plan.period_in(self.year))
        self.census = Census(self.plan.group_count)
        self.resampled_from: tuple[int, int] | None = None  # the pool's persons and households
        self._agents_made = 0

        rows.create_agents(self, self._scaled_if_due(self.plan.start_population()))
        self.datacollector = self._new_datacollector(record_agents)
        self._collect()

    @collector_paused()
    def step(self) -> None:
        """One year. Brides and newborns who arrive during it meet none of its events.

        Households never interact, so they go through the year a batch at a time.
        """
        lottery = Lottery(self)
        for households in lottery.batches(self.households_by_key.values()):
            residents = self.census.call_roll(self.year, households)
            may_marry, may_give_birth, may_die = lottery.for_persons(residents)

            for person, draw in may_marry:
                if draw < person.marriage_probability():
                    person.marry()

            for person, draw in may_give_birth:
                if person.is_present and draw < person.birth_probability():
                    person.give_birth()

            for person, draw in may_die:
                if person.is_present and draw < person.death_probability():
                    person.die()

            for household in households:
                household.grow_older()
                if household.has_lost_members:
                    household.reassign_guardians()

            for household, draw in lottery.for_households(households):
                if household.members and draw < household.partition_probability():
                    household.partition_if_anyone_leaves()

        self._begin_next_year()

    def run_until(self, year: int | None = None) -> None:
        """Step to 1 January of `year`, by default the scenario's last, or until nobody is left."""
        while self.households_by_key and self.year < (year or self.plan.last_year):
            self.step()

    @property
    def persons(self) -> AgentSet:
        return AgentSet(self._all_persons(), random=self.random)

    @property
    def households(self) -> AgentSet:
        return AgentSet(self.households_by_key.values(), random=self.random)

    @property
    def population(self) -> Population:
        """Everyone now present, as a table that can start another run."""
        return rows.to_population(self, self.households_by_key.values())

    @property
    def tallies(self) -> Tallies:
        return self.census.total(self.year, self.households_by_key.values())

    def find(self, prefix: str) -> Person | Household:
        """The person (`p...`) or household (`h...`) whose id starts with `prefix`."""
        if prefix.strip().lower().startswith("h"):
            return self.households_by_key[only_match("h", prefix, self.households_by_key)]
        persons = {person.key: person for person in self._all_persons()}
        return persons[only_match("p", prefix, persons)]

    def register_agent(self, agent: mesa.Agent) -> None:
        if _MESAS_COUNTERS is not None:
            self._agents_made += 1
            agent.unique_id = self._agents_made
        mesa.Model.register_agent(self, agent)

    def _all_persons(self) -> list[Person]:
        return [p for household in self.households_by_key.values() for p in household.members]

    def _begin_next_year(self) -> None:
        counts = event_counts(self.census.close_year(self.year))
        events = {name: int(count[0]) for name, count in counts.items()}
        self.datacollector.add_table_row("events", {"year": self.year} | events)
        self.year += 1
        if self.check:
            checks.check_year(self)
        if self.period is not (period := self.plan.period_in(self.year)):
            self._enter(period)
        if self._is_scaling_due():
            population = self._scaled_if_due(self.population)
            for agent in (*self._all_persons(), *self.households_by_key.values()):
                agent.remove()
            rows.create_agents(self, population)
        self._collect()

    def _enter(self, period: Period) -> None:
        self.period = period
        self.lookups = [Lookup(regime) for regime in period.regimes]
        for household in self.households_by_key.values():
            household.regime = period.regimes[household.group_number]
            household.lookup = self.lookups[household.group_number]

    def _is_scaling_due(self) -> bool:
        return self.plan.scale_to is not None and self.year == self.plan.burn_in_end

    def _scaled_if_due(self, pool: Population) -> Population:
        if not (self.plan.scale_to and self._is_scaling_due()):
            return pool
        self.resampled_from = len(pool), pool.household_count
        return Resampling.to_size(pool, self.plan.scale_to, self.seed).build()

    def _stock(self) -> dict[str, Any]:
        sizes = [len(household.members) for household in self.households_by_key.values()]
        by_size = np.bincount(as_array(sizes), minlength=1)
        return {"year": self.year} | size_measures(by_size, self.plan.small, self.plan.large)

    def _collect(self) -> None:
        self.running = bool(self.households_by_key) and self.year < self.plan.last_year
        self._latest_stock = self._stock()
        self.datacollector.collect(self)
        if _MESAS_COUNTERS is not None:
            _MESAS_COUNTERS.pop(self, None)

    def _new_datacollector(self, record_agents: bool) -> mesa.DataCollector:
        person_records = {name: partial(_record, name) for name in _PERSON_RECORDS}
        person_records |= {
            name: partial(_id_of, name) for name in ("household", "spouse", "guardian")
        }
        household_records = {name: partial(_record, name) for name in _HOUSEHOLD_RECORDS}
        records = {Person: person_records, Household: household_records}
        return mesa.DataCollector(
            model_reporters={name: partial(_report, name) for name in self._stock()},
            agenttype_reporters=records if record_agents else None,
            tables={"events": ["year", *event_counts(Tallies.zeros(self.year, 1, 1, 1))]},
        )


def _report(name: str, model: FamsimModel) -> Any:
    return model._latest_stock[name]


def _record(name: str, agent: mesa.Agent) -> Any:
    value = getattr(agent, name)
    return getattr(value, "label", value)


def _id_of(link: str, person: Person) -> str | None:
    return other.id if (other := getattr(person, link)) else None
