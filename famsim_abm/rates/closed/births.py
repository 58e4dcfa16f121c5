"""Monthly hazards of birth, and what else shapes a woman's childbearing."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from famsim_abm.core.codes import MARRIED, RANKS, GroupFrom, MaritalStatus
from famsim_abm.rates.closed.cohort import Cohort
from famsim_abm.rates.closed.statuses import STATUSES, Changes, by_age_at_mid_year
from famsim_abm.rates.fertility import Childbearing
from famsim_abm.rates.schedule import Floats
from famsim_abm.rules.common.childbearing import StoppingRule, WithStopping
from famsim_abm.rules.hazard import Hazard
from famsim_abm.rules.tables import PARITIES

ByStatusAndParity = tuple[tuple[Hazard, ...], ...]  # each status's last stands for higher parities


@dataclass(frozen=True)
class Spacing:
    """What stands between hazards and rates."""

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
        """From a wife's, by [parity, month]."""
        by_share = {
            share: tuple(Hazard.of_months(share * monthly) for monthly in of_wives)
            for share in {1.0, self.unmarried}
        }
        return tuple(by_share[share] for share in self.by_status.tolist())


@dataclass(frozen=True)
class InheritedMultiplier:
    used: bool = True
    mothers_share: float = 0.0
    exponent: float = 1.0


@dataclass(frozen=True)
class Births(WithStopping):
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
        """By age on 1 January, the births of a woman married throughout, before any stopping."""
        return np.asarray(by_age_at_mid_year(_rates(self, None, False)[MARRIED])[0])

    @property
    def tmfr(self) -> float:
        return float(self.marital_rates.sum())

    @cached_property
    def tmfr_with_stopping(self) -> float:
        return float(_rates(self, None, self.has_stopping).sum())

    def rates_by_status(self, changes: Changes) -> Floats:
        """Births per woman by [status, month of age], in a cohort that lives under `changes`."""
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
