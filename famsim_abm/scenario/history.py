"""Who is expected to be there when a period begins, which rates per woman are converted for."""

from dataclasses import dataclass, field

import numpy as np

from famsim_abm.core.codes import UNKNOWN
from famsim_abm.population.table import Population
from famsim_abm.rates import per_woman
from famsim_abm.rates.projection import Expected
from famsim_abm.rates.regime import Regime
from famsim_abm.rates.schedule import Floats
from famsim_abm.scenario.expected import expected_at_start
from famsim_abm.scenario.plan import Founders

# Founding couples are taken to have settled. Another number would change the last digits of rates.
_SETTLED_PERSONS = 500
# A starting population is taken as it is. A trace of the settled one stands in at the ages at which
# it happens to have no women, so that the other ages are not made to bear their births.
_TRACE = 1e-6


@dataclass
class History:
    """One group's regimes so far. Its expected numbers are projected only when asked for."""

    start: Founders | Population
    group: str
    share: float  # of the households that have no group
    regimes: list[tuple[Regime, int]] = field(default_factory=list)  # and their years
    # The numbers, and after how many of the regimes, with and without weights.
    projected: dict[bool, tuple[Expected, int]] = field(default_factory=dict)

    def population(self, coming: Regime, is_resampled: bool) -> Expected:
        """Survey weights count only once the run has resampled by them."""
        weighted = is_resampled and isinstance(self.start, Population)
        if weighted not in self.projected:
            first = self.regimes[0][0] if self.regimes else coming
            self.projected[weighted] = self._at_start(first, weighted), 0
        expected, done = self.projected[weighted]
        for regime, years in self.regimes[done:]:
            for _ in range(years):
                expected.advance(regime)
        self.projected[weighted] = expected, len(self.regimes)
        return expected

    def _at_start(self, first: Regime, weighted: bool) -> Expected:
        settled, start = per_woman.settled(first), self.start
        if isinstance(start, Founders):
            return settled.times(_SETTLED_PERSONS)
        if not (weights := weights_in_group(start, self.group, self.share, weighted)).any():
            return settled.times(_SETTLED_PERSONS)
        own = expected_at_start(start, weights / weights.sum(), first.fertility.rest_years)
        return own.plus(settled.times(_TRACE))


def weights_in_group(start: Population, group: str, share: float, weighted: bool) -> Floats:
    """Households are dealt to groups by the seed, which rates must not depend on."""
    groups = start.rows["group"]
    weights: Floats = start.rows["weight"] if weighted else np.ones(len(start))
    if not group:
        return weights
    is_member = groups == [*start.groups, group].index(group)
    return weights * np.where(groups == UNKNOWN, share, is_member)
