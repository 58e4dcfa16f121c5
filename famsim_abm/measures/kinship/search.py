"""One search of the genealogy lists everyone's kin, and counts all that the catalogue declares.

It knows no kind of kin but by its steps, and no situation but by its question. Numba compiles
`count_all` and the functions after it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import WIDOWED, Sex
from famsim_abm.core.dates import NO_DATE
from famsim_abm.measures.catalogue.households import ARRANGEMENTS, Company, Housed
from famsim_abm.measures.catalogue.kin import (
    AT_HOME,
    CHILDREN,
    COLUMNS_OF_A_KIND,
    DEAD,
    DOWN,
    EGO,
    ELSEWHERE,
    EMIGRATED,
    KINDS,
    PARENTS,
    SITUATIONS,
    SPOUSE,
    UP,
    Ego,
    at_home,
    path_to,
)
from famsim_abm.measures.compiling import all_answers, compiled, first_that_holds
from famsim_abm.measures.relatives import YOUNGEST_PARENT, Relatives

Numbers = NDArray[np.int32]
Flags = NDArray[np.bool_]

# While the search runs, an ego's counts are those of each kind, then these.
_KIND_COUNT = len(KINDS)
_FIRST_UNSURE = _KIND_COUNT * COLUMNS_OF_A_KIND  # whether ego may have unrecorded kin of each kind
_FIRST_SITUATION = _FIRST_UNSURE + _KIND_COUNT
_FIRST_ARRANGEMENT = _FIRST_SITUATION + len(SITUATIONS)
_EGOS = _FIRST_ARRANGEMENT + len(ARRANGEMENTS)
_WIDTH = _EGOS + 1

_situations_of = all_answers(SITUATIONS)
_arrangement_of = first_that_holds(ARRANGEMENTS)


def kin_column(kind: str, place: str, sex: Sex) -> str:
    """Return the name of the count of kin who are "gone", "elsewhere" or "at home"."""
    return f"{kind}: {sex.label}, {place}"


def unsure_column(kind: str) -> str:
    """Return the name of the count of egos who may have unrecorded kin of a kind."""
    return f"{kind}: unsure"


def _columns() -> dict[str, list[int]]:
    """Return, for each count that is handed back and stored, the search's columns that it adds."""
    places = {"gone": (DEAD, EMIGRATED), "elsewhere": (ELSEWHERE,), "at home": (AT_HOME,)}
    columns = {}
    for number, kind in enumerate(KINDS):
        for place, parts in places.items():
            for sex in Sex:
                first = number * COLUMNS_OF_A_KIND + sex
                columns[kin_column(kind, place, sex)] = [first + part for part in parts]
        columns[unsure_column(kind)] = [_FIRST_UNSURE + number]
    for column, name in enumerate((*SITUATIONS, *ARRANGEMENTS, "egos"), _FIRST_SITUATION):
        if name in columns:
            raise ValueError(f"two measures of kin are called {name!r}")
        columns[name] = [column]
    return columns


_PARTS = _columns()
COLUMNS = tuple(_PARTS)


class Persons(NamedTuple):
    """These arrays describe everyone who ever lived. A link is a position in them, or -1."""

    mother: Numbers
    father: Numbers
    spouse: Numbers
    column: NDArray[np.int8]  # sex, plus DEAD, EMIGRATED or ELSEWHERE
    household: Numbers  # -1 for those who are gone
    is_widowed: Flags
    unrelated: Flags
    lacks_parents: Flags  # founders whose parents are not both recorded
    lacks_children: Flags  # founders who were old enough to have had children that are not


def persons_of(relatives: Relatives, female_line: bool = False) -> Persons:
    """Return the arrays that the search reads. By the female line, nobody has a father."""
    mother = np.ascontiguousarray(relatives.mother, np.int32)
    father = np.ascontiguousarray(relatives.father, np.int32)
    has_entered, is_unlisted = relatives.entered != NO_DATE, relatives.born == NO_DATE
    start = int(relatives.entered[has_entered].min()) if has_entered.any() else 0
    is_founder = (relatives.entered == start) | is_unlisted
    is_missing = np.append(is_unlisted, True)  # at -1 too
    lacks_parents = is_missing.take(mother)
    if not female_line:
        lacks_parents |= is_missing.take(father)
    place_if_gone = np.int8(DEAD) + np.int8(EMIGRATED - DEAD) * (relatives.died == NO_DATE)
    place = np.maximum(place_if_gone, np.int8(ELSEWHERE) * relatives.is_present)
    return Persons(
        mother=mother,
        father=np.full_like(father, -1) if female_line else father,
        spouse=np.ascontiguousarray(relatives.spouse, np.int32),
        column=(relatives.sex + place).astype(np.int8),
        household=np.where(relatives.is_present, relatives.household, -1).astype(np.int32),
        is_widowed=relatives.marital_status == int(WIDOWED),
        unrelated=np.ascontiguousarray(relatives.unrelated, np.bool_),
        lacks_parents=is_founder & lacks_parents,
        lacks_children=is_founder & (relatives.born < start - 12 * YOUNGEST_PARENT),
    )


class _Lists(NamedTuple):
    """The search works in these arrays, since compiled code allocates nothing.

    Those that are read most often are unsigned, which spares Numba a test for a negative index.
    """

    first_child: Numbers  # each person's place in `children`, and then its length
    children: NDArray[np.uint32]
    first_ego: Numbers  # likewise in `egos`, by mother
    egos: Numbers
    found: NDArray[np.uint32]  # ego, and then ego's kin, kind after kind
    found_as: NDArray[np.uint16]  # for each of those, the column that they were counted in
    bounds: Numbers  # [kind, 2]: where it starts and ends in `found`; the last is EGO's
    seen: NDArray[np.int64]  # for each person, the last list that they were put on or kept off
    shared: Numbers  # the counts that full siblings have in common, with nobody at home
    own: Numbers  # one ego's counts
    size: Numbers  # of each household
    family_size: Numbers  # likewise, without the unrelated


def sum_by_cell(persons: Persons, egos: NDArray[np.intp], cell: Numbers, cells: int) -> Any:
    """Return the counts of these egos as [cell, COLUMNS], each added in the cell that they have."""
    count, households = len(cell), int(persons.household.max(initial=0)) + 1
    lists = _Lists(
        first_child=np.zeros(count + 2, np.int32),
        children=np.empty(2 * count, np.uint32),
        first_ego=np.zeros(count + 2, np.int32),
        egos=np.empty(len(egos), np.int32),
        found=np.empty(_KIND_COUNT * count + 2, np.uint32),
        found_as=np.empty(_KIND_COUNT * count + 2, np.uint16),
        bounds=np.zeros((_KIND_COUNT + 1, 2), np.int32),
        seen=np.zeros(count, np.int64),
        shared=np.zeros(_WIDTH, np.int32),
        own=np.zeros(_WIDTH, np.int32),
        size=np.zeros(households, np.int32),
        family_size=np.zeros(households, np.int32),
    )
    sums = np.zeros((cells, _WIDTH), np.int64)
    compiled(count_all)(persons, lists, egos, cell, sums)
    counts = sums.take([first for first, *_ in _PARTS.values()], axis=1)
    for column, (_, *others) in enumerate(_PARTS.values()):
        for other in others:
            counts[:, column] += sums[:, other]
    return counts


_LEAVE_OUT = 2  # in place of a direction


class _Leg(NamedTuple):
    """A leg of the search's route takes one step towards a kind, or keeps some kin out of it."""

    kind: int
    direction: int
    start: int
    asks_founders: int  # 1 if a founder among those it starts from makes the kind unsure


def _route() -> tuple[NDArray[np.intp], int]:
    """Return the legs that list every kind, and how many of them full siblings share.

    The shared legs come first. A kind is shared if only ego's parents decide who is of it. A list
    of ego's own generation may hold ego, so the steps from there differ between siblings.
    """
    shared: set[int] = set()
    legs = []
    for number, kind in enumerate(KINDS.values()):
        if shared.issuperset(kind.but_not) and all(
            (start, direction) == (EGO, UP) or (start in shared and sum(path_to(start)) != 0)
            for direction, start in kind.steps
        ):
            shared.add(number)
        legs += [_Leg(number, _LEAVE_OUT, other, 0) for other in kind.but_not]
        for direction, start in kind.steps:
            # An old founder's parent is one too, so only the first of several steps down asks.
            goes_on_down = direction == DOWN and path_to(start)[-1:] == [DOWN]
            legs.append(_Leg(number, direction, start, int(not goes_on_down)))
    legs.sort(key=lambda leg: leg.kind not in shared)
    return np.array(legs, np.intp), sum(leg.kind in shared for leg in legs)


_ROUTE, _SHARED_LEGS = _route()


def count_all(persons: Persons, lists: _Lists, egos: Any, cell: Numbers, sums: Any) -> None:
    """Add each ego's counts to their cell of `sums`.

    Full siblings have most of their kin in common, who are listed and counted once for them all.
    """
    _list_children(persons, lists)
    _sort_by_mother(persons, lists, egos)
    own, last_origin, shared_end = lists.own, (-2, -2, False), 1
    lists.bounds[EGO, 1] = 1
    for ego in lists.egos:
        lists.found[0] = ego
        origin = (persons.mother[ego], persons.father[ego], persons.lacks_parents[ego])
        if origin != last_origin:
            last_origin = origin
            lists.shared[:] = 0
            shared_end = _follow(persons, lists, 0, _SHARED_LEGS, 1, lists.shared)
        for column in range(_WIDTH):
            own[column] = lists.shared[column]
        end = _follow(persons, lists, _SHARED_LEGS, len(_ROUTE), shared_end, own)
        _bring_home(persons, lists, ego, end)
        _answer_questions(persons, lists, ego)
        row = sums[cell[ego]]
        for column in range(_WIDTH):
            row[column] += own[column]


def _list_children(persons: Persons, lists: _Lists) -> None:
    """List each person's children by a counting sort, and count the households on the way."""
    first, count = lists.first_child, len(persons.mother)
    for person in range(count):
        for parent in (persons.mother[person], persons.father[person]):
            if parent >= 0:
                first[parent + 2] += 1
        if persons.household[person] >= 0:
            lists.size[persons.household[person]] += 1
            lists.family_size[persons.household[person]] += not persons.unrelated[person]
    for person in range(count):
        first[person + 2] += first[person + 1]
    for person in range(count):
        for parent in (persons.mother[person], persons.father[person]):
            if parent >= 0:
                lists.children[first[parent + 1]] = person
                first[parent + 1] += 1


def _sort_by_mother(persons: Persons, lists: _Lists, egos: NDArray[np.intp]) -> None:
    """Sort the egos into `lists.egos`, several times faster than NumPy would."""
    first = lists.first_ego
    for ego in egos:
        first[persons.mother[ego] + 2] += 1
    for place in range(1, len(first)):
        first[place] += first[place - 1]
    for ego in egos:
        lists.egos[first[persons.mother[ego] + 1]] = ego
        first[persons.mother[ego] + 1] += 1


def _follow(persons: Persons, lists: _Lists, first: int, last: int, end: int, counts: Any) -> int:
    """Follow these legs of the route, and count whom they lead to as if none were at home.

    The kin are listed in `found` from `end` on. Return where that list then ends.
    """
    ego, last_kind, begin = int(lists.found[0]), EGO, end
    for leg in range(first, last):
        kind, direction, start, asks_founders = _ROUTE[leg]
        if kind != last_kind:
            lists.bounds[kind, 0], last_kind = end, kind
        # The kin of a kind are never found through ego, who may be in a list that siblings share.
        skipped = ego if start != EGO and leg >= _SHARED_LEGS else -1
        mark, is_unsure = 1 + ego * _KIND_COUNT + kind, False
        for place in range(lists.bounds[start, 0], lists.bounds[start, 1]):
            person = lists.found[place]
            if direction == _LEAVE_OUT:
                lists.seen[person] = mark
            elif person == skipped:
                continue
            elif direction == DOWN:
                is_unsure |= persons.lacks_children[person]
                for birth in range(lists.first_child[person], lists.first_child[person + 1]):
                    end = _add(persons, lists, kind, mark, end, lists.children[birth])
            elif direction == UP:
                is_unsure |= persons.lacks_parents[person]
                for parent in (persons.mother[person], persons.father[person]):
                    if parent >= 0:
                        end = _add(persons, lists, kind, mark, end, parent)
            elif persons.household[person] >= 0 and persons.spouse[person] >= 0:
                end = _add(persons, lists, kind, mark, end, persons.spouse[person])
        lists.bounds[kind, 1] = end
        counts[_FIRST_UNSURE + kind] |= is_unsure & asks_founders
        if direction != _LEAVE_OUT and start != EGO:
            counts[_FIRST_UNSURE + kind] |= counts[_FIRST_UNSURE + start]
    for column in lists.found_as[begin:end]:
        counts[column] += 1
    return end


def _add(persons: Persons, lists: _Lists, kind: int, mark: int, end: int, relative: int) -> Any:
    """List a relative unless they have this mark already, and return where the list then ends."""
    # Someone who is on the list already is overwritten by the next, which saves a branch.
    column = kind * COLUMNS_OF_A_KIND + int(persons.column[relative])
    lists.found[end], lists.found_as[end] = relative, column
    is_new = lists.seen[relative] != mark
    lists.seen[relative] = mark
    return end + is_new


def _bring_home(persons: Persons, lists: _Lists, ego: int, end: int) -> None:
    """Move the kin who live with ego to the counts at home, and take ego out of any count."""
    home = persons.household[ego]
    for place in range(1, end):
        relative = lists.found[place]
        if persons.household[relative] == home:
            lists.own[lists.found_as[place]] -= 1
            lists.own[lists.found_as[place] + AT_HOME - ELSEWHERE] += relative != ego


def _answer_questions(persons: Persons, lists: _Lists, person: int) -> None:
    """Mark the situations that a person is in and their living arrangement, and count them."""
    own, home = lists.own, persons.household[person]
    ego = Ego(own, lists.size[home], persons.is_widowed[person])
    for situation, holds in enumerate(_situations_of(ego)):
        own[_FIRST_SITUATION + situation] = holds
    # In-laws and distant kin are of no kind, but belong to the family.
    has_kin = (not persons.unrelated[person]) & (lists.family_size[home] > 1)
    for kind in range(_KIND_COUNT):
        has_kin |= at_home(ego, kind) > 0
    has_spouse, has_child = at_home(ego, SPOUSE) > 0, at_home(ego, CHILDREN) > 0
    company = Company(ego.household_size, has_spouse, has_child, at_home(ego, PARENTS))
    own[_FIRST_ARRANGEMENT + _arrangement_of(Housed(company, has_kin))] = own[_EGOS] = 1
