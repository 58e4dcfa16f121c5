"""Tables that are not text: Excel workbooks, Stata data sets, and compressed downloads."""

import datetime
import gzip
import warnings
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.errors import InputError, suggest
from famsim_abm.files.tabular.grid import Cells, Grid, check_size
from famsim_abm.files.tabular.layout import HEAD_ROWS, count_known
from famsim_abm.files.text import too_large

MAX_SHEET_BYTES = 200_000_000  # unpacked: about 5 million cells, which take minutes to read

_ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Excel file",
    b"$FL2": "an SPSS file",
    b"$FL3": "an SPSS file",
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
}


def unpacked(data: bytes, path: Path, max_bytes: int) -> bytes:
    """What is inside a .gz file or a .zip of one file; other data as it is."""
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=BytesIO(data)).read(max_bytes + 1)
        elif data.startswith(_ZIP) and not is_workbook(data):
            archive = zipfile.ZipFile(BytesIO(data))
            files = [
                entry
                for entry in archive.infolist()
                if not entry.is_dir() and not entry.filename.startswith("__MACOSX")
            ]
            if len(files) != 1:
                raise InputError("this is not one table; unpack it, or save as CSV or .xlsx", path)
            if files[0].file_size > max_bytes:
                raise too_large(path, max_bytes)
            data = archive.read(files[0])
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise InputError("the file is damaged or incomplete", path) from None
    if len(data) > max_bytes:
        raise too_large(path, max_bytes)
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"this is {kind}; save the table as CSV, .xlsx or Stata .dta", path)
    return data


def is_workbook(data: bytes) -> bool:
    return data.startswith(_ZIP) and b"xl/workbook.xml" in data


def is_stata(data: bytes) -> bool:
    """Since Stata 13 a tag; before, the release, the byte order and a 1."""
    old = len(data) > 3 and 102 <= data[0] <= 115 and data[1] <= 2 and data[2] == 1
    return old or data.startswith(b"<stata_dta>")


def read_workbook(
    data: bytes, path: Path, max_rows: int, known: Collection[str], sheet: str | None
) -> Grid:
    """The named sheet, or else the first of those whose top rows hold most known names."""
    import openpyxl

    with _reading("Excel workbook", path):
        if (
            max(part.file_size for part in zipfile.ZipFile(BytesIO(data)).infolist())
            > MAX_SHEET_BYTES
        ):
            limit = f"{MAX_SHEET_BYTES / 1e6:.0f} MB unpacked (about 5 million cells)"
            raise InputError(f"a sheet is over the limit of {limit}; save it as CSV", path)
        with closing(openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=True)) as book:
            sheets = {page.title: page for page in book.worksheets if page.sheet_state == "visible"}
            if sheet is None:
                sheet = max(sheets, key=lambda name: _promise(sheets[name], known))
            elif sheet not in sheets:
                raise InputError(f"there is no sheet {sheet!r}. {suggest(sheet, sheets)}", path)
            lines, rows, width = [], [], 0
            for line, row in enumerate(_rows(sheets[sheet]), 1):
                if row:
                    lines.append(line)
                    rows.append(row)
                    width = max(width, len(row))
                    check_size(path, len(rows) - HEAD_ROWS, width, max_rows)
    columns = [
        Cells.of(np.arange(len(rows)), (row[i] if i < len(row) else "" for row in rows))
        for i in range(width)
    ]
    return Grid(columns, np.array(lines, dtype=np.int32), "row", sheet=sheet, sheets=tuple(sheets))


def read_stata(data: bytes, path: Path, max_rows: int) -> Grid:
    """Row 0 holds the variables' names, so that rows are numbered as Stata numbers them."""
    with (
        _reading("Stata file", path),
        pd.read_stata(BytesIO(data), iterator=True, convert_categoricals=False) as reader,
    ):
        # pandas has no public way to the number of rows, or to each variable's set of labels.
        stata: Any = reader
        names = list(stata.variable_labels())
        check_size(path, stata._nobs, len(names), max_rows)
        frame = stata.read()
        label_sets = stata.value_labels()
        value_labels = {
            position: {_text(code): label.strip() for code, label in label_sets[name].items()}
            for position, name in enumerate(stata._lbllist)
            if name in label_sets
        }
    columns = []
    for name in names:
        index, distinct = pd.factorize(frame.pop(name).to_numpy())  # missing values get -1
        columns.append(Cells.of(np.append(0, index + 2), [name, "", *map(_text, distinct)]))
    return Grid(columns, np.arange(len(frame) + 1), "observation", value_labels=value_labels)


@contextmanager
def _reading(kind: str, path: Path) -> Iterator[None]:
    """Both libraries warn of features that do not matter here, and fail in many ways."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the {kind} is damaged or incomplete ({error})", path) from None


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs store a wrong size
    for values in sheet.iter_rows(values_only=True):
        row = [_text(value) for value in values]
        while row and not row[-1]:
            row.pop()
        yield row


def _promise(sheet: Any, known: Collection[str]) -> tuple[int, bool]:
    head = list(islice(_rows(sheet), HEAD_ROWS))
    most_known = max((count_known(row, known) for row in head), default=0)
    return most_known, sum(len(row) > 1 for row in head) > 1


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    if isinstance(value, datetime.datetime | np.datetime64):
        return str(value)[:10]
    return str(value).strip()
