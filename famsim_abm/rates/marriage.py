"""This module gives the open model its yearly probabilities of marriage.

Everything follows from p(a), a never-married man's probability at age `a` on 1 January. He is
on average `a + 1` at the wedding, and ages at marriage are stated that way.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, least_squares, minimize_scalar
from scipy.special import gammaincc, ndtr

from famsim_abm.core.codes import AGES, MaritalStatus, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.rates.schedule import AgeSchedule, Floats, on_first_of_january

# The Coale-McNeil standard schedule.
_ALPHA, _LAMBDA, _MODE_SHIFT = 0.174, 0.2881, 6.06
# Matching every group exactly makes the probabilities zigzag more with each group.
_SMOOTHING = 0.05
_LARGEST_RISE = 0.05  # census proportions single wobble; more than this is the wrong table


@dataclass(frozen=True, eq=False)
class Marriage:
    """The open model's marriage is a yearly probability, and one age gap for all couples."""

    probability: Floats  # [sex, marital status, has borne a child, age]
    age_gap: int
    source: str

    @classmethod
    def from_first_marriage(
        cls, first: Floats, age_gap: int, widower_factor: float, widow_factor: float, source: str
    ) -> "Marriage":
        """Derive everyone's probabilities from single men's.

        The divorced remarry as the widowed do, and a woman who has borne a child does not.
        """
        for_women = np.append(first[age_gap:], np.zeros(age_gap))
        again = [MaritalStatus.WIDOWED, MaritalStatus.DIVORCED]
        table = np.zeros((len(Sex), len(MaritalStatus), 2, AGES))
        table[Sex.MALE, MaritalStatus.NEVER_MARRIED] = first
        table[Sex.MALE, again] = widower_factor * first
        table[Sex.FEMALE, MaritalStatus.NEVER_MARRIED] = for_women
        table[Sex.FEMALE, again, 0] = widow_factor * for_women
        return cls(table, age_gap, source)

    @property
    def first_marriage(self) -> Floats:
        return self.first_marriage_by_age(Sex.MALE)

    @property
    def ever_married(self) -> float:
        return float(1 - np.prod(1 - self.first_marriage))

    @property
    def mean_age(self) -> float:
        """Return men's mean age at first marriage, in a cohort in which nobody dies."""
        return _mean_age(_still_single(self.first_marriage) * self.first_marriage)

    @property
    def mean_ages(self) -> tuple[float, float]:
        """Return the mean ages at first marriage that a run should give men, and women."""
        return self.mean_age, self.mean_age - self.age_gap

    def first_marriage_by_age(self, sex: Sex) -> Floats:
        """Return a single person's yearly probability of marrying at each age on 1 January."""
        by_age: Floats = self.probability[sex, MaritalStatus.NEVER_MARRIED, 0]
        return by_age

    def __str__(self) -> str:
        if not self.ever_married:
            return f"nobody marries ({self.source})"
        return (
            f"men's mean age {self.mean_age:.1f}, wives {self.age_gap} years younger, "
            f"{self.ever_married:.0%} ever marry ({self.source})"
        )


def coale_mcneil_share_married(standard_years: Floats) -> Floats:
    """Return the share of those who ever marry who have done so this far into the standard."""
    exponent = np.minimum(_LAMBDA * (_MODE_SHIFT - standard_years), 50)
    return np.asarray(gammaincc(_ALPHA / _LAMBDA, np.exp(exponent)), np.float64)


@cache
def first_marriage_by_mean_age(
    mean_age: float, ages: range, ever_married: float, shift: float = 0.0
) -> Floats:
    """Return the probabilities of a Coale-McNeil curve that is stretched to this mean age.

    The curve starts at the first of `ages`. `mean_age` is that of people who are `shift` years
    older than those of the curve.
    """

    def mean_at(stretch: float) -> float:
        return _mean_age(_coale_mcneil(stretch, ages)) + shift

    # The mean rises with the stretch, then falls again as the last age cuts the curve off.
    tightest = 0.01
    widest = minimize_scalar(lambda k: -mean_at(k), bounds=(tightest, 100), method="bounded").x
    lowest, highest = mean_at(tightest), mean_at(widest)
    if not lowest <= mean_age <= highest:
        raise InputError(
            f"a mean_age of {mean_age:g} is out of reach: men's mean age at marriage can be "
            f"{np.ceil(lowest * 10) / 10:g} to {np.floor(highest * 10) / 10:g}, given the "
            "youngest and oldest ages at which people marry"
        )
    stretch = brentq(lambda k: mean_at(k) - mean_age, tightest, widest)
    shares = _coale_mcneil(stretch, ages)
    return _probabilities(shares * (ever_married / shares.sum()))


def first_marriage_by_lognormal(
    u: float, sigma: float, start_age: float, age_gap: int, ages: range, ever_married: float | None
) -> Floats:
    """Return men's probabilities from the displaced lognormal of women's ages at marriage."""
    wives_ages = np.arange(AGES + 1.0) - age_gap
    shares = on_first_of_january(np.diff(lognormal_share_married(wives_ages, u, sigma, start_age)))
    shares = _only_at(ages, shares)
    if shares.sum() < 0.5:
        raise InputError(
            f"only {shares.sum():.0%} of this lognormal lies within the ages of marriage; "
            "u and sigma describe the logarithm of the years from start_age to marriage"
        )
    return _probabilities(shares if ever_married is None else shares * ever_married / shares.sum())


def first_marriage_by_proportions_single(single: AgeSchedule, shift: int, ages: range) -> Floats:
    """Return probabilities, constant in each group, under which a cohort has these proportions.

    `shift` is added to the table's ages. Nobody marries before the first group, and the last
    group's probability holds to the last of `ages`.
    """
    observed = np.array(single.values)
    _check_proportions(single)
    bounds = np.minimum(np.array(single.bounds) + shift, AGES)
    group_of_age = np.searchsorted(bounds[:-1], np.arange(AGES), side="right") - 1

    def by_age(by_group: Floats) -> Floats:
        return _only_at(ages, np.where(group_of_age >= 0, by_group[group_of_age], 0.0))

    def misfit(by_group: Floats) -> Floats:
        remaining = np.add.reduceat(_still_single(by_age(by_group))[: bounds[-1]], bounds[:-1])
        return np.append(remaining / np.diff(bounds) - observed, _SMOOTHING * np.diff(by_group))

    if (observed == 1).all():
        return np.zeros(AGES)
    return by_age(least_squares(misfit, np.full(len(observed), 0.1), bounds=(0, 1)).x)


def _check_proportions(single: AgeSchedule) -> None:
    if len(single.values) < 2 or single.bounds[-2] >= 80:
        raise InputError("proportions single need two or more age groups, all starting below 80")
    for number, (start, value) in enumerate(zip(single.bounds, single.values, strict=False)):
        if not 0 <= value <= 1:
            raise InputError(f"the proportion single from age {start} is {value:g}, outside 0-1")
        if value > min(single.values[: number + 1]) + _LARGEST_RISE:
            raise InputError(
                f"the proportion single rises to {value:g} at age {start}; "
                "these must be the never married, whose share falls with age"
            )


def _coale_mcneil(stretch: float, ages: range) -> Floats:
    married = coale_mcneil_share_married((np.arange(AGES + 1) - ages[0]) / stretch)
    return _only_at(ages, np.diff(married))


def _only_at(ages: range, by_age: Floats) -> Floats:
    kept = np.zeros(AGES)
    kept[ages.start : ages.stop] = by_age[ages.start : ages.stop]
    return kept


def _mean_age(shares: Floats) -> float:
    return float(shares @ (np.arange(AGES) + 1) / shares.sum()) if shares.any() else np.nan


def _still_single(probabilities: Floats) -> Floats:
    return np.append(1.0, np.cumprod(1 - probabilities)[:-1])


def _probabilities(shares: Floats) -> Floats:
    """Return the share who marry at each age, divided by the share who are still single."""
    single = 1 - (np.cumsum(shares) - shares)
    return np.minimum(shares / np.maximum(single, 1e-12), 1.0)


def lognormal_share_married(
    ages: ArrayLike, u: float, sigma: float, start_age: float = 15.0
) -> Floats:
    """Return the share married by each exact age, if ln(age - start_age) is normal(u, sigma)."""
    if not (np.isfinite([u, sigma, start_age]).all() and sigma > 0):
        raise InputError(f"a lognormal needs a finite u and a sigma above 0, not {u:g}, {sigma:g}")
    waited = np.maximum(np.asarray(ages, dtype=float) - start_age, 0.0)
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(ndtr((np.log(waited) - u) / sigma), dtype=float)
