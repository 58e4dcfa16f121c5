"""Listing one ego's kin, in the subset of Python that Numba compiles."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from famsim_abm.measures.kinship.columns import (
    AUNTS,
    CHILDREN,
    COUSINS,
    GRANDCHILDREN,
    GRANDPARENTS,
    GREAT_GRANDCHILDREN,
    GREAT_GRANDPARENTS,
    KIND_COUNT,
    KIND_WIDTH,
    NIECES,
    PARENTS,
    SIBLINGS,
    SPOUSE,
)

Numbers = NDArray[np.int32]
Flags = NDArray[np.bool_]


class Persons(NamedTuple):
    """Everyone who ever lived. A link is a position, or -1."""

    mother: Numbers
    father: Numbers
    spouse: Numbers
    column: NDArray[np.int8]  # sex, plus GONE or ELSEWHERE
    household: Numbers  # -1 for those who are gone
    is_dead: Flags
    is_widowed: Flags
    unrelated: Flags
    lacks_parents: Flags  # founders whose parents are not both recorded
    lacks_children: Flags  # founders who were old enough to have had children that are not


class Search(NamedTuple):
    first_child: Numbers  # each person's place in `children`, and then its length
    children: Numbers
    first_ego: Numbers  # likewise in `egos`, by mother
    egos: Numbers
    found: Numbers  # one ego's kin, kind after kind
    found_as: NDArray[np.int8]  # for each of those, the first column of their kind
    bounds: Numbers  # [kind, 2]: where it starts and ends in `found`
    seen: NDArray[np.int64]  # for each person, the last list that they were put on or kept off
    own: Numbers  # one ego's counts
    size: Numbers  # of each household
    family_size: Numbers  # likewise, without the unrelated


def list_children(persons: Persons, search: Search) -> None:
    """By a counting sort. Households are counted on the way."""
    first, count = search.first_child, len(persons.mother)
    for person in range(count):
        for parent in (persons.mother[person], persons.father[person]):
            if parent >= 0:
                first[parent + 2] += 1
        if persons.household[person] >= 0:
            search.size[persons.household[person]] += 1
            search.family_size[persons.household[person]] += not persons.unrelated[person]
    for person in range(count):
        first[person + 2] += first[person + 1]
    for person in range(count):
        for parent in (persons.mother[person], persons.father[person]):
            if parent >= 0:
                search.children[first[parent + 1]] = person
                first[parent + 1] += 1


def sort_by_mother(persons: Persons, search: Search, egos: NDArray[np.intp]) -> None:
    """Into `search.egos`, several times faster than NumPy would."""
    first = search.first_ego
    for ego in egos:
        first[persons.mother[ego] + 2] += 1
    for place in range(1, len(first)):
        first[place] += first[place - 1]
    for ego in egos:
        search.egos[first[persons.mother[ego] + 1]] = ego
        first[persons.mother[ego] + 1] += 1


def find_shared_kin(persons: Persons, search: Search, ego: int) -> Any:
    """With ego among the siblings. Like each of its steps, it gives where `found` now ends."""
    end = _add_parents(persons, search, ego, PARENTS, 0, ego)
    search.bounds[PARENTS, 0], search.bounds[PARENTS, 1] = 0, end
    end = _step(persons, search, ego, GRANDPARENTS, PARENTS, end)
    end = _step(persons, search, ego, GREAT_GRANDPARENTS, GRANDPARENTS, end)
    end = _step(persons, search, ego, SIBLINGS, PARENTS, end)
    end = _step(persons, search, ego, NIECES, SIBLINGS, end)
    _leave_out(search, ego, AUNTS, PARENTS)
    end = _step(persons, search, ego, AUNTS, GRANDPARENTS, end)
    _leave_out(search, ego, COUSINS, SIBLINGS)
    return _step(persons, search, ego, COUSINS, AUNTS, end)


def find_own_kin(persons: Persons, search: Search, ego: int, end: int) -> Any:
    search.found[end], search.found_as[end] = persons.spouse[ego], SPOUSE * KIND_WIDTH
    start = end + (persons.spouse[ego] >= 0)
    end = _add_children(search, ego, CHILDREN, start, ego)
    search.bounds[CHILDREN, 0], search.bounds[CHILDREN, 1] = start, end
    end = _step(persons, search, ego, GRANDCHILDREN, CHILDREN, end)
    return _step(persons, search, ego, GREAT_GRANDCHILDREN, GRANDCHILDREN, end)


def _step(persons: Persons, search: Search, ego: int, kind: int, through: int, end: int) -> int:
    """List the parents, or the children, of the kin of another kind."""
    search.bounds[kind, 0] = end
    for place in range(search.bounds[through, 0], search.bounds[through, 1]):
        if kind in (GRANDPARENTS, GREAT_GRANDPARENTS):
            end = _add_parents(persons, search, ego, kind, end, search.found[place])
        else:
            end = _add_children(search, ego, kind, end, search.found[place])
    search.bounds[kind, 1] = end
    return end


def _add_parents(persons: Persons, search: Search, ego: int, kind: int, end: int, of: int) -> int:
    for parent in (persons.mother[of], persons.father[of]):
        if parent >= 0:
            end = _add(search, ego, kind, end, parent)
    return end


def _add_children(search: Search, ego: int, kind: int, end: int, of: int) -> int:
    for birth in range(search.first_child[of], search.first_child[of + 1]):
        end = _add(search, ego, kind, end, search.children[birth])
    return end


def _add(search: Search, ego: int, kind: int, end: int, relative: int) -> Any:
    """Someone who is on the list already is overwritten by the next, which saves a branch."""
    mark = ego * KIND_COUNT + kind
    search.found[end], search.found_as[end] = relative, kind * KIND_WIDTH
    is_new = search.seen[relative] != mark
    search.seen[relative] = mark
    return end + is_new


def _leave_out(search: Search, ego: int, kind: int, others: int) -> None:
    for place in range(search.bounds[others, 0], search.bounds[others, 1]):
        search.seen[search.found[place]] = ego * KIND_COUNT + kind


def holds_for_any(flags: Flags, search: Search, kind: int) -> bool:
    holds = False
    for place in range(search.bounds[kind, 0], search.bounds[kind, 1]):
        holds |= flags[search.found[place]]
    return holds
