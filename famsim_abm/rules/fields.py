"""The fields of a person and of a household, each declared once.

The agents, the compiled engine's records, the population table, its file and its checks all follow
from these two classes. Columns come in the order of the declarations.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from inspect import get_annotations
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np

from famsim_abm.core.codes import (
    MOST_CHILDREN,
    MOST_UNIONS,
    NEVER_MARRIED,
    NOBODY,
    OLDEST,
    RANKS,
    UNKNOWN,
    Code,
    MaritalStatus,
    Origin,
    PartInSplit,
    Sex,
    UnionEnd,
)
from famsim_abm.core.dates import NO_DATE, NOT_DUE
from famsim_abm.core.ids import Letter

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Household, Person


@dataclass(frozen=True)
class Field:
    """A field says how one attribute is stored and checked."""

    dtype: type[np.generic]
    column: str | None = ""  # by default the attribute's name; None if it lasts less than a year
    empty: int | None = None  # what is stored for None
    letter: Letter | None = None  # for the key of a person or a household
    is_link: bool = False  # the attribute is the agent, and the table has its key
    codes: type[Code] | None = None
    low: int | None = None
    high: int | str | None = None  # a number, or another column
    required: bool = False  # in a population file
    women_only: bool = False
    is_date: bool = False
    is_group: bool = False  # a place in the scenario's groups
    name: str = ""
    default: Any = None

    @property
    def stored_default(self) -> Any:
        return (self.empty or 0) if self.default is None else self.default


def key_of(letter: Letter, column: str, **more: Any) -> Field:
    return Field(np.uint64, column, letter=letter, **more)


def link(letter: Letter, **more: Any) -> Field:
    return Field(np.uint64, letter=letter, is_link=True, **more)


def number(low: int, high: int | str, **more: Any) -> Field:
    return Field(np.int16, low=low, high=high, **more)


def number_or_none(high: int | str, **more: Any) -> Field:
    return number(0, high, empty=UNKNOWN, **more)


def code(codes: type[Code], **more: Any) -> Field:
    return Field(np.int8, codes=codes, **more)


def flag(**more: Any) -> Field:
    return Field(np.bool_, **more)


def date(**more: Any) -> Field:
    return Field(np.int32, is_date=True, **more)


def date_or_none(**more: Any) -> Field:
    return date(empty=NO_DATE, **more)


def group(column: str, **more: Any) -> Field:
    return Field(np.int16, column, is_group=True, **more)


class PersonFields:
    """A person has these fields in both models."""

    __slots__ = ()

    household: Annotated["Household", link("h", required=True)]
    key: Annotated[int, key_of("p", "person", required=True)]  # the id as a number
    generation: Annotated[int, number(-9_999, 9_999, required=True)]
    age: Annotated[int, number(0, OLDEST, required=True)]  # completed years on 1 January
    sex: Annotated[Sex, code(Sex, required=True)]
    marital_status: Annotated[MaritalStatus, code(MaritalStatus, required=True)] = NEVER_MARRIED
    # None while married: the spouse lives elsewhere.
    spouse: Annotated[Self | None, link("p", empty=NOBODY, required=True)] = None
    guardian: Annotated[Self | None, link("p", empty=NOBODY, required=True)] = None
    # Parents' keys stay after they die or move.
    mother_key: Annotated[int | None, key_of("p", "mother", empty=NOBODY)] = None
    father_key: Annotated[int | None, key_of("p", "father", empty=NOBODY)] = None
    children_ever_born: Annotated[int, number(0, MOST_CHILDREN, required=True, women_only=True)] = 0
    sons_ever_born: Annotated[int, number(0, "children_ever_born", women_only=True)] = 0
    # On 1 January of that year.
    age_at_last_birth: Annotated[int | None, number_or_none("age", women_only=True)] = None
    last_infant_died: Annotated[bool, flag(women_only=True)] = False
    # On 1 January after the wedding.
    age_at_first_marriage: Annotated[int | None, number_or_none("age")] = None
    marriages: Annotated[int, number(0, MOST_UNIONS)] = 0
    # A wife's lifelong place among the multipliers of fertility, and among the stopping rules.
    fertility_rank: Annotated[int | None, number_or_none(RANKS - 1, women_only=True)] = None
    stopping_rank: Annotated[int | None, number_or_none(RANKS - 1, women_only=True)] = None
    unrelated: Annotated[bool, flag()] = False  # a servant or lodger, or kin of one
    origin: Annotated[Origin, code(Origin)]

    is_present: Annotated[bool, flag(column=None)] = True
    is_newborn: Annotated[bool, flag(column=None)] = False  # from birth to the next 1 January
    is_newly_widowed: Annotated[bool, flag(column=None)] = False  # until guardians are reassigned
    # Set for good by `note_ward`. Whoever lacks it looks after no minors but their own children.
    has_wards: Annotated[bool, flag(column=None)] = False
    part_in_split: Annotated[PartInSplit, Field(np.int8, None)] = PartInSplit.NONE
    leaves_with: Annotated[Self | None, link("p", empty=NOBODY, column=None)] = None


class HouseholdFields:
    """A household has these fields in both models."""

    __slots__ = ()

    key: Annotated[int, key_of("h", "household")]
    # A place in the scenario's groups. The table has UNKNOWN where there are none.
    group_number: Annotated[int, Field(np.int16, "group")]
    weight: Annotated[float, Field(np.float64)] = 1.0  # in a survey
    # The starting or resampled household that this one descends from.
    founder_key: Annotated[int, key_of("h", "founder")]

    is_present: Annotated[bool, flag(column=None)] = True
    has_lost_members: Annotated[bool, flag(column=None)] = False
    is_unsettled: Annotated[bool, flag(column=None)] = False  # in the closed model
    has_new_guardians: Annotated[bool, flag(column=None)] = False  # likewise


class ClosedPersonFields:
    """A person has these fields too in the closed model. Their columns are in the genealogy."""

    born: Annotated[int, date(required=True)]
    died: Annotated[int | None, date_or_none(required=True)] = None
    entered: Annotated[int | None, date_or_none()] = None  # as a founder or an immigrant
    left: Annotated[int | None, date_or_none()] = None  # as an emigrant
    group_number: Annotated[int, group("group")] = 0
    # Of the last wedding or end of a union, and of the last move between groups; else of birth.
    status_since: Annotated[int, date()]
    group_since: Annotated[int, date()]
    last_birth: Annotated[int | None, date_or_none(women_only=True)] = None
    is_waiting: Annotated[bool, flag(column="waiting")] = False  # in a queue, to be chosen
    inherited_multiplier: Annotated[float, Field(np.float64, women_only=True)] = 1.0

    # Links that lead through the dead too, and follow from the keys of mothers and fathers.
    natural_mother: Annotated[Self | None, link("p", empty=NOBODY, column=None)] = None
    natural_father: Annotated[Self | None, link("p", empty=NOBODY, column=None)] = None
    last_child: Annotated[Self | None, link("p", empty=NOBODY, column=None)] = None
    mothers_child_before: Annotated[Self | None, link("p", empty=NOBODY, column=None)] = None
    fathers_child_before: Annotated[Self | None, link("p", empty=NOBODY, column=None)] = None

    # In which month of this year each event is to come, from 0 for January, or NOT_DUE.
    marriage_due: Annotated[int, Field(np.int8, None)] = NOT_DUE
    birth_due: Annotated[int, Field(np.int8, None)] = NOT_DUE
    union_end_due: Annotated[int, Field(np.int8, None)] = NOT_DUE
    group_move_due: Annotated[int, Field(np.int8, None)] = NOT_DUE
    death_due: Annotated[int, Field(np.int8, None)] = NOT_DUE


class UnionFields:
    __slots__ = ()

    wife: Annotated["Person", link("p", required=True)]
    husband: Annotated["Person", link("p", required=True)]
    start: Annotated[int | None, date_or_none(required=True)] = None  # unknown for founders
    end: Annotated[int | None, date_or_none(required=True)] = None
    end_reason: Annotated[UnionEnd | None, code(UnionEnd, empty=UNKNOWN, required=True)] = None
    order: Annotated[int, number(1, MOST_UNIONS)] = 1  # among the wife's unions
    # The wife's, at a wedding that was simulated.
    group_number: Annotated[int | None, group("group", empty=UNKNOWN)] = None


class GroupMoveFields:
    __slots__ = ()

    person: Annotated["Person", link("p", required=True)]
    month: Annotated[int, date(required=True)]
    old_group: Annotated[int, group("old_group", required=True)]
    new_group: Annotated[int, group("new_group", required=True)]
    order: Annotated[int, Field(np.int32)] = 1  # among the person's moves in that month


def record_dtype(dtypes: Mapping[str, Any]) -> np.dtype[np.void]:
    """Return a record type with the most strictly aligned fields first, so that no room is lost."""
    return np.dtype(sorted(dtypes.items(), key=lambda f: -np.dtype(f[1]).alignment), align=True)


def _fields(declared: type) -> tuple[Field, ...]:
    return tuple(
        replace(
            field,
            name=name,
            column=name if field.column == "" else field.column,
            default=vars(declared).get(name),
        )
        for name, annotation in get_annotations(declared).items()
        for field in annotation.__metadata__
    )


PERSON_FIELDS, HOUSEHOLD_FIELDS = _fields(PersonFields), _fields(HouseholdFields)
# By column. A household's fields are repeated for each member.
TABLE_FIELDS = {
    field.column: field
    for field in (*PERSON_FIELDS, *(f for f in HOUSEHOLD_FIELDS if f.name != "key"))
    if field.column
}
CLOSED_PERSON_FIELDS = _fields(ClosedPersonFields)

_CIRCLE = {"circle": Field(np.int32, "circle", name="circle", default=0)}
_OF_THE_LIFE = {field.column: field for field in CLOSED_PERSON_FIELDS if field.column}
# By column, as the three tables of a genealogy have them.
GENEALOGY_FIELDS = (
    {column: TABLE_FIELDS[column] for column in ("person", "sex")}
    | {column: _OF_THE_LIFE[column] for column in ("born", "died")}
    | {column: TABLE_FIELDS[column] for column in ("mother", "father", "marital_status", "origin")}
    | _CIRCLE
    | _OF_THE_LIFE
)
UNION_FIELDS, GROUP_MOVE_FIELDS = (
    {str(field.column): field for field in _fields(declared)} | _CIRCLE
    for declared in (UnionFields, GroupMoveFields)
)
