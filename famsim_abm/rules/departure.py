"""Leaving the population. In FAMSIM only users' own rules make emigrants."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core.events import Counted
from famsim_abm.rules.primitives import announce, count

if TYPE_CHECKING:
    from famsim_abm.agents.person import Person


def depart(person: Person) -> None:
    """After an event that has been counted. Links to the person are mended at the year's end."""
    _be_gone(person)
    person.leave()


def emigrate(person: Person) -> None:
    """All but the leaving itself, which is what brought this about."""
    count(Counted.EMIGRANT, person, person.age)
    announce("departure", person, rule="emigration")
    _be_gone(person)


def _be_gone(person: Person) -> None:
    person.is_present = False
    person.household.has_lost_members = True
