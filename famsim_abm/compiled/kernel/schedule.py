"""The schedule of `FamsimModel.step`, for one household at a time."""

from typing import NamedTuple

import numpy as np

from famsim_abm.compiled.kernel.census import count_household, count_partition
from famsim_abm.compiled.kernel.draws import draw_key
from famsim_abm.compiled.kernel.foresight import note_next_year
from famsim_abm.compiled.kernel.household import (
    consider_partition,
    lose_member,
    partition,
    reassign_guardians,
)
from famsim_abm.compiled.kernel.jit import compiled, merged
from famsim_abm.compiled.kernel.person import arrive, die, give_birth, lose_spouse, marry
from famsim_abm.compiled.kernel.records import MARRIED, Array, Cursor, Household, Members, Model
from famsim_abm.compiled.kernel.rows import make_copy, read_household, write_household

# Why `advance` returned. After any but the first, it can be called again.
FINISHED, PAUSED, NEEDS_STACK, NEEDS_SIZES, NEEDS_ROWS = range(5)
_GOING_ON = -1


class Work(NamedTuple):
    """Everything that the kernel reads and writes."""

    start_rows: Array  # of the population table
    household_starts: Array  # the first row of each household, then the number of rows
    copies: Array  # [household, (first copy number, how many)]
    spans: Array  # just one
    regimes: Array
    regime_numbers: Array  # [group, year]
    censuses: Array  # [group, year]
    by_size: Array  # [group, year, size, slot]
    households: Array  # the starting household as it was read, and above it the stack
    persons: Array  # their members, in the same order
    final_rows: Array


@merged
def advance(cursor: Cursor, work: Work) -> int:
    while cursor.person_years < cursor.pause_at:
        status = _follow_household(cursor, work) if cursor.waiting else _start_line(cursor, work)
        if status != _GOING_ON:
            return status
    return PAUSED


@compiled
def _model_of(household: Household, work: Work) -> Model:
    span, group = work.spans[0], np.uint64(household.group)
    numbers, censuses = work.regime_numbers[group], work.censuses[group]
    return Model(
        span.seed_key,
        span.last_year,
        work.spans,
        work.regimes,
        numbers,
        censuses,
        work.by_size[group],
    )


@compiled
def _lack_of_room(start: int, size: int, work: Work) -> int:
    """In a year a household can at most double, and a split needs room for everyone twice."""
    if start + 4 * size > len(work.persons):
        return NEEDS_STACK
    return NEEDS_SIZES if 2 * size >= work.by_size.shape[2] else _GOING_ON


@merged
def _start_line(cursor: Cursor, work: Work) -> int:
    """Put the next starting household, or the next copy of one, on the empty stack."""
    original = cursor.original
    if original == len(work.copies):
        return FINISHED
    if cursor.copies_made == work.copies[original, 1]:
        cursor.original += 1
        cursor.copies_made = 0
        return _GOING_ON
    rows = work.start_rows[work.household_starts[original] : work.household_starts[original + 1]]
    size = len(rows)
    lack = _lack_of_room(size, size, work)
    if lack != _GOING_ON:
        return lack
    if not cursor.copies_made:
        read_household(rows, work.households[0], work.persons)

    work.households[1] = work.households[0]
    household, members = work.households[1], work.persons[size:]
    household.start = size
    for at in range(size):
        members[at] = work.persons[at]
    if cursor.is_resampled:
        make_copy(household, members, work.copies[original, 0] + cursor.copies_made)
    _settle(household, members, _model_of(household, work))
    cursor.copies_made += 1
    cursor.waiting = 1
    cursor.person_years += 1  # so that even a span of no years has pauses
    return _GOING_ON


@merged
def _settle(household: Household, members: Members, model: Model) -> None:
    household.key = draw_key(model.seed_key, household.id)
    count_household(household, 1, household.year, model)
    for at in range(household.size):
        members[at].key = draw_key(model.seed_key, members[at].id)
        arrive(members[at], household.year, model)


@merged
def _follow_household(cursor: Cursor, work: Work) -> int:
    """Take the household on top of the stack on until it splits, ends or the run is over."""
    household = work.households[cursor.waiting]
    members, model = work.persons[household.start :], _model_of(household, work)
    first = _first_due(household, members)
    while household.size:
        lack = _lack_of_room(household.start, household.size, work)
        if lack != _GOING_ON:
            return lack
        next_year = members[first].next_year
        cursor.person_years += household.size * (next_year - household.year)
        leaving = consider_partition(next_year, household, members, model)
        if leaving:
            count_partition(household, leaving, household.year, model)
            cursor.waiting = partition(work.households, cursor.waiting, members, model)
            return _GOING_ON
        if next_year == model.last_year:
            break
        first = step(first, household, members, model)

    if cursor.keeps_population:
        if cursor.rows_written + household.size > len(work.final_rows):
            return NEEDS_ROWS
        write_household(household, members, work.final_rows[cursor.rows_written :], model.spans[0])
        cursor.rows_written += household.size
    cursor.waiting -= 1
    return _GOING_ON


@compiled
def _first_due(household: Household, members: Members) -> int:
    """Whose event comes next."""
    first, year = 0, members[0].next_year
    for at in range(1, household.size):
        first = at if members[at].next_year < year else first
        year = min(year, members[at].next_year)
    return first


@merged
def step(first: int, household: Household, members: Members, model: Model) -> int:
    """A year's marriages, births, deaths and guardians. Returns whose event comes next.

    No resident's events depend on another's, so each meets all of theirs in turn.
    """
    year = household.year
    count_household(household, -1, year + 1, model)
    while members[first].next_year == year:
        _meet_events(first, year, household, members, model)
        first = _first_due(household, members)
    if household.has_lost_members and reassign_guardians(household, members, model):
        first = _first_due(household, members)
    count_household(household, 1, year + 1, model)
    return first


@merged
def _meet_events(at: int, year: int, household: Household, members: Members, model: Model) -> None:
    person = members[at]
    if person.marriage_or_birth_year == year:
        if person.marital_status == MARRIED:
            give_birth(at, year, household, members, model)
        else:
            marry(at, year, household, members, model)
    if person.is_present and person.death_year == year:
        die(person, year, model)
    elif person.absent_spouse_death_year == year:
        lose_spouse(person, year, model)

    if person.is_present:
        note_next_year(person)
    else:
        lose_member(at, household, members)
