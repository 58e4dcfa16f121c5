"""Makes the rules run on records: the second bodies of `rules/primitives.py`, the attributes and
methods that rules expect of an agent, and the rules themselves as compiled functions."""

# Numba's extension interface has no annotations.
# mypy: disable-error-code="attr-defined, misc, no-untyped-call, untyped-decorator"

import pkgutil
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from inspect import isfunction
from typing import Any

import numpy as np
from numba.extending import (
    overload,
    overload_attribute,
    overload_method,
)

from famsim_abm import draws, rules
from famsim_abm.compiled.kernel.casts import copy_record
from famsim_abm.compiled.kernel.census import count_person
from famsim_abm.compiled.kernel.jit import INLINED, compiled
from famsim_abm.compiled.kernel.records import Household, Model, Person
from famsim_abm.compiled.kernel.references import AgentReference, Chain, StoppingRuleReference
from famsim_abm.rates.stopping import StoppingRule
from famsim_abm.rules import fertility, headship, primitives

Body = Callable[..., Any]

_OPTIONS: dict[str, Any] = {"jit_options": INLINED, "strict": False}
_replaced: set[Body] = set()


def _always(body: Body) -> Body:
    """What Numba asks for a body, given the types of the arguments."""
    return wraps(body)(lambda *arguments, **named: body)


def replaces(function: Body) -> Callable[[Body], Body]:
    def register(body: Body) -> Body:
        _replaced.add(function)
        overload(function, **_OPTIONS)(_always(body))
        return body

    return register


def _method(kind: Any, name: str, body: Body) -> None:
    overload_method(kind, name, **_OPTIONS)(_always(body))


def _attribute(name: str, body: Body) -> None:
    overload_attribute(AgentReference, name, **_OPTIONS)(_always(body))


# Making and moving


@compiled
def add_member(person: Person, household: Household) -> None:
    person.household = household
    person.next = household.first_member
    household.first_member = person
    household.size += 1


@compiled
def _take_out(person: Person, before: Person) -> None:
    """`before` is the member in front, or for the first member the person."""
    household = person.household
    household.size -= 1
    before.next = person.next
    household.first_member = person.next if before is person else household.first_member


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


@replaces(primitives.move)
def _move(person: Person, household: Household) -> None:
    before = person
    for other in person.household.members:
        if other.next is person:
            before = other
            break
    _take_out(person, before)
    add_member(person, household)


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
    _take_out(person, before)
    if household.needs_mending:  # so the record is kept until then
        person.next, household.first_gone = household.first_gone, person
    else:
        give_back(person, household.model)


# Drawing and counting


@replaces(draws.low_64_bits)
def _low_64_bits(number: int) -> Any:
    return np.uint64(number)


@replaces(primitives.mixed_seed_of)
def _mixed_seed_of(person: Person) -> Any:
    return person.household.model.span.mixed_seed


@replaces(primitives.sorts_before)
def _sorts_before(one: tuple[int, int, int], other: tuple[int, int, int]) -> bool:
    """Without the branches of Numba's own `<`, which the processor cannot predict."""
    (a, b, c), (x, y, z) = one, other
    return (a < x) | ((a == x) & ((b < y) | ((b == y) & (c < z))))


@replaces(primitives.count)
def _count(event: int, person: Person, age: int) -> None:
    household = person.household
    household.years[household.year].census.events[event][person.sex][age] += 1


@replaces(primitives.count_partition)
def _count_partition(household: Household, founded: int) -> None:
    year = household.years[household.year]
    year.by_size[household.size].partitions += 1
    year.census.founded += founded


# Nobody listens to the compiled engine.
replaces(primitives.chance_of)(lambda person, decision: None)
replaces(primitives.announce)(lambda kind, person, other=None, rule=None, chance=None: None)
replaces(primitives.announce_partition)(lambda household: None)
replaces(primitives.announce_move)(lambda person, founder, household: None)


def _register_rules() -> None:
    names = [name for _, name, _ in pkgutil.iter_modules(rules.__path__, f"{rules.__name__}.")]
    for module in (draws, *map(import_module, names)):
        for name, function in vars(module).items():
            is_its_own = isfunction(function) and function.__module__ == module.__name__
            if is_its_own and function not in _replaced:
                replaces(function)(function)
                if module is not draws and name != "lives_with_husband":
                    _method(AgentReference, name, function)

    _attribute("age", lambda person: person.year_of_ages - person.cohort)
    _attribute("head", headship.find_head)
    _attribute("lives_with_husband", headship.lives_with_husband)
    _attribute("stopping_rule", fertility.find_stopping_rule)
    _method(AgentReference, "leave", _leave)
    _method(AgentReference, "remove", lambda household: None)  # the schedule sees that it is empty
    _method(Chain, "copy", lambda members: members)
    _method(StoppingRuleReference, "stops", StoppingRule.stops)


_register_rules()
