"""The four families of model life tables of Coale, Demeny and Vaughan (1983), at any e0.

Each age group's probability of dying follows two published regressions on a level index, which
in the authors' range is the life expectancy at age 10. Outside `REGRESSION_E0` the regressions
give impossible probabilities, or cannot reach the e0 at all. There the table at the nearer end of
that range has all its hazards multiplied by one factor.
"""

import csv
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np
from scipy.optimize import brentq

from famsim_abm.core.codes import AGES, HIGHEST_E0, LOWEST_E0, Sex
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.rates.life_table import LifeTable
from famsim_abm.rates.schedule import Floats

FAMILIES = ("west", "north", "south", "east")
REGRESSION_E0 = (20, 90)

_WIDTHS = np.diff([0, 1, *range(5, 85, 5)])
_LEVELS = (15.0, 170.0)
_HAZARD_AT_105 = {Sex.MALE: 0.551, Sex.FEMALE: 0.613}  # plus 1.75 q(75)


@lru_cache(maxsize=4096)
def model_life_table(family: str, sex: Sex, e0: float) -> LifeTable:
    """Return the family's table whose own life expectancy at birth is `e0`."""
    if family not in FAMILIES:
        raise InputError(f"{family!r} is not a family of life tables. {suggest(family, FAMILIES)}")
    if not LOWEST_E0 <= e0 <= HIGHEST_E0:
        raise InputError(
            f"a life expectancy of {e0:g} is out of reach: "
            f"the model life tables run from {LOWEST_E0} to {HIGHEST_E0} years"
        )
    if (nearest := min(max(e0, REGRESSION_E0[0]), REGRESSION_E0[1])) != e0:
        return model_life_table(family, sex, nearest).scaled_to(e0)
    level = brentq(lambda level: _table(family, sex, level).life_expectancy - e0, *_LEVELS)
    return _table(family, sex, level)


def _table(family: str, sex: Sex, level: float) -> LifeTable:
    q = _group_probabilities(family, sex, level)
    yearly = -np.log1p(-q) / _WIDTHS
    slope = np.log((_HAZARD_AT_105[sex] + 1.75 * q[-1]) / yearly[-1]) / (105 - 77.5)
    gompertz = yearly[-1] * np.exp(slope * (np.arange(80, AGES + 1) - 77.5))
    old_age = np.diff(gompertz) / slope  # its integral over each year
    return LifeTable.from_hazards(np.append(np.repeat(yearly, _WIDTHS), old_age))


def _group_probabilities(family: str, sex: Sex, level: float) -> Floats:
    """The line before the curves first cross, their mean in between, then the exponential."""
    a, b, log_a, log_b = _coefficients(family, sex)
    line = a + b * level
    exponential = 10 ** (log_a + log_b * level) / 10_000
    # The exponential is steeper than the line at the first crossing, and flatter at the second.
    steeper = exponential * log_b * np.log(10) < b
    outside = np.where(steeper, line, exponential)
    return np.asarray(np.where(line > exponential, (line + exponential) / 2, outside))


@cache
def _coefficients(family: str, sex: Sex) -> Floats:
    lines = files(__package__).joinpath("coale_demeny.csv").read_text("utf-8").splitlines()
    rows = csv.reader(line for line in lines if not line.startswith("#"))
    chosen = [row[3:] for row in rows if (row[0].lower(), row[1]) == (family, Sex(sex).label)]
    return np.array(chosen, dtype=np.float64).T
