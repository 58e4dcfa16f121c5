"""Each person's living kin, at home and elsewhere, and why some cannot be counted."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.codes import NOBODY, Origin, Sex
from famsim_abm.measures.descent import paternal_grandparents
from famsim_abm.measures.links import Flags, Ids, Links, follow, is_imported
from famsim_abm.population.table import Index, Population

GRANDSONS = ("grandsons through sons", "grandsons through daughters")
KIN = ("parents", "brothers", "sons", *GRANDSONS)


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
    at_home: Index
    elsewhere: Index  # means nothing where there is an obstacle
    obstacle: NDArray[np.int8]


def living_kin(population: Population, whole: bool = True) -> Iterator[KinCount]:
    """Each of `KIN` in turn. `whole` says that the table holds whole lines of descent."""
    rows, household = population.rows, population.household_numbers
    links = Links.anywhere(population)
    is_male = rows["sex"] == Sex.MALE
    imported = is_imported(population)

    def obstacle(*obstacles: tuple[Obstacle, Any]) -> NDArray[np.int8]:
        first = np.zeros(len(rows), np.int8)
        general = ((Obstacle.IMPORTED, imported), (Obstacle.PART_OF_POPULATION, not whole))
        for cause, applies in reversed((*general, *obstacles)):
            first[applies] = cause
        return first

    def of_elders(*elders: Index) -> tuple[Index, Index]:
        """How many males name each person among these elders, at home and elsewhere."""
        counts = np.zeros((2, len(rows)), np.intp)
        for elder in elders:
            named = is_male & (elder >= 0)
            is_home = household[elder] == household
            counts[0] += np.bincount(elder[named & is_home], minlength=len(rows))
            counts[1] += np.bincount(elder[named & ~is_home], minlength=len(rows))
        return counts[0], counts[1]

    parents, brothers, sons, through_sons, through_daughters = KIN
    home = links.within(household)
    born_outside = (Obstacle.BORN_OUTSIDE, rows["origin"] != Origin.BORN)
    parent_outside = (
        Obstacle.PARENT_OUTSIDE,
        (rows["mother"] == NOBODY) | (rows["father"] == NOBODY),
    )
    at_home = (home.mother >= 0).astype(np.intp) + (home.father >= 0)
    living = (links.mother >= 0).astype(np.intp) + (links.father >= 0)
    yield KinCount(parents, at_home, living - at_home, obstacle(born_outside, parent_outside))

    # An imported parent may have sons who had left before the import.
    line = pd.factorize(rows["founder"])[0]
    in_imported_line = (Obstacle.IMPORTED, np.bincount(line, imported)[line] > 0)
    at_home, living = _brothers(rows["mother"], rows["father"], is_male, household)
    yield KinCount(brothers, at_home, living - at_home, obstacle(born_outside, in_imported_line))

    yield KinCount(sons, *of_elders(links.mother, links.father), obstacle())
    yield KinCount(through_sons, *of_elders(*paternal_grandparents(population, links)), obstacle())
    mothers_parents = (follow(links.mother, rows, -1) for rows in (links.mother, links.father))
    daughters_leave = (Obstacle.DAUGHTERS_LEAVE, True)
    yield KinCount(through_daughters, *of_elders(*mothers_parents), obstacle(daughters_leave))


def _brothers(mother: Ids, father: Ids, is_male: Flags, household: Index) -> tuple[Index, Index]:
    """Brothers and half-brothers at home, and in all."""
    by_mother, by_father = pd.factorize(mother)[0], pd.factorize(father)[0]
    has_mother, has_father = mother != NOBODY, father != NOBODY
    counts = np.zeros((2, len(mother)), np.intp)
    for family, is_known, sign in (
        (by_mother, has_mother, 1),
        (by_father, has_father, 1),
        (_pairs(by_mother, by_father), has_mother & has_father, -1),  # full brothers met twice
    ):
        for count, key in zip(counts, (_pairs(family, household), family), strict=True):
            males = np.bincount(key[is_male], minlength=len(key))
            count += sign * is_known * (males[key] - is_male)
    return counts[0], counts[1]


def _pairs(first: Index, second: Index) -> Index:
    """A number for each distinct pair."""
    return pd.factorize(first.astype(np.int64) * len(first) + second)[0]
