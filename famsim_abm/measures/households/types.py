"""These rules give each household its type in the catalogue's `TYPE_SCHEMES`.

They read spouse, mother and father links, and guardians play no part. `_classify` and the functions
after it are a loop over `Members`, which Numba compiles for a large count.
"""

import numpy as np
import pandas as pd

from famsim_abm.measures.catalogue.households import (
    COLLATERAL,
    EXTENDED,
    LINEAL,
    LINEAL_COLLATERAL,
    MULTIPLE,
    NO_FAMILY,
    NUCLEAR,
    OTHER_TYPE,
    SIMPLE,
    SINGLE_PERSON,
    SOLITARY,
    SUBNUCLEAR,
    TYPE_SCHEMES,
)
from famsim_abm.measures.compiling import expect
from famsim_abm.measures.members import Array, FamilyTies, Members, Numbers, Persons, blocks
from famsim_abm.population.table import Population

_FOUND = ("couples", "generations", "hammel_laslett", "kolenda", "joint", "extended")


def classify_households(population: Population) -> pd.DataFrame:
    """Return a row for each household, in the population's order, with its size and types.

    `size` and `couples` count every member. The other columns leave out the unrelated.
    """
    expect(len(population))
    ties = FamilyTies.of(population)
    parts = [population] if ties else blocks(population)
    return pd.concat((_table(Members(part), ties) for part in parts), ignore_index=True)


def household_codes(members: Members, ties: FamilyTies | None) -> dict[str, Numbers]:
    """Return the columns of `classify_households` from `couples` on, as numbers."""
    parents = ties.parents_or_stepparents(members) if ties else (members.mother, members.father)
    shape = len(_FOUND), len(members.heads)
    found = members.run(_classify, members.starts, members.heads, *parents, results=shape)
    female_head = ~members.is_male.take(members.heads - 1)
    return dict(zip(_FOUND, found, strict=True)) | {"female_head": female_head.astype(np.int32)}


def _table(members: Members, ties: FamilyTies | None) -> pd.DataFrame:
    population, codes = members.population, household_codes(members, ties)
    table = pd.DataFrame(
        {"household": population.rows["household"][members.heads - 1]}
        | {"size": population.household_sizes, **codes}
    )
    for scheme in TYPE_SCHEMES.keys() & codes.keys():
        table[scheme] = pd.Categorical.from_codes(
            codes[scheme], pd.Index(TYPE_SCHEMES[scheme].names)
        )
    numbers = dict.fromkeys(("couples", "generations"), np.intp)
    return table.astype(numbers | dict.fromkeys(("joint", "extended", "female_head"), bool))


def _classify(
    persons: Persons, starts: Array, heads: Array, mothers: Array, fathers: Array, found: Array
) -> None:
    """Write each of `_FOUND` for each household. A stepparent may stand among the parents."""
    for household in range(len(heads)):
        start, stop = starts[household], starts[household + 1]
        all_couples = size = 0
        for number in range(start, stop):
            person = persons[number]
            person.named_mother, person.named_father = mothers[number - 1], fathers[number - 1]
            # Servants who outlive the family are the household.
            person.is_family = (not person.unrelated) | persons[heads[household]].unrelated
            size += person.is_family
            all_couples += person.is_male & (person.spouse != 0)
        couples = _link_family(persons, start, stop)
        couple_generations = _generations(persons, start, stop, True) if couples > 1 else couples
        found[0][household] = all_couples
        found[1][household] = _generations(persons, start, stop, False)
        found[2][household] = _hammel_laslett(persons, start, stop, size, couples)
        found[3][household] = _kolenda(persons, start, stop, size, couples)
        found[4][household] = couples > couple_generations
        found[5][household] = couple_generations > 1


def _link_family(persons: Persons, start: int, stop: int) -> int:
    """Mark the links among a household's family, and return the number of its couples."""
    couples = 0
    for number in range(start, stop):
        person = persons[number]
        if person.is_family:
            spouse, mother, father = person.spouse, person.named_mother, person.named_father
            if start <= spouse < stop and persons[spouse].is_family:
                person.couple = number if person.is_male else spouse
                couples += person.is_male
            if start <= mother < stop and persons[mother].is_family:
                person.family_mother, persons[mother].has_child = mother, True
            if start <= father < stop and persons[father].is_family:
                person.family_father, persons[father].has_child = father, True
    return couples


def _generations(persons: Persons, start: int, stop: int, of_husbands: bool) -> int:
    """Count the generations that a family's members belong to, or that its husbands do."""
    count, last, beyond = 0, -(2**30), 2**30
    while True:
        following = beyond
        for number in range(start, stop):
            person = persons[number]
            counts = person.couple == number if of_husbands else person.is_family
            if counts & (person.generation > last) & (person.generation < following):
                following = person.generation
        if following == beyond:
            return count
        count, last = count + 1, following


def _hammel_laslett(persons: Persons, start: int, stop: int, size: int, couples: int) -> int:
    units, in_units = couples, 0
    for number in range(start, stop):
        person = persons[number]
        parent = person.family_mother if person.family_mother else person.family_father
        if person.couple:
            in_units += 1
        elif parent and not person.has_child:
            in_units += 1
            if not (persons[parent].couple != 0 or persons[parent].is_lone_parent):
                persons[parent].is_lone_parent = True
                units, in_units = units + 1, in_units + 1
    if size == 1:
        return SOLITARY
    if units == 0:
        return NO_FAMILY
    if units > 1:
        return MULTIPLE
    return EXTENDED if in_units < size else SIMPLE


def _kolenda(persons: Persons, start: int, stop: int, size: int, couples: int) -> int:
    if size == 1:
        return SINGLE_PERSON
    if couples == 0:
        remnant = _most_of_one_parent(persons, start, stop, False)
        return SUBNUCLEAR[int(remnant < size)] if remnant > 1 else OTHER_TYPE
    is_supplemented = False
    for number in range(start, stop):
        person = persons[number]
        parents = persons[person.family_mother].couple | persons[person.family_father].couple
        is_couples_child = (parents != 0) & (not person.has_married) & (not person.has_child)
        is_supplemented |= person.is_family & (person.couple == 0) & (not is_couples_child)
    if couples == 1:
        return NUCLEAR[int(is_supplemented)]
    if _has_parents_of_all_couples(persons, start, stop, couples):
        return (LINEAL if couples == 2 else LINEAL_COLLATERAL)[int(is_supplemented)]
    if _most_of_one_parent(persons, start, stop, True) == couples:
        return COLLATERAL[int(is_supplemented)]
    return OTHER_TYPE


def _most_of_one_parent(persons: Persons, start: int, stop: int, as_couples: bool) -> int:
    """Return the size of the largest set of one person's children here, with their parents.

    That person need not be present. With `as_couples`, count the couples that the children are in.
    """
    for number in range(start, stop):
        child = persons[number]
        if child.is_family:
            mother, father = persons[child.named_mother], persons[child.named_father]
            child.mothers_child_before = mother.last_child
            child.fathers_child_before = father.last_child
            mother.last_child = father.last_child = number
    most = 0
    for last in range(start, stop):
        for parent in (persons[last].named_mother, persons[last].named_father):
            if parent != 0 and persons[parent].last_child == last:
                most = max(most, _count_children(persons, start, parent, as_couples))
    return most


def _count_children(persons: Persons, start: int, parent: int, as_couples: bool) -> int:
    count, mark, number = 0, _new_mark(persons), persons[parent].last_child
    while number >= start:  # those before live in earlier households
        child = persons[number]
        if as_couples:
            count += _is_new(persons, child.couple, mark)
        else:
            count += _is_new(persons, number, mark)
            count += _is_new(persons, child.family_mother, mark)
            count += _is_new(persons, child.family_father, mark)
        is_mother = child.named_mother == parent
        number = child.mothers_child_before if is_mother else child.fathers_child_before
    return count


def _has_parents_of_all_couples(persons: Persons, start: int, stop: int, couples: int) -> bool:
    """Say whether one couple has a child in every other couple."""
    first = start
    while persons[first].couple != first:
        first += 1
    # If it is not the first couple itself, it has a child in the first.
    most = _count_married_children(persons, start, stop, first)
    for number in range(start, stop):
        if persons[number].couple == first:
            for parent in (persons[number].family_mother, persons[number].family_father):
                if persons[parent].couple:
                    married = _count_married_children(persons, start, stop, persons[parent].couple)
                    most = max(most, married)
    return most == couples - 1


def _count_married_children(persons: Persons, start: int, stop: int, husband: int) -> int:
    """Count the couples in which husband or wife is a child of this man's couple."""
    count, mark = 0, _new_mark(persons)
    for number in range(start, stop):
        child = persons[number]
        mother, father = persons[child.family_mother], persons[child.family_father]
        is_theirs = (mother.couple == husband) | (father.couple == husband)
        if is_theirs & (child.couple != husband):
            count += _is_new(persons, child.couple, mark)
    return count


def _new_mark(persons: Persons) -> int:
    """Return a mark for a count that meets each person once. Nobody's record holds the last."""
    persons[0].last_counted += 1
    return persons[0].last_counted


def _is_new(persons: Persons, number: int, mark: int) -> bool:
    is_new = persons[number].last_counted != mark
    persons[number].last_counted = mark
    return is_new
