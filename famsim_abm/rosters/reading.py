"""From a file to a roster of whole private households."""

from pathlib import Path

from famsim_abm.core.errors import InputError
from famsim_abm.files.fixed_width import is_fixed_width, read_fixed_width
from famsim_abm.files.table import Table, read_sheets
from famsim_abm.rosters.cells import check_household_ids
from famsim_abm.rosters.columns import known_headers, recognise
from famsim_abm.rosters.mapping import RosterMapping
from famsim_abm.rosters.pooling import part_households
from famsim_abm.rosters.records import person_records, without_blank_rows
from famsim_abm.rosters.roster import Roster
from famsim_abm.rosters.selection import select_members
from famsim_abm.rosters.sheets import one_table
from famsim_abm.rosters.weights import without_body_weight


def read_roster_table(path: Path, mapping: RosterMapping) -> Table:
    """Return the file's table, without the records of a hierarchical file that are no persons."""
    if mapping.codebook or is_fixed_width(path):
        if mapping.sheets:
            raise InputError("a fixed-width file has no sheets", path)
        return person_records(read_fixed_width(path, mapping.codebook), mapping)
    known = known_headers(mapping)
    tables: dict[str, Table] = {}
    for sheet in mapping.sheets or [None]:
        tables |= read_sheets(path, known, sheet=sheet)
    return person_records(one_table(list(tables.values()), mapping), mapping)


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
    roster = without_blank_rows(roster)
    check_household_ids(roster)
    return select_members(without_body_weight(part_households(roster)))
