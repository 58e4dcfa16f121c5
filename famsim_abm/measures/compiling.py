"""The loops that classify and count run as Python, or compiled if there is enough to do.

A loop is a function of numbers and arrays, in the subset of Python that Numba compiles. It may call
other such functions of the package. It checks no bounds and allocates nothing.
"""

import sys
from collections.abc import Callable, Mapping
from functools import cache
from inspect import getclosurevars, isfunction
from threading import Lock
from typing import Any

from famsim_abm.compile_cache import can_compile, digest_of_code
from famsim_abm.numba_glue.caching import WITHOUT_ALLOCATION, load_from_disk, named_dispatcher

Loop = Callable[..., None]

# Python takes a second or two for so many, and compiling takes several, but only once.
PERSONS_WORTH_COMPILING = 200_000

_persons_expected = 0
_one_at_a_time = Lock()
_ready: dict[Loop, Loop | None] = {}  # None if it was looked for on disk, and was not there


def all_answers(conditions: Mapping[str, Any]) -> Callable[[Any], tuple[bool, ...]]:
    """Return a function that loops can call, which says of each condition whether it holds."""
    return _joined(conditions, "".join(f"bool(holds_{n}(it)), " for n in range(len(conditions))))


def first_that_holds(conditions: Mapping[str, Any]) -> Callable[[Any], int]:
    """Return a function that loops can call, which gives the place of the first that holds.

    The last condition takes all that are left.
    """
    last = len(conditions) - 1
    return _joined(
        conditions, "".join(f"{n} if holds_{n}(it) else " for n in range(last)) + str(last)
    )


def _joined(conditions: Mapping[str, Any], expression: str) -> Callable[[Any], Any]:
    """Return a function of one expression, since Numba cannot loop over a list of functions."""
    names = {f"holds_{n}": entry.holds for n, entry in enumerate(conditions.values())}
    joined: Callable[[Any], Any] = eval(
        f"lambda it: ({expression})", {"__name__": __name__} | names
    )
    return joined


def expect(persons: int, among: float = 0) -> None:
    """Announce that so many persons are about to be counted, of `among` in their whole job.

    Many small counts add up to a large one, for which the loops are compiled.
    """
    global _persons_expected
    is_large = among >= PERSONS_WORTH_COMPILING
    _persons_expected += PERSONS_WORTH_COMPILING if is_large else persons


def compiled_if_worthwhile(loop: Loop, *arguments: Any) -> Loop | None:
    """Return the loop compiled for arguments like these, or None if Python should run it.

    A small count imports and compiles nothing, but uses what an earlier run compiled if Numba is
    in use anyway.
    """
    if not can_compile():
        return None
    is_large = _persons_expected >= PERSONS_WORTH_COMPILING
    with _one_at_a_time:
        if is_large and not _ready.get(loop):
            _ready[loop] = _dispatcher(loop)
        elif loop not in _ready and "numba" in sys.modules:
            _ready[loop] = _from_disk(loop, arguments)
        return _ready.get(loop)


def compiled(loop: Loop) -> Loop:
    """Return the loop compiled for a job of any size, unless the compiler is turned off."""
    if not can_compile():
        return loop
    with _one_at_a_time:
        return _dispatcher(loop)


def _from_disk(loop: Loop, arguments: tuple[Any, ...]) -> Loop | None:
    dispatcher = _dispatcher(loop)
    return dispatcher if load_from_disk(dispatcher, arguments) else None


@cache
def _dispatcher(loop: Loop) -> Loop:
    _register(loop)

    def kernel(*arguments: Any) -> None:
        loop(*arguments)

    name = f"{loop.__name__}_{digest_of_code(loop)}"
    dispatcher: Loop = named_dispatcher(kernel, name, WITHOUT_ALLOCATION)[0]
    return dispatcher


@cache
def _register(function: Any) -> None:
    """Let Numba compile a function, and all that it calls, wherever a loop calls them."""
    from numba.extending import register_jitable

    register_jitable(forceinline=True, **WITHOUT_ALLOCATION)(function)
    named = getclosurevars(function)
    for value in (*named.globals.values(), *named.nonlocals.values()):
        if isfunction(value):
            _register(value)
