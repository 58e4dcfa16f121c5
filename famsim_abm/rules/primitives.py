"""What the rules ask of the engine, such as to make a person or count an event.

These are the only functions with two bodies. The ones here serve the agents, and the compiled
engine has its own for records.
"""

from __future__ import annotations

import reprlib
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from famsim_abm.core.codes import OLDEST, Origin, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.core.events import Counted, Decision, Kind

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Household, Person, Union

# These bodies are given the agents themselves, which have more than a rule may use.
# mypy: disable-error-code="no-any-return"
Agent: TypeAlias = Any

AGE_LIMIT_NOTE = (
    f"Your rules would have let some people live beyond {OLDEST}. That is the oldest age in "
    "famsim, so they died there."
)


def new_person(
    key: int,
    household: Agent,
    sex: Sex,
    age: int,
    generation: int,
    origin: Origin,
    unrelated: bool,
) -> Person:
    """Make a new member of a household in the open model. The caller counts the event."""
    return household.model.registry.make_person(
        key=key,
        household=household,
        sex=sex,
        age=age,
        generation=generation,
        origin=origin,
        unrelated=unrelated,
    )


def new_household(key: int, origin: Agent) -> Household:
    """Make an empty household of the same line, group and weight as `origin`."""
    model = origin.model
    key = model.built_in.prepare_household(key, origin)
    return model.household_class(
        model,
        key=key,
        group_number=origin.group_number,
        founder_key=origin.founder_key,
        weight=origin.weight,
    )


def move(person: Agent, household: Agent) -> None:
    person.household.members.remove(person)
    household.members.append(person)
    person.household = household


def mixed_seed_of(person: Agent) -> int:
    """Return the run's seed, from which the draws of someone not yet born can be made."""
    return person.model.mixed_seed


def sorts_before(one: tuple[int, int, int], other: tuple[int, int, int]) -> bool:
    return one < other


def count(event: Counted, person: Agent, age: int) -> None:
    person.model.census.count(event, person, age)


def count_partition(household: Agent, founded: int) -> None:
    household.model.census.count_partition(household, founded)


def checked(answer: Any, agent: Agent, method: str) -> float:
    """Return what a `..._probability` method answered, as a number that the schedule can use.

    A user's own method may answer anything. More than 1 counts as certain, and so does death at
    the oldest age. What is no probability at all is an error that names the method.
    """
    if type(answer) is not float or not answer >= 0:
        is_number = isinstance(answer, Real | Decimal | np.bool_ | np.ndarray)
        if not (is_number and np.ndim(answer) == 0 and float(answer) >= 0):
            raise _no_probability(answer, agent, method)
        answer = float(answer)
    if method == "death_probability" and agent.age >= OLDEST and answer < 1:
        agent.model.built_in.notes.append(AGE_LIMIT_NOTE)
        return 1.0
    return answer


def _no_probability(answer: Any, agent: Agent, method: str) -> InputError:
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


def chance_of(person: Agent, decision: Decision) -> dict[str, float]:
    """Return the probability and draw behind an event. Ask before the event changes the person.

    The answer is empty if nobody listens, or if the event was not this draw's doing.
    """
    if not person.model.listeners:
        return {}
    method = decision.name.lower().removeprefix("newborn_") + "_probability"
    probability, draw = checked(getattr(person, method)(), person, method), person.draw(decision)
    return {"probability": probability, "draw": draw} if draw < probability else {}


def announce(
    kind: Kind,
    person: Agent,
    other: Agent = None,
    rule: str | None = None,
    chance: Any = None,
) -> None:
    """Tell the model's listeners of an event."""
    if person.model.listeners:
        person.announce(kind, other, rule=rule, **(chance or {}))


def announce_partition(household: Agent) -> None:
    if household.model.listeners:
        probability = checked(household.partition_probability(), household, "partition_probability")
        draw = household.draw()
        chance = {"probability": probability, "draw": draw} if draw < probability < 1 else {}
        household.head.announce("partition", None, rule=household.residence_rule, **chance)


def announce_move(
    person: Agent, founder: Agent, household: Agent, reason: str | None = None
) -> None:
    if person.model.listeners:
        rule = reason or person.household.residence_rule
        person.announce("move", founder, new_household=household.id, rule=rule)


# Only the closed model's rules use the rest.


def new_member(
    key: int, household: Agent, sex: Sex, born: int, generation: int, origin: Origin
) -> Person:
    """Make someone who is new to the circle. The caller counts the event."""
    return household.circle.make_person(key, household, sex, born, generation, origin)


def first_household(key: int, circle: Agent) -> Household:
    """Make an empty household that descends from no other."""
    return circle.make_household(key)


def new_union(wife: Agent, husband: Agent) -> Union:
    return wife.circle.make_union(wife, husband)


def set_group(person: Agent, group: int) -> None:
    person.group_number = group
    person.take_up_rates()


def record_group_move(person: Agent, old_group: int) -> None:
    person.circle.record_group_move(person, old_group)


def draw_events(person: Agent, first_month: int) -> None:
    """Draw what falls due from this month of the year on, in place of what was due."""
    person.circle.agenda.draw_events(person, first_month)


def announce_group_move(person: Agent) -> None:
    if person.model.listeners:
        person.announce("group", rule=person.model.plan.groups[person.group_number])
