"""The lines of a supervisory file, with those of its includes in their places."""

import math
import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from famsim_abm.errors import InputError, suggest
from famsim_abm.files.socsim.numbers import number_in
from famsim_abm.files.text import read_text_and_notes
from famsim_abm.scenario.paths import absolute

_MAX_BYTES = 50_000_000
_MOST_INSTRUCTIONS = 500_000
_DEEPEST_INCLUDE = 50
_ROW_ALONE = "this row of rates has no heading above it, such as `death 1 F single`"


@dataclass(frozen=True, eq=False)
class Line:
    """An instruction, with the rows of numbers that follow it."""

    file: Path
    number: int
    words: list[str]
    rows: list[tuple[int, list[str]]] = field(default_factory=list)  # each with its line number

    def __str__(self) -> str:
        return f"{self.file.name}, line {self.number}"

    def error(self, cause: str, number: int | None = None) -> InputError:
        return InputError(cause, self.file, f"line {number or self.number}")

    def expect(self, form: str) -> None:
        """Refuse a line that has not as many words as `form`."""
        if len(self.words) != len(form.split()):
            raise self.error(f"this must read `{form}`")

    def choice(self, position: int, choices: Collection[str]) -> str:
        word = self.words[position]
        if word not in choices:
            cause = f"{self.words[0]} cannot have {word[:40]!r} here. {suggest(word[:40], choices)}"
            raise self.error(cause)
        return word

    def value(self, position: int, low: float, high: float, name: str = "") -> float:
        word, name = self.words[position], name or self.words[0]
        if not math.isfinite(value := number_in(word)):
            raise self.error(f"{name} must be a number, not {word[:40]!r}")
        if not low <= value <= high:
            raise self.error(f"{name} must be from {low:,} to {high:,}, not {word[:40]}")
        return value

    def whole(self, position: int, low: int, high: int, name: str = "") -> int:
        value = self.value(position, low, high, name)
        if not value.is_integer():
            raise self.error(f"{name or self.words[0]} must be a whole number, not {value}")
        return int(value)

    def file_name(self) -> str:
        if len(self.words) < 2:
            raise self.error(f"{self.words[0]} needs the name of a file")
        return " ".join(self.words[1:]).strip("\"'")


class Reader:
    """Reads each file once, however often it is included."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes: dict[str, None] = {}
        self._lines: dict[Path, list[Line]] = {}
        self._by_text: dict[tuple[Path, str], list[Line]] = {}  # copies of a file are common
        self._found: dict[tuple[Path, str], Path] = {}
        self._count = 0
        self._unread = 0  # lines of the files that are open

    def __iter__(self) -> Iterator[Line]:
        return self._included((Path(os.path.realpath(self.path)),), self.path)

    def has_more(self) -> bool:
        return self._unread > 0

    def find(self, line: Line, ending: str = "") -> Path:
        """From the folder of the file that names it, the project's, or the working folder."""
        name = line.file_name() + ending
        if (line.file, name) not in self._found:
            folders = dict.fromkeys([line.file.parent, self.path.parent, Path()])
            tried = (absolute(folder, name) for folder in folders)
            if (found := next(filter(os.path.isfile, tried), None)) is None:
                raise line.error(
                    f"there is no file {name[:200]!r} in this file's folder or the working folder"
                )
            self._found[line.file, name] = found
        return self._found[line.file, name]

    def _included(self, chain: tuple[Path, ...], shown: Path) -> Iterator[Line]:
        if chain[-1] not in self._lines:
            self._lines[chain[-1]] = self._read(shown)
        self._unread += len(self._lines[chain[-1]])
        for line in self._lines[chain[-1]]:
            self._count, self._unread = self._count + 1, self._unread - 1
            if self._count > _MOST_INSTRUCTIONS:
                raise line.error(f"a project can have at most {_MOST_INSTRUCTIONS:,} instructions")
            if line.words[0] != "include":
                yield line
                continue
            refuse_rows(line)
            path = self.find(line)
            if path in chain:
                names = " includes ".join(p.name for p in (*chain[chain.index(path) :], path))
                raise line.error(f"the includes form a cycle: {names}")
            if len(chain) > _DEEPEST_INCLUDE:
                raise line.error(f"includes can be at most {_DEEPEST_INCLUDE} deep")
            yield from self._included((*chain, path), path)

    def _read(self, path: Path) -> list[Line]:
        text, notes = read_text_and_notes(path, _MAX_BYTES)
        # A guessed encoding matters only outside comments.
        if notes and not all("".join(_words(line)).isascii() for line in text.split("\n")):
            self.notes |= dict.fromkeys(notes)
        if (path.parent, text) not in self._by_text:
            self._by_text[path.parent, text] = _lines_of(text, path)
        return self._by_text[path.parent, text]


def _lines_of(text: str, path: Path) -> list[Line]:
    lines: list[Line] = []
    for number, line in enumerate(text.split("\n"), 1):
        if not (words := _words(line)):
            continue
        if words[0][0] not in "0123456789+-.":
            lines.append(Line(path, number, words))
        elif lines:
            lines[-1].rows.append((number, words))
        else:
            raise Line(path, number, words).error(_ROW_ALONE)
    return lines


def refuse_rows(line: Line) -> None:
    if line.rows:
        raise line.error(_ROW_ALONE, line.rows[0][0])


def _words(line: str) -> list[str]:
    if "#" in line or "*" in line:
        line = (" " + line.replace("\t", " ")).partition("#")[0].partition(" *")[0]
    return line.split()
