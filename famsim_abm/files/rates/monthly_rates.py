"""This module reads tables of the closed model's rates by month, which have a row for each span of
age or duration.
"""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import FEMALE, MALE, MARRIED, NEVER_MARRIED, MaritalStatus
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.tables import Column, Table, normalise, parse_age, read_table
from famsim_abm.files.tables.grid import listed
from famsim_abm.rates.closed.monthly import (
    CORRECTIONS,
    MonthlyRates,
    MonthlySchedule,
    Whose,
    hazards_of,
)
from famsim_abm.rates.schedule import Floats
from famsim_abm.rules.hazard import CERTAIN, MONTHS
from famsim_abm.rules.tables import PARITIES

_MAX_ROWS, _MOST_SCHEDULES = 2_000_000, 200_000
_VALUES = ("monthly_rate", "monthly_probability", "yearly_rate", "yearly_probability")
_SPANS = ("age", "duration", "from_month", "to_month")
_COMMON_KEYS = ("year", "group", "sex", "status", "factor")
_FURTHER_KEYS = {
    "mortality": (),
    "fertility": ("parity", "correction"),
    "marriage": ("clock",),
    "divorce": ("clock",),
    "group_moves": ("clock", "destination"),
}
_ALL_KEYS = (*_COMMON_KEYS, "parity", "correction", "clock", "destination")
_OTHER_NAMES = {"status": ("marital_status",)}
_ANY = dict.fromkeys(["", "any", "all", "both"])
_WORDS: dict[str, Mapping[str, Any]] = {
    "sex": {"female": FEMALE, "male": MALE, "f": FEMALE, "m": MALE} | _ANY,
    "status": {s.label: s for s in MaritalStatus} | {"single": NEVER_MARRIED} | _ANY,
    "clock": {"age": False, "duration": True, "": None},
    "correction": {word: word for word in CORRECTIONS} | {"": None, "none": None},
}


@dataclass(frozen=True, eq=False)
class MonthlyFile:
    """This holds a file's monthly rates for each year in which they change."""

    years: tuple[int, ...]  # in which the rates change; none if they never do
    rates: tuple[MonthlyRates, ...]
    notes: tuple[str, ...]

    def at(self, year: int) -> MonthlyRates:
        """Return the rates of the last year listed by then. The first year's also hold before
        it."""
        return self.rates[max(bisect_right(self.years, year) - 1, 0)]


def read_monthly(path: Path, rate: str, groups: tuple[str, ...]) -> MonthlyFile:
    """Read a file of monthly rates. `rate` is the scenario's name for them, such as "mortality"."""
    known = (*_ALL_KEYS, *_SPANS, *_VALUES, "marital_status")
    table = read_table(path, known, max_rows=_MAX_ROWS)
    notes = list(table.notes)
    if unread := [n for n in table.names if normalise(n) not in set(map(normalise, known))]:
        notes.append(f"{path.name}: these columns were left out: {listed(unread)}.")
    rows = _Rows(table, rate, groups)
    by_year: dict[int, dict[Whose, MonthlySchedule]] = {}
    share = cache(lambda schedule: schedule)
    for some in rows.by_schedule():
        schedules = by_year.setdefault(rows.cell("year", some[0]), {})
        schedules[rows.whose(some[0])] = share(rows.schedule(some))
    years = sorted(by_year)
    made = [share(MonthlyRates(tuple(by_year[year].items()), path.name)) for year in years]
    return MonthlyFile(tuple(years) if table.find("year") else (), tuple(made), tuple(notes))


class _Rows:
    """These are the rows of a table of monthly rates, parsed and checked."""

    def __init__(self, table: Table, rate: str, groups: tuple[str, ...]) -> None:
        self.table, self.rate, self.groups = table, rate, groups
        # For each column, its distinct values and each row's place among them.
        self.cells = {name: self._parsed(name) for name in _ALL_KEYS}
        self.is_one_year = np.zeros(len(table), bool)  # a label such as `15`
        self.start, self.stop, self.by_duration = self._spans()
        self.hazards = self._hazards()

    def cell(self, name: str, row: int) -> Any:
        values, index = self.cells[name]
        return values[index[row]]

    def _parsed(self, name: str) -> tuple[list[Any], NDArray[np.intp]]:
        column = self.table.find(name, *_OTHER_NAMES.get(name, ()))
        if column is None:
            if name == "destination" and self.rate == "group_moves":
                self.table.column(name)
            default = {"year": 0, "parity": 0, "factor": 1.0}.get(name)
            return [default], np.zeros(len(self.table), np.intp)
        if name not in (*_COMMON_KEYS, *_FURTHER_KEYS[self.rate]):
            column.refuse(~column.missing(), f"rates of {self.rate} cannot have a {name}")
        if name in ("year", "factor"):
            return _distinct(column, self._numbers(name, column))
        return _distinct(column, None, lambda text: self._word(name, text))

    @staticmethod
    def _numbers(name: str, column: Column) -> Floats:
        values = column.numbers(allow_missing=name == "factor")
        if name == "factor":
            column.refuse(values < 0, "a factor cannot be negative")
            return np.nan_to_num(values, nan=1.0)
        column.refuse((values % 1 > 0) | (values < 1) | (values > 9999), "{} is not a year")
        return values.astype(int)

    def _word(self, name: str, text: str) -> Any:
        """Return what a cell of a column such as `sex` or `group` means. None stands for anyone."""
        if name in ("group", "destination"):
            if text in self.groups:
                return text
            if name == "group" and text.lower() in _ANY:
                return None
            if name == "destination" and self.rate != "group_moves":
                return None
            raise InputError(f"the scenario has no group {text!r}. {suggest(text, self.groups)}")
        word = "_".join(text.lower().replace("-", " ").split())
        if name == "parity":
            number = "0" if word in _ANY else text.removesuffix("+").removesuffix(".0")
            if not (number.isdecimal() and len(number) < 3 and int(number) < PARITIES - 1):
                raise InputError(f"a parity is from 0 to {PARITIES - 2}, not {text[:40]!r}")
            return int(number)
        if word not in _WORDS[name]:
            hint = suggest(text, filter(None, _WORDS[name]))
            raise InputError(f"{text[:40]!r} is not a known {name}. {hint}")
        value = _WORDS[name][word]
        if self.rate == "fertility" and value is MALE:
            raise InputError("rates of birth are for women")
        cannot = {"marriage": value is MARRIED, "divorce": value not in (None, MARRIED)}
        if name == "status" and cannot.get(self.rate):
            raise InputError(f"there is no {self.rate} for those who are {value.label}")
        return value

    def _spans(self) -> tuple[NDArray[Any], NDArray[Any], bool]:
        """Return each row's first month, the month after its last, and whether these are
        durations."""
        table = self.table
        stated = [name for name in _SPANS[:3] if table.find(name)]
        if len(stated) != 1:
            raise table.no_column(
                "the rows need one of `age`, `duration`, or `from_month` with `to_month`"
            )
        if stated == ["from_month"]:
            first, last = table.column("from_month"), table.column("to_month")
            start, stop = first.numbers(), np.nan_to_num(last.numbers(allow_missing=True), nan=1e9)
            for column, months in ((first, start), (last, stop)):
                column.refuse((months < 0) | (months % 1 > 0), "{} is not a number of months")
            last.refuse(stop <= start, "{} must be above from_month, since it is not included")
            by_duration = self.rate == "divorce"
        else:
            by_duration, column = stated == ["duration"], table.column(stated[0])
            if by_duration and "clock" not in _FURTHER_KEYS[self.rate]:
                raise table.header_error(f"rates of {self.rate} go by age, not by duration")
            spans, index = _distinct(column, None, parse_age)
            years = [(span.start or 0, span.stop or MONTHS) for span in spans]
            start, stop = 12 * np.array(years)[index].T
            self.is_one_year = np.array([span.bare for span in spans])[index]
        return start.clip(max=MONTHS).astype(int), stop.clip(max=MONTHS).astype(int), by_duration

    def _hazards(self) -> Floats:
        stated = [name for name in _VALUES if self.table.find(name)]
        if len(stated) != 1:
            raise self.table.no_column(f"the values need one column of {', '.join(_VALUES)}")
        column = self.table.column(stated[0])
        values = column.numbers()
        column.refuse(values < 0, "{} is negative")
        if stated[0].endswith("probability"):
            column.refuse(values > 1, "a probability cannot be above 1, and this is {}")
            values = hazards_of(values)
        values = values / 12 if stated[0].startswith("yearly") else values
        if self.rate == "fertility":
            column.refuse(values > 1, "{} is more than one birth a month; is it per 1,000?")
        return values

    def by_schedule(self) -> list[NDArray[np.intp]]:
        """Return each schedule's rows in the order of their months, and refuse gaps and
        overlaps."""
        keys = np.array([self.cells[name][1] for name in ("year", *Whose._fields)])
        order = np.lexsort([self.start, *keys])
        firsts = np.flatnonzero(np.diff(keys[:, order]).any(axis=0)) + 1
        if len(firsts) >= _MOST_SCHEDULES:
            raise InputError(f"there are more than {_MOST_SCHEDULES:,} schedules", self.table.path)
        follows = np.ones(len(order), bool)
        follows[[0, *firsts]] = False
        rows, above = order[follows], np.roll(order, 1)[follows]
        faults = {"its months overlap those of": self.start[rows] < self.stop[above]}
        for name in ("factor", "clock", "correction"):
            index = self.cells[name][1]
            faults[f"its {name} is not that of"] = index[rows] != index[above]
        has_gap = self.start[rows] > self.stop[above]
        faults["a lone number is one year (write five as 15-19), so there is a gap after"] = (
            has_gap & self.is_one_year[above]
        )
        if self.rate == "mortality":
            faults["months are missing between it and"] = has_gap
            if (is_late := self.start[order[~follows]] > 0).any():
                first = order[~follows][is_late.argmax()]
                raise self.table.error(first, "rates of death must begin at age 0")
        for cause, faulty in faults.items():
            if faulty.any():
                other = self.table.place(above[faulty.argmax()])
                cause = f"{cause} {other}, which is for the same persons"
                raise self.table.error(rows[faulty.argmax()], cause)
        return np.split(order, firsts)

    def whose(self, row: int) -> Whose:
        return Whose(*(self.cell(name, row) for name in Whose._fields))

    def schedule(self, rows: NDArray[np.intp]) -> MonthlySchedule:
        """Return the schedule of some rows. Where no row applies the rate is 0, but death is
        certain."""
        values = np.full(2 * len(rows) + 1, CERTAIN if self.rate == "mortality" else 0.0)
        values[1::2] = self.hazards[rows]
        bounds = np.column_stack([self.start[rows], self.stop[rows]]).ravel()
        monthly = values.repeat(np.diff(bounds, prepend=0, append=MONTHS))
        clock, factor, correction = (
            self.cell(name, rows[0]) for name in ("clock", "factor", "correction")
        )
        by_duration = self.by_duration if clock is None else clock
        return MonthlySchedule(monthly.tobytes(), by_duration, factor, correction)


def _distinct(
    column: Column, numbers: Floats | None, parse: Callable[[str], Any] = str
) -> tuple[list[Any], NDArray[np.intp]]:
    """Return the distinct values of a column, and each row's place among them."""
    if numbers is not None:
        values, index = np.unique(numbers, return_inverse=True)
        return values.tolist(), index
    texts, first_rows = np.unique(column.index, return_index=True)
    places: dict[Any, int] = {}
    renumbered = np.zeros(len(column.distinct), np.intp)
    for text, value in zip(texts, column.take(first_rows).parsed(parse), strict=True):
        renumbered[text] = places.setdefault(value, len(places))
    return list(places), renumbered[column.index]
