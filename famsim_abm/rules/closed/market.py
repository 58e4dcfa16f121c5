"""Finding a partner in the circle, among those unmarried on 1 January or those in a queue.

A gap is the man's age less the woman's. Rosters are in the order of birth.
"""

from __future__ import annotations

from enum import IntEnum
from math import log1p
from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.codes import AGES, FEMALE, MALE, MARRIED, MOST_UNIONS, PartnerChoice
from famsim_abm.core.events import Decision
from famsim_abm.rates.closed.tables import WISHED_GAPS
from famsim_abm.rules.closed.kinship import are_close_kin

if TYPE_CHECKING:
    from famsim_abm.agents.closed.circle import Roster, Union
    from famsim_abm.agents.person import Person

_ANY_GAP = 12 * (AGES + 1)


class Sought(IntEnum):
    SPOUSE = 0
    FATHER = 1  # any man


def find_spouse(seeker: Person, must_be_waiting: bool) -> Person | None:
    sex = FEMALE if seeker.sex is MALE else MALE
    if must_be_waiting:
        return _find(seeker, seeker.circle.queues[sex], Sought.SPOUSE)
    return _find(seeker, seeker.circle.unmarried[sex], Sought.SPOUSE)


def find_father(mother: Person) -> Person | None:
    """Of the age that she would look for in a husband. Only weddings are steered by their
    count, so under `PartnerChoice.DISTRIBUTION` she draws a wish."""
    return _find(mother, mother.circle.residents, Sought.FATHER)


def join_queue(person: Person) -> None:
    if not person.is_waiting:
        enter_queue(person)


def enter_queue(person: Person) -> None:
    queue = person.circle.queues[person.sex]
    place = _place_in(queue, person)
    queue.persons.insert(place, person)
    queue.born.insert(place, person.born)
    person.is_waiting = True


def leave_queue(person: Person) -> None:
    if person.is_waiting:
        queue = person.circle.queues[person.sex]
        place = _place_in(queue, person)
        queue.persons.pop(place)
        queue.born.pop(place)
        person.is_waiting = False


def wished_gap(seeker: Person) -> int:
    """Return the gap that the seeker wishes for this month.

    A woman who draws a man too young to marry takes one of her other wishes, each equally likely.
    If she has no other, the wish stands, and she comes as near to it as she can.
    """
    gaps, month = seeker.closed_tables.wished_gaps, seeker.circle.month
    place = WISHED_GAPS * draws.uniform(seeker.own_seed, Decision.WISHED_GAP, month)
    smallest_possible = seeker.closed_tables.youngest_groom - (month - seeker.born)
    may_redraw = seeker.sex is FEMALE and seeker.closed_tables.redraws_impossible_wishes
    if may_redraw and gaps[int(place)] < smallest_possible <= gaps[WISHED_GAPS - 1]:
        too_young = int(place)
        while gaps[too_young] < smallest_possible:  # the wishes are in rising order
            too_young += 1
        place = too_young + int(place / too_young * (WISHED_GAPS - too_young))
    return gaps[int(place)]


def note_gap(union: Union, group: int) -> None:
    """What `PartnerChoice.DISTRIBUTION` steers by."""
    circle = union.wife.circle
    circle.weddings_by_gap[group][_whole_years(union.wife, union.husband) + AGES] += 1
    circle.weddings[group] += 1


def first_born_from(roster: Roster, month: int) -> int:
    """The place of the first who was born in this month or later."""
    low, size = 0, len(roster.born)
    while size > 1:
        half = size // 2
        low += half * (roster.born[low + half - 1] < month)
        size -= half
    return low + (size == 1 and roster.born[low] < month)


def _place_in(roster: Roster, person: Person) -> int:
    place = first_born_from(roster, person.born)
    stop = first_born_from(roster, person.born + 1)
    while place < stop and roster.persons[place].key < person.key:
        place += 1
    return place


def _find(seeker: Person, roster: Roster, sought: Sought) -> Person | None:
    rates = seeker.closed_tables
    best, smallest, largest, cost = wished_gap(seeker), -_ANY_GAP, _ANY_GAP, 1.0
    if rates.partner_choice is PartnerChoice.PREFERENCE:
        best, smallest, largest = rates.best_gap, rates.smallest_gap, rates.largest_gap
        cost = rates.cost_of_smaller_gap
    elif rates.partner_choice is PartnerChoice.DISTRIBUTION and sought is Sought.SPOUSE:
        if seeker.sex is MALE and seeker.circle.group_count > 1:  # each bride's group has its aim
            return _best_of_all(seeker, roster, sought, False)
        found = _of_rarest_gap(seeker, roster, sought)
        return _best_of_all(seeker, roster, sought, True) if found is None else found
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
    rates = seeker.closed_tables
    tried = (2.0, 0)
    for _ in range(rates.gap_count):
        best = (-2.0, 0)
        for place in range(rates.gap_count):
            years = rates.first_gap_in_years + place
            shortfall = (rates.gap_shares[place] - _share_so_far(seeker, years), years)
            if best < shortfall and shortfall < tried:
                best = shortfall
        tried, years = best, best[1]
        smallest, largest = 12 * years - 11 * (years <= 0), 12 * years + 11 * (years >= 0)
        start, stop = _with_gaps(seeker, roster, smallest, largest)
        found = _any_between(seeker, roster, sought, start, stop)
        if found is not None:
            return found
    return None


def _best_of_all(
    seeker: Person, roster: Roster, sought: Sought, has_tried_aims: bool
) -> Person | None:
    """Weigh the candidates one by one. A gap that is not aimed at has a target of -1."""
    start, stop = _with_gaps(seeker, roster, -_ANY_GAP, _ANY_GAP)
    share_seen = _share_seen(seeker, roster, sought)
    found, best = None, (-3.0, 0.0)
    place = start + _passed_over(seeker, share_seen, start)
    while place < stop:
        other = roster.persons[place]
        wife, husband = (seeker, other) if seeker.sex is FEMALE else (other, seeker)
        rates, years = wife.closed_tables, _whole_years(wife, husband)
        is_aimed_at = 0 <= years - rates.first_gap_in_years < rates.gap_count
        target = rates.gap_shares[years - rates.first_gap_in_years] if is_aimed_at else -1.0
        shortfall = (target - _share_so_far(wife, years), _draw(seeker, 2 * (stop + 1 + place)))
        is_better = best < shortfall and not (is_aimed_at and has_tried_aims)
        if is_better and _is_free(other, sought) and _passes(seeker, other, place):
            found, best = other, shortfall
        place += 1 + _passed_over(seeker, share_seen, place + 1)
    return found


def _whole_years(wife: Person, husband: Person) -> int:
    """Their gap, cut towards zero."""
    return min(max(int((wife.born - husband.born) / 12), -AGES), AGES)


def _share_so_far(person: Person, years: int) -> float:
    """Of the weddings of women in this person's group."""
    circle, group = person.circle, person.group_number
    return circle.weddings_by_gap[group][years + AGES] * (1 / (1 + circle.weddings[group]))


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
    count, share_seen = stop - start, _share_seen(seeker, roster, sought)
    first = int(_draw(seeker, -2) * count)
    step = _passed_over(seeker, share_seen, start)
    while step < count:
        place = start + (first + step) % count
        other = roster.persons[place]
        if _is_free(other, sought) and _passes(seeker, other, place):
            return other
        step += 1
        if step < count:
            step += _passed_over(seeker, share_seen, start + step)
    return None


def _share_seen(seeker: Person, roster: Roster, sought: Sought) -> float:
    seen = seeker.closed_tables.candidates_seen
    return 1.0 if sought is Sought.FATHER or not seen else seen / max(len(roster.born), 1)


def _passed_over(seeker: Person, share_seen: float, number: int) -> int:
    """How many go unseen before the next who is seen."""
    return 0 if share_seen >= 1 else int(log1p(-_draw(seeker, 2 * number)) / log1p(-share_seen))


def _is_free(person: Person, sought: Sought) -> bool:
    if sought is Sought.FATHER:
        return person.is_present and person.sex is MALE
    return (
        person.is_present
        and person.marital_status is not MARRIED
        and person.marriages < MOST_UNIONS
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
