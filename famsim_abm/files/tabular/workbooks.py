"""Workbooks of Excel (.xlsx, .xlsm, .xlsb, .xls) and OpenDocument (.ods)."""

import re
import zipfile
from io import BytesIO
from pathlib import Path

import numpy as np

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.tabular.grid import Cells, Grid, check_size, reading
from famsim_abm.files.tabular.layout import HEAD_ROWS, normalise

MAX_SHEET_BYTES = 1_000_000_000  # unpacked: about 25 million cells
MAX_SHEET_CELLS = 50_000_000  # from the first cell to the last, all of which are held in memory

ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_EXTENT = re.compile(rb'<dimension ref="(?:[A-Z]+\d+:)?([A-Z]+)(\d+)"')


def is_workbook(data: bytes) -> bool:
    if not data.startswith(ZIP):
        return data.startswith(OLD_EXCEL)
    try:
        names = zipfile.ZipFile(BytesIO(data)).namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False
    return "content.xml" in names or any(name.startswith("xl/workbook.") for name in names)


class Workbook:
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
        """The workbook's own spelling of a sheet's name."""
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
    for part in archive.infolist():
        if part.file_size > MAX_SHEET_BYTES:
            limit = f"{MAX_SHEET_BYTES / 1e6:,.0f} MB unpacked"
            raise InputError(f"a sheet is over the limit of {limit}; save it as CSV", path)
        if not part.filename.startswith("xl/worksheets/"):
            continue
        with archive.open(part) as file:
            extent = _EXTENT.search(file.read(4096))
        if extent and _cells_up_to(extent[1], extent[2]) > MAX_SHEET_CELLS:
            # Formatting alone can stretch the stated extent, so look for a value that far out.
            cells = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>/]*>(?!</c>)', archive.read(part))
            column = max((cell[0] for cell in cells), key=lambda c: (len(c), c), default=b"A")
            if cells and _cells_up_to(column, cells[-1][1]) > MAX_SHEET_CELLS:
                raise InputError(
                    f"a sheet has values as far as column {column.decode()} and row "
                    f"{cells[-1][1].decode()}, over the limit of {MAX_SHEET_CELLS:,} cells; "
                    "delete any stray cells, or save it as CSV",
                    path,
                )


def _cells_up_to(column: bytes, row: bytes) -> int:
    letters = enumerate(reversed(column))
    return int(row) * sum((letter - ord("A") + 1) * int(26**place) for place, letter in letters)
