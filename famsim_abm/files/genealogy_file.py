"""Writing a genealogy: `genealogy.csv`, `unions.csv` and `group_moves.csv`, or Parquet parts."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.core.codes import NOBODY
from famsim_abm.files.population_cells import FORMAT
from famsim_abm.files.population_lines import ROWS_AT_ONCE, field_cells, id_bytes, joined_lines
from famsim_abm.population.genealogy import TABLES, Rows
from famsim_abm.population.table import Population, frame_column
from famsim_abm.rules.fields import Field

# For each of a genealogy's tables, its file without `.csv`, which is also its folder of parts.
FILE_STEMS = {"persons": "genealogy", "unions": "unions", "group_moves": "group_moves"}


def genealogy_frame(population: Population, table: str) -> pd.DataFrame:
    """One of the genealogy's tables as its file has it, but for `format`."""
    rows, groups = getattr(population.genealogy, table), population.groups
    fields = TABLES[table][0]
    return pd.DataFrame({c: frame_column(field, rows[c], groups) for c, field in fields.items()})


def write_genealogy(population: Population, folder: Path) -> None:
    """Nothing is written if it has none. Equal genealogies give equal bytes."""
    for stem, fields, rows in _to_write(population):
        with (folder / f"{stem}.csv").open("wb") as file:
            file.write(f"{','.join(fields)},format\n".encode())
            for start in range(0, len(rows), ROWS_AT_ONCE):
                part = rows[start : start + ROWS_AT_ONCE]
                cells = [
                    field_cells(f, part[name], population.groups) for name, f in fields.items()
                ]
                file.writelines(joined_lines(cells, len(part), f"{FORMAT}\n"))


def write_genealogy_part(population: Population, folder: Path, name: str) -> None:
    """Write a Parquet file of this name in each table's own folder within `folder`."""
    import pyarrow as pa
    from pyarrow import parquet

    for stem, fields, rows in _to_write(population):
        columns = {c: _arrow_column(f, rows[c], population.groups) for c, f in fields.items()}
        columns["format"] = pa.array(np.full(len(rows), FORMAT))
        (folder / stem).mkdir(exist_ok=True)
        repeating = [c for c in columns if c not in fields or not fields[c].letter]
        parquet.write_table(pa.table(columns), folder / stem / name, use_dictionary=repeating)


def _to_write(population: Population) -> Iterator[tuple[str, dict[str, Field], Rows]]:
    if population.genealogy is not None:
        for table, stem in FILE_STEMS.items():
            rows = getattr(population.genealogy, table)
            if len(rows) or table != "group_moves":
                yield stem, TABLES[table][0], rows


def _arrow_column(field: Field, values: Any, groups: tuple[str, ...]) -> Any:
    """Words are plain text, so that all parts have one schema whichever values each holds."""
    import pyarrow as pa

    if field.letter:
        ids = pa.array(id_bytes(field.letter, values), pa.binary(), mask=values == NOBODY)
        return ids.cast(pa.string())
    index, distinct = pd.factorize(np.ascontiguousarray(values))
    shown = frame_column(field, distinct, groups)
    if shown.dtype.kind == "O":
        shown = pa.array([None if pd.isna(text) else text for text in shown], pa.string())
    return pa.array(shown).take(index)
