"""Years and periods, as cells, headings and the names of sheets show them."""

import re
from collections.abc import Collection, Iterable
from itertools import pairwise
from pathlib import Path

import numpy as np

from famsim_abm.core.errors import InputError
from famsim_abm.files.rate_tables import names
from famsim_abm.files.rate_tables.columns import find_age
from famsim_abm.files.rate_tables.source import (
    MOST_FAULTS_NOTED,
    Note,
    Years,
    describe_years,
    left_out,
)
from famsim_abm.files.table import Column, Table

Shown = tuple[int, int | None]  # the one or two years that are printed

YEARS_IN_TEXT = re.compile(
    r"(?<!\d)(1[5-9]|2[01])\d\d(\s?([-\u2010-\u2015/_.]|to)\s?(1[5-9]|2[01])\d\d|[-\u2013/]\d\d)?(?!\d)"
)
_AS_A_NUMBER = re.compile(r"[12][,.\s]\d{3}|[12]\.\d{3}0*[eE]\+0?3")  # as a spreadsheet may show it
_YEARS = re.compile(r"(\d{1,4})(?:[.,]0+)?(?:\s*(?:[-\u2010-\u2015/_.]|to)\s*(\d{4}|\d{2}))?")


def parse_years(cell: str) -> Shown:
    """Return the one or two years that the cell shows."""
    if _AS_A_NUMBER.fullmatch(cell):
        cell = f"{float(cell):g}" if "e" in cell.lower() else cell[0] + cell[2:]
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


def as_periods(shown: Collection[Shown]) -> dict[Shown, range]:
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


def by_middle_year(shown: Collection[Shown]) -> dict[Shown, range]:
    """Running averages such as 1980-1982, 1981-1983: a year gets the one centred nearest to it.

    Empty for periods of any other kind.
    """
    lengths = {(last or first) - first for first, last in shown}
    firsts = sorted(first for first, _ in shown)
    if len(lengths) != 1 or (length := lengths.pop()) < 2 or 1 not in np.diff(firsts):
        return {}
    cuts = [(earlier + later + length) // 2 + 1 for earlier, later in pairwise(firsts)]
    return {
        (first, first + length): range(max(start, first), min(stop, first + length + 1))
        for first, start, stop in zip(firsts, [0, *cuts], [*cuts, 10_000], strict=True)
    }


def check_no_overlap(periods: Iterable[Years], path: Path) -> None:
    for earlier, later in pairwise(sorted(filter(None, periods), key=lambda years: years.start)):
        if later.start < earlier.stop:
            both = f"{describe_years(earlier)} and {describe_years(later)}"
            raise InputError(f"the periods {both} overlap", path)


def years_in(text: str) -> list[Shown]:
    """Those that a title or a name mentions."""
    found = []
    for match in YEARS_IN_TEXT.finditer(text):
        try:
            found.append(parse_years(match[0]))
        except InputError:  # a span of centuries
            found.append((int(match[0][:4]), None))
    return list(dict.fromkeys(found))


def years_down(table: Table, note: Note) -> dict[Shown, Table]:
    """The rows of each year; empty if there is no column of years."""
    starts = table.find(*names.FIRST_YEAR)
    column = starts or table.find(*names.YEAR)
    if column is None:
        return {}
    # Under ages, a row without a year may belong to the year above it, so it is refused.
    faults = {} if find_age(table) else _not_years(column.labelled())
    if faults and len(faults) < len(column.labelled().distinct):
        is_undated = np.isin(column.labelled().text(), list(faults))
        for row in np.flatnonzero(is_undated)[:MOST_FAULTS_NOTED].tolist():
            note(left_out(column.error(row, faults[column.labelled()[row]])))
        table, column = table.take(~is_undated), column.take(~is_undated)
    rows: dict[Shown, list[int]] = {}
    for row, years in enumerate(column.labelled().parsed(parse_years)):
        rows.setdefault(years, []).append(row)
    tables = {years: table.take(np.array(positions)) for years, positions in rows.items()}
    return as_first_years(tables, note) if starts else tables


def _not_years(column: Column) -> dict[str, str]:
    """Return each cell that is not a year or a period, with the cause."""
    faults = {}
    for cell in column.distinct:
        try:
            parse_years(cell)
        except InputError as error:
            faults[cell] = error.cause
    return faults


def as_first_years(tables: dict[Shown, Table], note: Note) -> dict[Shown, Table]:
    """Each period lasts until the next begins."""
    length = min(np.diff(sorted({first for first, _ in tables})).tolist(), default=5)
    if length > 1:
        file = next(iter(tables.values())).path.name
        note(f"{file}: each year was taken for the first of a period of {length} years.")
    return {(first, first + length - 1): table for (first, _), table in tables.items()}
