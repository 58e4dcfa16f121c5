"""Death, by month of age and marital status."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core.codes import OLDEST, UnionEnd
from famsim_abm.core.events import Counted, Decision
from famsim_abm.rates.closed.hazard import Hazard
from famsim_abm.rules.closed.market import leave_queue
from famsim_abm.rules.closed.moves import unsettle
from famsim_abm.rules.closed.timing import (
    clock_in_january,
    draw_again,
    month_of_event,
    yearly_probability,
)
from famsim_abm.rules.closed.unions import end_union, union_of
from famsim_abm.rules.departure import depart
from famsim_abm.rules.primitives import announce, chance_of, checked, count

if TYPE_CHECKING:
    from famsim_abm.agents.person import Person


def death_probability(person: Person) -> float:
    """For a newborn, in the months that are left of the year."""
    if person.age > OLDEST:
        return 1.0
    hazard = _death_hazard(person)
    return yearly_probability(hazard, clock_in_january(person, hazard, person.status_since), 1.0)


def death_month(person: Person, draw: float, first: int) -> int:
    hazard = _death_hazard(person)
    clock = clock_in_january(person, hazard, person.status_since)
    probability = checked(person.death_probability(), person, "death_probability")
    return month_of_event(draw, probability, hazard, clock, first)


def die(person: Person) -> None:
    count(Counted.NEWBORN_DEATH if person.is_newborn else Counted.DEATH, person, person.age)
    announce("death", person, chance=chance_of(person, Decision.DEATH))
    person.died = person.circle.month
    leave_queue(person)
    unsettle(person.household)
    depart(person)
    survivor = person.spouse
    if survivor is not None:
        end_union(union_of(person), UnionEnd.DEATH)
        survivor.lose_spouse()
        draw_again(survivor)


def _death_hazard(person: Person) -> Hazard:
    return person.closed_tables.death[person.sex][person.marital_status]
