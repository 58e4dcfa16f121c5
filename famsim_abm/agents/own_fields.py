"""Users' own fields: the annotated attributes of their subclasses, and their columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from inspect import get_annotations
from typing import Any

import pandas as pd

from famsim_abm.agents.household import Household
from famsim_abm.agents.person import Person
from famsim_abm.core.codes import Origin
from famsim_abm.core.errors import InputError
from famsim_abm.files.populations.cells import FILE_COLUMNS, TRUTH
from famsim_abm.files.tables.cells import MISSING, parse_number
from famsim_abm.files.tables.grid import normalise
from famsim_abm.population.table import Population

_TYPES = {kind.__name__: kind for kind in (bool, int, float, str)}
_DTYPES = {bool: "boolean", int: "Int64", float: "Float64", str: "string"}


@dataclass(frozen=True)
class OwnField:
    """A user has declared this field, as an annotated attribute of a subclass."""

    name: str
    column: str
    kind: type
    may_be_none: bool
    default: Any

    @property
    def blank(self) -> Any:
        """Give the value that an empty cell stands for."""
        return None if self.may_be_none else "" if self.kind is str else self.default

    def values(self, agents: Sequence[Any]) -> Any:
        """Return the agents' values as a column, of whatever type they really hold."""
        held = [getattr(agent, self.name, None) for agent in agents]
        values: Any = pd.Series(held, dtype=object).convert_dtypes()
        is_whole = self.kind is float and pd.api.types.is_integer_dtype(values)
        return (
            values.astype(_DTYPES[self.kind]) if is_whole or values.isna().all() else values
        ).array

    def parse(self, cell: Any) -> Any:
        """Return a cell's value, or raise ValueError or KeyError if it cannot be of this field."""
        if self.kind is str:
            return str(cell)
        if self.kind is bool:
            return bool(TRUTH[str(cell).lower().removesuffix(".0")])
        if isinstance(cell, str) and not pd.isna(spelt := parse_number(cell, ".?")):
            cell = spelt  # such as 1,250.5
        number = float(cell) if isinstance(cell, str) or self.kind is float else cell
        return int(number) if self.kind is int and float(number).is_integer() else number

    def is_blank(self, cell: Any) -> bool:
        return pd.isna(cell) or (self.kind is not str and str(cell).lower() in MISSING)


class OwnFields:
    """These are the fields that a user has declared on one model's classes."""

    def __init__(self, person_class: type[Person], household_class: type[Household]) -> None:
        taken = set(map(normalise, FILE_COLUMNS))
        self.of_persons = tuple(_declared(person_class, Person, "person", taken))
        self.of_households = tuple(_declared(household_class, Household, "household", taken))

    def columns(self, persons: Sequence[Person], keys: Any) -> pd.DataFrame | None:
        """Return the fields' columns as `Population.extra` holds them, or None if there are
        none."""
        columns = {field.column: field.values(persons) for field in self.of_persons}
        for field in self.of_households:
            columns[field.column] = field.values([person.household for person in persons])
        return pd.DataFrame(columns, index=keys) if columns else None

    def fill(self, persons: Sequence[Person], population: Population) -> list[str]:
        """Set the fields of the agents made of each row. Returns what was assumed or left out."""
        extra = population.extra_by_row()
        headers = {normalise(str(header)): str(header) for header in extra}
        notes, used = [], []
        for field in (*self.of_persons, *self.of_households):
            if (header := headers.get(normalise(field.column))) is None:
                if (population.rows["origin"] != Origin.FOUNDER).any():
                    notes.append(
                        f"The starting population has no column {field.column}, so everyone "
                        f"starts with the default, {field.default!r}."
                    )
                continue
            used.append(header)
            agents = persons if field in self.of_persons else [p.household for p in persons]
            blanks = _fill(field, agents, extra[header].tolist(), persons)
            if blanks and not field.may_be_none and field.kind is not str:
                notes.append(
                    f"In the starting population, {header} is blank for {blanks:,}, who take the "
                    f"default, {field.default!r}."
                )
        return [*notes, *population.unused_columns(used)]

    def undeclared(self, agents: Sequence[Person | Household]) -> list[str]:
        """Return the attributes that these agents hold and that no table would keep."""
        declared = {field.name for field in (*self.of_persons, *self.of_households)}
        for agent in agents[:1]:
            declared |= agent.model.built_in.further_attributes
        return sorted({name for agent in agents for name in vars(agent)} - declared)


def _fill(field: OwnField, agents: Sequence[Any], cells: list[Any], rows: Sequence[Person]) -> int:
    """Set a field from its cells, and return how many agents had only blank ones.

    A household is the agent of several rows, which must agree.
    """
    values: dict[Any, Any] = {}
    for agent, cell, person in zip(agents, cells, rows, strict=True):
        if field.is_blank(cell):
            continue
        try:
            value = field.parse(cell)
        except (ValueError, KeyError):
            cause = f"{cell!r} cannot be read as {field.kind.__name__}"
            raise _error(cause, field, person) from None
        if values.setdefault(agent, value) != value:
            raise _error("this is a household's field, and its members differ", field, person)
    for agent in agents:
        value = values.get(agent, field.blank)
        if value != getattr(agent, field.name, ...):  # or else it goes on following its class
            setattr(agent, field.name, value)
    return len(set(agents)) - len(values)


def _error(cause: str, field: OwnField, person: Person) -> InputError:
    place = f"the starting population, person {person.id}, column {field.column!r}"
    return InputError(cause, place=place)


def _declared(subclass: type, base: type, noun: str, taken: set[str]) -> Iterator[OwnField]:
    """Yield a subclass's fields, and add their columns to `taken`.

    A name that is taken already, like `weight`, gets the noun in front.
    """
    annotations: dict[str, Any] = {}
    for ancestor in reversed(subclass.__mro__):
        if ancestor not in base.__mro__:
            annotations |= get_annotations(ancestor)
    for name, annotation in annotations.items():
        # Read as text, since `from __future__ import annotations` leaves nothing else.
        text = annotation.__name__ if type(annotation) is type else str(annotation)
        words = set(re.findall(r"\w+", text)) - {"typing", "Union"}
        kinds = words - {"Optional", "None", "NoneType"}
        is_simple = len(kinds) == 1 and kinds <= _TYPES.keys()
        is_free = not hasattr(base, name) or (base is Person and name == "group")
        if is_simple and not name.startswith("_") and is_free:
            column = f"{noun}_{name}" if normalise(name) in taken else name
            taken.add(normalise(column))
            default = getattr(subclass, name, None)
            yield OwnField(name, column, _TYPES[kinds.pop()], len(words) > 1, default)
