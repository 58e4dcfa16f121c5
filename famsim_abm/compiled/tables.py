"""A plan's rates for a span of years, packed into the kernel's records."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from famsim_abm import draws
from famsim_abm.codes import AGES, Sex
from famsim_abm.compiled.kernel import records
from famsim_abm.compiled.kernel.draws import WHOLE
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

    first_year: int
    spans: NDArray[np.void]  # just one
    regimes: NDArray[np.void]
    regime_numbers: NDArray[np.uint32]  # [group, year]

    @classmethod
    def of(cls, plan: Plan, first_year: int, last_year: int) -> "Tables":
        numbers: dict[Regime, int] = {}
        by_year = np.zeros((plan.group_count, last_year - first_year), np.uint32)
        for period in plan.periods:
            if period.end_year > first_year and period.first_year < last_year:
                years = slice(max(period.first_year - first_year, 0), period.end_year - first_year)
                for group, regime in enumerate(period.regimes):
                    by_year[group, years] = numbers.setdefault(regime, len(numbers))
        regimes = np.frombuffer(bytearray().join(map(_bytes_of, numbers)), records.REGIME)
        return cls(first_year, _span(plan, first_year, last_year, regimes), regimes, by_year)


def _span(plan: Plan, first_year: int, last_year: int, regimes: Any) -> NDArray[np.void]:
    spans = np.zeros(1, records.SPAN)
    spans["seed_key"] = draws.seed_key(plan.seed)
    spans["first_calendar_year"], spans["last_year"] = first_year, last_year - first_year
    spans["marriage_ages"] = _range_of_ages(regimes["marriage"].any(axis=0))
    spans["birth_ages"] = _range_of_ages(regimes["birth"].any(axis=(0, 1)))
    one_couple_can_leave = np.isin(regimes["rule"], [records.NUCLEAR, records.STEM]).any()
    spans["fewest_couples_to_split"] = 1 if one_couple_can_leave else 2
    spans["has_groups"] = bool(plan.groups)
    return spans


def _range_of_ages(is_possible: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Start and stop along the last axis."""
    stop = (AGES - is_possible[..., ::-1].argmax(axis=-1)) * is_possible.any(axis=-1)
    return np.stack([is_possible.argmax(axis=-1), stop], axis=-1)


def _bytes_of(regime: Regime) -> bytes:
    if regime not in _packed:
        _packed[regime] = _pack(regime).tobytes()
    return _packed[regime]


def _pack(regime: Regime) -> NDArray[np.void]:
    fertility, partition = regime.fertility, regime.partition
    packed: Any = np.zeros((), records.REGIME)
    death, ages, gap = _whole(regime.mortality.death), np.arange(AGES), regime.marriage.age_gap
    packed["death"] = death
    packed["death"][:, -1] = WHOLE
    packed["absent_spouse_death"][Sex.MALE] = death[Sex.FEMALE].take(ages - gap, mode="clip")
    packed["absent_spouse_death"][Sex.FEMALE] = death[Sex.MALE].take(ages + gap, mode="clip")
    packed["newborn_death"] = regime.mortality.newborn_death
    packed["marriage"] = _whole(regime.marriage.probability)
    packed["age_gap"] = gap

    packed["birth"] = fertility.birth.T
    packed["multipliers"][: len(fertility.multipliers)] = fertility.multipliers
    packed["multiplier_levels"] = len(fertility.multipliers)
    packed["share_boys"] = fertility.share_boys
    packed["rest_years"] = fertility.rest_years
    packed["infant_death_ends_rest"] = fertility.infant_death_ends_rest
    packed["wives_differ"] = fertility.has_stopping or (fertility.multipliers != 1).any()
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


def _whole(probabilities: NDArray[np.float64]) -> NDArray[np.uint64]:
    """A whole draw is below the result exactly when the draw is below the probability."""
    return np.array(np.ceil(probabilities.clip(0, 1) * WHOLE), np.uint64)
