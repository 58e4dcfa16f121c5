"""Finding a partner in the circle, among those who were unmarried on 1 January.

A gap is the man's age less the woman's. Rosters are in the order of birth.
"""

from __future__ import annotations

from enum import IntEnum
from typing import TYPE_CHECKING

from famsim_abm import draws
from famsim_abm.codes import AGES, FEMALE, MALE, MARRIED, MOST_UNIONS, PartnerChoice
from famsim_abm.events import Decision
from famsim_abm.rates.closed.tables import WISHED_GAPS
from famsim_abm.rules.closed.kinship import are_close_kin

if TYPE_CHECKING:
    from famsim_abm.agents.closed.circle import Roster, Union
    from famsim_abm.agents.person import Person

_ANY_GAP = 12 * (AGES + 1)


class Sought(IntEnum):
    UNMARRIED = 0
    WAITING = 1
    FATHER = 2  # any man


def find_spouse(seeker: Person, must_be_waiting: bool) -> Person | None:
    sex = FEMALE if seeker.sex is MALE else MALE
    sought = Sought.WAITING if must_be_waiting else Sought.UNMARRIED
    return _find(seeker, seeker.circle.unmarried[sex], sought)


def find_father(mother: Person) -> Person | None:
    """Of the age that she would look for in a husband."""
    return _find(mother, mother.circle.residents, Sought.FATHER)


def join_queue(person: Person) -> None:
    person.circle.waiting[person.sex] += not person.is_waiting
    person.is_waiting = True


def leave_queue(person: Person) -> None:
    person.circle.waiting[person.sex] -= person.is_waiting
    person.is_waiting = False


def wished_gap(seeker: Person) -> int:
    draw = draws.uniform(seeker.own_seed, Decision.WISHED_GAP, seeker.circle.month)
    return seeker.closed_tables.wished_gaps[int(draw * WISHED_GAPS)]


def note_gap(union: Union, group: int) -> None:
    """What `PartnerChoice.DISTRIBUTION` steers by: whole years, cut towards zero."""
    circle = union.wife.circle
    years = int((union.wife.born - union.husband.born) / 12)
    circle.weddings_by_gap[group][min(max(years, -AGES), AGES) + AGES] += 1
    circle.weddings[group] += 1


def first_born_from(roster: Roster, month: int) -> int:
    """The place of the first who was born in this month or later."""
    low, size = 0, len(roster.born)
    while size > 1:
        half = size // 2
        low += half * (roster.born[low + half - 1] < month)
        size -= half
    return low + (size == 1 and roster.born[low] < month)


def _find(seeker: Person, roster: Roster, sought: Sought) -> Person | None:
    rates = seeker.closed_tables
    if sought is Sought.WAITING and not seeker.circle.waiting[1 - seeker.sex]:
        return None
    best, smallest, largest, cost = wished_gap(seeker), -_ANY_GAP, _ANY_GAP, 1.0
    if rates.partner_choice is PartnerChoice.PREFERENCE:
        best, smallest, largest = rates.best_gap, rates.smallest_gap, rates.largest_gap
        cost = rates.cost_of_smaller_gap
    elif rates.partner_choice is PartnerChoice.DISTRIBUTION:
        found = _of_rarest_gap(seeker, roster, sought)
        if found is not None:
            return found
    return _nearest(seeker, roster, sought, (best, smallest, largest), cost)


def _nearest(
    seeker: Person, roster: Roster, sought: Sought, gaps: tuple[int, int, int], cost: float
) -> Person | None:
    """Work outwards from the best gap, a month of birth at a time. A month below it has this
    cost, and a month above it 1."""
    best, smallest, largest = gaps
    start, stop = _with_gaps(seeker, roster, smallest, largest)
    wished = seeker.born - best if seeker.sex is FEMALE else seeker.born + best
    cost_of_elder, cost_of_younger = (1.0, cost) if seeker.sex is FEMALE else (cost, 1.0)
    born = roster.born
    low = high = min(max(first_born_from(roster, wished), start), stop)
    while low > start or high < stop:
        takes_elder = high == stop
        if low > start and high < stop:
            elder = cost_of_elder * (wished - born[low - 1])
            younger = cost_of_younger * (born[high] - wished)
            takes_elder = elder < younger or (elder == younger and _draw(seeker, -1) < 0.5)
        if takes_elder:
            last = low
            while low > start and born[low - 1] == born[last - 1]:
                low -= 1
            first = low
        else:
            first = high
            while high < stop and born[high] == born[first]:
                high += 1
            last = high
        found = _any_between(seeker, roster, sought, first, last)
        if found is not None:
            return found
    return None


def _of_rarest_gap(seeker: Person, roster: Roster, sought: Sought) -> Person | None:
    """Try the gaps in the order of how far their share of the group's weddings falls short."""
    rates, circle = seeker.closed_tables, seeker.circle
    weddings = circle.weddings_by_gap[seeker.group_number]
    each = 1 / (1 + circle.weddings[seeker.group_number])
    tried = (2.0, 0)
    for _ in range(rates.gap_count):
        best = (-2.0, 0)
        for place in range(rates.gap_count):
            years = rates.first_gap_in_years + place
            shortfall = (rates.gap_shares[place] - each * weddings[years + AGES], years)
            if best < shortfall and shortfall < tried:
                best = shortfall
        tried, years = best, best[1]
        smallest, largest = 12 * years - 11 * (years <= 0), 12 * years + 11 * (years >= 0)
        start, stop = _with_gaps(seeker, roster, smallest, largest)
        found = _any_between(seeker, roster, sought, start, stop)
        if found is not None:
            return found
    return None


def _with_gaps(seeker: Person, roster: Roster, smallest: int, largest: int) -> tuple[int, int]:
    """The places of those within these gaps, where the man is old enough."""
    last_grooms_birth = seeker.circle.month - seeker.closed_tables.youngest_groom
    if seeker.sex is FEMALE:
        first, last = seeker.born - largest, min(seeker.born - smallest, last_grooms_birth)
    elif seeker.born <= last_grooms_birth:
        first, last = seeker.born + smallest, seeker.born + largest
    else:
        return 0, 0
    start = 0 if first < seeker.circle.month - _ANY_GAP else first_born_from(roster, first)
    return start, max(first_born_from(roster, last + 1), start)


def _any_between(
    seeker: Person, roster: Roster, sought: Sought, start: int, stop: int
) -> Person | None:
    """The first who will do, from a place that is drawn."""
    place = start + int(_draw(seeker, -2) * (stop - start))
    share_seen = _share_seen(seeker, roster, sought)
    for _ in range(stop - start):
        if share_seen >= 1 or _draw(seeker, 2 * place) < share_seen:
            other = roster.persons[place]
            if _is_free(other, sought) and _passes(seeker, other, place):
                return other
        place = place + 1 if place + 1 < stop else start
    return None


def _share_seen(seeker: Person, roster: Roster, sought: Sought) -> float:
    seen = seeker.closed_tables.candidates_seen
    if sought is Sought.FATHER or not seen:
        return 1.0
    if sought is Sought.WAITING:
        return seen / seeker.circle.waiting[1 - seeker.sex]
    return seen / max(len(roster.born), 1)


def _is_free(person: Person, sought: Sought) -> bool:
    if sought is Sought.FATHER:
        return person.is_present and person.sex is MALE
    return (
        person.is_present
        and person.marital_status is not MARRIED
        and person.marriages < MOST_UNIONS
        and (sought is Sought.UNMARRIED or person.is_waiting)
    )


def _passes(seeker: Person, other: Person, place: int) -> bool:
    rates, chance = seeker.closed_tables, seeker.closed_tables.own_group_passes
    if other.group_number != seeker.group_number:
        if draws.uniform(seeker.own_seed, Decision.ENDOGAMY, seeker.circle.month) < rates.endogamy:
            return False
        chance = rates.other_group_passes
    if chance < 1 and _draw(seeker, 2 * place + 1) >= chance:
        return False
    return not (are_close_kin(seeker, other) or _were_married(seeker, other))


def _were_married(one: Person, other: Person) -> bool:
    woman, man = (one, other) if one.sex is FEMALE else (other, one)
    union = woman.last_union
    while union is not None:
        if union.husband is man:
            return True
        union = union.wifes_union_before
    return False


def _draw(seeker: Person, number: int) -> float:
    """One of the many that a search may need."""
    seed = draws.numbered(seeker.own_seed, number + 2)
    return float(draws.uniform(seed, Decision.PARTNER, seeker.circle.month))
