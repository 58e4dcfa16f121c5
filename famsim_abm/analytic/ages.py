"""Age groups as the models' tables show them."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from famsim_abm.rates.schedule import Floats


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
