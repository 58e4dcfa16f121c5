"""Hazards of marriage under which given proportions of women are in a union."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from famsim_abm.core.codes import AGES, MARRIED, NEVER_MARRIED
from famsim_abm.rates.closed.smoothing import group_means, rising_from
from famsim_abm.rates.closed.statuses import STATUSES, Changes, Shares, a_month_later
from famsim_abm.rates.schedule import AgeSchedule, Floats
from famsim_abm.rules.hazard import MONTHS

_MOST_IN_A_MONTH = 0.2  # of the unmarried


@dataclass(frozen=True)
class InUnion:
    """What is asked. A `year` asks it for that year's end, and otherwise it is for good."""

    proportions: AgeSchedule
    year: int | None = None

    @property
    def end_age(self) -> int:
        return min(self.proportions.bounds[-1], AGES)

    def misses(self, shares: Shares) -> list[tuple[float, str]]:
        """For each age group, the share in union less the one asked for, and the ages in words."""
        bounds, asked = self.proportions.bounds, self.proportions.values
        misses = (group_means(shares.by_status[MARRIED], bounds) - asked).tolist()
        return [(miss, f"{bounds[n]}-{bounds[n + 1] - 1}") for n, miss in enumerate(misses)]


@lru_cache(maxsize=512)
def hazards_to_follow(
    asked: InUnion, min_age: int, widow_factor: float, endings: Changes, now: Shares | None
) -> Floats:
    """A single or divorced woman's, up to the end of the table. `endings` says how unions end.

    They take women from `now` to the proportions in a year, or else keep a cohort to them for life.
    """
    wanted = rising_from(min_age, asked.proportions)
    may_marry = np.zeros(MONTHS)
    may_marry[12 * min_age : 12 * asked.end_age] = 1.0
    eagerness = np.array([1, 0, widow_factor, 1])  # by status
    matrices = replace(endings, marrying=0 * endings.marrying).matrices()

    def marry(shares: Floats, goal: Floats, allowed: Floats) -> Floats:
        """In place. Returns the probability that it takes."""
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
