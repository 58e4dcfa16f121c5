"""Compressed downloads."""

import gzip
import zipfile
import zlib
from io import BytesIO
from pathlib import Path

from famsim_abm.core.errors import InputError
from famsim_abm.files.tabular.grid import listed
from famsim_abm.files.tabular.workbooks import ZIP, is_workbook
from famsim_abm.files.text import too_large

_TABLES = (
    *(".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".parquet"),
    *(".dta", ".sav", ".zsav", ".por", ".sas7bdat", ".xpt"),
)


def unpacked(data: bytes, path: Path, max_bytes: int) -> tuple[bytes, tuple[str, ...]]:
    """What is inside a .gz file or a .zip of one table, and notes; other data as it is."""
    notes: tuple[str, ...] = ()
    try:
        if data.startswith(b"\x1f\x8b"):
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
    """Publishers pack a table with its documentation."""
    files = [
        entry
        for entry in archive.infolist()
        if not entry.is_dir() and not entry.filename.startswith("__MACOSX")
    ]
    tables = [
        entry
        for entry in files
        if entry.filename.lower().endswith(_TABLES) and not entry.filename.startswith("Metadata_")
    ] or files
    if len(tables) != 1:
        held = f" but {listed([entry.filename for entry in tables])}" if tables else ""
        raise InputError(f"this is not one table{held}; unpack it, and name one file", path)
    return tables[0], [entry.filename for entry in files if entry is not tables[0]]
