"""Reading the Parquet parts of a population or a genealogy."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.core.errors import InputError
from famsim_abm.files.csv_text import guarded
from famsim_abm.files.table import Column, Table
from famsim_abm.files.tabular.column import Origin
from famsim_abm.files.tabular.grid import Cells
from famsim_abm.population.table import SOURCE_COLUMNS

_FREE_TEXT = ("group", "old_group", "new_group", *SOURCE_COLUMNS)


def parts_in(folder: Path) -> list[Path]:
    return sorted(part for part in folder.glob("*.parquet") if not part.name.startswith("."))


def from_parquet(read: Any, part: Path) -> Any:
    try:
        return read(part)
    except FileNotFoundError:
        raise InputError("there is no such file", part) from None
    except (OSError, ValueError) as error:
        raise InputError(f"the Parquet file cannot be read ({error})", part) from None


def frame_as_table(frame: pd.DataFrame, path: Path) -> Table:
    """As the cells of a CSV file, so that both pass the same checks."""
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
