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


def rising_from(first_age: int, proportions: AgeSchedule) -> Floats:
    """A broken line from 0 at `first_age`, within 0 and 1, such that each group keeps its mean."""
    bounds, means = np.array(proportions.bounds), np.array(proportions.values)
    later = bounds[1:] > first_age
    middles = (np.maximum(bounds[:-1], first_age) + bounds[1:])[later] / 2
    ages, knots, line = np.arange(MONTHS) / 12, means[later], np.zeros(MONTHS)
    for _ in range(3 * _ROUNDS * later.any()):
        slope = (knots[-1] - knots[-2]) / (middles[-1] - middles[-2]) if len(knots) > 1 else 0.0
        beyond = slope * np.maximum(ages - middles[-1], 0)
        line = (np.interp(ages, [first_age, *middles], [0, *knots]) + beyond).clip(0, 1)
        knots = knots + (means - group_means(line, proportions.bounds))[later]
    return line


def group_means(by_month: Floats, bounds: tuple[int, ...]) -> Floats:
    months = 12 * np.array(bounds)
    return np.asarray(np.diff(np.append(0, np.cumsum(by_month))[months]) / np.diff(months))
