"""Makes the open model's rules run on records: the second bodies of `rules/primitives.py`, and the
attributes and methods that rules expect of an agent."""

from functools import partial

from famsim_abm.compiled.kernel import registering
from famsim_abm.compiled.kernel.casts import copy_record
from famsim_abm.compiled.kernel.census import count_person
from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.layouts import AgentReference
from famsim_abm.compiled.kernel.members import add_member, move_member, take_out
from famsim_abm.compiled.kernel.records import Household, Model, Person
from famsim_abm.core import draws
from famsim_abm.rules import common, primitives
from famsim_abm.rules import open as open_rules

replaces = partial(registering.replaces, kind=AgentReference)

# Making and moving


@compiled
def blank_member(household: Household) -> Person:
    """A spare record, with every field at its default."""
    model = household.model
    person = model.spare_person
    model.spare_person = person.next
    model.spare_persons -= 1
    copy_record(model.blank_person, person)
    add_member(person, household)
    return person


@compiled
def empty_household(model: Model) -> Household:
    """A spare record, now on top of the stack."""
    household = model.spare_household
    model.spare_household = household.next
    model.spare_households -= 1
    household.next, model.waiting = model.waiting, household
    return household


@compiled
def give_back(person: Person, model: Model) -> None:
    person.next, model.spare_person = model.spare_person, person
    model.spare_persons += 1


@replaces(primitives.new_person)
def _new_person(
    key: int,
    household: Household,
    sex: int,
    age: int,
    generation: int,
    origin: int,
    unrelated: bool,
) -> Person:
    person = blank_member(household)
    person.key, person.own_seed = key, draws.own_seed(household.model.span.mixed_seed, key)
    person.cohort = household.year_of_ages - age
    person.sex, person.generation = sex, generation
    person.origin, person.unrelated = origin, unrelated
    return person


@replaces(primitives.new_household)
def _new_household(key: int, origin: Household) -> Household:
    household = empty_household(origin.model)
    below = household.next
    copy_record(origin, household)
    household.next, household.first_member, household.size = below, None, 0
    household.key, household.own_seed = key, draws.own_seed(origin.model.span.mixed_seed, key)
    return household


replaces(primitives.move)(move_member)


def _leave(person: Person) -> None:
    """Most who go are nobody's spouse or guardian, and leave an adult and no servant as head."""
    household = person.household
    if not person.is_newborn:
        count_person(person, -1, household.year + 1)
    is_missed, has_adult, before = person.guardian is None, False, person
    first_child_cohort = household.year_of_ages - household.rate_tables.orphan_age
    for other in household.members:
        before = other if other.next is person else before
        is_missed |= (other.guardian is person) | (other.spouse is person) | other.unrelated
        has_adult |= (other.cohort < first_child_cohort) & (other is not person)
    household.needs_mending |= is_missed | (not has_adult)
    take_out(person, before)
    if household.needs_mending:  # so the record is kept until then
        person.next, household.first_gone = household.first_gone, person
    else:
        give_back(person, household.model)


# Drawing and counting


@replaces(primitives.mixed_seed_of)
def _mixed_seed_of(person: Person) -> object:
    return person.household.model.span.mixed_seed


@replaces(primitives.count)
def _count(event: int, person: Person, age: int) -> None:
    household = person.household
    household.years[household.year].census.events[event][person.sex][age] += 1


@replaces(primitives.count_partition)
def _count_partition(household: Household, founded: int) -> None:
    year = household.years[household.year]
    year.by_size[household.size].partitions += 1
    year.census.founded += founded


registering.add_rules_as_methods(AgentReference, common, open_rules)
registering.add_attribute(AgentReference, "age", lambda person: person.year_of_ages - person.cohort)
registering.add_method(AgentReference, "leave", _leave)
