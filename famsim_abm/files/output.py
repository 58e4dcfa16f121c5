"""Output that appears whole or not at all, also on Ctrl-C."""

import os
import shutil
import signal
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from famsim_abm.errors import InputError

# Lists what famsim wrote, so that replacing a folder spares the files that a user added to it.
MANIFEST = ".famsim-files"


def check_folder(folder: Path, force: bool) -> None:
    """Refuse, before any work is done, a folder that cannot or may not be written."""
    try:
        _check_writable(folder if folder.is_dir() else folder.absolute().parent, folder)
        if folder.exists() and not folder.is_dir():
            raise InputError("this is a file, and the output needs a folder", folder)
        if folder.is_dir() and any(folder.iterdir()) and not force:
            raise InputError(
                "the folder is not empty; choose another, or use --force to replace the output",
                folder,
            )
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}", folder) from None


def check_file(path: Path, force: bool) -> None:
    """Refuse, before any work is done, a file that cannot or may not be written."""
    try:
        _check_writable(path.absolute().parent, path)
        if path.is_dir():
            raise InputError("this is a folder, and the output needs a file name", path)
        if path.exists() and not force:
            raise InputError("the file exists; choose another, or use --force to replace it", path)
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}", path) from None


@contextmanager
def staged_file(path: Path, force: bool = False) -> Iterator[Path]:
    """Give a path to write to, with the same suffix; it becomes `path` if the block succeeds."""
    check_file(path, force)
    with _scratch_near(path.absolute().parent, path) as scratch:
        yield scratch / path.name
        path.absolute().parent.mkdir(parents=True, exist_ok=True)
        (scratch / path.name).replace(path)


@contextmanager
def staged_folder(folder: Path, force: bool = False) -> Iterator[Path]:
    """Give an empty folder to write to; its files move to `folder` if the block succeeds."""
    check_folder(folder, force)
    with _scratch_near(folder.absolute(), folder) as scratch:
        new = scratch / "new"
        new.mkdir()
        yield new
        written = sorted(p.relative_to(new).as_posix() for p in new.rglob("*") if p.is_file())
        (new / MANIFEST).write_text("".join(f"{name}\n" for name in written), encoding="utf-8")
        with _uninterrupted():
            if not folder.exists():
                folder.absolute().parent.mkdir(parents=True, exist_ok=True)
                new.rename(folder)
            elif force or all(entry == scratch for entry in folder.absolute().iterdir()):
                _swap_files(new, folder, scratch / "old", [*written, MANIFEST])
            else:
                raise InputError("something else wrote to this folder in the meantime", folder)


def _nearest_existing(path: Path) -> Path:
    return next(candidate for candidate in (path, *path.parents) if candidate.exists())


def _check_writable(parent: Path, target: Path) -> None:
    existing = _nearest_existing(parent)
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, not a folder", target)
    if not os.access(existing, os.W_OK):
        raise InputError(f"no permission to write in {existing}", target)


@contextmanager
def _scratch_near(path: Path, target: Path) -> Iterator[Path]:
    """A hidden folder on the same disk as `path`, so that moving out of it is a rename."""
    scratch = _nearest_existing(path) / f".famsim-{uuid.uuid4().hex[:12]}"
    try:
        try:
            scratch.mkdir()
        except OSError as error:
            raise InputError(f"cannot write here: {error.strerror}", target) from None
        yield scratch
    finally:
        with _uninterrupted():
            shutil.rmtree(scratch, ignore_errors=True)


def _earlier_output(folder: Path) -> list[str]:
    if not (folder / MANIFEST).is_file():
        return []
    names = (folder / MANIFEST).read_text(encoding="utf-8", errors="replace").splitlines()
    return [name for name in names if folder.resolve() in (folder / name).resolve().parents]


def _swap_files(new: Path, folder: Path, old: Path, written: list[str]) -> None:
    outgoing = [name for name in {*_earlier_output(folder), *written} if (folder / name).is_file()]
    moves = [(folder / name, old / name) for name in outgoing]
    moves += [(new / name, folder / name) for name in written]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.rename(target)
            done.append((source, target))
    except OSError:
        for source, target in reversed(done):
            target.rename(source)
        raise
    emptied = {parent for name in outgoing for parent in Path(name).parents[:-1]}
    for parent in sorted(emptied, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if held:
        signal.raise_signal(signal.SIGINT)
