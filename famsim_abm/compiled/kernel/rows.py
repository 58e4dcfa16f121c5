"""From the population table to the kernel's records, and back, as in `agents/rows.py`."""

import numpy as np

from famsim_abm.codes import NOBODY, UNKNOWN, Origin
from famsim_abm.compiled.kernel.draws import copy_id
from famsim_abm.compiled.kernel.guardians import find_head, reassign
from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.person import is_elder, is_husband
from famsim_abm.compiled.kernel.records import NO_LINK, Array, Bits, Household, Members, Span


@compiled
def read_household(rows: Array, household: Household, members: Members) -> None:
    household.id = rows[0].household
    household.founder = rows[0].founder
    household.weight = rows[0].weight
    household.group = max(rows[0].group, 0)
    household.year = household.couples = 0
    household.size = len(rows)
    for at in range(len(rows)):
        row, person = rows[at], members[at]
        _copy_plain_fields(row, person)
        person.id = row.person
        person.cohort = -row.age
        person.spouse = _position_of(row.spouse, rows)
        person.guardian = _position_of(row.guardian, rows)
        person.is_present = True
        household.couples += is_husband(person)
        if person.guardian == NO_LINK:
            household.head = at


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
    household.weight = 1.0
    for at in range(household.size):
        person = members[at]
        person.id = copy_id(person.id, copy_number)
        person.mother = copy_id(person.mother, copy_number)
        person.father = copy_id(person.father, copy_number)
        person.origin = Origin.RESAMPLED.value
    if find_head(household, members) != household.head:  # ids break ties in age
        reassign(household, members)


@compiled
def write_household(household: Household, members: Members, rows: Array, span: Span) -> None:
    """Eldest first, as the table has them."""
    for at in range(household.size):
        person = members[at]
        elders = 0
        for other in range(household.size):
            elders += is_elder(members[other], person)
        row = rows[elders]
        _copy_plain_fields(person, row)
        row.person = person.id
        row.age = span.last_year - person.cohort
        row.spouse = _id_at(person.spouse, members)
        row.guardian = _id_at(person.guardian, members)
        row.household = household.id
        row.founder = household.founder
        row.weight = household.weight
        row.group = household.group if span.has_groups else UNKNOWN


@compiled
def _id_at(link: int, members: Members) -> Bits:
    return np.uint64(NOBODY) if link == NO_LINK else members[link].id


@compiled
def _copy_plain_fields(source: Array, target: Array) -> None:
    target.mother = source.mother
    target.father = source.father
    target.generation = source.generation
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
