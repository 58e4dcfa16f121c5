"""The month in which an event falls.

One draw says whether a risk strikes in the rest of the year, and in which month. A change of state
calls for new draws, which hold from the next month on.
"""

from __future__ import annotations

from math import expm1, log1p
from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.dates import NOT_DUE
from famsim_abm.core.events import Decision
from famsim_abm.rules.hazard import CERTAIN, MONTHS, Hazard
from famsim_abm.rules.primitives import draw_events

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Person


def clock_in_january(person: Person, hazard: Hazard, since: int) -> int:
    """Return the months of age, or of duration since a date, by which a hazard is read in January.

    They are negative for a life or a spell that begins later in the year.
    """
    return 12 * person.circle.year - (since if hazard.by_duration else person.born)


def hazard_between(hazard: Hazard, start: int, stop: int) -> float:
    return _up_to(hazard, stop) - _up_to(hazard, start)


def yearly_probability(hazard: Hazard, clock: int, multiplier: float) -> float:
    """Return the probability of the event in the twelve months from this reading of the clock."""
    return -expm1(-multiplier * hazard_between(hazard, clock, clock + 12))


def month_of_event(draw: float, probability: float, hazard: Hazard, clock: int, first: int) -> int:
    """Return the month of the year in which a draw puts an event, from `first` on, or NOT_DUE.

    `probability` is for all twelve months, and may be a user's. `hazard` spreads it over them.
    """
    if draw >= probability or first >= NOT_DUE:
        return NOT_DUE
    in_table = hazard_between(hazard, clock, clock + 12)
    asked = -log1p(-probability) if probability < 1 else max(in_table, CERTAIN)
    share_of_year = -log1p(-draw) / asked
    if in_table == 0:
        return min(first + int(12 * share_of_year), NOT_DUE)
    outlasted = _up_to(hazard, clock + first) + share_of_year * in_table
    month = first
    for stop in range(1, 13):  # counting all twelve is quicker than stopping at the right one
        month += (stop > first) & (_up_to(hazard, clock + stop) <= outlasted)
    return month


def next_due(person: Person) -> int:
    """Return the month of the person's earliest coming event in this year, or NOT_DUE."""
    union_due = min(person.marriage_due, person.union_end_due)
    return min(union_due, min(person.birth_due, min(person.group_move_due, person.death_due)))


def turn_of(person: Person, month: int) -> float:
    """Return the number that orders a month's turns, lowest first. A newborn follows the mother."""
    date = 12 * person.circle.year + month
    return -1.0 if person.born == date else draws.uniform(person.own_seed, Decision.TURN, date)


def draw_again(person: Person) -> None:
    """Draw anew for someone whose state another person has changed.

    Whoever has yet to have a turn this month draws again after that turn.
    """
    month = person.circle.month % 12
    if next_due(person) != month:
        draw_events(person, month + 1)


def _up_to(hazard: Hazard, month: int) -> float:
    return hazard.cumulative[min(max(month, 0), MONTHS)]
