"""From the population table to the kernel's records, and back."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from famsim_abm import draws
from famsim_abm.codes import NOBODY, UNKNOWN, Origin
from famsim_abm.compiled.kernel.casts import field_copier, not_none
from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.primitives import blank_member
from famsim_abm.compiled.kernel.records import Household, Person, Row
from famsim_abm.population.fields import HOUSEHOLD_FIELDS, PERSON_FIELDS, Field
from famsim_abm.rules.guardians import appoint_guardians
from famsim_abm.rules.headship import find_head, is_elder


def _copiers(fields: Iterable[Field]) -> tuple[Any, Any]:
    """From a row and to a row, for all but links and the age."""
    columns = {f.name: f.column for f in fields if f.column and not f.is_link and f.name != "age"}
    return field_copier({column: name for name, column in columns.items()}), field_copier(columns)


_read_person, _write_person = _copiers(PERSON_FIELDS)
_read_household, _write_household = _copiers(HOUSEHOLD_FIELDS)


@compiled
def read_household(rows: Row, start: int, stop: int, household: Household) -> None:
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
def make_copy(household: Household, copy_number: int) -> None:
    """Give fresh keys, as `Resampling.build` does."""
    household.key = household.founder_key = draws.copy_id(household.key, copy_number)
    household.weight = 1.0
    for person in household.members:
        person.key = draws.copy_id(person.key, copy_number)
        if person.mother_key is not None:
            person.mother_key = draws.copy_id(not_none(person.mother_key), copy_number)
        if person.father_key is not None:
            person.father_key = draws.copy_id(not_none(person.father_key), copy_number)
        person.origin = Origin.RESAMPLED
    if find_head(household).guardian is not None:  # keys break ties in age
        appoint_guardians(household)


@compiled
def write_household(household: Household, rows: Row, start: int) -> None:
    """Eldest first, as the table has them."""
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
