"""A file's cells as text, before anyone knows which row is the header."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.errors import InputError

MAX_BYTES = 4_000_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 500_000_000

Texts = NDArray[np.object_]
Integers = NDArray[np.integer[Any]]


@dataclass(frozen=True)
class Cells:
    """One column. Row `i` holds `distinct[index[i]]`, so each text is stored and parsed once."""

    index: Integers
    distinct: Texts

    @classmethod
    def of(cls, index: Integers, texts: Iterable[str]) -> "Cells":
        """Trims the texts, and merges those that then are equal."""
        merged, distinct = pd.factorize(np.array([text.strip() for text in texts], dtype=object))
        return cls(merged.astype(np.min_scalar_type(-len(distinct) - 1))[index], distinct)

    def take(self, rows: Integers | NDArray[np.bool_] | slice) -> "Cells":
        """Keeps only the texts that the rows use."""
        index = self.index[rows]
        used = np.zeros(len(self.distinct), dtype=bool)
        used[index] = True
        return Cells((np.cumsum(used) - 1).astype(index.dtype)[index], self.distinct[used])

    def filled(self) -> NDArray[np.bool_]:
        return np.asarray(self.distinct != "")[self.index]


@dataclass(frozen=True)
class Grid:
    columns: list[Cells]
    lines: Integers  # the file's own number for each row
    row_word: str = "line"
    separator: str | None = None  # " " for aligned columns; None for Excel and Stata
    widths: Integers | None = None  # in a text file, the most cells that each row can have
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    value_labels: Mapping[int, Mapping[str, str]] = field(default_factory=dict)

    def row(self, position: int) -> list[str]:
        return [cells.distinct[cells.index[position]] for cells in self.columns]


def check_size(path: Path, rows: int, columns: int, max_rows: int) -> None:
    for count, limit, noun in (
        (rows, max_rows, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"the table has more than the limit of {limit:,} {noun}", path)
