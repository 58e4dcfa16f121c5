"""This module finds hazards of marriage under which given proportions of women are in a union."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from famsim_abm.core.codes import AGES, MARRIED, NEVER_MARRIED
from famsim_abm.rates.closed.statuses import STATUSES, Changes, Shares, a_month_later
from famsim_abm.rates.schedule import AgeSchedule, Floats
from famsim_abm.rules.hazard import MONTHS

_MOST_IN_A_MONTH = 0.2  # of the unmarried
_ROUNDS = 24
_NEARLY_ALL = 0.999


@dataclass(frozen=True)
class InUnion:
    """These proportions are asked for at the end of a `year`, or for good if there is none."""

    proportions: AgeSchedule
    year: int | None = None

    @property
    def end_age(self) -> int:
        return min(self.proportions.bounds[-1], AGES)

    def misses(self, shares: Shares) -> list[tuple[float, str]]:
        """Return each age group's share in union less the one asked for, with its ages in words."""
        bounds, asked = self.proportions.bounds, self.proportions.values
        misses = (group_means(shares.by_status[MARRIED], bounds) - asked).tolist()
        return [(miss, f"{bounds[n]}-{bounds[n + 1] - 1}") for n, miss in enumerate(misses)]


@lru_cache(maxsize=512)
def hazards_to_follow(
    asked: InUnion, min_age: int, widow_factor: float, endings: Changes, now: Shares | None
) -> Floats:
    """Return a single or divorced woman's hazards of marriage, up to the end of the table.

    They take women from `now` to the proportions in a year, or else keep a cohort to the
    proportions for life. `endings` says how unions end.
    """
    wanted = _rising_from(min_age, asked.proportions)
    may_marry = np.zeros(MONTHS)
    may_marry[12 * min_age : 12 * asked.end_age] = 1.0
    eagerness = np.array([1, 0, widow_factor, 1])  # by status
    matrices = replace(endings, marrying=0 * endings.marrying).matrices()

    def marry(shares: Floats, goal: Floats, allowed: Floats) -> Floats:
        """Marry women in place until `goal` is met, and return the probability that did so."""
        chance = (goal - shares[MARRIED]) / np.maximum(eagerness @ shares, 1e-9)
        chance = np.minimum(np.maximum(chance, 0), _MOST_IN_A_MONTH) * allowed
        brides = (shares.T * eagerness).T * chance
        shares -= brides
        shares[MARRIED] += brides.sum(axis=0)
        return np.asarray(chance)

    chances = np.zeros(MONTHS)
    if now is None:
        cohort = np.eye(STATUSES)[NEVER_MARRIED]
        for month in np.flatnonzero(may_marry):
            cohort = matrices[:, :, month] @ cohort
            chances[month] = marry(cohort, wanted[month + 1], may_marry[month])
    else:
        # A period has one hazard for each age, so the twelve cohorts that pass it share the mean.
        shares = now.by_status
        for left in range(12, 0, -1):
            before = np.roll(shares[MARRIED], 1)
            shares = a_month_later(shares, matrices)
            goal = before + (np.roll(wanted, 1 - left) - before) / left
            chances += np.roll(marry(shares, goal, np.roll(may_marry, 1)), -1) / 12
    return np.asarray(-np.log1p(-chances))


def _rising_from(first_age: int, proportions: AgeSchedule) -> Floats:
    """Return a curve from 0 at `first_age`, below 1, under which each group keeps its mean.

    It is a broken line in the logarithm of what is left, as under hazards that change in steps.
    """
    bounds, asked = np.array(proportions.bounds), _log_left(np.array(proportions.values))
    later = bounds[1:] > first_age
    middles = (np.maximum(bounds[:-1], first_age) + bounds[1:])[later] / 2
    ages, knots, curve = np.arange(MONTHS) / 12, asked[later], np.zeros(MONTHS)
    for _ in range(_ROUNDS * later.any()):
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
