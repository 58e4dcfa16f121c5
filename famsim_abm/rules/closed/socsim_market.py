"""SOCSIM's ways of finding a partner, which a scenario can have in place of `market.py`'s.

Men may look too, and wait in a queue. A partner may be chosen by a preferred gap or to keep the
gaps to a distribution, from a sample of the candidates. An unmarried mother may name a father.
"""

from __future__ import annotations

from enum import IntEnum
from math import log1p
from typing import TYPE_CHECKING

from famsim_abm.core.codes import AGES, FEMALE, MALE, PartnerChoice
from famsim_abm.rules.closed.market import (
    FIRST_SPARE_DRAW,
    STARTING_PLACE_DRAW,
    first_born_from,
    is_free_to_marry,
    last_birth_of_a_groom,
    may_marry,
    nearest_untried,
    search_draw,
    wished_gap,
)

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Person, Roster, Union

_ANY_GAP = 12 * (AGES + 1)
_NOT_AIMED_AT = -1.0  # the target share of a gap that the distribution does not have


class Sought(IntEnum):
    """A search is for a spouse, or for the father of an unmarried woman's child."""

    SPOUSE = 0
    FATHER = 1  # any man, married or not


def applies_to(seeker: Person) -> bool:
    """Say whether this person's search needs any of SOCSIM's ways."""
    rates = seeker.closed_tables
    marriage = rates.settings.marriage
    return (
        seeker.sex is MALE
        or rates.has_two_queues
        or rates.partner_choice is not PartnerChoice.WISHED_GAP
        or marriage.candidates_seen > 0
        or min(marriage.own_group_passes, marriage.other_group_passes) < 1
    )


def find_spouse(seeker: Person, must_be_waiting: bool) -> Person | None:
    """Return a spouse from the other sex's queue, or from all who were unmarried on 1 January."""
    sex = FEMALE if seeker.sex is MALE else MALE
    if must_be_waiting:
        return find(seeker, seeker.circle.queues[sex], Sought.SPOUSE)
    return find(seeker, seeker.circle.unmarried[sex], Sought.SPOUSE)


def find_father(mother: Person) -> Person | None:
    """Return a man to be the father of an unmarried woman's child.

    He is of the age that she would seek in a husband. Only weddings are kept to a distribution of
    gaps, so under `PartnerChoice.DISTRIBUTION` she draws a wish.
    """
    return find(mother, mother.circle.residents, Sought.FATHER)


# Queues


def join_queue(person: Person) -> None:
    """Let someone who found nobody wait to be chosen."""
    if not person.is_waiting:
        enter_queue(person)


def enter_queue(person: Person) -> None:
    """Put a person in the queue of their sex, in the order of birth."""
    queue = person.circle.queues[person.sex]
    place = _place_in(queue, person)
    queue.persons.insert(place, person)
    queue.born.insert(place, person.born)
    person.is_waiting = True


def leave_queue(person: Person) -> None:
    """Take a person out of the queue, if they are in it."""
    if person.is_waiting:
        queue = person.circle.queues[person.sex]
        place = _place_in(queue, person)
        queue.persons.pop(place)
        queue.born.pop(place)
        person.is_waiting = False


def _place_in(roster: Roster, person: Person) -> int:
    place = first_born_from(roster, person.born)
    stop = first_born_from(roster, person.born + 1)
    while place < stop and roster.persons[place].key < person.key:
        place += 1
    return place


# Choosing by the gap


def find(seeker: Person, roster: Roster, sought: Sought) -> Person | None:
    """Return whom the seeker chooses from a roster, in the way that the scenario says."""
    rates = seeker.closed_tables
    best, smallest, largest, cost = wished_gap(seeker), -_ANY_GAP, _ANY_GAP, 1.0
    if rates.partner_choice is PartnerChoice.PREFERENCE:
        best, smallest, largest = rates.best_gap, rates.smallest_gap, rates.largest_gap
        cost = rates.settings.marriage.slope
    elif rates.partner_choice is PartnerChoice.DISTRIBUTION and sought is Sought.SPOUSE:
        if seeker.sex is MALE and seeker.circle.group_count > 1:  # each bride's group has its aim
            return _best_of_all(seeker, roster, sought, False)
        found = _of_rarest_gap(seeker, roster, sought)
        return _best_of_all(seeker, roster, sought, True) if found is None else found
    return _nearest(seeker, roster, sought, (best, smallest, largest), cost)


def note_gap(union: Union, group: int) -> None:
    """Count a wedding by its gap, which `PartnerChoice.DISTRIBUTION` steers by."""
    circle = union.wife.circle
    circle.weddings_by_gap[group][_gap_in_years(union.wife, union.husband) + AGES] += 1
    circle.weddings[group] += 1


def _nearest(
    seeker: Person, roster: Roster, sought: Sought, gaps: tuple[int, int, int], cost: float
) -> Person | None:
    """Work outwards from the best gap. A month below it has this cost, and a month above it 1."""
    best, smallest, largest = gaps
    start, stop = _places_with_gaps(seeker, roster, smallest, largest)
    wished = seeker.born - best if seeker.sex is FEMALE else seeker.born + best
    costs = (1.0, cost) if seeker.sex is FEMALE else (cost, 1.0)  # of an elder, and of a younger
    low = high = min(max(first_born_from(roster, wished), start), stop)
    while low > start or high < stop:
        first, end = nearest_untried(seeker, roster, wished, (low, high), (start, stop), costs)
        low, high = min(low, first), max(high, end)
        found = any_between(seeker, roster, sought, first, end)
        if found is not None:
            return found
    return None


def _of_rarest_gap(seeker: Person, roster: Roster, sought: Sought) -> Person | None:
    """Try the gaps in the order of how far their share of the group's weddings falls short."""
    rates = seeker.closed_tables
    tried = (2.0, 0)  # more than any shortfall
    for _ in range(rates.gap_count):
        best = (-2.0, 0)
        for place in range(rates.gap_count):
            years = rates.first_gap_in_years + place
            shortfall = (rates.gap_shares[place] - _share_so_far(seeker, years), years)
            if best < shortfall and shortfall < tried:
                best = shortfall
        tried = best
        smallest, largest = _months_of_gap(best[1])
        start, stop = _places_with_gaps(seeker, roster, smallest, largest)
        found = any_between(seeker, roster, sought, start, stop)
        if found is not None:
            return found
    return None


def _best_of_all(
    seeker: Person, roster: Roster, sought: Sought, has_tried_aims: bool
) -> Person | None:
    """Weigh the candidates one by one, and return the one whose gap falls shortest of its aim."""
    start, stop = _places_with_gaps(seeker, roster, -_ANY_GAP, _ANY_GAP)
    share_seen = _share_seen(seeker, roster, sought)
    found, best = None, (-3.0, 0.0)  # less than any shortfall
    place = start + _unseen_before_next(seeker, share_seen, start)
    while place < stop:
        other = roster.persons[place]
        wife, husband = (seeker, other) if seeker.sex is FEMALE else (other, seeker)
        rates, years = wife.closed_tables, _gap_in_years(wife, husband)
        aim = years - rates.first_gap_in_years
        is_aimed_at = 0 <= aim < rates.gap_count
        target = rates.gap_shares[aim] if is_aimed_at else _NOT_AIMED_AT
        tie_breaker = _sampling_draw(seeker, stop + 1 + place)  # a number that no place has
        shortfall = (target - _share_so_far(wife, years), tie_breaker)
        is_better = best < shortfall and not (is_aimed_at and has_tried_aims)
        if is_better and _will_do(seeker, other, sought, place):
            found, best = other, shortfall
        place += 1 + _unseen_before_next(seeker, share_seen, place + 1)
    return found


def _gap_in_years(wife: Person, husband: Person) -> int:
    """Return a couple's gap in whole years, cut towards zero."""
    return min(max(int((wife.born - husband.born) / 12), -AGES), AGES)


def _months_of_gap(years: int) -> tuple[int, int]:
    """Return the smallest and largest gaps in months that are cut to this many whole years."""
    return 12 * years - 11 * (years <= 0), 12 * years + 11 * (years >= 0)


def _share_so_far(person: Person, years: int) -> float:
    """Return the share of the weddings of women in this person's group that had this gap."""
    circle, group = person.circle, person.group_number
    return circle.weddings_by_gap[group][years + AGES] * (1 / (1 + circle.weddings[group]))


def _places_with_gaps(
    seeker: Person, roster: Roster, smallest: int, largest: int
) -> tuple[int, int]:
    """Return the places of the candidates within these gaps, where the man is old enough."""
    last_grooms_birth = last_birth_of_a_groom(seeker)
    if seeker.sex is FEMALE:
        first, last = seeker.born - largest, min(seeker.born - smallest, last_grooms_birth)
    elif seeker.born <= last_grooms_birth:
        first, last = seeker.born + smallest, seeker.born + largest
    else:
        return 0, 0
    start = 0 if first < seeker.circle.month - _ANY_GAP else first_born_from(roster, first)
    return start, max(first_born_from(roster, last + 1), start)


# Seeing only some of the candidates


def any_between(
    seeker: Person, roster: Roster, sought: Sought, start: int, stop: int
) -> Person | None:
    """Return the first between these places who is seen and will do, from a drawn place on."""
    count, share_seen = stop - start, _share_seen(seeker, roster, sought)
    first = int(search_draw(seeker, STARTING_PLACE_DRAW) * count)
    step = _unseen_before_next(seeker, share_seen, start)
    while step < count:
        place = start + (first + step) % count
        other = roster.persons[place]
        if _will_do(seeker, other, sought, place):
            return other
        step += 1
        if step < count:
            step += _unseen_before_next(seeker, share_seen, start + step)
    return None


def _will_do(seeker: Person, other: Person, sought: Sought, place: int) -> bool:
    """Say whether the candidate at this place is free, is considered, and is not barred."""
    rates = seeker.closed_tables
    is_a_man = other.is_present and other.sex is MALE
    if not (is_a_man if sought is Sought.FATHER else is_free_to_marry(other)):
        return False
    is_own_group, marriage = other.group_number == seeker.group_number, rates.settings.marriage
    chance = marriage.own_group_passes if is_own_group else marriage.other_group_passes
    return (chance >= 1 or _passing_draw(seeker, place) < chance) and may_marry(seeker, other)


def _share_seen(seeker: Person, roster: Roster, sought: Sought) -> float:
    seen = seeker.closed_tables.settings.marriage.candidates_seen
    return 1.0 if sought is Sought.FATHER or not seen else seen / max(len(roster.born), 1)


def _unseen_before_next(seeker: Person, share_seen: float, place: int) -> int:
    """Draw how many candidates from this place on go unseen, before the next who is seen."""
    if share_seen >= 1:
        return 0
    return int(log1p(-_sampling_draw(seeker, place)) / log1p(-share_seen))


def _sampling_draw(seeker: Person, place: int) -> float:
    """Return the first of the two draws that a search has for each place."""
    return search_draw(seeker, FIRST_SPARE_DRAW + 2 * place)


def _passing_draw(seeker: Person, place: int) -> float:
    """Return the second of the two draws that a search has for each place."""
    return search_draw(seeker, FIRST_SPARE_DRAW + 2 * place + 1)
