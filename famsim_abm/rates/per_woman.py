"""This module turns rates per woman into the probabilities per wife that give them in a run.

Only wives bear children, and their share depends on past marriage, death and growth. So the
conversion follows the run's expected numbers through the period, and adjusts until they agree.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

from famsim_abm.core.codes import AGES
from famsim_abm.core.errors import InputError
from famsim_abm.rates.fertility import Fertility
from famsim_abm.rates.projection import SINGLE_MEN, SINGLE_WOMEN, Expected
from famsim_abm.rates.regime import Regime
from famsim_abm.rates.schedule import Floats
from famsim_abm.rules.tables import PARITIES

_SETTLING_YEARS = 120
_ROUNDS = 60
_CLOSE_ENOUGH = 5e-4  # of the TFR


def settled(regime: Regime) -> Expected:
    """Return the population that these rates lead to, scaled to one person."""
    expected = Expected.nobody()
    expected.others[[SINGLE_MEN, SINGLE_WOMEN], :20] = 1.0
    for _ in range(_SETTLING_YEARS):
        expected.advance(regime)
        # A trickle of births keeps every age inhabited even where nobody is born.
        expected.others[[SINGLE_MEN, SINGLE_WOMEN], 0] += 1e-6 * expected.persons + 1e-12
        expected = expected.times(1 / expected.persons)
    return expected


def rates_per_woman(start: Expected, regime: Regime, years: int) -> Floats:
    """Return the births per woman-year at each age on 1 January, over so many years."""
    expected = start.copy()
    births, exposure = np.zeros(AGES), np.zeros(AGES)
    for _ in range(years):
        women = expected.women_by_age
        births += expected.advance(regime)
        exposure += (women + np.roll(expected.women_by_age, -1)) / 2
    return np.divide(births, exposure, out=np.zeros(AGES), where=exposure > 0)


def level_for_tfr(
    tfr: float,
    fertility_at: Callable[[float], Fertility],
    regime: Regime,
    start: Expected,
    years: int,
) -> Fertility:
    """Choose the TMFR, which `fertility_at` takes, that gives this TFR."""

    @cache
    def tfr_at(tmfr: float) -> float:
        trial = replace(regime, fertility=fertility_at(tmfr))
        return float(rates_per_woman(start, trial, years).sum())

    if not tfr:
        return fertility_at(0.0)
    low, high, step, reached = 0.0, 0.0, max(tfr, 1.0), 0.0
    while reached < tfr:
        try:
            reached, low, high = tfr_at(high + step), high, high + step
        except InputError:
            step /= 2
            if step < 0.05:
                raise _out_of_reach(tfr, reached) from None
    return fertility_at(brentq(lambda tmfr: tfr_at(tmfr) - tfr, low, high, xtol=1e-4))


def probabilities_for_rates_per_woman(
    asked: Floats, regime: Regime, start: Expected, years: int
) -> tuple[Floats, float]:
    """Return birth probabilities for these rates, and the share of births moved to other ages.

    Where too few are married to bear what is asked, the other ages make up the total.
    """
    tfr = float(asked.sum())
    by_age = np.minimum(1.5 * asked, 1.0)
    for _ in range(_ROUNDS):
        birth = np.repeat(by_age[:, None], PARITIES, axis=1)
        trial = replace(regime, fertility=replace(regime.fertility, birth=birth))
        obtained = rates_per_woman(start, trial, years)
        by_age = np.where(obtained > 0, by_age, 0.0)
        goal = _spread_over_ages(asked, np.where(by_age % 1 == 0, obtained, np.inf))
        if np.abs(goal - obtained).sum() <= _CLOSE_ENOUGH * tfr:
            break
        by_age = np.minimum(by_age * goal / np.where(obtained > 0, obtained, 1.0), 1.0)
    if abs(obtained.sum() - tfr) > 10 * _CLOSE_ENOUGH * tfr:
        raise _out_of_reach(tfr, float(obtained.sum()))
    return birth, float(np.maximum(asked - obtained, 0).sum() / tfr) if tfr else 0.0


def _spread_over_ages(asked: Floats, ceilings: Floats) -> Floats:
    """Return `asked`, raised in proportion so that it keeps its total under the ceilings."""

    def cut_off(factor: float) -> Floats:
        return np.minimum(asked * factor, ceilings)

    largest_factor = 1e3
    if cut_off(1).sum() >= asked.sum():
        return asked
    if cut_off(largest_factor).sum() <= asked.sum():
        return cut_off(largest_factor)
    return cut_off(brentq(lambda factor: cut_off(factor).sum() - asked.sum(), 1, largest_factor))


def _out_of_reach(tfr: float, reached: float) -> InputError:
    return InputError(
        f"a TFR of {tfr:g} is out of reach: only wives bear children, and with these rates of "
        f"marriage and death it can be 0 to about {reached:.1f}; let people marry earlier"
    )
