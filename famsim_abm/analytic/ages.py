"""Age groups as the models' tables show them."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from famsim_abm.rates.schedule import AgeSchedule, Floats


def group_labels(bounds: Sequence[int]) -> list[str]:
    return [f"{a}-{b - 1}" if b - a > 1 else str(a) for a, b in pairwise(bounds)]


def five_year_bounds(first: int, end: int) -> tuple[int, ...]:
    """From `first` to `end`, cut at every multiple of five."""
    return (first, *range(first // 5 * 5 + 5, end, 5), end)


def group_sums(by_age: Floats, bounds: Sequence[int]) -> Floats:
    """Sums along the first axis, whose first row is age `bounds[0]`."""
    starts = np.array(bounds[:-1]) - bounds[0]
    return np.add.reduceat(by_age[: bounds[-1] - bounds[0]], starts)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN where there is nobody to divide by."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def spread_evenly(totals: AgeSchedule) -> Floats:
    """Each group's total shared among its years, for the ages 0 to AGES - 1."""
    per_year = np.array(totals.values) / np.diff(totals.bounds)
    return AgeSchedule(totals.bounds, tuple(per_year)).by_single_year()
