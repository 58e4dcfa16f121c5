"""From a file to a roster of whole private households."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from famsim_abm.errors import InputError
from famsim_abm.files.fixed_width import is_fixed_width, read_fixed_width
from famsim_abm.files.table import Table, read_sheets
from famsim_abm.rosters.cells import check_household_ids
from famsim_abm.rosters.columns import known_headers, recognise
from famsim_abm.rosters.mapping import RosterMapping
from famsim_abm.rosters.pooling import part_households
from famsim_abm.rosters.roster import Roster
from famsim_abm.rosters.selection import select_members
from famsim_abm.rosters.sheets import one_table
from famsim_abm.rosters.weights import without_body_weight


def read_roster_table(path: Path, mapping: RosterMapping) -> Table:
    """A table with a row for each person."""
    if mapping.codebook or is_fixed_width(path):
        if mapping.sheets:
            raise InputError("a fixed-width file has no sheets", path)
        return _person_records(read_fixed_width(path, mapping.codebook))
    known = known_headers(mapping)
    tables: dict[str, Table] = {}
    for sheet in mapping.sheets or [None]:
        tables |= read_sheets(path, known, sheet=sheet)
    return _person_records(one_table(list(tables.values()), mapping))


def as_roster(table: Table, mapping: RosterMapping) -> Roster:
    roster = recognise(table, mapping)
    roster = roster.noting(
        *(
            f"The labels of {roster.headers[role]!r} were not understood, so its codes were read "
            f"as {roster.surveys[0].name} defines them."
            for role in roster.foreign
            if roster.surveys
        )
    )
    if "household" not in roster.columns:
        return roster
    check_household_ids(roster)
    return select_members(without_body_weight(part_households(roster)))


def _person_records(table: Table) -> Table:
    """In a hierarchical IPUMS extract, a household's record stands above those of its members."""
    kind = table.find("rectype")
    if kind is None or not {"H", "P"} <= set(kind.distinct):
        return table
    is_household, is_person = ((kind.distinct == letter)[kind.index] for letter in "HP")
    above = np.maximum.accumulate(np.where(is_household, np.arange(len(table)), -1))
    kind.refuse(is_person & (above < 0), "this person's record has no household's above it")
    persons = table.take(is_person)
    columns = tuple(
        replace(own, cells=whole.cells.take(above[is_person])) if own.missing().all() else own
        for own, whole in zip(persons.columns, table.columns, strict=True)
    )
    note = (
        f"{table.path.name} is hierarchical: its {len(persons):,} person records were read, "
        "each with the household record above it."
    )
    return replace(persons, columns=columns, notes=(*table.notes, note))
