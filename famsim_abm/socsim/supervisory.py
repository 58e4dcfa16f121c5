"""Read a supervisory file into segments, each with its options and its rate blocks.

`read_supervisory` does it all. `_Reader` yields the lines of the file and of its includes, and
`_Parser` obeys them.
"""

import math
import os
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from itertools import accumulate, takewhile
from pathlib import Path
from typing import Any, NamedTuple

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.socsim.tables import HIGHEST_GROUP, number_in
from famsim_abm.files.text import read_text_and_notes
from famsim_abm.rules.hazard import LAST_MONTH_OF_LIFE
from famsim_abm.scenario.scenario_files import absolute
from famsim_abm.settings.scenario import MAX_YEARS

_MAX_BYTES = 50_000_000
_MOST_INSTRUCTIONS = 500_000
_DEEPEST_INCLUDE = 50
_WORD = re.compile(r'(?:"[^"]*"?|[^\s"#])+|#')  # blanks and # are plain text between quotes
_ROW_ALONE = "this row of rates has no heading above it, such as `death 1 F single`"

# What follows each event's name in the heading of its blocks.
_HEADINGS = {
    "birth": "GROUP F STATUS PARITY",
    "death": "GROUP SEX STATUS",
    "marriage": "GROUP SEX STATUS",
    "divorce": "GROUP SEX married",
    "transit": "GROUP SEX STATUS DESTINATION",
}
SEXES = ("F", "M")
STATUSES = ("single", "divorced", "widowed", "married")
HIGHEST_PARITY = 9
_OLDEST = 1_000_000  # months

PARENTS = ("from_mother", "from_father", "from_same_sex_parent", "from_opposite_sex_parent")
# The lowest and highest value of each option. Where they are whole numbers, so is the value.
_RANGES: dict[str, tuple[Any, Any]] = {
    "duration": (1, 12 * MAX_YEARS),
    "bint": (0, 72),
    "hetfert": (0, 1),
    "alpha": (0.0, 1.0),
    "betaT": (0.0, 10.0),
    "proportion_male": (0.0, 1.0),
    "random_father": (0, 1),
    "random_father_min_age": (0.0, 79.0),
    "marriage_queues": (1, 2),
    "marriage_after_childbirth": (0, 1),
    "marriage_peak_age": (-1200.0, 1200.0),
    "marriage_agedif_min": (-1e9, 1e9),
    "marriage_agedif_max": (-1e9, 1e9),
    "marriage_slope_ratio": (0.0, 1000.0),
    "marriage_sample_size": (0, 10**9),
    "endogamy": (-1.0, 1.0),
    "hhmigration": (0, 1),
}
_GAP_RANGES = {"agedif_marriage_mean": (-30, 30), "agedif_marriage_sd": (0, 15)}
# These bear on SOCSIM's other outputs or on a user's own C code, and not on the population.
_WITHOUT_EFFECT = (
    "take_census",
    "read_xtra",
    "size_of_xtra",
    *(f"parameter{n}" for n in range(11)),
)
_SKIPPED = ("end", "done", *_WITHOUT_EFFECT)
_WORDS = (
    *(*_RANGES, *_GAP_RANGES, *_HEADINGS, "segments", "include", "run", "input_file"),
    *("output_file", "sex_ratio", "marriage_eval", "child_inherits_group", "factor"),
    *("duration_specific", "execute", "write_output", "firstyear", *_SKIPPED),
)
_UNSUPPORTED = re.compile(r"cohab_prob|birthtarget|transittarget|lc_\w+|\w+_epsilon|hettrans")
_SWITCHED_OFF = (["hettrans", "0"], ["random_epsilon", "0"])


@dataclass(frozen=True, eq=False)
class Line:
    """A line is an instruction, with the rows of numbers that follow it."""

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


class Cell(NamedTuple):
    """A cell says whose rates a block holds, and of which event."""

    event: str
    group: int
    sex: str
    status: str
    number: int = 0  # the parity of a birth, or the destination of a transit

    def __str__(self) -> str:
        return " ".join(map(str, self[: 1 + len(_HEADINGS[self.event].split())]))


class ImpossibleRow(NamedTuple):
    """This row's value is no rate or probability, which matters only if anyone reaches it."""

    line_number: int
    months: range
    cause: str


@dataclass(frozen=True)
class Block:
    """A block holds rates a month for births, and monthly probabilities for the other events."""

    ends: tuple[int, ...]  # the month before which each value holds
    values: tuple[float, ...]
    line: Line | None = field(default=None, compare=False)
    impossible_rows: tuple[ImpossibleRow, ...] = ()  # their values are replaced by 0 or 1


ZERO = Block((LAST_MONTH_OF_LIFE,), (0.0,))


@dataclass(frozen=True)
class Options:
    """These are a segment's options, under SOCSIM's names and with its defaults. All but
    `hhmigration` outlast their segment."""

    duration: int = 0
    bint: int = 9
    hetfert: int = 1
    alpha: float = 0.0
    betaT: float = 1.0  # noqa: N815
    proportion_male: float = 0.5112
    random_father: int = 0
    random_father_min_age: float = 15.0
    child_inherits_group: str | int = "from_mother"
    marriage_queues: int = 2
    marriage_eval: str = "preference"
    marriage_after_childbirth: int = 0
    marriage_peak_age: float = 36.0
    marriage_agedif_min: float = -120.0
    marriage_agedif_max: float = 120.0
    marriage_slope_ratio: float = 2.0
    marriage_sample_size: int = 1000
    agedif_marriage_mean: dict[int, float] = field(default_factory=lambda: {1: 2.0})  # by group
    agedif_marriage_sd: dict[int, float] = field(default_factory=lambda: {1: 3.0})
    endogamy: float = 0.0
    hhmigration: int = 0


@dataclass
class Segment:
    options: Options = field(default_factory=Options)
    blocks: dict[Cell, Block] = field(default_factory=dict)
    factors: dict[Cell, float] = field(default_factory=dict)
    by_duration: set[Cell] = field(default_factory=set)


@dataclass(frozen=True)
class Supervisory:
    path: Path
    segments: list[Segment]
    opop: Path
    output_file: str | None
    notes: tuple[str, ...]
    home: Path  # the folder from which the project's paths start
    first_year: int | None
    written_months: dict[int, int]  # by the number of a segment with `write_output`, months so far
    hint_of_commands: Callable[[str], str]  # what to add to the message about a missing file


def read_supervisory(path: Path) -> Supervisory:
    return _Parser(path).parse()


class _Parser:
    def __init__(self, path: Path) -> None:
        self.path, self.reader = path, _Reader(path, _is_directive)
        self.notes: dict[str, None] = {}
        self.done: list[Segment] = []
        self.segment, self.months = Segment(), 0
        self.announced: tuple[int, Line] | None = None
        self.input_file: Line | None = None
        self.opop: Path | None = None
        self.first_year: int | None = None
        self.written: set[int] = set()  # the numbers of the segments with `write_output`
        self.without_effect: dict[str, None] = {}
        self.empty_blocks: dict[str, None] = {}
        self.output_file: str | None = None
        self._read_block = cache(_read_block)

    def parse(self) -> Supervisory:
        unfinished = None
        for line in self.reader:
            if line.words[0] in _SKIPPED or line.words[:2] in _SWITCHED_OFF:
                _refuse_rows(line)
                if line.words[0] in _WITHOUT_EFFECT:
                    self.without_effect[f"`{line.words[0]}`"] = None
                continue
            self._obey(line)
            self.reader.note_surplus(line)
            unfinished = None if line.words[0] == "run" else line
            if self.announced and len(self.done) >= self.announced[0] and not unfinished:
                self._note_the_rest(line)
                break
        if unfinished and self.announced and len(self.done) == self.announced[0] - 1:
            self._end_segment(unfinished)
            self.notes["The last segment has no `run`; as in SOCSIM, the file's end ends it."] = (
                None
            )
            unfinished = None
        if self.announced and len(self.done) < self.announced[0]:
            count, line = self.announced
            raise line.error(f"{count} segments are announced, and {len(self.done)} end with `run`")
        if unfinished:
            raise unfinished.error("no `run` follows this, so its segment has no end")
        if not self.done:
            raise InputError("there is no segment, which needs `duration` and `run`", self.path)
        if self.opop is None:
            raise InputError("no `input_file` names the starting population", self.path)
        if not self.announced:
            self.notes[f"`segments` is not given, so all {len(self.done)} are run."] = None
        if self.without_effect:
            names = ", ".join(self.without_effect)
            self.notes[f"These directives change no event, and are skipped: {names}."] = None
        if self.empty_blocks:
            names = first_few(list(self.empty_blocks))
            self.notes[f"Warning: a block without rows has rates of 0: {names}."] = None
        months = list(accumulate(segment.options.duration for segment in self.done))
        return Supervisory(
            self.path,
            self.done,
            self.opop,
            self.output_file,
            (*self.reader.all_notes(), *self.notes),
            self._home(),
            self.first_year,
            {number: months[number - 1] for number in sorted(self.written)},
            self.reader.hint_of_commands,
        )

    def _home(self) -> Path:
        """Return the working folder if the start is found from there, and else the project's."""
        assert self.input_file is not None
        found = self.reader.from_working_folder
        is_absolute = Path(self.input_file.file_name()).is_absolute()
        return Path() if self.opop in found or (is_absolute and found) else self.path.parent

    def _note_the_rest(self, last: Line) -> None:
        if self.reader.has_more():
            note = f"The segments that are announced end at {last}; what follows is not read."
            self.notes[note] = None

    def _obey(self, line: Line) -> None:
        word, segment = line.words[0], self.segment
        if word in _HEADINGS:
            cell = _read_heading(line)
            block = self._read_block(line)
            if (earlier := segment.blocks.get(cell, block)) != block:
                self.notes[f"`{cell}` at {line} replaces the block at {earlier.line}."] = None
            if not line.rows:
                self.empty_blocks[f"`{cell}` at {line}"] = None
            segment.blocks[cell] = block
            return
        if _UNSUPPORTED.fullmatch(word):
            raise line.error(f"famsim does not support the directive `{word[:40]}`")
        if word not in _WORDS:
            raise line.error(f"unknown word {word[:40]!r}. {suggest(word[:40], _WORDS)}")
        if word == "run":
            line.expect("run")
            self._end_segment(line)
        elif word == "segments":
            line.expect("segments NUMBER")
            self.announced = line.whole(1, 1, 12 * MAX_YEARS), line
        elif word == "input_file":
            if self.done and self.opop:
                self.notes[f"`input_file` at {line} comes after the start, and is ignored."] = None
            else:
                self.input_file = line
        elif word == "output_file":
            self.output_file = line.file_name()
        elif word == "write_output":
            line.expect("write_output 0/1")
            mark = self.written.add if line.whole(1, 0, 10**9) else self.written.discard
            mark(len(self.done) + 1)
        elif word == "firstyear":
            line.expect("firstyear YEAR")
            self.first_year = line.whole(1, 0, 9999) or None
        elif word == "factor":
            cell, factor = _read_factor(line)
            segment.factors[cell] = factor
        elif word == "duration_specific":
            segment.by_duration.add(_read_duration_specific(line))
        else:
            segment.options = replace(segment.options, **self._option(line))
        _refuse_rows(line)

    def _option(self, line: Line) -> dict[str, Any]:
        word = line.words[0]
        if word in _GAP_RANGES:
            line.expect(f"{word} GROUP YEARS", exactly=True)
            group = line.whole(1, 1, HIGHEST_GROUP, "the group")
            by_group = getattr(self.segment.options, word)
            return {word: by_group | {group: line.value(2, *_GAP_RANGES[word])}}
        line.expect(f"{word} VALUE")
        if word == "marriage_eval":
            return {word: line.choice(1, ("preference", "distribution"))}
        if word == "child_inherits_group":
            is_number = line.words[1].isdecimal()
            return {word: line.whole(1, 1, HIGHEST_GROUP) if is_number else line.choice(1, PARENTS)}
        if word == "sex_ratio":
            share = line.value(1, 0, 1000)
            if share >= 1:
                self.notes[
                    f"Warning: `sex_ratio {share:g}` at {line} gives boys only, as in SOCSIM, "
                    "where it is the proportion of boys. For 105 boys to 100 girls write 0.5122."
                ] = None
            return {"proportion_male": min(share, 1.0)}
        low, high = _RANGES[word]
        value = line.whole(1, low, high) if isinstance(low, int) else line.value(1, low, high)
        if word == "bint" and value == 0:
            self.notes["`bint 0` is taken as 1: a woman gives birth at most once a month."] = None
            value = 1
        return {word: value}

    def _end_segment(self, line: Line) -> None:
        # SOCSIM reads the start only now, so an `execute` after `input_file` could still make it.
        if self.input_file and self.opop is None:
            self.opop = self.reader.find(self.input_file, ".opop")
        options = self.segment.options
        if not options.duration:
            raise line.error("this segment has no `duration`")
        if options.marriage_agedif_min > options.marriage_agedif_max:
            raise line.error("in this segment marriage_agedif_min is above marriage_agedif_max")
        self.months += options.duration
        if self.months > 12 * MAX_YEARS:
            raise line.error(f"the segments come to more than the limit of {MAX_YEARS:,} years")
        self.done.append(self.segment)
        self.segment = Segment(replace(options, hhmigration=0))


class _Reader:
    """This finds a project's files and yields their lines. It reads each file once, however
    often it is included."""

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
        """Look for a file from the folder of the file that names it, the project's, and the
        working folder."""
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
                _refuse_rows(line)
                self.commands[line] = None
                continue
            if line.words[0] != "include":
                yield line
                continue
            _refuse_rows(line)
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
        """Say whether a line is a title. SOCSIM skips the first line of every file, so that may
        be any text without a `*`."""
        return line.number == 1 and not line.rows and not self._is_directive(line)


def first_few(items: list[str], most: int = 3) -> str:
    """Return the first items of a list as text, and say how many are left out."""
    return "; ".join(items[:most]) + f" and {len(items) - most:,} more" * (len(items) > most)


@lru_cache(maxsize=4096)
def _names_in(command: Line) -> set[str]:
    return set(re.findall(r"[\w.+-]+", " ".join(command.words[1:])))


def _are_numbers(words: list[str]) -> bool:
    return all(math.isfinite(number_in(word)) for word in words)


def _refuse_rows(line: Line) -> None:
    if line.rows:
        raise line.error(_ROW_ALONE, line.rows[0][0])


def _words(line: str) -> list[str]:
    if '"' in line:
        words = takewhile(lambda word: word[0] not in "#*", _WORD.findall(line))
        return [unquoted for word in words if (unquoted := word.replace('"', ""))]
    if "#" in line or "*" in line:
        line = (" " + line.replace("\t", " ")).partition("#")[0].partition(" *")[0]
    return line.split()


def _read_heading(line: Line) -> Cell:
    line.expect(f"{line.words[0]} {_HEADINGS[line.words[0]]}", exactly=line.words[0] == "birth")
    return _cell(line, line.words[0], 1)


def _read_factor(line: Line) -> tuple[Cell, float]:
    """Return the cell and the multiplier of a `factor` line, which holds for every parity or
    destination."""
    if len(line.words) < 2:
        line.expect("factor EVENT GROUP SEX STATUS X")
    event = line.choice(1, _HEADINGS)
    if event == "birth" and line.words[3:4] != ["F"]:
        line.expect("factor birth GROUP STATUS X")
        line = Line(line.file, line.number, [*line.words[:3], "F", *line.words[3:]])
    line.expect(f"factor {event} GROUP SEX STATUS X")
    return _cell(line, event, 2, has_number=False), line.value(5, 0, 1_000_000)


def _read_duration_specific(line: Line) -> Cell:
    if len(line.words) < 2:
        line.expect("duration_specific EVENT GROUP SEX STATUS")
    event = line.choice(1, ("marriage", "transit", "divorce"))
    line.expect(f"duration_specific {event} {_HEADINGS[event]}")
    return _cell(line, event, 2)


def _cell(line: Line, event: str, first: int, has_number: bool = True) -> Cell:
    group = line.whole(first, 1, HIGHEST_GROUP, "the group")
    sex = line.choice(first + 1, SEXES[:1] if event == "birth" else SEXES)
    status = line.choice(first + 2, (*STATUSES, "cohabiting"))
    number = 0
    if has_number and event == "birth":
        number = line.whole(first + 3, 0, HIGHEST_PARITY, "the parity")
    elif has_number and event == "transit":
        number = line.whole(first + 3, 1, HIGHEST_GROUP, "the destination")
        if number == group:
            raise line.error(f"a transit must lead to another group than {group}")
    return Cell(event, group, sex, status, number)


def _read_block(line: Line) -> Block:
    if not line.rows and line.words[0] != "death":
        return replace(ZERO, line=line)
    if not line.rows:
        raise line.error("this block has no rows of `YEARS MONTHS VALUE`")
    what = "rate of birth" if line.words[0] == "birth" else "probability"
    ends, values, impossible = [0], [], []
    for number, words in line.rows:
        if len(words) != 3:
            cause = f"a row must read `YEARS MONTHS VALUE`, and this has {len(words)} words"
            raise line.error(cause, number)
        years, months, value = numbers = (
            number_in(words[0]),
            number_in(words[1]),
            number_in(words[2]),
        )
        is_computed = words[2].lower().lstrip("+-") in ("nan", "inf")  # from an empty exposure
        if not math.isfinite(years + months + (0 if is_computed else value)):
            word = next(
                (w for w, n in zip(words, numbers, strict=True) if not math.isfinite(n)), ""
            )
            hint = "; write decimals with a point" if "," in word else ""
            raise line.error(f"{word[:40]!r} is not a number{hint}", number)
        end = 12 * years + months
        if min(years, months) < 0 or end > _OLDEST or not end.is_integer():
            cause = f"{words[0][:20]} years and {words[1][:20]} months is not a possible bound"
            raise line.error(cause, number)
        if end <= ends[-1]:
            cause = (
                f"the bounds are out of order: this row ends at {end:.0f} months, and must end "
                f"after {ends[-1]}. A row's bound is where its value stops applying"
            )
            raise line.error(cause, number)
        if not 0 <= value <= 1:
            beyond = "above 1" if value > 1 else "negative" if value < 0 else "undefined"
            cause = f"a monthly {what} cannot be {beyond}, and this is {value:g}"
            impossible.append(ImpossibleRow(number, range(ends[-1], int(end)), cause))
            value = float(value > 1)
        ends.append(int(end))
        values.append(value)
    return Block(tuple(ends[1:]), tuple(values), line, tuple(impossible))


def _is_directive(line: Line) -> bool:
    word = line.words[0]
    if word in _HEADINGS:  # as against a title such as "death rates of 1950"
        return len(line.words) > 3 and line.words[2] in SEXES
    return word in _WORDS or bool(_UNSUPPORTED.fullmatch(word))
