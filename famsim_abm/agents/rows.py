"""From the population table to agents, and back."""

from collections.abc import Collection, Iterable
from copy import copy
from itertools import pairwise
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from famsim_abm.agents.person import Person
from famsim_abm.core.codes import UNKNOWN
from famsim_abm.population.table import ROW, Population
from famsim_abm.rules.fields import HOUSEHOLD_FIELDS, PERSON_FIELDS, Field
from famsim_abm.rules.guardians import appoint_guardians
from famsim_abm.rules.mortality import end_marriages

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.model import FamsimModel

# What the constructors take. Any other field is set afterwards.
_PERSON_ARGUMENTS = ("key", "sex", "age", "generation", "origin", "unrelated")
_HOUSEHOLD_ARGUMENTS = ("key", "group_number", "founder_key", "weight")
_LINKS = [field for field in PERSON_FIELDS if field.is_link and field.letter == "p"]


def create_agents(model: "FamsimModel", population: Population) -> list[Person]:
    """Returns the person of each row."""
    starts, persons = population.household_starts.tolist(), []
    for start, stop in pairwise(starts):
        values = population.rows[start:stop].tolist()
        rows = [dict(zip(ROW.names or (), row, strict=True)) for row in values]
        fields = attributes(HOUSEHOLD_FIELDS, rows[0] | {"group": max(rows[0]["group"], 0)})
        arguments = {name: fields.pop(name) for name in _HOUSEHOLD_ARGUMENTS}
        household = with_attributes(model.household_class(model, **arguments), fields)
        for row in rows:
            fields = attributes(PERSON_FIELDS, row)
            arguments = {name: fields.pop(name) for name in _PERSON_ARGUMENTS}
            persons.append(
                with_attributes(
                    model.registry.make_person(household=household, **arguments), fields
                )
            )
    for link in _LINKS:
        if link.column:
            for person, key in zip(persons, population.rows[link.column].tolist(), strict=True):
                setattr(person, link.name, model.registry.find(key))
    return persons


def to_population(model: "FamsimModel", households: Iterable["Household"]) -> Population:
    """A sound table, even while links to those who have gone this year are yet to be mended."""
    households = list(households)
    if model.is_closed:
        return as_they_are(model, households)
    mended = {h: _mended(h) for h in households if h.has_lost_members and h.members}
    return as_they_are(model, households, mended)


def as_they_are(
    model: "FamsimModel",
    households: Collection["Household"],
    stand_ins: "dict[Household, Household] | None" = None,
) -> Population:
    shown = [(stand_ins or {}).get(household, household) for household in households]
    persons = [person for household in shown for person in household.members]
    homes = [person.household for person in persons]
    rows = np.zeros(len(persons), ROW)
    for fields, agents in ((PERSON_FIELDS, persons), (HOUSEHOLD_FIELDS, homes)):
        for field in fields:
            if field.column:
                rows[field.column] = column(field, agents)
    # Someone who has married since 1 January has yet to reach the age of the wedding.
    rows["age_at_first_marriage"] -= rows["age_at_first_marriage"] == rows["age"] + 1
    if not model.plan.groups:
        rows["group"] = UNKNOWN
    originals = [person for household in households for person in household.members]
    extra = model.own_fields.columns(originals, rows["person"].copy())
    start = model.plan.start
    sources = start.sources if isinstance(start, Population) else None
    return Population.from_rows(rows, model.year, model.plan.groups, sources, extra)


def attributes(fields: Iterable[Field], row: dict[str, Any]) -> dict[str, Any]:
    """All but the links."""
    return {
        field.name: None if value == field.empty else field.codes(value) if field.codes else value
        for field in fields
        if field.column and not field.is_link
        for value in [row[field.column]]
    }


def with_attributes(agent: Any, values: dict[str, Any]) -> Any:
    for name, value in values.items():
        setattr(agent, name, value)
    return agent


def column(field: Field, agents: Iterable[Any]) -> list[Any]:
    values = [getattr(agent, field.name) for agent in agents]
    return [field.empty if v is None else v.key if field.is_link else v for v in values]


def _mended(household: "Household") -> "Household":
    """A copy as the end of the year would leave it, made of plain agents that nobody hears."""
    mended: Any = copy(household)
    unheard = SimpleNamespace(listeners=[], is_closed=False)
    copies: dict[Person | None, Any] = {None: None}

    def copy_of(person: Person | None) -> Any:
        if person not in copies:
            fields = {field.name: getattr(person, field.name) for field in PERSON_FIELDS}
            copies[person] = with_attributes(Person.__new__(Person), fields)
            links = {link.name: copy_of(fields[link.name]) for link in _LINKS}
            with_attributes(copies[person], links | {"household": mended, "model": unheard})
        return copies[person]

    mended.members = [copy_of(person) for person in household.members]
    end_marriages(mended)
    appoint_guardians(mended)
    result: Household = mended
    return result
