"""The four models share these age groups, checks of input and life tables."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from famsim_abm.core.codes import AGES, Sex
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.rates.mortality import LifeTable, model_life_table
from famsim_abm.rates.schedule import AgeSchedule, Floats

Mortality = Callable[[int], tuple[LifeTable, LifeTable]]  # a year's male and female tables


def group_labels(bounds: Sequence[int]) -> list[str]:
    return [f"{a}-{b - 1}" if b - a > 1 else str(a) for a, b in pairwise(bounds)]


def five_year_bounds(first: int, end: int) -> tuple[int, ...]:
    """Return the bounds of age groups from `first` to `end`, cut at every multiple of five."""
    return (first, *range(first // 5 * 5 + 5, end, 5), end)


def group_sums(by_age: Floats, bounds: Sequence[int]) -> Floats:
    """Add up each age group along the first axis, whose first row is age `bounds[0]`."""
    starts = np.array(bounds[:-1]) - bounds[0]
    return np.add.reduceat(by_age[: bounds[-1] - bounds[0]], starts)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """Divide, giving NaN where there is nobody to divide by."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def spread_evenly(totals: AgeSchedule) -> Floats:
    """Return each group's total shared among its years, for the ages 0 to AGES - 1."""
    per_year = np.array(totals.values) / np.diff(totals.bounds)
    return AgeSchedule(totals.bounds, tuple(per_year)).by_single_year()


def check_range(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:  # also refuses NaN
        raise InputError(f"{name} must be from {lowest:g} to {highest:g}, not {value}")


def check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} cannot be {value!r}. {suggest(value, choices)}")


def check_schedule(name: str, schedule: AgeSchedule) -> None:
    """Refuse a schedule whose ages do not rise, or whose values are not between 0 and 1."""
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


def model_mortality(
    e0: Mapping[int, tuple[float, float]], family: str = "west", *, steps: bool = False
) -> Mortality:
    """Return Coale-Demeny tables by year, from male and female life expectancy in some years.

    Between those years life expectancy follows a straight line, or with `steps` keeps its last
    value. Before the first and after the last it does not change.
    """
    if not e0:
        raise InputError("give the life expectancies of at least one year")
    years = sorted(e0)

    def tables(year: int) -> tuple[LifeTable, LifeTable]:
        if steps:
            year = max((start for start in years if start <= year), default=year)
        male, female = (
            model_life_table(
                family, sex, float(np.interp(year, years, [e0[y][sex] for y in years]))
            )
            for sex in Sex
        )
        return male, female

    for year in years:
        tables(year)  # so that a bad value is refused as it was stated
    return tables
