"""These second bodies of `rules/primitives.py` let the open model's rules run on records."""

from functools import partial

from famsim_abm.compiled.open.kernel.records import Model
from famsim_abm.compiled.primitives import (
    add_member,
    add_rules_as_functions,
    add_rules_as_methods,
    take_out,
)
from famsim_abm.compiled.records import Household, Person
from famsim_abm.core import draws
from famsim_abm.numba_glue import jit
from famsim_abm.numba_glue.jit import add_attribute, add_method, compiled
from famsim_abm.numba_glue.layouts import AgentReference
from famsim_abm.numba_glue.references import copy_record
from famsim_abm.rules import common, primitives
from famsim_abm.rules import open as open_rules

replaces = partial(jit.replaces, kind=AgentReference)

# Stocks are tallied by their changes, which `LineBuffers.tallies` adds up over the years.


@compiled
def count_person(person: Person, change: int, year: int) -> None:
    """Add a person to the count, or with -1 take one off, from 1 January of `year` on."""
    changes = person.household.years[year].census.change_in_persons
    changes[person.sex][person.counted_status][year - person.cohort] += change


@compiled
def count_household(household: Household, change: int, year: int) -> None:
    """Add a household to the count, or with -1 take one off, from 1 January of `year` on."""
    changes = household.years[year].by_size[household.size].change_in_households
    changes[household.couple_count >= 2] += change


# Making and moving


@compiled
def blank_member(household: Household) -> Person:
    """Add a spare record to a household, with every field at its default, and return it."""
    model = household.model
    person = model.spare_person
    model.spare_person = person.next
    model.spare_persons -= 1
    copy_record(model.blank_person, person)
    add_member(person, household)
    return person


@compiled
def empty_household(model: Model) -> Household:
    """Put a spare household on top of the stack, and return it."""
    household = model.spare_household
    model.spare_household = household.next
    model.spare_households -= 1
    household.next, model.waiting = model.waiting, household
    return household


@compiled
def give_back(person: Person, model: Model) -> None:
    """Make a person's record spare again."""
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


@replaces(primitives.move)
def _move(person: Person, household: Household) -> None:
    before = person
    for other in person.household.members:
        if other.next is person:
            before = other
            break
    take_out(person, before)
    add_member(person, household)


def _leave(person: Person) -> None:
    """Take a person out of the household, and note whether its guardians need reassigning.

    Mostly they do not, since most who go are nobody's spouse or guardian, and leave an adult and no
    servant behind.
    """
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


add_rules_as_functions(open_rules)
add_rules_as_methods(AgentReference, common, open_rules)
add_attribute(AgentReference, "age", lambda person: person.year_of_ages - person.cohort)
add_method(AgentReference, "leave", _leave)
