"""Women's ages at marriage: the displaced lognormal and its fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.special import ndtri

from famsim_abm.analytic.ages import group_labels
from famsim_abm.analytic.checks import check_marriage_shares, check_range
from famsim_abm.core.codes import AGES
from famsim_abm.core.errors import InputError
from famsim_abm.rates.lognormal import share_married
from famsim_abm.rates.schedule import AgeSchedule, Floats

Marriage = Callable[[Floats], Floats]  # the share married by each exact age

_U, _SIGMA = (-3.0, 5.0), (0.01, 5.0)


@dataclass(frozen=True)
class Lognormal:
    """ln(age at marriage - start_age) is normal, with mean `u` and deviation `sigma`.

    With an `end_age`, the curve is scaled up so that all who ever marry have done so by then.
    """

    u: float
    sigma: float
    start_age: float = 15.0
    end_age: float | None = None
    ever_married: float = 1.0

    def __post_init__(self) -> None:
        check_range("u, the mean of ln(age at marriage - starting age),", self.u, *_U)
        check_range("sigma", self.sigma, *_SIGMA)
        check_range("the starting age", self.start_age, 0, AGES)
        check_range("the share who ever marry", self.ever_married, 0, 1)
        if not self._reached > 0:
            raise InputError(f"under this lognormal nobody marries by age {self.end_age}")

    def __call__(self, ages: ArrayLike) -> Floats:
        shares = share_married(ages, self.u, self.sigma, self.start_age)
        return self.ever_married * np.minimum(shares / self._reached, 1)

    @property
    def median_age(self) -> float:
        """Of those who marry."""
        return self.start_age + float(np.exp(self.u + self.sigma * ndtri(self._reached / 2)))

    @property
    def mean_age(self) -> float:
        """Of those who marry."""
        wait = float(np.exp(self.u + self.sigma**2 / 2))
        return self.start_age + wait * self._by_end(self.u + self.sigma**2) / self._reached

    @property
    def _reached(self) -> float:
        return self._by_end(self.u)

    def _by_end(self, u: float) -> float:
        if self.end_age is None:
            return 1.0
        return float(share_married(self.end_age, u, self.sigma, self.start_age))


def all_wed_at(age: float) -> Marriage:
    check_range("the age at marriage", age, 0, AGES)
    return lambda ages: (np.asarray(ages) > age).astype(float)


def fit_lognormal(shares: AgeSchedule, start_age: float | None = None) -> Lognormal:
    """Least squares on the share of all women who marry in each age group.

    The curve starts at the table's first age unless told otherwise, and ends at its last.
    """
    check_marriage_shares(shares)
    if np.count_nonzero(shares.values) < 3:
        raise InputError("fitting a lognormal needs marriages in at least three age groups")
    start = float(shares.bounds[0] if start_age is None else start_age)
    check_range("the starting age", start, 0, shares.bounds[1] - 0.5)
    ever_married = min(sum(shares.values), 1.0)

    def curve(values: Floats) -> Lognormal:
        return Lognormal(float(values[0]), float(values[1]), start, shares.bounds[-1], ever_married)

    def misfit(values: Floats) -> Floats:
        return np.asarray(np.diff(curve(values)(shares.bounds)) - shares.values)

    middles = (np.maximum(shares.bounds[:-1], start) + shares.bounds[1:]) / 2
    guess = np.average(np.log(middles - start), weights=shares.values)
    lowest, highest = zip(_U, _SIGMA, strict=True)
    return curve(least_squares(misfit, [guess, 0.7], bounds=(lowest, highest)).x)


def marriage_shares(marriage: Marriage, bounds: Sequence[int]) -> pd.DataFrame:
    """The share of all women who marry in each age group."""
    shares = np.diff(marriage(np.array(bounds, dtype=float)))
    return pd.DataFrame({"age": group_labels(bounds), "share": shares})
