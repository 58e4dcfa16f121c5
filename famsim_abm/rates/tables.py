"""A regime as the rules read it. The compiled engine's record follows from this declaration."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any
from weakref import WeakKeyDictionary

from famsim_abm.core.codes import AGES, RANKS, MaritalStatus, ResidenceRule, Sex
from famsim_abm.rates.fertility import MULTIPLIER_LEVELS, PARITIES
from famsim_abm.rates.regime import Regime
from famsim_abm.rates.stopping import StoppingRule

if TYPE_CHECKING:
    from famsim_abm.rates.closed.regime import ClosedRegime

LARGEST_CERTAIN_SIZE = 1000
MOST_STOPPING_RULES = 20

_SEXES, _STATUSES = len(Sex), len(MaritalStatus)


@dataclass(frozen=True, slots=True, eq=False)
class CommonTables:
    """What both models read.

    Nested lists, which Python indexes much faster than arrays, each with its largest shape.
    """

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
    death: Annotated[list[list[float]], _SEXES, AGES]
    newborn_death: Annotated[list[float], _SEXES]

    # The third axis is whether the person has borne a child.
    marriage: Annotated[list[list[list[list[float]]]], _SEXES, _STATUSES, 2, AGES]
    age_gap: int

    birth: Annotated[list[list[float]], PARITIES, AGES]
    rest_years: int
    infant_death_ends_rest: bool


_made: WeakKeyDictionary[Regime, RateTables] = WeakKeyDictionary()


def rate_tables(regime: Regime) -> RateTables:
    if regime not in _made:
        _made[regime] = _tables(regime)
    return _made[regime]


def _tables(regime: Regime) -> RateTables:
    fertility = regime.fertility
    return RateTables(
        death=regime.mortality.death.tolist(),
        newborn_death=regime.mortality.newborn_death.tolist(),
        marriage=regime.marriage.probability.tolist(),
        age_gap=regime.marriage.age_gap,
        birth=fertility.birth.T.tolist(),
        rest_years=fertility.rest_years,
        infant_death_ends_rest=fertility.infant_death_ends_rest,
        **common_fields(regime),
    )


def common_fields(regime: "Regime | ClosedRegime") -> dict[str, Any]:
    """Those of `CommonTables`."""
    fertility, partition = regime.fertility, regime.partition
    return {
        "share_boys": fertility.share_boys,
        "multiplier_levels": len(fertility.multipliers),
        "multipliers": fertility.multipliers.tolist(),
        "has_stopping": fertility.has_stopping,
        "stopping_bounds": [*fertility.stopping_bounds, RANKS + 1],
        "stopping_rules": [*fertility.stopping_rules, StoppingRule()],
        "orphan_age": regime.orphan_age,
        "residence_rule": ResidenceRule[partition.rule.upper()],
        "eldest_is_heir": partition.heir == "eldest",
        "wait_for_first_child": partition.wait_for_first_child,
        "certain_size": partition.certain_size,
        "partition": partition.probability.tolist(),
    }
