"""What the closed model's rules ask of the engine, beyond `rules/primitives.py`. These bodies serve
the agents; `compiled/closed/kernel/primitives.py` has the ones for records."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core.codes import Origin, Sex

if TYPE_CHECKING:
    from famsim_abm.agents.closed.circle import Circle, Union
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person


def new_member(
    key: int, household: Household, sex: Sex, born: int, generation: int, origin: Origin
) -> Person:
    """Someone new to the circle. The rule that asks for one counts the event."""
    return household.circle.make_person(key, household, sex, born, generation, origin)


def first_household(key: int, circle: Circle) -> Household:
    """An empty household that descends from no other."""
    return circle.make_household(key)


def new_union(wife: Person, husband: Person) -> Union:
    return wife.circle.make_union(wife, husband)


def set_group(person: Person, group: int) -> None:
    person.group_number = group
    person.take_up_rates()


def record_group_move(person: Person, old_group: int) -> None:
    person.circle.record_group_move(person, old_group)


def draw_events(person: Person, first_month: int) -> None:
    """Draw what falls due from this month of the year on, in place of what was due."""
    person.circle.agenda.draw_events(person, first_month)


def announce_group_move(person: Person) -> None:
    if person.model.listeners:
        person.announce("group", rule=person.model.plan.groups[person.group_number])
