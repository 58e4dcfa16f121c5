"""Rate blocks as a project gives them."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from famsim_abm.files.socsim.columns import HIGHEST_GROUP
from famsim_abm.files.socsim.numbers import number_in
from famsim_abm.rates.closed.hazard import LAST_MONTH_OF_LIFE
from famsim_abm.socsim.lines import Line

# What follows each event's name in the heading of its blocks.
HEADINGS = {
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


class Cell(NamedTuple):
    """Whose rates a block holds."""

    event: str
    group: int
    sex: str
    status: str
    number: int = 0  # the parity of a birth, or the destination of a transit

    def __str__(self) -> str:
        return " ".join(map(str, self[: 1 + len(HEADINGS[self.event].split())]))


class ImpossibleRow(NamedTuple):
    """A row whose value is no rate or probability, which matters only if anyone reaches it."""

    line_number: int
    months: range
    cause: str


@dataclass(frozen=True)
class Block:
    """Rates a month for births, and monthly probabilities for the rest."""

    ends: tuple[int, ...]  # the month before which each value holds
    values: tuple[float, ...]
    line: Line | None = field(default=None, compare=False)
    impossible_rows: tuple[ImpossibleRow, ...] = ()  # their values are replaced by 0 or 1


ZERO = Block((LAST_MONTH_OF_LIFE,), (0.0,))


def read_heading(line: Line) -> Cell:
    line.expect(f"{line.words[0]} {HEADINGS[line.words[0]]}", exactly=line.words[0] == "birth")
    return _cell(line, line.words[0], 1)


def read_factor(line: Line) -> tuple[Cell, float]:
    """It holds for every parity or destination."""
    if len(line.words) < 2:
        line.expect("factor EVENT GROUP SEX STATUS X")
    event = line.choice(1, HEADINGS)
    if event == "birth" and line.words[3:4] != ["F"]:
        line.expect("factor birth GROUP STATUS X")
        line = Line(line.file, line.number, [*line.words[:3], "F", *line.words[3:]])
    line.expect(f"factor {event} GROUP SEX STATUS X")
    return _cell(line, event, 2, has_number=False), line.value(5, 0, 1_000_000)


def read_duration_specific(line: Line) -> Cell:
    if len(line.words) < 2:
        line.expect("duration_specific EVENT GROUP SEX STATUS")
    event = line.choice(1, ("marriage", "transit", "divorce"))
    line.expect(f"duration_specific {event} {HEADINGS[event]}")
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


def read_block(line: Line) -> Block:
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
