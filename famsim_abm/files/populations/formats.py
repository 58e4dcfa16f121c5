"""This module spells the rows of a population or a genealogy as CSV, and reads Parquet parts.

The bytes are those that `write_csv` makes of `Population.to_frame`, many times faster: each
distinct value is spelt once, and Arrow copies the spellings into place. Arrow's own CSV writer is
slower, and would quote either every text or none.
"""

import re
from binascii import hexlify
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute

from famsim_abm.core.codes import NOBODY
from famsim_abm.core.errors import InputError
from famsim_abm.files.csv_text import guarded
from famsim_abm.files.tables import Column, Table
from famsim_abm.files.tables.grid import MAX_ROWS, Cells, check_size
from famsim_abm.files.tables.table import Origin
from famsim_abm.population.table import SOURCE_COLUMNS, Population, frame_column
from famsim_abm.rules.fields import TABLE_FIELDS, Field

ROWS_AT_ONCE = 200_000
_LINES_AT_ONCE = 4096  # which stay in the processor's cache

_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_ID_CELL = np.dtype([("letter", "S1"), ("digits", "V16"), ("comma", "S1")])

_FREE_TEXT = ("group", "old_group", "new_group", *SOURCE_COLUMNS)


class _Ids(NamedTuple):
    """This is a column of ids, which are too many to spell once and for all."""

    letter: str
    keys: NDArray[np.uint64]


class _Spelt(NamedTuple):
    """This is a column whose distinct values have been spelt."""

    texts: Any  # an Arrow array
    places: NDArray[np.integer]  # of each row among the texts, counting from `first`
    first: int = 0


_Spellings = _Ids | _Spelt


def csv_lines(population: Population, ending: str) -> Iterator[memoryview]:
    """Yield the lines of CSV for a population's persons, each with a comma and `ending` last."""
    rows, groups = population.rows, population.groups
    columns = [field_cells(field, rows[name], groups) for name, field in TABLE_FIELDS.items()]
    if population.sources is not None:
        sources = population.sources.reindex(np.ascontiguousarray(population.rows["person"]))
        columns += [_spelt(sources[name].to_numpy(), _free_text) for name in SOURCE_COLUMNS]
    for _, values in population.extra_by_row().items():
        columns.append(_spelt(values.astype(object).to_numpy(), _own_value))
    return joined_lines(columns, len(rows), ending)


def joined_lines(columns: Sequence[_Spellings], count: int, ending: str) -> Iterator[memoryview]:
    """Join columns of `count` cells into lines, and yield some lines at a time."""
    # Every cell's text with its comma: a blank, the ending, then column after column.
    texts = [_texts([",", ending])]
    for column in columns:
        if isinstance(column, _Ids):
            texts.append(pa.repeat(_texts([f"{column.letter}{0:016},"])[0], _LINES_AT_ONCE))
        else:
            texts.append(compute.binary_join_element_wise(column.texts, *_texts(["", ","])))
    firsts = np.cumsum([len(part) for part in texts]).tolist()
    cells = pa.concat_arrays(texts)
    _, offsets, characters = cells.buffers()

    for start in range(0, count, _LINES_AT_ONCE):
        rows = slice(start, min(start + _LINES_AT_ONCE, count))
        places = np.ones((len(columns) + 1, rows.stop - start), np.int32)
        for column, first, own in zip(columns, firsts, places, strict=False):
            if isinstance(column, _Ids):  # these are spelt afresh, over the last lines' ids
                keys, at = column.keys[rows], np.frombuffer(offsets, np.int64)[first]
                np.frombuffer(characters, _ID_CELL, len(keys), at)["digits"] = _digits(keys)
                np.multiply(np.arange(first, first + len(keys)), keys != NOBODY, out=own)
            else:
                np.add(column.places[rows], np.int32(first - column.first), out=own)
        lines = cells.take(places.T.ravel())
        _, ends, text = lines.buffers()
        yield memoryview(text)[: np.frombuffer(ends, np.int64)[len(lines)]]


def field_cells(field: Field, values: NDArray[Any], groups: tuple[str, ...]) -> _Spellings:
    """Spell a field's values for `joined_lines`."""
    if field.letter:
        return _Ids(field.letter, values)
    values = np.ascontiguousarray(values)
    if values.itemsize <= 2:
        first = int(values.min())
        places, distinct = values, np.arange(first, int(values.max()) + 1).astype(values.dtype)
    else:
        first, (places, distinct) = 0, pd.factorize(values)
    shown = frame_column(field, distinct, groups)
    if shown.dtype.kind == "i":
        texts = pa.array(shown).cast(pa.large_string()).fill_null("")
    else:
        texts = _texts("" if pd.isna(value) else _own_value(value) for value in shown.tolist())
    return _Spelt(texts, places, first)


def _spelt(values: NDArray[Any], spell: Callable[[Any], str]) -> _Spellings:
    places, distinct = pd.factorize(values)  # a missing value gets -1
    return _Spelt(_texts(["", *map(spell, distinct.tolist())]), places, -1)


def _texts(texts: Iterable[str]) -> Any:
    return pa.array(list(texts), pa.large_string())


def _own_value(value: object) -> str:
    return str(value) if isinstance(value, int | float) else _free_text(value)


def _free_text(value: object) -> str:
    text: str = guarded(str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _digits(ids: NDArray[np.uint64]) -> NDArray[np.void]:
    return np.frombuffer(hexlify(ids.astype(">u8").data), "V16")


def id_bytes(letter: str, ids: NDArray[np.uint64]) -> NDArray[np.bytes_]:
    """Return ids as the bytes of their text, which are empty for NOBODY."""
    texts = np.empty(len(ids), _ID_CELL.descr[:2])
    texts["letter"], texts["digits"] = letter, _digits(ids)
    return np.where(ids == NOBODY, b"", texts.view("S17"))


def parts_in(folder: Path) -> list[Path]:
    """Return a folder's Parquet parts in order."""
    return sorted(part for part in folder.glob("*.parquet") if not part.name.startswith("."))


def filled_parts(parts: Sequence[Path], whole: Path) -> list[Path]:
    """Return the parts that have rows, and refuse them if together they have too many."""
    from pyarrow import parquet

    sizes = {part: from_parquet(parquet.read_metadata, part).num_rows for part in parts}
    check_size(whole, sum(sizes.values()), 1, MAX_ROWS)
    return [part for part, size in sizes.items() if size]


def part_as_frame(part: Path) -> pd.DataFrame:
    from pyarrow import parquet

    frame: pd.DataFrame = from_parquet(parquet.read_table, part).to_pandas(
        integer_object_nulls=True
    )
    return frame


def from_parquet(read: Any, part: Path) -> Any:
    """Return what `read` makes of a part, and report a failure as an InputError."""
    try:
        return read(part)
    except FileNotFoundError:
        raise InputError("there is no such file", part) from None
    except (OSError, ValueError) as error:
        raise InputError(f"the Parquet file cannot be read ({error})", part) from None


def frame_as_table(frame: pd.DataFrame, path: Path) -> Table:
    """Return a data frame as the cells of a CSV file, so that both pass the same checks."""
    origin = Origin(path, "row", None, ".")
    lines = np.arange(1, len(frame) + 1)
    columns = []
    for name, values in frame.items():
        index, distinct = pd.factorize(values)  # a missing value gets -1
        texts = [
            str(guarded(value) if name in _FREE_TEXT else value) for value in distinct.tolist()
        ]
        cells = Cells.of(index, [*texts, ""]).take(slice(None))
        columns.append(Column(str(name), cells, lines, origin, {}))
    return Table(tuple(columns), lines, origin, 0, (), (), ("",) * len(columns), ())
