"""Checks of input that the four models share."""

from collections.abc import Sequence

import numpy as np

from famsim_abm.core.codes import AGES
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.rates.schedule import AgeSchedule


def check_range(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:  # also refuses NaN
        raise InputError(f"{name} must be from {lowest:g} to {highest:g}, not {value}")


def check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} cannot be {value!r}. {suggest(value, choices)}")


def check_schedule(name: str, schedule: AgeSchedule) -> None:
    """Rates and shares alike lie between 0 and 1."""
    bounds = schedule.bounds
    if not schedule.values or len(bounds) != len(schedule.values) + 1:
        raise InputError(f"{name}: there must be one more age bound than values")
    if (np.diff(bounds) <= 0).any() or bounds[0] < 0 or bounds[-1] > AGES:
        raise InputError(f"{name}: the ages must rise, within 0 to {AGES}")
    for start, value in zip(bounds, schedule.values, strict=False):
        check_range(f"{name} at age {start}", value, 0, 1)


def check_marriage_shares(shares: AgeSchedule) -> None:
    check_schedule("the share marrying", shares)
    total = sum(shares.values)
    if not 0 < total <= 1.005:  # printed shares are rounded
        raise InputError(
            f"the shares marrying add up to {total:.4g}, and must add up to more than 0 and at "
            "most 1; each is the share of all women who first marry in that age group"
        )
