"""A user can add people to a running model. This checks what is given, and fills in the rest."""

from collections.abc import Mapping
from itertools import count
from typing import TYPE_CHECKING, Any, TypeVar

from famsim_abm.core import draws
from famsim_abm.core.codes import (
    FEMALE,
    MARRIED,
    NEVER_MARRIED,
    OLDEST,
    Code,
    MaritalStatus,
    Origin,
    Sex,
)
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.core.events import Decision
from famsim_abm.rules.common import childbearing

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person
    from famsim_abm.model import FamsimModel

C = TypeVar("C", bound=Code)


def add_person(
    model: "FamsimModel",
    sex: Sex | str,
    age: int,
    household: "Household | None",
    group: str | None,
    fields: Mapping[str, Any],
) -> "Person":
    """Add an immigrant and return them. Nothing changes unless all that is given is sound."""
    fields = dict(fields)
    status = _code(MaritalStatus, "marital_status", fields.pop("marital_status", NEVER_MARRIED))
    declared = [field.name for field in model.own_fields.of_persons]
    settled = {name: fields.pop(name) for name in ("generation", "unrelated") if name in fields}
    for name in fields.keys() - declared:
        choices = [*declared, "marital_status", "generation", "unrelated"]
        raise InputError(f"add_person cannot set {name!r}. {suggest(name, choices)}")
    if group is not None and (household is not None or group not in model.plan.groups):
        raise InputError(
            f"group={group!r} must be one of the scenario's groups, and goes with household=None"
        )
    person = model.person_class(
        model, **completed(model, {"household": household, "sex": sex, "age": age} | settled, group)
    )
    if status != NEVER_MARRIED:
        person.marital_status, person.marriages = status, 1
    if status == MARRIED and person.sex == FEMALE:
        childbearing.draw_lifelong_ranks(person)
    for name, value in fields.items():
        setattr(person, name, value)
    return person


def completed(
    model: "FamsimModel", given: Mapping[str, Any], group: str | None = None
) -> dict[str, Any]:
    """Return the arguments of `Person`, with a key, household and generation where none is
    given."""
    sex, age, household = _code(Sex, "sex", given["sex"]), given["age"], given["household"]
    if isinstance(age, bool) or age not in range(OLDEST + 1):
        raise InputError(f"age must be a whole number from 0 to {OLDEST}, not {age!r}")
    if household is not None and model.households_by_key.get(household.key) is not household:
        raise InputError(f"{household!r} has ended, or belongs to another model")
    key = given.get("key") or _unused_key(model, household)
    if key in model.registry.persons:
        raise InputError(f"{model.registry.persons[key]!r} has this key already")
    household = household or _own_household(model, key, group)
    generation = given.get("generation")
    if generation is None:  # that of the member nearest in age
        members = sorted(household.members, key=lambda p: (abs(p.age - age), p.seniority()))
        generation = members[0].generation if members else 1
    found = {"sex": sex, "age": int(age), "key": key, "household": household}
    found["origin"] = given.get("origin", Origin.IMMIGRANT)
    return {**given, **found, "generation": generation}


def _code(codes: type[C], name: str, value: Any) -> C:
    for code in codes:
        if code == value:
            return code
    raise InputError(f"{name} cannot be {value!r}. {suggest(str(value), codes.labels())}")


def _unused_key(model: "FamsimModel", household: "Household | None") -> int:
    """Return a new key. It is numbered within the household, so their order does not matter."""
    home = household.key if household else 0
    for number in count(model.census.immigrants_by_household[home]):
        key = draws.immigrant_id(home, model.census.year_of_events, number)
        if key not in model.registry.persons:
            model.census.immigrants_by_household[home] = number + 1
            return key
    raise AssertionError


def _own_household(model: "FamsimModel", founder: int, group: str | None) -> "Household":
    """Make a household for an immigrant. If no group is named, one is drawn by their shares."""
    plan, key = model.plan, draws.new_household_id(0, founder)
    if group is None:
        point = draws.draw(model.seed, key, Decision.GROUP) * sum(plan.shares)
        number = sum(sum(plan.shares[:bound]) <= point for bound in range(1, len(plan.shares)))
    else:
        number = plan.groups.index(group)
    model.built_in.prepare_immigrants_household(founder)
    return model.household_class(model, key=key, group_number=number, founder_key=key, weight=1.0)
