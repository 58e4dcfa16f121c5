"""A file's cells as text, before anyone knows which row is the header."""

import datetime
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.errors import InputError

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

    @classmethod
    def of_values(cls, values: NDArray[Any], single_precision: bool = False) -> "Cells":
        """From numbers, dates and texts. A missing value gives an empty cell."""
        index, distinct = pd.factorize(values)  # a missing value gets -1
        distinct = distinct.astype(np.float32) if single_precision else distinct
        return cls.of(index, [*map(as_text, distinct), ""])

    @classmethod
    def joined(cls, parts: Sequence["Cells"]) -> "Cells":
        """One under another."""
        starts = np.cumsum([0, *(len(part.distinct) for part in parts)], dtype=np.int32)
        index = np.concatenate([p.index + start for p, start in zip(parts, starts, strict=False)])
        return cls.of(index, np.concatenate([part.distinct for part in parts]))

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
    separator: str | None = None  # " " for aligned columns; None if the file is not text
    widths: Integers | None = None  # in a text file, the most cells that each row can have
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    value_labels: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    labels: tuple[str, ...] = ()  # what a data set says that each column is
    notes: tuple[str, ...] = ()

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


def as_text(value: Any) -> str:
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    if isinstance(value, datetime.date | np.datetime64):
        return str(value)[:10]
    return str(value).strip()


def listed(names: Sequence[str], most: int = 8) -> str:
    """Such as "'a', 'b' and 'c'"; of many, the first few and the last."""
    shown = [repr(name[:60]) for name in names]
    if len(shown) > most:
        shown[most - 2 : -1] = [f"{len(shown) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


@contextmanager
def reading(kind: str, path: Path) -> Iterator[None]:
    """The libraries warn of features that do not matter here, and fail in many ways."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, ImportError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is not an Exception
        raise InputError(f"the {kind} is damaged or incomplete ({error})", path) from None
