"""Mortality as the models take it: a male and a female life table for any calendar year."""

from collections.abc import Callable, Mapping

import numpy as np

from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError
from famsim_abm.rates.coale_demeny import model_life_table
from famsim_abm.rates.life_table import LifeTable

Mortality = Callable[[int], tuple[LifeTable, LifeTable]]


def model_mortality(
    e0: Mapping[int, tuple[float, float]], family: str = "west", *, steps: bool = False
) -> Mortality:
    """Coale-Demeny tables, from male and female life expectancy in one or more years.

    Between those years it follows a straight line, or with `steps` keeps its last value. Before
    the first and after the last it does not change.
    """
    if not e0:
        raise InputError("give the life expectancies of at least one year")
    years = sorted(e0)

    def tables(year: int) -> tuple[LifeTable, LifeTable]:
        if steps:
            year = max((start for start in years if start <= year), default=year)
        male, female = (
            model_life_table(
                family, sex, float(np.interp(year, years, [e0[y][sex] for y in years]))
            )
            for sex in Sex
        )
        return male, female

    for year in years:
        tables(year)  # so that a bad value is refused as it was stated
    return tables
