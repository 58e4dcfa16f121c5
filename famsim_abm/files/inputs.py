"""The files that a command has read, which its output may never replace."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

# Device and inode, which are the same under every name of a file.
_inputs: ContextVar[set[tuple[int, int]] | None] = ContextVar("inputs", default=None)


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Remember what is noted from here on. A block within another shares its memory."""
    outer = _inputs.get()
    token = _inputs.set(set() if outer is None else outer)
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(path: Path) -> None:
    """A file, or a folder of Parquet parts."""
    if (inputs := _inputs.get()) is not None:
        with suppress(OSError, ValueError):
            inputs.update(map(_identity, path.glob("*.parquet") if path.is_dir() else [path]))


def is_input(path: Path) -> bool:
    return path.is_file() and _identity(path) in (_inputs.get() or ())


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    # Some network drives number no file.
    return status.st_dev, status.st_ino or hash(os.path.realpath(path))
