"""This module holds a file's cells as a grid of text, and tells the header from the titles above it
and the last row from the remarks below it.
"""

import datetime
import re
import unicodedata
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from statistics import median_high
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.errors import InputError
from famsim_abm.files.tables.cells import is_number

MAX_BYTES = 4_000_000_000
MAX_ROWS = 20_000_000
_MAX_COLUMNS = 20_000
_MAX_CELLS = 500_000_000

Texts = NDArray[np.object_]
Integers = NDArray[np.integer[Any]]

HEAD_ROWS = 200  # the header is looked for among this many rows that are not empty

_TOTAL = re.compile(r"((grand )?totals?|sum|tfr|tmfr)\s*(\(.*\)|:)?", re.IGNORECASE)
_REMARK = re.compile(
    r"#(?!\d|n/a|ref!|value!|div/|name\?|num!)|[*©†]|```|\(?\d+ rows|(source|note|footnote)s?\b",
    re.IGNORECASE,
)
_PROSE = re.compile(r"\W*[^\W\d_]{2}.*[\s:]")


@dataclass(frozen=True)
class Cells:
    """These are the cells of one column, each distinct text of which is stored and parsed once.

    Row `i` holds `distinct[index[i]]`.
    """

    index: Integers
    distinct: Texts

    @classmethod
    def of(cls, index: Integers, texts: Iterable[str]) -> "Cells":
        """Make cells of texts, which are trimmed and then merged where they are equal."""
        merged, distinct = pd.factorize(np.array([text.strip() for text in texts], dtype=object))
        return cls(merged.astype(np.min_scalar_type(-len(distinct) - 1))[index], distinct)

    @classmethod
    def of_values(cls, values: NDArray[Any], single_precision: bool = False) -> "Cells":
        """Make cells of numbers, dates and texts. A missing value gives an empty cell."""
        index, distinct = pd.factorize(values)  # a missing value gets -1
        distinct = distinct.astype(np.float32) if single_precision else distinct
        return cls.of(index, [*map(as_text, distinct), ""])

    @classmethod
    def joined(cls, parts: Sequence["Cells"]) -> "Cells":
        """Return the parts one under another."""
        starts = np.cumsum([0, *(len(part.distinct) for part in parts)], dtype=np.int32)
        index = np.concatenate([p.index + start for p, start in zip(parts, starts, strict=False)])
        return cls.of(index, np.concatenate([part.distinct for part in parts]))

    def take(self, rows: Integers | NDArray[np.bool_] | slice) -> "Cells":
        """Return some of the rows, with only the texts that they use."""
        index = self.index[rows]
        used = np.zeros(len(self.distinct), dtype=bool)
        used[index] = True
        return Cells((np.cumsum(used) - 1).astype(index.dtype)[index], self.distinct[used])

    def filled(self) -> NDArray[np.bool_]:
        return np.asarray(self.distinct != "")[self.index]


@dataclass(frozen=True)
class Grid:
    """A grid is all the cells of a file or sheet, before anyone knows which row is the header."""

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
        (columns, _MAX_COLUMNS, "columns"),
        (rows * columns, _MAX_CELLS, "cells"),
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
    """Return names as in "'a', 'b' and 'c'". Of many, only the first few and the last are shown."""
    shown = [repr(name[:60]) for name in names]
    if len(shown) > most:
        shown[most - 2 : -1] = [f"{len(shown) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


@contextmanager
def reading(kind: str, path: Path) -> Iterator[None]:
    """Silence a library's warnings within the block, and report its failures as a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, ImportError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is not an Exception
        raise InputError(f"the {kind} is damaged or incomplete ({error})", path) from None


@lru_cache(maxsize=8192)
def normalise(name: str) -> str:
    """Reduce a name to lower-case letters and digits, so that `Age group` equals `age_group`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))


def count_filled(row: Sequence[str]) -> int:
    return sum(1 for cell in row if cell)


def count_known(row: Sequence[str], known: Collection[str]) -> int:
    """Return how many different names of a row are among the known ones."""
    return sum(name in known for name in names_in(row))


def names_in(row: Sequence[str]) -> set[str]:
    """Return the names in a header, as `normalise` spells them."""
    # Eurostat joins its first names: `sex,age,geo\time`.
    cells = (re.split(r"[,\\]", cell) if "\\" in cell else [cell] for cell in row)
    return {normalise(name) for parts in cells for name in parts}


def find_header(rows: Sequence[Sequence[str]], known: Collection[str], aligned: bool) -> int:
    """Return the position of the header among a file's first rows.

    A header is about as wide as the data, holds no figures, and has data under it.
    """
    filled = [count_filled(row) for row in rows]
    usual = median_high(filled[len(filled) // 2 :])
    wide = [i for i, count in enumerate(filled) if count >= max(usual / 2, min(usual, 2))]
    numeric = [any(map(is_number, row)) and not _runs_across(row, known) for row in rows] + [False]
    wordy = [i for i in wide if not numeric[i] and i < max(wide[-1], 1)]
    # Rows of words far down, below the data, are notes or a second table.
    data = [i for i in wide if numeric[i] and filled[i] >= usual]
    wordy = [i for i in wordy if len(data) < 5 or i < data[4]]
    if aligned:  # every word of a title counts as a cell, and may be a known name
        wordy = [i for i in wordy if filled[i] == usual and numeric[i + 1]] or wordy
    if not wordy:
        return next((i for i in wide if count_known(rows[i], known) > 1), wide[0])

    def merit(i: int) -> tuple[int, ...]:
        names = count_known(rows[i], known)
        # In a header of two rows the lower one repeats its names: qx, lx, qx, lx.
        is_lower = numeric[i + 1] and sum(normalise(cell) in known for cell in rows[i]) > names
        return is_lower, names, min(filled[i], usual), numeric[i + 1], -i

    return max(wordy, key=merit)


def _runs_across(row: Sequence[str], known: Collection[str]) -> bool:
    """Say whether a row's numbers are years or ages that name columns: `country, 1950, 1951`."""
    cells = [cell for cell in row if is_number(cell)]
    if not all(cell.isdecimal() for cell in cells):
        return False
    numbers, names = [int(cell) for cell in cells], count_known(row, known)
    if all(1500 < number < 2200 for number in numbers):
        return names > 1 or (names > 0 and len(set(numbers)) > 1)
    rising = sum(0 < later - earlier <= 5 for earlier, later in pairwise(numbers))
    return names > 0 and max(numbers) <= 130 and rising >= max(5, 0.9 * (len(numbers) - 1))


def is_note(row: Sequence[str], width: int, after_gap: bool, keep_totals: bool) -> bool:
    """Say whether a row at the foot of a table `width` columns wide is a remark or a total."""
    cells = [cell for cell in row if cell]
    numbers = sum(map(is_number, cells))
    if _TOTAL.fullmatch(cells[0]):
        return not keep_totals
    if _REMARK.match(cells[0]) and numbers < 2:
        return True
    # A row of data must never pass for a note, so any other has to be plainly unlike one.
    if not _PROSE.match(cells[0]):
        return False
    short = len(cells) <= width / 2
    return (short or after_gap) if numbers == 0 else (short and after_gap and numbers == 1)
