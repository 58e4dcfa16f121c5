"""The hidden folder in which output is written, and clearing those that killed runs left behind.

A run holds a lock on a file in its folder. The system frees the lock however the process ends.
"""

import re
import shutil
import socket
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

REPLACED = "old"  # the folder within it to which earlier output moves while it is being replaced

_NAME = re.compile(r"\.famsim-[0-9a-f]{12}")
_LOCK = ".famsim-lock"  # holds the name of the run's machine
# Some shared disks hide one machine's locks from another, so only long silence shows a run's end.
_SECONDS_OF_SILENCE = 7 * 24 * 3600


class Scratch:
    """A run's own hidden folder."""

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


class Kept(NamedTuple):
    """A hidden folder that could not be cleared, with a sentence that tells the user why."""

    text: str
    is_in_use: bool = False


def clear_abandoned(parent: Path) -> list[Kept]:
    """Remove the hidden folders that dead runs left in this one, and return all the others."""
    try:
        found = sorted(path for path in parent.iterdir() if _NAME.fullmatch(path.name))
    except OSError:
        return []
    folders = (path for path in found if path.is_dir() and not path.is_symlink())
    return [kept for folder in folders if (kept := _clear(folder))]


def _clear(folder: Path) -> Kept | None:
    is_dead = False
    try:
        with (folder / _LOCK).open("r+b") as lock:
            _take_lock(lock, waits=False)
            if machine := lock.read():
                is_dead = machine == socket.gethostname().encode() or _is_long_silent(folder)
    except BlockingIOError:
        return Kept(f"Another famsim is writing to the hidden folder {folder}", is_in_use=True)
    except OSError:
        pass
    with suppress(OSError):
        if any(path.is_file() for path in (folder / REPLACED).rglob("*")):
            return Kept(
                f"A run was stopped while it replaced earlier output, and {folder / REPLACED} may "
                f"hold the only copy of that. Take what you need, and then delete {folder}"
            )
        if is_dead:
            shutil.rmtree(folder)
    if not folder.exists():
        return None
    return Kept(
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
