"""Each ego's kin, situation and living arrangement, as counts. Numba compiles this too."""

from typing import Any

from famsim_abm.core.codes import MALE
from famsim_abm.measures.kinship.columns import (
    AT_HOME,
    CHILDREN,
    EGOS,
    ELSEWHERE,
    FIRST_ARRANGEMENT,
    FIRST_SITUATION,
    GRANDPARENTS,
    KIND_COUNT,
    KIND_WIDTH,
    NIECES,
    PARENTS,
    SIBLINGS,
    SPOUSE,
    UNSURE,
    WIDTH,
)
from famsim_abm.measures.kinship.search import (
    Numbers,
    Persons,
    Search,
    find_own_kin,
    find_shared_kin,
    holds_for_any,
    list_children,
    sort_by_mother,
)

_MALE = int(MALE)


def count_all(persons: Persons, search: Search, egos: Any, cell: Numbers, sums: Any) -> None:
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


def _unsure_of_shared_kin(persons: Persons, search: Search) -> tuple[bool, bool, bool, bool]:
    return (
        holds_for_any(persons.lacks_children, search, PARENTS),
        holds_for_any(persons.lacks_parents, search, PARENTS),
        holds_for_any(persons.lacks_children, search, GRANDPARENTS),
        holds_for_any(persons.lacks_parents, search, GRANDPARENTS),
    )


def _mark_unsure(persons: Persons, search: Search, ego: int, unsure: Any) -> None:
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


def _in(place: int, search: Search, kind: int) -> Any:
    """How many of ego's kin of a kind are there, of both sexes."""
    return search.own[kind * KIND_WIDTH + place] + search.own[kind * KIND_WIDTH + place + 1]


def _mark_situations(persons: Persons, search: Search, ego: int) -> None:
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


def _arrangement(persons: Persons, search: Search, ego: int) -> int:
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
