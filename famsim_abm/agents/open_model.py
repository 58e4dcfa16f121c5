"""The open model on the agents. It is FAMSIM: all events are yearly, and spouses are outsiders."""

from collections.abc import Collection, Iterator
from copy import copy
from types import SimpleNamespace
from typing import Any, cast

from famsim_abm.agents import rows
from famsim_abm.agents.built_in import BuiltInModel, YearlyDraws
from famsim_abm.agents.household import Household
from famsim_abm.agents.person import Person
from famsim_abm.core.codes import MARRIED
from famsim_abm.core.errors import InputError
from famsim_abm.core.events import Counted, Decision
from famsim_abm.measures.tallies import Counts, Tallies
from famsim_abm.measures.yearly import event_counts
from famsim_abm.population.resampling import Resampling
from famsim_abm.population.table import Population
from famsim_abm.rates.regime import rate_tables
from famsim_abm.rules.common import guardians, headship, partition
from famsim_abm.rules.fields import PERSON_FIELDS
from famsim_abm.rules.open import birth, death, marriage


def _refuse_divorce(person: Person) -> None:
    raise InputError('divorce needs the closed model: set model = "closed"')


class OpenModel(BuiltInModel[YearlyDraws[Person]]):
    """The year is one turn, in which everyone meets marriage, then birth, and then death."""

    marriage_probability = staticmethod(marriage.marriage_probability)
    marry = staticmethod(marriage.marry)
    divorce_probability = staticmethod(lambda person: 0.0)
    divorce = staticmethod(_refuse_divorce)
    birth_probability = staticmethod(birth.birth_probability)
    give_birth = staticmethod(birth.give_birth)
    death_probability = staticmethod(death.death_probability)
    die = staticmethod(death.die)
    absent_spouse_death_probability = staticmethod(death.absent_spouse_death_probability)
    lose_spouse = staticmethod(death.lose_spouse)
    emigrate = staticmethod(guardians.emigrate)
    reassign_guardians = staticmethod(death.reassign_guardians)
    propose_split = staticmethod(partition.propose_split)

    has_personal_groups = False

    # The stages of a year

    def turns(self) -> Iterator[YearlyDraws[Person]]:
        residents = self.model.census.residents
        yield YearlyDraws(residents, [person.age for person in residents])

    def marriages(self, turn: YearlyDraws[Person]) -> None:
        for person in turn.below(Decision.MARRIAGE, "marriage_probability"):
            person.marry()

    def births(self, turn: YearlyDraws[Person]) -> None:
        for person in turn.below(Decision.BIRTH, "birth_probability"):
            person.give_birth()

    def deaths(self, turn: YearlyDraws[Person]) -> None:
        for person in turn.below(Decision.DEATH, "death_probability"):
            person.die()

    def ageing_and_guardians(self) -> None:
        for household in self.households():
            household.grow_older()
            if household.has_lost_members:
                household.reassign_guardians()

    # Making agents

    def _create_first_agents(self) -> None:
        population = self.model.plan.start_population()
        (self._create_copies if self._is_scaling_due() else self._create_agents)(population)

    def _create_copies(self, pool: Population) -> None:
        model = self.model
        assert model.plan.scale_to
        model.resampled_from = len(pool), pool.household_count
        self._create_agents(Resampling.to_size(pool, model.plan.scale_to, model.seed).build())

    def _create_agents(self, population: Population) -> None:
        persons = rows.create_agents(self.model, population)
        self.notes += self.model.own_fields.fill(persons, population)

    # What agents and tables need to know

    def admit(self, immigrant: Person) -> None:
        household = immigrant.household
        self.model.census.count(Counted.IMMIGRANT, immigrant, immigrant.age)
        immigrant.announce("arrival")
        if (head := household.head) is not immigrant:
            immigrant.guardian = cast(Person, guardians.heir_of(head))
        if not household.has_lost_members:  # or else the year's end sees to it
            guardians.appoint_guardians(household)

    def before_ageing(self, household: Household) -> None:
        for person in household.members.copy():
            if person.marital_status is MARRIED and headship.has_absent_spouse(person):
                person.face_absent_spouses_death()

    def before_partition(self, household: Household) -> None:
        if household.has_lost_members:
            household.reassign_guardians()

    def tables_of(self, regime: Any) -> Any:
        return rate_tables(regime)

    def rates_of(self, person: Person) -> Any:
        return person.household.rate_tables

    def time_of_draws(self, person: Person) -> int:
        return person.age

    def order_of_birth(self, person: Person) -> Any:
        return headship.seniority(person)

    def event_counts(self, year: Tallies) -> dict[str, Counts]:
        return event_counts(year)

    def population(self) -> Population:
        return self.table_of(self.model.households_by_key.values())

    def table_of(
        self, households: Collection[Household], with_genealogy: bool = False
    ) -> Population:
        mended = {h: self._mended(h) for h in households if h.has_lost_members and h.members}
        return rows.as_they_are(self.model, households, mended)

    def _mended(self, household: Household) -> Household:
        """Return a copy as the year's end would leave it, of plain agents whom nobody hears."""
        mended = copy(household)
        unheard = {"household": mended, "model": SimpleNamespace(listeners=[], built_in=self)}
        copies: dict[Person | None, Any] = {None: None}

        def copy_of(person: Person | None) -> Any:
            if person not in copies:
                fields = {field.name: getattr(person, field.name) for field in PERSON_FIELDS}
                copies[person] = rows.with_attributes(Person.__new__(Person), fields)
                links = {link.name: copy_of(fields[link.name]) for link in rows.LINKS}
                rows.with_attributes(copies[person], links | unheard)
            return copies[person]

        mended.members = [copy_of(person) for person in household.members]
        death.end_marriages(mended)
        guardians.appoint_guardians(mended)
        return mended
