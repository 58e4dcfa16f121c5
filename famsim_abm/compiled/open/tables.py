"""An open plan's rates for a span of years are packed into the kernel's records."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from famsim_abm.compiled.open.kernel.records import RATE_TABLES, SPAN
from famsim_abm.compiled.records import pack
from famsim_abm.core import draws
from famsim_abm.core.codes import AGES, ResidenceRule
from famsim_abm.rates.regime import Regime, rate_tables
from famsim_abm.scenario.plan import Plan

_packed: WeakKeyDictionary[Regime, bytes] = WeakKeyDictionary()


@dataclass(frozen=True)
class LineTables:
    """These tables hold what all the shards of one span of years share."""

    first_year: int
    span: NDArray[np.void]
    regimes: NDArray[np.void]
    regime_numbers: NDArray[np.uintp]  # [group, year]
    groups: tuple[str, ...]

    @classmethod
    def of(cls, plan: Plan, first_year: int, last_year: int) -> "LineTables":
        numbers: dict[Regime, int] = {}
        by_year = np.zeros((plan.group_count, last_year - first_year), np.uintp)
        for period in plan.periods:
            if period.end_year > first_year and period.first_year < last_year:
                years = slice(max(period.first_year - first_year, 0), period.end_year - first_year)
                for group, regime in enumerate(period.regimes):
                    by_year[group, years] = numbers.setdefault(regime, len(numbers))
        regimes = np.frombuffer(bytearray().join(map(_bytes_of, numbers)), RATE_TABLES.dtype)
        span = _span(plan, first_year, last_year, regimes)
        return cls(first_year, span, regimes, by_year, plan.groups)


def _span(plan: Plan, first_year: int, last_year: int, regimes: Any) -> NDArray[np.void]:
    span = np.zeros((), SPAN.dtype)
    span["mixed_seed"] = draws.mixed_seed(plan.seed)
    span["first_calendar_year"], span["last_year"] = first_year, last_year - first_year
    span["has_groups"] = bool(plan.groups)
    _set_range(span["marriage_ages"], regimes["marriage"].any(axis=0))
    _set_range(span["birth_ages"], regimes["birth"].any(axis=(0, 1)))
    part_one_couple = [ResidenceRule.NUCLEAR, ResidenceRule.STEM]
    one_couple_can_leave = np.isin(regimes["residence_rule"], part_one_couple).any()
    span["fewest_couples_to_split"] = 1 if one_couple_can_leave else 2
    return span


def _set_range(ages: NDArray[Any], is_possible: NDArray[np.bool_]) -> None:
    """Store the range of ages outside which an event is impossible."""
    ages["start"] = is_possible.argmax(axis=-1)
    ages["stop"] = (AGES - is_possible[..., ::-1].argmax(axis=-1)) * is_possible.any(axis=-1)


def _bytes_of(regime: Regime) -> bytes:
    if regime not in _packed:
        record = np.zeros((), RATE_TABLES.dtype)
        pack(rate_tables(regime), record)
        _packed[regime] = record.tobytes()
    return _packed[regime]
