"""Classing households and their members. Numba compiles all the functions of this file."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

LARGEST_SIZE = 11  # and over
SIZES = (*(f"size_{n}" for n in range(1, LARGEST_SIZE)), f"size_{LARGEST_SIZE}plus")
TYPES = (
    *("one_person", "couple_only", "couple_children", "single_mother", "single_father"),
    *("extended", "non_relatives"),
)
TRAITS = (
    *("multi_generation", "three_generation", "skip_generation"),
    *("with_under15", "with_60plus", "with_65plus", "with_under15_and_60plus"),
)
ARRANGEMENTS = (
    *("alone", "alone_no_living_child", "with_spouse", "with_spouse_only", "with_children"),
    *("with_two_parents", "with_one_parent", "with_no_parent"),
)
# A household is counted in the cell of its head.
COLUMNS = ("persons", "households", *SIZES, *TYPES, *TRAITS, *ARRANGEMENTS, "alone_children_known")
MEMBERS = ("persons", *COLUMNS[-len(ARRANGEMENTS) - 1 :])
CHILDREN_KNOWN = len(COLUMNS) - 1
PERSONS, HOUSEHOLDS, FIRST_SIZE = range(3)
ONE_PERSON, COUPLE_ONLY, COUPLE_CHILDREN, MOTHER, FATHER, EXTENDED, NON_RELATIVES = map(
    COLUMNS.index, TYPES
)
MULTI, THREE, SKIP, UNDER15, OVER60, OVER65, YOUNG_AND_OLD = map(COLUMNS.index, TRAITS)
ALONE, CHILDLESS, SPOUSE, SPOUSE_ONLY, CHILDREN, TWO_PARENTS, ONE_PARENT, NO_PARENT = map(
    COLUMNS.index, ARRANGEMENTS
)
_ADULT = 20


class Members(NamedTuple):
    """By person, with one more place at the end, where the link -1 leads."""

    household: NDArray[Any]  # -1 for those who are not present
    mother: NDArray[Any]
    father: NDArray[Any]
    spouse: NDArray[Any]
    age: NDArray[Any]
    is_female: NDArray[Any]
    is_head: NDArray[Any]
    unrelated: NDArray[Any]
    cell: NDArray[Any]
    has_known_children: NDArray[Any]  # any that they ever had are in the genealogy
    has_living_child: NDArray[Any]
    has_child_at_home: NDArray[Any]  # is filled in


def count_all(members: Members, in_order: Any, homes: Any, sums: Any) -> None:
    """Add to `sums[cell, column]`. Those present are `in_order` of their households, `homes`."""
    for person in in_order:
        for parent in (members.mother[person], members.father[person]):
            members.has_child_at_home[parent] |= _together(members, person, parent)
    first = 0
    for end in range(1, len(in_order) + 1):
        if end == len(in_order) or homes[end] != homes[first]:
            _count_household(members, in_order[first:end], sums)
            for person in in_order[first:end]:
                _count_person(members, person, end - first, sums[members.cell[person]])
            first = end


def _together(members: Members, person: int, other: int) -> bool:
    return bool(members.household[other] == members.household[person])


def _parents_at_home(members: Members, person: int) -> int:
    mother, father = members.mother[person], members.father[person]
    return int(_together(members, person, mother)) + int(_together(members, person, father))


def _count_person(members: Members, person: int, size: int, sums: Any) -> None:
    has_spouse = _together(members, person, members.spouse[person])
    sums[PERSONS] += 1
    sums[ALONE] += size == 1
    if size == 1 and members.has_known_children[person]:
        sums[CHILDREN_KNOWN] += 1
        sums[CHILDLESS] += not members.has_living_child[person]
    sums[SPOUSE] += has_spouse
    sums[SPOUSE_ONLY] += has_spouse and size == 2
    sums[CHILDREN] += members.has_child_at_home[person]
    sums[NO_PARENT - _parents_at_home(members, person)] += 1


def _count_household(members: Members, persons: Any, all_sums: Any) -> None:
    head, youngest, eldest = persons[0], 1000, 0
    for person in persons:
        head = person if members.is_head[person] else head
        youngest, eldest = min(youngest, members.age[person]), max(eldest, members.age[person])
    sums = all_sums[members.cell[head]]
    sums[HOUSEHOLDS] += 1
    sums[FIRST_SIZE + min(len(persons), LARGEST_SIZE) - 1] += 1
    sums[_type_of(members, persons, head)] += 1
    sums[UNDER15] += youngest < 15
    sums[OVER60] += eldest >= 60
    sums[OVER65] += eldest >= 65
    sums[YOUNG_AND_OLD] += youngest < 15 and eldest >= 60
    _count_generations(members, persons, sums)


def _type_of(members: Members, persons: Any, head: int) -> int:
    """Children are those of the head or of the head's spouse, at any age."""
    spouse = members.spouse[head] if _together(members, head, members.spouse[head]) else head
    children, others, has_unrelated = 0, 0, False
    for person in persons:
        mother, father = members.mother[person], members.father[person]
        if mother in (head, spouse) or father in (head, spouse):
            children += 1
        elif person not in (head, spouse):
            others += 1
            has_unrelated |= members.unrelated[person]
    if others:
        return NON_RELATIVES if has_unrelated else EXTENDED
    if spouse != head:
        return COUPLE_CHILDREN if children else COUPLE_ONLY
    if children:
        return MOTHER if members.is_female[head] else FATHER
    return ONE_PERSON


def _count_generations(members: Members, persons: Any, sums: Any) -> None:
    """In the direct line, where a spouse's parent counts as one's own."""
    of_adults = three = skipped = False
    for person in persons:
        spouse, parents = members.spouse[person], _parents_at_home(members, person)
        has_elder = parents > 0
        if _together(members, person, spouse):
            has_elder |= _parents_at_home(members, spouse) > 0
        three |= has_elder and members.has_child_at_home[person]
        for parent in (members.mother[person], members.father[person]):
            for grandparent in (members.mother[parent], members.father[parent]):
                if _together(members, person, grandparent):
                    has_elder = True
                    three |= members.has_child_at_home[grandparent]
                    skipped |= parents == 0
        of_adults |= has_elder and members.age[person] >= _ADULT
    sums[MULTI] += of_adults
    sums[THREE] += three
    sums[SKIP] += skipped and not three
