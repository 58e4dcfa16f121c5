"""This module solves for the closed model's monthly hazards of birth, from a level of fertility."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import log1p
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from famsim_abm.core.codes import AGES, MARRIED, RANKS, GroupFrom, MaritalStatus
from famsim_abm.core.errors import InputError
from famsim_abm.rates.closed.statuses import (
    STATUSES,
    Changes,
    Shares,
    StatusCourse,
    by_age_at_mid_year,
)
from famsim_abm.rates.fertility import Childbearing, PaperCurve
from famsim_abm.rates.schedule import AgeSchedule, Floats
from famsim_abm.rules.common.childbearing import StoppingRule, WithStopping
from famsim_abm.rules.hazard import MONTHS, Hazard
from famsim_abm.rules.tables import PARITIES

ByStatusAndParity = tuple[tuple[Hazard, ...], ...]  # each status's last stands for higher parities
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
_SMOOTHING_ROUNDS = 8
_SHORTFALL_ALLOWED = 0.002  # of births
_AGES = np.arange(MONTHS) / 12
_HIGHEST_HAZARD = 0.2  # a month, that is solved for: about the fecundability of young couples


@dataclass(frozen=True)
class Spacing:
    """These settings make women's rates of birth differ from a wife's hazards."""

    interval: int = 12  # months
    spread: float = 0.0
    unmarried: float = 0.0  # an unmarried woman's hazard, as a share of a wife's

    @property
    def multipliers(self) -> Floats:
        return Childbearing(spread=self.spread).multipliers

    @property
    def by_status(self) -> Floats:
        return np.where(np.arange(len(MaritalStatus)) == MARRIED, 1.0, self.unmarried)

    def hazards(self, of_wives: Floats) -> ByStatusAndParity:
        """Return the hazards of every marital status, from a wife's by [parity, month]."""
        by_share = {
            share: tuple(Hazard.of_months(share * monthly) for monthly in of_wives)
            for share in {1.0, self.unmarried}
        }
        return tuple(by_share[share] for share in self.by_status.tolist())


@dataclass(frozen=True)
class InheritedMultiplier:
    """SOCSIM's multiplier of fertility passes in part from mother to daughter."""

    used: bool = True
    mothers_share: float = 0.0
    exponent: float = 1.0


@dataclass(frozen=True)
class Births(WithStopping):
    """The closed model's fertility is a hazard for each marital status and parity."""

    hazards: ByStatusAndParity
    spacing: Spacing
    share_boys: float
    source: str
    asked_tfr: float | None = None
    stopping_rules: tuple[StoppingRule, ...] = (StoppingRule(),)
    stopping_bounds: tuple[int, ...] = (RANKS,)
    inherited_multiplier: InheritedMultiplier | None = None
    childs_group_from: GroupFrom = GroupFrom.MOTHER
    childs_group: int = 0

    @property
    def multipliers(self) -> Floats:
        return self.spacing.multipliers

    @cached_property
    def marital_rates(self) -> Floats:
        """Return the births of a woman married throughout, by age on 1 January, without
        stopping."""
        return np.asarray(by_age_at_mid_year(_rates(self, None, False)[MARRIED])[0])

    @property
    def tmfr(self) -> float:
        return float(self.marital_rates.sum())

    @cached_property
    def tmfr_with_stopping(self) -> float:
        return float(_rates(self, None, self.has_stopping).sum())

    def rates_by_status(self, changes: Changes) -> Floats:
        """Return births per woman by [status, month of age], in a cohort under `changes`."""
        return _rates(self, changes, self.has_stopping)

    def __str__(self) -> str:
        spacing = self.spacing
        parts = [] if self.asked_tfr is None else [f"TFR {self.asked_tfr:.2f}"]
        parts.append(f"TMFR {self.tmfr:.2f}")
        parts += [f"the unmarried at {spacing.unmarried:g} of that"] * bool(spacing.unmarried)
        parts.append(f"births at least {spacing.interval} months apart")
        parts += [f"spread between women {spacing.spread:g}"] * bool(spacing.spread)
        if self.inherited_multiplier and self.inherited_multiplier.used:
            parts.append("times each woman's inherited multiplier")
        return f"{', '.join(parts)} ({self.source})"


def by_parity(hazards: tuple[Hazard, ...], parities: int = PARITIES) -> list[Hazard]:
    return [*hazards, *hazards[-1:] * parities][:parities]


@lru_cache(maxsize=512)
def _rates(births: Births, changes: Changes | None, stops: bool) -> Floats:
    parities = PARITIES if stops else max(map(len, births.hazards))
    hazards = np.array([[h.monthly for h in by_parity(own, parities)] for own in births.hazards])
    cohort = Cohort.showing(changes.settled, changes) if changes else Cohort.married_throughout()
    borne = cohort.births(hazards.transpose(2, 0, 1), births.spacing.interval, births.multipliers)
    # Whether a rule stops a woman at some parity does not depend on when she reaches it.
    borne = borne @ (births.share_continuing(parities) if stops else np.ones(parities))
    rates = np.zeros((STATUSES, len(borne)))
    rates[cohort.statuses] = (borne / np.where(cohort.shares > 1e-12, cohort.shares, np.inf)).T
    return rates


class SolvedBirths(NamedTuple):
    """These hazards were solved for a level of fertility."""

    hazards: ByStatusAndParity
    source: str = ""
    delayed: float = 0.0  # the share of births that fall in a later age group than was asked


@lru_cache(maxsize=256)
def for_paper_curve(
    curve: PaperCurve, factor: float, tmfr: float | None, spacing: Spacing
) -> SolvedBirths:
    """Return hazards from the paper's probabilities, scaled to `tmfr` if there is one.

    The yearly probabilities are taken as yearly rates, which gives about the same intervals.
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
    return SolvedBirths(spacing.hazards(scale * monthly))


@lru_cache(maxsize=256)
def for_rates_per_wife(
    rates: AgeSchedule, ages: range, tmfr: float, spacing: Spacing
) -> SolvedBirths:
    """Return hazards at which a woman married throughout has these rates, scaled to `tmfr`."""
    asked = _scaled(_by_month(rates) * _within(ages), tmfr)
    solved, borne = _solve(asked, rates, Cohort.married_throughout(), spacing)
    if borne < tmfr * (1 - _SHORTFALL_ALLOWED):
        raise _out_of_reach_for_wives(tmfr, borne)
    return solved


@lru_cache(maxsize=1024)
def for_tfr(
    tfr: float,
    rates: AgeSchedule | None,
    per: str,
    ages: range,
    spacing: Spacing,
    course: StatusCourse,
) -> SolvedBirths:
    """Return hazards that give this TFR over the years of `course`.

    Without `rates`, wives have Coale and Trussell's pattern.
    """
    at_risk, source = spacing.by_status @ course.mean.by_status * _within(ages), ""
    if rates is None:
        control = _control(tfr, at_risk)
        asked, source = at_risk * _coale_trussell(control), f"Coale-Trussell, m {control:.2f}"
    elif per == "wife":
        asked = at_risk * _by_month(rates)
    else:
        # Within an age group, births rise with the share of women who can have them.
        asked = _keeping_means(rates, np.maximum(at_risk, 1e-6)) * _within(ages)
    cohort = Cohort.showing(course.mean, course.changes)
    solved, borne = _solve(_scaled(asked, tfr), rates, cohort, spacing)
    if borne < tfr * (1 - _SHORTFALL_ALLOWED):
        raise InputError(
            f"a TFR of {tfr:g} is out of reach: with these rates of marriage, divorce and death it "
            f"comes to about {borne:.1f} at most; let people marry earlier, or raise unmarried"
        )
    return solved._replace(source=source)


def per_wife(rates: AgeSchedule, course: StatusCourse) -> AgeSchedule:
    """Return rates per woman as a pattern for wives, capped where few are married."""
    married = course.changes.settled.by_status[MARRIED, : 12 * AGES].reshape(AGES, 12).mean(axis=1)
    pattern = rates.by_single_year() / np.maximum(married, 1e-9)
    ceiling = pattern[married >= married.max() / 2].max() or pattern.max()
    values = np.minimum(pattern, ceiling).tolist()
    return replace(rates, bounds=tuple(range(AGES + 1)), values=tuple(values))


def _solve(
    asked: Floats, rates: AgeSchedule | None, cohort: "Cohort", spacing: Spacing
) -> tuple[SolvedBirths, float]:
    hazards, borne = cohort.hazards_for(
        asked, spacing.by_status, spacing.interval, spacing.multipliers
    )
    ends = 12 * np.minimum(rates.bounds if rates else range(0, AGES, 5), AGES)
    delayed = np.append(0, np.cumsum(asked - borne))[ends].max() / max(asked.sum(), 1e-300)
    return SolvedBirths(spacing.hazards(hazards[None]), delayed=float(delayed)), float(borne.sum())


def _control(tfr: float, at_risk: Floats) -> float:
    """Return Coale and Trussell's m, as high as it takes to come down from the usual level."""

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


def _keeping_means(groups: AgeSchedule, shape: Floats) -> Floats:
    """Return `shape`, which is above 0, times a broken line such that each group keeps its mean."""
    bounds = np.unique(12 * np.minimum(groups.bounds, AGES))
    starts, widths = bounds[:-1] - bounds[0], np.diff(bounds)
    months, means = np.arange(bounds[0], bounds[-1]), np.array(groups.values[: len(widths)])
    own = shape[months]
    middles = np.add.reduceat(own * months, starts) / np.add.reduceat(own, starts)
    knots = means * widths / np.add.reduceat(own, starts)
    for _ in range(_SMOOTHING_ROUNDS):
        values = own * np.interp(months, middles, knots)
        lacking = means * widths / np.maximum(np.add.reduceat(values, starts), 1e-300)
        knots = knots * lacking
    smooth = np.zeros(MONTHS)
    smooth[months] = values * lacking.repeat(widths)
    return smooth


@dataclass(frozen=True, eq=False)
class Cohort:
    """A cohort of women, whose statuses are known at every age, bears children month by month."""

    statuses: list[int]  # that they can have
    shares: Floats  # [month, status]
    moves: Floats  # [month, to, from]: these turn each month's shares into the next's

    @classmethod
    def married_throughout(cls) -> "Cohort":
        return cls([MARRIED], np.ones((MONTHS, 1)), np.ones((MONTHS, 1, 1)))

    @classmethod
    def showing(cls, shares: Shares, changes: Changes) -> "Cohort":
        """Return a cohort with a period's shares. Some women change status to fit them."""
        wanted, moves = shares.by_status.T, changes.matrices().transpose(2, 0, 1).copy()
        reached = (moves @ wanted[:, :, None])[:-1, :, 0]
        lacking = np.maximum(wanted[1:] - reached, 0)
        spare = np.maximum(reached - wanted[1:], 0) / np.maximum(reached, 1e-300)
        going = lacking / np.maximum(lacking.sum(axis=1, keepdims=True), 1e-300)
        staying = (1 - spare)[:, None, :] * np.eye(STATUSES)
        moves[:-1] = (staying + going[:, :, None] * spare[:, None, :]) @ moves[:-1]
        return cls(list(range(STATUSES)), wanted, moves)

    def births(self, hazards: Floats, interval: int, multipliers: Floats) -> Floats:
        """Return births per woman by [month, status, parity], from hazards on the same axes.

        The last parity stands for all higher ones.
        """
        births = np.zeros((MONTHS, len(self.statuses), hazards.shape[2]))
        own = -hazards[:, self.statuses, :, None]
        if births[0].size == multipliers.size == 1:
            chances = -np.expm1(own.ravel() * multipliers)
            return _births_of_equals(chances.tolist(), interval).reshape(births.shape)

        def bear(month: int, free: Floats) -> Floats:
            bearing: Floats = free * -np.expm1(own[month] * multipliers)
            births[month] = bearing.sum(axis=2)
            return bearing

        self._follow(hazards.sum(axis=(1, 2)), interval, hazards.shape[2], len(multipliers), bear)
        return births

    def hazards_for(
        self, asked: Floats, by_status: Floats, interval: int, multipliers: Floats
    ) -> tuple[Floats, Floats]:
        """Return the hazards for the births per woman `asked` in each month, and those they give.

        A woman's risk is the hazard times `by_status` and her multiplier. What cannot be borne in
        one month is added to the next.
        """
        relative = by_status[self.statuses, None, None] * multipliers
        moments = np.array([relative.ravel(), relative.ravel() ** 2])
        hazards, borne = np.zeros(MONTHS), np.zeros(MONTHS)
        goals, owed = asked.tolist(), 0.0

        def bear(month: int, free: Floats) -> Floats:
            nonlocal owed
            owed += goals[month]
            first, second = moments.dot(free.ravel()).tolist()
            if owed <= 0 or not goals[month] or min(first, second) < 1e-12:
                return np.zeros(free.shape)
            # Exact where all have one risk; what it misses otherwise is owed to the next month.
            risk = second / first
            share = owed * risk / first
            hazard = min(-log1p(-share) / risk, _HIGHEST_HAZARD) if share < 1 else _HIGHEST_HAZARD
            bearing: Floats = free * -np.expm1(-hazard * relative)
            hazards[month] = hazard
            borne[month] = total = float(bearing.sum())
            owed -= total
            return bearing

        self._follow(asked, interval, 1, len(multipliers), bear)
        return hazards, borne

    def _follow(
        self,
        is_fertile: Floats,
        interval: int,
        parities: int,
        levels: int,
        bear: Callable[[int, Floats], Floats],
    ) -> None:
        """Take the cohort through its fertile months, with an interval after each birth.

        `bear` says who gives birth in a month, of those who are free to, by [status, parity,
        level].
        """
        if not len(months := np.flatnonzero(is_fertile)):
            return
        first, stop, kinds = months[0], months[-1] + 1, len(self.statuses)
        moves = self.moves[first:stop]
        while_resting = moves
        for later in range(1, min(interval, len(moves))):
            while_resting = moves[later:] @ while_resting[:-1]
        one_more = np.eye(parities, k=-1)
        one_more[-1, -1] = 1.0

        free = np.zeros((kinds, parities, levels))
        free[:, 0] = self.shares[first, :, None] / levels
        mothers = []
        for step, month in enumerate(range(first, stop)):
            bearing = bear(month, free)
            mothers.append((one_more @ bearing if parities > 1 else bearing).reshape(kinds, -1))
            flat = moves[step].dot((free - bearing).reshape(kinds, -1))
            if (rested := step + 1 - interval) >= 0:
                flat += while_resting[rested].dot(mothers[rested])
            free = flat.reshape(free.shape)


def _births_of_equals(chances: list[float], interval: int) -> Floats:
    """Return what `Cohort.births` would where all women are alike, without its slow arrays."""
    births, free = [0.0] * interval, 1.0
    for chance in chances:
        births.append(free * chance)
        free = free - births[-1] + births[-interval]
    return np.array(births[interval:])
