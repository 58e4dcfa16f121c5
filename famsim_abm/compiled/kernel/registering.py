"""Tells Numba about the rules, and about the primitives whose second body serves both models."""

# Numba's extension interface has no annotations.
# mypy: disable-error-code="attr-defined, call-arg, misc, no-untyped-call, untyped-decorator"

import pkgutil
from collections.abc import Callable, Iterator, Sequence
from functools import wraps
from importlib import import_module
from inspect import isfunction, signature
from types import ModuleType
from typing import Any, cast

import numba
import numpy as np
from numba.core import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import overload, overload_attribute, overload_method

from famsim_abm.compiled.kernel.jit import CALLED, INLINED
from famsim_abm.compiled.kernel.layouts import Chain, StoppingRuleReference
from famsim_abm.core import draws
from famsim_abm.rules import common, primitives
from famsim_abm.rules import open as open_rules
from famsim_abm.rules.common import childbearing, headship
from famsim_abm.rules.common.childbearing import StoppingRule

Body = Callable[..., Any]

_replaced: set[Body] = set()


def replaces(function: Body, kind: Any = None) -> Callable[[Body], Body]:
    """Where a `kind` of reference is given, only for calls that have one among their arguments."""

    def register(body: Body) -> Body:
        def choose(*arguments: Any, **named: Any) -> Body | None:
            kinds = (getattr(given, "type", given) for given in (*arguments, *named.values()))
            return body if kind is None or any(isinstance(k, kind) for k in kinds) else None

        _replaced.add(function)
        overload(function, jit_options=INLINED, strict=False)(wraps(body)(choose))
        return body

    return register


def compile_once(function: Body, body: Body | None = None, is_inlined: bool = False) -> None:
    """Its annotations say which arguments may be None, so it need not be compiled again for each
    caller whose links can or cannot be."""
    dispatcher = numba.njit(**INLINED if is_inlined else CALLED)(body or function)
    parameters = signature(function)

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, named: Any) -> Any:
            given = parameters.bind(*arguments, **named).arguments
            kinds = [_as_annotated(t, function.__annotations__[name]) for name, t in given.items()]
            return types.Dispatcher(dispatcher).get_call_type(self.context, tuple(kinds), {})

        def get_impl_key(self, call: Any) -> Any:
            return dispatcher.get_overload(call.args)

    _replaced.add(function)
    infer_global(function, types.Function(Template))


def _as_annotated(kind: Any, annotation: Any) -> Any:
    inner = types.unliteral(kind.type if isinstance(kind, types.Optional) else kind)
    may_be_none = "None" in str(annotation) and inner != types.none
    return types.Optional(inner) if may_be_none else inner


def by_row(functions: Sequence[Body]) -> Body:
    """Return a compiled function of a person, a row and more, which calls that row's function."""
    first = functions[0]
    if len(functions) == 1:
        return cast(Body, numba.njit(**INLINED)(lambda person, row, *more: first(person, *more)))
    others = by_row(functions[1:])

    def call(person: Any, row: int, *more: Any) -> Any:
        return first(person, *more) if row == 0 else others(person, row - 1, *more)

    return cast(Body, numba.njit(**INLINED)(call))


def add_method(kind: Any, name: str, body: Body) -> None:
    overload_method(kind, name, jit_options=INLINED, strict=False)(_always(body))


def add_attribute(kind: Any, name: str, body: Body) -> None:
    overload_attribute(kind, name, jit_options=INLINED, strict=False)(_always(body))


def add_rules_as_methods(kind: Any, *packages: ModuleType, **methods: Body) -> None:
    """A later package's rule takes the place of an earlier one's of the same name."""
    found = [pair for package in packages for pair in _rules_in(package)]
    for _, function in found:
        if function not in _replaced:
            compile_once(function, is_inlined=True)
    methods = {name: _calling(function) for name, function in found} | methods
    for name in methods.keys() - {"lives_with_husband"}:
        add_method(kind, name, methods[name])
    add_attribute(kind, "head", headship.find_head)
    add_attribute(kind, "lives_with_husband", headship.lives_with_husband)
    add_attribute(kind, "stopping_rule", childbearing.find_stopping_rule)
    add_method(kind, "remove", lambda household: None)  # the schedule sees that it is empty


def _always(body: Body) -> Body:
    """What Numba asks for a body, given the types of the arguments."""
    return wraps(body)(lambda *arguments, **named: body)


def _calling(function: Body) -> Body:
    """So that a rule that is also called as a function is compiled once."""
    return lambda agent: function(agent)


def _functions_of(module: ModuleType) -> Iterator[tuple[str, Body]]:
    for name, function in vars(module).items():
        if isfunction(function) and function.__module__ == module.__name__:
            yield name, function


def _rules_in(package: ModuleType) -> Iterator[tuple[str, Body]]:
    for _, name, _ in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        yield from _functions_of(import_module(name))


@replaces(draws.low_64_bits)
def _low_64_bits(number: int) -> Any:
    return np.uint64(number)


@replaces(primitives.sorts_before)
def _sorts_before(one: tuple[int, int, int], other: tuple[int, int, int]) -> bool:
    """Without the branches of Numba's own `<`, which the processor cannot predict."""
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
for _, _function in (*_functions_of(draws), *_rules_in(common), *_rules_in(open_rules)):
    if _function not in _replaced:
        replaces(_function)(_function)
