"""These functions compile a kernel's own code, and give Python's functions compiled bodies."""

# Numba's extension interface has no annotations.
# mypy: disable-error-code="attr-defined, call-arg, misc, name-defined, override"
# mypy: disable-error-code="no-untyped-call, untyped-decorator"

from collections.abc import Callable, Sequence
from functools import wraps
from inspect import signature
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import overload, overload_attribute, overload_method

from famsim_abm.numba_glue.caching import WITHOUT_ALLOCATION

Function = TypeVar("Function", bound=Callable[..., Any])

Body = Callable[..., Any]


class _LinkOnlyCompiler(Compiler):
    """This spares Numba from making machine code for functions that only a kernel calls.

    By itself it would optimise and assemble each of several hundred functions together with all
    that it calls. Here they are only linked, and the kernel is optimised once, as a whole.
    """

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, library or _Library(target.codegen(), "linked"), *rest)


class _Library(JITCodeLibrary):
    """This library of code is linked into its callers, and never assembled by itself."""

    @property
    def codegen(self) -> Any:
        return _WithoutEnvironments(self._codegen)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _WithoutEnvironments:
    """This code generator stores no environments, which only calls from Python would need."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def set_env(self, name: str, environment: Any) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)


OPTIONS: dict[str, Any] = WITHOUT_ALLOCATION | {"error_model": "numpy"}
_CALLED: dict[str, Any] = OPTIONS | {
    "forceinline": False,  # unless this is set, Numba takes it from the caller
    "no_cpython_wrapper": True,
    "pipeline_class": _LinkOnlyCompiler,
}
_INLINED: Any = _CALLED | {"forceinline": True}


_replaced: set[Body] = set()


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled functions call, and inline it into them."""
    return cast(Function, numba.njit(**_INLINED)(function))


def compiled_apart(function: Function) -> Function:
    """Compile a function as `compiled` does, but let the compiler choose whether to inline it."""
    return cast(Function, numba.njit(**_CALLED)(function))


def compiled_with_caller(function: Function) -> Function:
    """Compile a large function as part of its only caller, which saves compiling it twice."""
    return cast(Function, numba.njit(inline="always", **OPTIONS)(function))


def is_replaced(function: Body) -> bool:
    """Say whether `replaces` or `compile_once` has given a function a compiled body."""
    return function in _replaced


def replaces(function: Body, kind: Any = None) -> Callable[[Body], Body]:
    """Return a decorator that gives `function` a second body, for compiled code to call.

    If a `kind` of reference is given, the body serves only calls that have one as an argument.
    """

    def register(body: Body) -> Body:
        def choose(*arguments: Any, **named: Any) -> Body | None:
            kinds = (getattr(given, "type", given) for given in (*arguments, *named.values()))
            return body if kind is None or any(isinstance(k, kind) for k in kinds) else None

        _replaced.add(function)
        overload(function, jit_options=_INLINED, strict=False)(wraps(body)(choose))
        return body

    return register


def compile_once(function: Body, body: Body | None = None, is_inlined: bool = False) -> None:
    """Let compiled code call a function, or `body` in its place, from one compilation.

    The function's annotations say which arguments may be None. So it need not be compiled again for
    each caller whose links can or cannot be None.
    """
    dispatcher = numba.njit(**_INLINED if is_inlined else _CALLED)(body or function)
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
    """Return an argument's type, made optional exactly if its annotation allows None."""
    inner = types.unliteral(kind.type if isinstance(kind, types.Optional) else kind)
    may_be_none = "None" in str(annotation) and inner != types.none
    return types.Optional(inner) if may_be_none else inner


def by_row(functions: Sequence[Body]) -> Body:
    """Return a compiled function of a person, a row and more, which calls that row's function."""
    first = numba.njit(**_INLINED)(functions[0])  # so that a lambda will do too
    if len(functions) == 1:
        return cast(Body, numba.njit(**_INLINED)(lambda person, row, *more: first(person, *more)))
    others = by_row(functions[1:])

    def call(person: Any, row: int, *more: Any) -> Any:
        return first(person, *more) if row == 0 else others(person, row - 1, *more)

    return cast(Body, numba.njit(**_INLINED)(call))


def add_method(kind: Any, name: str, body: Body) -> None:
    """Give a kind of reference a method in compiled code."""
    overload_method(kind, name, jit_options=_INLINED, strict=False)(_always(body))


def add_attribute(kind: Any, name: str, body: Body) -> None:
    """Give a kind of reference a computed attribute in compiled code."""
    overload_attribute(kind, name, jit_options=_INLINED, strict=False)(_always(body))


def _always(body: Body) -> Body:
    """Return what Numba asks for a body: a function of the arguments' types that gives this one."""
    return wraps(body)(lambda *arguments, **named: body)
