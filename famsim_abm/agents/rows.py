"""Agents are made from the rows of a population's tables here, and turned back into rows."""

from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from famsim_abm.agents.circle import CLOSED_DEFAULTS, Circle, GroupMove, Union
from famsim_abm.agents.person import DEFAULTS, Person
from famsim_abm.core.codes import UNKNOWN
from famsim_abm.population.circles import genealogy_of
from famsim_abm.population.genealogy import DTYPES, TABLES, Genealogy, Rows, numbered_moves
from famsim_abm.population.table import ROW, Population
from famsim_abm.rules.closed import founding
from famsim_abm.rules.fields import HOUSEHOLD_FIELDS, PERSON_FIELDS, Field

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.model import FamsimModel

# What the constructors take. Any other field is set afterwards.
_PERSON_ARGUMENTS = ("key", "sex", "age", "generation", "origin", "unrelated")
_HOUSEHOLD_ARGUMENTS = ("key", "group_number", "founder_key", "weight")
LINKS = [field for field in PERSON_FIELDS if field.is_link and field.letter == "p"]


def create_agents(model: "FamsimModel", population: Population) -> list[Person]:
    """Make a population's households and persons, and return the person of each row."""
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
    for link in LINKS:
        if link.column:
            for person, key in zip(persons, population.rows[link.column].tolist(), strict=True):
                setattr(person, link.name, model.registry.find(key))
    return persons


def as_they_are(
    model: "FamsimModel",
    households: Collection["Household"],
    stand_ins: "dict[Household, Household] | None" = None,
) -> Population:
    """Return these households' members as a table, with any stand-in in a household's place."""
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
    """Return the values of these fields in a row, except for the links to other agents."""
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


# The closed model's circles, which have their dead too


def create_circles_agents(circle: Circle, population: Population) -> list[Person]:
    """Make a circle's agents from its tables, and return the person of each row.

    Those who are gone are made too, but not as Mesa's agents.
    """
    living = create_agents(circle.model, population)
    genealogy = genealogy_of(population)
    persons: dict[int | None, Any] = {person.key: person for person in living}
    for fields in _attributes(genealogy, "persons", persons):
        if fields["key"] not in persons:
            gone = persons[fields["key"]] = Person.__new__(Person)
            unknown = {"age": 0, "is_present": False, "model": circle.model, "circle": circle}
            circle.everyone.append(with_attributes(gone, DEFAULTS | CLOSED_DEFAULTS | unknown))
        with_attributes(persons[fields["key"]], fields).take_up_rates()
    for key in genealogy.persons["person"].tolist():
        person = persons[key]
        person.natural_mother = persons.get(person.mother_key)
        person.natural_father = persons.get(person.father_key)
        founding.restore_links(person)

    circle.unions += [
        with_attributes(Union(), f) for f in _attributes(genealogy, "unions", persons)
    ]
    for union in sorted(circle.unions, key=lambda union: union.order):
        founding.restore_union(union)
    moves = _attributes(genealogy, "group_moves", persons)
    circle.group_moves += [with_attributes(GroupMove(), fields) for fields in moves]
    return living


def genealogy_of_circle(circle: Circle) -> Genealogy:
    """Return the tables of everyone who ever lived in a circle, with their unions and moves."""
    return Genealogy.from_rows(
        _table("persons", circle, circle.everyone),
        _table("unions", circle, circle.unions),
        numbered_moves(_table("group_moves", circle, circle.group_moves)),
    )


def _fields(table: str) -> list[Field]:
    return [field for column, field in TABLES[table][0].items() if column != "circle"]


def _attributes(
    genealogy: Genealogy, table: str, persons: dict[Any, Person]
) -> Iterable[dict[str, Any]]:
    fields, names = _fields(table), DTYPES[table].names or ()
    for values in getattr(genealogy, table).tolist():
        row = dict(zip(names, values, strict=True))
        links = {field.name: persons[row[str(field.column)]] for field in fields if field.is_link}
        yield attributes(fields, row) | links


def _table(table: str, circle: Circle, records: Sequence[Any]) -> Rows:
    made = np.zeros(len(records), DTYPES[table])
    for field in _fields(table):
        made[str(field.column)] = column(field, records)
    made["circle"] = circle.number
    return made
