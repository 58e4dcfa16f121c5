"""This module projects the closed model's expected numbers, without households or chance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from famsim_abm.core.codes import AGES, FEMALE, MARRIED, GroupFrom
from famsim_abm.rates.closed.deaths import survivors_at
from famsim_abm.rates.closed.migration import GroupMoves
from famsim_abm.rates.closed.regime import ClosedRegime
from famsim_abm.rates.closed.statuses import Shares, by_age_at_mid_year, follow
from famsim_abm.rates.schedule import Floats
from famsim_abm.rules.hazard import MONTHS, Hazard
from famsim_abm.rules.tables import StablePopulation

_AGES = np.arange(MONTHS) / 12
_RATES_LAST = 5  # years
_YEARS_AT_RISK = 50
_FOLLOWS_BELOW, _PARENTS_AGE = 21, 35  # roughly, of the children who move with their parents
_COUNTLESS = 1e100  # keeps a run that will be refused from overflowing


@dataclass
class Numbers:
    """These are one group's expected numbers on one 1 January."""

    persons: Floats  # [sex, age on 1 January]
    shares: Shares  # of the women
    _rates: Floats | None = None  # of birth
    _years_on_rates: int = 0

    def advance(
        self, regime: ClosedRegime, years: int, scale: float = 1.0, keeps_rates: bool = False
    ) -> Iterator[tuple[float, Floats]]:
        """Go on, and after each year yield its births and immigrants, and the women's statuses.

        Numbers of migrants are multiplied by `scale`. With `keeps_rates`, the rates of birth, which
        are slow to work out, may be those of a few years before.
        """
        changes, tables = regime.changes, regime.mortality.life_tables
        course = follow(self.shares, changes, years)
        self._years_on_rates += years
        if self._rates is None or not keeps_rates or self._years_on_rates > _RATES_LAST:
            self._rates = by_age_at_mid_year(regime.fertility.rates_by_status(changes))
            self._years_on_rates = years
        rates = self._rates
        surviving = 1 - np.array([table.death_by_age for table in tables])
        of_a_birth = _by_sex(regime) * [1 - table.newborn_death for table in tables]
        per_woman = (course.mid_years * rates).sum(axis=1) * (1 + surviving[FEMALE]) / 2
        migration = regime.migration.times(scale)
        self.shares = course.end
        for year in range(years):
            births = self.persons[FEMALE] @ per_woman[year]
            migrants = migration.expected(self.persons)
            older = (self.persons + migrants) * surviving
            self.persons = np.column_stack([births * of_a_birth, older[:, :-1]]).clip(
                max=_COUNTLESS
            )
            yield births + migrants.clip(0).sum(), course.mid_years[year]


def advance_groups(
    groups: Sequence[Numbers],
    regimes: Sequence[ClosedRegime],
    years: int,
    scale: float,
    keeps_rates: bool,
) -> Iterator[tuple[float, float]]:
    """Take all groups through these years, with the moves between them.

    After each year, yield the persons and that year's births and immigrants. The last two arguments
    are those of `Numbers.advance`.
    """
    pairs = zip(groups, regimes, strict=True)
    courses = [numbers.advance(regime, years, scale, keeps_rates) for numbers, regime in pairs]
    rates = [_rates_of_moving(regime.group_moves) for regime in regimes]
    childrens_groups = [
        births.childs_group if births.childs_group_from is GroupFrom.FIXED else own
        for own, births in enumerate(regime.fertility for regime in regimes)
    ]
    for year in zip(*courses, strict=True):
        persons = np.array([numbers.persons for numbers in groups])
        newborns, persons[:, :, 0] = persons[:, :, 0].copy(), 0
        np.add.at(persons[:, :, 0], childrens_groups, newborns)
        moved = persons.copy()
        for own, (regime, (_, statuses)) in enumerate(zip(regimes, year, strict=True)):
            if rates[own].size:
                movers = _movers(persons[own], rates[own], statuses, regime.group_moves)
                moved[: len(movers)] += movers
                moved[own] -= movers.sum(axis=0)
        for numbers, now in zip(groups, moved.clip(0), strict=True):
            numbers.persons = now
        yield moved.sum(), sum(added for added, _ in year)


def _rates_of_moving(moves: GroupMoves) -> Floats:
    """Return the yearly hazards of moving to another group, by sex, status, destination and age."""
    by_age = cache(_by_age)
    return np.array([[list(map(by_age, each)) for each in of_sex] for of_sex in moves.hazards])


def _by_age(hazard: Hazard) -> Floats:
    """Return a hazard's yearly values, or its mean over those at risk if it runs by duration."""
    if not hazard.by_duration:
        return np.diff(np.array(hazard.cumulative)[::12])[:AGES]
    staying = np.exp(-np.array(hazard.cumulative)[: 12 * _YEARS_AT_RISK + 1])
    return np.full(AGES, (1 - staying[-1]) / (staying[:-1].sum() / 12))


def _movers(persons: Floats, rates: Floats, statuses: Floats, moves: GroupMoves) -> Floats:
    """Return a year's movers by destination, sex and age. Men take the women's statuses."""
    hazards = np.einsum("smda,ma->dsa", rates, statuses)
    if moves.family_follows:
        of_couples = rates[:, MARRIED].swapaxes(0, 1)
        hazards += of_couples[:, ::-1] * statuses[MARRIED]
        hazards[..., :_FOLLOWS_BELOW] += of_couples[..., _PARENTS_AGE].sum(axis=1)[:, None, None]
    total = hazards.sum(axis=0)
    return np.asarray(persons * hazards * -np.expm1(-total) / np.maximum(total, 1e-300))


def rates_per_woman(regime: ClosedRegime) -> Floats:
    """Return the births per woman by month of age, once the shares married have settled."""
    changes = regime.changes
    by_status = regime.fertility.rates_by_status(changes) * changes.settled.by_status
    return np.asarray(by_status.sum(axis=0))


def intrinsic_growth(regime: ClosedRegime) -> float | None:
    """Return Lotka's yearly rate without migration, or None where no daughter is born."""
    surviving = survivors_at(regime.mortality.life_tables[FEMALE], _AGES)
    daughters = (_by_sex(regime)[FEMALE] * surviving * rates_per_woman(regime))[1:]
    if daughters.sum() < 1e-9:
        return None
    return float(brentq(lambda r: logsumexp(-r * _AGES[1:], b=daughters), -500, 500))


def stable_population(regimes: Sequence[ClosedRegime], shares: Sequence[float]) -> StablePopulation:
    """Return a mixture of the groups' stable populations. One without births is stationary."""
    weights = np.array(shares) / sum(shares)
    persons, women = np.zeros((AGES, 2)), np.zeros((AGES, 4))
    for regime, weight in zip(regimes, weights, strict=True):
        lived = np.array([table.person_years for table in regime.mortality.life_tables]).T
        growth = np.clip(intrinsic_growth(regime) or 0.0, -1, 1)
        own = lived * _by_sex(regime) * np.exp(-growth * np.arange(AGES))[:, None]
        own *= weight / own.sum()
        statuses = regime.changes.settled.by_status[:, 1 : 1 + 12 * AGES].reshape(4, AGES, 12)
        persons += own
        women += statuses.mean(axis=2).T * (own[:, FEMALE, None] + 1e-100)
    return StablePopulation(
        _summed_up(persons.ravel()), list(map(_summed_up, women)), _summed_up(weights)
    )


def _by_sex(regime: ClosedRegime) -> Floats:
    return np.array([regime.fertility.share_boys, 1 - regime.fertility.share_boys])


def _summed_up(numbers: Floats) -> list[float]:
    summed = np.cumsum(numbers)
    return list((summed / summed[-1]).tolist())
