"""An .opop as a scenario's start. It is read once, however often the scenario is resolved."""

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from famsim_abm.core.codes import AGES
from famsim_abm.core.errors import InputError
from famsim_abm.files.socsim.frames import SocsimFiles, files_beside, read_files
from famsim_abm.files.socsim.importing import to_population
from famsim_abm.files.socsim.numbers import MAX_BYTES
from famsim_abm.files.text import read_bytes
from famsim_abm.population.table import Population


def start_files(opop: Path) -> SocsimFiles:
    """Shared, so never to be changed."""
    contents = (hash(read_bytes(path, MAX_BYTES)) for path in (opop, *files_beside(opop)))
    return _files(opop, tuple(contents))


def start_population(opop: Path, year: int | None, groups: Collection[str]) -> Population:
    """On 1 January of `year`, which is the month after the files' last event.

    Where all are in group 1, and that is among the scenario's `groups`, they are not dealt anew.
    """
    population = _population(start_files(opop), year)
    if population.groups or "1" not in groups:
        return population
    rows = population.rows.copy()
    rows["group"] = 0
    return replace(population, rows=rows, groups=("1",))


@lru_cache(maxsize=1)
def _files(opop: Path, contents: tuple[int, ...]) -> SocsimFiles:
    files = read_files(opop)
    if ((files.opop["dod"] > 0) | (files.last_event - files.opop["dob"] >= 12 * AGES)).all():
        raise InputError("nobody in this file is alive, so no run can start from it", opop)
    return files


@lru_cache(maxsize=1)
def _population(files: SocsimFiles, year: int | None) -> Population:
    return to_population(files, None if year is None else year - 1)
