"""What rules ask of the engine. These bodies serve the agents; `compiled/kernel/primitives.py` has
the ones for records."""

from __future__ import annotations

import reprlib
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from famsim_abm.core import draws
from famsim_abm.core.codes import OLDEST, Origin, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.core.events import Counted, Decision, Kind

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person

AGE_LIMIT_NOTE = (
    f"Your rules would have let some people live beyond {OLDEST}. That is the oldest age in "
    "famsim, so they died there."
)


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


def checked(answer: Any, agent: Person | Household, method: str) -> float:
    """Return what a `..._probability` method answered, as a number that the schedule can use.

    A user's own method may answer anything. More than 1 counts as certain, and so does death at
    the oldest age. What is no probability at all is an error that names the method.
    """
    if type(answer) is not float or not answer >= 0:
        is_number = isinstance(answer, Real | Decimal | np.bool_ | np.ndarray)
        if not (is_number and np.ndim(answer) == 0 and float(answer) >= 0):
            raise _no_probability(answer, agent, method)
        answer = float(answer)
    if method == "death_probability" and cast("Person", agent).age >= OLDEST and answer < 1:
        agent.model._notes.append(AGE_LIMIT_NOTE)
        return 1.0
    return cast(float, answer)


def _no_probability(answer: Any, agent: Person | Household, method: str) -> InputError:
    function = getattr(agent, method)
    # Code that was sent to another process has lost its file's name, but not its globals.
    file = getattr(function, "__globals__", {}).get("__file__")
    code = getattr(function, "__code__", None)
    is_users = file and code and not str(function.__module__).startswith("famsim_abm.")
    hint = ". Is a `return` missing?" if answer is None else ""
    return InputError(
        f"{method} gave {reprlib.repr(answer)} for {agent!r} in {agent.model.year}, and a "
        f"probability is a number from 0 to 1{hint}",
        *((file, f"line {code.co_firstlineno}") if is_users and code else ()),
    )


def chance_of(person: Person, decision: Decision) -> dict[str, float]:
    """The probability and draw behind an event, to be taken before it changes the person.

    Empty if nobody listens, or if the event was not this draw's doing.
    """
    if not person.model.listeners:
        return {}
    method = decision.name.lower().removeprefix("newborn_") + "_probability"
    probability, draw = checked(getattr(person, method)(), person, method), person.draw(decision)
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
        probability = checked(household.partition_probability(), household, "partition_probability")
        draw = household.draw()
        chance = {"probability": probability, "draw": draw} if draw < probability < 1 else {}
        household.head.announce("partition", None, rule=household.residence_rule, **chance)


def announce_move(
    person: Person, founder: Person, household: Household, reason: str | None = None
) -> None:
    if person.model.listeners:
        rule = reason or person.household.residence_rule
        person.announce("move", founder, new_household=household.id, rule=rule)
