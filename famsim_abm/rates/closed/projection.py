"""The closed model's expected numbers by sex and age, without households, circles or chance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from famsim_abm.codes import AGES, FEMALE
from famsim_abm.rates.closed.deaths import survivors_at
from famsim_abm.rates.closed.hazard import MONTHS
from famsim_abm.rates.closed.regime import ClosedRegime
from famsim_abm.rates.closed.statuses import Shares, by_age_at_mid_year, follow
from famsim_abm.rates.closed.tables import StablePopulation
from famsim_abm.rates.schedule import Floats

_AGES = np.arange(MONTHS) / 12
_RATES_LAST = 5  # years
_COUNTLESS = 1e100  # keeps a run that will be refused from overflowing


@dataclass
class Numbers:
    persons: Floats  # [sex, age on 1 January]
    shares: Shares  # of the women
    _rates: Floats | None = None  # of birth
    _years_on_rates: int = 0

    def advance(
        self, regime: ClosedRegime, years: int, scale: float = 1.0, keeps_rates: bool = False
    ) -> tuple[Floats, Floats]:
        """Go on. Returns the persons after each year, and the births and immigrants in it.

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
        totals, added = np.zeros(years), np.zeros(years)
        for year in range(years):
            births = self.persons[FEMALE] @ per_woman[year]
            migrants = migration.expected(self.persons)
            older = (self.persons + migrants) * surviving
            self.persons = np.column_stack([births * of_a_birth, older[:, :-1]]).clip(
                max=_COUNTLESS
            )
            totals[year], added[year] = self.persons.sum(), births + migrants.clip(0).sum()
        self.shares = course.end
        return totals, added


def rates_per_woman(regime: ClosedRegime) -> Floats:
    """Births by month of age, once the shares married have settled."""
    changes = regime.changes
    by_status = regime.fertility.rates_by_status(changes) * changes.settled.by_status
    return np.asarray(by_status.sum(axis=0))


def intrinsic_growth(regime: ClosedRegime) -> float | None:
    """Lotka's yearly rate, without migration. None where no daughter is born."""
    surviving = survivors_at(regime.mortality.life_tables[FEMALE], _AGES)
    daughters = (_by_sex(regime)[FEMALE] * surviving * rates_per_woman(regime))[1:]
    if daughters.sum() < 1e-9:
        return None
    return float(brentq(lambda r: logsumexp(-r * _AGES[1:], b=daughters), -500, 500))


def stable_population(regimes: Sequence[ClosedRegime], shares: Sequence[float]) -> StablePopulation:
    """A mixture of the groups' own. A group without births has its stationary population."""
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
