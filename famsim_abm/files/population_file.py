"""A population on disk: `population.csv`, or a folder of Parquet parts for a very large one."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from famsim_abm.core.codes import UNKNOWN
from famsim_abm.core.errors import InputError
from famsim_abm.files.csv_text import csv_text
from famsim_abm.files.further_columns import stacked, typed_values
from famsim_abm.files.genealogy_reading import with_genealogy_beside
from famsim_abm.files.parquet_parts import frame_as_table, from_parquet, parts_in
from famsim_abm.files.population_cells import (
    FILE_COLUMNS,
    FORMAT,
    is_built_in,
    population_from_table,
)
from famsim_abm.files.population_lines import ROWS_AT_ONCE, csv_lines
from famsim_abm.files.population_start import least_marriages
from famsim_abm.files.socsim.tables import is_opop
from famsim_abm.files.table import read_table
from famsim_abm.files.tabular.grid import MAX_ROWS, check_size
from famsim_abm.population.invariants import first_breach
from famsim_abm.population.table import Population

_NOBODY_THERE = "the population is empty: there are no rows of data under the header"


class EmptyPopulationError(InputError):
    """As a run that died out leaves it."""


def write_population(population: Population, path: str | PathLike[str]) -> None:
    """Write `population.csv`. Equal populations give equal bytes."""
    year = "" if population.year is None else population.year
    with Path(path).open("wb") as file:
        file.write(csv_text(_file_frame(population.select(slice(0)))).encode())
        for start in range(0, len(population), ROWS_AT_ONCE):
            part = population.select(slice(start, start + ROWS_AT_ONCE))
            file.writelines(csv_lines(part, f"{year},{FORMAT}\n"))


def write_population_part(population: Population, path: str | PathLike[str]) -> None:
    """Write some whole households as Parquet, with the columns of `population.csv`."""
    frame = _file_frame(population)
    # Plain text, so that all parts have one schema whichever values each holds.
    worded = [name for name, dtype in frame.dtypes.items() if dtype.kind == "O"]
    frame.astype(dict.fromkeys(worded, "string")).to_parquet(Path(path), index=False)


def read_population(path: str | PathLike[str]) -> Population:
    """Read a population file, a folder of Parquet parts, or a run's folder that holds either.

    A genealogy beside it is read too.
    """
    path = Path(path)
    if is_opop(path):
        cause = "only the closed model starts from SOCSIM's files; famsim_abm.socsim reads them"
        raise InputError(cause, path)
    if parts := _parts(path):
        return with_genealogy_beside(_read_parts(path), parts[0].parent if path.is_dir() else path)
    if path.is_dir():
        path = path / "population.csv"
        if not path.exists():
            raise InputError("the folder holds no population.csv or Parquet parts", path.parent)
    try:
        table = read_table(path, FILE_COLUMNS)
    except InputError as error:
        if "no rows of data" in error.cause:
            raise EmptyPopulationError(_NOBODY_THERE, path) from None
        raise
    population = with_genealogy_beside(population_from_table(table), path, table)
    if table.find("marriages") is None:
        marriages = population.rows["marriages"]
        marriages[:] = np.maximum(marriages, least_marriages(population)) * (marriages > 0)
    return population


def is_in_parts(path: Path) -> bool:
    return bool(_parts(path))


def _parts(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path] if path.suffix.lower() == ".parquet" else []
    if (path / "population.csv").exists():
        return []
    folder = path / "population" if (path / "population").is_dir() else path
    return parts_in(folder)


def _file_frame(population: Population) -> pd.DataFrame:
    frame = population.to_frame()
    frame["year"] = pd.Series(population.year, index=frame.index, dtype="Int64")
    frame["format"] = FORMAT
    return frame


def _read_parts(path: Path) -> Population:
    from pyarrow import parquet

    sizes = {part: from_parquet(parquet.read_metadata, part).num_rows for part in _parts(path)}
    check_size(path, sum(sizes.values()), 1, MAX_ROWS)
    populations = [_read_part(part) for part, size in sizes.items() if size]
    if not populations:
        raise EmptyPopulationError(_NOBODY_THERE, path)
    if len({population.year for population in populations}) > 1:
        raise InputError("the parts are of different years", path)
    whole = _joined(populations)
    if breach := first_breach(whole):
        raise InputError(f"the parts do not fit together: {breach}", path)
    return whole


def _read_part(part: Path) -> Population:
    from pyarrow import parquet

    frame = from_parquet(parquet.read_table, part).to_pandas(integer_object_nulls=True)
    further = {str(name): typed_values(v) for name, v in frame.items() if not is_built_in(name)}
    table = frame_as_table(frame.assign(**dict.fromkeys(further, "")), part)
    population = population_from_table(table)
    if population.extra is None:
        return population
    return replace(population, extra=pd.DataFrame(further, index=population.extra.index))


def _joined(populations: list[Population]) -> Population:
    groups = tuple(sorted({name for population in populations for name in population.groups}))
    rows = np.concatenate(
        [population.rows for population in populations], dtype=populations[0].rows.dtype
    )
    rows["group"] = np.concatenate(
        [np.array([*map(groups.index, p.groups), UNKNOWN])[p.rows["group"]] for p in populations]
    )
    whole = Population.from_rows(rows, populations[0].year, groups)
    return replace(
        whole,
        sources=_stacked([population.sources for population in populations]),
        extra=_stacked([population.extra for population in populations]),
        notes=tuple(dict.fromkeys(note for part in populations for note in part.notes)),
    )


def _stacked(parts: list[pd.DataFrame | None]) -> pd.DataFrame | None:
    found = [part for part in parts if part is not None]
    return stacked(found) if found else None
