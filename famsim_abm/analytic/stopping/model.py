"""Births by age when couples conceive at a steady rate, rest, and stop by a rule."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.special import gammainc

from famsim_abm.analytic.ages import (
    five_year_bounds,
    group_labels,
    group_sums,
    ratio,
    spread_evenly,
)
from famsim_abm.analytic.checks import check_choice, check_marriage_shares, check_range
from famsim_abm.core.errors import InputError
from famsim_abm.rates.life_table import LifeTable
from famsim_abm.rates.schedule import AgeSchedule, Floats
from famsim_abm.rates.stopping import StoppingRule

GESTATION = 0.75
END_AGE = 45
SHARE_BOYS = 0.512
CONTROL = StoppingRule()

PAPER_RULES = {
    "control": CONTROL,
    "1": StoppingRule(max_children=2),
    "2": StoppingRule(max_children=3),
    "3": StoppingRule(max_children=4),
    "4": StoppingRule(1, 1),
    "5": StoppingRule(2, 0),
    "6": StoppingRule(1, 2),
    "7": StoppingRule(2, 1),
    "8": StoppingRule(2, 2),
    "9": StoppingRule(3, 1),
    "10": StoppingRule(1, 1, 3),
    "11": StoppingRule(2, 1, 4),
    "12": StoppingRule(2, 0, 3),
}

# The paper's Appendix Table 1, from the 1981 census of India.
_MARRIAGE = AgeSchedule(
    tuple(range(15, 37)),
    (
        *(0.4650, 0.1100, 0.0995, 0.0810, 0.0805, 0.0640, 0.0505, 0.0145, 0.0097, 0.0073),
        *(0.0050, 0.0030, 0.0025, 0.0025, 0.0025, 0.0005, 0.0005, 0.0005, 0.0005, 0.0003, 0.0002),
    ),
)
_STERILE = {19: 0.0542, 24: 0.0284, 29: 0.0949, 34: 0.1362, 39: 0.3688, 44: 0.5823}


@dataclass(frozen=True)
class StoppingModel:
    """All but the rule. The defaults are the paper's.

    `marriage` is the share of all women who marry in each age group. A parabola is fitted through
    the shares `sterile` by age, and read `sterility_lead` years ahead: 1 fits the paper's tables,
    and 0 follows its text. Its "marital" rates are in fact `per` "woman", married yet or not;
    per "wife" divides them by the share married.
    """

    conception_rate: float = 0.384
    rest_period: float = 1.5
    share_boys: float = SHARE_BOYS
    marriage: AgeSchedule = _MARRIAGE
    sterile: Mapping[int, float] = field(default_factory=_STERILE.copy)
    sterility_lead: float = 1.0
    per: Literal["woman", "wife"] = "woman"

    def __post_init__(self) -> None:
        check_range("the yearly conception rate", self.conception_rate, 0.001, 100)
        check_range(
            "the rest period, in years with the pregnancy,", self.rest_period, GESTATION, 30
        )
        check_range("the share of boys", self.share_boys, 0, 1)
        check_range("the sterility lead", self.sterility_lead, 0, 1)
        check_choice("per", self.per, ("woman", "wife"))
        check_marriage_shares(self.marriage)
        if not self.marrying.any():
            raise InputError(f"nobody marries before {END_AGE}, when childbearing ends")
        for age, share in self.sterile.items():
            check_range(f"the share sterile at age {age}", share, 0, 1)

    @property
    def ages(self) -> range:
        return range(min(self.marriage.bounds[0], 15), END_AGE)

    @cached_property
    def marrying(self) -> Floats:
        """The share of all women who marry at each of `ages`."""
        return spread_evenly(self.marriage)[self.ages]

    def rates(self, rule: StoppingRule = CONTROL) -> Floats:
        """The paper's F: births in a year at each of `ages`."""
        per_woman = self._per_woman(rule)
        if self.per == "woman":
            return per_woman
        return np.nan_to_num(ratio(per_woman, self.marrying.cumsum()))

    def tmfr(self, rule: StoppingRule = CONTROL) -> float:
        return float(self.rates(rule).sum())

    def gross_reproduction(self, rule: StoppingRule = CONTROL) -> float:
        """Daughters per woman who lives to 45."""
        return float((1 - self.share_boys) * self._per_woman(rule).sum())

    def net_reproduction(self, rule: StoppingRule, females: LifeTable) -> float:
        """Daughters per newborn girl. Her husband is taken to outlive her childbearing."""
        births = self._per_woman(rule) @ females.person_years[self.ages]
        return float((1 - self.share_boys) * births)

    def births_by_duration(self, rule: StoppingRule = CONTROL) -> pd.DataFrame:
        """The paper's P: a fecund wife's expected births in each year of marriage."""
        years = np.arange(1, len(self.ages) + 1)
        return pd.DataFrame({"year_of_marriage": years, "probability": self._by_duration(rule)})

    def birth_probabilities(self, rule: StoppingRule = CONTROL) -> pd.DataFrame:
        """By age and age at marriage, allowing for sterility."""
        wed, now = np.triu_indices(len(self.ages))
        table = pd.DataFrame(
            {
                "age_at_marriage": wed + self.ages.start,
                "age": now + self.ages.start,
                "probability": self._by_duration(rule)[now - wed] * self._fecund[now],
            }
        )
        return table[self.marrying[wed] > 0].reset_index(drop=True)

    def single_year_rates(self, rule: StoppingRule = CONTROL) -> pd.DataFrame:
        married, sterile = self.marrying.cumsum(), 1 - self._fecund
        return pd.DataFrame(
            {"age": self.ages, "married": married, "sterile": sterile, "rate": self.rates(rule)}
        )

    def group_rates(
        self, rule: StoppingRule = CONTROL, wives: Floats | None = None
    ) -> pd.DataFrame:
        """Five-year rates, weighted by `wives` at each of `ages`, or by the share married."""
        weights = self.marrying.cumsum() if wives is None else wives
        bounds = five_year_bounds(self.ages.start, END_AGE)
        rates = ratio(group_sums(weights * self.rates(rule), bounds), group_sums(weights, bounds))
        return pd.DataFrame({"age": group_labels(bounds), "rate": rates})

    def family_sizes(self, rule: StoppingRule = CONTROL) -> pd.DataFrame:
        """As `family_sizes`, for wives who stay fecund and married to 45."""
        reaching = self.marrying @ self._order_reached[:0:-1] / self.marrying.sum()
        return family_sizes(rule, self.share_boys, -np.diff([1, *reaching, 0]))

    @cached_property
    def _order_reached(self) -> Floats:
        """[years married, m]: the chance of an (m + 1)th birth by then, with no rule."""
        earlier = np.arange(int(len(self.ages) / self.rest_period) + 1)
        years = np.arange(len(self.ages) + 1)[:, None]
        exposed = np.maximum(years - GESTATION - earlier * self.rest_period, 0)
        return np.asarray(gammainc(earlier + 1, self.conception_rate * exposed), dtype=float)

    @cached_property
    def _fecund(self) -> Floats:
        if not self.sterile:
            return np.ones(len(self.ages))
        ages, shares = list(self.sterile), list(self.sterile.values())
        curve = Polynomial.fit(ages, shares, min(2, len(ages) - 1), domain=[15, END_AGE])
        return np.asarray(1 - np.clip(curve(np.array(self.ages) + self.sterility_lead), 0, 1))

    def _by_duration(self, rule: StoppingRule) -> Floats:
        continuing = _continuing(rule, self._order_reached.shape[1], self.share_boys)
        return np.diff(self._order_reached, axis=0) @ continuing

    def _per_woman(self, rule: StoppingRule) -> Floats:
        return self._fecund * np.convolve(self.marrying, self._by_duration(rule))[: len(self.ages)]


def family_sizes(
    rule: StoppingRule, share_boys: float = SHARE_BOYS, without_rule: ArrayLike | None = None
) -> pd.DataFrame:
    """For each number of children, the paper's Q (`continuing`) and the `share` who end there.

    `without_rule` is the share who would end with 0, 1, ... children if nobody stopped. By
    default every couple has time for 60.
    """
    check_range("the share of boys", share_boys, 0, 1)
    unstopped = np.eye(61)[-1] if without_rule is None else np.asarray(without_rule, dtype=float)
    if unstopped.ndim != 1 or not np.isclose(unstopped.sum(), 1) or unstopped.min() < -1e-12:
        raise InputError("without_rule must be shares that add up to 1")
    continuing = _continuing(rule, len(unstopped), share_boys)
    going_further = continuing * np.append(unstopped[:0:-1].cumsum()[::-1], 0.0)
    shares = np.append(1.0, going_further[:-1]) - going_further
    return pd.DataFrame(
        {"children": range(len(shares)), "continuing": continuing, "share": np.maximum(shares, 0)}
    )


def _continuing(rule: StoppingRule, parities: int, share_boys: float) -> Floats:
    for name in ("sons", "daughters", "max_children"):
        check_range(name, getattr(rule, name) or 0, 0, 1000)
    return rule.share_continuing(parities, share_boys)
