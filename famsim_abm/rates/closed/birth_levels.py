"""Solving for the hazards of birth that give a TMFR, a TFR, or rates by age."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from famsim_abm.core.codes import AGES, MARRIED
from famsim_abm.core.errors import InputError
from famsim_abm.rates.closed.births import ByStatusAndParity, Spacing
from famsim_abm.rates.closed.cohort import Cohort
from famsim_abm.rates.closed.smoothing import keeping_means
from famsim_abm.rates.closed.statuses import Course
from famsim_abm.rates.fertility import PaperCurve
from famsim_abm.rates.schedule import AgeSchedule, Floats
from famsim_abm.rules.hazard import MONTHS

# Coale and Trussell's (1974) natural fertility n(a) and control v(a), at ages 12 to 49.
# fmt: off
_NATURAL = (
    .175, .225, .275, .325, .375, .421, .46, .475, .477, .475, .47, .465, .46, .455, .449, .442,
    .435, .428, .42, .41, .4, .389, .375, .36, .343, .325, .305, .28, .247, .207, .167, .126, .087,
    .055, .035, .021, .011, .003,
)
_CONTROL = (
    0, 0, 0, 0, 0, 0, 0, 0, .004, .03, .06, .1, .15, .2, .25, .31, .37, .44, .52, .6, .68, .76,
    .83, .9, .97, 1.04, 1.11, 1.18, 1.25, 1.32, 1.39, 1.46, 1.53, 1.59, 1.64, 1.67, 1.69, 1.7,
)
# fmt: on
_USUAL_LEVEL, _MOST_CONTROL = 0.8, 1.5  # their M and m, chosen to suit the UN's estimates
_SHORTFALL_ALLOWED = 0.002  # of births
_AGES = np.arange(MONTHS) / 12


class Solved(NamedTuple):
    hazards: ByStatusAndParity
    source: str = ""
    delayed: float = 0.0  # the share of births that fall in a later age group than was asked


@lru_cache(maxsize=256)
def for_paper_curve(
    curve: PaperCurve, factor: float, tmfr: float | None, spacing: Spacing
) -> Solved:
    """The yearly probabilities are taken as yearly rates, which gives about the same intervals.

    They are then scaled to `tmfr`, if there is one.
    """
    yearly = np.minimum(curve.probabilities() * factor, 1)[curve.ages.start : curve.ages.stop]
    # The curve's ages are those on 1 January, a year less on average than at the birth.
    monthly = np.array([np.interp(_AGES - 1, curve.ages, own) for own in yearly.T]) / 12
    monthly = (monthly if curve.pf else monthly[:1]) * _within(curve.ages)
    wives, multipliers = Cohort.married_throughout(), spacing.multipliers

    @lru_cache
    def tmfr_at(scale: float) -> float:
        hazards = np.broadcast_to(scale * monthly.T[:, None], (MONTHS, 4, len(monthly)))
        return float(wives.births(hazards, spacing.interval, multipliers).sum())

    scale = 1.0 if tmfr is None else 0.0
    if tmfr:
        low, high = 0.9, 1.1
        while tmfr_at(low) > tmfr:
            low, high = low / 2, low
        while tmfr_at(high) < tmfr:
            if high > 100:
                raise _out_of_reach_for_wives(tmfr, tmfr_at(high))
            low, high = high, 2 * high
        scale = brentq(lambda scale: tmfr_at(scale) - tmfr, low, high, rtol=1e-6)
    return Solved(spacing.hazards(scale * monthly))


@lru_cache(maxsize=256)
def for_rates_per_wife(rates: AgeSchedule, ages: range, tmfr: float, spacing: Spacing) -> Solved:
    """A woman who is married throughout has these rates, scaled to `tmfr`."""
    asked = _scaled(_by_month(rates) * _within(ages), tmfr)
    solved, borne = _solve(asked, rates, Cohort.married_throughout(), spacing)
    if borne < tmfr * (1 - _SHORTFALL_ALLOWED):
        raise _out_of_reach_for_wives(tmfr, borne)
    return solved


@lru_cache(maxsize=1024)
def for_tfr(
    tfr: float, rates: AgeSchedule | None, per: str, ages: range, spacing: Spacing, course: Course
) -> Solved:
    """Over the years of `course`. Without `rates`, wives have Coale and Trussell's pattern."""
    at_risk, source = spacing.by_status @ course.mean.by_status * _within(ages), ""
    if rates is None:
        control = _control(tfr, at_risk)
        asked, source = at_risk * _coale_trussell(control), f"Coale-Trussell, m {control:.2f}"
    elif per == "wife":
        asked = at_risk * _by_month(rates)
    else:
        # Within an age group, births rise with the share of women who can have them.
        asked = keeping_means(rates, np.maximum(at_risk, 1e-6)) * _within(ages)
    cohort = Cohort.showing(course.mean, course.changes)
    solved, borne = _solve(_scaled(asked, tfr), rates, cohort, spacing)
    if borne < tfr * (1 - _SHORTFALL_ALLOWED):
        raise InputError(
            f"a TFR of {tfr:g} is out of reach: with these rates of marriage, divorce and death it "
            f"comes to about {borne:.1f} at most; let people marry earlier, or raise unmarried"
        )
    return solved._replace(source=source)


def per_wife(rates: AgeSchedule, course: Course) -> AgeSchedule:
    """Rates per woman as a pattern for wives, no higher where few are married than elsewhere."""
    married = course.changes.settled.by_status[MARRIED, : 12 * AGES].reshape(AGES, 12).mean(axis=1)
    pattern = rates.by_single_year() / np.maximum(married, 1e-9)
    ceiling = pattern[married >= married.max() / 2].max() or pattern.max()
    values = np.minimum(pattern, ceiling).tolist()
    return replace(rates, bounds=tuple(range(AGES + 1)), values=tuple(values))


def _solve(
    asked: Floats, rates: AgeSchedule | None, cohort: Cohort, spacing: Spacing
) -> tuple[Solved, float]:
    hazards, borne = cohort.hazards_for(
        asked, spacing.by_status, spacing.interval, spacing.multipliers
    )
    ends = 12 * np.minimum(rates.bounds if rates else range(0, AGES, 5), AGES)
    delayed = np.append(0, np.cumsum(asked - borne))[ends].max() / max(asked.sum(), 1e-300)
    return Solved(spacing.hazards(hazards[None]), delayed=float(delayed)), float(borne.sum())


def _control(tfr: float, at_risk: Floats) -> float:
    """Couples control their fertility as much as it takes to come down from the usual level."""

    def excess(control: float) -> float:
        return float(_USUAL_LEVEL * at_risk @ _coale_trussell(control) / 12 - tfr)

    if excess(0) <= 0:
        return 0.0
    return _MOST_CONTROL if excess(_MOST_CONTROL) >= 0 else brentq(excess, 0, _MOST_CONTROL)


def _coale_trussell(control: float) -> Floats:
    rates = np.array(_NATURAL) * np.exp(-control * np.array(_CONTROL))
    return np.asarray(np.interp(_AGES, np.arange(11.5, 51), [0, *rates, 0]))


def _by_month(rates: AgeSchedule) -> Floats:
    return np.append(rates.by_single_year(), 0).repeat(12)


def _within(ages: range) -> Floats:
    return np.asarray((ages.start <= _AGES) & (ages.stop > _AGES), float)


def _scaled(pattern: Floats, total: float) -> Floats:
    return pattern * (total / pattern.sum()) if pattern.any() else pattern


def _out_of_reach_for_wives(tmfr: float, reached: float) -> InputError:
    return InputError(
        f"a TMFR of {tmfr:g} is out of reach: these ages and this interval_months allow about "
        f"{reached:.1f} at most"
    )
