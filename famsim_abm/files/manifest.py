"""The list of what famsim wrote in a folder, by which `--force` tells its files from a user's."""

import hashlib
import re
from pathlib import Path

MANIFEST = ".famsim-files"

_LINE = re.compile(r"(?:([0-9a-f]{64})  )?(.+)")  # as sha256sum writes it, or a name alone
_SECONDS_TO_COPY = 10  # copying a folder gives its files slightly different times


class Manifest:
    def __init__(self, folder: Path) -> None:
        self._folder, file = folder, folder / MANIFEST
        text = file.read_text(encoding="utf-8", errors="replace") if file.is_file() else ""
        lines = filter(None, map(_LINE.fullmatch, text.replace("\0", "").splitlines()))
        self.checksums: dict[str, str | None] = {
            line[2]: line[1]
            for line in lines
            if folder.resolve() in (folder / line[2]).parent.resolve().joinpath("_").parents
        }

    def is_as_written(self, name: str) -> bool:
        """Whether famsim wrote this file, and nobody has changed it since."""
        path = self._folder / name
        if name not in self.checksums or path.is_symlink() or not path.is_file():
            return False
        if self.checksums[name] is None:
            # Older lists hold only names, but were written after every file that they name.
            listed_at = (self._folder / MANIFEST).stat().st_mtime
            return path.stat().st_mtime <= listed_at + _SECONDS_TO_COPY
        return checksum(path) == self.checksums[name]


def write_manifest(folder: Path, checksums: dict[str, str]) -> None:
    lines = "".join(f"{digest}  {name}\n" for name, digest in sorted(checksums.items()))
    (folder / MANIFEST).write_text(lines, encoding="utf-8", newline="\n")


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
