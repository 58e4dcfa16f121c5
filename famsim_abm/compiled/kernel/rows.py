"""From the population table to the kernel's records, and back, as in `agents/rows.py`."""

import numpy as np

from famsim_abm.codes import NOBODY, UNKNOWN, Origin
from famsim_abm.compiled.kernel.draws import copy_id, draw_key
from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.person import is_elder, is_husband
from famsim_abm.compiled.kernel.records import NO_LINK, Array, Bits, Cursor, Household, Members


@compiled
def read_household(rows: Array, household: Household, members: Members, cursor: Cursor) -> None:
    household.id = rows[0].household
    household.seed_key = cursor.seed_key
    household.key = draw_key(cursor.seed_key, household.id)
    household.founder = rows[0].founder
    household.weight = rows[0].weight
    household.group = max(rows[0].group, 0)
    household.year = cursor.first_year
    household.start = household.couples = 0
    household.size = len(rows)
    household.has_lost_members = False
    for at in range(len(rows)):
        row, person = rows[at], members[at]
        _copy_plain_fields(row, person)
        person.id = row.person
        person.key = draw_key(cursor.seed_key, person.id)
        person.spouse = _position_of(row.spouse, rows)
        person.guardian = _position_of(row.guardian, rows)
        person.is_present = True
        household.couples += is_husband(person)


@compiled
def _position_of(id_: Bits, rows: Array) -> int:
    for at in range(len(rows)):
        if rows[at].person == id_:
            return at
    return NO_LINK


@compiled
def make_copy(household: Household, members: Members, copy_number: int) -> None:
    """Give fresh ids, as `Resampling.build` does."""
    household.id = household.founder = copy_id(household.id, copy_number)
    household.key = draw_key(household.seed_key, household.id)
    household.weight = 1.0
    for at in range(household.size):
        person = members[at]
        person.id = copy_id(person.id, copy_number)
        person.key = draw_key(household.seed_key, person.id)
        person.mother = copy_id(person.mother, copy_number)
        person.father = copy_id(person.father, copy_number)
        person.origin = Origin.RESAMPLED.value


@compiled
def write_household(household: Household, members: Members, rows: Array, cursor: Cursor) -> None:
    """Eldest first, as the table has them."""
    for at in range(household.size):
        person = members[at]
        elders = 0
        for other in range(household.size):
            elders += is_elder(members[other], person)
        row = rows[cursor.rows_written + elders]
        _copy_plain_fields(person, row)
        row.person = person.id
        row.spouse = _id_at(person.spouse, members)
        row.guardian = _id_at(person.guardian, members)
        row.household = household.id
        row.founder = household.founder
        row.weight = household.weight
        row.group = household.group if cursor.has_groups else UNKNOWN
    cursor.rows_written += household.size


@compiled
def _id_at(link: int, members: Members) -> Bits:
    return np.uint64(NOBODY) if link == NO_LINK else members[link].id


@compiled
def _copy_plain_fields(source: Array, target: Array) -> None:
    target.mother = source.mother
    target.father = source.father
    target.generation = source.generation
    target.age = source.age
    target.sex = source.sex
    target.marital_status = source.marital_status
    target.origin = source.origin
    target.unrelated = source.unrelated
    target.marriages = source.marriages
    target.age_at_first_marriage = source.age_at_first_marriage
    target.children_ever_born = source.children_ever_born
    target.sons_ever_born = source.sons_ever_born
    target.age_at_last_birth = source.age_at_last_birth
    target.last_infant_died = source.last_infant_died
    target.fertility_rank = source.fertility_rank
    target.stopping_rank = source.stopping_rank
