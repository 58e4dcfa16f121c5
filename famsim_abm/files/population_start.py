"""What a population must obey if a run is to go on from it, beyond what holds in any population.

A run makes each new id from ids and counts that it has: a child's from its mother's id and her
children ever born, for instance. After an edit of these, it could make an id that is in use.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core import draws
from famsim_abm.core.codes import MOST_CHILDREN, MOST_UNIONS, NOBODY, Origin, Sex
from famsim_abm.core.draws import IdKind
from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import id_text
from famsim_abm.files.population_cells import FILE_COLUMNS, breach_error
from famsim_abm.files.table import read_table
from famsim_abm.measures.descent import highest_orders, undone
from famsim_abm.population.invariants import Breach
from famsim_abm.population.table import Index, Population
from famsim_abm.rules.closed.migration import ROUNDS

# A column, the rows that are wrong, a number or an id for each row, and why; `{}` stands for that.
_Check = tuple[str, NDArray[np.bool_], NDArray[Any], str]

_LAST_YEAR = 9999
_HIGHEST_GENERATION, _HIGHEST_COUNT = 9000, 85


def check_start(
    population: Population, is_closed: bool, is_copied: bool, path: Path | None
) -> list[str]:
    """Refuse a population that a run cannot go on from, and return notes on doubtful counts.

    `is_copied` says that the run begins by resampling it, which gives everyone a fresh id. `path`
    is the file or folder that it was read from, and gives an error its line.
    """
    checks = [_room_to_count(population, is_closed), _marriages(population)]
    if not is_copied:
        checks += [_births(population), *([] if is_closed else [_splits(population)])]
    for column, wrong, values, cause in (check for some in checks for check in some):
        if wrong.any():
            row = int(wrong.argmax())
            person, home = (int(population.rows[name][row]) for name in ("person", "household"))
            value = id_text("h", values[row]) if column == "household" else values[row]
            raise _error(Breach(person, home, column, cause.format(value)), path)
    return _notes_on_children(population)


def _error(breach: Breach, path: Path | None) -> InputError:
    file = path / "population.csv" if path and path.is_dir() else path
    if file is None or not file.is_file() or file.suffix.lower() in (".parquet", ".opop"):
        return InputError(str(breach), path)
    return breach_error(read_table(file, FILE_COLUMNS), breach)


def _ids_in_use(population: Population) -> NDArray[np.uint64]:
    """Return the ids of those present, of their parents, and of everyone in the genealogy."""
    if population.genealogy is not None:
        return np.ascontiguousarray(population.genealogy.persons["person"])
    return np.concatenate([population.rows[name] for name in ("person", "mother", "father")])


def _room_to_count(population: Population, is_closed: bool) -> Iterator[_Check]:
    """Yield checks for a code such as 99, from which a run would count past a column's limit."""
    limits = {"generation": _HIGHEST_GENERATION}
    if not is_closed:  # whose rules stop at the limit
        limits |= dict.fromkeys(("children_ever_born", "marriages"), _HIGHEST_COUNT)
    for column, limit in limits.items():
        values = population.rows[column]
        cause = f"{{}} is more than {limit:,}. If it is a code for unknown, write an estimate"
        yield column, values > limit, values, cause


def _evidence(population: Population) -> str:
    return "the population shows" if population.genealogy is None else "the genealogy lists"


def _births(population: Population) -> Iterator[_Check]:
    rows = population.rows
    borne = highest_orders(_ids_in_use(population), IdKind.CHILD, rows["person"], MOST_CHILDREN)
    cause = (
        f"she has fewer children ever born than {_evidence(population)}. It must be at least {{}}, "
        "or her next child would get the id of an earlier one"
    )
    yield "children_ever_born", rows["children_ever_born"] < borne, borne, cause


def _marriages(population: Population) -> Iterator[_Check]:
    least = least_marriages(population)
    cause = f"there are fewer marriages than {_evidence(population)}. There must be at least {{}}"
    yield "marriages", population.rows["marriages"] < least, least, cause


def least_marriages(population: Population) -> Index:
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


def _splits(population: Population) -> Iterator[_Check]:
    homes: Any = population.rows["household"]
    persons: Any = population.rows["person"]
    own: Any = draws.new_household_id(homes, persons)
    cause = (
        "this person once left this household to found {}, which still exists, and a second split "
        "would repeat that id. Give either household another id"
    )
    yield "household", pd.Index(own).isin(np.ascontiguousarray(homes)), own, cause


def has_immigrants_since(population: Population, year: int) -> bool:
    """Return whether a closed run from this year could make an immigrant's id a second time.

    Such an id is made from the year, and from the resident who served as a pattern.
    """
    ids = _ids_in_use(population)
    dated = np.concatenate([undone(ids, IdKind.IMMIGRANT, kind) for kind in range(ROUNDS)])
    years = highest_orders(dated, IdKind.IMMIGRANT, population.rows["person"], _LAST_YEAR)
    return bool((years >= max(year, 1)).any())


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
