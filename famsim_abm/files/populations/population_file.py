"""This module writes, reads and checks `population.csv`, or the folder of Parquet parts that stands
for it in a very large run.

1. `write_population` writes a row for each person, and `parts_writer` a part at a time.
2. `read_population` reads the table, has `cells` make and check a `Population` of it, and adds the
   genealogy that lies beside it.
3. `check_start` checks that a run can go on from it. A run makes each new id from ids and counts
   that it has, such as a child's from its mother's id and her children ever born. After an edit of
   these, it could make an id that is in use.

`scan` and `genealogy_parts` read a saved run in pieces, since it may not fit in memory.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core import draws
from famsim_abm.core.codes import MOST_CHILDREN, MOST_UNIONS, NOBODY, Origin, Sex
from famsim_abm.core.draws import IdKind
from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import id_text, only_match, prefix_range
from famsim_abm.files.csv_text import csv_text
from famsim_abm.files.populations.cells import (
    FILE_COLUMNS,
    FORMAT,
    breach_error,
    is_built_in,
    population_from_table,
    stacked,
    typed_values,
)
from famsim_abm.files.populations.formats import (
    ROWS_AT_ONCE,
    csv_lines,
    filled_parts,
    frame_as_table,
    from_parquet,
    part_as_frame,
    parts_in,
)
from famsim_abm.files.populations.genealogy_file import (
    genealogy_paths,
    with_genealogy_beside,
    with_genealogy_in,
    write_genealogy_part,
)
from famsim_abm.files.socsim.tables import is_opop
from famsim_abm.files.tables import read_table
from famsim_abm.measures.descent import highest_orders, undone
from famsim_abm.population.invariants import Breach, first_breach
from famsim_abm.population.table import Index, Population, blank_rows
from famsim_abm.rules.closed.migration import ROUNDS

_NOBODY_THERE = "the population is empty: there are no rows of data under the header"

# A column, the rows that are wrong, a number or an id for each row, and why; `{}` stands for that.
_Check = tuple[str, NDArray[np.bool_], NDArray[Any], str]

_LAST_YEAR = 9999
# From a higher value, such as the code 99, a run could count past its column's limit. The closed
# model's rules stop at the limits of children and marriages by themselves.
_CLOSED_LIMITS = {"generation": 9000}
_OPEN_LIMITS = _CLOSED_LIMITS | {"children_ever_born": 85, "marriages": 85}

_ROWS_SCANNED_AT_ONCE = 500_000


class EmptyPopulationError(InputError):
    """A population file has no persons, as after a run that died out."""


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


def parts_writer(folder: Path) -> Callable[[int, Population], None]:
    """Return the `on_part` for `run` that writes each part to this folder as Parquet.

    A genealogy goes to folders beside this one.
    """
    folder.mkdir()

    def write(number: int, part: Population) -> None:
        name = f"part-{number:06d}.parquet"
        write_population_part(part, folder / name)
        write_genealogy_part(part, folder.parent, name)

    return write


def _file_frame(population: Population) -> pd.DataFrame:
    frame = population.to_frame()
    frame["year"] = pd.Series(population.year, index=frame.index, dtype="Int64")
    frame["format"] = FORMAT
    return frame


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
        marriages[:] = np.maximum(marriages, _least_marriages(population)) * (marriages > 0)
    return population


def is_in_parts(path: Path) -> bool:
    """Say whether a path is a Parquet file, or a folder whose population is in Parquet parts."""
    return bool(_parts(path))


def _parts(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path] if path.suffix.lower() == ".parquet" else []
    if (path / "population.csv").exists():
        return []
    folder = path / "population" if (path / "population").is_dir() else path
    return parts_in(folder)


def _read_parts(path: Path) -> Population:
    populations = [_read_part(part) for part in filled_parts(_parts(path), path)]
    if not populations:
        raise EmptyPopulationError(_NOBODY_THERE, path)
    if len({population.year for population in populations}) > 1:
        raise InputError("the parts are of different years", path)
    whole = _joined(populations)
    if breach := first_breach(whole):
        raise InputError(f"the parts do not fit together: {breach}", path)
    return whole


def _read_part(part: Path) -> Population:
    frame = part_as_frame(part)
    further = {name: typed_values(frame[name]) for name in frame.columns if not is_built_in(name)}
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
    rows["group"] = np.concatenate([p.group_numbers_among(groups) for p in populations])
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


def check_start(
    population: Population, is_closed: bool, is_copied: bool, path: Path | None
) -> list[str]:
    """Refuse a population that a run cannot go on from, and return notes on doubtful counts.

    `is_copied` says that the run begins by resampling it, which gives everyone a fresh id. `path`
    is the file or folder that it was read from, and gives an error its line.
    """
    limits, checks_of_ids = (
        (_CLOSED_LIMITS, [_check_births])
        if is_closed
        else (_OPEN_LIMITS, [_check_births, _check_splits])
    )
    checks = [_check_counts(population, limits), _check_marriages(population)]
    if not is_copied:
        checks += [check(population) for check in checks_of_ids]
    for column, wrong, values, cause in (check for some in checks for check in some):
        if wrong.any():
            row = int(wrong.argmax())
            person, home = (int(population.rows[name][row]) for name in ("person", "household"))
            value = id_text("h", values[row]) if column == "household" else values[row]
            raise _start_error(Breach(person, home, column, cause.format(value)), path)
    return _notes_on_children(population)


def has_immigrants_since(population: Population, year: int) -> bool:
    """Say whether a closed run from this year could make an immigrant's id a second time.

    Such an id is made from the year, and from the resident who served as a pattern.
    """
    ids = _ids_in_use(population)
    dated = np.concatenate([undone(ids, IdKind.IMMIGRANT, kind) for kind in range(ROUNDS)])
    years = highest_orders(dated, IdKind.IMMIGRANT, population.rows["person"], _LAST_YEAR)
    return bool((years >= max(year, 1)).any())


def _start_error(breach: Breach, path: Path | None) -> InputError:
    """Return the error for a breach, with its line if the file is a table that can be read
    again."""
    file = path / "population.csv" if path and path.is_dir() else path
    if file is None or not file.is_file() or file.suffix.lower() in (".parquet", ".opop"):
        return InputError(str(breach), path)
    return breach_error(read_table(file, FILE_COLUMNS), breach)


def _ids_in_use(population: Population) -> NDArray[np.uint64]:
    """Return the ids of those present, of their parents, and of everyone in the genealogy."""
    if population.genealogy is not None:
        return np.ascontiguousarray(population.genealogy.persons["person"])
    return np.concatenate([population.rows[name] for name in ("person", "mother", "father")])


def _check_counts(population: Population, limits: dict[str, int]) -> Iterator[_Check]:
    for column, limit in limits.items():
        values = population.rows[column]
        cause = f"{{}} is more than {limit:,}. If it is a code for unknown, write an estimate"
        yield column, values > limit, values, cause


def _evidence(population: Population) -> str:
    return "the population shows" if population.genealogy is None else "the genealogy lists"


def _check_births(population: Population) -> Iterator[_Check]:
    rows = population.rows
    borne = highest_orders(_ids_in_use(population), IdKind.CHILD, rows["person"], MOST_CHILDREN)
    cause = (
        f"she has fewer children ever born than {_evidence(population)}. It must be at least {{}}, "
        "or her next child would get the id of an earlier one"
    )
    yield "children_ever_born", rows["children_ever_born"] < borne, borne, cause


def _check_marriages(population: Population) -> Iterator[_Check]:
    least = _least_marriages(population)
    cause = f"there are fewer marriages than {_evidence(population)}. There must be at least {{}}"
    yield "marriages", population.rows["marriages"] < least, least, cause


def _least_marriages(population: Population) -> Index:
    """Return how often each person has married, as far as brides' ids and wives' unions show."""
    persons = population.rows["person"]
    least = highest_orders(_ids_in_use(population), IdKind.BRIDE, persons, MOST_UNIONS)
    if population.genealogy is not None:
        unions = population.genealogy.unions
        wives = population.rows_of(unions["wife"])
        np.maximum.at(least, wives[wives >= 0], unions["order"][wives >= 0])
        husbands = population.rows_of(unions["husband"])
        least = np.maximum(least, np.bincount(husbands[husbands >= 0], minlength=len(least)))
    return least


def _check_splits(population: Population) -> Iterator[_Check]:
    homes: Any = population.rows["household"]
    persons: Any = population.rows["person"]
    own: Any = draws.new_household_id(homes, persons)
    cause = (
        "this person once left this household to found {}, which still exists, and a second split "
        "would repeat that id. Give either household another id"
    )
    yield "household", pd.Index(own).isin(np.ascontiguousarray(homes)), own, cause


def _notes_on_children(population: Population) -> list[str]:
    """Return a note where women have more children or sons than their own counts say."""
    genealogy, rows, notes = population.genealogy, population.rows, []
    children = rows if genealogy is None else genealogy.persons
    # A survey's links include adopted children.
    children = children[(children["origin"] == Origin.BORN) & (children["mother"] != NOBODY)]
    mothers = population.rows_of(children["mother"])
    for column, counted in (
        ("children_ever_born", mothers >= 0),
        ("sons_ever_born", (mothers >= 0) & (children["sex"] == Sex.MALE)),
    ):
        if (are_short := np.bincount(mothers[counted], minlength=len(rows)) > rows[column]).any():
            first = id_text("p", rows["person"][are_short.argmax()])
            notes.append(
                f"The {column} of some women ({are_short.sum():,}, such as {first}) is less than "
                "the number who name them as mother. The run goes by that column."
            )
    return notes


def scan(folder: Path, stem: str, columns: list[str]) -> Iterator[tuple[Path, pd.DataFrame]]:
    """Yield some columns of one of a run's tables, unchecked and in pieces, each with its file."""
    if (file := folder / f"{stem}.csv").is_file():
        with pd.read_csv(
            file, usecols=columns, dtype=str, chunksize=_ROWS_SCANNED_AT_ONCE
        ) as tables:
            yield from ((file, table) for table in tables)
    else:
        for part in parts_in(folder / stem):
            yield part, from_parquet(lambda path: pd.read_parquet(path, columns=columns), part)


def genealogy_parts(path: Path, person: str | None = None) -> Iterator[Population]:
    """Yield a saved run's population with its genealogy, in parts of whole circles.

    `path` is the run's folder or its population. With `person`, only that person's part is read.
    """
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
    """Return the part of a run's genealogy that holds the person with this id or prefix."""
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
