"""The kinds of event: what is drawn for, what is counted, and what a listener is told.

The numbers are stored in run folders or go into every draw, so new ones are added at the end.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, NamedTuple

from famsim_abm.core.codes import Sex


class Decision(IntEnum):
    """Each draw decides one of these. Its time is a person's age or a household's year, else 0."""

    MARRIAGE = 1
    BIRTH = 2
    DEATH = 3
    SEX = 4
    NEWBORN_DEATH = 5
    PARTITION = 6
    ABSENT_SPOUSE_DEATH = 7
    FERTILITY_RANK = 8
    STOPPING_RANK = 9
    GROUP = 10
    RESAMPLE = 11
    REPLICATE = 12
    OWN = 13  # any that a user names
    DIVORCE = 14
    # The closed model's, whose time is a month. They lie beyond the reach of any time.
    TURN = 1 << 32  # a person's place among those who have an event in the month
    GROUP_MOVE = 2 << 32
    DESTINATION = 3 << 32
    WISHED_GAP = 4 << 32
    ENDOGAMY = 5 << 32
    PARTNER = 6 << 32
    MULTIPLIER = 7 << 32
    MIGRATION = 8 << 32
    FOUNDING = 9 << 32
    COUPLES_HOME = 10 << 32
    RETURN_HOME = 11 << 32
    MOVE = 12 << 32  # to lodge, to live alone, to rejoin a child, or to set up as a family
    HOST = 13 << 32


class Counted(IntEnum):
    """These events are tallied, by the person's sex and age on 1 January unless noted."""

    BIRTH = 0  # the child's sex, the mother's age
    NEWBORN_DEATH = 1  # in the year of birth; age 0
    DEATH = 2  # of someone present on 1 January
    FIRST_MARRIAGE = 3  # a man brings in a bride; a woman leaves
    REMARRIAGE = 4
    ORPHAN_OUT = 5  # age after ageing
    IMMIGRANT = 6
    EMIGRANT = 7
    # The closed model's. Its weddings bring nobody in, and are counted for both spouses.
    FIRST_UNION = 8
    LATER_UNION = 9
    DIVORCE = 10
    BIRTH_OUTSIDE_UNION = 11  # as BIRTH, which includes these
    NO_PARTNER = 12  # a woman who was to marry and found nobody
    FAR_FROM_WISHED_GAP = 13  # a bride whose groom's age is over two years from her wish


class Flow(NamedTuple):
    """A flow is a way into or out of the population."""

    change: int
    events: tuple[Counted, ...]
    sexes: tuple[Sex, ...] = tuple(Sex)
    is_always_shown: bool = True  # or else only by runs that can have it


_MARRIAGES = Counted.FIRST_MARRIAGE, Counted.REMARRIAGE

# The terms of the balancing equation, by their columns in `yearly.csv`.
FLOWS = {
    "births": Flow(+1, (Counted.BIRTH,)),
    "deaths": Flow(-1, (Counted.DEATH, Counted.NEWBORN_DEATH)),
    "brides_in": Flow(+1, _MARRIAGES, (Sex.MALE,)),
    "brides_out": Flow(-1, _MARRIAGES, (Sex.FEMALE,)),
    "orphans_out": Flow(-1, (Counted.ORPHAN_OUT,)),
    "immigrants": Flow(+1, (Counted.IMMIGRANT,), is_always_shown=False),
    "emigrants": Flow(-1, (Counted.EMIGRANT,), is_always_shown=False),
}

Kind = Literal[
    "marriage",
    "birth",
    "death",
    "arrival",
    "departure",
    "widowed",
    "guardian",
    "partition",
    "move",
    "divorce",
    "group",
]


@dataclass(frozen=True, slots=True)
class Event:
    """One thing that happened. Ids are text, as in `population.csv`.

    | kind      | person        | other                 | rule                   |
    |-----------|---------------|-----------------------|------------------------|
    | marriage  | the groom     | the bride, who is new |                        |
    | birth     | the child     | the mother            |                        |
    | death     | who died      |                       | `newborn`, or none     |
    | arrival   | an immigrant  |                       |                        |
    | departure | who left      |                       | why: see the manual    |
    | widowed   | the survivor  | the spouse, if known  |                        |
    | guardian  | the dependant | the new guardian      | which rule applied     |
    | partition | the head      |                       | the residence rule     |
    | move      | who moved     | the founding husband  | the residence rule     |
    | divorce   | the wife      | the husband           |                        |
    | group     | who changed   |                       | the new group          |

    The last two belong to the closed model, where events have a `month`. There a bride is not new,
    and a move has its reason as `rule` and the one who leads it as `other`.

    A move is from `household` to `new_household`. Where chance decided, the event happened
    because `draw` was below `probability`. `age` is the person's at that point of the year:
    everyone ages after the deaths and before guardians are reassigned.
    """

    year: int
    kind: Kind
    person: str
    household: str
    sex: str
    age: int
    other: str | None = None
    new_household: str | None = None
    rule: str | None = None
    probability: float | None = None
    draw: float | None = None
    month: int | None = None  # 1 to 12


Listener = Callable[[Event], object]
