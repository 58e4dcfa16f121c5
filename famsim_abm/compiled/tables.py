"""A plan's rates for a span of years, packed into the kernel's records."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from famsim_abm.compiled.kernel import records
from famsim_abm.rates.regime import Regime
from famsim_abm.scenario.plan import Plan

_RULES = {
    "shah": records.SHAH,
    "nuclear": records.NUCLEAR,
    "stem": records.STEM,
    "fathers_death": records.FATHERS_DEATH,
}
_NO_MAXIMUM = np.iinfo(np.int64).max

_packed: WeakKeyDictionary[Regime, bytes] = WeakKeyDictionary()


@dataclass(frozen=True)
class Tables:
    """What all the shards of one span of years share."""

    seed: int
    first_year: int
    last_year: int
    has_groups: bool
    regimes: NDArray[np.void]
    regime_numbers: NDArray[np.int64]  # [group, year]

    @classmethod
    def of(cls, plan: Plan, first_year: int, last_year: int) -> "Tables":
        numbers: dict[Regime, int] = {}
        by_year = np.zeros((plan.group_count, last_year - first_year), np.int64)
        for period in plan.periods:
            if period.end_year > first_year and period.first_year < last_year:
                years = slice(max(period.first_year - first_year, 0), period.end_year - first_year)
                for group, regime in enumerate(period.regimes):
                    by_year[group, years] = numbers.setdefault(regime, len(numbers))
        regimes = np.frombuffer(bytearray().join(map(_bytes_of, numbers)), records.REGIME)
        return cls(plan.seed, first_year, last_year, bool(plan.groups), regimes, by_year)


def _bytes_of(regime: Regime) -> bytes:
    if regime not in _packed:
        _packed[regime] = _pack(regime).tobytes()
    return _packed[regime]


def _pack(regime: Regime) -> NDArray[np.void]:
    fertility, partition = regime.fertility, regime.partition
    packed: Any = np.zeros((), records.REGIME)
    packed["death"] = regime.mortality.death
    packed["newborn_death"] = regime.mortality.newborn_death
    packed["marriage"] = regime.marriage.probability
    packed["age_gap"] = regime.marriage.age_gap

    packed["birth"] = fertility.birth
    packed["multipliers"][: len(fertility.multipliers)] = fertility.multipliers
    packed["multiplier_levels"] = len(fertility.multipliers)
    packed["share_boys"] = fertility.share_boys
    packed["rest_years"] = fertility.rest_years
    packed["infant_death_ends_rest"] = fertility.infant_death_ends_rest
    if fertility.has_stopping:
        packed["stopping_rule_count"] = len(fertility.stopping_rules)
        for number, rule in enumerate(fertility.stopping_rules):
            most = _NO_MAXIMUM if rule.max_children is None else rule.max_children
            bound = fertility.stopping_bounds[number]
            packed["stopping_rules"][number] = bound, rule.sons, rule.daughters, most

    packed["partition"] = 1.0
    packed["partition"][: len(partition.probability)] = partition.probability
    packed["rule"] = _RULES[partition.rule]
    packed["eldest_is_heir"] = partition.heir == "eldest"
    packed["wait_for_first_child"] = partition.wait_for_first_child
    packed["orphan_age"] = regime.orphan_age
    result: NDArray[np.void] = packed
    return result
