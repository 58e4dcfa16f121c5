"""What the kernel keeps in memory, as NumPy records. Numba passes a record by reference."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from famsim_abm.codes import AGES, MaritalStatus, Sex
from famsim_abm.measures.tallies import Counted
from famsim_abm.rates.fertility import MULTIPLIER_LEVELS, PARITIES

MALE, FEMALE = map(int, Sex)
NEVER_MARRIED, MARRIED, WIDOWED, DIVORCED = map(int, MaritalStatus)
SHAH, NUCLEAR, STEM, FATHERS_DEATH = range(4)
NO_LINK = 2**32 - 1  # links are unsigned, which spares Numba its test for negative indices
LARGEST_CERTAIN_SIZE = 1000
MOST_STOPPING_RULES = 20

# For the reader: a type checker cannot see into a record.
Person: TypeAlias = Any
Members: TypeAlias = Any  # persons, of whom the first `household.size` are the household's
Household: TypeAlias = Any
Regime: TypeAlias = Any
Span: TypeAlias = Any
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
    spouse=np.uint32,  # a position among the members, or NO_LINK
    guardian=np.uint32,
    cohort=np.int32,  # the year on whose 1 January the person is 0
    # The years of coming events; the last year stands for never.
    marriage_or_birth_year=np.int32,
    death_year=np.int32,
    absent_spouse_death_year=np.int32,
    next_year=np.int32,  # the earliest of them
    party=np.uint32,  # in a split: the position of the leaving husband to go with, or NO_LINK
    place=np.uint32,  # and the position in that party
    generation=np.int16,
    children_ever_born=np.int16,
    sons_ever_born=np.int16,
    age_at_last_birth=np.int16,
    age_at_first_marriage=np.int16,
    marriages=np.int16,
    fertility_rank=np.int16,
    stopping_rank=np.int16,
    sex=np.uint8,
    marital_status=np.uint8,
    origin=np.uint8,
    role=np.uint8,  # in a split
    last_infant_died=np.bool_,
    unrelated=np.bool_,
    is_present=np.bool_,
)

HOUSEHOLD = _record(
    id=np.uint64,
    key=np.uint64,
    founder=np.uint64,
    weight=np.float64,
    group=np.int64,
    year=np.int64,  # the first in which it has not yet considered partition
    start=np.int64,  # of its members on the stack of persons
    size=np.int64,
    head=np.int64,
    couples=np.int64,
    has_lost_members=np.bool_,
    has_broken_links=np.bool_,
)

_KINDS_OF_SINGLE = (len(Sex), len(MaritalStatus), 2)  # the last: whether she has borne a child

REGIME = _record(
    # Unsigned tables hold probabilities times `draws.WHOLE`, rounded up.
    death=(np.uint64, (len(Sex), AGES)),
    newborn_death=(np.float64, (len(Sex),)),
    share_boys=np.float64,
    age_gap=np.int64,
    rest_years=np.int64,
    stopping_rule_count=np.int64,
    multiplier_levels=np.uint32,
    rule=np.int64,
    orphan_age=np.int64,
    infant_death_ends_rest=np.bool_,
    wives_differ=np.bool_,  # by multiplier or stopping rule
    eldest_is_heir=np.bool_,
    wait_for_first_child=np.bool_,
    multipliers=(np.float64, (MULTIPLIER_LEVELS,)),
    stopping_rules=(np.int64, (MOST_STOPPING_RULES, 4)),  # bound, sons, daughters, most children
    marriage=(np.uint64, (*_KINDS_OF_SINGLE, AGES)),
    birth=(np.float64, (PARITIES, AGES)),
    absent_spouse_death=(np.uint64, (len(Sex), AGES)),  # by the sex and age of the one at home
    partition=(np.float64, (LARGEST_CERTAIN_SIZE + 1,)),
)

# What holds for all groups through a span of years.
SPAN = _record(
    seed_key=np.uint64,
    first_calendar_year=np.int64,
    last_year=np.int64,
    # Outside these ranges, given as start and stop, every probability is 0.
    marriage_ages=(np.int64, (*_KINDS_OF_SINGLE, 2)),
    birth_ages=(np.int64, (2,)),
    fewest_couples_to_split=np.int64,
    has_groups=np.bool_,
)

# One group's tallies of one year, but for those by household size, which have no fixed length.
CENSUS = _record(
    # Those who die at 109 are taken off at 110.
    change_in_persons=(np.int64, (len(Sex), len(MaritalStatus), AGES + 1)),
    events=(np.int64, (len(Counted), len(Sex), AGES)),
    founded=np.int64,
)

# What a shard asks for, and how far the work on it has come.
CURSOR = _record(
    is_resampled=np.bool_,
    keeps_population=np.bool_,
    original=np.int64,  # the starting household whose turn it is
    copies_made=np.int64,  # of that household
    waiting=np.int64,  # households on the stack
    rows_written=np.int64,
    person_years=np.int64,  # roughly
    pause_at=np.int64,  # person-years
)


class Model(NamedTuple):
    """The rates and tallies of a household's group."""

    seed_key: Bits
    last_year: int
    spans: Array  # just one: Numba cannot pass a record inside a tuple
    regimes: Array
    regime_numbers: Array  # [year]
    censuses: Array  # [year]
    by_size: Array  # [year, size, slot]; `census` names the slots
