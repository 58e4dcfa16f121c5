"""This module gives the open model its yearly probabilities of birth for wives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc, gammaincinv

from famsim_abm.core.codes import AGES, RANKS
from famsim_abm.core.errors import InputError
from famsim_abm.rates.schedule import Floats
from famsim_abm.rules.common.childbearing import StoppingRule, WithStopping
from famsim_abm.rules.tables import MULTIPLIER_LEVELS, PARITIES

_LOWEST_TMFR_BY_PF = 3.0  # pf alone cannot bring the TMFR much lower
_HIGHEST_PF = 3.0


@dataclass(frozen=True)
class Childbearing:
    """These settings shape a wife's births, besides their probabilities."""

    rest_years: int = 1
    spread: float = 0.0  # the coefficient of variation of women's lifelong multipliers
    rest_cut_short: float = 0.0  # the share of births after which a death ends the rest

    @property
    def multipliers(self) -> Floats:
        return _multipliers(self.spread)


@dataclass(frozen=True)
class PaperCurve:
    """The paper's probability is exp(aa + bb a + cc a^2 + (1 - n) pf) at age a and parity n."""

    aa: float = -4.9014
    bb: float = 0.384
    cc: float = -0.008
    pf: float = 0.0
    ages: range = range(15, 50)

    def probabilities(self) -> Floats:
        age, parity = np.array(self.ages)[:, None], np.arange(PARITIES)
        exponent = self.aa + self.bb * age + self.cc * age**2 + (1 - parity) * self.pf
        table = np.zeros((AGES, PARITIES))
        table[self.ages.start : self.ages.stop] = np.exp(np.minimum(exponent, 0))
        return table


@dataclass(frozen=True, eq=False)
class Fertility(WithStopping):
    """The open model's fertility is a wife's yearly probability of birth, by age and parity."""

    birth: Floats  # [age, children ever born], before a woman's own multiplier
    childbearing: Childbearing
    share_boys: float
    source: str
    stopping_rules: tuple[StoppingRule, ...] = (StoppingRule(),)
    stopping_bounds: tuple[int, ...] = (RANKS,)
    asked_tfr: float | None = None

    @cached_property
    def multipliers(self) -> Floats:
        """Return women's equally likely multipliers, among which a wife's rank chooses hers."""
        return self.childbearing.multipliers

    @property
    def rest_years(self) -> int:
        return self.childbearing.rest_years

    @property
    def infant_death_ends_rest(self) -> bool:
        return self.childbearing.rest_cut_short > 0

    @cached_property
    def marital_rates(self) -> Floats:
        """Return the births at each age to a woman married throughout. Their sum is the TMFR."""
        return _follow_cohort(self.birth, self.childbearing)[0]

    @property
    def tmfr(self) -> float:
        return float(self.marital_rates.sum())

    @cached_property
    def tmfr_with_stopping(self) -> float:
        completed = _follow_cohort(self.birth, self.childbearing)[1]
        going_beyond = 1 - np.cumsum(completed)[:-1]
        return max(float(self.share_continuing(PARITIES - 1) @ going_beyond), 0.0)

    def __str__(self) -> str:
        parts = [] if self.asked_tfr is None else [f"TFR {self.asked_tfr:.2f}"]
        parts.append(f"TMFR {self.tmfr:.2f}")
        if self.childbearing.spread:
            parts.append(f"spread between women {self.childbearing.spread:g}")
        if self.infant_death_ends_rest:
            parts.append("an infant's death ends the rest")
        return f"{', '.join(parts)} ({self.source})"


def bear_children(wives: Floats, probability: Floats, childbearing: Childbearing) -> Floats:
    """Take wives through one year's births, in place, and return the births.

    `wives` is [years of rest left, ..., parity], and `probability` fits `wives[0]`.
    """
    births: Floats = wives[0] * probability
    wives[0] -= births
    if len(wives) > 1:
        wives[0] += wives[1]
        wives[1:-1] = wives[2:]
        wives[-1] = 0
    for rest, share in (
        (childbearing.rest_years, 1 - childbearing.rest_cut_short),
        (0, childbearing.rest_cut_short),
    ):
        if share:
            resting, mothers = wives[rest], births if share == 1 else share * births
            resting[..., 1:] += mothers[..., :-1]
            resting[..., -1] += mothers[..., -1]
    return births


@cache
def curve_for_tmfr(
    tmfr: float, curve: PaperCurve, childbearing: Childbearing, max_pf: float = _HIGHEST_PF
) -> tuple[PaperCurve, float]:
    """Return the curve with `pf` solved for a TMFR, and a factor for what `pf` cannot reach."""

    def tmfr_at(pf: float) -> float:
        return _tmfr_of_curve(replace(curve, pf=pf), childbearing)

    pf, goal = 0.0, max(tmfr, _LOWEST_TMFR_BY_PF)
    if tmfr_at(_HIGHEST_PF) < goal < tmfr_at(0):
        is_beyond = goal < tmfr_at(max_pf)
        pf = _HIGHEST_PF if is_beyond else brentq(lambda pf: tmfr_at(pf) - goal, 0, _HIGHEST_PF)
        if goal == tmfr and pf <= max_pf:
            return replace(curve, pf=pf), 1.0
    solved = replace(curve, pf=min(pf, max_pf))
    return solved, _scale_for_tmfr(tmfr, solved.probabilities(), childbearing)


def scaled(probabilities: Floats, factor: float) -> Floats:
    return np.minimum(probabilities * factor, 1.0)


def probabilities_for_marital_rates(rates: Floats, childbearing: Childbearing) -> Floats:
    """Return the probabilities at which a woman married throughout has these rates by age.

    They exceed the rates, since those who are resting cannot give birth.
    """
    multipliers = childbearing.multipliers[:, None]
    wives = _new_wives(childbearing)
    table = np.zeros((AGES, PARITIES))
    for age in _fertile_ages(rates):

        def births_at(probability: float) -> float:
            return float((wives[0] * scaled(multipliers, probability)).sum())

        if rates[age] > births_at(1) + 1e-12:
            raise InputError(
                f"a marital rate of {rates[age]:.3f} at age {age} is out of reach: the rest after "
                f"each birth allows at most {births_at(1):.3f}; lower it, or set rest_years = 0"
            )
        table[age] = _rising_root(births_at, rates[age], 1.0)
        bear_children(wives, scaled(multipliers, table[age, 0]), childbearing)
    return table


def _scale_for_tmfr(tmfr: float, probabilities: Floats, childbearing: Childbearing) -> float:
    @cache
    def tmfr_at(factor: float) -> float:
        return _tmfr(scaled(probabilities, factor), childbearing)

    largest_factor = 1e4
    if tmfr > tmfr_at(largest_factor) + 1e-9:
        raise InputError(
            f"a TMFR of {tmfr:g} is out of reach: these ages and this rest after each birth "
            f"allow 0 to {np.floor(tmfr_at(largest_factor) * 100 + 1e-6) / 100:g}"
        )
    return _rising_root(tmfr_at, tmfr, largest_factor)


def _rising_root(function: Callable[[float], float], goal: float, highest: float) -> float:
    """Return the point at which a function that rises from 0 at 0 meets `goal`."""
    if goal <= 0:
        return 0.0
    if function(highest) <= goal:
        return highest
    return float(brentq(lambda x: function(x) - goal, 0, highest))


def _fertile_ages(by_age: Floats) -> range:
    ages = np.flatnonzero(by_age)
    return range(ages[0], ages[-1] + 1) if len(ages) else range(0)


def _new_wives(childbearing: Childbearing) -> Floats:
    levels = len(childbearing.multipliers)
    wives = np.zeros((childbearing.rest_years + 1, levels, PARITIES))
    wives[0, :, 0] = 1 / levels
    return wives


def _follow_cohort(birth: Floats, childbearing: Childbearing) -> tuple[Floats, Floats]:
    """Return a cohort of wives' births at each age, and their final distribution of parity."""
    probability = np.minimum(birth[:, None] * childbearing.multipliers[:, None], 1)
    wives = _new_wives(childbearing)
    births = np.zeros(AGES)
    for age in _fertile_ages(birth.max(axis=1)):
        births[age] = bear_children(wives, probability[age], childbearing).sum()
    return births, wives.sum(axis=(0, 1))


def _tmfr(birth: Floats, childbearing: Childbearing) -> float:
    return float(_follow_cohort(birth, childbearing)[0].sum())


@lru_cache
def _tmfr_of_curve(curve: PaperCurve, childbearing: Childbearing) -> float:
    return _tmfr(curve.probabilities(), childbearing)


@cache
def _multipliers(spread: float) -> Floats:
    """Return the means of equally likely slices of a gamma with mean 1 and deviation `spread`."""
    if not spread:
        return np.ones(1)

    def slices(log_shape: float) -> Floats:
        shape = np.exp(log_shape)
        cuts = gammaincinv(shape, np.linspace(0, 1, MULTIPLIER_LEVELS + 1))
        return np.diff(gammainc(shape + 1, cuts)) * MULTIPLIER_LEVELS

    guess = -2 * np.log(spread)
    return slices(brentq(lambda log_shape: slices(log_shape).std() - spread, guess - 2, guess + 1))
