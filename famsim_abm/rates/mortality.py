"""Yearly probabilities of death."""

from dataclasses import dataclass

import numpy as np

from famsim_abm.rates.life_table import LifeTable
from famsim_abm.rates.schedule import Floats


@dataclass(frozen=True, eq=False)
class Mortality:
    death: Floats  # [sex, age on 1 January]
    newborn_death: Floats  # [sex]: between birth and the next 1 January
    life_tables: tuple[LifeTable, LifeTable]  # male, female
    source: str

    @classmethod
    def from_life_tables(cls, male: LifeTable, female: LifeTable, source: str) -> "Mortality":
        return cls(
            np.array([male.death_by_age, female.death_by_age]),
            np.array([male.newborn_death, female.newborn_death]),
            (male, female),
            source,
        )

    def __str__(self) -> str:
        male, female = (table.life_expectancy for table in self.life_tables)
        return f"e0 {male:.1f} male, {female:.1f} female ({self.source})"
