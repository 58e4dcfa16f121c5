"""A table, and how it is found among a file's cells."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.errors import InputError
from famsim_abm.files.tabular.column import Column, Origin
from famsim_abm.files.tabular.delimited import ALIGNED
from famsim_abm.files.tabular.grid import Grid, Integers, check_size, listed
from famsim_abm.files.tabular.layout import HEAD_ROWS, count_filled, find_header, is_note, normalise
from famsim_abm.files.tabular.numbers import Reading, column_reading, decimal_mark, parse_number


@dataclass(frozen=True, eq=False)
class Table:
    """At least one row of data under a header. Rows count from 0."""

    columns: tuple[Column, ...]
    lines: Integers  # the file's own line number for each row
    origin: Origin
    header_line: int
    titles: tuple[str, ...]  # the rows above the header
    footnotes: tuple[str, ...]  # the rows set aside at the foot
    above: tuple[str, ...]  # for each column, the cell over its name, where there are two headers
    sheets: tuple[str, ...]  # all the sheets of a workbook
    sheet: str = ""  # the one that this table is on
    notes: tuple[str, ...] = ()  # what was guessed or left out, for the user
    faults: Mapping[int, InputError] = field(default_factory=dict)  # of misaligned rows, by line
    publisher: str = ""  # of a rate file whose layout is known
    units: Mapping[str, str] = field(default_factory=dict)  # that publisher's, by measure
    unit: str = ""  # as the user states it

    @property
    def path(self) -> Path:
        return self.origin.path

    @property
    def names(self) -> list[str]:
        """The header as the file spells it."""
        return [column.name for column in self.columns]

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def _by_name(self) -> dict[str, list[Column]]:
        by_name: dict[str, list[Column]] = {}
        for column in self.columns:
            by_name.setdefault(normalise(column.name), []).append(column)
        return by_name

    def find(self, *names: str) -> Column | None:
        """The column with the earliest of these names, whatever its case and punctuation."""
        for name in names:
            found = self._by_name.get(normalise(name), [])
            if len(found) > 1:
                spelt = " and ".join(repr(column.name) for column in found[:2])
                raise self.header_error(f"two columns have the same name: {spelt}")
            if found:
                return found[0]
        return None

    def column(self, *names: str) -> Column:
        """As `find`, but the column must be there."""
        found = self.find(*names)
        if found is None:
            raise self.no_column(f"no column is called {names[0]!r}")
        return found

    def take(self, rows: Integers | NDArray[np.bool_]) -> "Table":
        """Some of the rows, by position or by mask. They keep their line numbers."""
        lines = self.lines[rows]
        columns = (c.take(rows, lines) for c in self.columns)
        return replace(self, columns=tuple(columns), lines=lines)

    def place(self, row: int) -> str:
        """Such as "line 7"."""
        return self.origin.place(self.lines[row])

    def error(self, row: int, cause: str) -> InputError:
        """An error to raise, naming the file and this row."""
        return InputError(cause, self.path, self.place(row))

    def header_error(self, cause: str) -> InputError:
        place = self.origin.place(self.header_line) if self.header_line else None
        return InputError(cause, self.path, place)

    def no_column(self, cause: str) -> InputError:
        """Return the error for a column that is lacking, which shows the header as it was read."""
        headings = list(dict.fromkeys(column.heading for column in self.columns))
        shown = ", ".join(repr(name[:30]) for name in headings[:20])
        error = self.header_error(
            f"{cause}; the header has {shown}{', ...' * (len(headings) > 20)}"
        )
        return LackingError(error.cause, error.file, error.place)


class LackingError(InputError):
    """A table does not hold what was looked for, though nothing in it need be wrong."""


class NoTableError(InputError):
    """There is nothing, or a header alone."""


def as_table(
    grid: Grid,
    path: Path,
    names: Collection[str],
    max_rows: int,
    keep_totals: bool = False,
    keep_faults: bool = False,
) -> Table:
    filled = np.zeros(len(grid.lines), dtype=np.int16)
    for cells in grid.columns:
        filled += cells.filled()
    rows: Integers = np.flatnonzero(filled)
    if not len(rows):
        raise NoTableError(f"the {'sheet' if grid.sheet else 'file'} is empty", path)

    head = [grid.row(row) for row in rows[:HEAD_ROWS]]
    top = 0 if grid.lines[0] == 0 else find_header(head, names, grid.separator == ALIGNED)
    header, header_row = head[top], rows[top]
    rows, footnotes = _without_notes(grid, rows[top + 1 :], count_filled(header), keep_totals)
    rows = _without_repeated_headers(grid, rows, header)
    named_sheet = grid.sheet if len(grid.sheets) > 1 else None
    origin = Origin(path, grid.row_word, named_sheet, separator=grid.separator)
    if not len(rows):
        raise NoTableError("there are no rows of data under a header", path)
    check_size(path, len(rows), 1, max_rows)
    faults = _misaligned_rows(grid, rows, header_row, filled, origin)
    if faults and not (keep_faults and len(faults) < min(len(rows) / 2, HEAD_ROWS)):
        raise next(iter(faults.values()))

    lines = grid.lines[rows]
    kept = {i: cells.take(rows) for i, cells in enumerate(grid.columns)}
    kept = {i: cells for i, cells in kept.items() if header[i] or any(cells.distinct)}
    sample = chain.from_iterable(cells.distinct[:HEAD_ROWS] for cells in kept.values())
    origin = replace(origin, decimal=decimal_mark(sample))
    readings = {
        i: column_reading(c.distinct, origin.decimal, grid.separator) for i, c in kept.items()
    }
    notes = _number_notes([(header[i], r) for i, r in readings.items() if r.guessed], path)
    if footnotes:
        notes.append(
            f"{path.name}: what follows {origin.place(lines[-1])} was taken for remarks or "
            f"totals, and left out. It begins {footnotes[0][:60]!r}."
        )
    labels = grid.labels or ("",) * len(header)
    return Table(
        columns=tuple(
            Column(
                header[i],
                cells,
                lines,
                origin,
                grid.value_labels.get(i, {}),
                labels[i],
                readings[i].decimal,
            )
            for i, cells in kept.items()
        ),
        lines=lines,
        origin=origin,
        header_line=int(grid.lines[header_row]),
        titles=tuple(_as_sentence(row, grid) for row in head[:top]),
        footnotes=footnotes,
        above=tuple(head[top - 1][i] if top else "" for i in kept),
        sheets=grid.sheets,
        sheet=grid.sheet or "",
        notes=(*grid.notes, *notes),
        faults=faults,
    )


def _number_notes(guesses: list[tuple[str, Reading]], path: Path) -> list[str]:
    """One for all the columns that were read in the same way."""
    alike: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for name, (decimal, cell) in guesses:
        assert cell is not None
        alike.setdefault((decimal, cell[-4]), []).append((name, cell))
    return [
        f"{path.name}: numbers such as {found[0][1]} in column{'s' * (len(found) > 1)} "
        f"{listed([name for name, _ in found])} can be read in two ways. This one was read as "
        f"{parse_number(found[0][1], decimal):g}, and the rest alike."
        for (decimal, _), found in alike.items()
    ]


def _as_sentence(row: list[str], grid: Grid) -> str:
    return (", " if grid.separator == "," else " ").join(cell for cell in row if cell)


def _without_notes(
    grid: Grid, rows: Integers, width: int, keep_totals: bool
) -> tuple[Integers, tuple[str, ...]]:
    """Notes are the longest run of last rows that all read as notes."""
    start = max(len(rows) - HEAD_ROWS, 1)
    end, after_gap = len(rows), False
    for position in range(start, len(rows)):
        row = grid.row(rows[position])
        if grid.separator == ALIGNED and row[0][:1].isalpha() and count_filled(row) != width:
            row = [_as_sentence(row, grid)]
        after_gap |= grid.lines[rows[position]] > grid.lines[rows[position - 1]] + 1
        if grid.lines[0] > 0 and is_note(row, width, after_gap, keep_totals):
            end, after_gap = min(end, position), True
        else:
            end, after_gap = len(rows), False
    return rows[:end], tuple(_as_sentence(grid.row(row), grid) for row in rows[end:])


def _without_repeated_headers(grid: Grid, rows: Integers, header: list[str]) -> Integers:
    """Files joined end to end repeat their header."""
    repeats = rows
    for cells, name in zip(grid.columns, header, strict=True):
        if len(repeats):
            repeats = repeats[(cells.distinct == name)[cells.index[repeats]]]
    return rows[~np.isin(rows, repeats)] if len(repeats) else rows


def _misaligned_rows(
    grid: Grid, rows: Integers, header_row: int, filled: Integers, origin: Origin
) -> dict[int, InputError]:
    """Return by line the errors of the first rows whose values stand under the wrong names."""
    if grid.widths is None:
        return {}
    if grid.separator == ALIGNED:
        width = filled[header_row]
        faulty = filled[rows] != width
        hint = "with spaces between columns, no cell can be empty or hold a space"
    else:
        width = grid.widths[header_row]
        faulty = np.zeros(len(rows), dtype=bool)
        for cells in grid.columns[width:]:
            faulty |= cells.filled()[rows]
        hint = f"a cell that holds {grid.separator!r} needs quotation marks around it"
    faults = {}
    for row in rows[faulty][:HEAD_ROWS]:
        count = max(i for i, cell in enumerate(grid.row(row), 1) if cell)
        faults[int(grid.lines[row])] = InputError(
            f"this row has {count} cells and the header has {width}; {hint}",
            origin.path,
            origin.place(grid.lines[row]),
        )
    return faults
