"""How the kernel's functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Counting references to arrays (`_nrt`) would cost more than the model, and the kernel makes none.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Callable only from other compiled functions, into which it is inlined."""
    options: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


def merged(function: Function) -> Function:
    """Like `compiled`, for a large function with one caller, which it saves compiling twice."""
    return cast(Function, numba.njit(inline="always", **OPTIONS)(function))
