"""A population's rows as lines of CSV.

The bytes are those that `write_csv` makes of `Population.to_frame`, several times faster, because
each distinct value is spelt once and ids are spelt as whole arrays.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.codes import NOBODY, UNKNOWN
from famsim_abm.files.csv_text import guarded
from famsim_abm.population.fields import TABLE_FIELDS
from famsim_abm.population.table import CODES, COLUMNS, MAY_BE_UNKNOWN, SOURCE_COLUMNS, Population

_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def csv_lines(population: Population, ending: str) -> bytes:
    """Each person's cells, followed by `ending`."""
    columns = [_cells(population, name) for name in COLUMNS]
    if population.sources is not None:
        sources = population.sources.reindex(np.ascontiguousarray(population.rows["person"]))
        columns += [_spelt(sources[name].to_numpy(), _free_text) for name in SOURCE_COLUMNS]
    for _, values in population.extra_by_row().items():
        columns.append(_spelt(values.astype(object).to_numpy(), _own_value))
    return ending.encode().join([*map(b",".join, zip(*columns, strict=True)), b""])


def _cells(population: Population, name: str) -> list[bytes]:
    values = np.ascontiguousarray(population.rows[name])
    if letter := TABLE_FIELDS[name].letter:
        return _ids(letter, values)
    if name in CODES:
        return _spelt(values, CODES[name].labels().__getitem__)
    if name == "group":
        return _spelt(values, lambda n: "" if n == UNKNOWN else _free_text(population.groups[n]))
    if name in MAY_BE_UNKNOWN:
        return _spelt(values, lambda number: "" if number == UNKNOWN else str(number))
    return _spelt(values, str)


def _spelt(values: NDArray[Any], spell: Callable[[Any], str]) -> list[bytes]:
    index, distinct = pd.factorize(values)  # a missing value gets -1
    texts = np.array([*(spell(value).encode() for value in distinct.tolist()), b""], object)
    cells: list[bytes] = texts[index].tolist()
    return cells


def _own_value(value: object) -> str:
    return str(value) if isinstance(value, int | float) else _free_text(value)


def _free_text(value: object) -> str:
    text: str = guarded(str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _ids(letter: str, ids: NDArray[np.uint64]) -> list[bytes]:
    digits = ids.astype(">u8").tobytes().hex().encode()
    characters = np.full((len(ids), 17), ord(letter), np.uint8)
    characters[:, 1:] = np.frombuffer(digits, np.uint8).reshape(-1, 16)
    characters[ids == NOBODY] = 0  # which NumPy reads as empty text
    cells: list[bytes] = characters.view("S17").ravel().tolist()
    return cells
