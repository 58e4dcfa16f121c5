"""This module writes output so that it appears whole or not at all, also on Ctrl-C, and never in
place of a user's file.

1. `check_file` and `check_folder` refuse, before any work is done, a place that may not be written.
   Files that the command has read (`note_input`) are never replaced.
2. `staged_file` and `staged_folder` give a path in a hidden folder, to which the caller writes.
3. If that succeeds, the files move into place. A folder also gets a manifest of checksums, by which
   `--force` later tells famsim's files from a user's.
4. The hidden folder is removed. If a killed run leaves one behind, the next run clears it.
"""

import errno
import hashlib
import os
import re
import shutil
import signal
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO, NamedTuple

from famsim_abm.core.errors import InputError

# The files that were read, by device and inode, which are the same under every name of a file.
_inputs: ContextVar[set[tuple[int, int]] | None] = ContextVar("inputs", default=None)

MANIFEST = ".famsim-files"

_MANIFEST_LINE = re.compile(r"(?:([0-9a-f]{64})  )?(.+)")  # as sha256sum writes, or a name
_SECONDS_TO_COPY = 10  # copying a folder gives its files slightly different times

_REPLACED = "old"  # within a hidden folder, where earlier output waits while it is being replaced
_HIDDEN_NAME = re.compile(r"\.famsim-[0-9a-f]{12}")
_LOCK = ".famsim-lock"  # holds the name of the run's machine
# Some shared disks hide one machine's locks from another, so only long silence shows a run's end.
_SECONDS_OF_SILENCE = 7 * 24 * 3600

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
        hidden = _clear_abandoned(folder) if folder.is_dir() else []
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
            _write_manifest(new, written)
            folder.absolute().parent.mkdir(parents=True, exist_ok=True)
            new.rename(folder)
        elif force or all(entry == scratch for entry in folder.absolute().iterdir()):
            _replace_output(new, folder, scratch / _REPLACED, written)
        else:
            raise InputError("something else wrote to this folder in the meantime", folder)


@contextmanager
def naming_failures(target: Path, staged: Path | None = None) -> Iterator[None]:
    """Make a failure to write within the block name the user's path.

    A full disk names no file, and other failures name the staged one.
    """
    try:
        yield
    except OSError as error:
        names = [name for name in (error.filename, error.filename2) if isinstance(name, str)]
        inner = [Path(name) for name in names if staged and Path(name).is_relative_to(staged)]
        if not inner and (names or error.errno not in _WRITE_FAILURES):
            raise
        path = target / inner[0].relative_to(staged) if staged and inner else target
        raise OSError(error.errno, f"cannot write: {error.strerror}", str(path)) from None


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Remember the files that are read within the block, so that no output replaces them.

    A block within another shares the outer one's memory.
    """
    outer = _inputs.get()
    token = _inputs.set(set() if outer is None else outer)
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(path: Path) -> None:
    """Record that a file, or a folder of Parquet parts, has been read."""
    if (inputs := _inputs.get()) is not None:
        with suppress(OSError, ValueError):
            inputs.update(map(_identity, path.glob("*.parquet") if path.is_dir() else [path]))


def _is_input(path: Path) -> bool:
    return path.is_file() and _identity(path) in (_inputs.get() or ())


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    # Some network drives number no file.
    return status.st_dev, status.st_ino or hash(os.path.realpath(path))


def _refuse_input(path: Path) -> None:
    if _is_input(path):
        raise InputError(
            "this is also the input, which not even --force replaces; write the output elsewhere",
            path,
        )


class Manifest:
    """A manifest lists the files that famsim wrote in a folder, with their checksums."""

    def __init__(self, folder: Path) -> None:
        self._folder, file = folder, folder / MANIFEST
        text = file.read_text(encoding="utf-8", errors="replace") if file.is_file() else ""
        lines = filter(None, map(_MANIFEST_LINE.fullmatch, text.replace("\0", "").splitlines()))
        self.checksums: dict[str, str | None] = {
            line[2]: line[1]
            for line in lines
            if folder.resolve() in (folder / line[2]).parent.resolve().joinpath("_").parents
        }

    def is_as_written(self, name: str) -> bool:
        """Say whether famsim wrote this file, and nobody has changed it since."""
        path = self._folder / name
        if name not in self.checksums or path.is_symlink() or not path.is_file():
            return False
        if self.checksums[name] is None:
            # Older lists hold only names, but were written after every file that they name.
            listed_at = (self._folder / MANIFEST).stat().st_mtime
            return path.stat().st_mtime <= listed_at + _SECONDS_TO_COPY
        return checksum(path) == self.checksums[name]


def _write_manifest(folder: Path, checksums: dict[str, str]) -> None:
    lines = "".join(f"{digest}  {name}\n" for name, digest in sorted(checksums.items()))
    (folder / MANIFEST).write_text(lines, encoding="utf-8", newline="\n")


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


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


def _replace_output(new: Path, folder: Path, old: Path, written: dict[str, str]) -> None:
    """Put the new files in place of those that famsim wrote earlier, and keep all others."""
    earlier = Manifest(folder)
    own = {name for name in earlier.checksums if earlier.is_as_written(name)}
    outgoing = {name for name in own if not _is_input(folder / name)}
    incoming = []
    for name, digest in written.items():
        if name not in outgoing:
            if (folder / name).is_file() and checksum(folder / name) == digest:
                continue  # such as an input that is already where its copy would go
            _check_replaceable(folder, name, earlier)
        incoming.append(name)
    _write_manifest(new, {name: written[name] for name in written.keys() & {*incoming, *own}})
    if (folder / MANIFEST).is_file():
        outgoing.add(MANIFEST)
    with _uninterrupted():
        _swap_files(new, folder, old, [*incoming, MANIFEST], outgoing)


def _swap_files(
    new: Path, folder: Path, old: Path, incoming: list[str], outgoing: set[str]
) -> None:
    """Move the outgoing files away and the incoming ones in, and undo it all if a move fails."""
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


@contextmanager
def _scratch_near(path: Path, target: Path) -> Iterator[Path]:
    """Give a hidden folder on the same disk as `path`, so that moving out of it is a rename."""
    parent = _nearest_existing(path)
    for kept in _clear_abandoned(parent):
        if not kept.is_in_use:
            print(f"{kept.text}.", file=sys.stderr)
    scratch = _HiddenFolder(parent)
    try:
        try:
            scratch.create()
        except OSError as error:
            raise InputError(f"cannot write here: {error.strerror}", target) from None
        yield scratch.path
    finally:
        with _uninterrupted():
            scratch.remove()


class _HiddenFolder:
    """A run writes its output in a hidden folder of its own, and holds a lock on a file there.

    The system frees the lock however the process ends, which shows the folder to be abandoned.
    """

    def __init__(self, parent: Path) -> None:
        self.path = parent / f".famsim-{uuid.uuid4().hex[:12]}"
        self._lock: BinaryIO | None = None

    def create(self) -> None:
        self.path.mkdir()
        self._lock = (self.path / _LOCK).open("wb", buffering=0)
        with suppress(OSError):  # the file then stays empty, and the folder is never cleared
            _take_lock(self._lock, waits=True)
            self._lock.write(socket.gethostname().encode())

    def remove(self) -> None:
        if self._lock:
            self._lock.close()
        shutil.rmtree(self.path, ignore_errors=True)


class _Uncleared(NamedTuple):
    """This is a hidden folder that could not be cleared, with a sentence that says why."""

    text: str
    is_in_use: bool = False


def _clear_abandoned(parent: Path) -> list[_Uncleared]:
    """Remove the hidden folders that dead runs left in this one, and return all the others."""
    try:
        found = sorted(path for path in parent.iterdir() if _HIDDEN_NAME.fullmatch(path.name))
    except OSError:
        return []
    folders = (path for path in found if path.is_dir() and not path.is_symlink())
    return [kept for folder in folders if (kept := _clear(folder))]


def _clear(folder: Path) -> _Uncleared | None:
    """Remove a hidden folder if its run is dead and nothing would be lost, or else say why not."""
    is_dead = False
    try:
        with (folder / _LOCK).open("r+b") as lock:
            _take_lock(lock, waits=False)
            if machine := lock.read():
                is_dead = machine == socket.gethostname().encode() or _is_long_silent(folder)
    except BlockingIOError:
        return _Uncleared(
            f"Another famsim is writing to the hidden folder {folder}", is_in_use=True
        )
    except OSError:
        pass
    with suppress(OSError):
        if any(path.is_file() for path in (folder / _REPLACED).rglob("*")):
            return _Uncleared(
                f"A run was stopped while it replaced earlier output, and {folder / _REPLACED} may "
                f"hold the only copy of that. Take what you need, and then delete {folder}"
            )
        if is_dead:
            shutil.rmtree(folder)
    if not folder.exists():
        return None
    return _Uncleared(
        f"The hidden folder {folder} holds another famsim's unfinished output. Delete it if that "
        "run has ended"
    )


def _is_long_silent(folder: Path) -> bool:
    last_written = max(path.lstat().st_mtime for path in (folder, *folder.rglob("*")))
    return time.time() - last_written > _SECONDS_OF_SILENCE


def _take_lock(file: BinaryIO, waits: bool) -> None:
    """Lock an open file. Raise BlockingIOError if it is locked, or OSError if it cannot be."""
    if sys.platform == "win32":
        raise OSError("locks are not used on Windows")
    import fcntl

    fcntl.flock(file, fcntl.LOCK_EX | (0 if waits else fcntl.LOCK_NB))
