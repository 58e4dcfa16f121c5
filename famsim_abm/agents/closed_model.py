"""The closed model on the agents. Life events fall in months, and spouses are found in circles."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.agents import rows
from famsim_abm.agents.built_in import BuiltInModel
from famsim_abm.agents.circle import CLOSED_DEFAULTS, Circle, draws_of
from famsim_abm.agents.household import Household
from famsim_abm.agents.person import Person
from famsim_abm.core import draws
from famsim_abm.core.codes import MARRIED
from famsim_abm.core.events import Decision
from famsim_abm.measures.households import HouseholdCounts, count_households
from famsim_abm.measures.kinship import count_kin, relatives_of
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Counts, Tallies
from famsim_abm.measures.yearly import event_counts, union_counts
from famsim_abm.population.circles import each_circle
from famsim_abm.population.genealogy import Genealogy
from famsim_abm.population.invariants import first_genealogy_breach, first_rule_breach
from famsim_abm.population.table import ROW, Population
from famsim_abm.rules.closed import founding, housing, life_course, migration, moves
from famsim_abm.rules.common.guardians import note_ward
from famsim_abm.scenario.closed import circle_starts
from famsim_abm.scenario.closed.circle_starts import CircleStart, options_of
from famsim_abm.scenario.plan import StableStart


def _marry_if_free(person: Person) -> None:
    if person.marital_status is not MARRIED:
        life_course.marry(person)


def _divorce_if_married(person: Person) -> None:
    if person.is_present and person.spouse is not None:
        life_course.divorce(person)


class ClosedModel(BuiltInModel[Person]):
    """Whoever has an event in a month takes a turn in it. People move house at the year's end."""

    marriage_probability = staticmethod(life_course.marriage_probability)
    marry = staticmethod(_marry_if_free)
    divorce_probability = staticmethod(life_course.divorce_probability)
    divorce = staticmethod(_divorce_if_married)
    birth_probability = staticmethod(life_course.birth_probability)
    give_birth = staticmethod(life_course.give_birth)
    death_probability = staticmethod(life_course.death_probability)
    die = staticmethod(life_course.die)
    absent_spouse_death_probability = staticmethod(life_course.absent_spouse_death_probability)
    lose_spouse = staticmethod(life_course.lose_spouse)
    emigrate = staticmethod(migration.emigrate)
    reassign_guardians = staticmethod(housing.reassign_guardians)
    propose_split = staticmethod(moves.propose_split)

    has_personal_groups = True
    further_attributes = frozenset({*CLOSED_DEFAULTS, "circle"})
    _circle_of_next_household: Circle

    # The stages of a year

    def turns(self) -> Iterator[Person]:
        for circle in self.model.circles:
            circle.agenda.draw_for_everyone()
        for month in range(12):
            self.month = 12 * self.model.year + month
            for circle in self.model.circles:
                for person in circle.agenda.turns():
                    yield person
                    if person.is_present:
                        circle.agenda.draw_events(person, month + 1)

    def marriages(self, turn: Person) -> None:
        life_course.marry_if_due(turn)

    def births(self, turn: Person) -> None:
        life_course.give_birth_if_due(turn)

    def divorces(self, turn: Person) -> None:
        life_course.end_union_if_due(turn)

    def changes_of_group(self, turn: Person) -> None:
        life_course.change_group_if_due(turn)

    def deaths(self, turn: Person) -> None:
        life_course.die_if_due(turn)

    def migration(self) -> None:
        for circle in self.model.circles:
            migration.migrate(circle)

    def ageing_and_guardians(self) -> None:
        for household in self.households():
            household.grow_older()
        for person in self.model.registry.persons.values():
            note_ward(person)  # a user's rule may have chosen the guardian
        self._settle_households()

    def moves_between_households(self) -> None:
        for circle in self.model.circles:
            persons = circle.residents.persons
            year = draws_of(persons, Decision.MOVE, self.model.year)
            for person, draw in zip(persons, year, strict=True):
                if person.is_present:
                    moves.consider_moving(person, draw)
        self._settle_households()

    def _settle_households(self) -> None:
        for circle in self.model.circles:
            housing.rehouse_couples(circle)
            housing.settle_households(circle)
        if self.model.plan.groups:
            for household in self.model.households_by_key.values():
                housing.take_heads_group(household)
                household.take_up_rates()

    # Counting kin and households

    def open_year(self) -> None:
        super().open_year()
        model, asked = self.model, options_of(self.model.plan)
        for circle in model.circles:
            circle.open_year()
        if model.year in asked.kin_years:
            self._count_kin()
        if model.year in asked.household_years and model.households_by_key:
            counts = count_households(relatives_of(model.population), model.plan.group_count)
            self.household_counts.by_year.update(counts.by_year)

    def outcome(self) -> Outcome:
        if self.model.year not in self.kin_by_year:
            self._count_kin()
        return replace(super().outcome(), households=HouseholdCounts() + self.household_counts)

    def _count_kin(self) -> None:
        model, plan = self.model, self.model.plan
        if model.households_by_key:
            relatives, female_line = relatives_of(model.population), options_of(plan).female_line
            self.kin_by_year[model.year] = count_kin(relatives, plan.group_count, female_line)

    # Making agents

    def _create_first_agents(self) -> None:
        starts, self.model.resampled_from = circle_starts.first_circles(self.model.plan)
        self.notes += circle_starts.notes_on_start(self.model.plan)
        self._create_circles(starts)

    def _is_scaling_due(self) -> bool:
        return super()._is_scaling_due() and bool(self.model.households_by_key)

    def _create_copies(self, pool: Population) -> None:
        self.model.resampled_from = len(pool), pool.household_count
        self._create_circles(circle_starts.scaled_circles(self.model.plan, list(each_circle(pool))))

    def _create_circles(self, starts: Sequence[CircleStart]) -> None:
        """Put the start together in the December before, where no listener hears it."""
        model = self.model
        listeners, model.listeners, self.month = model.listeners, [], 12 * model.year - 1
        model.circles = [Circle(model, start) for start in starts]
        persons, parts = [], []
        for circle, start in zip(model.circles, starts, strict=True):
            self._circle_of_next_household = circle
            if start.population is not None:
                parts.append(start.population())
                persons += rows.create_circles_agents(circle, parts[-1])
            elif isinstance(founders := model.plan.start, StableStart):
                founding.make_founders(circle, start.persons, founders.shares)
                circle.open_year()
                founding.make_families(circle, founders.shares)
            circle.open_year()
            if start.is_new:
                founding.begin(circle)
        if parts:
            extras = [part.extra for part in parts if part.extra is not None]
            whole = replace(parts[0], rows=np.concatenate([part.rows for part in parts], dtype=ROW))
            whole = replace(whole, extra=pd.concat(extras) if extras else None)
            self.notes += model.own_fields.fill(persons, whole)
        self._settle_households()
        model.listeners = listeners

    # What agents and tables need to know

    def welcome_person(self, person: Person) -> None:
        person.household.circle.welcome(person)

    def welcome_household(self, household: Household) -> None:
        household.circle = self._circle_of_next_household

    def prepare_household(self, key: int, origin: Household) -> int:
        self._circle_of_next_household = origin.circle
        return draws.dated_id(key, origin.circle.year)

    def prepare_immigrants_household(self, founder: int) -> None:
        self._circle_of_next_household = self.model.circles[founder % len(self.model.circles)]

    def admit(self, immigrant: Person) -> None:
        immigrant.entered = self.month
        migration.arrive(immigrant)
        head = immigrant.household.head
        immigrant.guardian = None if head is immigrant else head

    def tables_of(self, regime: Any) -> Any:
        return regime.tables

    def rates_of(self, person: Person) -> Any:
        return self.model.period.regimes[person.group_number].tables

    def time_of_draws(self, person: Person) -> int:
        return person.drawn_for

    def order_of_birth(self, person: Person) -> Any:
        return person.born

    @property
    def month_of_events(self) -> int:
        return self.month % 12 + 1

    def event_counts(self, year: Tallies) -> dict[str, Counts]:
        return event_counts(year) | union_counts(year)

    def population(self) -> Population:
        return self.table_of(self.model.households_by_key.values(), with_genealogy=True)

    def table_of(
        self, households: Collection[Household], with_genealogy: bool = False
    ) -> Population:
        table = rows.as_they_are(self.model, households)
        if not with_genealogy:
            return table
        genealogies = [rows.genealogy_of_circle(circle) for circle in self.model.circles]
        return replace(table, genealogy=Genealogy.joined(genealogies))

    def breach_in_the_past(self) -> object:
        population, periods = self.population(), self.model.plan.periods
        interval = min(r.tables.birth_interval for period in periods for r in period.regimes)
        return first_genealogy_breach(population) or first_rule_breach(population, interval)
