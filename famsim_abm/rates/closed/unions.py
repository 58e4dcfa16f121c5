"""This module holds monthly hazards of marriage and divorce, and how a partner is chosen."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from famsim_abm.core.codes import AGES, FEMALE, NEVER_MARRIED, MaritalStatus, PartnerChoice, Sex
from famsim_abm.rates.closed.deaths import BySexAndStatus
from famsim_abm.rates.schedule import Floats
from famsim_abm.rules.hazard import EXACT_AGES, MONTHS, NO_HAZARD, Hazard, hazards_leaving
from famsim_abm.rules.tables import WISHED_GAPS

_REMARRIAGE_FALLS_FROM, _REMARRIAGE_HALVES_IN = 30, 7
_LEAST_DENSITY = 1e-4  # a gap that is rarer than this is avoided, as in SOCSIM


@dataclass(frozen=True)
class Market:
    """A market says how a partner is chosen. Gaps are his age less hers, and all is in years."""

    age_gap: float = 3.0
    age_gap_sd: float = 3.0
    youngest_groom: float = 15.0
    endogamy: float = 0.0
    queues: int = 1
    choice: PartnerChoice = PartnerChoice.WISHED_GAP
    best_gap: float = 3.0
    smallest_gap: float = -10.0
    largest_gap: float = 10.0
    at_childbirth: bool = False
    # No setting turns this off. Tracing does, to retell the lives in a folder of famsim 0.2.
    redraws_impossible_wishes: bool = True

    @cached_property
    def wished_gaps(self) -> list[int]:
        """Return equally likely gaps in months: normal quantiles, stretched to the whole
        deviation."""
        normal = ndtri((np.arange(WISHED_GAPS) + 0.5) / WISHED_GAPS)
        gaps = self.age_gap + self.age_gap_sd * normal / normal.std()
        return [round(12 * gap) for gap in gaps.tolist()]

    @cached_property
    def gap_shares(self) -> tuple[int, list[float]]:
        """Return the first whole gap that is aimed at, and the shares of the gaps from there on."""
        gaps, spread = np.arange(-AGES, AGES + 1), max(self.age_gap_sd, 1e-9)
        density = np.exp(-(((gaps - self.age_gap) / spread) ** 2) / 2) / spread / (2 * np.pi) ** 0.5
        kept = density >= _LEAST_DENSITY
        if not kept.any():
            return round(self.age_gap), [1.0]
        return int(gaps[kept][0]), (density[kept] / density[kept].sum()).tolist()

    @property
    def usual_gap(self) -> float:
        return self.best_gap if self.choice is PartnerChoice.PREFERENCE else self.age_gap

    def __str__(self) -> str:
        if self.choice is PartnerChoice.PREFERENCE:
            gap = f"best gap {self.best_gap:g} years, from {self.smallest_gap:g} to "
            parts = [gap + f"{self.largest_gap:g}"]
        else:
            how = "wished gap" if self.choice is PartnerChoice.WISHED_GAP else "gaps kept to"
            parts = [f"{how} {self.age_gap:g} \u00b1 {self.age_gap_sd:g} years"]
        parts += ["two queues"] * (self.queues == 2)
        parts += [f"{self.endogamy:.0%} within the group"] * bool(self.endogamy)
        parts += ["a single mother marries at the birth"] * self.at_childbirth
        return ", ".join(parts)


@dataclass(frozen=True)
class Unions:
    """The closed model's marriage is a hazard of looking for a partner, and a market."""

    hazards: BySexAndStatus  # of looking for a partner
    market: Market
    source: str
    has_mean_age: bool = True  # whether a run is meant to show `womens_mean_age`

    def __post_init__(self) -> None:
        # Whatever the rates came from, men look for a partner only under two queues.
        if self.market.queues == 1:
            nobody = (NO_HAZARD,) * len(MaritalStatus)
            object.__setattr__(self, "hazards", (nobody, self.hazards[FEMALE]))

    @classmethod
    def of_women(
        cls, first: Floats, again: Floats, widow_factor: float, market: Market, source: str
    ) -> "Unions":
        """Derive all hazards from single and divorced women's. Men look an age gap later in
        life."""
        women = first, np.zeros(MONTHS), widow_factor * again, again
        ages = np.arange(MONTHS)
        looks = ages >= 12 * market.youngest_groom
        men = [np.interp(ages - 12 * market.usual_gap, ages, own) * looks for own in women]
        return cls(tuple(tuple(map(Hazard.of_months, sex)) for sex in (men, women)), market, source)

    @cached_property
    def _first_weddings(self) -> Floats:
        """Return first weddings by month of age, if no woman dies and each finds a husband."""
        return np.asarray(
            np.diff(-np.exp(-np.array(self.hazards[FEMALE][NEVER_MARRIED].cumulative)))
        )

    @property
    def ever_married(self) -> float:
        return float(self._first_weddings.sum())

    @property
    def womens_mean_age(self) -> float:
        if not self.ever_married:
            return np.nan
        return float(self._first_weddings @ np.arange(MONTHS) / 12 / self.ever_married)

    @property
    def mean_ages(self) -> tuple[float, float]:
        """Return the mean ages at first marriage that a run should give men and women, or NaN."""
        hers = self.womens_mean_age if self.has_mean_age else np.nan
        return hers + self.market.usual_gap, hers

    def first_marriage_by_age(self, sex: Sex) -> Floats:
        """Return roughly the yearly probability at each age on 1 January. Men's follows women's."""
        ages = np.arange(AGES + 1) + 0.5 - self.market.usual_gap * (sex != FEMALE)
        summed = np.interp(ages, EXACT_AGES, self.hazards[FEMALE][NEVER_MARRIED].cumulative)
        return np.asarray(-np.expm1(-np.diff(summed)))

    def __str__(self) -> str:
        if not self.ever_married:
            level = "no single woman looks for a husband"
        elif self.has_mean_age:
            hers = self.womens_mean_age
            level = (
                f"men's mean age {hers + self.market.usual_gap:.1f} and women's {hers:.1f}, "
                f"{self.ever_married:.0%} of women ever marry"
            )
        else:
            level = "as many as it takes"
        return f"{level}, {self.market} ({self.source})"


@dataclass(frozen=True)
class Divorce:
    hazards: tuple[Hazard, Hazard] = (NO_HAZARD, NO_HAZARD)  # the husband's and the wife's
    source: str = "none"

    def __str__(self) -> str:
        return self.source


def first_marriage(yearly: Floats, first_knot: float, min_age: int) -> Floats:
    """Return monthly hazards, given the probability `yearly[a]` from exact age `first_knot + a`.

    Weddings that would come before `min_age` fall in what is left of their year, or in the next.
    """
    knots = first_knot + np.arange(len(yearly) + 1)
    single = np.append(1.0, np.cumprod(1 - yearly))
    later = knots > min_age
    remaining = np.interp(EXACT_AGES, [min_age, *knots[later]], [1.0, *single[later]])
    return hazards_leaving(remaining)


def remarriage(rate: float, min_age: int) -> Floats:
    """Return a divorced woman's monthly hazards, from her yearly rate while she is young."""
    ages = np.arange(MONTHS) / 12
    halvings = np.maximum(ages - _REMARRIAGE_FALLS_FROM, 0) / _REMARRIAGE_HALVES_IN
    return np.asarray(rate / 12 * 0.5**halvings * (ages >= min_age))
