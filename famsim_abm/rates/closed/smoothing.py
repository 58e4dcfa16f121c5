"""From values for age groups to values for months of age."""

import numpy as np

from famsim_abm.core.codes import AGES
from famsim_abm.rates.schedule import AgeSchedule, Floats
from famsim_abm.rules.hazard import MONTHS

_ROUNDS = 8
_NEARLY_ALL = 0.999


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
    """A curve from 0 at `first_age`, below 1, such that each group keeps its mean.

    It is a broken line in the logarithm of what is left, as under hazards that change in steps.
    """
    bounds, asked = np.array(proportions.bounds), _log_left(np.array(proportions.values))
    later = bounds[1:] > first_age
    middles = (np.maximum(bounds[:-1], first_age) + bounds[1:])[later] / 2
    ages, knots, curve = np.arange(MONTHS) / 12, asked[later], np.zeros(MONTHS)
    for _ in range(3 * _ROUNDS * later.any()):
        slope = (knots[-1] - knots[-2]) / (middles[-1] - middles[-2]) if len(knots) > 1 else 0.0
        beyond = slope * np.maximum(ages - middles[-1], 0)
        line = np.interp(ages, [first_age, *middles], [0, *knots]) + beyond
        curve = -np.expm1(np.minimum(line, 0))
        knots = knots + (asked - _log_left(group_means(curve, proportions.bounds)))[later]
        knots = np.maximum(knots, _log_left(np.ones(1)))
    return curve


def _log_left(shares: Floats) -> Floats:
    return np.log1p(-np.minimum(shares, _NEARLY_ALL))


def group_means(by_month: Floats, bounds: tuple[int, ...]) -> Floats:
    months = 12 * np.array(bounds)
    return np.asarray(np.diff(np.append(0, np.cumsum(by_month))[months]) / np.diff(months))
