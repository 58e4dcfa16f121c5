"""From a circle's tables to its agents, and back."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from famsim_abm.agents import rows
from famsim_abm.agents.closed.circle import CLOSED_DEFAULTS, Circle, GroupMove, Union
from famsim_abm.agents.person import DEFAULTS, Person
from famsim_abm.population.circles import genealogy_of
from famsim_abm.population.genealogy import DTYPES, TABLES, Genealogy, Rows, numbered_moves
from famsim_abm.population.table import Population
from famsim_abm.rules.closed import founding
from famsim_abm.rules.fields import Field

if TYPE_CHECKING:
    from famsim_abm.model import FamsimModel


def create_agents(circle: Circle, population: Population) -> list[Person]:
    """Returns the person of each row. Those who are gone are made too, but not as Mesa's agents."""
    circle.model.registry.circle = circle
    living = rows.create_agents(circle.model, population)
    genealogy = genealogy_of(population)
    persons: dict[int | None, Any] = {person.key: person for person in living}
    for fields in _attributes(genealogy, "persons", persons):
        if fields["key"] not in persons:
            gone = persons[fields["key"]] = Person.__new__(Person)
            unknown = {"age": 0, "is_present": False, "model": circle.model, "circle": circle}
            circle.everyone.append(rows.with_attributes(gone, DEFAULTS | CLOSED_DEFAULTS | unknown))
        rows.with_attributes(persons[fields["key"]], fields).take_up_rates()
    for key in genealogy.persons["person"].tolist():
        person = persons[key]
        person.natural_mother = persons.get(person.mother_key)
        person.natural_father = persons.get(person.father_key)
        founding.restore_links(person)

    circle.unions += [
        rows.with_attributes(Union(), f) for f in _attributes(genealogy, "unions", persons)
    ]
    for union in sorted(circle.unions, key=lambda union: union.order):
        founding.restore_union(union)
    moves = _attributes(genealogy, "group_moves", persons)
    circle.group_moves += [rows.with_attributes(GroupMove(), fields) for fields in moves]
    return living


def to_population(model: "FamsimModel") -> Population:
    genealogies = [
        Genealogy.from_rows(
            _table("persons", circle, circle.everyone),
            _table("unions", circle, circle.unions),
            numbered_moves(_table("group_moves", circle, circle.group_moves)),
        )
        for circle in model.circles
    ]
    return replace(
        rows.as_they_are(model, model.households_by_key.values()),
        genealogy=Genealogy.joined(genealogies),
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
        yield rows.attributes(fields, row) | links


def _table(table: str, circle: Circle, records: Sequence[Any]) -> Rows:
    made = np.zeros(len(records), DTYPES[table])
    for field in _fields(table):
        made[str(field.column)] = rows.column(field, records)
    made["circle"] = circle.number
    return made
