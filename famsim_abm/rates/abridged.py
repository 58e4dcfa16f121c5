"""This module turns a published life table, abridged or by single years, into a `LifeTable`.

`bounds` are the exact ages that part the closed age groups, from 0. The table keeps each group's
published risk. Within a group the hazard rises or falls exponentially: so as to give the
published ax (the years lived in the group by those who die in it), or else as the neighbouring
groups suggest. Past the last bound a Gompertz hazard closes the table, scaled to give
`remaining_years`, the published life expectancy at that age, if there is one.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq

from famsim_abm.core.codes import AGES
from famsim_abm.core.errors import InputError
from famsim_abm.rates.mortality import LifeTable, follow_cohort
from famsim_abm.rates.schedule import Floats

EARLIEST_CLOSE = 60  # before this age, too much of life would be guessed

_ADULT_SLOPE = 0.09  # the hazard's yearly rise, where the table does not show it
_CHILD_SLOPE = -0.4  # at ages 1-4; gives Coale and Demeny's a(1) of about 1.5 years
_STEEPEST = 2.0
_INFANT_SHARE = 2 / 3  # of the hazard in a first group such as 0-4, much as in the West family
_HAZARD_AT_105 = 0.8
_CERTAIN = 50.0  # a hazard that nobody survives


def from_qx(
    bounds: Sequence[int],
    qx: Floats,
    ax: Floats | None = None,
    remaining_years: float | None = None,
) -> LifeTable:
    """Make a life table from each group's probability of dying. `ax` is NaN where unknown."""
    groups = int(np.append(qx < 1, False).argmin())  # those before the first that nobody survives
    totals = -np.log1p(-qx[:groups])
    ax = np.full(len(qx), np.nan) if ax is None else ax
    slopes = _slopes(bounds[: groups + 1], totals / np.diff(bounds[: groups + 1]))
    hazards = [
        _spread(bounds[i], bounds[i + 1], totals[i], slopes[i], ax[i]) for i in range(groups)
    ]
    last_age = bounds[groups + 1] if groups < len(qx) else None
    closed = _close(hazards, None if last_age else remaining_years, last_age)
    known_a0 = groups > 0 and bounds[1] == 1 and not np.isnan(ax[0])
    return LifeTable.from_hazards(closed, float(ax[0]) if known_a0 else None)


def from_lx(
    bounds: Sequence[int],
    lx: Floats,
    ax: Floats | None = None,
    remaining_years: float | None = None,
) -> LifeTable:
    """Make a life table from the survivors at each bound, out of any number born."""
    surviving = np.divide(lx[1:], lx[:-1], out=np.zeros(len(lx) - 1), where=lx[:-1] > 0)
    return from_qx(bounds, 1 - surviving, ax, remaining_years)


def from_mx(
    bounds: Sequence[int],
    mx: Floats,
    ax: Floats | None = None,
    remaining_years: float | None = None,
) -> LifeTable:
    """Make a life table from each group's deaths per person-year."""
    widths = np.diff(bounds)
    slopes = _slopes(bounds, mx)
    qx = np.zeros(len(mx))
    for i, (rate, width) in enumerate(zip(mx, widths, strict=True)):
        if ax is None or np.isnan(ax[i]):
            qx[i] = _probability(bounds[i], _shares(bounds[i], bounds[i + 1], slopes[i]), rate)
        else:
            qx[i] = min(width * rate / (1 + (width - ax[i]) * rate), 1.0)
    return from_qx(bounds, qx, ax, remaining_years)


def _solve(excess: Callable[[float], float], low: float, high: float) -> float:
    """Return the root, or the nearer limit, since rounded figures can ask the impossible."""
    at_low, at_high = excess(low), excess(high)
    if at_low * at_high >= 0:
        return low if abs(at_low) <= abs(at_high) else high
    return float(brentq(excess, low, high))


def _slopes(bounds: Sequence[int], rates: Floats) -> Floats:
    """Return the yearly change of the log hazard in each group, judged by its neighbours."""
    starts = np.array(bounds[:-1])
    middles = (starts + np.array(bounds[1:])) / 2
    slopes = np.full(len(starts), _ADULT_SLOPE)
    usable = (starts > 0) & (rates > 0)
    if usable.sum() > 1:
        slopes[usable] = np.gradient(np.log(rates[usable]), middles[usable]).clip(-0.2, 0.2)
    return np.where(starts < 5, _CHILD_SLOPE, slopes)


def _shares(start: int, stop: int, slope: float) -> Floats:
    """Return the part of a group's hazard that falls in each of its years."""
    weights = np.exp(slope * np.arange(stop - start))
    if start == 0 and stop > 1:
        weights[0] = weights[1:].sum() * _INFANT_SHARE / (1 - _INFANT_SHARE)
    return np.asarray(weights / weights.sum())


def _spread(start: int, stop: int, total: float, slope: float, ax: float) -> Floats:
    def excess_years(slope: float) -> float:
        survivors, person_years = follow_cohort(total * _shares(start, stop, slope), start)
        return float(person_years.sum() - (stop - start) * survivors[-1] - ax * (1 - survivors[-1]))

    if stop - start > 1 and total > 0 and not np.isnan(ax):
        slope = _solve(excess_years, -_STEEPEST, _STEEPEST)
    return total * _shares(start, stop, slope)


def _probability(start: int, shares: Floats, rate: float) -> float:
    """Return a group's probability of dying at which deaths over person-years equal `rate`."""

    def excess_rate(total: float) -> float:
        survivors, person_years = follow_cohort(total * shares, start)
        return float((1 - survivors[-1]) / person_years.sum() - rate)

    return float(-np.expm1(-_solve(excess_rate, 0.0, _CERTAIN)))


def _close(groups: list[Floats], remaining_years: float | None, last_age: int | None) -> Floats:
    """Return the hazards of all single years. `last_age` is one that nobody is to reach."""
    known = np.concatenate([[], *groups])
    age = len(known)
    if age >= AGES:
        return known
    if age < EARLIEST_CLOSE and last_age is None:
        raise InputError(
            f"the table stops at age {age}; it must reach at least {EARLIEST_CLOSE} to be closed"
        )
    recent = known[-5:] if age else np.zeros(1)
    middle, hazard = age - len(recent) / 2, max(float(recent.mean()), 1e-4)
    slope = max(float(np.log(_HAZARD_AT_105 / hazard)) / max(105 - middle, 5), 0.0)
    tail = hazard * np.exp(slope * (np.arange(age, AGES) + 0.5 - middle))
    tail[-1] = np.inf
    if remaining_years is not None:
        scale = _solve(lambda k: follow_cohort(k * tail, age)[1].sum() - remaining_years, 1e-3, 1e3)
        tail *= scale
    if last_age is not None:
        tail[last_age - age - 1 :] = np.inf
    return np.append(known, tail)
