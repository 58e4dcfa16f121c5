"""A roster on several sheets of a workbook, such as one for each village, made one table."""

import re
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
import pandas as pd

from famsim_abm.core.errors import InputError
from famsim_abm.files.table import Column, Table, normalise, notes_of
from famsim_abm.files.tabular.column import Origin
from famsim_abm.files.tabular.grid import MAX_ROWS, Cells, check_size, listed
from famsim_abm.rosters.columns import recognise
from famsim_abm.rosters.mapping import RosterMapping
from famsim_abm.rosters.roles import OPTIONAL
from famsim_abm.rosters.roster import SHEET_LABEL, Roster

_LINES_APART = 1 << 32
_ENOUGH_TO_JUDGE = 20  # rows
_REPEATED_SHARE = 0.8
_COPY = re.compile(r"(?i)\b(all|total|combined|master|copy|backup|raw|clean(ed)?)\b|\(\d\)")
_ADVICE = "name the sheet to read by --sheet NAME, and repeat that to join several"


@dataclass(frozen=True)
class _SheetsOrigin(Origin):
    """A line number holds the sheet's position too."""

    sheets: tuple[str, ...] = ()

    def place(self, line: int) -> str:
        sheet, row = divmod(int(line), _LINES_APART)
        return f"sheet {self.sheets[sheet]!r}, {self.row_word} {row}"


def one_table(tables: list[Table], mapping: RosterMapping) -> Table:
    """The sheets that list persons alike, with a column `sheet` if there are several."""
    if len(tables) == 1:
        return replace(tables[0], notes=notes_of(tables))
    rosters, errors = [], []
    for table in tables:
        try:
            rosters.append(recognise(_with_sheet_column(table), mapping))
        except InputError as error:
            errors.append(error)
    if errors and (mapping.sheets or not rosters):
        raise errors[0]
    if not mapping.sheets:
        rosters = _alike(rosters)
    notes = notes_of(roster.table for roster in rosters)
    if len(rosters) == 1:
        return replace(rosters[0].table, notes=notes)
    names = listed([roster.table.sheet for roster in rosters])
    joined = f"{tables[0].path.name}: the sheets {names} were joined; --sheet NAME chooses one."
    return replace(_joined(rosters), notes=(*notes, joined))


def _with_sheet_column(table: Table) -> Table:
    cells = Cells.of(np.zeros(len(table), np.int8), [table.sheet])
    name = "worksheet" if table.find("sheet") else "sheet"
    column = Column(name, cells, table.lines, table.origin, {}, SHEET_LABEL)
    return replace(table, columns=(*table.columns, column), above=(*table.above, ""))


def _alike(rosters: list[Roster]) -> list[Roster]:
    by_header = {normalise(c[-1].name): role for r in rosters for role, c in r.columns.items()}

    def roles(roster: Roster) -> set[str]:
        """With those whose column is there but empty, as in a village with no parent at home."""
        empty = {normalise(c.name) for c in roster.table.columns if not any(c.distinct)}
        return {*roster.columns, *(by_header[h] for h in empty & by_header.keys())} - {*OPTIONAL}

    best = max(rosters, key=lambda roster: ("household" in roster.columns, len(roles(roster))))
    alike = [roster for roster in rosters if roles(roster) == roles(best)]
    for roster in rosters:
        if roster not in alike and {"age", "sex"} <= roles(roster) and "household" in roles(best):
            raise InputError(
                f"the sheets {best.table.sheet!r} and {roster.table.sheet!r} both seem to list "
                f"persons, but only one has {' or '.join(sorted(roles(best) ^ roles(roster)))}; "
                + _ADVICE,
                best.table.path,
            )
    if all("household" in roster.columns for roster in alike):
        _refuse_copies(alike)
    return alike


def _refuse_copies(rosters: list[Roster]) -> None:
    """A sheet of all villages, or a cleaned copy, would count people twice."""
    rows, shared = {}, sorted(set.intersection(*(set(roster.columns) for roster in rosters)))
    for roster in rosters:
        columns = (roster.columns[role][-1] for role in shared)
        frame = pd.DataFrame({number: column.text() for number, column in enumerate(columns)})
        rows[roster.table.sheet] = pd.util.hash_pandas_object(frame, index=False)
    for one, other in permutations(rows, 2):
        can_tell = len(rows[one]) >= _ENOUGH_TO_JUDGE or _COPY.search(f"{one} {other}")
        if can_tell and rows[one].isin(rows[other]).mean() > _REPEATED_SHARE:
            raise InputError(
                f"the persons on the sheet {one!r} seem to be on {other!r} as well; {_ADVICE}",
                rosters[0].table.path,
            )


def _joined(rosters: list[Roster]) -> Table:
    """Columns are matched by their roles, and the rest by their headers."""
    tables = [roster.table for roster in rosters]
    by_key: dict[object, dict[int, Column]] = {}
    for number, roster in enumerate(rosters):
        roles = {
            c: (role, i) for role, found in roster.columns.items() for i, c in enumerate(found)
        }
        for column in (c for c in roster.table.columns if any(c.distinct)):
            by_key.setdefault(roles.get(column, normalise(column.name)), {})[number] = column
    first = tables[0]
    check_size(first.path, sum(map(len, tables)), len(by_key), MAX_ROWS)
    lines = np.concatenate(
        [t.lines.astype(np.int64) + n * _LINES_APART for n, t in enumerate(tables)]
    )
    origin = _SheetsOrigin(
        first.path, first.origin.row_word, None, sheets=tuple(t.sheet for t in tables)
    )
    blanks = [Cells.of(np.zeros(len(table), np.int8), [""]) for table in tables]
    columns = []
    for found in by_key.values():
        cells = Cells.joined([found[n].cells if n in found else b for n, b in enumerate(blanks)])
        column = next(iter(found.values()))
        decimal = column.decimal if len({c.decimal for c in found.values()}) == 1 else None
        columns.append(replace(column, cells=cells, lines=lines, origin=origin, decimal=decimal))
    above = ("",) * len(columns)
    return replace(first, columns=tuple(columns), lines=lines, origin=origin, above=above)
