"""The rules read their rates from these tables, and the compiled engine's records follow from them.

Tables are nested lists, which Python indexes much faster than arrays, and each is annotated with
its largest shape. The closed model's ages and gaps are in months unless they say otherwise.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from famsim_abm.core.codes import (
    AGES,
    MOST_GROUPS,
    GroupFrom,
    MaritalStatus,
    PartnerChoice,
    ResidenceRule,
    Sex,
)
from famsim_abm.rules.common.childbearing import StoppingRule
from famsim_abm.rules.hazard import Hazard

if TYPE_CHECKING:  # pydantic is slow to import, and the readers of files need none
    from famsim_abm.settings import RateSettings

PARITIES = 41  # a woman with more children has the probabilities of the last of these
MULTIPLIER_LEVELS = 20
LARGEST_CERTAIN_SIZE = 1000
MOST_STOPPING_RULES = 20

_SEXES, _STATUSES = len(Sex), len(MaritalStatus)


@dataclass(frozen=True, slots=True, eq=False)
class CommonTables:
    """Both models read these rates."""

    # The period's and group's settings. Both engines let a rule read the plain ones, as in
    # `settings.marriage.endogamy`, so only what has to be worked out needs a field below.
    settings: "RateSettings"

    share_boys: float
    multiplier_levels: int
    multipliers: Annotated[list[float], MULTIPLIER_LEVELS]
    has_stopping: bool
    stopping_bounds: Annotated[list[int], MOST_STOPPING_RULES + 1]
    stopping_rules: Annotated[list[StoppingRule], MOST_STOPPING_RULES + 1]

    orphan_age: int
    residence_rule: ResidenceRule
    eldest_is_heir: bool
    wait_for_first_child: bool
    certain_size: int
    partition: Annotated[list[float], LARGEST_CERTAIN_SIZE + 1]


@dataclass(frozen=True, slots=True, eq=False)
class RateTables(CommonTables):
    """The open model reads these rates, for one group in one period."""

    death: Annotated[list[list[float]], _SEXES, AGES]
    newborn_death: Annotated[list[float], _SEXES]

    # The third axis is whether the person has borne a child.
    marriage: Annotated[list[list[list[list[float]]]], _SEXES, _STATUSES, 2, AGES]
    age_gap: int

    birth: Annotated[list[list[float]], PARITIES, AGES]
    rest_years: int
    infant_death_ends_rest: bool


WISHED_GAPS = 200
GAPS = 2 * AGES + 1  # in whole years, from -AGES to AGES
MOST_MIGRANT_CLASSES = 44
MOST_MOVES = 16


@dataclass(frozen=True, slots=True, eq=False)
class ClosedTables(CommonTables):
    """The closed model reads these rates, for one group in one period."""

    death: Annotated[list[list[Hazard]], _SEXES, _STATUSES]

    birth: Annotated[list[list[Hazard]], _STATUSES, PARITIES]  # by age
    birth_interval: int  # the next birth can fall this many months after the last; at least 1
    # Beside the multiplier of her rank, a woman may have one that passes from mother to daughter.
    has_inherited_multipliers: bool  # whether girls are given one
    uses_inherited_multipliers: bool
    mothers_share_in_multiplier: float
    multiplier_exponent: float

    marriage: Annotated[list[list[Hazard]], _SEXES, _STATUSES]  # of looking for a partner
    has_two_queues: bool  # men look too, and only those who are waiting can be chosen
    youngest_groom: int
    partner_choice: PartnerChoice
    wished_gaps: Annotated[list[int], WISHED_GAPS]  # equally likely; his age less hers
    redraws_impossible_wishes: bool
    best_gap: int  # this and the next two for `PartnerChoice.PREFERENCE`
    smallest_gap: int
    largest_gap: int
    # For `PartnerChoice.DISTRIBUTION`: the share aimed at, for the gaps of `first_gap_in_years` on.
    gap_shares: Annotated[list[float], GAPS]
    first_gap_in_years: int
    gap_count: int

    divorce: Annotated[list[Hazard], _SEXES]  # each spouse runs a risk

    childs_group_from: GroupFrom
    childs_group: int  # for `GroupFrom.FIXED`
    group_moves: Annotated[list[list[list[Hazard]]], _SEXES, _STATUSES, MOST_GROUPS]
    destinations: int  # the length of each list of `group_moves`; 0 where nobody moves
    family_follows_move: bool

    # Net migrants in a year, by classes of sex and age on 1 January: a rate per member of the
    # group and class, and a number for all circles together.
    migrant_classes: int  # 0 where nobody migrates
    migrant_class: Annotated[list[list[int]], _SEXES, AGES]
    migration_rate: Annotated[list[float], MOST_MIGRANT_CLASSES]
    migration_number: Annotated[list[float], MOST_MIGRANT_CLASSES]

    moves: Annotated[list[float], MOST_MOVES]  # the yearly rate of each row of `moves.MOVES`
    junior_leaves: float  # the yearly probability under the constant rule of partition


@dataclass(frozen=True, slots=True, eq=False)
class StablePopulation:
    """Founders are drawn from these shares. Each list is a running sum that ends at 1."""

    by_age_and_sex: Annotated[list[float], AGES * _SEXES]  # age 0 male, age 0 female, age 1 ...
    womens_statuses: Annotated[list[list[float]], AGES, _STATUSES]
    groups: Annotated[list[float], MOST_GROUPS]
