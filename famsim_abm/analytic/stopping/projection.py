"""Wives, births and the crude birth rate, projected year by year."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from famsim_abm.analytic.ages import ratio
from famsim_abm.analytic.checks import check_choice, check_range
from famsim_abm.analytic.mortality import Mortality, model_mortality
from famsim_abm.analytic.stopping.model import CONTROL, PAPER_RULES, StoppingModel
from famsim_abm.core.codes import AGES, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.rates.schedule import Floats
from famsim_abm.rates.stopping import StoppingRule

# From the paper's Appendix II.
PAPER_E0 = {1981: (55.6, 56.2), 1986: (58.1, 58.7), 1991: (60.6, 61.2)}
PAPER_PERSONS, PAPER_WIVES = 685_185_000, 115_776_000
_HUSBAND_OLDER_BY = 5

_GROWTH_BEFORE_1981 = 0.022  # a year, between India's censuses of 1971 and 1981


@dataclass(frozen=True, eq=False)
class BasePopulation:
    """Numbers on the projection's first day, at each of the ages 0 to 109."""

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
    """A stand-in for the age structure that the paper does not print, scaled to its totals.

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
    """The defaults are the paper's, but for the age structure: see `india_1981`.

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
        """A row for each year and a column for each age. No rule changes them."""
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
        """By year. The general marital rate and the crude birth rate are per 1,000."""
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
    """One row for each rule. `nrr`, `gmfr` and `cbr` are those of the projection's first year."""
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
