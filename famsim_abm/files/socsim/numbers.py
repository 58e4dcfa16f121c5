"""One of SOCSIM's population files: numbers between blanks, without a header."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.errors import InputError
from famsim_abm.files.socsim.columns import COLUMNS
from famsim_abm.files.text import read_bytes, utf8_and_notes

MAX_BYTES = 2_000_000_000
_LARGEST = 2**31 - 1
# R writes the names of the columns unless it is told not to, and `""` for an empty frame.
_HEADER = re.compile(rb'\A\s*("?(pid|mid)"?[ \t][^\n]*|"")(?=\n|\Z)')


@dataclass(frozen=True, eq=False)
class NumberFile:
    path: Path
    frame: pd.DataFrame
    data: bytes  # to find a row's line in

    def refuse(self, column: str, faulty: NDArray[np.bool_], cause: str) -> None:
        """Raise at the first faulty row, if any. `{}` in the cause stands for the cell."""
        if faulty.any():
            row = int(faulty.argmax())
            line, cells = next(islice(_lines(self.data), row, None))
            number = list(self.frame).index(column)
            place = f"line {line}, column {number + 1} ({column})"
            raise InputError(cause.replace("{}", cells[number]), self.path, place)


def read_numbers(path: Path, kind: str) -> NumberFile:
    """`kind` is one of `COLUMNS`. An .opop may lack its last column."""
    names = COLUMNS[kind]
    data = _HEADER.sub(b"", utf8_and_notes(read_bytes(path, MAX_BYTES), path)[0], count=1)
    if not data or data.isspace():
        return no_numbers(path, kind)
    widths = (len(names), len(names) - (kind == "opop"))
    values = _at_once(data)
    if len(values) not in widths:
        values = list(_cell_by_cell(data, path, names, widths).T)
    columns = dict(zip(names, values, strict=False))
    whole = {name: c.clip(-_LARGEST, _LARGEST).astype(np.int64) for name, c in columns.items()}
    if kind == "opop":
        whole["fmult"] = columns.get("fmult", np.zeros(len(values[0]))).astype(float)
    file = NumberFile(path, pd.DataFrame(whole, copy=False), data)
    for name, column in columns.items():
        file.refuse(name, column != whole[name], f"{{}} is not a whole number up to {_LARGEST:,}")
    return file


def no_numbers(path: Path, kind: str) -> NumberFile:
    return NumberFile(path, pd.DataFrame(columns=COLUMNS[kind], dtype=np.int64), b"")


def write_numbers(frame: pd.DataFrame, path: Path) -> None:
    import pyarrow
    from pyarrow import csv

    table = pyarrow.table({name: column.to_numpy() for name, column in frame.items()})
    with path.open("wb") as file:
        options = csv.WriteOptions(include_header=False, delimiter=" ", batch_size=8192)
        csv.write_csv(table, file, options)


def _at_once(data: bytes) -> list[NDArray[Any]]:
    """The columns; none if anything is amiss."""
    try:
        frame = pd.read_csv(
            BytesIO(data), sep=r"\s+", header=None, na_filter=False, quoting=3, low_memory=False
        )
    except ValueError:
        return []
    columns = [column.to_numpy() for _, column in frame.items()]
    return columns * all(c.dtype.kind in "if" and np.isfinite(c).all() for c in columns)


def _lines(data: bytes) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(BytesIO(data), 1):
        if cells := line.decode().split():
            yield number, cells


def _cell_by_cell(
    data: bytes, path: Path, names: tuple[str, ...], widths: tuple[int, int]
) -> NDArray[Any]:
    rows = []
    for line, cells in _lines(data):
        if len(cells) not in widths:
            raise InputError(
                f"a line has {len(names)} numbers with blanks between them ({' '.join(names)}), "
                f"and this has {len(cells)}",
                path,
                f"line {line}",
            )
        row = [0.0] * len(names)
        for number, cell in enumerate(cells):
            if not math.isfinite(value := number_in(cell)):
                place = f"line {line}, column {number + 1} ({names[number]})"
                raise InputError(f"{cell[:40]!r} is not a number", path, place)
            row[number] = value
        rows.append(row)
    return np.array(rows).reshape(-1, len(names))


def number_in(word: str) -> float:
    """Its value, or NaN."""
    try:
        return math.nan if "_" in word else float(word)
    except ValueError:
        return math.nan
