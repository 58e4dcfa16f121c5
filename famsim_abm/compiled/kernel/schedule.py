"""The yearly schedule of `FamsimModel.step`, for one household at a time."""

from typing import NamedTuple

from famsim_abm.compiled.kernel.draws import draw
from famsim_abm.compiled.kernel.household import consider_partition, partition, reassign_guardians
from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.person import (
    birth_probability,
    death_probability,
    die,
    face_absent_spouses_death,
    give_birth,
    grow_older,
    marriage_probability,
    marry,
)
from famsim_abm.compiled.kernel.records import (
    FEMALE,
    MARRIED,
    NO_LINK,
    Array,
    Census,
    Cursor,
    Household,
    Members,
    Regime,
)
from famsim_abm.compiled.kernel.rows import make_copy, read_household, write_household
from famsim_abm.draws import Decision

# Why `advance` returned. After any but the first, it can be called again.
FINISHED, PAUSED, NEEDS_STACK, NEEDS_SIZES, NEEDS_ROWS = range(5)
_GOING_ON = -1

HOUSEHOLDS, PARTITIONS = range(2)
_MOST_GROWTH = 2  # in a year, each resident brings at most one bride or child


class Work(NamedTuple):
    """Everything that the kernel reads and writes."""

    start_rows: Array  # of the population table
    household_starts: Array  # the first row of each household, then the number of rows
    copies: Array  # [household, (first copy number, how many)]
    regimes: Array
    regime_numbers: Array  # [group, year]
    censuses: Array  # [group, year]
    by_size: Array  # [group, year, size, (HOUSEHOLDS, PARTITIONS)]
    households: Array  # a stack
    persons: Array  # a stack of their members, in the same order and no shorter
    final_rows: Array


@compiled
def advance(cursor: Cursor, work: Work) -> int:
    while cursor.person_years < cursor.pause_at:
        status = _follow_household(cursor, work) if cursor.waiting else _start_line(cursor, work)
        if status != _GOING_ON:
            return status
    return PAUSED


@compiled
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
    if len(rows) > len(work.persons):
        return NEEDS_STACK
    read_household(rows, work.households[0], work.persons, cursor)
    if cursor.is_resampled:
        make_copy(work.households[0], work.persons, work.copies[original, 0] + cursor.copies_made)
    cursor.copies_made += 1
    cursor.waiting = 1
    return _GOING_ON


@compiled
def _follow_household(cursor: Cursor, work: Work) -> int:
    """Take the household on top of the stack on until it splits, ends or the run is over."""
    household = work.households[cursor.waiting - 1]
    members = work.persons[household.start :]
    regime_numbers = work.regime_numbers[household.group]
    censuses, by_size = work.censuses[household.group], work.by_size[household.group]
    while household.size:
        # A split needs room for everyone twice, and for as many households as persons.
        if 2 * _MOST_GROWTH * household.size > len(members):
            return NEEDS_STACK
        if _MOST_GROWTH * household.size >= by_size.shape[1]:
            return NEEDS_SIZES
        year = household.year - cursor.first_year
        census = censuses[year]
        if household.year == cursor.last_year:
            if cursor.keeps_population:
                if cursor.rows_written + household.size > len(work.final_rows):
                    return NEEDS_ROWS
                write_household(household, members, work.final_rows, cursor)
            _take_census(household, members, census, by_size[year])
            break

        _take_census(household, members, census, by_size[year])
        cursor.person_years += household.size
        leaving = step(household, members, work.regimes[regime_numbers[year]], census)
        household.year += 1
        if leaving:
            by_size[year, household.size, PARTITIONS] += 1
            census.founded += leaving
            cursor.waiting = partition(work.households, cursor.waiting - 1, members)
            return _GOING_ON
    cursor.waiting -= 1
    return _GOING_ON


@compiled
def _take_census(household: Household, members: Members, census: Census, by_size: Array) -> None:
    by_size[household.size, HOUSEHOLDS] += 1
    census.multi_couple += household.couples >= 2
    for at in range(household.size):
        person = members[at]
        census.persons[person.sex, person.marital_status, person.age] += 1


@compiled
def step(household: Household, members: Members, regime: Regime, census: Census) -> int:
    """One year, up to the decision to split. Returns how many couples leave.

    No resident's events depend on another's, so each meets all of theirs in turn.
    """
    for at in range(household.size):
        _meet_events(at, household, members, regime, census)
        grow_older(members[at])
    if household.has_lost_members:
        reassign_guardians(household, members, regime, census)
    return consider_partition(household, members, regime) if household.couples else 0


@compiled
def _meet_events(
    at: int, household: Household, members: Members, regime: Regime, census: Census
) -> None:
    person = members[at]
    if person.marital_status != MARRIED:
        if draw(person.key, Decision.MARRIAGE, person.age) < marriage_probability(person, regime):
            marry(at, household, members, regime, census)
            if not person.is_present:
                return
    elif person.sex == FEMALE:
        chance = birth_probability(person, regime)
        if draw(person.key, Decision.BIRTH, person.age) < chance:
            give_birth(at, household, members, regime, census)

    if draw(person.key, Decision.DEATH, person.age) < death_probability(person, regime):
        die(person, household, census)
    elif person.spouse == NO_LINK and person.marital_status == MARRIED:
        face_absent_spouses_death(person, regime)
