"""These rules say how each member is related to the head, who is the eldest.

Stepchildren count as children. `_by_table` and the functions after it are loops over `Members`,
which Numba compiles for a large count.
"""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import MARRIED
from famsim_abm.measures.catalogue.households import (
    CENSUS_CATEGORIES,
    CHILD_IN_LAW,
    DAUGHTER,
    GRANDCHILD,
    HEAD,
    HEADS_SPOUSE,
    NEPHEW_OR_NIECE,
    OTHER_RELATIVE,
    RELATIONSHIPS,
    SIBLING,
    SIBLING_IN_LAW,
    SON,
    UNRELATED,
    Related,
)
from famsim_abm.measures.compiling import expect, first_that_holds
from famsim_abm.measures.descent import is_bride_of, is_child_of, lost_fathers_parents
from famsim_abm.measures.members import Array, FamilyTies, Member, Members, Numbers, Persons, blocks
from famsim_abm.population.table import Population

# What `descent.py` can tell from the id of a father who is not at home.
_HEADS_SON, _HEADS_BROTHER, _HEADS_HUSBAND = 1, 2, 4


def relationship_to_head(population: Population) -> "pd.Categorical[str]":
    """Return each person's relationship to the head, in the population's order."""
    expect(len(population))
    ties = FamilyTies.of(population)
    parts = [population] if ties else blocks(population)
    codes = np.concatenate([relationship_codes(Members(part), ties) for part in parts])
    return pd.Categorical.from_codes(codes, pd.Index(RELATIONSHIPS.names))


def census_codes(population: Population, relationships: NDArray[Any]) -> NDArray[np.intp]:
    """Return each row's place in `CENSUS_CATEGORIES`, from its place in `RELATIONSHIPS`."""
    category_of = first_that_holds(CENSUS_CATEGORIES)
    cases = product(range(len(RELATIONSHIPS)), (False, True))
    categories = np.array([category_of(Related(*case)) for case in cases])
    is_married = population.rows["marital_status"] == int(MARRIED)
    return np.asarray(categories.take(2 * relationships + is_married))


def relationship_codes(members: Members, ties: FamilyTies | None) -> Numbers:
    """Return each row's place in `RELATIONSHIPS`, by the genealogy's ties if there are any."""
    if ties is None:
        return _run(members, _by_table, _lost_fathers(members))
    partners = ties.heads_and_partners(members)
    codes = _run(members, _by_genealogy, ties.of_rows, ties.links, *partners)
    # A roster gives no link through an absent child, so there generation decides.
    unplaced = (codes == OTHER_RELATIVE) & members.is_imported
    if unplaced.any():
        codes[unplaced] = relationship_codes(members, None)[unplaced]
    return codes


def _run(members: Members, loop: Any, *given: NDArray[Any]) -> Numbers:
    shape = 1, len(members.population)
    codes: Numbers = members.run(loop, members.starts, members.heads, *given, results=shape)[0]
    return codes


def _lost_fathers(members: Members) -> NDArray[np.int8]:
    """Return, for each row whose father is not at home, flags for what he is to the head."""
    head = members.heads.take(members.population.household_numbers)
    is_lost = (members.at_home[2] == 0) & (members.father != 0)
    rows = np.flatnonzero(is_lost)
    head, father = head.take(rows), members.father.take(rows)
    keys, fathers = members.keys, members.keys.take(father)
    grandmother, grandfather = lost_fathers_parents(members, members.at_home, father)
    heads_mother = members.mother.take(head - 1)
    is_brother = (heads_mother != 0) & is_child_of(fathers, keys.take(heads_mother))
    is_husband = ~members.is_male.take(head - 1) & is_bride_of(keys.take(head), fathers)
    lost_fathers = np.zeros(len(is_lost), np.int8)
    lost_fathers[rows] = (
        _HEADS_SON * ((grandmother == head) | (grandfather == head))
        + _HEADS_BROTHER * is_brother
        + _HEADS_HUSBAND * is_husband
    )
    return lost_fathers


def _by_table(persons: Persons, starts: Array, heads: Array, fathers: Array, found: Array) -> None:
    """Write each row's relationship, from the links at home and the flags of `_lost_fathers`."""
    for household in range(len(heads)):
        start, stop, head = starts[household], starts[household + 1], heads[household]
        _mark_children_and_siblings(persons, start, stop, head, fathers)
        for number in range(start, stop):
            person = persons[number]
            spouse = _at_home(persons, person, person.spouse)
            person.is_child_in_law |= spouse.is_child
            person.is_siblings_partner |= spouse.is_sibling
        has_absent_sons_wife = False
        for number in range(start, stop):
            relationship = _by_links(persons, number, head, fathers[number - 1])
            if relationship == OTHER_RELATIVE:
                relationship = _by_generation(persons, persons[number], persons[head])
                persons[number].is_absent_sons_wife = relationship == CHILD_IN_LAW
                has_absent_sons_wife |= relationship == CHILD_IN_LAW
            found[0][number - 1] = relationship
        for number in range(start, stop if has_absent_sons_wife else start):
            mother = _at_home(persons, persons[number], persons[number].mother)
            if mother.is_absent_sons_wife and found[0][number - 1] == OTHER_RELATIVE:
                found[0][number - 1] = GRANDCHILD


def _mark_children_and_siblings(
    persons: Persons, start: int, stop: int, head: int, fathers: Array
) -> None:
    """Mark the head's children and siblings, and the widows of the head's sons and brothers.

    Such a widow is known by her children.
    """
    late_husband = -1
    for number in range(start, stop):
        person = persons[number]
        person.is_spouse = person.spouse == head
        if person.mother == head and person.father != 0 and not start <= person.father < stop:
            late_husband = person.father
    for number in range(start, stop):
        person, lost_father = persons[number], fathers[number - 1]
        mother = _at_home(persons, person, person.mother)
        father = _at_home(persons, person, person.father)
        person.is_child = (
            (person.mother == head)
            | (person.father == head)
            | mother.is_spouse
            | father.is_spouse
            | (person.father == late_husband)
            | (lost_father & _HEADS_HUSBAND != 0)
        )
        person.is_sibling = _are_siblings(person, persons[head])
        if lost_father != 0 and mother.household != 0:
            mother.is_child_in_law |= lost_father & _HEADS_SON != 0
            mother.is_siblings_partner |= lost_father & _HEADS_BROTHER != 0


def _by_links(persons: Persons, number: int, head: int, lost_father: int) -> int:
    person = persons[number]
    if number == head:
        return HEAD
    if person.is_spouse:
        return HEADS_SPOUSE
    if person.unrelated and not persons[head].unrelated:
        return UNRELATED
    if person.is_child:
        return SON if person.is_male else DAUGHTER
    if person.is_child_in_law:
        return CHILD_IN_LAW
    mother = _at_home(persons, person, person.mother)
    father = _at_home(persons, person, person.father)
    of_a_child = mother.is_child | mother.is_child_in_law | father.is_child | father.is_child_in_law
    if of_a_child or lost_father & _HEADS_SON != 0:
        return GRANDCHILD
    if person.is_sibling:
        return SIBLING
    heads_spouse = _at_home(persons, person, persons[head].spouse)
    if person.is_siblings_partner or _are_siblings(person, heads_spouse):
        return SIBLING_IN_LAW
    of_a_sibling = mother.is_sibling | father.is_sibling | (lost_father & _HEADS_BROTHER != 0)
    if of_a_sibling | mother.is_siblings_partner | father.is_siblings_partner:
        return NEPHEW_OR_NIECE
    return OTHER_RELATIVE


def _by_generation(persons: Persons, person: Member, head: Member) -> int:
    """Guess a relationship from generations, since a roster has no link through the absent."""
    is_linked = False
    for relative in (person.spouse, person.mother, person.father):
        is_linked |= persons[relative].household == person.household
    if person.is_imported and not is_linked:
        below_head = person.generation - head.generation
        if below_head == 1 and person.has_married and not person.is_male:
            return CHILD_IN_LAW
        if below_head == 2:
            return GRANDCHILD
    return OTHER_RELATIVE


def _at_home(persons: Persons, person: Member, relative: int) -> Member:
    """Return a relative's record, or nobody's if they are not in this person's household."""
    return persons[relative * (persons[relative].household == person.household)]


def _are_siblings(person: Member, other: Member) -> bool:
    by_mother = (person.mother == other.mother) & (person.mother != 0)
    return by_mother | ((person.father == other.father) & (person.father != 0))


def _by_genealogy(
    persons: Persons,
    starts: Array,
    heads: Array,
    places: Array,
    ties: Array,
    first_partner: Array,
    partners: Array,
    found: Array,
) -> None:
    """Write each row's relationship, following links through the dead and the absent too.

    The arguments from `places` to `partners` come from `FamilyTies`.
    """
    mother, father, spouse = ties[0], ties[1], ties[2]
    for household in range(len(heads)):
        head = heads[household]
        # Whose children count as the head's: the head, and each partner.
        as_head = partners[first_partner[household] : first_partner[household + 1]]
        heads_place = places[head - 1]
        for number in range(starts[household], starts[household + 1]):
            person, place = persons[number], places[number - 1]
            elders = (mother[place], father[place], spouse[mother[place]], spouse[father[place]])
            if number == head:
                relationship = HEAD
            elif person.spouse == head:
                relationship = HEADS_SPOUSE
            elif person.unrelated and not persons[head].unrelated:
                relationship = UNRELATED
            elif _is_child(ties, place, as_head):
                relationship = SON if person.is_male else DAUGHTER
            elif _is_sibling(ties, place, heads_place):
                relationship = SIBLING
            elif _is_child(ties, spouse[place], as_head):
                relationship = CHILD_IN_LAW
            else:
                is_grandchild = is_nephew = False
                for elder in elders:
                    is_grandchild |= _is_child(ties, elder, as_head)
                    is_nephew |= _is_sibling(ties, elder, heads_place)
                is_in_law = _is_sibling(ties, spouse[place], heads_place)
                is_in_law |= _is_sibling(ties, place, spouse[heads_place])
                if is_grandchild:
                    relationship = GRANDCHILD
                elif is_in_law:
                    relationship = SIBLING_IN_LAW
                else:
                    relationship = NEPHEW_OR_NIECE if is_nephew else OTHER_RELATIVE
            found[0][number - 1] = relationship


def _is_child(ties: Array, place: int, of_any: Array) -> bool:
    is_child = False
    for parent in of_any:
        is_child |= (ties[0][place] == parent) | (ties[1][place] == parent)
    return is_child


def _is_sibling(ties: Array, place: int, of: int) -> bool:
    mother, father = ties[0][place], ties[1][place]
    return bool(
        ((mother == ties[0][of]) & (mother != 0)) | ((father == ties[1][of]) & (father != 0))
    )
