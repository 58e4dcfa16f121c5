"""Each person's living kin, at home and elsewhere, and why some cannot be counted."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import Origin
from famsim_abm.measures.compiling import expect
from famsim_abm.measures.descent import lost_fathers_parents
from famsim_abm.measures.loops.kin import GRANDSONS as GRANDSONS
from famsim_abm.measures.loops.kin import KIN as KIN
from famsim_abm.measures.loops.kin import count_living_kin
from famsim_abm.measures.members import Members, Numbers
from famsim_abm.measures.numbering import numbered
from famsim_abm.population.table import Index, Population


class Obstacle(IntEnum):
    """Why a person's kin elsewhere cannot be counted."""

    NONE = 0
    IMPORTED = 1
    PART_OF_POPULATION = 2
    BORN_OUTSIDE = 3
    PARENT_OUTSIDE = 4
    DAUGHTERS_LEAVE = 5


REASONS = {
    Obstacle.IMPORTED: "imported and resampled households have no record of absent kin",
    Obstacle.PART_OF_POPULATION: "only part of the population was counted",
    Obstacle.BORN_OUTSIDE: "the families that brides and founders came from are outside the model",
    Obstacle.PARENT_OUTSIDE: "some have a parent who lives outside the model",
    Obstacle.DAUGHTERS_LEAVE: "daughters who marry leave the model",
}


@dataclass(frozen=True)
class KinCount:
    """One kind of kin, with a value for each row of the population."""

    name: str
    at_home: Numbers
    elsewhere: Numbers  # means nothing where there is an obstacle
    obstacle: NDArray[np.int8]


def living_kin(population: Population, whole: bool = True) -> Iterator[KinCount]:
    """Each of `KIN` in turn. `whole` says that the table holds whole lines of descent."""
    expect(len(population))
    return kin_of(Members(population), whole)


def kin_of(members: Members, whole: bool) -> Iterator[KinCount]:
    given = members.starts, _full_brothers(members), *_paternal_grandparents(members)
    shape = 2 * len(KIN), len(members.population)
    counts = members.run(count_living_kin, *given, results=shape)
    return map(KinCount, KIN, counts[::2], counts[1::2], _obstacles(members, whole))


def _obstacles(members: Members, whole: bool) -> Iterator[NDArray[np.int8]]:
    """For each of `KIN` in turn."""
    rows, imported = members.population.rows, members.is_imported

    def first_of(*obstacles: tuple[Obstacle, Any]) -> NDArray[np.int8]:
        first = np.zeros(len(rows), np.int8)
        general = ((Obstacle.IMPORTED, imported), (Obstacle.PART_OF_POPULATION, not whole))
        for cause, applies in (*general, *obstacles):
            first += np.int8(cause) * (applies & (first == 0))
        return first

    born_outside = (Obstacle.BORN_OUTSIDE, members.column("origin") != int(Origin.BORN))
    lacks_a_parent = (members.mother == 0) | (members.father == 0)
    yield first_of(born_outside, (Obstacle.PARENT_OUTSIDE, lacks_a_parent))

    # An imported parent may have sons who had left before the import.
    in_imported_line = imported
    if imported.any():
        line, founders = pd.factorize(rows["founder"][members.starts[:-1] - 1])
        line = line.take(members.population.household_numbers)
        in_imported_line = (np.bincount(line, imported, len(founders)) > 0).take(line)
    yield first_of(born_outside, (Obstacle.IMPORTED, in_imported_line))
    yield from [first_of()] * 2
    yield first_of((Obstacle.DAUGHTERS_LEAVE, True))


def _full_brothers(members: Members) -> Index:
    """For each row, how many males have the same two known parents."""
    mother, father = members.mother, members.father
    parents, pairs = numbered((mother * len(members.keys) + father).astype(np.uint64))
    counted = members.is_male & (mother != 0) & (father != 0)
    return np.bincount(parents.compress(counted), minlength=len(pairs)).take(parents)


def _paternal_grandparents(members: Members) -> tuple[Index, Index]:
    """Each row's father's mother and father, whether or not the father lives."""
    mothers, fathers = map(members.for_everyone, (members.mother, members.father))
    spouse, mother, father = map(
        members.if_listed, (members.spouse, members.mother, members.father)
    )
    is_lost = np.zeros(len(members.keys), bool)
    is_lost[members.father - father] = True
    lost = np.flatnonzero(is_lost[1:]) + 1
    mothers[lost], fathers[lost] = lost_fathers_parents(members, (spouse, mother, father), lost)
    return mothers.take(members.father), fathers.take(members.father)
