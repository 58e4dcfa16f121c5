"""Files whose columns have names and types: Stata, SPSS, SAS and Parquet.

Row 0 of their grid holds the names, so that rows are numbered as those programs number them.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from famsim_abm.core.errors import InputError
from famsim_abm.files.tabular.grid import Cells, Grid, as_text, check_size, reading

_CELLS_AT_ONCE = 10_000_000
_SAS = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_PROGRAMS = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "sas7bdat": "SAS", "xport": "SAS"}


def data_set_format(data: bytes) -> str | None:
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
            columns.append(_under(name, [Cells.of_values(series.to_numpy())]))
    return Grid(columns, np.arange(table.num_rows + 1), "row")


def _read_with_labels(data: bytes, kind: str, path: Path, max_rows: int) -> Grid:
    import pyreadstat

    def read(**options: Any) -> Any:
        return getattr(pyreadstat, f"read_{kind}")(BytesIO(data), output_format="dict", **options)

    encoding = None
    try:
        about, columns = _columns(read, path, max_rows)
    except (pyreadstat.ReadstatError, UnicodeError):
        if kind == "por":
            raise
        encoding = "latin1"  # in which every byte is a letter
        about, columns = _columns(partial(read, encoding=encoding), path, max_rows)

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


def _columns(read: Callable[..., Any], path: Path, max_rows: int) -> tuple[Any, list[Cells]]:
    _, about = read(metadataonly=True)
    names = about.column_names
    check_size(path, about.number_rows or 0, len(names), max_rows)
    parts: dict[str, list[Cells]] = {name: [] for name in names}
    rows = 0
    for chunk in _chunks(read, max(_CELLS_AT_ONCE // len(names), 1), about.number_rows):
        rows += len(chunk[names[0]])
        check_size(path, rows, len(names), max_rows)
        for name in names:
            # As a double, a 0.1 of single precision would read 0.10000000149.
            is_single = about.readstat_variable_types[name] == "float"
            parts[name].append(Cells.of_values(np.array(chunk.pop(name), object), is_single))
    if rows < (about.number_rows or 0):
        raise InputError(f"the file ends after {rows:,} of its {about.number_rows:,} rows", path)
    return about, [_under(name, parts.pop(name)) for name in names]


def _chunks(read: Callable[..., Any], size: int, rows: int | None) -> Iterator[dict[str, Any]]:
    """Each value is a Python object at first, so a large file is not read at once."""
    start = 0
    while not rows or start < rows:
        chunk, _ = read(row_offset=start, row_limit=size)
        length = len(next(iter(chunk.values())))
        yield chunk
        if length < size:
            return
        start += size


def _catalogue(path: Path) -> Path | None:
    """SAS keeps the labels of codes in a file of their own."""
    beside = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
    return next((file for file in beside if file.is_file()), None)


def _under(name: str, parts: list[Cells]) -> Cells:
    return Cells.joined([Cells.of(np.zeros(1, np.int8), [name]), *parts])
