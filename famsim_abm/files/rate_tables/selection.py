"""Cutting a rate file down to one country and one projection, and sorting its rows by year."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from famsim_abm.codes import Sex
from famsim_abm.errors import InputError, suggest
from famsim_abm.files.rate_tables import names
from famsim_abm.files.rate_tables.source import Years, describe_years
from famsim_abm.files.table import Column, Table, normalise, read_table

MAX_BYTES = 1_000_000_000

_WORTH_KEEPING = 200_000  # bytes
_ESTIMATES, _MEDIUM = ("estimates", "estimate"), ("medium", "mediumvariant", "median")
_YEARS = re.compile(r"(\d{1,4})(?:[.,]0+)?(?:\s*[-\u2010-\u2015/]\s*(\d{4}|\d{2}))?")


@dataclass(frozen=True)
class Selection:
    """One country's rows, by period."""

    path: Path
    periods: dict[Years, Table]
    country: str | None  # as the file spells it
    source: str  # for labels, such as "HMD Sweden"

    @property
    def header(self) -> Table:
        """Any of the tables, to look at its column names and titles."""
        return next(iter(self.periods.values()))


def select(path: Path, country: str | None) -> Selection:
    periods: dict[Years, Table] = {}
    for whole in _sheets(path):
        if whole.find("cohort") is not None or "(cohort" in " ".join(whole.titles).lower():
            raise InputError(
                "these rates are by birth cohort, and famsim needs them by calendar year and age, "
                "as in the HMD's fltper and mltper files and the HFD's asfrRR",
                path,
            )
        table, name = _one_country(whole, country)
        for variant in _variants(table):
            periods = _by_period(variant) | periods
    check_no_overlap(periods, path)
    return Selection(path, periods, name, _source(table, name))


def parse_years(cell: str) -> tuple[int, int | None]:
    """The one or two years that the cell shows."""
    match = _YEARS.fullmatch(cell)
    if match:
        first, last = int(match[1]), match[2] and int(match[2])
        if last is None:
            return first, None
        if len(match[2]) == 2:
            last = first + (int(last) - first) % 100
        if first <= int(last) <= first + 99:
            return first, int(last)
    if not cell:
        raise InputError("the year is missing")
    raise InputError(f"{cell[:40]!r} is not a year, or a period such as 1950-1955")


def as_periods(shown: Iterable[tuple[int, int | None]]) -> dict[tuple[int, int | None], range]:
    """The UN's 1950-1955 and the HMD's 1950-1954 are the same five years."""
    spans = {(first, last) for first, last in shown if last is not None and last > first}
    firsts = {first for first, _ in shown}
    if any(last + 1 in firsts and last not in firsts for _, last in spans):
        includes_last = True
    else:
        includes_last = not all(last in firsts or (last - first) % 5 == 0 for first, last in spans)
    return {
        (first, last): range(first, max((last or first) + includes_last, first + 1))
        for first, last in shown
    }


def check_no_overlap(periods: Iterable[Years], path: Path) -> None:
    for earlier, later in pairwise(sorted(filter(None, periods), key=lambda years: years.start)):
        if later.start < earlier.stop:
            both = f"{describe_years(earlier)} and {describe_years(later)}"
            raise InputError(f"the periods {both} overlap", path)


def find_age(table: Table) -> Column | None:
    """Under a header of two rows, the word `age` may stand in the upper one."""
    ages = {normalise(name) for name in names.AGE}
    pairs = zip(table.columns, table.above, strict=True)
    upper = (column for column, above in pairs if not column.name and normalise(above) in ages)
    loose = (column for column in table.columns if re.match(r"(?i)age\b", column.name))
    found = table.find(*names.AGE) or next(upper, None) or next(loose, None)
    return found and found.labelled()


def by_sex(table: Table) -> dict[Sex | None, Table]:
    """The rows of each sex, without those for both together; all under None if no column says."""
    column = table.find(*names.SEX)
    if column is None:
        return {None: table}
    sexes = np.array(column.labelled().parsed(_parse_sex))
    return {sex: table.take(sexes == sex) for sex in Sex if (sexes == sex).any()}


def _parse_sex(cell: str) -> int:
    if names.is_both_sexes(cell):
        return -1
    sex = names.sex_in_name(cell)
    if sex is None:
        raise InputError(
            f"{cell[:40]!r} is not a sex; write male or female" if cell else "the sex is missing"
        )
    return sex


def _sheets(path: Path) -> tuple[Table, ...]:
    """A scenario names one file many times, and the UN's workbook is slow to read."""
    if os.path.isfile(path):  # noqa: PTH113 - unlike pathlib, it never raises
        status = path.stat()
        if status.st_size > _WORTH_KEEPING:
            return _kept_sheets(path, (status.st_ino, status.st_size, status.st_mtime_ns))
    return _read_sheets(path)


@lru_cache(maxsize=4)
def _kept_sheets(path: Path, version: tuple[int, ...]) -> tuple[Table, ...]:
    return _read_sheets(path)


def _read_sheets(path: Path) -> tuple[Table, ...]:
    """The UN's workbooks keep the past and the projection on separate sheets."""
    first = read_table(path, names.KNOWN, max_bytes=MAX_BYTES)
    if normalise(first.origin.sheet or "") not in _ESTIMATES:
        return (first,)
    medium = [sheet for sheet in first.sheets if normalise(sheet) in _MEDIUM]
    return first, *(read_table(path, names.KNOWN, sheet=sheet) for sheet in medium)


def _one_country(table: Table, country: str | None) -> tuple[Table, str | None]:
    codes = [column for name in names.COUNTRY_CODES if (column := table.find(name))]
    column = table.find(*names.COUNTRY) or next(iter(codes), None)
    if column is None:
        if country and normalise(country) not in normalise(
            " ".join([*table.titles, table.path.name])
        ):
            raise table.no_column(f"there is no column of countries to choose {country!r} from")
        return table, None
    column = column.labelled()
    if country is None:
        if len(column.distinct) > 1:
            examples = " and ".join(map(repr, sorted(filter(None, column.distinct))[:2]))
            raise InputError(
                f"choose a country: the file holds several, such as {examples}", table.path
            )
        return table, column[0]
    rows = _rows_of(country, column, codes)
    places = sorted(set(codes[0].text()[rows] if codes else column.text()[rows]))
    if len(places) > 1:
        raise InputError(
            f"{country!r} names several places; choose {' or '.join(places)}", table.path
        )
    return table.take(rows), column[int(rows.argmax())]


def _rows_of(country: str, column: Column, codes: list[Column]) -> NDArray[np.bool_]:
    def key(text: str) -> str:
        return normalise(text.removesuffix(".0")).lstrip("0")

    wanted = key(country)
    tests = [(each, key) for each in (column, *codes)]
    tests.append((column, lambda text: key(text.partition("(")[0])))  # Iran (Islamic Republic of)
    for each, as_key in tests:
        matches = np.array([as_key(text) == wanted for text in each.distinct])
        if wanted and matches.any():
            return matches[each.index]
    held = sorted(filter(None, column.distinct))
    longer = [name for name in held if len(wanted) > 3 and wanted in key(name)]
    advice = (
        "Did you mean " + " or ".join(map(repr, longer[:4])) + "?"
        if longer
        else suggest(country, held, 3)
    )
    raise InputError(f"the file has no country {country!r}. {advice}".strip(), column.origin.path)


def _variants(table: Table) -> list[Table]:
    """Estimates, then the medium projection or the only one there is."""
    column = table.find(*names.VARIANT)
    if column is None:
        return [table]
    column = column.labelled()
    estimates = [name for name in column.distinct if normalise(name) in _ESTIMATES]
    others = [name for name in column.distinct if name not in estimates]
    medium = [name for name in others if normalise(name) in _MEDIUM]
    if len(others) > 1 and not medium and not estimates:
        raise column.error(
            0, f"there are several variants ({', '.join(others[:5])}) and none is Medium; keep one"
        )
    column.refuse(column.missing(), "the variant is missing")
    kept = (estimates, others if len(others) == 1 else medium)
    return [table.take(np.isin(column.text(), wanted)) for wanted in kept if wanted]


def _by_period(table: Table) -> dict[Years, Table]:
    starts = table.find(*names.FIRST_YEAR)
    column = starts or table.find(*names.YEAR)
    if column is None:
        return {None: table}
    shown = column.labelled().parsed(parse_years)
    periods = as_periods(set(shown))
    if starts:  # each period lasts until the next begins
        firsts = sorted({first for first, _ in shown})
        length = min(np.diff(firsts).tolist(), default=5)
        periods = {(first, last): range(first, first + length) for first, last in periods}
    rows: dict[Years, list[int]] = {}
    for row, years in enumerate(shown):
        rows.setdefault(periods[years], []).append(row)
    return {years: table.take(np.array(positions)) for years, positions in rows.items()}


def _source(table: Table, country: str | None) -> str:
    title = next(iter(table.titles), "")
    for publisher, words in (
        ("HMD", "life tables? .period|death rates .period"),
        ("HFD", "period (total )?fertility"),
    ):
        if match := re.match(rf"(.{{1,60}}?),\s*({words})", title, re.IGNORECASE):
            return f"{publisher} {match[1]}"
    indicator = table.find(*names.INDICATOR)
    if table.find("LocID", "location code"):
        source = "UN WPP"
    elif indicator and any("between ages x and x+n" in text for text in indicator.distinct):
        source = "WHO"
    else:
        source = table.path.name
    return f"{source} {country or ''}".strip()
