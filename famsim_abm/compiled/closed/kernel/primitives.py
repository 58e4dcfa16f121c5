"""These second bodies of `rules/primitives.py` let the closed model's rules run on records."""

from functools import partial
from typing import Any

from famsim_abm.compiled.closed.kernel.census import note_gone
from famsim_abm.compiled.closed.kernel.households import note_change, note_couples
from famsim_abm.compiled.closed.kernel.records import WHOLE_PERSON, Circle
from famsim_abm.compiled.primitives import add_member, add_rules_as_methods, take_out
from famsim_abm.compiled.records import Household, Person
from famsim_abm.core import draws
from famsim_abm.core.codes import AGES, Sex
from famsim_abm.core.events import Counted
from famsim_abm.numba_glue import jit
from famsim_abm.numba_glue.jit import (
    add_attribute,
    add_method,
    by_row,
    compile_once,
    compiled,
    compiled_apart,
)
from famsim_abm.numba_glue.layouts import ClosedReference
from famsim_abm.numba_glue.references import copy_record, prefetch
from famsim_abm.rules import closed, common, primitives
from famsim_abm.rules.closed import (
    founding,
    groups,
    housing,
    life_course,
    market,
    migration,
    moves,
    socsim_market,
    timing,
)

replaces = partial(jit.replaces, kind=ClosedReference)
_KINDS_OF_EVENT, _SEXES = len(Counted), len(Sex)


@compiled
def enter_household(person: Person, household: Household) -> None:
    add_member(person, household)
    if person.next is not None:
        person.next.previous = person
    note_change(household)
    circle = household.circle
    circle.largest_household = max(circle.largest_household, household.size)


@compiled
def _leave_household(person: Person) -> None:
    before = person if person.household.first_member is person else person.previous
    take_out(person, before)
    if person.next is not None:
        person.next.previous = before


@compiled_apart
def _empty_household(key: int, circle: Circle) -> Household:
    spare = circle.spare_households
    if len(spare):
        spare.size -= 1
        household = spare[spare.size]
    else:
        household = circle.households[circle.household_count]
        circle.household_count += 1
    copy_record(circle.blank_household, household)
    household.key, household.own_seed = key, draws.own_seed(circle.mixed_seed, key)
    return household


@replaces(primitives.first_household)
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


@replaces(primitives.new_member)
def _new_member(
    key: int, household: Household, sex: int, born: int, generation: int, origin: int
) -> Person:
    circle = household.circle
    person = circle.persons[circle.person_count]
    copy_record(circle.blank_person, person)
    person.number = circle.person_count
    circle.person_count += 1
    prefetch(circle.persons[circle.person_count + 1], WHOLE_PERSON)
    circle.living += 1
    person.key, person.own_seed = key, draws.own_seed(circle.mixed_seed, key)
    person.born, person.cohort = born, born // 12 + 1
    person.sex, person.generation, person.origin = sex, generation, origin
    enter_household(person, household)
    return person


@replaces(primitives.new_union)
def _new_union(wife: Person, husband: Person) -> Any:
    circle = wife.circle
    union = circle.unions[circle.union_count]
    circle.union_count += 1
    copy_record(circle.blank_union, union)
    union.wife, union.husband = wife, husband
    return union


@replaces(primitives.set_group)
def _set_group(person: Person, group: int) -> None:
    person.group_number = group


@replaces(primitives.record_group_move)
def _record_group_move(person: Person, old_group: int) -> None:
    circle = person.circle
    move = circle.group_moves[circle.group_move_count]
    circle.group_move_count += 1
    move.person, move.month = person, circle.month
    move.old_group, move.new_group = old_group, person.group_number


@replaces(primitives.move)
def _move(person: Person, household: Household) -> None:
    note_change(person.household)
    _leave_household(person)
    enter_household(person, household)


def _leave(person: Person) -> None:
    _leave_household(person)
    person.circle.living -= 1
    note_gone(person)


@replaces(primitives.count)
def _count(event: Counted, person: Person, age: int) -> None:
    """Note an event. The tallies are not in the processor's cache, so they are added to yearly."""
    kind = person.group_number * _KINDS_OF_EVENT + event.value
    person.circle.counted.append((_SEXES * kind + person.sex) * AGES + age)


@replaces(primitives.count_partition)
def _count_partition(household: Household, founded: int) -> None:
    year, group = household.circle.this_year, household.group_number
    year.by_size[household.size * household.circle.group_count + group].partitions += 1
    year.founded[group] += founded


def _reassign_guardians(household: Household) -> None:
    housing.reassign_guardians(household)
    note_couples(household)


def _rate_tables(agent: Any) -> Any:
    return agent.circle.tables_by_group[agent.group_number]


replaces(primitives.announce_group_move)(lambda person: None)

_is_free = by_row([move.is_free for move in moves.MOVES])
_go = by_row([move.go for move in moves.MOVES])
replaces(moves.is_free_to_move)(lambda person, row: _is_free(person, row))
replaces(moves.make_move)(lambda person, row, draw: _go(person, row, draw))
replaces(moves.asked_probability)(lambda person, row: moves.move_probability(person, row))

# These are too large, and called from too many places, to be inlined as the other rules are.
for _rule in (
    *(life_course.marry, life_course.new_life, groups._join),
    *(life_course.give_birth, life_course.die, life_course.divorce, life_course.lose_spouse),
    *(housing.rehouse_couples, housing.reassign_guardians, housing.set_up_house, housing.join),
    *(moves.consider_moving, moves.propose_split, founding.make_founders, founding.make_families),
    *(timing.month_of_event, market.may_marry, socsim_market._best_of_all),
    *(market.find_husband, socsim_market.find, socsim_market.any_between),
    *(migration.migrate, migration.emigrate, housing._move, housing.place_orphans),
    *(housing.nearest_relative_elsewhere, housing.draw_host, housing._find_minors),
):
    compile_once(_rule)
add_rules_as_methods(ClosedReference, common, closed, reassign_guardians=_reassign_guardians)
add_method(ClosedReference, "leave", _leave)
for _name, _body in {
    "age": lambda person: max(person.circle.year_of_ages - person.cohort, 0),
    "is_newborn": lambda person: person.cohort > person.circle.year_of_ages,
    "rate_tables": _rate_tables,
    "closed_tables": _rate_tables,
}.items():
    add_attribute(ClosedReference, _name, _body)
