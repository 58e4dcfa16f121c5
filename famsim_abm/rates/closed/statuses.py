"""This module projects the shares of women who are single, married, widowed and divorced.

Rates per woman depend on them. Every woman who looks is taken to find a husband, and women of
every status to die and migrate alike. What is made here is cached, and never changed in place.
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from famsim_abm.core.codes import (
    AGES,
    DIVORCED,
    FEMALE,
    MALE,
    MARRIED,
    NEVER_MARRIED,
    WIDOWED,
    MaritalStatus,
)
from famsim_abm.rates.closed.deaths import Deaths
from famsim_abm.rates.closed.unions import Divorce, Market, Unions
from famsim_abm.rates.schedule import Floats
from famsim_abm.rules.hazard import MONTHS, Hazard

STATUSES = len(MaritalStatus)
_ROUNDS = 3
_TRACE = 1e-6  # the size of a cohort that has nobody


@dataclass(frozen=True, eq=False)
class Shares:
    """These are the shares of women in each marital status, by month of age."""

    by_status: Floats  # [status, month of age]
    # Of each month's cohort, against those still to be born. They weight a period's shares.
    sizes: Floats = field(default_factory=lambda: np.ones(MONTHS))


@dataclass(frozen=True, eq=False)
class Changes:
    """These are the hazards of a change of marital status, by a woman's month of age."""

    marrying: Floats  # [status, month]
    widowhood: Floats
    divorce: Floats

    def matrices(self) -> Floats:
        """Return a month's probabilities of changing status, by [to, from, month of age]."""
        matrix = np.zeros((STATUSES, STATUSES, MONTHS))
        for status in (NEVER_MARRIED, WIDOWED, DIVORCED):
            matrix[MARRIED, status] = -np.expm1(-self.marrying[status])
        ending = self.widowhood + self.divorce
        per_hazard = -np.expm1(-ending) / np.maximum(ending, 1e-300)
        matrix[WIDOWED, MARRIED] = self.widowhood * per_hazard
        matrix[DIVORCED, MARRIED] = self.divorce * per_hazard
        matrix[range(STATUSES), range(STATUSES)] = np.maximum(1 - matrix.sum(axis=0), 0)
        return matrix

    @cached_property
    def settled(self) -> Shares:
        """Return the shares of a cohort that lives its whole life under these hazards."""
        shares = [np.eye(STATUSES)[NEVER_MARRIED]]
        for matrix in np.ascontiguousarray(self.matrices().transpose(2, 0, 1))[:-1]:
            shares.append(matrix.dot(shares[-1]))
        return Shares(np.array(shares).T.copy())


@dataclass(frozen=True, eq=False)
class StatusCourse:
    """This is how women's shares by status develop through some years of the same hazards."""

    changes: Changes
    end: Shares
    mean: Shares
    mid_years: Floats  # [year, status, age on 1 January]


def changes_under(deaths: Deaths, unions: Unions, divorce: Divorce) -> Changes:
    husbands = deaths.hazards[MALE][MARRIED]
    return _changes(husbands, unions.hazards[FEMALE], divorce.hazards, unions.market)


@lru_cache(maxsize=512)
def follow(start: Shares, changes: Changes, years: int) -> StatusCourse:
    matrices, shares = changes.matrices(), start.by_status
    sizes = np.append(np.ones(12 * years), start.sizes)  # from the last born to the first
    total, mid_years = np.zeros(shares.shape), []
    for year in range(years):
        before, of_year = shares, np.zeros(shares.shape)
        for month in range(12):
            youngest = 12 * (years - year) - month
            of_year += shares * sizes[youngest : youngest + MONTHS]
            if month == 6:
                mid_years.append(by_age_at_mid_year(shares) / 12)
            shares = a_month_later(shares, matrices)
        total += of_year
        if np.abs(shares - before).max() < 1e-12 and (sizes[: youngest + MONTHS] == 1).all():
            total += (years - year - 1) * of_year
            mid_years += mid_years[-1:] * (years - year - 1)
            break
    end, mean = Shares(shares, sizes[:MONTHS].copy()), Shares(total / total.sum(axis=0))
    return StatusCourse(changes, end, mean, np.array(mid_years))


def a_month_later(shares: Floats, matrices: Floats) -> Floats:
    later = np.empty(shares.shape)
    np.einsum("ijk,jk->ik", matrices[:, :, :-1], shares[:, :-1], out=later[:, 1:])
    later[:, 0] = 0.0
    later[NEVER_MARRIED, 0] = 1.0
    return later


def by_age_at_mid_year(by_month: Floats) -> Floats:
    """Return sums over the months of age that those of each age on 1 January have in July."""
    return np.asarray(by_month[..., 7 : 7 + 12 * AGES].reshape(-1, AGES, 12).sum(axis=-1))


def shares_of(women: Floats, otherwise: Shares) -> Shares:
    """Return shares from numbers of women by status and age, or `otherwise` where there are
    none."""
    return _shares_of(women.astype(float).tobytes(), otherwise)


@lru_cache(maxsize=128)
def _shares_of(packed: bytes, otherwise: Shares) -> Shares:
    women = np.zeros((STATUSES, MONTHS))
    women[:, 1 : 1 + 12 * AGES] = np.frombuffer(packed).reshape(-1, AGES).repeat(12, axis=1)
    total = women.sum(axis=0)
    if not total.any():
        return otherwise
    shares = np.divide(women, total, out=otherwise.by_status.copy(), where=total > 0)
    to_be_born = total[1 : 1 + 5 * 12].mean() or total[total > 0].mean()
    return Shares(shares, np.maximum(total / to_be_born, _TRACE))


@lru_cache(maxsize=512)
def _changes(
    husbands_death: Hazard,
    marrying: tuple[Hazard, ...],
    divorce: tuple[Hazard, ...],
    market: Market,
) -> Changes:
    ages = np.arange(MONTHS)
    gaps = np.array(market.wished_gaps[5::10]) + round(12 * (market.usual_gap - market.age_gap))
    his_ages = np.clip(ages + gaps[:, None], round(12 * market.youngest_groom), MONTHS - 1)

    def at_her_age(his: Hazard) -> Floats:
        return np.asarray(-np.log(np.exp(-his.monthly)[his_ages].mean(axis=0)))

    his, hers = divorce
    widowhood = at_her_age(husbands_death)
    own = [np.zeros(MONTHS) if h.by_duration and s else h.monthly for s, h in enumerate(marrying)]
    by_age = at_her_age(his) * (not his.by_duration) + hers.monthly * (not hers.by_duration)
    by_duration = his.monthly * his.by_duration + hers.monthly * hers.by_duration
    changes = Changes(np.array(own), widowhood, by_age)
    if not any(hazard.by_duration for hazard in (*marrying, *divorce)):
        return changes

    # A hazard by duration becomes its mean at each age in a cohort, which in turn depends on it.
    for _ in range(_ROUNDS):
        shares = changes.settled.by_status
        for status, ending in ((WIDOWED, widowhood), (DIVORCED, changes.divorce)):
            if marrying[status].by_duration:
                entering = shares[MARRIED] * -np.expm1(-ending)
                own[status] = _mean_by_age(marrying[status].monthly, entering)
        weddings = (shares * -np.expm1(-changes.marrying)).sum(axis=0)
        changes = Changes(np.array(own), widowhood, by_age + _mean_by_age(by_duration, weddings))
    return changes


def _mean_by_age(by_duration: Floats, entering: Floats) -> Floats:
    """Return a hazard by duration as its mean at each month of age, among those at risk.

    People enter the state in the numbers `entering` at each month of age.
    """
    staying = np.append([0.0, 1.0], np.exp(-np.cumsum(by_duration[1:-1])))
    present = np.convolve(entering, staying)[:MONTHS]
    leaving = np.convolve(entering, staying * by_duration)[:MONTHS]
    return np.asarray(leaving / np.maximum(present, 1e-200))
