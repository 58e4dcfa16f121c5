"""This model shows what rules for stopping, such as waiting for two sons, do to fertility.

It is that of N. Das, "A Model to Study Changes in Current Fertility Under Different Sex
Preferences".
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.special import gammainc

from famsim_abm.analytic.common import (
    Mortality,
    check_choice,
    check_marriage_shares,
    check_range,
    five_year_bounds,
    group_labels,
    group_sums,
    model_mortality,
    ratio,
    spread_evenly,
)
from famsim_abm.core.codes import AGES, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.rates.mortality import LifeTable
from famsim_abm.rates.schedule import AgeSchedule, Floats
from famsim_abm.rules.common.childbearing import StoppingRule

__all__ = [
    "PAPER_RULES",
    "AgeSchedule",
    "BasePopulation",
    "Projection",
    "StoppingModel",
    "StoppingRule",
    "compare_rules",
    "family_sizes",
    "india_1981",
    "model_mortality",
]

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

# From the paper's Appendix II.
PAPER_E0 = {1981: (55.6, 56.2), 1986: (58.1, 58.7), 1991: (60.6, 61.2)}
PAPER_PERSONS, PAPER_WIVES = 685_185_000, 115_776_000
_HUSBAND_OLDER_BY = 5

_GROWTH_BEFORE_1981 = 0.022  # a year, between India's censuses of 1971 and 1981


@dataclass(frozen=True)
class StoppingModel:
    """This gives births by age when couples conceive at a steady rate, rest, and stop by a rule.

    The rule is an argument of the methods. The defaults are the paper's.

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
        """Return the share of all women who marry at each of `ages`."""
        return spread_evenly(self.marriage)[self.ages]

    def rates(self, rule: StoppingRule = CONTROL) -> Floats:
        """Return the paper's F, the births in a year at each of `ages`."""
        per_woman = self._per_woman(rule)
        if self.per == "woman":
            return per_woman
        return np.nan_to_num(ratio(per_woman, self.marrying.cumsum()))

    def tmfr(self, rule: StoppingRule = CONTROL) -> float:
        return float(self.rates(rule).sum())

    def gross_reproduction(self, rule: StoppingRule = CONTROL) -> float:
        """Return the daughters per woman who lives to 45."""
        return float((1 - self.share_boys) * self._per_woman(rule).sum())

    def net_reproduction(self, rule: StoppingRule, females: LifeTable) -> float:
        """Return the daughters per newborn girl. Her husband is taken to outlive her
        childbearing."""
        births = self._per_woman(rule) @ females.person_years[self.ages]
        return float((1 - self.share_boys) * births)

    def births_by_duration(self, rule: StoppingRule = CONTROL) -> pd.DataFrame:
        """Return the paper's P, a fecund wife's expected births in each year of marriage."""
        years = np.arange(1, len(self.ages) + 1)
        return pd.DataFrame({"year_of_marriage": years, "probability": self._by_duration(rule)})

    def birth_probabilities(self, rule: StoppingRule = CONTROL) -> pd.DataFrame:
        """Return the chance of a birth by age and age at marriage, allowing for sterility."""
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
        """Return five-year rates, weighted by `wives` at each of `ages`, or by the share
        married."""
        weights = self.marrying.cumsum() if wives is None else wives
        bounds = five_year_bounds(self.ages.start, END_AGE)
        rates = ratio(group_sums(weights * self.rates(rule), bounds), group_sums(weights, bounds))
        return pd.DataFrame({"age": group_labels(bounds), "rate": rates})

    def family_sizes(self, rule: StoppingRule = CONTROL) -> pd.DataFrame:
        """Return the table of the function `family_sizes`, for wives who stay fecund and married
        to 45."""
        reaching = self.marrying @ self._order_reached[:0:-1] / self.marrying.sum()
        return family_sizes(rule, self.share_boys, -np.diff([1, *reaching, 0]))

    @cached_property
    def _order_reached(self) -> Floats:
        """Return the chance of an (m + 1)th birth so far if nobody stops, as [years married, m]."""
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
    """Return by number of children the paper's Q (`continuing`) and the `share` who end there.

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


@dataclass(frozen=True, eq=False)
class BasePopulation:
    """These are the numbers on the projection's first day, at each of the ages 0 to 109."""

    males: Floats
    females: Floats
    wives: Floats

    def __post_init__(self) -> None:
        for name in ("males", "females", "wives"):
            counts = np.asarray(getattr(self, name), dtype=float)
            if counts.shape != (AGES,) or not ((counts >= 0) & (counts < 1e15)).all():
                raise InputError(f"{name} must be {AGES} numbers, one for each age, none negative")
            object.__setattr__(self, name, counts)
        if not (self.wives[15:45].any() and self.females.any()):
            raise InputError("the population has no wives aged 15 to 44")


def paper_mortality() -> Mortality:
    return model_mortality(PAPER_E0, steps=True)


def india_1981() -> BasePopulation:
    """Return a stand-in for the age structure that the paper does not print, scaled to its totals.

    It is the stable population of the paper's first life tables. Women marry by its schedule,
    and stay wives while their husbands live.
    """
    model, (male, female) = StoppingModel(), paper_mortality()(1981)
    cohorts = np.exp(-_GROWTH_BEFORE_1981 * np.arange(AGES))
    males = model.share_boys * cohorts * male.person_years
    females = (1 - model.share_boys) * cohorts * female.person_years
    husband_alive = male.person_years[np.array(model.ages) + _HUSBAND_OLDER_BY]
    weddings = model.marrying / husband_alive
    wives = np.zeros(AGES)
    # On any one day, half the weddings of a woman's present year of age are still to come.
    wives[model.ages] = females[model.ages] * husband_alive * (weddings.cumsum() - weddings / 2)
    scale = PAPER_PERSONS / (males.sum() + females.sum())
    return BasePopulation(males * scale, females * scale, wives * PAPER_WIVES / wives.sum())


@dataclass(frozen=True)
class Projection:
    """This projects wives, births and the crude birth rate year by year.

    The defaults are the paper's, but for the age structure: see `india_1981`.

    `new_wives` is a year's brides over the wives of the year before. With `population` "own", a
    rule's births feed the population, as the paper's text says. With "shared", as its Table 3
    behaves, the population is always that of no rule at the default conception rate and rest.
    """

    base: BasePopulation = field(default_factory=india_1981)
    mortality: Mortality = field(default_factory=paper_mortality)
    first_year: int = 1981
    years: int = 15
    new_wives: float = 0.055
    population: Literal["shared", "own"] = "shared"

    def __post_init__(self) -> None:
        check_range("the first year", self.first_year, 0, 9999)
        check_range("the number of years", self.years, 0, 200)
        check_range("the ratio of new wives to wives", self.new_wives, 0, 0.5)
        check_choice("the population", self.population, ("shared", "own"))

    @property
    def calendar(self) -> range:
        return range(self.first_year, self.first_year + self.years + 1)

    def wives(self, model: StoppingModel) -> pd.DataFrame:
        """Return the wives, with a row for each year and a column for each age. No rule changes
        them."""
        wives = [self.base.wives[model.ages]]
        ages = np.array(model.ages)
        for year in self.calendar[:-1]:
            male, female = (1 - table.death_by_age for table in self.mortality(year))
            couples = wives[-1] * female[ages] * male[ages + _HUSBAND_OLDER_BY]
            brides = self.new_wives * wives[-1].sum() * model.marrying / model.marrying.sum()
            wives.append(np.append(0.0, couples[:-1]) + brides)
        years = pd.Index(self.calendar, name="year")
        return pd.DataFrame(np.array(wives), years, pd.Index(ages, name="age"))

    def run(self, model: StoppingModel, rule: StoppingRule = CONTROL) -> pd.DataFrame:
        """Return a row for each year. The general marital rate and the crude birth rate are per
        1,000."""
        wives = self.wives(model).to_numpy()
        births = feeding = wives @ model.rates(rule)
        if self.population == "shared":
            paper = StoppingModel()
            reference = replace(
                model, conception_rate=paper.conception_rate, rest_period=paper.rest_period
            )
            feeding = wives @ reference.rates()
        mid_year = np.array(list(self._mid_year_persons(feeding, model.share_boys)))
        return pd.DataFrame(
            {
                "year": self.calendar,
                "wives": wives.sum(axis=1),
                "births": births,
                "population": mid_year,
                "gmfr": 1000 * ratio(births, wives.sum(axis=1)),
                "cbr": 1000 * ratio(births, mid_year),
            }
        )

    def _mid_year_persons(self, births: Floats, share_boys: float) -> Iterator[float]:
        persons = np.array([self.base.males, self.base.females])
        for year, born in zip(self.calendar, births, strict=True):
            before = persons.sum()
            for sex, table, share in zip(
                Sex, self.mortality(year), (share_boys, 1 - share_boys), strict=True
            ):
                survivors = persons[sex] * (1 - table.death_by_age)
                persons[sex] = np.append(born * share * (1 - table.newborn_death), survivors[:-1])
            yield (before + persons.sum()) / 2


def compare_rules(
    model: StoppingModel | None = None,
    rules: Mapping[str, StoppingRule] = PAPER_RULES,
    projection: Projection | None = None,
) -> pd.DataFrame:
    """Return one row for each rule. `nrr`, `gmfr` and `cbr` are those of the projection's first
    year."""
    model, first = model or StoppingModel(), replace(projection or Projection(), years=0)
    females = first.mortality(first.first_year)[Sex.FEMALE]
    rows = [
        {
            "rule": name,
            "description": str(rule),
            "tmfr": model.tmfr(rule),
            "grr": model.gross_reproduction(rule),
            "nrr": model.net_reproduction(rule, females),
            **first.run(model, rule).loc[0, ["gmfr", "cbr"]],
        }
        for name, rule in rules.items()
    ]
    return pd.DataFrame(rows)
