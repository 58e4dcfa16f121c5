"""A person's turn in a month."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core.codes import MARRIED
from famsim_abm.rules.closed.groups import move_between_groups
from famsim_abm.rules.closed.primitives import draw_events

if TYPE_CHECKING:
    from famsim_abm.agents.person import Person


def meet_events(person: Person) -> None:
    """Those due this month, as far as they are still possible. Death comes last, so that all who
    begin a month meet the whole of its other risks."""
    month = person.circle.month % 12
    if person.marriage_due == month and person.marital_status is not MARRIED:
        person.marry()
    if person.birth_due == month and person.is_present:
        person.give_birth()
    if person.union_end_due == month and person.is_present and person.marital_status is MARRIED:
        if person.spouse is None:
            person.lose_spouse()
        else:
            person.divorce()
    if person.group_move_due == month and person.is_present:
        move_between_groups(person)
    if person.death_due == month:
        person.die()
    if person.is_present:
        draw_events(person, month + 1)
