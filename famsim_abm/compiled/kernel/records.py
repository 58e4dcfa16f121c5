"""What the kernel keeps in memory: the declared fields and rate tables, and its own additions."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Annotated, Any, Literal, TypeAlias, get_args, get_origin

import numpy as np

from famsim_abm.compiled.kernel.layouts import (
    AgentReference,
    Layout,
    Slot,
    StoppingRuleReference,
    chain,
    inner,
    link,
    table,
    table_elsewhere,
    value,
)
from famsim_abm.core.codes import AGES, UNKNOWN, MaritalStatus, Sex
from famsim_abm.core.events import Counted
from famsim_abm.rules.common.childbearing import StoppingRule
from famsim_abm.rules.fields import HOUSEHOLD_FIELDS, PERSON_FIELDS, TABLE_FIELDS, Field
from famsim_abm.rules.hazard import MONTHS, Hazard
from famsim_abm.rules.tables import RateTables
from famsim_abm.settings import PLAIN_SETTINGS, RATES

# For the reader: a type checker cannot see into a record.
Person: TypeAlias = Any
Household: TypeAlias = Any
Model: TypeAlias = Any
Row: TypeAlias = Any


BITS, WHOLE, SMALL, FLAG = value(np.uint64), value(np.int64), value(np.int32), value(np.bool_)

PERSON = Layout("person", AgentReference)
HOUSEHOLD = Layout("household", AgentReference)
MODEL = Layout("model")
ROW = Layout("row", **{column: value(field.dtype) for column, field in TABLE_FIELDS.items()})
STOPPING_RULE = Layout(
    "stopping_rule",
    StoppingRuleReference,
    sons=WHOLE,
    daughters=WHOLE,
    max_children=value(np.int64, empty=UNKNOWN),
)
HAZARD = Layout("hazard", cumulative=table(value(np.float64), MONTHS + 1), by_duration=FLAG)


def rate_slot(annotation: Any) -> Slot:
    if get_origin(annotation) is Annotated:
        return table(rate_slot(get_args(annotation)[0]), *annotation.__metadata__)
    if get_origin(annotation) is list:
        return rate_slot(get_args(annotation)[0])
    if annotation is StoppingRule:
        return inner(STOPPING_RULE)
    if annotation == "RateSettings":
        return inner(SETTINGS)
    if get_origin(annotation) is Literal:
        return value(np.dtype((np.str_, max(map(len, get_args(annotation))))))
    if annotation is Hazard:
        return link(HAZARD)
    return {float: value(np.float64), bool: FLAG}.get(annotation, WHOLE)


def _plain_settings_of(rate: str) -> Layout:
    own = (setting for setting in PLAIN_SETTINGS if setting.path[0] == rate)
    return Layout(f"{rate}_settings", **{s.name: rate_slot(s.info.annotation) for s in own})


SETTINGS = Layout("settings", **{rate: inner(_plain_settings_of(rate)) for rate in RATES})
RATE_TABLES = Layout("rate_tables", **{f.name: rate_slot(f.type) for f in fields(RateTables)})

# One group's tallies of one year. Those who die at 109 are taken off at 110.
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


def declared_slots(
    declared: Iterable[Field], person: Layout = PERSON, household: Layout = HOUSEHOLD
) -> dict[str, Slot]:
    linked = {"p": person, "h": household}
    return {
        field.name: link(linked[field.letter], may_be_none=field.empty is not None)
        if field.is_link and field.letter
        else value(field.dtype, field.empty)
        for field in declared
    }


PERSON.add(
    **declared_slots(field for field in PERSON_FIELDS if field.name != "age"),
    cohort=SMALL,  # the year on whose 1 January the person is 0
    own_seed=BITS,
    next=link(PERSON, may_be_none=True),  # among the members, those gone, or the spare records
    latest_copy=link(PERSON),  # of a member of the original
    counted_status=value(np.int8),  # the marital status under which the census has them
)

HOUSEHOLD.add(
    **declared_slots(HOUSEHOLD_FIELDS),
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
# What holds for all groups through a span of years.
SPAN = Layout(
    "span",
    mixed_seed=BITS,
    first_calendar_year=WHOLE,
    last_year=WHOLE,
    has_groups=FLAG,
    # Outside these bounds every probability is 0, so there is no need to look.
    marriage_ages=table(inner(AGE_RANGE), len(Sex), len(MaritalStatus), 2),
    birth_ages=inner(AGE_RANGE),
    fewest_couples_to_split=WHOLE,
)

# One shard's work, and how far it has come.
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
    turn=WHOLE,  # which starting household's it is
    original=link(HOUSEHOLD),  # that household as it was read, where it is to be copied
    copies_made=WHOLE,  # of that household
    keeps_population=FLAG,
    final_rows=table_elsewhere(inner(ROW)),
    room_for_rows=WHOLE,
    rows_written=WHOLE,
    person_years=WHOLE,  # roughly
    pause_at=WHOLE,  # person-years
)
