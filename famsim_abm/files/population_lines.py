"""A population's rows, or a genealogy's, as lines of CSV.

The bytes are those that `write_csv` makes of `Population.to_frame`, several times faster, because
each distinct value is spelt once and ids are spelt as whole arrays.
"""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute

from famsim_abm.codes import NOBODY
from famsim_abm.files.csv_text import guarded
from famsim_abm.population.fields import TABLE_FIELDS, Field
from famsim_abm.population.table import SOURCE_COLUMNS, Population, frame_column

ROWS_AT_ONCE = 100_000

Cells = Any  # an Arrow array of bytes

_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def csv_lines(population: Population, ending: str) -> bytes:
    """Each person's cells, followed by `ending`."""
    rows, groups = population.rows, population.groups
    columns = [field_cells(field, rows[name], groups) for name, field in TABLE_FIELDS.items()]
    if population.sources is not None:
        sources = population.sources.reindex(np.ascontiguousarray(population.rows["person"]))
        columns += [_spelt(sources[name].to_numpy(), _free_text) for name in SOURCE_COLUMNS]
    for _, values in population.extra_by_row().items():
        columns.append(_spelt(values.astype(object).to_numpy(), _own_value))
    return joined_lines(columns, ending)


def joined_lines(columns: list[Cells], ending: str) -> bytes:
    lines = compute.binary_join_element_wise(*columns, b",")
    lines = pa.concat_arrays([lines, pa.array([b""])])
    text = compute.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), ending.encode())
    return bytes(text[0].as_py())


def field_cells(field: Field, values: NDArray[Any], groups: tuple[str, ...]) -> Cells:
    if field.letter:
        return pa.array(id_bytes(field.letter, values), pa.binary())
    index, distinct = pd.factorize(np.ascontiguousarray(values))
    if distinct.dtype.kind == "f":
        return _each_row(index, map(str, distinct.tolist()))
    shown = frame_column(field, distinct, groups).tolist()
    return _each_row(index, ("" if pd.isna(value) else _own_value(value) for value in shown))


def _spelt(values: NDArray[Any], spell: Callable[[Any], str]) -> Cells:
    index, distinct = pd.factorize(values)  # a missing value gets -1
    return _each_row(index, map(spell, distinct.tolist()))


def _each_row(index: NDArray[np.intp], texts: Iterable[str]) -> Cells:
    spelt = pa.array([*texts, ""], pa.binary())
    return spelt.take(np.where(index < 0, len(spelt) - 1, index))


def _own_value(value: object) -> str:
    return str(value) if isinstance(value, int | float) else _free_text(value)


def _free_text(value: object) -> str:
    text: str = guarded(str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def id_bytes(letter: str, ids: NDArray[np.uint64]) -> NDArray[np.bytes_]:
    digits = ids.astype(">u8").tobytes().hex().encode()
    characters = np.full((len(ids), 17), ord(letter), np.uint8)
    characters[:, 1:] = np.frombuffer(digits, np.uint8).reshape(-1, 16)
    characters[ids == NOBODY] = 0  # which NumPy reads as empty text
    return characters.view("S17").ravel()
