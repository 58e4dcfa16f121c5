"""From the cells of a genealogy's files to a checked Genealogy that fits its population."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from famsim_abm.core.codes import UNKNOWN, Sex
from famsim_abm.core.dates import NO_DATE
from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import id_text
from famsim_abm.files.date_cells import date_values
from famsim_abm.files.genealogy_defaults import fill_absent_columns
from famsim_abm.files.population_cells import (
    check_format,
    distinct_texts,
    field_values,
    number_groups,
)
from famsim_abm.files.table import Table, normalise
from famsim_abm.files.tabular.grid import listed
from famsim_abm.population.genealogy import TABLES, Genealogy, Rows, blank_rows
from famsim_abm.population.genealogy_invariants import (
    GenealogyBreach,
    Linked,
    first_genealogy_breach,
)
from famsim_abm.population.table import Population
from famsim_abm.rules.fields import TABLE_FIELDS

_AFTER_ANY_DATE = 100_000


def with_genealogy_from(
    population: Population, tables: Mapping[str, Table], own_table: Table | None = None
) -> Population:
    """`tables` lacks those of TABLES that have no rows. `own_table` is the population's."""
    notes = [*population.notes, *(note for table in tables.values() for note in table.notes)]
    for name, table in tables.items():
        check_format(table)
        _check_header(name, table, notes)
    population = _with_all_groups(population, tables)
    rows = {name: _rows(name, tables.get(name), population, notes) for name in TABLES}
    population = replace(population, genealogy=Genealogy(**rows))  # in the files' order, for errors
    if population.year is None:
        population = replace(population, year=_year_by_ages(population))
        note = f"The population's year, {population.year}, was taken from its genealogy."
        notes += [note] if len(population) else []
    notes += fill_absent_columns(population, tables)
    if breach := first_genealogy_breach(population):
        at_fault = own_table if breach.table == "population" else tables[breach.table]
        raise _error(breach, at_fault, tables["persons"])
    population = _with_one_origin(_in_their_heads_groups(population), own_table, notes)
    return replace(population, genealogy=Genealogy.from_rows(**rows), notes=tuple(notes))


def _check_header(name: str, table: Table, notes: list[str]) -> None:
    fields = TABLES[name][0]
    for column in (column for column, field in fields.items() if field.required):
        table.column(column)
    known = set(map(normalise, [*fields, "format"]))
    if others := [header for header in table.names if normalise(header) not in known]:
        notes.append(f"{table.path.name}: these columns were left out: {listed(others)}.")


def _with_all_groups(population: Population, tables: Mapping[str, Table]) -> Population:
    """A group may have members and no household, or only members who have died."""
    names = set(population.groups)
    for name, table in tables.items():
        for header, field in TABLES[name][0].items():
            if field.is_group and (column := table.find(header)):
                names.update(distinct_texts(column))
    groups, _ = number_groups(names, [])
    if groups == population.groups:
        return population
    rows = population.rows.copy()
    rows["group"] = np.array([*map(groups.index, population.groups), UNKNOWN])[rows["group"]]
    return replace(population, rows=rows, groups=groups)


def _rows(name: str, table: Table | None, population: Population, notes: list[str]) -> Rows:
    rows = blank_rows(name, len(table) if table else 0)
    numbers = {group: number for number, group in enumerate(population.groups)}
    for header, field in TABLES[name][0].items():
        if table is None or (column := table.find(header)) is None:
            continue
        if field.is_date:
            rows[header] = date_values(column, population.year, notes)
        elif not field.is_group:
            is_male = rows["sex"] == Sex.MALE if name == "persons" else np.zeros(len(rows), bool)
            rows[header] = field_values(field, column, is_male)
        elif numbers:
            groups = [numbers.get(text, UNKNOWN) for text in distinct_texts(column)]
            rows[header] = np.array(groups)[column.index]
            if field.empty is None:
                column.refuse(rows[header] == UNKNOWN, "the group is missing")
        elif field.empty is not None:
            rows[header] = _only_group_of_weddings(rows)
    return rows


def _only_group_of_weddings(unions: Rows) -> Any:
    """Without groups the cell is blank, and yet a wedding that was simulated has group 0."""
    return np.where(unions["start"] == NO_DATE, UNKNOWN, 0)


def _in_their_heads_groups(population: Population) -> Population:
    if not population.groups or not (population.rows["group"] == UNKNOWN).any():
        return population
    linked, rows = Linked(population), population.rows.copy()
    heads = linked.rows_of(rows["person"][population.head_rows()])
    rows["group"] = linked.persons["group"][heads][population.household_numbers]
    return replace(population, rows=rows)


def _with_one_origin(population: Population, table: Table | None, notes: list[str]) -> Population:
    """Return the population with the genealogy's origins, since an engine may read either."""
    linked = Linked(population)
    origins = linked.persons["origin"][linked.rows_of(population.rows["person"])]
    if not (differing := (origins != population.rows["origin"]).sum()):
        return population
    if table is None or table.find("origin"):
        notes.append(
            f"The population and the genealogy give some persons ({differing:,}) different "
            "origins, and the genealogy's were taken."
        )
    rows = population.rows.copy()
    rows["origin"] = origins
    return replace(population, rows=rows)


def _year_by_ages(population: Population) -> int:
    """The commonest, so that a wrong age is what gets named. With nobody alive any will do."""
    assert population.genealogy is not None
    persons = population.genealogy.persons
    rows = population.rows_of(persons["person"])
    years = persons["born"][rows >= 0] // 12 + 1 + population.rows["age"][rows[rows >= 0]]
    distinct, counts = np.unique(years, return_counts=True)
    return int(distinct[counts.argmax()]) if len(distinct) else _AFTER_ANY_DATE


def _error(breach: GenealogyBreach, table: Table | None, persons: Table) -> InputError:
    if table is None:
        return InputError(f"in the population, {breach}", persons.path)
    row, cause = breach.row, breach.cause
    if breach.table == "population":
        ids = field_values(TABLE_FIELDS["person"], table.column("person"), np.zeros(0, bool))
        row = int((ids == np.uint64(breach.person)).argmax())
    if (column := table.find(breach.column)) is None:
        return table.error(row, cause)
    field = (TABLE_FIELDS if breach.table == "population" else TABLES[breach.table][0])[
        breach.column
    ]
    if field.letter:
        key = field_values(field, column.take(np.array([row])), np.zeros(0, bool))[0]
        cause = cause.replace(id_text("p", key), repr(column[row][:40]))
    return column.error(row, cause)
