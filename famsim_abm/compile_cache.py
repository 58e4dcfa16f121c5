"""Compiled code is named by digests of what it was compiled from. This needs no Numba.

Numba's own cache notices changes in one file only. So each compiled function is stored under a
digest of the code and constants in memory, which is what Numba compiles. A kernel also depends on
what its modules did while they were imported, so its name has a digest of their files as well.
"""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from functools import cache
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_PACKAGE = Path(__file__).parent
# Whatever a kernel takes code, constants or layouts from. A test follows their imports.
_SHARED_SOURCES = (
    *("core/*.py", "settings/*.py", "rules/*.py", "rules/common/*.py", "numba_glue/*.py"),
    *("compiled/records.py", "compiled/primitives.py", "compiled/compiling.py"),
)
_OWN_SOURCES = ("rules/{model}/*.py", "compiled/{model}/kernel/*.py")

MODELS = ("open", "closed")  # each has a kernel
COMPILER_IS_OFF = "NUMBA_DISABLE_JIT turns the compiler off"

kernels_loaded: dict[str, Callable[[int], int]] = {}  # by model


def kernel_sources(model: str) -> list[Path]:
    """Return the files that this model's kernel is compiled from."""
    patterns = (*_SHARED_SOURCES, *(own.format(model=model) for own in _OWN_SOURCES))
    return [file for pattern in patterns for file in sorted(_PACKAGE.glob(pattern))]


def schedule_of(model: str) -> str:
    """Return the name of the module whose `entry` is this model's kernel."""
    return f"{__package__}.compiled.{model}.kernel.schedule"


def file_of(module: str) -> Path:
    """Return the file of one of famsim's modules, without importing it."""
    return _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")


def _stamp(file: Path) -> tuple[int, ...]:
    status = file.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


# The package imports this module before any other, so none of these files has been read yet.
_STAMPS_AT_IMPORT = {
    model: {file: _stamp(file) for file in kernel_sources(model)} for model in MODELS
}


def digest_of_files(model: str) -> str | None:
    """Return a digest of a kernel's files, or None if any was edited after famsim was imported.

    This process may then hold the old text of some and the new text of others.
    """
    try:
        files = kernel_sources(model)
        texts = [file.read_bytes().replace(b"\r\n", b"\n") for file in files]
        is_unedited = {file: _stamp(file) for file in files} == _STAMPS_AT_IMPORT[model]
    except OSError:
        return None
    return sha256(b"\0".join(texts)).hexdigest()[:12] if files and is_unedited else None


@cache
def imported_sources(model: str) -> tuple[list[ModuleType], str | None]:
    """Import all of a kernel's modules, and return them with the digest of their files."""
    # The schedule comes first, since it imports the others in the order that Numba needs.
    import_module(schedule_of(model))
    paths = (file.relative_to(_PACKAGE.parent).with_suffix("") for file in kernel_sources(model))
    modules = [import_module(".".join(path.parts).removesuffix(".__init__")) for path in paths]
    return modules, digest_of_files(model)


def digest_of_code(*roots: object) -> str:
    """Return a digest of these functions or modules as they now are, and of all that they name."""
    values = [
        value
        for root in roots
        for value in (vars(root).values() if isinstance(root, ModuleType) else [root])
        if _function_in(value) or isinstance(value, type)
    ]
    return sha256(repr([*_described(values, set())]).encode()).hexdigest()[:12]


def _function_in(value: Any) -> FunctionType | None:
    """Return the Python function that a value is, or that Numba has wrapped in it."""
    function = getattr(value, "__dict__", {}).get("py_func", value)
    return function if isinstance(function, FunctionType) else None


def _described(values: Iterable[Any], seen: set[int]) -> Iterator[object]:
    """Yield what Numba would take from these values, in terms that every process shares."""
    for value in values:
        value = _function_in(value) or value
        if isinstance(value, FunctionType | type):
            yield value.__name__
            if id(value) not in seen and _is_ours(value):
                seen.add(id(value))
                yield list(_described(_parts(value), seen))
        elif isinstance(value, CodeType):
            yield value.co_code, value.co_names, list(_described(value.co_consts, seen))
        elif isinstance(value, tuple):
            yield list(_described(value, seen))
        elif isinstance(value, frozenset):
            yield sorted(map(repr, value))
        elif isinstance(value, int | float | str | Enum | range | None):
            yield repr(value)
        elif type(value).__module__ == "numpy" and hasattr(value, "tolist"):
            yield str(value.dtype), value.tolist()
        else:
            yield type(value).__name__


def _is_ours(value: Any) -> bool:
    home = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return str(home).partition(".")[0] == __package__


def _parts(value: FunctionType | type) -> Iterator[Any]:
    """Yield a class's members, or a function's code and the values that it names."""
    if isinstance(value, type):
        yield from (item for item in vars(value).items() if not item[0].startswith("__"))
        return
    yield value.__code__, value.__defaults__
    names = list(_names_in(value.__code__))
    for named in (value.__globals__[name] for name in names if name in value.__globals__):
        if isinstance(named, ModuleType) and _is_ours(named):
            attributes = (vars(named).get(name) for name in names)
            yield from (each for each in attributes if not isinstance(each, ModuleType | None))
        else:
            yield named


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def can_compile() -> bool:
    """Say whether Numba's compiler is on, without importing Numba."""
    if config := numbas_config():
        return not getattr(config, "DISABLE_JIT", False)
    try:
        return not int(os.environ.get("NUMBA_DISABLE_JIT", "0"))
    except ValueError:  # Numba ignores it too
        return True


def numbas_config() -> ModuleType | None:
    """Return Numba's settings if it has been imported. A program may have changed them there."""
    return getattr(sys.modules.get("numba"), "config", None)
