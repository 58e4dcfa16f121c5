"""This module gives the closed model its monthly hazards of death."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from famsim_abm.core.codes import AGES, MARRIED, NEVER_MARRIED, MaritalStatus
from famsim_abm.rates.mortality import LifeTable, Mortality
from famsim_abm.rates.schedule import Floats
from famsim_abm.rules.hazard import EXACT_AGES, MONTHS, Hazard, hazards_leaving

BySexAndStatus = tuple[tuple[Hazard, ...], ...]

_TAKEN_AS_MARRIED_FROM = 25 * 12


@dataclass(frozen=True)
class Deaths:
    """The closed model's mortality is a hazard for each sex and marital status."""

    hazards: BySexAndStatus
    life_tables: tuple[LifeTable, LifeTable]  # male, female
    source: str

    @classmethod
    def from_mortality(cls, mortality: Mortality) -> "Deaths":
        tables = mortality.life_tables
        hazards = tuple((_hazard(table),) * len(MaritalStatus) for table in tables)
        return cls(hazards, tables, mortality.source)

    @classmethod
    def from_hazards(cls, hazards: BySexAndStatus, source: str) -> "Deaths":
        """Take stated hazards, and describe them by the life tables of one who marries at 25."""
        is_young = np.arange(MONTHS) < _TAKEN_AS_MARRIED_FROM
        male, female = (
            _life_table(np.where(is_young, own[NEVER_MARRIED].monthly, own[MARRIED].monthly))
            for own in hazards
        )
        return cls(hazards, (male, female), source)

    def __str__(self) -> str:
        return str(Mortality.from_life_tables(*self.life_tables, self.source))


@lru_cache(maxsize=1024)
def _hazard(table: LifeTable) -> Hazard:
    return Hazard.of_death(hazards_leaving(survivors_at(table, EXACT_AGES)))


def survivors_at(table: LifeTable, exact_ages: Floats) -> Floats:
    """Return the survivors at any exact ages, also between birthdays.

    A year's deaths so far grow as the power of time that gives the table's own person-years. That
    is a straight line where they fall in mid-year, and puts infants' deaths early.
    """
    survivors, deaths = table.survivors, -np.diff(table.survivors)
    lived = np.divide(
        table.person_years - survivors[1:], deaths, out=np.full(AGES, 0.5), where=deaths > 1e-12
    ).clip(0.01, 0.99)
    age = np.minimum(exact_ages, AGES - 1).astype(int)
    part_of_year = np.minimum(exact_ages - age, 1)
    remaining: Floats = survivors[age] - deaths[age] * part_of_year ** (lived / (1 - lived))[age]
    return np.maximum(remaining, 0)


def _life_table(monthly: Floats) -> LifeTable:
    half_months = np.arange(24 * AGES + 1) / 24
    survivors = np.exp(-np.interp(half_months, EXACT_AGES, np.append(0, monthly.cumsum())))
    survivors[-1] = 0.0
    person_years = ((survivors[:-1] + survivors[1:]) / 2).reshape(AGES, 24).mean(axis=1)
    return LifeTable(survivors[::24].copy(), person_years)
