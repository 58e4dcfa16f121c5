"""A schedule holds a value for each age group, as tables of rates print them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import AGES

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class AgeSchedule:
    """A schedule gives a value to each age group.

    `values[i]` holds from exact age `bounds[i]` up to `bounds[i + 1]`.
    """

    bounds: tuple[int, ...]
    values: tuple[float, ...]

    def by_single_year(self) -> Floats:
        """Return a value for each of the ages 0 to AGES - 1, with 0 outside the table."""
        single = np.zeros(AGES)
        for start, stop, value in zip(self.bounds, self.bounds[1:], self.values, strict=False):
            single[start:stop] = value
        return single


def on_first_of_january(by_exact_age: Floats) -> Floats:
    """Return yearly values by age on 1 January, from those by exact age.

    Someone aged `a` on 1 January spends half the year aged `a` and half aged `a + 1`.
    """
    a_year_older: Floats = np.append(by_exact_age[1:], 0.0)
    return (by_exact_age + a_year_older) / 2
