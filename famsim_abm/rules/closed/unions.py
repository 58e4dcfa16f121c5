"""Weddings, and the end of unions. A new or parted couple moves house at the end of the year."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core.codes import (
    DIVORCED,
    FEMALE,
    MALE,
    MARRIED,
    MOST_UNIONS,
    NEVER_MARRIED,
    WIDOWED,
    MaritalStatus,
    PartnerChoice,
    UnionEnd,
)
from famsim_abm.core.events import Counted, Decision
from famsim_abm.rates.closed.hazard import LAST_MONTH_OF_LIFE, Hazard
from famsim_abm.rates.closed.tables import WISHED_GAPS
from famsim_abm.rules.closed.market import (
    find_spouse,
    join_queue,
    leave_queue,
    note_gap,
    wished_gap,
)
from famsim_abm.rules.closed.moves import unsettle
from famsim_abm.rules.closed.primitives import new_union
from famsim_abm.rules.closed.timing import (
    clock_in_january,
    draw_again,
    month_of_event,
    yearly_probability,
)
from famsim_abm.rules.primitives import announce, chance_of, checked, count

if TYPE_CHECKING:
    from famsim_abm.agents.closed.circle import Union
    from famsim_abm.agents.person import Person

_FAR_FROM_WISH = 24  # months


def marriage_probability(person: Person) -> float:
    """Of looking for a partner."""
    is_waiting = person.is_waiting and person.closed_tables.has_two_queues
    if person.marital_status is MARRIED or is_waiting:
        return 0.0
    hazard = _marriage_hazard(person)
    return yearly_probability(hazard, clock_in_january(person, hazard, person.status_since), 1.0)


def marriage_month(person: Person, draw: float, first: int) -> int:
    hazard = _marriage_hazard(person)
    clock = clock_in_january(person, hazard, person.status_since)
    probability = checked(person.marriage_probability(), person, "marriage_probability")
    return month_of_event(draw, probability, hazard, clock, first)


def marry(seeker: Person) -> None:
    """Whoever finds nobody carries on, or under two queues waits to be chosen."""
    rates = seeker.closed_tables
    if seeker.marriages >= MOST_UNIONS:
        return
    chosen = find_spouse(seeker, rates.has_two_queues)
    if chosen is None:
        if rates.has_two_queues:
            join_queue(seeker)
        else:
            count(Counted.NO_PARTNER, seeker, seeker.age)
        return
    chance = chance_of(seeker, Decision.MARRIAGE)
    bride, groom = (seeker, chosen) if seeker.sex is FEMALE else (chosen, seeker)
    has_wish = rates.partner_choice is PartnerChoice.WISHED_GAP
    if has_wish and abs(bride.born - groom.born - wished_gap(seeker)) > _FAR_FROM_WISH:
        count(Counted.FAR_FROM_WISHED_GAP, bride, bride.age)
    _wed(bride)
    _wed(groom)
    union = unite(bride, groom)
    union.start, union.group_number = bride.circle.month, bride.group_number
    note_gap(union, bride.group_number)
    bride.circle.new_unions.append(union)
    announce("marriage", groom, bride, chance=chance)
    draw_again(seeker)
    draw_again(chosen)


def unite(wife: Person, husband: Person) -> Union:
    """Link two who are married, in a union whose start is not known yet."""
    wife.spouse, husband.spouse = husband, wife
    union = new_union(wife, husband)
    union.order = wife.marriages
    enter_union(union)
    return union


def enter_union(union: Union) -> None:
    union.wifes_union_before, union.wife.last_union = union.wife.last_union, union


def union_of(married: Person) -> Union:
    """Of someone whose spouse is in the circle."""
    wife = married.spouse if married.sex is MALE and married.spouse is not None else married
    assert wife.last_union is not None
    return wife.last_union


def end_union(union: Union, reason: UnionEnd) -> None:
    union.end, union.end_reason = union.wife.circle.month, reason


def divorce_probability(person: Person) -> float:
    """That this spouse ends the union. Unless rates say otherwise, the wife runs the whole risk."""
    if person.spouse is None:
        return 0.0
    return yearly_probability(_union_end_hazard(person), _union_end_clock(person), 1.0)


def absent_spouse_death_probability(person: Person) -> float:
    """A spouse who lives outside the population is taken to be the usual gap older or younger."""
    return yearly_probability(_union_end_hazard(person), _union_end_clock(person), 1.0)


def union_end_month(person: Person, draw: float, first: int) -> int:
    """For someone married: of divorce, or of the death of a spouse outside the population."""
    if person.spouse is None:
        answer = person.absent_spouse_death_probability()
        probability = checked(answer, person, "absent_spouse_death_probability")
    else:
        probability = checked(person.divorce_probability(), person, "divorce_probability")
    hazard, clock = _union_end_hazard(person), _union_end_clock(person)
    return month_of_event(draw, probability, hazard, clock, first)


def divorce(person: Person) -> None:
    union, chance = union_of(person), chance_of(person, Decision.DIVORCE)
    end_union(union, UnionEnd.DIVORCE)
    person.circle.divorces.append(union)
    announce("divorce", union.wife, union.husband, chance=chance)
    for spouse in (union.wife, union.husband):
        count(Counted.DIVORCE, spouse, spouse.age)
        _become(spouse, DIVORCED)
        draw_again(spouse)


def lose_spouse(person: Person) -> None:
    announce("widowed", person, person.spouse)
    person.is_newly_widowed = True
    _become(person, WIDOWED)


def _wed(person: Person) -> None:
    is_first = person.marital_status is NEVER_MARRIED
    count(Counted.FIRST_UNION if is_first else Counted.LATER_UNION, person, person.age)
    if is_first:
        person.age_at_first_marriage = person.age + 1
    person.marriages += 1
    leave_queue(person)
    _become(person, MARRIED)


def _become(person: Person, status: MaritalStatus) -> None:
    person.marital_status, person.status_since, person.spouse = status, person.circle.month, None
    unsettle(person.household)


def _marriage_hazard(person: Person) -> Hazard:
    return person.closed_tables.marriage[person.sex][person.marital_status]


def _union_end_hazard(person: Person) -> Hazard:
    rates = person.closed_tables
    return (
        rates.death[1 - person.sex][MARRIED] if person.spouse is None else rates.divorce[person.sex]
    )


def _union_end_clock(person: Person) -> int:
    clock = clock_in_january(person, _union_end_hazard(person), person.status_since)
    if person.spouse is not None:
        return clock
    gap = person.closed_tables.wished_gaps[WISHED_GAPS // 2]
    return min(clock + (gap if person.sex is FEMALE else -gap), LAST_MONTH_OF_LIFE)
