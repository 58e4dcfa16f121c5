"""The lines of a supervisory file, with those of its includes in their places."""

import math
import os
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import takewhile
from pathlib import Path

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.socsim.numbers import number_in
from famsim_abm.files.text import read_text_and_notes
from famsim_abm.scenario.paths import absolute

_MAX_BYTES = 50_000_000
_MOST_INSTRUCTIONS = 500_000
_DEEPEST_INCLUDE = 50
_WORD = re.compile(r'(?:"[^"]*"?|[^\s"#])+|#')  # blanks and # are plain text between quotes
_ROW_ALONE = "this row of rates has no heading above it, such as `death 1 F single`"


@dataclass(frozen=True, eq=False)
class Line:
    """An instruction, with the rows of numbers that follow it."""

    file: Path
    number: int
    words: list[str]
    rows: list[tuple[int, list[str]]] = field(default_factory=list)  # each with its line number
    surplus: list[str] = field(default_factory=list)  # the last words, if they proved needless

    def __str__(self) -> str:
        return f"{self.file.name}, line {self.number}"

    def error(self, cause: str, number: int | None = None) -> InputError:
        return InputError(cause, self.file, f"line {number or self.number}")

    def expect(self, form: str, exactly: bool = False) -> None:
        """Refuse a line with fewer words than `form`. SOCSIM mostly ignores any further ones."""
        count = len(form.split())
        if len(self.words) < count or (exactly and len(self.words) > count):
            raise self.error(f"this must read `{form}`")
        self.surplus[:] = self.words[count:]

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
    """Finds a project's files, and reads each once, however often it is included."""

    def __init__(self, path: Path, is_directive: Callable[[Line], bool]) -> None:
        self.path, self._is_directive = path, is_directive
        self.notes: dict[str, None] = {}
        self.commands: dict[Line, None] = {}  # the `execute` lines so far, which are never run
        self.from_working_folder: set[Path] = set()  # the files that were found only from there
        self.with_surplus: dict[Line, None] = {}
        self.titles: list[Line] = []
        self.found_twice: list[str] = []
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
        """Return the file that a line names. The name is all its words, or else the first."""
        name = line.file_name() + ending
        if (line.file, name) not in self._found:
            found = self._look_for(name, line)
            if found is None and (found := self._look_for(line.words[1] + ending, line)):
                line.surplus[:] = line.words[2:]
                self.note_surplus(line)
            if found is None:
                raise line.error(
                    f"there is no file {name[:200]!r} in this file's folder or the working folder"
                    + self.hint_of_commands(name)
                )
            self._found[line.file, name] = found
        found = self._found[line.file, name]
        if command := self._command_naming(found.name):
            self.notes[
                f"Warning: `execute` at {command} names {found.name}, and may be meant to change "
                "it. That file is read as it stands."
            ] = None
        return found

    def _look_for(self, name: str, line: Line) -> Path | None:
        """Look from the folder of the file that names it, the project's, and the working folder."""
        *nearer, socsims = (absolute(f, name) for f in (line.file.parent, self.path.parent, Path()))
        found = next(filter(os.path.isfile, [*nearer, socsims]), None)
        if found and found not in nearer:
            self.from_working_folder.add(found)
        elif found and found != socsims and os.path.isfile(socsims):  # noqa: PTH113
            self.found_twice.append(f"{found}, not {socsims}")
        return found

    def _command_naming(self, file_name: str) -> Line | None:
        named = (c for c in reversed(self.commands) if file_name in _names_in(c))
        return next(named, None)

    def hint_of_commands(self, missing: str) -> str:
        """Return what to add to the message about a missing file, if a command was skipped."""
        if not self.commands:
            return ""
        command = self._command_naming(Path(missing).name) or next(reversed(self.commands))
        return (
            f". famsim never runs `execute`, and the one at {command} may be meant to make it; "
            "if so, run that command yourself first"
        )

    def note_surplus(self, line: Line) -> None:
        if line.surplus:
            self.with_surplus[line] = None

    def all_notes(self) -> Iterator[str]:
        """Say what was skipped or chosen in reading, once for each kind."""
        yield from self.notes
        if self.commands:
            commands = [f"{' '.join(c.words[1:])[:60]!r} at {c}" for c in self.commands]
            yield (
                f"famsim never runs a shell command, so `execute` is skipped: {first_few(commands)}"
                ". Run it yourself if a later step needs what it makes."
            )
        if self.titles:
            titles = [f"{' '.join(line.words)[:40]!r} at {line}" for line in self.titles]
            yield f"As in SOCSIM, a title on the first line is skipped: {first_few(titles)}."
        by_words: dict[str, list[str]] = {}
        for line in self.with_surplus:
            words = f"{' '.join(line.surplus)[:40]!r} after `{line.words[0]}`"
            by_words.setdefault(words, []).append(str(line))
        if by_words:
            places = [f"{words} at {first_few(lines, 1)}" for words, lines in by_words.items()]
            yield f"Surplus words are ignored, as in SOCSIM: {first_few(places, 10)}."
        if self.found_twice:
            yield (
                "Warning: SOCSIM looks for files from the working folder alone, and famsim first "
                f"beside the project. It reads {first_few(self.found_twice)}."
            )

    def _included(self, chain: tuple[Path, ...], shown: Path) -> Iterator[Line]:
        if chain[-1] not in self._lines:
            self._lines[chain[-1]] = self._read(shown)
        self._unread += len(self._lines[chain[-1]])
        for line in self._lines[chain[-1]]:
            self._count, self._unread = self._count + 1, self._unread - 1
            if self._count > _MOST_INSTRUCTIONS:
                raise line.error(f"a project can have at most {_MOST_INSTRUCTIONS:,} instructions")
            if line.words[0] == "execute":
                refuse_rows(line)
                self.commands[line] = None
                continue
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
            self._by_text[path.parent, text] = self._lines_of(text, path)
        return self._by_text[path.parent, text]

    def _lines_of(self, text: str, path: Path) -> list[Line]:
        lines: list[Line] = []
        for number, line in enumerate(text.split("\n"), 1):
            if not (words := _words(line)):
                continue
            if words[0][0] not in "0123456789+-." or (number == 1 and not _are_numbers(words)):
                lines.append(Line(path, number, words))
            elif lines:
                lines[-1].rows.append((number, words))
            else:
                raise Line(path, number, words).error(_ROW_ALONE)
        if lines and self._is_title(lines[0]):
            self.titles.append(lines.pop(0))
        return lines

    def _is_title(self, line: Line) -> bool:
        """SOCSIM skips the first line of every file, so it may be any text without a `*`."""
        return line.number == 1 and not line.rows and not self._is_directive(line)


def first_few(items: list[str], most: int = 3) -> str:
    """Return the first items of a list as text, and say how many are left out."""
    return "; ".join(items[:most]) + f" and {len(items) - most:,} more" * (len(items) > most)


@lru_cache(maxsize=4096)
def _names_in(command: Line) -> set[str]:
    return set(re.findall(r"[\w.+-]+", " ".join(command.words[1:])))


def _are_numbers(words: list[str]) -> bool:
    return all(math.isfinite(number_in(word)) for word in words)


def refuse_rows(line: Line) -> None:
    if line.rows:
        raise line.error(_ROW_ALONE, line.rows[0][0])


def _words(line: str) -> list[str]:
    if '"' in line:
        words = takewhile(lambda word: word[0] not in "#*", _WORD.findall(line))
        return [unquoted for word in words if (unquoted := word.replace('"', ""))]
    if "#" in line or "*" in line:
        line = (" " + line.replace("\t", " ")).partition("#")[0].partition(" *")[0]
    return line.split()
