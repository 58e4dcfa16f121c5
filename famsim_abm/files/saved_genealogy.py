"""A run's genealogy, looked through or read a part at a time, since it may not fit in memory."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import id_text, only_match, prefix_range
from famsim_abm.files.genealogy_reading import genealogy_paths, with_genealogy_in
from famsim_abm.files.parquet_parts import from_parquet, parts_in
from famsim_abm.files.population_file import EmptyPopulationError, read_population
from famsim_abm.population.table import Population, blank_rows

_ROWS_AT_ONCE = 500_000


def scan(folder: Path, stem: str, columns: list[str]) -> Iterator[tuple[Path, pd.DataFrame]]:
    """Some columns of one of a run's tables, unchecked and in pieces, each with its file."""
    if (file := folder / f"{stem}.csv").is_file():
        with pd.read_csv(file, usecols=columns, dtype=str, chunksize=_ROWS_AT_ONCE) as tables:
            yield from ((file, table) for table in tables)
    else:
        for part in parts_in(folder / stem):
            yield part, from_parquet(lambda path: pd.read_parquet(path, columns=columns), part)


def genealogy_parts(path: Path, person: str | None = None) -> Iterator[Population]:
    """Of a run's folder or its population: whole circles, with `person` only that one's part."""
    if not path.exists():
        raise InputError("there is no such file or folder", path)
    inner = (path / "population.csv", path / "population")
    path = next((candidate for candidate in inner if candidate.exists()), path)
    if not (paths := genealogy_paths(path)):
        raise InputError(
            'there is no genealogy here. A run with model = "closed" writes one, as genealogy.csv '
            "or with --population parquet",
            path if path.is_dir() else path.parent,
        )
    if not (path.is_dir() and all(folder.is_dir() for folder in paths.values())):
        yield _with_genealogy(path, paths)
        return
    parts = parts_in(paths["persons"]) if person is None else [_part_of(person, path.parent)]
    for name in (part.name for part in parts):
        found = {table: folder / name for table, folder in paths.items()}
        yield _with_genealogy(path / name, {t: p for t, p in found.items() if p.exists()})


def _part_of(person: str, folder: Path) -> Path:
    low, high = (id_text("p", key) for key in prefix_range("p", person))
    parts = {
        int(id_[1:], 16): part
        for part, table in scan(folder, "genealogy", ["person"])
        for id_ in table["person"][table["person"].between(low, high)][:3]
    }
    return parts[only_match("p", person, parts)]


def _with_genealogy(path: Path, paths: dict[str, Path]) -> Population:
    try:
        population = read_population(path)
    except EmptyPopulationError:
        population = Population(blank_rows(0))
    return population if population.genealogy else with_genealogy_in(population, paths)
