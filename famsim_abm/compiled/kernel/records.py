"""What the kernel keeps in memory, as NumPy records. Numba passes a record by reference."""

from typing import Any, TypeAlias

import numpy as np

from famsim_abm.codes import AGES, MaritalStatus, Sex
from famsim_abm.measures.tallies import Counted
from famsim_abm.rates.fertility import MULTIPLIER_LEVELS, PARITIES

MALE, FEMALE = map(int, Sex)
NEVER_MARRIED, MARRIED, WIDOWED, DIVORCED = map(int, MaritalStatus)
SHAH, NUCLEAR, STEM, FATHERS_DEATH = range(4)
OLDEST = AGES - 1
NO_LINK = -1
LARGEST_CERTAIN_SIZE = 1000
MOST_STOPPING_RULES = 20

# For the reader: a type checker cannot see into a record.
Person: TypeAlias = Any
Members: TypeAlias = Any  # persons, of whom the first `household.size` are the household's
Household: TypeAlias = Any
Regime: TypeAlias = Any
Census: TypeAlias = Any
Cursor: TypeAlias = Any
Array: TypeAlias = Any
Bits: TypeAlias = Any  # np.uint64


def _record(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


PERSON = _record(
    id=np.uint64,
    key=np.uint64,  # the part of every draw that depends on the id and the seed
    mother=np.uint64,
    father=np.uint64,
    spouse=np.int32,  # a position among the members, or NO_LINK
    guardian=np.int32,
    place=np.int32,  # the position after the members have been rearranged
    party=np.int32,  # in a split: the position of the leaving husband to go with, or NO_LINK
    generation=np.int16,
    children_ever_born=np.int16,
    sons_ever_born=np.int16,
    age_at_last_birth=np.int16,
    age_at_first_marriage=np.int16,
    marriages=np.int16,
    fertility_rank=np.int16,
    stopping_rank=np.int16,
    age=np.uint8,
    sex=np.uint8,
    marital_status=np.uint8,
    origin=np.uint8,
    last_infant_died=np.bool_,
    unrelated=np.bool_,
    is_present=np.bool_,
    role=np.uint8,  # in a split
)

HOUSEHOLD = _record(
    id=np.uint64,
    key=np.uint64,
    seed_key=np.uint64,
    founder=np.uint64,
    weight=np.float64,
    group=np.int64,
    year=np.int64,  # the next 1 January on which it is to be counted
    start=np.int64,  # of its members on the stack of persons
    size=np.int64,
    couples=np.int64,
    has_lost_members=np.bool_,
)

_BY_STATUS_AND_AGE = (len(Sex), len(MaritalStatus), AGES)

REGIME = _record(
    death=(np.float64, (len(Sex), AGES)),
    newborn_death=(np.float64, (len(Sex),)),
    marriage=(np.float64, (len(Sex), len(MaritalStatus), 2, AGES)),
    age_gap=np.int64,
    birth=(np.float64, (AGES, PARITIES)),
    multipliers=(np.float64, (MULTIPLIER_LEVELS,)),
    multiplier_levels=np.int64,
    share_boys=np.float64,
    rest_years=np.int64,
    stopping_rules=(np.int64, (MOST_STOPPING_RULES, 4)),  # bound, sons, daughters, most children
    stopping_rule_count=np.int64,
    partition=(np.float64, (LARGEST_CERTAIN_SIZE + 1,)),
    rule=np.int64,
    orphan_age=np.int64,
    infant_death_ends_rest=np.bool_,
    eldest_is_heir=np.bool_,
    wait_for_first_child=np.bool_,
)

# One group's tallies of one year, but for those by household size, which have no fixed length.
CENSUS = _record(
    persons=(np.int64, _BY_STATUS_AND_AGE),
    events=(np.int64, (len(Counted), len(Sex), AGES)),
    multi_couple=np.int64,
    founded=np.int64,
)

# A shard's constants, and how far the work on it has come.
CURSOR = _record(
    seed_key=np.uint64,
    first_year=np.int64,
    last_year=np.int64,
    original=np.int64,  # the starting household whose turn it is
    copies_made=np.int64,  # of that household
    waiting=np.int64,  # households on the stack
    rows_written=np.int64,
    person_years=np.int64,
    pause_at=np.int64,  # person-years
    is_resampled=np.bool_,
    keeps_population=np.bool_,
    has_groups=np.bool_,
)
