"""Output that appears whole or not at all, also on Ctrl-C, and never in place of a user's file."""

import errno
import os
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from famsim_abm.core.errors import InputError
from famsim_abm.files import scratch as scratch_folders
from famsim_abm.files.inputs import guarding_inputs, is_input
from famsim_abm.files.manifest import MANIFEST as MANIFEST
from famsim_abm.files.manifest import Manifest, checksum, write_manifest

_WRITE_FAILURES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EROFS)


def check_folder(folder: Path, force: bool, names: Iterable[str] = ()) -> None:
    """Refuse, before any work is done, a folder that cannot or may not be written.

    `names` are those of the coming files that are known already.
    """
    try:
        _check_writable(folder if folder.is_dir() else folder.absolute().parent, folder)
        if folder.exists() and not folder.is_dir():
            raise InputError("this is a file, and the output needs a folder", folder)
        earlier = Manifest(folder)
        for name in earlier.checksums:
            _refuse_input(folder / name)
        hidden = scratch_folders.clear_abandoned(folder) if folder.is_dir() else []
        if folder.is_dir() and any(folder.iterdir()) and not force:
            cause = "the folder is not empty; choose another, or use --force to replace the output"
            raise InputError(". ".join([cause, *(kept.text for kept in hidden)]), folder)
        for name in names:
            _check_replaceable(folder, name, earlier)
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}", folder) from None


def check_file(path: Path, force: bool) -> None:
    """Refuse, before any work is done, a file that cannot or may not be written."""
    try:
        _check_writable(path.absolute().parent, path)
        if path.is_dir():
            raise InputError("this is a folder, and the output needs a file name", path)
        _refuse_input(path)
        if path.exists() and not force:
            raise InputError("the file exists; choose another, or use --force to replace it", path)
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}", path) from None


@contextmanager
def staged_file(path: Path, force: bool = False) -> Iterator[Path]:
    """Give a path to write to, with the same suffix; it becomes `path` if the block succeeds."""
    check_file(path, force)
    with (
        _scratch_near(path.absolute().parent, path) as scratch,
        guarding_inputs(),
        naming_failures(path, staged := scratch / path.name),
    ):
        yield staged
        _refuse_input(path)
        path.absolute().parent.mkdir(parents=True, exist_ok=True)
        staged.replace(path)


@contextmanager
def staged_folder(folder: Path, force: bool = False) -> Iterator[Path]:
    """Give an empty folder to write to; its files move to `folder` if the block succeeds."""
    check_folder(folder, force)
    with (
        _scratch_near(folder.absolute(), folder) as scratch,
        guarding_inputs(),
        naming_failures(folder, new := scratch / "new"),
    ):
        new.mkdir()
        yield new
        files = sorted(path for path in new.rglob("*") if path.is_file())
        written = {path.relative_to(new).as_posix(): checksum(path) for path in files}
        if not folder.exists():
            write_manifest(new, written)
            folder.absolute().parent.mkdir(parents=True, exist_ok=True)
            new.rename(folder)
        elif force or all(entry == scratch for entry in folder.absolute().iterdir()):
            _replace_output(new, folder, scratch / scratch_folders.REPLACED, written)
        else:
            raise InputError("something else wrote to this folder in the meantime", folder)


@contextmanager
def naming_failures(target: Path, staged: Path | None = None) -> Iterator[None]:
    """A full disk names no file, and other failures name the staged one. Name the user's."""
    try:
        yield
    except OSError as error:
        names = [name for name in (error.filename, error.filename2) if isinstance(name, str)]
        inner = [Path(name) for name in names if staged and Path(name).is_relative_to(staged)]
        if not inner and (names or error.errno not in _WRITE_FAILURES):
            raise
        path = target / inner[0].relative_to(staged) if staged and inner else target
        raise OSError(error.errno, f"cannot write: {error.strerror}", str(path)) from None


def _refuse_input(path: Path) -> None:
    if is_input(path):
        raise InputError(
            "this is also the input, which not even --force replaces; write the output elsewhere",
            path,
        )


def _check_replaceable(folder: Path, name: str, earlier: Manifest) -> None:
    path = folder / name
    _refuse_input(path)
    if os.path.lexists(path) and not earlier.is_as_written(name):
        whose = (
            "this file has been changed since famsim wrote it"
            if name in earlier.checksums
            else "famsim did not write this"
        )
        raise InputError(
            f"{whose}, so not even --force replaces it; move it, or write the output elsewhere",
            path,
        )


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
    """Give a hidden folder on the same disk as `path`, so that moving out of it is a rename."""
    parent = _nearest_existing(path)
    for kept in scratch_folders.clear_abandoned(parent):
        if not kept.is_in_use:
            print(f"{kept.text}.", file=sys.stderr)
    scratch = scratch_folders.Scratch(parent)
    try:
        try:
            scratch.create()
        except OSError as error:
            raise InputError(f"cannot write here: {error.strerror}", target) from None
        yield scratch.path
    finally:
        with _uninterrupted():
            scratch.remove()


def _replace_output(new: Path, folder: Path, old: Path, written: dict[str, str]) -> None:
    earlier = Manifest(folder)
    own = {name for name in earlier.checksums if earlier.is_as_written(name)}
    outgoing = {name for name in own if not is_input(folder / name)}
    incoming = []
    for name, digest in written.items():
        if name not in outgoing:
            if (folder / name).is_file() and checksum(folder / name) == digest:
                continue  # such as an input that is already where its copy would go
            _check_replaceable(folder, name, earlier)
        incoming.append(name)
    write_manifest(new, {name: written[name] for name in written.keys() & {*incoming, *own}})
    if (folder / MANIFEST).is_file():
        outgoing.add(MANIFEST)
    with _uninterrupted():
        _swap_files(new, folder, old, [*incoming, MANIFEST], outgoing)


def _swap_files(
    new: Path, folder: Path, old: Path, incoming: list[str], outgoing: set[str]
) -> None:
    moves = [(folder / name, old / name) for name in outgoing]
    moves += [(new / name, folder / name) for name in incoming]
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
