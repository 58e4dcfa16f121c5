"""The closed model's kernel keeps these records: the declared fields and rates, and its own."""

from dataclasses import fields
from typing import Any, TypeAlias

import numpy as np

from famsim_abm.compiled.records import BITS, FLAG, SMALL, WHOLE, declared_slots, rate_slot
from famsim_abm.core.codes import MOST_GROUPS, Sex
from famsim_abm.numba_glue.layouts import (
    ClosedReference,
    Layout,
    chain,
    inner,
    link,
    table,
    table_elsewhere,
    value,
)
from famsim_abm.numba_glue.lists import list_of
from famsim_abm.rules.fields import (
    CLOSED_PERSON_FIELDS,
    GROUP_MOVE_FIELDS,
    HOUSEHOLD_FIELDS,
    PERSON_FIELDS,
    UNION_FIELDS,
)
from famsim_abm.rules.tables import GAPS, MOST_MIGRANT_CLASSES, ClosedTables, StablePopulation

Circle: TypeAlias = Any

GONE = -(2**31)  # stands for the cell of someone who has died or left
STEPS = 2**15  # a ceiling is a whole number of steps, and so many make a probability of 1
# The most weddings, moves between groups and counted events that one person can add in a year.
MOST_WEDDINGS, MOST_GROUP_MOVES, MOST_COUNTED = 14, 48, 80

PERSON, HOUSEHOLD, UNION, GROUP_MOVE, CIRCLE = (
    Layout(f"closed_{name}", ClosedReference)
    for name in ("person", "household", "union", "group_move", "circle")
)
TABLES, STABLE_POPULATION = (
    Layout(declared.__name__, **{field.name: rate_slot(field.type) for field in fields(declared)})
    for declared in (ClosedTables, StablePopulation)
)
# These fields are not stored, but computed from the date of birth.
COMPUTED = ("age", "is_newborn")

PERSON.add(
    **declared_slots(
        (f for f in (*PERSON_FIELDS, *CLOSED_PERSON_FIELDS) if f.name not in COMPUTED),
        PERSON,
        HOUSEHOLD,
    ),
    circle=link(CIRCLE),
    own_seed=BITS,
    last_union=link(UNION, may_be_none=True),
    next=link(PERSON, may_be_none=True),  # among the members
    previous=link(PERSON),  # among the members; for the first it means nothing
    number=SMALL,  # its place among the records
    cohort=SMALL,  # the year on whose 1 January the person is 0
    counted_as=SMALL,  # its place in `persons_now`
    turn=value(np.float64),
    next_in_agenda=link(PERSON, may_be_none=True),
    agenda_place=value(np.int32, empty=-1),
)
# Fields that are read together lie together in the processor's cache. The fifth line is empty:
# with an even number, all the first lines would compete for the same few places there.
PERSON.lines = (
    (
        *("next", "spouse", "guardian", "household", "circle", "key", "cohort", "generation"),
        *("group_number", "sex", "marital_status", "unrelated", "is_present", "part_in_split"),
        *("is_newly_widowed", "is_waiting", "has_wards"),
    ),
    (
        *("own_seed", "next_in_agenda", "turn", "inherited_multiplier", "born", "counted_as"),
        *("last_birth", "number", "agenda_place", "children_ever_born", "fertility_rank"),
        *("marriages", "marriage_due", "birth_due", "union_end_due", "group_move_due", "death_due"),
    ),
    (
        *("natural_mother", "natural_father", "leaves_with", "last_child", "last_union"),
        *(
            "mothers_child_before",
            "fathers_child_before",
            "status_since",
            "sons_ever_born",
            "stopping_rank",
        ),
    ),
    ...,
    (),
)
# For `prefetch`: how many of a record's cache lines hold these fields.
LINKS_ONLY, WITH_DUE_DATES, WITH_KIN, WHOLE_PERSON = 1, 2, 3, 4
HOUSEHOLD.add(
    **declared_slots((f for f in HOUSEHOLD_FIELDS if f.name != "is_present"), PERSON, HOUSEHOLD),
    circle=link(CIRCLE),
    own_seed=BITS,
    first_member=link(PERSON, may_be_none=True),
    members=chain(PERSON, "first_member"),
    size=SMALL,
    couple_count=value(np.int8),  # 2 for two or more
    counted_as=SMALL,  # its place in `households_now`
    has_changed=FLAG,
    is_to_be_asked=FLAG,
)
for _layout, _fields in ((UNION, UNION_FIELDS), (GROUP_MOVE, GROUP_MOVE_FIELDS)):
    _layout.add(
        **declared_slots((f for f in _fields.values() if f.name != "circle"), PERSON, HOUSEHOLD)
    )
UNION.add(wifes_union_before=link(UNION, may_be_none=True))

# A summary has what January needs of each person, by the number of their record.
SUMMARY = Layout("summary", own_seed=BITS, born=SMALL, cell_in_year_0=SMALL)
CEILINGS = Layout(
    "ceilings", **dict.fromkeys(("union", "birth", "death", "move"), value(np.uint16))
)
# The households are by whether they have two or more couples.
OF_A_SIZE = Layout("closed_size", households=table(WHOLE, 2), partitions=WHOLE)
YEAR = Layout(
    "closed_year",
    rate_tables=table_elsewhere(link(TABLES)),  # by group
    ceilings=table_elsewhere(inner(CEILINGS)),  # by cell
    packed_ceilings=table_elsewhere(BITS),  # the ceilings again, each cell's four as one number
    move_ceilings=table_elsewhere(value(np.uint16)),  # by cell
    group_move_ceilings=table_elsewhere(value(np.float32)),  # by cell, as probabilities
    **dict.fromkeys(("has_group_moves", "has_shah_rule", "has_constant_rule"), FLAG),
    has_new_rules=FLAG,  # of residence, since the year before
    persons=table_elsewhere(WHOLE),  # by cell
    events=table_elsewhere(WHOLE),  # by group, kind, sex and age
    founded=table_elsewhere(WHOLE),  # by group
    by_size=table_elsewhere(inner(OF_A_SIZE)),  # by size, then group
)

PERSONS = list_of("persons", link(PERSON))
HOUSEHOLDS = list_of("households", link(HOUSEHOLD))
UNIONS = list_of("unions", link(UNION))
NUMBERS = list_of("numbers", SMALL)
ROSTER = Layout("roster", persons=inner(PERSONS), born=inner(NUMBERS))
# Those in the last list are asked next year whether they split, as if they had changed by then.
HOUSEHOLD_LISTS = "spare_households", "changed", "to_be_asked", "to_ask_again"

CIRCLE.add(
    # The rules use these, as they do those of `agents/circle.py`.
    **dict.fromkeys(("number", "circle_count", "group_count", "year", "month"), WHOLE),
    **dict.fromkeys(("key", "own_seed", "mixed_seed"), BITS),
    tables_by_group=table_elsewhere(link(TABLES)),
    residents=inner(ROSTER),
    unmarried=table(inner(ROSTER), len(Sex)),
    queues=table(inner(ROSTER), len(Sex)),
    weddings=table(WHOLE, MOST_GROUPS),
    weddings_by_gap=table(SMALL, MOST_GROUPS, GAPS),
    new_unions=inner(UNIONS),
    divorces=inner(UNIONS),
    unsettled=inner(HOUSEHOLDS),
    migrants_wanted=table(SMALL, MOST_GROUPS * MOST_MIGRANT_CLASSES),
    family=inner(PERSONS),
    party=inner(PERSONS),
    # The records, and how many of each are in use.
    persons=table_elsewhere(inner(PERSON)),
    summaries=table_elsewhere(inner(SUMMARY)),
    households=table_elsewhere(inner(HOUSEHOLD)),
    unions=table_elsewhere(inner(UNION)),
    group_moves=table_elsewhere(inner(GROUP_MOVE)),
    **dict.fromkeys(("person_count", "household_count", "union_count", "group_move_count"), WHOLE),
    blank_person=link(PERSON),
    blank_union=link(UNION),
    blank_household=link(HOUSEHOLD),
    **dict.fromkeys(HOUSEHOLD_LISTS, inner(HOUSEHOLDS)),
    persons_now=table_elsewhere(SMALL),  # as the cells, with the cohort in place of the age
    counted=inner(NUMBERS),  # this year's events, as places among the tallies
    households_now=table_elsewhere(WHOLE),  # by size, group, and whether they have several couples
    living=WHOLE,
    largest_household=WHOLE,
    largest_multiplier=value(np.float64),
    # These tables have an entry for each resident, in their order.
    numbers=table_elsewhere(SMALL),
    seeds=table_elsewhere(BITS),
    cells=table_elsewhere(SMALL),
    lists_women=FLAG,  # whether unmarried women are listed, which only founders need
    draws=table_elsewhere(BITS),
    listed=WHOLE,  # the records from this number on are new since 1 January
    chosen=table_elsewhere(SMALL),  # room for a list of numbers or places
    movers=table_elsewhere(SMALL),  # the places of those who may move house this year
    mover_count=WHOLE,
    # Each month has `agenda_width` chains, for equal ranges of turns.
    agenda=table_elsewhere(link(PERSON, may_be_none=True)),
    agenda_width=WHOLE,
    agenda_in_hand=WHOLE,
    # The work, and how far it has come.
    years=table_elsewhere(inner(YEAR)),
    this_year=link(YEAR),
    **dict.fromkeys(("first_year", "last_year", "pause_year", "year_of_ages", "stage"), WHOLE),
    founders=WHOLE,
    stable_population=link(STABLE_POPULATION),
    is_new=FLAG,
    person_years=WHOLE,
    # The room that there is, and the most that a year can multiply the living by.
    **dict.fromkeys(("room_for_living", "room_for_persons", "room_for_unions"), WHOLE),
    **dict.fromkeys(("room_for_group_moves", "room_for_sizes", "growth"), WHOLE),
)
