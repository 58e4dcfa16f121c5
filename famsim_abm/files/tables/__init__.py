"""This package is the one reader for every table that a user brings.

    table = read_table(path, known=["household", "hhid", "age", "sex"])
    ages = table.column("age", "age in years")      # any of these names; InputError if none
    years = ages.numbers(allow_missing=True)        # float array; InputError names a bad cell
    ages.refuse(years < 0, "{} is not an age")      # file, line, column and cause
    weights = table.find("weight")                  # None if there is no such column

The format is told from the content: text with any usual separator and encoding, a workbook (.xlsx,
.xlsm, .xlsb, .xls, .ods), Stata, SPSS (.sav, .zsav, .por), SAS (.sas7bdat, .xpt) or Parquet, also
inside a .gz or .zip. Titles, empty rows and columns, and remarks at the foot are set aside. Every
cell is kept as trimmed text, so ids keep their leading zeros. `Column` says what can be done with
the cells.

**Notes.** `table.notes` holds a sentence for whatever was guessed or left out: an encoding, other
sheets, rows at the foot, a number such as 1.250 that reads two ways. Each names the file. A reader
built on this one must pass them on to the user.

**Sheets.** `read_table` reads one sheet, which `sheet=` may name, and its notes list the others.
To choose among sheets or join them:

    tables = read_sheets(path, known)               # {"North": table, "South": table}
    notes = notes_of(tables.values())               # of the tables used; lists the other sheets

A file that is not a workbook gives one table, under the name "".

**Steps.** `formats` cuts a file into a grid of text, `grid` finds its header and the remarks at its
foot, `table` makes a `Table` of the rows between, and `cells` reads numbers and ages. IPUMS's files
have no header and need a codebook, so they have their own reader, `fixed_width`.
"""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from famsim_abm.core.errors import InputError
from famsim_abm.files.tables.cells import AgeGroup, parse_age
from famsim_abm.files.tables.formats import (
    OLD_EXCEL,
    ZIP,
    Workbook,
    data_set_format,
    is_workbook,
    read_data_set,
    read_delimited,
    unpacked,
)
from famsim_abm.files.tables.grid import MAX_BYTES, MAX_ROWS, count_known, listed, normalise
from famsim_abm.files.tables.table import Column, LackingError, NoTableError, Table, as_table
from famsim_abm.files.text import read_bytes, utf8_and_notes

__all__ = [
    "AgeGroup",
    "Column",
    "LackingError",
    "Table",
    "normalise",
    "notes_of",
    "parse_age",
    "read_sheets",
    "read_table",
    "sheet_names",
]


def read_table(
    path: Path,
    known: Iterable[str] = (),
    *,
    sheet: str | None = None,
    max_rows: int = MAX_ROWS,
    max_bytes: int = MAX_BYTES,
) -> Table:
    """Read a table, or raise InputError.

    `known` lists names that columns may have. None is required: they help to tell the header from
    a title, and to choose among the sheets of a workbook unless `sheet` names one.
    """
    names = {normalise(name) for name in known} - {""}
    tables = _read(path, names, sheet, max_rows, max_bytes)
    table = max(tables, key=lambda table: count_known(table.names, names))
    return replace(table, notes=notes_of([table]))


def read_sheets(
    path: Path,
    known: Iterable[str] = (),
    *,
    sheet: str | Sequence[str] | None = None,
    max_rows: int = MAX_ROWS,
    max_bytes: int = MAX_BYTES,
    keep_totals: bool = False,
    keep_faults: bool = False,
) -> dict[str, Table]:
    """Read each visible sheet that holds a table, or just those named, by name and in order.

    Where some sheets have `known` names in their headers, the others are taken for covers and
    explanations. The tables' notes do not list other sheets: `notes_of` does. With `keep_totals`,
    last rows that begin with "Total" are data, as they are under "Urban" and "Rural". With
    `keep_faults`, a few misaligned rows are not refused, and the caller heeds `Table.faults`.
    """
    names = {normalise(name) for name in known} - {""}
    tables = _read(path, names, sheet, max_rows, max_bytes, keep_totals, keep_faults)
    return {table.sheet: table for table in tables}


def sheet_names(path: Path) -> tuple[str, ...]:
    """Return the names of a workbook's visible sheets, and none for any other file."""
    with suppress(OSError, ValueError):  # reading the table will say what is wrong
        if path.is_file():
            with path.open("rb") as file:
                may_be = file.read(4) in (ZIP, OLD_EXCEL)
            if may_be and is_workbook(data := read_bytes(path, MAX_BYTES)):
                return Workbook(data, path, MAX_ROWS).visible
    return ()


def notes_of(tables: Iterable[Table]) -> tuple[str, ...]:
    """Return the notes of the tables that were used of one file, and one on its other sheets."""
    tables = list(tables)
    notes = [note for table in tables for note in table.notes]
    used = list(dict.fromkeys(table.sheet for table in tables))
    if tables and (others := [name for name in tables[0].sheets if name not in used]):
        notes.append(
            f"{tables[0].path.name}: of its sheets, {listed(used)} "
            f"{'was' if len(used) == 1 else 'were'} read, and not {listed(others)}."
        )
    return tuple(dict.fromkeys(notes))


def _read(
    path: Path,
    names: Collection[str],
    sheet: str | Sequence[str] | None,
    max_rows: int,
    max_bytes: int,
    keep_totals: bool = False,
    keep_faults: bool = False,
) -> list[Table]:
    named = [sheet] if isinstance(sheet, str) else sheet
    data, notes = unpacked(read_bytes(path, max_bytes), path, max_bytes)
    if is_workbook(data):
        book = Workbook(data, path, max_rows)
        chosen = dict.fromkeys(map(book.named, named)) if named else book.visible
        grids = [book.grid(name) for name in chosen]
    elif named:
        raise InputError(f"there is no sheet {named[0]!r}, since this is not a workbook", path)
    elif kind := data_set_format(data):
        grids = [read_data_set(data, kind, path, max_rows)]
    elif data.startswith(b"%PDF"):
        raise InputError("this is a PDF document; save the table as CSV or a workbook", path)
    else:
        data, guessed = utf8_and_notes(data, path)
        if data[:200].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml")):
            raise InputError("this is a web page or XML, not a table; save the table as CSV", path)
        grids, notes = [read_delimited(data, path, max_rows)], notes + guessed
    del data
    tables = []
    for grid in grids:
        with suppress(*([NoTableError] if len(grids) > 1 else [])):
            noted = replace(grid, notes=notes + grid.notes)
            tables.append(as_table(noted, path, names, max_rows, keep_totals, keep_faults))
    if not tables:
        raise InputError("no sheet has rows of data under a header", path)
    wide = [table for table in tables if len(table.columns) > 1] or tables
    return [table for table in tables if count_known(table.names, names)] or wide
