"""These rules count the few kinds of kin that the open model can, and its sonless widows.

The open model has no genealogy to search, so each of `OPEN_KINDS` has a rule of its own, and the
counts say why some kin elsewhere cannot be known.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import NOBODY, MaritalStatus, Origin
from famsim_abm.measures.catalogue.kin import (
    BROTHERS,
    DAUGHTERS_SONS,
    OPEN_KINDS,
    OPEN_PARENTS,
    SONS,
    SONS_SONS,
    WIDOWS,
    WIDOWS_OLDEST,
    WIDOWS_YOUNGEST,
)
from famsim_abm.measures.compiling import expect
from famsim_abm.measures.descent import lost_fathers_parents
from famsim_abm.measures.members import Array, Member, Members, Numbers, Persons, numbered
from famsim_abm.population.table import Index, Population

# Sums over lines of descent, each with its weight of women, n, and of cases, y.
_SUMS = ("women", "copies", "lines", "n", "y", "nn", "ny", "yy", "squared_weights")


class Obstacle(IntEnum):
    """These are the reasons why a person's kin elsewhere may not be countable."""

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
    """This is the count of one kind of kin, with a value for each row of the population."""

    name: str
    at_home: Numbers
    elsewhere: Numbers  # means nothing where there is an obstacle
    obstacle: NDArray[np.int8]


def living_kin(population: Population, whole: bool = True) -> Iterator[KinCount]:
    """Count each of `OPEN_KINDS`. `whole` says that the table holds whole lines of descent."""
    expect(len(population))
    return kin_of(Members(population), whole)


def kin_of(members: Members, whole: bool) -> Iterator[KinCount]:
    given = members.starts, _full_brothers(members), *_paternal_grandparents(members)
    shape = 2 * len(OPEN_KINDS), len(members.population)
    counts = members.run(_count_living_kin, *given, results=shape)
    return map(KinCount, OPEN_KINDS, counts[::2], counts[1::2], _obstacles(members, whole))


def _obstacles(members: Members, whole: bool) -> list[NDArray[np.int8]]:
    """Return, for each of `OPEN_KINDS`, the first obstacle to counting each row's kin."""
    rows, imported = members.population.rows, members.is_imported

    def first_of(*obstacles: tuple[Obstacle, Any]) -> NDArray[np.int8]:
        first = np.zeros(len(rows), np.int8)
        general = ((Obstacle.IMPORTED, imported), (Obstacle.PART_OF_POPULATION, not whole))
        for cause, applies in (*general, *obstacles):
            first += np.int8(cause) * (applies & (first == 0))
        return first

    born_outside = (Obstacle.BORN_OUTSIDE, members.column("origin") != int(Origin.BORN))
    lacks_a_parent = (members.mother == 0) | (members.father == 0)

    # An imported parent may have sons who had left before the import.
    in_imported_line = imported
    if imported.any():
        line, founders = pd.factorize(rows["founder"][members.starts[:-1] - 1])
        line = line.take(members.population.household_numbers)
        in_imported_line = (np.bincount(line, imported, len(founders)) > 0).take(line)
    particular = {
        OPEN_PARENTS: first_of(born_outside, (Obstacle.PARENT_OUTSIDE, lacks_a_parent)),
        BROTHERS: first_of(born_outside, (Obstacle.IMPORTED, in_imported_line)),
        DAUGHTERS_SONS: first_of((Obstacle.DAUGHTERS_LEAVE, True)),
    }
    usual = first_of()
    return [particular.get(kind, usual) for kind in range(len(OPEN_KINDS))]


def _full_brothers(members: Members) -> Index:
    """Return, for each row, how many males have the same two known parents."""
    mother, father = members.mother, members.father
    parents, pairs = numbered((mother * len(members.keys) + father).astype(np.uint64))
    counted = members.is_male & (mother != 0) & (father != 0)
    return np.bincount(parents.compress(counted), minlength=len(pairs)).take(parents)


def _paternal_grandparents(members: Members) -> tuple[Index, Index]:
    """Return each row's father's mother and father, whether or not the father lives."""
    mothers, fathers = map(members.for_everyone, (members.mother, members.father))
    spouse, mother, father = map(
        members.if_listed, (members.spouse, members.mother, members.father)
    )
    is_lost = np.zeros(len(members.keys), bool)
    is_lost[members.father - father] = True
    lost = np.flatnonzero(is_lost[1:]) + 1
    mothers[lost], fathers[lost] = lost_fathers_parents(members, (spouse, mother, father), lost)
    return mothers.take(members.father), fathers.take(members.father)


def _count_living_kin(
    persons: Persons,
    starts: Array,
    full_brothers: Array,
    fathers_mothers: Array,
    fathers_fathers: Array,
    found: Array,
) -> None:
    """Write two lines of `found` for each kind: the kin at home, and those elsewhere.

    This is a loop over `Members`, which Numba compiles for a large count.
    """
    for number in range(1, starts[-1]):
        person, row = persons[number], number - 1
        mother, father = persons[person.mother], persons[person.father]
        for parent in (mother, father):
            is_elsewhere = parent.household != person.household
            found[2 * OPEN_PARENTS + is_elsewhere][row] += parent.household != 0
        if person.is_male:
            mother.sons_as_mother += person.mother != 0
            father.sons_as_father += person.father != 0
            _count_for(persons, person, person.mother, person.father, SONS, found)
            _count_for(
                persons, person, fathers_mothers[row], fathers_fathers[row], SONS_SONS, found
            )
            _count_for(persons, person, mother.mother, mother.father, DAUGHTERS_SONS, found)

    for household in range(len(starts) - 1):
        start, stop = starts[household], starts[household + 1]
        _list_sons(persons, start, stop)
        for number in range(start, stop):
            person = persons[number]
            if person.mother or person.father:
                # Half-brothers count, and so for now does a man himself.
                at_home, son = persons[person.father].sons_here, persons[person.mother].last_son
                while son >= start:  # those before live in earlier households
                    at_home += (persons[son].father != person.father) | (person.father == 0)
                    son = persons[son].mothers_son_before
                sons = persons[person.mother].sons_as_mother + persons[person.father].sons_as_father
                found[2 * BROTHERS][number - 1] = at_home - person.is_male
                found[2 * BROTHERS + 1][number - 1] = sons - full_brothers[number - 1] - at_home


def _list_sons(persons: Persons, start: int, stop: int) -> None:
    """Count each father's sons in this household, and chain each mother's."""
    for number in range(start, stop):
        persons[persons[number].father].sons_here = 0
    for number in range(start, stop):
        son = persons[number]
        if son.is_male:
            mother = persons[son.mother]
            persons[son.father].sons_here += son.father != 0
            son.mothers_son_before, mother.last_son = mother.last_son, number * (son.mother != 0)


def _count_for(
    persons: Persons, male: Member, woman: int, man: int, kind: int, found: Array
) -> None:
    """Count a male as kin of this kind for both the woman and the man, if they live."""
    for elder in (woman, man):
        if persons[elder].household:
            found[2 * kind + (persons[elder].household != male.household)][elder - 1] += 1


def women_at_sixty(members: Members) -> Index:
    """Return the rows of the women whom the table of widows covers."""
    return np.flatnonzero(
        ~members.is_male & (members.age >= WIDOWS_YOUNGEST) & (members.age <= WIDOWS_OLDEST)
    )


def count_widows(
    population: Population, sons: KinCount, women: Index, weights: NDArray[np.float64] | None
) -> NDArray[np.float64]:
    """Return sums over these women as [measure, sum], which add across whole lines of descent."""
    rows = population.rows.take(women)
    weight = np.ones(len(women)) if weights is None else weights[women]
    line = pd.factorize(np.where(rows["founder"] == NOBODY, rows["household"], rows["founder"]))[0]
    is_widow = rows["marital_status"] == MaritalStatus.WIDOWED
    copies = (rows["origin"] == Origin.RESAMPLED).sum()
    n = np.bincount(line, weight)
    sums = []
    for entry in WIDOWS.values():
        is_case = is_widow & entry.holds(sons.at_home[women], sons.elsewhere[women])
        y = np.bincount(line, weight * is_case)
        lines = np.count_nonzero(n)
        sums.append(
            [len(rows), copies, lines, n.sum(), y.sum(), n @ n, n @ y, y @ y, weight @ weight]
        )
    return np.array(sums, np.float64)


def widows_table(sums: NDArray[np.float64], obstacles: list[Obstacle]) -> pd.DataFrame:
    """Return the table of widows, given the obstacles to counting their sons elsewhere."""
    named = (dict(zip(_SUMS, values, strict=True)) for values in sums)
    shares = [_share(name, values, obstacles) for name, values in zip(WIDOWS, named, strict=True)]
    return pd.DataFrame(shares).astype({"reason": "string"})


def _share(measure: str, sums: dict[str, float], obstacles: list[Obstacle]) -> dict[str, Any]:
    share = {"measure": measure, "women": int(sums["women"])}
    share |= dict.fromkeys(("pct", "pct_low", "pct_high"), np.nan)
    if not sums["n"]:
        return share | {"reason": f"no woman is aged {WIDOWS_YOUNGEST} to {WIDOWS_OLDEST}"}
    if obstacles and WIDOWS[measure].needs_sons_elsewhere:
        return share | {"reason": REASONS[obstacles[0]]}
    share["pct"] = 100 * sums["y"] / sums["n"]
    for applies, why in (
        (Obstacle.PART_OF_POPULATION in obstacles, "lines of descent may not be whole"),
        (sums["copies"] > 0, "resampled women are copies of one another"),
        (sums["lines"] < 2, "the women all belong to one line of descent"),
    ):
        if applies:
            return share | {"reason": f"no interval: {why}"}
    low, high = _interval(sums)
    return share | {"pct_low": 100 * low, "pct_high": 100 * high, "reason": None}


def _interval(sums: dict[str, float]) -> tuple[float, float]:
    """Return Clopper and Pearson's 95% interval, for a sample reduced by lines and weights."""
    from scipy.special import betaincinv

    share, lines = min(sums["y"] / sums["n"], 1.0), sums["lines"]
    residuals = sums["yy"] - 2 * share * sums["ny"] + share**2 * sums["nn"]
    variance = lines / (lines - 1) * residuals / sums["n"] ** 2
    size = sums["n"] ** 2 / sums["squared_weights"]
    if 0 < share < 1 and variance > 0:
        size = min(size, share * (1 - share) / variance)
    cases, others = share * size, (1 - share) * size
    low = betaincinv(cases, others + 1, 0.025) if cases else 0.0
    high = betaincinv(cases + 1, others, 0.975) if others else 1.0
    return float(low), float(high)
