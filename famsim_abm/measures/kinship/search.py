"""The search for each ego's kin, in the subset of Python that Numba compiles.

Numba's cache notices changes in this file only, so the layout of the counts is declared here.
"""

from functools import cache
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from famsim_abm.codes import MALE

KINDS = (
    *("spouse", "children", "grandchildren", "great-grandchildren", "parents", "siblings"),
    *("nieces and nephews", "grandparents", "great-grandparents", "aunts and uncles", "cousins"),
)
SPOUSE, CHILDREN, GRANDCHILDREN, GREAT_GRANDCHILDREN, PARENTS, SIBLINGS = range(6)
NIECES, GRANDPARENTS, GREAT_GRANDPARENTS, AUNTS, COUSINS, EGO = range(6, 12)

# A kind's columns: kin by place and sex, then the egos who may have kin that are not recorded.
GONE, ELSEWHERE, AT_HOME, UNSURE, KIND_WIDTH = 0, 2, 4, 6, 7

SITUATIONS = (
    *("no living child", "no living son", "bereaved of a child", "no close kin"),
    *("mother dead", "father dead", "orphaned"),
    *("widowed", "widowed without a living son", "widowed without a son at home"),
    "alone without a living child",
)
ARRANGEMENTS = (
    *("alone", "with a spouse only", "with a spouse and children", "with a spouse and others"),
    *("with children", "with two parents", "with one parent", "with other kin", "with non-kin"),
)
FIRST_SITUATION = len(KINDS) * KIND_WIDTH
FIRST_ARRANGEMENT = FIRST_SITUATION + len(SITUATIONS)
WIDTH = FIRST_ARRANGEMENT + len(ARRANGEMENTS)

_MALE = int(MALE)
_COMPILING = Lock()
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


class _Search(NamedTuple):
    first_child: Numbers  # each person's place in `children`, and then its length
    children: Numbers
    found: Numbers  # [kind, place]: the positions of one ego's kin
    lengths: Numbers  # [kind]
    seen: NDArray[np.int64]  # for each person, the last list that they were put on or kept off
    own: Numbers  # one ego's counts
    size: Numbers  # of each household
    family_size: Numbers  # likewise, without the unrelated


def sum_by_cell(persons: Persons, cell: Numbers, cells: int) -> NDArray[np.int64]:
    """[cell, WIDTH]: the counts of the egos in each cell. A `cell` of -1 is no ego."""
    count, households = len(cell), int(persons.household.max(initial=0)) + 1
    search = _Search(
        first_child=np.zeros(count + 2, np.int32),
        children=np.empty(2 * count, np.int32),
        found=np.empty((EGO + 1, count + 1), np.int32),
        lengths=np.zeros(EGO + 1, np.int32),
        seen=np.zeros(count, np.int64),
        own=np.zeros(WIDTH, np.int32),
        size=np.zeros(households, np.int32),
        family_size=np.zeros(households, np.int32),
    )
    sums = np.zeros((cells, WIDTH), np.int64)
    with _COMPILING:
        count_all = _compiled()
    count_all(persons, search, cell, sums)
    return sums


@cache
def _compiled() -> Any:
    import numba
    from numba.extending import register_jitable

    # Nothing is allocated, and counting references would cost more than the search.
    options: dict[str, Any] = {"_nrt": False}
    for function in _PARTS:
        register_jitable(forceinline=True, **options)(function)
    try:
        return numba.njit(nogil=True, cache=True, **options)(_count_all)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return numba.njit(nogil=True, **options)(_count_all)


def _count_all(persons: Persons, search: _Search, cell: Numbers, sums: NDArray[np.int64]) -> None:
    _list_children(persons, search)
    own = search.own
    for ego in range(len(cell)):
        if cell[ego] < 0:
            continue
        _find_kin(persons, search, ego)
        own[:] = 0
        home = persons.household[ego]
        for kind in range(EGO):
            for place in range(search.lengths[kind]):
                relative = search.found[kind, place]
                moved = (AT_HOME - ELSEWHERE) * (persons.household[relative] == home)
                own[kind * KIND_WIDTH + persons.column[relative] + moved] += 1
        _mark_unsure(persons, search, ego)
        _mark_situations(persons, search, ego)
        own[FIRST_ARRANGEMENT + _arrangement(persons, search, ego)] = 1
        row = sums[cell[ego]]
        for column in range(WIDTH):
            row[column] += own[column]


def _list_children(persons: Persons, search: _Search) -> None:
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


# A kind, whose parents or children they are, whether parents, and who is left out besides ego.
_STEPS = np.array(
    [
        (CHILDREN, EGO, False, EGO),
        (GRANDCHILDREN, CHILDREN, False, EGO),
        (GREAT_GRANDCHILDREN, GRANDCHILDREN, False, EGO),
        (PARENTS, EGO, True, EGO),
        (SIBLINGS, PARENTS, False, EGO),
        (NIECES, SIBLINGS, False, EGO),
        (GRANDPARENTS, PARENTS, True, EGO),
        (GREAT_GRANDPARENTS, GRANDPARENTS, True, EGO),
        (AUNTS, GRANDPARENTS, False, PARENTS),
        (COUSINS, AUNTS, False, SIBLINGS),
    ]
)


def _find_kin(persons: Persons, search: _Search, ego: int) -> None:
    found, lengths, seen = search.found, search.lengths, search.seen
    found[EGO, 0], lengths[EGO] = ego, 1
    found[SPOUSE, 0], lengths[SPOUSE] = persons.spouse[ego], persons.spouse[ego] >= 0
    for step in range(len(_STEPS)):
        kind, through, left_out = _STEPS[step, 0], _STEPS[step, 1], _STEPS[step, 3]
        mark, length = ego * EGO + kind, 0
        seen[ego] = mark
        for place in range(lengths[left_out]):
            seen[found[left_out, place]] = mark
        for place in range(lengths[through]):
            link = found[through, place]
            if _STEPS[step, 2]:
                for parent in (persons.mother[link], persons.father[link]):
                    if parent >= 0 and seen[parent] != mark:
                        found[kind, length], seen[parent] = parent, mark
                        length += 1
            else:
                for birth in range(search.first_child[link], search.first_child[link + 1]):
                    child = search.children[birth]
                    found[kind, length] = child
                    length += seen[child] != mark
                    seen[child] = mark
        lengths[kind] = length


def _any(flags: Flags, search: _Search, kind: int) -> bool:
    holds = False
    for place in range(search.lengths[kind]):
        holds |= flags[search.found[kind, place]]
    return holds


def _mark_unsure(persons: Persons, search: _Search, ego: int) -> None:
    descendants, parents = persons.lacks_children[ego], persons.lacks_parents[ego]
    siblings = parents | _any(persons.lacks_children, search, PARENTS)
    grandparents = parents | _any(persons.lacks_parents, search, PARENTS)
    great_grandparents = grandparents | _any(persons.lacks_parents, search, GRANDPARENTS)
    aunts = grandparents | _any(persons.lacks_children, search, GRANDPARENTS)
    for kind, is_unsure in enumerate(
        (
            False,
            descendants,
            descendants,
            descendants,
            parents,
            siblings,
            siblings,
            grandparents,
            great_grandparents,
            aunts,
            aunts,
        )
    ):
        search.own[kind * KIND_WIDTH + UNSURE] = is_unsure


def _in(place: int, search: _Search, kind: int) -> Any:
    """How many of ego's kin of a kind are there, of both sexes."""
    return search.own[kind * KIND_WIDTH + place] + search.own[kind * KIND_WIDTH + place + 1]


def _mark_situations(persons: Persons, search: _Search, ego: int) -> None:
    own, mother, father = search.own, persons.mother[ego], persons.father[ego]
    children = _in(AT_HOME, search, CHILDREN) + _in(ELSEWHERE, search, CHILDREN)
    close_kin = children
    for kind in (SPOUSE, PARENTS, SIBLINGS):
        close_kin += _in(AT_HOME, search, kind) + _in(ELSEWHERE, search, kind)
    no_son_at_home = own[CHILDREN * KIND_WIDTH + AT_HOME + _MALE] == 0
    no_son = no_son_at_home & (own[CHILDREN * KIND_WIDTH + ELSEWHERE + _MALE] == 0)
    mother_dead = (mother >= 0) & persons.is_dead[mother]
    father_dead = (father >= 0) & persons.is_dead[father]
    orphaned = (mother_dead | father_dead) & (mother_dead + father_dead == search.lengths[PARENTS])
    widowed, alone = persons.is_widowed[ego], search.size[persons.household[ego]] == 1
    for situation, holds in enumerate(
        (
            children == 0,
            no_son,
            _any(persons.is_dead, search, CHILDREN),
            close_kin == 0,
            mother_dead,
            father_dead,
            orphaned,
            widowed,
            widowed & no_son,
            widowed & no_son_at_home,
            alone & (children == 0),
        )
    ):
        own[FIRST_SITUATION + situation] = holds


def _arrangement(persons: Persons, search: _Search, ego: int) -> int:
    """The first of ARRANGEMENTS that fits."""
    home = persons.household[ego]
    size, spouse = search.size[home], _in(AT_HOME, search, SPOUSE) > 0
    children, parents = _in(AT_HOME, search, CHILDREN) > 0, _in(AT_HOME, search, PARENTS)
    # In-laws and distant kin are of no kind, but belong to the family.
    kin = (not persons.unrelated[ego]) & (search.family_size[home] > 1)
    for kind in range(EGO):
        kin |= _in(AT_HOME, search, kind) > 0
    fits = (
        size == 1,
        spouse & (size == 2),
        spouse & children,
        spouse,
        children,
        parents == 2,
        parents == 1,
        kin,
    )
    arrangement = 0
    while arrangement < len(fits) and not fits[arrangement]:
        arrangement += 1
    return arrangement


_PARTS = (_list_children, _find_kin, _any, _mark_unsure, _in, _mark_situations, _arrangement)
