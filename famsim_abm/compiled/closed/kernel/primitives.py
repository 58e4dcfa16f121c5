"""Makes the closed model's rules run on records: the second bodies of both `primitives.py`, and the
attributes and methods that rules expect of an agent."""

from functools import partial
from typing import Any

from famsim_abm import draws, rules
from famsim_abm.compiled.closed.kernel.records import GONE, Circle
from famsim_abm.compiled.kernel import registering
from famsim_abm.compiled.kernel.casts import copy_record
from famsim_abm.compiled.kernel.jit import CALLED, compiled, compiled_apart
from famsim_abm.compiled.kernel.members import add_member, remove_member
from famsim_abm.compiled.kernel.records import Household, Person
from famsim_abm.compiled.kernel.references import ClosedReference
from famsim_abm.rules import closed, primitives
from famsim_abm.rules.closed import primitives as closed_primitives

replaces = partial(registering.replaces, kind=ClosedReference)


@compiled
def enter_household(person: Person, household: Household) -> None:
    add_member(person, household)
    household.has_changed = True
    circle = household.circle
    circle.largest_household = max(circle.largest_household, household.size)


@compiled_apart
def _empty_household(key: int, circle: Circle) -> Household:
    spare = circle.spare_household
    if spare is None:
        household = circle.households[circle.household_count]
        circle.household_count += 1
    else:
        household, circle.spare_household = spare, spare.next
    household.circle, household.first_member, household.size = circle, None, 0
    household.key, household.own_seed = key, draws.own_seed(circle.mixed_seed, key)
    household.is_present = household.has_changed = True
    household.is_unsettled = False
    return household


@replaces(closed_primitives.first_household)
def _first_household(key: int, circle: Circle) -> Household:
    household = _empty_household(key, circle)
    household.group_number, household.founder_key, household.weight = 0, key, 1.0
    return household


@replaces(primitives.new_household)
def _new_household(key: int, origin: Household) -> Household:
    household = _empty_household(draws.dated_id(key, origin.circle.year), origin.circle)
    household.group_number, household.founder_key = origin.group_number, origin.founder_key
    household.weight = origin.weight
    return household


@replaces(closed_primitives.new_member)
def _new_member(
    key: int, household: Household, sex: int, born: int, generation: int, origin: int
) -> Person:
    circle = household.circle
    person = circle.persons[circle.person_count]
    copy_record(circle.blank_person, person)
    person.number = circle.person_count
    circle.person_count += 1
    circle.living += 1
    person.key, person.own_seed = key, draws.own_seed(circle.mixed_seed, key)
    person.born, person.cohort = born, born // 12 + 1
    person.sex, person.generation, person.origin = sex, generation, origin
    enter_household(person, household)
    return person


@replaces(closed_primitives.new_union)
def _new_union(wife: Person, husband: Person) -> Any:
    circle = wife.circle
    union = circle.unions[circle.union_count]
    circle.union_count += 1
    copy_record(circle.blank_union, union)
    union.wife, union.husband = wife, husband
    return union


@replaces(closed_primitives.set_group)
def _set_group(person: Person, group: int) -> None:
    person.group_number = group


@replaces(closed_primitives.record_group_move)
def _record_group_move(person: Person, old_group: int) -> None:
    circle = person.circle
    move = circle.group_moves[circle.group_move_count]
    circle.group_move_count += 1
    move.person, move.month = person, circle.month
    move.old_group, move.new_group = old_group, person.group_number


@replaces(primitives.move)
def _move(person: Person, household: Household) -> None:
    person.household.has_changed = True
    remove_member(person)
    enter_household(person, household)


def _leave(person: Person) -> None:
    remove_member(person)
    person.circle.living -= 1
    person.circle.summaries[person.number].cell_in_year_0 = GONE


@replaces(primitives.count)
def _count(event: int, person: Person, age: int) -> None:
    person.circle.this_year.events[person.group_number].events[event][person.sex][age] += 1


@replaces(primitives.count_partition)
def _count_partition(household: Household, founded: int) -> None:
    year, group = household.circle.this_year, household.group_number
    year.by_size[household.size * household.circle.group_count + group].partitions += 1
    year.events[group].founded += founded


def _rate_tables(agent: Any) -> Any:
    return agent.circle.tables_by_group[agent.group_number]


replaces(closed_primitives.announce_group_move)(lambda person: None)

registering.add_rules_as_methods(ClosedReference, rules, closed, options=CALLED)
registering.add_method(ClosedReference, "leave", _leave)
for _name, _body in {
    "age": lambda person: max(person.circle.year_of_ages - person.cohort, 0),
    "is_newborn": lambda person: person.cohort > person.circle.year_of_ages,
    "rate_tables": _rate_tables,
    "closed_tables": _rate_tables,
}.items():
    registering.add_attribute(ClosedReference, _name, _body)
