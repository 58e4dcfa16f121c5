"""This module defines what a user can state about a rate file, and what a reader returns: a source
of rates from which a year is chosen.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Generic, Literal, TypeVar

from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.rates.mortality import LifeTable
from famsim_abm.rates.schedule import AgeSchedule

# The roles that a column can be given. Each is also a name by which the readers know a column.
KEYS = ("age", "sex", "year", "year_start", "country", "variant", "indicator")
_BY_SEX = ("qx", "lx", "mx", "px", "ax", "ex", "e0", "single", "net", "net_rate", "population")
_ROLES = (
    *(*KEYS, *_BY_SEX, "tfr", "srb", "asfr", "asmfr", "pasfr", "in_union"),
    *(f"{measure}_{sex}" for measure in (*_BY_SEX, "smam") for sex in Sex.labels()),
)

BASES = {  # what a rate or a proportion is out of
    **dict.fromkeys(("per woman", "per wife", "per person", "proportion"), 1),
    "per cent": 100,
    **dict.fromkeys(("per 1,000", "per 1,000 women", "per 1,000 wives"), 1000),
    "per 100,000": 100_000,
}
MULTIPLES = {"persons": 1, "thousands": 1000, "millions": 1_000_000}  # of numbers of people
_OTHER_SPELLINGS = {"%": "per cent", "per100": "per cent", "perthousand": "per 1,000"}

Cell = str | int

T = TypeVar("T")

MOST_FAULTS_NOTED = 3  # in the part of one file that is not used

Note = Callable[[str], None]  # is told whatever was guessed, assumed or left out
Years = range | None  # the calendar years that some rates hold for; None if the file does not say


@dataclass(frozen=True)
class Stated:
    """These are the settings `columns`, `rows` and `unit`, which spare a reader from guessing."""

    columns: tuple[tuple[str, str], ...] = ()  # each role, with the file's name of its column
    rows: tuple[tuple[str, tuple[str, ...]], ...] = ()  # each column, with the cells to keep
    unit: str = ""  # one of BASES or MULTIPLES

    @classmethod
    def of(
        cls,
        columns: Mapping[str, Cell] | None = None,
        rows: Mapping[str, Cell | Sequence[Cell]] | None = None,
        unit: str | None = None,
    ) -> "Stated":
        """Check the settings as a user wrote them. An InputError has only a cause."""
        roles = {role.strip().lower(): str(name) for role, name in (columns or {}).items()}
        for role, name in roles.items():
            if role not in _ROLES and name.lower() in _ROLES:
                raise InputError(f'the role comes first: columns = {{ {name} = "{role}" }}')
            if role not in _ROLES:
                advice = suggest(role, _ROLES) or f"Choose from: {', '.join(_ROLES)}."
                raise InputError(f"no column can have the role {role!r}. {advice}")
        kept = (
            (name, tuple(map(str, [cells] if isinstance(cells, str | int) else cells)))
            for name, cells in (rows or {}).items()
        )
        return cls(tuple(roles.items()), tuple(kept), "" if unit is None else _unit(unit))

    @property
    def names(self) -> tuple[str, ...]:
        """Return the names of the columns that the file must have."""
        return (*(name for _, name in self.columns), *(name for name, _ in self.rows))


UNSTATED = Stated()


def how_to_state(*roles: str) -> str:
    """Return the advice, for an error message, on saying which columns have these roles."""
    settings = ", ".join(f'{role} = "NAME"' for role in roles)
    return f"say which with columns = {{ {settings} }}"


def _unit(text: str) -> str:
    """Return the usual spelling of a unit, or refuse an unknown one."""

    def squeezed(unit: str) -> str:
        return re.sub(r"[\s,._-]", "", unit.lower())

    units = [*BASES, *MULTIPLES]
    spellings = {squeezed(unit): unit for unit in units} | _OTHER_SPELLINGS
    if squeezed(text) not in spellings:
        raise InputError(f"the unit {text!r} is not one of: {'; '.join(units)}")
    return spellings[squeezed(text)]


def unsaid(note: str) -> None:
    """Ignore a note, for a caller that does not want the notes."""


def left_out(fault: InputError) -> str:
    """Return the note on a fault in something that is not used."""
    where = ", ".join(filter(None, [Path(fault.file or "").name, fault.place]))
    return f"{where} was not used: {fault.cause.rstrip('.')}."


@dataclass(frozen=True)
class Mortality:
    """Mortality is a pair of life tables, or else of life expectancies at birth, males first."""

    tables: tuple[LifeTable, LifeTable] | None
    life_expectancies: tuple[float, float] | None
    label: str


@dataclass(frozen=True)
class Fertility:
    """Fertility is the births per year by exact age, if the file has them, and their sum."""

    rates: AgeSchedule | None
    total: float
    per: Literal["woman", "wife"] | None
    boys_per_100_girls: float | None
    label: str


class RateSource(Generic[T]):
    """A source gives a file's rates by year.

    Only the years asked for are built and checked, since files often have holes.
    """

    def __init__(
        self,
        path: Path,
        periods: Iterable[Years],
        build: Callable[[Years], T],
        mentioned: Iterable[range] = (),
        variant: str = "",
        has_ages: bool = False,
    ) -> None:
        """Keep `build`, which makes the rates of one of the `periods`.

        `mentioned` are the years in the titles of a file that has no others. `variant` is the
        projection that the file holds, if it says.
        """
        self.path, self.variant, self._mentioned = path, variant, list(mentioned)
        self.has_ages = has_ages
        self._periods = sorted(periods, key=lambda years: years.start if years else 0)
        self._build = cache(build)
        if not self.dated:
            self.at(None)

    @property
    def dated(self) -> bool:
        """Say whether the file holds several years or periods, so that one must be chosen."""
        return len(self._periods) > 1

    @property
    def span(self) -> range | None:
        """Return the years from the file's first to its last, or None if it does not say."""
        first, last = self._periods[0], self._periods[-1]
        return first and last and range(first.start, last.stop)

    @property
    def periods(self) -> list[range]:
        """Return the file's periods in order, and none if it does not say its years."""
        return list(filter(None, self._periods))

    def at(self, year: int | None) -> T:
        """Return the rates of a calendar year. All the years of a period get the same object."""
        if year is None and self.dated:
            raise InputError(f"choose a year: the file holds {self._held()}", self.path)
        if year is not None and not self.span and not any(year in y for y in self._mentioned):
            raise InputError(
                f"there are no years in the file to choose {year} from; leave the year out, or "
                + how_to_state("year"),
                self.path,
            )
        for years in self._periods:
            if year is None or years is None or year in years:
                return self._build(years)
        raise InputError(f"there are no rates for {year}: the file holds {self._held()}", self.path)

    def note_faults(self, note: Note, used: range = range(0)) -> None:
        """Tell of the first few faults outside the years `used`, unless the file is by age.

        Tables by age are many and slow to build, and their oldest years often have holes.
        """
        faults = []
        for years in () if self.has_ages else self.periods:
            try:
                if years.stop <= used.start or years.start >= used.stop:
                    self._build(years)
            except InputError as fault:
                faults.append(left_out(fault))
        for text in faults[:MOST_FAULTS_NOTED]:
            note(text)

    def mapped(self, convert: Callable[[T], T]) -> "RateSource[T]":
        """Return a source with the same years, whose values are these converted."""
        source = copy(self)
        source._build = cache(lambda years: convert(self._build(years)))
        return source

    def _held(self) -> str:
        """Describe the file's years, with adjoining periods run together."""
        runs: list[range] = []
        for years in filter(None, self._periods):
            if runs and runs[-1].stop == years.start:
                years = range(runs.pop().start, years.stop)
            runs.append(years)
        return ", ".join(map(describe_years, runs))


def describe_years(years: Years) -> str:
    if years is None:
        return ""
    return str(years[0]) if len(years) == 1 else f"{years[0]}-{years[-1]}"
