"""The few kinds of kin that the open model can count, and its widows without a son."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import NOBODY, MaritalStatus, Origin
from famsim_abm.measures.compiling import expect
from famsim_abm.measures.descent import lost_fathers_parents
from famsim_abm.measures.members import Array, Member, Members, Numbers, Persons, numbered
from famsim_abm.population.table import Index, Population

# Each person's living kin, at home and elsewhere.


GRANDSONS = ("grandsons through sons", "grandsons through daughters")
KIN = ("parents", "brothers", "sons", *GRANDSONS)
# Where each has its counts at home. Those elsewhere come next.
_PARENTS, _BROTHERS, _SONS, _SONS_SONS, _DAUGHTERS_SONS = range(0, 2 * len(KIN), 2)


def count_living_kin(
    persons: Persons,
    starts: Array,
    full_brothers: Array,
    fathers_mothers: Array,
    fathers_fathers: Array,
    found: Array,
) -> None:
    """`full_brothers` has, for each row, the males whose two known parents are the row's."""
    for number in range(1, starts[-1]):
        person, row = persons[number], number - 1
        mother, father = persons[person.mother], persons[person.father]
        for parent in (mother, father):
            found[_PARENTS + (parent.household != person.household)][row] += parent.household != 0
        if person.is_male:
            mother.sons_as_mother += person.mother != 0
            father.sons_as_father += person.father != 0
            _count_for(persons, person, person.mother, person.father, _SONS, found)
            _count_for(
                persons, person, fathers_mothers[row], fathers_fathers[row], _SONS_SONS, found
            )
            _count_for(persons, person, mother.mother, mother.father, _DAUGHTERS_SONS, found)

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
                found[_BROTHERS][number - 1] = at_home - person.is_male
                found[_BROTHERS + 1][number - 1] = sons - full_brothers[number - 1] - at_home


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
    persons: Persons, male: Member, woman: int, man: int, kin: int, found: Array
) -> None:
    """He is this kin of each of the two, if they live."""
    for elder in (woman, man):
        if persons[elder].household:
            found[kin + (persons[elder].household != male.household)][elder - 1] += 1


# Each person's living kin, at home and elsewhere, and why some cannot be counted.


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


# Women at 60 who are widows without a son, with an interval that allows for clustering.


YOUNGEST, OLDEST = 58, 62
WIDOWS = ("widow without a living son", "widow without a son at home", "widow")

# Sums over lines of descent, each with its weight of women, n, and of cases, y.
SUMS = ("women", "copies", "lines", "n", "y", "nn", "ny", "yy", "squared_weights")


def women_at_sixty(members: Members) -> Index:
    """Their rows."""
    return np.flatnonzero(~members.is_male & (members.age >= YOUNGEST) & (members.age <= OLDEST))


def count_widows(
    population: Population, sons: KinCount, women: Index, weights: NDArray[np.float64] | None
) -> NDArray[np.float64]:
    """[measure, sum] over these women. The sums add across whole lines of descent."""
    rows = population.rows.take(women)
    weight = np.ones(len(women)) if weights is None else weights[women]
    line = pd.factorize(np.where(rows["founder"] == NOBODY, rows["household"], rows["founder"]))[0]
    is_widow = rows["marital_status"] == MaritalStatus.WIDOWED
    none_at_home = is_widow & (sons.at_home[women] == 0)
    copies = (rows["origin"] == Origin.RESAMPLED).sum()
    n = np.bincount(line, weight)
    sums = []
    for is_case in (none_at_home & (sons.elsewhere[women] == 0), none_at_home, is_widow):
        y = np.bincount(line, weight * is_case)
        lines = np.count_nonzero(n)
        sums.append(
            [len(rows), copies, lines, n.sum(), y.sum(), n @ n, n @ y, y @ y, weight @ weight]
        )
    return np.array(sums, np.float64)


def widows_table(sums: NDArray[np.float64], obstacles: list[Obstacle]) -> pd.DataFrame:
    """`obstacles` are those that keep any of the women's sons elsewhere from being counted."""
    named = (dict(zip(SUMS, values, strict=True)) for values in sums)
    shares = [_share(name, values, obstacles) for name, values in zip(WIDOWS, named, strict=True)]
    return pd.DataFrame(shares).astype({"reason": "string"})


def _share(measure: str, sums: dict[str, float], obstacles: list[Obstacle]) -> dict[str, Any]:
    share = {"measure": measure, "women": int(sums["women"])}
    share |= dict.fromkeys(("pct", "pct_low", "pct_high"), np.nan)
    if not sums["n"]:
        return share | {"reason": f"no woman is aged {YOUNGEST} to {OLDEST}"}
    if obstacles and measure == WIDOWS[0]:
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
    """Clopper and Pearson's 95% interval, at the sample size that clustering and weights leave."""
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
