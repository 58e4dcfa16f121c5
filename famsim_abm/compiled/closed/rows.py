"""These functions read a circle's tables into the kernel's records, and write them back."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.compiled.closed.kernel.records import COMPUTED
from famsim_abm.core import draws
from famsim_abm.core.codes import UNKNOWN
from famsim_abm.measures.members import FamilyTies
from famsim_abm.measures.relatives import Relatives
from famsim_abm.population.circles import genealogy_of
from famsim_abm.population.genealogy import (
    DTYPES,
    TABLES,
    Genealogy,
    Rows,
    numbered_moves,
    places_of,
    take,
)
from famsim_abm.population.table import ROW, Population, table_order
from famsim_abm.rules.fields import HOUSEHOLD_FIELDS, PERSON_FIELDS, Field

if TYPE_CHECKING:
    from famsim_abm.compiled.closed.shards import CircleBuffers

_COUNTS = {
    "persons": "person_count",
    "households": "household_count",
    "unions": "union_count",
    "group_moves": "group_move_count",
}
_OF_THE_LIVING = [f for f in PERSON_FIELDS if f.column and f.name not in (*COMPUTED, "household")]
_OF_A_HOUSEHOLD = [field for field in HOUSEHOLD_FIELDS if field.column]


def load(buffers: CircleBuffers, population: Population) -> None:
    """Fill the records of an empty circle, which has room for them, from a population."""
    genealogy, rows, circle = genealogy_of(population), population.rows, buffers.circle
    unions = take(genealogy.unions, np.argsort(genealogy.unions["order"], kind="stable"))
    tables = {"persons": genealogy.persons, "unions": unions, "group_moves": genealogy.group_moves}
    circle["living"], circle["household_count"] = len(rows), population.household_count
    for name, table in tables.items():
        circle[_COUNTS[name]] = len(table)

    persons, households = _in_use(buffers, "persons"), _in_use(buffers, "households")
    keys = np.ascontiguousarray(genealogy.persons["person"])

    def links_to(linked: NDArray[np.uint64]) -> Any:
        places = places_of(linked, keys)
        return np.where(places < 0, 0, persons.ctypes.data + places * persons.itemsize)

    def fill(records: Rows, places: Any, fields: Iterable[Field], table: Rows) -> None:
        for field in fields:
            values = table[str(field.column)]
            records[field.name][places] = links_to(values) if field.is_link else values

    _as_bytes(persons)[:] = _as_bytes(buffers.blank_person)
    for name, table in tables.items():
        fill(_in_use(buffers, name), slice(None), _stored(name), table)
    living = places_of(rows["person"], keys)
    fill(persons, living, _OF_THE_LIVING, rows)
    persons["natural_mother"] = links_to(genealogy.persons["mother"])
    persons["natural_father"] = links_to(genealogy.persons["father"])
    persons["own_seed"] = draws.own_seed(buffers.tables.mixed_seed, keys)
    persons["number"], persons["cohort"] = np.arange(len(keys)), genealogy.persons["born"] // 12 + 1
    persons["is_present"] = genealogy.is_present
    homes = households.ctypes.data + population.household_numbers * households.itemsize
    persons["household"][living] = homes

    households.view(np.uint8)[:] = 0
    fill(households, slice(None), _OF_A_HOUSEHOLD, take(rows, population.household_starts[:-1]))
    households["group_number"] = np.maximum(households["group_number"], 0)
    households["own_seed"] = draws.own_seed(buffers.tables.mixed_seed, households["key"].copy())
    households["circle"] = buffers.address


def unload(buffers: CircleBuffers) -> Population:
    """Return the circle as it is on 1 January, with its genealogy."""
    tables = {n: _table(buffers, DTYPES[n], _stored(n), _in_use(buffers, n)) for n in TABLES}
    for table in tables.values():
        table["circle"] = buffers.circle["number"]
    numbered_moves(tables["group_moves"])
    return replace(_living(buffers)[0], genealogy=Genealogy.from_rows(**tables))


def living_with_ties(buffers: CircleBuffers) -> tuple[Population, FamilyTies]:
    """Return what classifying households needs of `unload`, at a small part of its cost."""
    persons, unions = _in_use(buffers, "persons"), _in_use(buffers, "unions")
    population, places = _living(buffers)
    wife, husband = (_places(unions[spouse], persons) for spouse in ("wife", "husband"))
    columns = {"start": unions["start"], "wife": persons["key"][wife], "order": unions["order"]}
    _, (_, *sorted_by) = TABLES["unions"]  # after the circle, which is the same for all
    order = np.lexsort([columns[name] for name in reversed(sorted_by)])
    mother, father = (_places(persons[f"natural_{p}"], persons) for p in ("mother", "father"))
    wife, husband, ends = wife[order], husband[order], unions["end_reason"][order]
    # The ties number persons from 1, so that 0 stands for nobody.
    return population, FamilyTies(places + 1, mother + 1, father + 1, wife + 1, husband + 1, ends)


def _living(buffers: CircleBuffers) -> tuple[Population, NDArray[np.intp]]:
    """Return the living as a population, and the place of each of its rows among the records."""
    persons, households = _in_use(buffers, "persons"), _in_use(buffers, "households")
    year, places = int(buffers.circle["year"]), np.flatnonzero(persons["is_present"])
    living = take(persons, places)
    rows = _table(buffers, ROW, _OF_THE_LIVING, living)
    rows["age"], homes = year - living["cohort"], _places(living["household"], households)
    for field in _OF_A_HOUSEHOLD:
        rows[str(field.column)] = households[field.name][homes]
    if not buffers.tables.groups:
        rows["group"] = UNKNOWN
    order = table_order(rows)
    return Population(take(rows, order), year, buffers.tables.groups), places[order]


def _table(buffers: CircleBuffers, dtype: Any, fields: Iterable[Field], records: Rows) -> Rows:
    table, persons = np.zeros(len(records), dtype), _in_use(buffers, "persons")
    for field in fields:
        values = records[field.name]
        if field.is_link:
            values = persons["key"][_places(values, persons)] * (values != 0)
        table[str(field.column)] = values
    return table


def relatives(buffers: CircleBuffers) -> Relatives:
    """Return everyone of the circle, living or not, in the form in which kin are counted."""
    persons, households = _in_use(buffers, "persons"), _in_use(buffers, "households")
    same = ("sex", "born", "died", "entered", "is_present", "marital_status", "unrelated")
    columns: dict[str, Any] = {name: persons[name].copy() for name in same}
    for name, link in (
        ("mother", "natural_mother"),
        ("father", "natural_father"),
        ("spouse", "spouse"),
    ):
        columns[name] = _places(persons[link], persons).astype(np.int32)
    is_present = columns["is_present"]
    columns["spouse"][~is_present] = -1
    return Relatives(
        int(buffers.circle["year"]),
        group=persons["group_number"].copy(),
        household=np.where(is_present, _places(persons["household"], households), -1).astype(
            np.int32
        ),
        is_head=is_present & (persons["guardian"] == 0),
        **columns,
    )


def _in_use(buffers: CircleBuffers, name: str) -> Rows:
    return buffers.records[name][: int(buffers.circle[_COUNTS[name]])]


def _stored(table: str) -> list[Field]:
    return [field for field in TABLES[table][0].values() if field.name != "circle"]


def _places(addresses: NDArray[np.uintp], records: Rows) -> NDArray[np.intp]:
    """Return the place among `records` of each address, or -1 for an empty link."""
    places = (addresses.astype(np.intp) - records.ctypes.data) // records.itemsize
    return np.maximum(places, -1)


def _as_bytes(records: Rows) -> NDArray[np.void]:
    return records.view(f"V{records.itemsize}")
