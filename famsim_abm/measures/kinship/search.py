"""The one search of the genealogy, which lists and counts everyone's kin."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import MALE
from famsim_abm.measures.compiling import compiled

# What is counted for each ego, and in which column.


KINDS = (
    *("spouse", "children", "grandchildren", "great-grandchildren", "parents", "siblings"),
    *("nieces and nephews", "grandparents", "great-grandparents", "aunts and uncles", "cousins"),
)
KIND_COUNT = len(KINDS)
SPOUSE, CHILDREN, GRANDCHILDREN, GREAT_GRANDCHILDREN, PARENTS, SIBLINGS = range(6)
NIECES, GRANDPARENTS, GREAT_GRANDPARENTS, AUNTS, COUSINS = range(6, 11)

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
FIRST_SITUATION = KIND_COUNT * KIND_WIDTH
FIRST_ARRANGEMENT = FIRST_SITUATION + len(SITUATIONS)
EGOS = FIRST_ARRANGEMENT + len(ARRANGEMENTS)

# Saved runs find their counts by these names, so a measure whose meaning changes is renamed.
_OF_A_KIND = (
    *(
        f"{sex}, {place}"
        for place in ("gone", "elsewhere", "at home")
        for sex in ("male", "female")
    ),
    "unsure",
)
COLUMNS = (
    *(f"{kind}: {part}" for kind in KINDS for part in _OF_A_KIND),
    *(*SITUATIONS, *ARRANGEMENTS, "egos"),
)
WIDTH = len(COLUMNS)


# Listing one ego's kin, in the subset of Python that Numba compiles.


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


class KinLists(NamedTuple):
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


def list_children(persons: Persons, search: KinLists) -> None:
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


def sort_by_mother(persons: Persons, search: KinLists, egos: NDArray[np.intp]) -> None:
    """Into `search.egos`, several times faster than NumPy would."""
    first = search.first_ego
    for ego in egos:
        first[persons.mother[ego] + 2] += 1
    for place in range(1, len(first)):
        first[place] += first[place - 1]
    for ego in egos:
        search.egos[first[persons.mother[ego] + 1]] = ego
        first[persons.mother[ego] + 1] += 1


def find_shared_kin(persons: Persons, search: KinLists, ego: int) -> Any:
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


def find_own_kin(persons: Persons, search: KinLists, ego: int, end: int) -> Any:
    search.found[end], search.found_as[end] = persons.spouse[ego], SPOUSE * KIND_WIDTH
    start = end + (persons.spouse[ego] >= 0)
    end = _add_children(search, ego, CHILDREN, start, ego)
    search.bounds[CHILDREN, 0], search.bounds[CHILDREN, 1] = start, end
    end = _step(persons, search, ego, GRANDCHILDREN, CHILDREN, end)
    return _step(persons, search, ego, GREAT_GRANDCHILDREN, GRANDCHILDREN, end)


def _step(persons: Persons, search: KinLists, ego: int, kind: int, through: int, end: int) -> int:
    """List the parents, or the children, of the kin of another kind."""
    search.bounds[kind, 0] = end
    for place in range(search.bounds[through, 0], search.bounds[through, 1]):
        if kind in (GRANDPARENTS, GREAT_GRANDPARENTS):
            end = _add_parents(persons, search, ego, kind, end, search.found[place])
        else:
            end = _add_children(search, ego, kind, end, search.found[place])
    search.bounds[kind, 1] = end
    return end


def _add_parents(persons: Persons, search: KinLists, ego: int, kind: int, end: int, of: int) -> int:
    for parent in (persons.mother[of], persons.father[of]):
        if parent >= 0:
            end = _add(search, ego, kind, end, parent)
    return end


def _add_children(search: KinLists, ego: int, kind: int, end: int, of: int) -> int:
    for birth in range(search.first_child[of], search.first_child[of + 1]):
        end = _add(search, ego, kind, end, search.children[birth])
    return end


def _add(search: KinLists, ego: int, kind: int, end: int, relative: int) -> Any:
    """Someone who is on the list already is overwritten by the next, which saves a branch."""
    mark = ego * KIND_COUNT + kind
    search.found[end], search.found_as[end] = relative, kind * KIND_WIDTH
    is_new = search.seen[relative] != mark
    search.seen[relative] = mark
    return end + is_new


def _leave_out(search: KinLists, ego: int, kind: int, others: int) -> None:
    for place in range(search.bounds[others, 0], search.bounds[others, 1]):
        search.seen[search.found[place]] = ego * KIND_COUNT + kind


def holds_for_any(flags: Flags, search: KinLists, kind: int) -> bool:
    holds = False
    for place in range(search.bounds[kind, 0], search.bounds[kind, 1]):
        holds |= flags[search.found[place]]
    return holds


# Each ego's kin, situation and living arrangement, as counts. Numba compiles this too.


_MALE = int(MALE)


def count_all(persons: Persons, search: KinLists, egos: Any, cell: Numbers, sums: Any) -> None:
    """Full siblings have most of their kin in common, which are listed once for them all."""
    list_children(persons, search)
    sort_by_mother(persons, search, egos)
    own, parents, shared, unsure = search.own, (-2, -2), 0, (False, False, False, False)
    for ego in search.egos:
        if parents != (persons.mother[ego], persons.father[ego]):
            parents = (persons.mother[ego], persons.father[ego])
            shared = find_shared_kin(persons, search, ego)
            unsure = _unsure_of_shared_kin(persons, search)
        end = find_own_kin(persons, search, ego, shared)
        own[:] = 0
        home = persons.household[ego]
        for place in range(end):
            relative = search.found[place]
            moved = (AT_HOME - ELSEWHERE) * (persons.household[relative] == home)
            own[search.found_as[place] + persons.column[relative] + moved] += relative != ego
        if shared:  # ego's children are among those of the siblings
            for column in range(UNSURE):
                own[NIECES * KIND_WIDTH + column] -= own[CHILDREN * KIND_WIDTH + column]
        _mark_unsure(persons, search, ego, unsure)
        _mark_situations(persons, search, ego)
        own[FIRST_ARRANGEMENT + _arrangement(persons, search, ego)] = own[EGOS] = 1
        row = sums[cell[ego]]
        for column in range(WIDTH):
            row[column] += own[column]


def _unsure_of_shared_kin(persons: Persons, search: KinLists) -> tuple[bool, bool, bool, bool]:
    return (
        holds_for_any(persons.lacks_children, search, PARENTS),
        holds_for_any(persons.lacks_parents, search, PARENTS),
        holds_for_any(persons.lacks_children, search, GRANDPARENTS),
        holds_for_any(persons.lacks_parents, search, GRANDPARENTS),
    )


def _mark_unsure(persons: Persons, search: KinLists, ego: int, unsure: Any) -> None:
    descendants, parents = persons.lacks_children[ego], persons.lacks_parents[ego]
    siblings, grandparents = parents | unsure[0], parents | unsure[1]
    aunts, great_grandparents = grandparents | unsure[2], grandparents | unsure[3]
    by_kind = (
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
    for kind in range(KIND_COUNT):
        search.own[kind * KIND_WIDTH + UNSURE] = by_kind[kind]


def _in(place: int, search: KinLists, kind: int) -> Any:
    """How many of ego's kin of a kind are there, of both sexes."""
    return search.own[kind * KIND_WIDTH + place] + search.own[kind * KIND_WIDTH + place + 1]


def _mark_situations(persons: Persons, search: KinLists, ego: int) -> None:
    own, mother, father = search.own, persons.mother[ego], persons.father[ego]
    children = _in(AT_HOME, search, CHILDREN) + _in(ELSEWHERE, search, CHILDREN)
    close_kin = children
    for kind in (SPOUSE, PARENTS, SIBLINGS):
        close_kin += _in(AT_HOME, search, kind) + _in(ELSEWHERE, search, kind)
    no_son_at_home = own[CHILDREN * KIND_WIDTH + AT_HOME + _MALE] == 0
    no_son = no_son_at_home & (own[CHILDREN * KIND_WIDTH + ELSEWHERE + _MALE] == 0)
    mother_dead = (mother >= 0) & persons.is_dead[mother]
    father_dead = (father >= 0) & persons.is_dead[father]
    orphaned = (mother_dead | father_dead) & (
        int(mother_dead) + int(father_dead) == search.bounds[PARENTS, 1]
    )
    widowed, alone = persons.is_widowed[ego], search.size[persons.household[ego]] == 1
    for situation, holds in enumerate(
        (
            children == 0,
            no_son,
            holds_for_any(persons.is_dead, search, CHILDREN),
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


def _arrangement(persons: Persons, search: KinLists, ego: int) -> int:
    """The first of ARRANGEMENTS that fits."""
    home = persons.household[ego]
    size, spouse = search.size[home], _in(AT_HOME, search, SPOUSE) > 0
    children, parents = _in(AT_HOME, search, CHILDREN) > 0, _in(AT_HOME, search, PARENTS)
    # In-laws and distant kin are of no kind, but belong to the family.
    kin = (not persons.unrelated[ego]) & (search.family_size[home] > 1)
    for kind in range(KIND_COUNT):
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


# Compiling the count of kin when it is first needed, and giving it room to work in.


def sum_by_cell(persons: Persons, egos: NDArray[np.intp], cell: Numbers, cells: int) -> Any:
    """[cell, WIDTH]: the counts of these egos, summed in the cell that each person has."""
    count, households = len(cell), int(persons.household.max(initial=0)) + 1
    room = KinLists(
        first_child=np.zeros(count + 2, np.int32),
        children=np.empty(2 * count, np.int32),
        first_ego=np.zeros(count + 2, np.int32),
        egos=np.empty(len(egos), np.int32),
        found=np.empty(KIND_COUNT * count + 1, np.int32),
        found_as=np.empty(KIND_COUNT * count + 1, np.int8),
        bounds=np.zeros((KIND_COUNT, 2), np.int32),
        seen=np.zeros(count, np.int64),
        own=np.zeros(WIDTH, np.int32),
        size=np.zeros(households, np.int32),
        family_size=np.zeros(households, np.int32),
    )
    sums = np.zeros((cells, WIDTH), np.int64)
    compiled(count_all)(persons, room, egos, cell, sums)
    return sums
