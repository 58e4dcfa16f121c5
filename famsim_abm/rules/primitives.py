"""What rules ask of the engine. These bodies serve the agents; `compiled/primitives.py` has the
ones for records."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from famsim_abm import draws
from famsim_abm.codes import Origin, Sex
from famsim_abm.events import Counted, Decision, Kind

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person


def new_person(
    key: int,
    household: Household,
    sex: Sex,
    age: int,
    generation: int,
    origin: Origin,
    unrelated: bool,
) -> Person:
    """A new member of the household. The rule that asks for one counts the event."""
    return household.model.registry.make_person(
        key=key,
        household=household,
        sex=sex,
        age=age,
        generation=generation,
        origin=origin,
        unrelated=unrelated,
    )


def new_household(key: int, origin: Household) -> Household:
    """An empty household of the same line, group and weight as `origin`."""
    model = origin.model
    if model.is_closed:
        model.registry.circle = origin.circle
        key = draws.dated_id(key, origin.circle.year)
    return model.household_class(
        model,
        key=key,
        group_number=origin.group_number,
        founder_key=origin.founder_key,
        weight=origin.weight,
    )


def move(person: Person, household: Household) -> None:
    person.household.members.remove(person)
    household.members.append(person)
    person.household = household


def mixed_seed_of(person: Person) -> int:
    """The run's seed, from which the draws of someone not yet born can be made."""
    return person.model.mixed_seed


def sorts_before(one: tuple[int, int, int], other: tuple[int, int, int]) -> bool:
    return one < other


def count(event: Counted, person: Person, age: int) -> None:
    person.model.census.count(event, person, age)


def count_partition(household: Household, founded: int) -> None:
    household.model.census.count_partition(household, founded)


def chance_of(person: Person, decision: Decision) -> dict[str, float]:
    """The probability and draw behind an event, to be taken before it changes the person.

    Empty if nobody listens, or if the event was not this draw's doing.
    """
    if not person.model.listeners:
        return {}
    name = decision.name.lower().removeprefix("newborn_")
    probability, draw = getattr(person, f"{name}_probability")(), person.draw(decision)
    return {"probability": probability, "draw": draw} if draw < probability else {}


def announce(
    kind: Kind,
    person: Person,
    other: Person | None = None,
    rule: str | None = None,
    chance: Any = None,
) -> None:
    """Tell the listeners."""
    if person.model.listeners:
        person.announce(kind, other, rule=rule, **(chance or {}))


def announce_partition(household: Household) -> None:
    if household.model.listeners:
        probability, draw = household.partition_probability(), household.draw()
        chance = {"probability": probability, "draw": draw} if draw < probability < 1 else {}
        household.head.announce("partition", None, rule=household.residence_rule, **chance)


def announce_move(
    person: Person, founder: Person, household: Household, reason: str | None = None
) -> None:
    if person.model.listeners:
        rule = reason or person.household.residence_rule
        person.announce("move", founder, new_household=household.id, rule=rule)
