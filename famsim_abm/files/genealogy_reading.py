"""Finding and reading the genealogy that lies beside a population."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from famsim_abm.core.errors import InputError
from famsim_abm.files.genealogy_cells import with_genealogy_from
from famsim_abm.files.genealogy_file import FILE_STEMS
from famsim_abm.files.inputs import note_input
from famsim_abm.files.parquet_parts import frame_as_table, from_parquet, parts_in
from famsim_abm.files.socsim.tables import files_beside, is_opop
from famsim_abm.files.table import Table, read_table
from famsim_abm.files.tabular.grid import MAX_ROWS, check_size
from famsim_abm.files.tabular.table import NoTableError
from famsim_abm.population.genealogy import TABLES
from famsim_abm.population.table import Population


def genealogy_paths(population_path: Path) -> dict[str, Path]:
    """By table, the files or folders of parts that go with `population.csv` or `population/`."""
    if is_opop(population_path):
        return {path.suffix: path for path in files_beside(population_path)}
    stem, dot, suffix = population_path.name.partition(".")
    if stem != "population":
        return {}
    paths = {}
    for table, name in FILE_STEMS.items():
        # A spreadsheet may have saved some of the files as workbooks.
        endings = (dot + suffix, ".csv", ".xlsx", ".ods", ".xls", "")
        for path in (population_path.with_name(name + ending) for ending in endings):
            if path.is_file() or parts_in(path):
                paths[table] = path
                break
    return paths if "persons" in paths else {}


def with_genealogy_beside(
    population: Population, path: Path, own_table: Table | None = None
) -> Population:
    """`path` is the population's file or folder of parts, and `own_table` what was read of it."""
    if not (paths := genealogy_paths(path)):
        if not (path.parent / "genealogy.csv").is_file():
            return population
        note = f"genealogy.csv was not read, since it goes with population.csv, not {path.name}."
        return replace(population, notes=(*population.notes, note))
    return with_genealogy_in(population, paths, own_table)


def with_genealogy_in(
    population: Population, paths: dict[str, Path], own_table: Table | None = None
) -> Population:
    try:
        if "unions" not in paths:
            raise InputError("a genealogy needs unions.csv beside it", paths["persons"])
        tables = {name: table for name, at in paths.items() if (table := _table(name, at))}
        if "persons" not in tables:
            raise InputError("there are no rows of data under the header", paths["persons"])
        return with_genealogy_from(population, tables, own_table)
    except InputError as error:
        advice = f"Without {paths['persons'].name}, a run starts from the population alone."
        stop = "" if error.cause.endswith((".", "?")) else "."
        raise InputError(f"{error.cause}{stop} {advice}", error.file, error.place) from None


def _table(name: str, path: Path) -> Table | None:
    if path.is_dir() or path.suffix == ".parquet":
        return _table_of_parts(path)
    try:
        return read_table(path, TABLES[name][0])
    except NoTableError:
        return None


def _table_of_parts(path: Path) -> Table | None:
    """Its rows are numbered through all the parts."""
    from pyarrow import parquet

    note_input(path)
    parts = parts_in(path) if path.is_dir() else [path]
    sizes = {part: from_parquet(parquet.read_metadata, part).num_rows for part in parts}
    check_size(path, sum(sizes.values()), 1, MAX_ROWS)
    frames = [
        from_parquet(parquet.read_table, part).to_pandas(integer_object_nulls=True)
        for part, size in sizes.items()
        if size
    ]
    return frame_as_table(pd.concat(frames), path) if frames else None
