"""The open model's kernel keeps these records: the declared fields and rates, and its own."""

from dataclasses import fields
from typing import Any, TypeAlias

import numpy as np

from famsim_abm.compiled.records import BITS, FLAG, SMALL, WHOLE, declared_slots, rate_slot
from famsim_abm.core.codes import AGES, MaritalStatus, Sex
from famsim_abm.core.events import Counted
from famsim_abm.numba_glue.layouts import (
    AgentReference,
    Layout,
    chain,
    inner,
    link,
    table,
    table_elsewhere,
    value,
)
from famsim_abm.rules.fields import HOUSEHOLD_FIELDS, PERSON_FIELDS, TABLE_FIELDS
from famsim_abm.rules.tables import RateTables

# For the reader: a type checker cannot see into a record.
Model: TypeAlias = Any
Row: TypeAlias = Any

PERSON = Layout("person", AgentReference)
HOUSEHOLD = Layout("household", AgentReference)
MODEL = Layout("model")
ROW = Layout("row", **{column: value(field.dtype) for column, field in TABLE_FIELDS.items()})
RATE_TABLES = Layout("rate_tables", **{f.name: rate_slot(f.type) for f in fields(RateTables)})

# A census holds one group's tallies of one year. Those who die at 109 are taken off at 110.
CENSUS = Layout(
    "census",
    change_in_persons=table(WHOLE, len(Sex), len(MaritalStatus), AGES + 1),
    events=table(WHOLE, len(Counted), len(Sex), AGES),
    founded=WHOLE,
)
# The changes are by whether the household has two or more couples.
OF_A_SIZE = Layout("size", change_in_households=table(WHOLE, 2), partitions=WHOLE)
YEAR = Layout(
    "year",
    rate_tables=link(RATE_TABLES),
    census=link(CENSUS),
    by_size=table_elsewhere(inner(OF_A_SIZE)),
)


PERSON.add(
    **declared_slots((f for f in PERSON_FIELDS if f.name != "age"), PERSON, HOUSEHOLD),
    cohort=SMALL,  # the year on whose 1 January the person is 0
    own_seed=BITS,
    next=link(PERSON, may_be_none=True),  # among the members, those gone, or the spare records
    latest_copy=link(PERSON),  # of a member of the original
    counted_status=value(np.int8),  # the marital status under which the census has them
    # The years of coming events. The span's last year stands for never.
    marriage_or_birth_year=SMALL,
    death_year=SMALL,
    absent_spouse_death_year=SMALL,
    next_year=SMALL,  # the earliest of them
)

HOUSEHOLD.add(
    **declared_slots(HOUSEHOLD_FIELDS, PERSON, HOUSEHOLD),
    own_seed=BITS,
    model=link(MODEL),
    years=table_elsewhere(inner(YEAR)),  # its group's
    year=WHOLE,  # the one that it is in, or the first that it has yet to go through
    year_of_ages=WHOLE,  # the next year, once its members have aged
    rate_tables=link(RATE_TABLES),
    first_member=link(PERSON, may_be_none=True),
    members=chain(PERSON, "first_member"),
    first_gone=link(PERSON, may_be_none=True),  # this year; others may still link to them
    gone=chain(PERSON, "first_gone"),
    needs_mending=FLAG,  # whether reassigning guardians could change anything
    size=WHOLE,
    couple_count=WHOLE,
    next=link(HOUSEHOLD, may_be_none=True),  # on the stack, or among the spare records
)

COPIES = Layout("copies", first_row=WHOLE, rows=WHOLE, first_number=WHOLE, count=WHOLE)
AGE_RANGE = Layout("age_range", start=WHOLE, stop=WHOLE)
# A span has what holds for all groups through a span of years.
SPAN = Layout(
    "span",
    mixed_seed=BITS,
    first_calendar_year=WHOLE,
    last_year=WHOLE,
    has_groups=FLAG,
    # Outside these bounds every probability is 0, so there is no need to look.
    marriage_ages=table(inner(AGE_RANGE), len(Sex), len(MaritalStatus), 2),  # 2: has children
    birth_ages=inner(AGE_RANGE),
    fewest_couples_to_split=WHOLE,
)

# The model is one shard's work, and how far it has come.
MODEL.add(
    span=inner(SPAN),
    years_by_group=table_elsewhere(table_elsewhere(inner(YEAR))),
    sizes=WHOLE,  # how many each `by_size` has room for
    blank_person=link(PERSON),
    # The first of each chain of spare records. The last one is never taken, nor counted.
    spare_person=link(PERSON),
    spare_persons=WHOLE,
    spare_household=link(HOUSEHOLD),
    spare_households=WHOLE,
    waiting=link(HOUSEHOLD, may_be_none=True),  # the top of the stack
    stack=chain(HOUSEHOLD, "waiting"),
    start_rows=table_elsewhere(inner(ROW)),
    originals=table_elsewhere(inner(COPIES)),  # the starting households
    original_count=WHOLE,
    is_resampled=FLAG,
    turn=WHOLE,  # the place among `originals` of the one in hand
    original=link(HOUSEHOLD),  # that household as it was read, where it is to be copied
    copies_made=WHOLE,  # of that household
    keeps_population=FLAG,
    final_rows=table_elsewhere(inner(ROW)),
    room_for_rows=WHOLE,
    rows_written=WHOLE,
    person_years=WHOLE,  # done in this call, roughly
    pause_at=WHOLE,  # person-years
)
