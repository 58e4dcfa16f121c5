"""A supervisory file read into segments, each with its options and its rates."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.socsim.columns import HIGHEST_GROUP
from famsim_abm.scenario.settings import MAX_YEARS
from famsim_abm.socsim import blocks
from famsim_abm.socsim.blocks import Block, Cell
from famsim_abm.socsim.lines import Line, Reader, first_few, refuse_rows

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
    *(*_RANGES, *_GAP_RANGES, *blocks.HEADINGS, "segments", "include", "run", "input_file"),
    *("output_file", "sex_ratio", "marriage_eval", "child_inherits_group", "factor"),
    *("duration_specific", "execute", "write_output", "firstyear", *_SKIPPED),
)
_UNSUPPORTED = re.compile(r"cohab_prob|birthtarget|transittarget|lc_\w+|\w+_epsilon|hettrans")
_SWITCHED_OFF = (["hettrans", "0"], ["random_epsilon", "0"])


@dataclass(frozen=True)
class Options:
    """Under SOCSIM's names, with its defaults. All but `hhmigration` outlast their segment."""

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


def _is_directive(line: Line) -> bool:
    word = line.words[0]
    if word in blocks.HEADINGS:  # as against a title such as "death rates of 1950"
        return len(line.words) > 3 and line.words[2] in blocks.SEXES
    return word in _WORDS or bool(_UNSUPPORTED.fullmatch(word))


class _Parser:
    def __init__(self, path: Path) -> None:
        self.path, self.reader = path, Reader(path, _is_directive)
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
        self.read_block = cache(blocks.read_block)

    def parse(self) -> Supervisory:
        unfinished = None
        for line in self.reader:
            if line.words[0] in _SKIPPED or line.words[:2] in _SWITCHED_OFF:
                refuse_rows(line)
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
        if word in blocks.HEADINGS:
            cell = blocks.read_heading(line)
            block = self.read_block(line)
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
            cell, factor = blocks.read_factor(line)
            segment.factors[cell] = factor
        elif word == "duration_specific":
            segment.by_duration.add(blocks.read_duration_specific(line))
        else:
            segment.options = replace(segment.options, **self._option(line))
        refuse_rows(line)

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
