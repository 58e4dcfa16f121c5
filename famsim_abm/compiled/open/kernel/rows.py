"""These functions read households from the population table into records, and write them back."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from famsim_abm.compiled.open.kernel.primitives import blank_member
from famsim_abm.compiled.open.kernel.records import Row
from famsim_abm.compiled.records import Household, Person
from famsim_abm.core import draws
from famsim_abm.core.codes import NOBODY, UNKNOWN, Origin
from famsim_abm.numba_glue.jit import compiled
from famsim_abm.numba_glue.references import field_copier, not_none
from famsim_abm.rules.common.guardians import appoint_guardians
from famsim_abm.rules.common.headship import find_head, is_elder
from famsim_abm.rules.fields import HOUSEHOLD_FIELDS, PERSON_FIELDS, Field


def _copiers(fields: Iterable[Field], *more: str) -> tuple[Any, Any, Any]:
    """Return functions that copy these fields from a row, to a row, and between two records.

    Links and the age are left out. The last function also copies the fields in `more`.
    """
    columns = {f.name: f.column for f in fields if f.column and not f.is_link and f.name != "age"}
    return (
        field_copier({column: name for name, column in columns.items()}),
        field_copier(columns),
        field_copier({name: name for name in (*columns, *more)}),
    )


_read_person, _write_person, _copy_person = _copiers(PERSON_FIELDS, "cohort")
_read_household, _write_household, _copy_household = _copiers(HOUSEHOLD_FIELDS)


@compiled
def read_household(rows: Row, start: int, stop: int, household: Household) -> None:
    """Fill an empty household from the rows from `start` to `stop`."""
    _read_household(rows[start], household)
    household.group_number = max(household.group_number, 0)
    for number in range(stop - 1, start - 1, -1):  # since each goes in front of the others
        person = blank_member(household)
        _read_person(rows[number], person)
        person.cohort = -rows[number].age
    number = start
    for person in household.members:
        person.spouse = _member(rows[number].spouse, household)
        person.guardian = _member(rows[number].guardian, household)
        number += 1


@compiled
def _member(key: int, household: Household) -> Person:
    found = None
    for person in household.members:
        found = person if person.key == key else found
    return found


@compiled
def make_copy(original: Household, copy_number: int, household: Household) -> None:
    """Fill an empty household, with fresh keys, as `Resampling.build` does."""
    _copy_household(original, household)
    household.key = household.founder_key = draws.copy_id(original.key, copy_number)
    household.weight = 1.0
    for member in original.members:
        person = member.latest_copy = blank_member(household)
        _copy_person(member, person)
        person.key, person.origin = draws.copy_id(member.key, copy_number), Origin.RESAMPLED
        if member.mother_key is not None:
            person.mother_key = draws.copy_id(not_none(member.mother_key), copy_number)
        if member.father_key is not None:
            person.father_key = draws.copy_id(not_none(member.father_key), copy_number)
    for member in original.members:
        if member.spouse is not None:
            member.latest_copy.spouse = member.spouse.latest_copy
        if member.guardian is not None:
            member.latest_copy.guardian = member.guardian.latest_copy
    if find_head(household).guardian is not None:  # keys break ties in age
        appoint_guardians(household)


@compiled
def write_household(household: Household, rows: Row, start: int) -> None:
    """Write a household's rows from `start` on, eldest first as the table has them."""
    span = household.model.span
    for person in household.members:
        elders = 0
        for other in household.members:
            elders += is_elder(other, person)
        row = rows[start + elders]
        _write_person(person, row)
        _write_household(household, row)
        row.age = span.last_year - person.cohort
        row.spouse = np.uint64(NOBODY) if person.spouse is None else person.spouse.key
        row.guardian = np.uint64(NOBODY) if person.guardian is None else person.guardian.key
        if not span.has_groups:
            row.group = UNKNOWN
