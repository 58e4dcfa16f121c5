"""This module tells Numba about the rules, and holds the second bodies that serve both models."""

import pkgutil
from collections.abc import Iterator
from importlib import import_module
from inspect import isfunction
from types import ModuleType
from typing import Any

import numpy as np

from famsim_abm.compiled.records import Household, Person
from famsim_abm.core import draws
from famsim_abm.numba_glue.jit import (
    Body,
    add_attribute,
    add_method,
    compile_once,
    compiled,
    is_replaced,
    replaces,
)
from famsim_abm.numba_glue.layouts import Chain, StoppingRuleReference
from famsim_abm.rules import common, primitives
from famsim_abm.rules.common import childbearing, headship
from famsim_abm.rules.common.childbearing import StoppingRule


def add_rules_as_methods(kind: Any, *packages: ModuleType, **methods: Body) -> None:
    """Make the packages' rules methods of a kind of reference, as they are of the agents.

    A later package's rule replaces an earlier one's of the same name, and `methods` replace both.
    """
    found = [pair for package in packages for pair in _rules_in(package)]
    for _, function in found:
        if not is_replaced(function):
            compile_once(function, is_inlined=True)
    methods = {name: _calling(function) for name, function in found} | methods
    for name in methods.keys() - {"lives_with_husband"}:
        add_method(kind, name, methods[name])
    add_attribute(kind, "head", headship.find_head)
    add_attribute(kind, "lives_with_husband", headship.lives_with_husband)
    add_attribute(kind, "stopping_rule", childbearing.find_stopping_rule)
    add_method(kind, "remove", lambda household: None)  # the schedule sees that it is empty


def add_rules_as_functions(package: ModuleType) -> None:
    """Let compiled code call a package's rules. Each is compiled for the types of each call."""
    _compile_as_they_are(_rules_in(package))


def _compile_as_they_are(functions: Iterator[tuple[str, Body]]) -> None:
    for _, function in functions:
        if not is_replaced(function):
            replaces(function)(function)


def _calling(function: Body) -> Body:
    """Return a method that only calls a rule, so that the rule itself is compiled just once."""
    return lambda agent: function(agent)


def _functions_of(module: ModuleType) -> Iterator[tuple[str, Body]]:
    for name, function in vars(module).items():
        if isfunction(function) and function.__module__ == module.__name__:
            yield name, function


def _rules_in(package: ModuleType) -> Iterator[tuple[str, Body]]:
    for _, name, _ in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        yield from _functions_of(import_module(name))


# A household's members are a chain of records.


@compiled
def add_member(person: Person, household: Household) -> None:
    person.household = household
    person.next = household.first_member
    household.first_member = person
    household.size += 1


@compiled
def take_out(person: Person, before: Person) -> None:
    """Unlink a member. `before` is the member in front, or for the first member that same
    person."""
    household = person.household
    household.size -= 1
    before.next = person.next
    household.first_member = person.next if before is person else household.first_member


@replaces(draws.low_64_bits)
def _low_64_bits(number: int) -> Any:
    return np.uint64(number)


@replaces(primitives.sorts_before)
def _sorts_before(one: tuple[int, int, int], other: tuple[int, int, int]) -> bool:
    """Compare without the branches of Numba's own `<`, which the processor cannot predict."""
    (a, b, c), (x, y, z) = one, other
    return (a < x) | ((a == x) & ((b < y) | ((b == y) & (c < z))))


replaces(primitives.checked)(lambda answer, agent, method: answer)  # the built-in ones are sound

# Nobody listens to the compiled engine.
replaces(primitives.chance_of)(lambda person, decision: None)
replaces(primitives.announce)(lambda kind, person, other=None, rule=None, chance=None: None)
replaces(primitives.announce_partition)(lambda household: None)
replaces(primitives.announce_move)(lambda person, founder, household, reason=None: None)

add_method(Chain, "copy", lambda members: members)
add_method(StoppingRuleReference, "stops", StoppingRule.stops)
_compile_as_they_are(_functions_of(draws))
add_rules_as_functions(common)
