"""From values for age groups to values for months of age."""

import numpy as np

from famsim_abm.codes import AGES
from famsim_abm.rates.closed.hazard import MONTHS
from famsim_abm.rates.schedule import AgeSchedule, Floats

_ROUNDS = 8


def keeping_means(groups: AgeSchedule, shape: Floats) -> Floats:
    """`shape`, which is above 0, times a broken line such that each group keeps its mean."""
    bounds = np.unique(12 * np.minimum(groups.bounds, AGES))
    starts, widths = bounds[:-1] - bounds[0], np.diff(bounds)
    months, means = np.arange(bounds[0], bounds[-1]), np.array(groups.values[: len(widths)])
    own = shape[months]
    middles = np.add.reduceat(own * months, starts) / np.add.reduceat(own, starts)
    knots = means * widths / np.add.reduceat(own, starts)
    for _ in range(_ROUNDS):
        values = own * np.interp(months, middles, knots)
        lacking = means * widths / np.maximum(np.add.reduceat(values, starts), 1e-300)
        knots = knots * lacking
    smooth = np.zeros(MONTHS)
    smooth[months] = values * lacking.repeat(widths)
    return smooth
