"""This module cuts a file of each format into a grid of text.

unpacked        takes the table out of a .gz or .zip file
read_delimited  reads text whose cells are parted by commas, semicolons, tabs, bars or spaces
Workbook        reads Excel (.xlsx, .xlsm, .xlsb, .xls) and OpenDocument (.ods)
read_data_set   reads Stata, SPSS, SAS and Parquet, whose columns have names and types
"""

import csv
import gzip
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.tables.cells import is_number
from famsim_abm.files.tables.grid import (
    HEAD_ROWS,
    Cells,
    Grid,
    Integers,
    Texts,
    as_text,
    check_size,
    listed,
    normalise,
    reading,
)
from famsim_abm.files.text import too_large

# For text tables. ALIGNED stands for columns that any number of spaces part.
ALIGNED = " "
_SEPARATORS = ("\t", ";", "|", ",", ALIGNED)  # the earlier are less likely to be inside a cell
_DECLARED = re.compile(rb'"?sep ?=(.)"?[,;\t ]*\n', re.IGNORECASE)
_UNCLOSED = 'a quotation mark (") is not closed in its own row'
_SAMPLE = 1 << 20
_BLOCK = 1 << 22
_TEXT_CELLS_AT_ONCE = 2_000_000

# For workbooks and archives.
MAX_SHEET_BYTES = 1_000_000_000  # unpacked: about 25 million cells
_MAX_SHEET_CELLS = 50_000_000  # from the first cell to the last, all of which are held in memory

ZIP = b"PK\x03\x04"
GZIP = b"\x1f\x8b"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_EXTENT = re.compile(rb'<dimension ref="(?:[A-Z]+\d+:)?([A-Z]+)(\d+)"')

# For data sets.
_DATA_SET_CELLS_AT_ONCE = 10_000_000
_SAS = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_PROGRAMS = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "sas7bdat": "SAS", "xport": "SAS"}

_TABLE_SUFFIXES = (
    *(".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".parquet"),
    *(".dta", ".sav", ".zsav", ".por", ".sas7bdat", ".xpt"),
)


def unpacked(data: bytes, path: Path, max_bytes: int) -> tuple[bytes, tuple[str, ...]]:
    """Return the table inside a .gz or .zip file, and notes. Other data is returned as it is."""
    notes: tuple[str, ...] = ()
    try:
        if data.startswith(GZIP):
            data = gzip.GzipFile(fileobj=BytesIO(data)).read(max_bytes + 1)
        elif data.startswith(ZIP) and not is_workbook(data):
            archive = zipfile.ZipFile(BytesIO(data))
            table, others = _the_table(archive, path)
            if table.file_size > max_bytes:
                raise too_large(path, max_bytes)
            data = archive.read(table)
            if others:
                notes = (f"{path.name}: {table.filename!r} was read, and not {listed(others)}.",)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise InputError("the file is damaged or incomplete", path) from None
    if len(data) > max_bytes:
        raise too_large(path, max_bytes)
    return data, notes


def _the_table(archive: zipfile.ZipFile, path: Path) -> tuple[zipfile.ZipInfo, list[str]]:
    """Return an archive's one table, and the names of the other files, such as documentation."""
    files = [
        entry
        for entry in archive.infolist()
        if not entry.is_dir() and not entry.filename.startswith("__MACOSX")
    ]
    tables = [
        entry
        for entry in files
        if entry.filename.lower().endswith(_TABLE_SUFFIXES)
        and not entry.filename.startswith("Metadata_")
    ] or files
    if len(tables) != 1:
        held = f" but {listed([entry.filename for entry in tables])}" if tables else ""
        raise InputError(f"this is not one table{held}; unpack it, and name one file", path)
    return tables[0], [entry.filename for entry in files if entry is not tables[0]]


def read_delimited(data: bytes, path: Path, max_rows: int) -> Grid:
    """Read a text table from UTF-8 bytes with Unix line ends."""
    if not data.endswith(b"\n"):
        data += b"\n"
    check_size(path, data.count(b"\n") - HEAD_ROWS, 1, max_rows)
    data = data.replace("\N{NO-BREAK SPACE}".encode(), b" ")
    if declared := _DECLARED.match(data):
        separator, data = declared[1].decode("ascii", "ignore") or ",", data[declared.end() - 1 :]
    else:
        separator = _find_separator(data[:_SAMPLE].decode(errors="ignore"))
    widths = _widths(data, separator)
    check_size(path, len(widths) - HEAD_ROWS, int(widths.max()), max_rows)
    columns = _parse_delimited(data, separator, int(widths.max()), path)
    lines = np.arange(1, len(columns[0].index) + 1, dtype=np.int32)
    if len(lines) < len(widths):  # some quoted cells run over several lines
        breaks = sum(
            np.array([text.count("\n") for text in cells.distinct])[cells.index]
            for cells in columns
        )
        lines = lines + np.cumsum(breaks) - breaks
        _check_no_swallowed_rows(columns, lines, separator, int(np.median(widths)), path)
    columns = [Cells.of(cells.index, cells.distinct) for cells in columns]
    return Grid(columns, lines, separator=separator, widths=widths[lines - 1])


def _split(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == ALIGNED else line
    reader = csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(reader, [])]


def _find_separator(sample: str) -> str:
    """Return the first separator that cuts most lines, and a header, into equally many cells."""
    lines = [line for line in sample.split("\n") if line.strip()][:HEAD_ROWS]
    if any(re.search(r"(?i)\\time\w* *\t", line) for line in lines):
        return "\t"  # Eurostat's, with commas in the first cell and spaces in the others
    agreeing, headed = {}, set()
    for separator in _SEPARATORS:
        rows = [_split(line, separator) for line in lines]
        rows = [row for row in rows if len(row) > 1]
        # Titles are words, so the rows with figures say most about the separator.
        counts = Counter(len(row) for row in rows if any(map(is_number, row)))
        for width, count in (counts or Counter(map(len, rows))).most_common(1):
            agreeing[separator] = count if counts else count / len(lines)
            if any(len(row) >= width and not any(map(is_number, row)) for row in rows):
                headed.add(separator)
    likely = [mark for mark in agreeing if agreeing[mark] >= max(agreeing.values()) / 2]
    return next((mark for mark in likely if mark in headed), likely[0] if likely else ",")


def _widths(data: bytes, separator: str) -> Integers:
    """Return, for each line, the most cells that a row which starts there can have."""
    cuts, quotes = [], []
    start = 0
    while start < len(data):
        stop = data.index(b"\n", min(start + _BLOCK, len(data) - 1)) + 1
        block = np.frombuffer(data, np.uint8, stop - start, start)
        firsts = np.append(0, np.flatnonzero(block == ord("\n"))[:-1] + 1)
        if separator == ALIGNED:
            blank = block <= ord(" ")
            is_cut = np.append(False, blank[1:] & ~blank[:-1])
        else:
            is_cut = block == ord(separator)
        cuts.append(np.add.reduceat(is_cut, firsts, dtype=np.int32))
        quotes.append(np.logical_xor.reduceat(block == ord('"'), firsts))
        start = stop
    widths: Integers = np.concatenate(cuts) + 1
    unclosed = np.flatnonzero(np.concatenate(quotes))
    for opens, closes in zip(unclosed[::2], unclosed[1::2], strict=False):
        if closes - opens < HEAD_ROWS:
            widths[opens] = widths[opens : closes + 1].sum() - (closes - opens)
    return widths


def _parse_delimited(data: bytes, separator: str, width: int, path: Path) -> list[Cells]:
    indices: list[list[Integers]] = [[] for _ in range(width)]
    texts: list[list[Texts]] = [[] for _ in range(width)]
    try:
        with pd.read_csv(
            BytesIO(data),
            sep=r"\s+" if separator == ALIGNED else separator,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            chunksize=max(_TEXT_CELLS_AT_ONCE // width, 1),
        ) as chunks:
            for chunk in chunks:
                for column in range(width):
                    index, distinct = pd.factorize(chunk[column].to_numpy())
                    indices[column].append(index.astype(np.min_scalar_type(len(distinct))))
                    texts[column].append(distinct)
    except pd.errors.ParserError:
        raise _unbalanced_quotes(data, path) from None
    columns = []
    for parts, distincts in zip(indices, texts, strict=True):
        starts = np.cumsum([0, *map(len, distincts)], dtype=np.int32)
        joined = np.concatenate([part + start for part, start in zip(parts, starts, strict=False)])
        columns.append(
            Cells(joined.astype(np.min_scalar_type(starts[-1])), np.concatenate(distincts))
        )
    return columns


def _check_no_swallowed_rows(
    columns: list[Cells], lines: Integers, separator: str, width: int, path: Path
) -> None:
    """Refuse two stray quotation marks, which turn all the rows between them into one cell."""
    for cells in columns:
        for position, text in enumerate(cells.distinct):
            if "\n" in text and text.count(separator) >= max(width - 1, 1):
                raise InputError(_UNCLOSED, path, f"line {lines[cells.index == position][0]}")


def _unbalanced_quotes(data: bytes, path: Path) -> InputError:
    odd = (f"line {number}" for number, line in enumerate(BytesIO(data), 1) if line.count(b'"') % 2)
    return InputError(_UNCLOSED, path, next(odd, None))


def is_workbook(data: bytes) -> bool:
    if not data.startswith(ZIP):
        return data.startswith(OLD_EXCEL)
    try:
        names = zipfile.ZipFile(BytesIO(data)).namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False
    return "content.xml" in names or any(name.startswith("xl/workbook.") for name in names)


class Workbook:
    """A workbook lists its sheets when it is opened, and reads each only when asked."""

    def __init__(self, data: bytes, path: Path, max_rows: int) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._path, self._max_rows = path, max_rows
        if data.startswith(OLD_EXCEL) and "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError("the workbook has a password; save it without one", path)
        with reading("workbook", path):
            if data.startswith(ZIP):
                _check_sheet_sizes(zipfile.ZipFile(BytesIO(data)), path)
            self._book = CalamineWorkbook.from_filelike(BytesIO(data))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.names = tuple(sheet.name for sheet in sheets)
        self.visible = tuple(s.name for s in sheets if s.visible == SheetVisibleEnum.Visible)

    def named(self, sheet: str) -> str:
        """Return the workbook's own spelling of a sheet's name."""
        alike = [name for name in self.names if normalise(name) == normalise(sheet)]
        if sheet not in self.names and len(alike) != 1:
            advice = suggest(sheet, self.names, most=3)
            raise InputError(f"there is no sheet {sheet!r}. {advice}".strip(), self._path)
        return sheet if sheet in self.names else alike[0]

    def grid(self, name: str) -> Grid:
        with reading("workbook", self._path):
            sheet = self._book.get_sheet_by_name(name)
            check_size(self._path, sheet.height - HEAD_ROWS, sheet.width, self._max_rows)
            values = np.array(sheet.to_python(), dtype=object)
        first = (sheet.start or (0, 0))[0] + 1
        return Grid(
            [Cells.of_values(column) for column in values.T],
            np.arange(first, first + len(values), dtype=np.int32),
            "row",
            sheet=name,
            sheets=self.names,
        )


def _check_sheet_sizes(archive: zipfile.ZipFile, path: Path) -> None:
    """Refuse, before it is loaded, a workbook with a sheet too large for memory."""
    for part in archive.infolist():
        if part.file_size > MAX_SHEET_BYTES:
            limit = f"{MAX_SHEET_BYTES / 1e6:,.0f} MB unpacked"
            raise InputError(f"a sheet is over the limit of {limit}; save it as CSV", path)
        if not part.filename.startswith("xl/worksheets/"):
            continue
        with archive.open(part) as file:
            extent = _EXTENT.search(file.read(4096))
        if extent and _cells_up_to(extent[1], extent[2]) > _MAX_SHEET_CELLS:
            # Formatting alone can stretch the stated extent, so look for a value that far out.
            cells = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>/]*>(?!</c>)', archive.read(part))
            column = max((cell[0] for cell in cells), key=lambda c: (len(c), c), default=b"A")
            if cells and _cells_up_to(column, cells[-1][1]) > _MAX_SHEET_CELLS:
                raise InputError(
                    f"a sheet has values as far as column {column.decode()} and row "
                    f"{cells[-1][1].decode()}, over the limit of {_MAX_SHEET_CELLS:,} cells; "
                    "delete any stray cells, or save it as CSV",
                    path,
                )


def _cells_up_to(column: bytes, row: bytes) -> int:
    """Return the number of cells from A1 to the cell in this column and row."""
    letters = enumerate(reversed(column))
    return int(row) * sum((letter - ord("A") + 1) * int(26**place) for place, letter in letters)


def data_set_format(data: bytes) -> str | None:
    """Return the kind of data set that the bytes are, such as "dta", or else None."""
    # Since Stata 13 a tag; before, the release, the byte order and a 1.
    is_old_stata = len(data) > 3 and 102 <= data[0] <= 115 and data[1] <= 2 and data[2] == 1
    found = {
        "dta": is_old_stata or data.startswith(b"<stata_dta>"),
        "sav": data.startswith((b"$FL2", b"$FL3")),
        "por": b"SPSSPORT" in data[:600].replace(b"\r", b"").replace(b"\n", b""),
        "sas7bdat": data.startswith(_SAS),
        "xport": data.startswith(b"HEADER RECORD*******LIB"),
        "parquet": data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:200]),
    }
    return next((name for name, is_it in found.items() if is_it), None)


def read_data_set(data: bytes, kind: str, path: Path, max_rows: int) -> Grid:
    """Read a data set. Row 0 holds the names, so that rows have the program's own numbers."""
    if kind == "parquet":
        with reading("Parquet file", path):
            return _read_parquet(data, path, max_rows)
    with reading(f"{_PROGRAMS[kind]} file", path):
        return _read_with_labels(data, kind, path, max_rows)


def _read_parquet(data: bytes, path: Path, max_rows: int) -> Grid:
    from pyarrow import BufferReader, parquet, types

    file = parquet.ParquetFile(BufferReader(data))
    check_size(path, file.metadata.num_rows, file.metadata.num_columns, max_rows)
    table, columns = file.read(), []
    for name, values in zip(table.column_names, table.columns, strict=True):
        if not types.is_nested(values.type):
            # As floats, long ids beside a missing one would lose their last digits.
            series = values.to_pandas(integer_object_nulls=True)
            columns.append(_under_name(name, [Cells.of_values(series.to_numpy())]))
    return Grid(columns, np.arange(table.num_rows + 1), "row")


def _read_with_labels(data: bytes, kind: str, path: Path, max_rows: int) -> Grid:
    import pyreadstat

    def read(**options: Any) -> Any:
        return getattr(pyreadstat, f"read_{kind}")(BytesIO(data), output_format="dict", **options)

    encoding = None
    try:
        about, columns = _data_set_columns(read, path, max_rows)
    except (pyreadstat.ReadstatError, UnicodeError):
        if kind == "por":
            raise
        encoding = "latin1"  # in which every byte is a letter
        about, columns = _data_set_columns(partial(read, encoding=encoding), path, max_rows)

    label_sets, notes = about.value_labels, []
    if kind == "sas7bdat" and (catalogue := _catalogue(path)):
        with reading("SAS catalogue", catalogue):
            label_sets = pyreadstat.read_sas7bcat(catalogue)[1].value_labels
        notes.append(f"{path.name}: the labels of its codes were taken from {catalogue.name}.")
    value_labels = {
        position: {as_text(code): str(label).strip() for code, label in labels.items()}
        for position, name in enumerate(about.column_names)
        if (labels := label_sets.get(about.variable_to_label.get(name)))
    }
    # Before Stata 14 (format 118), a file did not name its encoding.
    if encoding or (kind == "dta" and not re.search(rb"<release>1(1[89]|2)", data[:40])):
        texts = chain(*(c.distinct for c in columns), *(v.values() for v in value_labels.values()))
        if not all(text.isascii() for text in texts):
            notes.append(
                f"{path.name}: its encoding is not known, and was taken to be Western European. "
                "Names and labels may be garbled, but not figures."
            )
    return Grid(
        columns,
        np.arange(len(columns[0].index)),
        "observation",
        value_labels=value_labels,
        labels=tuple(label or "" for label in about.column_labels),
        notes=tuple(notes),
    )


def _data_set_columns(
    read: Callable[..., Any], path: Path, max_rows: int
) -> tuple[Any, list[Cells]]:
    _, about = read(metadataonly=True)
    names = about.column_names
    check_size(path, about.number_rows or 0, len(names), max_rows)
    parts: dict[str, list[Cells]] = {name: [] for name in names}
    rows = 0
    for chunk in _chunks(read, max(_DATA_SET_CELLS_AT_ONCE // len(names), 1), about.number_rows):
        rows += len(chunk[names[0]])
        check_size(path, rows, len(names), max_rows)
        for name in names:
            # As a double, a 0.1 of single precision would read 0.10000000149.
            is_single = about.readstat_variable_types[name] == "float"
            parts[name].append(Cells.of_values(np.array(chunk.pop(name), object), is_single))
    if rows < (about.number_rows or 0):
        raise InputError(f"the file ends after {rows:,} of its {about.number_rows:,} rows", path)
    return about, [_under_name(name, parts.pop(name)) for name in names]


def _chunks(read: Callable[..., Any], size: int, rows: int | None) -> Iterator[dict[str, Any]]:
    """Yield a data set's rows some at a time, since each value is a Python object at first."""
    start = 0
    while not rows or start < rows:
        chunk, _ = read(row_offset=start, row_limit=size)
        length = len(next(iter(chunk.values())))
        yield chunk
        if length < size:
            return
        start += size


def _catalogue(path: Path) -> Path | None:
    """Return the file beside a SAS data set in which SAS keeps the labels of its codes, if any."""
    beside = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
    return next((file for file in beside if file.is_file()), None)


def _under_name(name: str, parts: list[Cells]) -> Cells:
    return Cells.joined([Cells.of(np.zeros(1, np.int8), [name]), *parts])
