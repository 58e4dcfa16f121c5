"""This module defines a table and its columns, whose errors name the file and the cell, and makes a
table of a grid.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.errors import InputError
from famsim_abm.files.tables.cells import (
    MISSING,
    AgeGroup,
    Mark,
    Reading,
    column_reading,
    decimal_mark,
    parse_age,
    parse_number,
    reads_two_ways,
)
from famsim_abm.files.tables.formats import ALIGNED
from famsim_abm.files.tables.grid import (
    HEAD_ROWS,
    Cells,
    Grid,
    Integers,
    Texts,
    check_size,
    count_filled,
    find_header,
    is_note,
    listed,
    normalise,
)

T = TypeVar("T")


@dataclass(frozen=True)
class Origin:
    """An origin holds what the columns of one table share, such as their file and sheet."""

    path: Path
    row_word: str  # "line", "row" in a workbook, "observation" in a data set
    sheet: str | None  # only where the workbook has several
    decimal: Mark | None = None  # as the table's numbers show it
    separator: str | None = None

    def place(self, line: int) -> str:
        sheet = f"sheet {self.sheet!r}, " if self.sheet else ""
        return f"{sheet}{self.row_word} {line}"


@dataclass(frozen=True, eq=False)
class Column:
    """A column's cells are trimmed text, "" if empty. Rows count from 0, below the header.

    Row `i` holds `distinct[index[i]]`. To recode a million rows quickly, translate the few
    `distinct` texts into an array and subscript that with `index`.
    """

    name: str  # as the file spells it
    cells: Cells
    lines: Integers
    origin: Origin
    value_labels: Mapping[str, str]  # from a data set, each code's label: {"1": "male"}
    label: str = ""  # from a data set, what it says that the column is
    decimal: str | None = None  # for `parse_number`; settled before any rows are left out
    headings: Cells | None = None  # for each row the file's name of its column, if not `name`

    @property
    def distinct(self) -> Texts:
        """Return each text that occurs, once."""
        return self.cells.distinct

    @property
    def index(self) -> Integers:
        """Return, for each row, the position of its text in `distinct`."""
        return self.cells.index

    @property
    def heading(self) -> str:
        """Return the file's own name for this column, which may since have been given another."""
        return str(self.headings.distinct[0]) if self.headings and len(self) else self.name

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, row: int) -> str:
        return str(self.distinct[self.index[row]])

    def text(self) -> Texts:
        """Return every cell. From a data set these are the codes, and `labelled` gives labels."""
        return self.distinct[self.index]

    def take(self, rows: Integers | NDArray[np.bool_], lines: Integers | None = None) -> "Column":
        """Return some of the rows. A table passes their `lines`, so that its columns share them."""
        return replace(
            self,
            cells=self.cells.take(rows),
            lines=self.lines[rows] if lines is None else lines,
            headings=self.headings and self.headings.take(rows),
        )

    def called(self, name: str) -> "Column":
        """Return this column under another name. Errors still use the file's name for it."""
        headings = self.headings or Cells.of(np.zeros(len(self), np.int8), [self.name])
        return replace(self, name=name, headings=headings)

    def labelled(self) -> "Column":
        """Return this column with its value labels in place of the codes that have one."""
        if not self.value_labels:
            return self
        labels = (self.value_labels.get(code, code) for code in self.distinct)
        return replace(self.recoded(labels), value_labels={})

    def recoded(self, texts: Iterable[str]) -> "Column":
        """Return this column with another text for each of its `distinct` ones."""
        return replace(self, cells=Cells.of(self.index, texts))

    def missing(self) -> NDArray[np.bool_]:
        """Mark the cells that are empty or hold a sign such as `.` or `NA`."""
        return np.array([text.lower() in MISSING for text in self.distinct], bool)[self.index]

    def numbers(
        self, *, allow_missing: bool = False, allow_text: bool = False
    ) -> NDArray[np.float64]:
        """Return every cell as a finite number. The first that is not one raises InputError.

        `allow_missing` gives NaN for `missing` cells, and `allow_text` for all that are not
        numbers. Decimal commas, thousands separators and per cent signs (5% is 0.05) are read.
        """
        decimal, origin = self.decimal, self.origin
        if decimal is None:
            decimal = column_reading(self.distinct, origin.decimal, origin.separator).decimal
        values = np.array([parse_number(text, decimal) for text in self.distinct], dtype=np.float64)
        faulty = np.isnan(values)
        for position in np.flatnonzero(faulty):
            text = self.distinct[position]
            excused = allow_text or (allow_missing and text.lower() in MISSING)
            faulty[position] = reads_two_ways(text) or not excused
        if faulty.any():
            row = int(faulty[self.index].argmax())
            raise self.error(row, _why_not_a_number(self[row]))
        return values[self.index]

    def parsed(self, parse: Callable[[str], T]) -> list[T]:
        """Return what `parse` makes of every cell. Its InputError gains the cell's place."""
        values = {}
        for position in dict.fromkeys(self.index.tolist()):
            try:
                values[position] = parse(self.distinct[position])
            except InputError as error:
                raise self.error(int((self.index == position).argmax()), error.cause) from None
        return [values[position] for position in self.index.tolist()]

    def age_groups(self) -> list[AgeGroup]:
        """Read every cell as an age label such as `<1`, `1-4`, `20` or `85+`."""
        return self.parsed(parse_age)

    def place(self, row: int) -> str:
        """Return where a cell is, such as "line 7, column 'qx'"."""
        name = self.headings.distinct[self.headings.index[row]] if self.headings else self.name
        return f"{self.origin.place(self.lines[row])}, column {name[:60]!r}"

    def error(self, row: int, cause: str) -> InputError:
        """Return an error that names the file and this cell."""
        return InputError(cause, self.origin.path, self.place(row))

    def refuse(self, faulty: NDArray[np.bool_], cause: str) -> None:
        """Raise at the first row marked faulty, if any. `{}` in the cause stands for the cell."""
        if faulty.any():
            row = int(faulty.argmax())
            raise self.error(row, cause.replace("{}", repr(self[row][:40])))


@dataclass(frozen=True, eq=False)
class Table:
    """A table has at least one row of data under a header. Rows count from 0."""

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
        """Return the names of the columns."""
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
        """Return the column with the earliest of these names, whatever its case and punctuation."""
        for name in names:
            found = self._by_name.get(normalise(name), [])
            if len(found) > 1:
                spelt = " and ".join(repr(column.name) for column in found[:2])
                raise self.header_error(f"two columns have the same name: {spelt}")
            if found:
                return found[0]
        return None

    def column(self, *names: str) -> Column:
        """Return the column with the earliest of these names, or raise InputError if none is."""
        found = self.find(*names)
        if found is None:
            raise self.no_column(f"no column is called {names[0]!r}")
        return found

    def take(self, rows: Integers | NDArray[np.bool_]) -> "Table":
        """Return some of the rows, by position or by mask. They keep their line numbers."""
        lines = self.lines[rows]
        columns = (c.take(rows, lines) for c in self.columns)
        return replace(self, columns=tuple(columns), lines=lines)

    def cell_above(self, column: Column) -> str:
        """Return the cell over a column's name, where the header has two rows."""
        return self.above[self.columns.index(column)]

    def columns_and_above(self) -> list[tuple[Column, str]]:
        """Return each column with the cell over its name."""
        return list(zip(self.columns, self.above, strict=True))

    def replacing(self, old: Column, new: Column) -> "Table":
        """Return this table with another column in the place of one."""
        return replace(self, columns=tuple(new if c is old else c for c in self.columns))

    def noting(self, text: str) -> "Table":
        """Return this table with one more note for the user, after the file's name."""
        return replace(self, notes=(*self.notes, f"{self.path.name}: {text}"))

    def place(self, row: int) -> str:
        """Return where a row is, such as "line 7"."""
        return self.origin.place(self.lines[row])

    def error(self, row: int, cause: str) -> InputError:
        """Return an error that names the file and this row."""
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
    """A file or sheet is empty, or holds a header alone."""


def as_table(
    grid: Grid,
    path: Path,
    names: Collection[str],
    max_rows: int,
    keep_totals: bool = False,
    keep_faults: bool = False,
) -> Table:
    """Return the table in a grid, without titles, remarks, empty rows and repeated headers.

    `names` are those that its columns may have, which help to find the header.
    """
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


def _why_not_a_number(text: str) -> str:
    if not text:
        return "the cell is empty, and a number is needed"
    if text.lower() in MISSING:
        return f"the value is missing ({text!r}), and a number is needed"
    if reads_two_ways(text):
        return (
            f"{text!r} could be {text[:-4]}{text[-3:]} or {text[:-4]}.{text[-3:]}; write the "
            "column without thousands separators, or with a fourth decimal"
        )
    return f"{text[:40]!r} is not a number"


def _number_notes(guesses: list[tuple[str, Reading]], path: Path) -> list[str]:
    """Return a note for each set of columns whose doubtful numbers were read in the same way."""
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
    """Part the rows of data from the longest run of last rows that all read as remarks."""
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
    """Leave out the rows that repeat the header, as in files joined end to end."""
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
