"""How the rules and the kernel's own functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from famsim_abm.compiled.kernel.linking import LinkOnlyCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Counting references (`_nrt`) would cost more than the model, and the kernel allocates nothing.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
CALLED: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": LinkOnlyCompiler}
INLINED: Any = CALLED | {"forceinline": True}


def compiled(function: Function) -> Function:
    """Callable only from other compiled functions, into which it is inlined."""
    return cast(Function, numba.njit(**INLINED)(function))


def compiled_apart(function: Function) -> Function:
    """Like `compiled`, but inlined only if the compiler thinks it worthwhile."""
    return cast(Function, numba.njit(**CALLED)(function))


def compiled_with_caller(function: Function) -> Function:
    """Like `compiled`, for a large function with one caller, which it saves compiling twice."""
    return cast(Function, numba.njit(inline="always", **OPTIONS)(function))
