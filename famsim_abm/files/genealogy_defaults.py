"""What stands for a column that a genealogy's file lacks."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import NOBODY, Origin
from famsim_abm.core.dates import NO_DATE, month_number
from famsim_abm.files.table import Table
from famsim_abm.population.genealogy import Rows
from famsim_abm.population.genealogy_invariants import Linked
from famsim_abm.population.table import Population

_Default = tuple[str, Any, str]  # a column, its values, and those in words


def fill_absent_columns(population: Population, tables: Mapping[str, Table]) -> list[str]:
    """Changes the genealogy's rows, which are as yet unchecked, and gives a note for each file."""
    linked, notes = Linked(population), []
    if not linked.ids.is_unique:
        return []  # it is about to be refused
    defaults = {"persons": _of_persons, "unions": _of_unions, "group_moves": _of_group_moves}
    for name, table in tables.items():
        rows, said = getattr(linked.genealogy, name), []
        if all(map(table.find, rows.dtype.names)):
            continue
        # Each may use those before it.
        for column, values, words in defaults[name](linked):
            if table.find(column) is None:
                rows[column] = values
                said += [f"{column} {words}"] if words else []
        if said:
            notes.append(f"{table.path.name} lacks some columns, so {'; '.join(said)}.")
    return notes


def _of_persons(linked: Linked) -> Iterator[_Default]:
    persons, unions, population = linked.persons, linked.unions, linked.population
    listed = population.rows_of(persons["person"])

    def as_listed(column: str, otherwise: Any) -> Any:
        return np.where(
            listed >= 0, np.append(population.rows[column], otherwise)[listed], otherwise
        )

    for parent in ("mother", "father"):
        yield parent, as_listed(parent, np.uint64(NOBODY)), "is known only for those present"
    has_mother = persons["mother"] != NOBODY
    origins = np.where(has_mother, Origin.BORN, Origin.IMPORTED)
    origins = np.where(listed >= 0, as_listed("origin", 0), origins)
    yield "origin", origins, "is the population's, or else born where a mother is named"
    yield "circle", 0, "is the same for everyone"
    entered = np.where(has_mother, NO_DATE, persons["born"])
    yield "entered", entered, "is the month of birth of those without a mother"
    has_left = (listed < 0) & (persons["died"] == NO_DATE)
    left = np.where(has_left, month_number(linked.year) - 1, NO_DATE)
    yield "left", left, "is last December for those who are neither dead nor in the population"
    words = f"is the household's, or else {population.groups[0]!r}" if population.groups else ""
    yield "group", np.maximum(as_listed("group", 0), 0), words
    changes = [
        (unions[who], unions[when]) for who in ("wife", "husband") for when in ("start", "end")
    ]
    yield "status_since", _latest(linked, changes, persons["born"]), "follows from the unions"
    moves = linked.genealogy.group_moves
    since = _latest(linked, [(moves["person"], moves["month"])], persons["born"])
    yield "group_since", since, "is the month of the last move between groups, or of birth"
    births = _latest(linked, [(persons["mother"], persons["born"])], np.full(len(persons), NO_DATE))
    yield "last_birth", births, "is that of the youngest child listed"
    yield "waiting", False, "is false"
    yield "inherited_multiplier", 1.0, "is 1"


def _of_unions(linked: Linked) -> Iterator[_Default]:
    unions = linked.unions
    by_date = np.lexsort((unions["end"], unions["end"] == NO_DATE, unions["start"]))
    order = np.empty(len(unions), np.intp)
    order[by_date] = _numbered(unions[by_date], ["wife"])
    yield "order", order, "follows from the dates"
    groups = np.where(unions["start"] == NO_DATE, -1, _theirs(linked, unions["wife"], "group"))
    yield "group", groups, "is the wife's latest" if linked.population.groups else ""
    yield "circle", _theirs(linked, unions["wife"], "circle"), "is the wife's"


def _of_group_moves(linked: Linked) -> Iterator[_Default]:
    moves = linked.genealogy.group_moves
    yield "order", _numbered(moves, ["person", "month"]), "is that of the rows"
    yield "circle", _theirs(linked, moves["person"], "circle"), "is the person's"


def _theirs(linked: Linked, keys: NDArray[Any], column: str) -> Any:
    return linked.persons[column][linked.rows_of(keys)]


def _numbered(rows: Rows, alike: list[str]) -> Any:
    """From 1, among the rows that agree in these columns."""
    return pd.DataFrame({c: rows[c] for c in alike}).groupby(alike).cumcount().to_numpy() + 1


def _latest(linked: Linked, dated: list[tuple[Any, Any]], otherwise: NDArray[Any]) -> Any:
    """Each person's last date, among pairs of persons and their dates."""
    latest = otherwise.copy()
    for keys, dates in dated:
        rows = linked.rows_of(keys)
        np.maximum.at(latest, rows[rows >= 0], dates[rows >= 0])
    return latest
