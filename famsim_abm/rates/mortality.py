"""This module holds life tables, the model life tables, and the yearly probabilities of death."""

import csv
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np
from scipy.optimize import brentq

from famsim_abm.core.codes import AGES, HIGHEST_E0, LOWEST_E0, Sex
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.rates.schedule import Floats

FAMILIES = ("west", "north", "south", "east")
REGRESSION_E0 = (20, 90)
_WIDTHS = np.diff([0, 1, *range(5, 85, 5)])
_LEVELS = (15.0, 170.0)
_HAZARD_AT_105 = {Sex.MALE: 0.551, Sex.FEMALE: 0.613}  # plus 1.75 q(75)


@dataclass(frozen=True, eq=False)
class LifeTable:
    """A life table gives one sex's mortality by single years of age."""

    survivors: Floats  # l(0) to l(110), from 1 down to 0
    person_years: Floats  # L(0) to L(109)

    def __post_init__(self) -> None:
        # Tables are cached and shared between periods.
        self.survivors.setflags(write=False)
        self.person_years.setflags(write=False)

    @classmethod
    def from_hazards(cls, hazards: Floats, infant_years: float | None = None) -> "LifeTable":
        """Make a table from the hazard in each year of age. `infant_years` is a(0), if known."""
        survivors, person_years = follow_cohort(hazards[:AGES], 0, infant_years)
        survivors[AGES] = 0.0
        person_years[AGES - 1] = survivors[AGES - 1] / 2
        return cls(survivors, person_years)

    def scaled_to(self, e0: float) -> "LifeTable":
        """Return the table with every age's hazard multiplied by the one factor that gives `e0`."""
        hazards = self.hazards

        def scaled(log_factor: float) -> LifeTable:
            return LifeTable.from_hazards(hazards * np.exp(log_factor))

        return scaled(brentq(lambda log_factor: scaled(log_factor).life_expectancy - e0, -12, 8))

    @property
    def hazards(self) -> Floats:
        """Return the hazard in each year of age, which is finite even where nobody survives."""
        return -np.diff(np.log(np.maximum(self.survivors, 1e-300)))

    @property
    def life_expectancy(self) -> float:
        return float(self.person_years.sum())

    @property
    def newborn_death(self) -> float:
        """Return the probability that a child born during a year dies before the year ends."""
        return float(1 - self.person_years[0])

    @property
    def death_by_age(self) -> Floats:
        """Return the probability that someone of each age on 1 January dies within the year."""
        now, next_year = self.person_years, np.append(self.person_years[1:], 0.0)
        surviving: Floats = np.divide(next_year, now, out=np.zeros(AGES), where=now > 0)
        return 1 - surviving

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LifeTable) and self._bytes() == other._bytes()

    def __hash__(self) -> int:
        return hash(self._bytes())

    def _bytes(self) -> bytes:
        return self.survivors.tobytes() + self.person_years.tobytes()


def follow_cohort(
    hazards: Floats, first_age: int, infant_years: float | None = None
) -> tuple[Floats, Floats]:
    """Return the survivors to each birthday and the years lived, of one alive at `first_age`."""
    survivors = np.exp(-np.append(0.0, np.cumsum(hazards)))
    person_years = (survivors[:-1] + survivors[1:]) / 2
    if first_age == 0:
        q0 = 1 - survivors[1]
        if infant_years is None:
            infant_years = 0.34 if q0 >= 0.1 else 0.05 + 2.9 * q0  # Coale and Demeny's rule
        person_years[0] = survivors[1] + infant_years * q0
    return survivors, person_years


@dataclass(frozen=True, eq=False)
class Mortality:
    """The open model's mortality is a yearly probability of dying, by sex and age."""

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


@lru_cache(maxsize=4096)
def model_life_table(family: str, sex: Sex, e0: float) -> LifeTable:
    """Return the table of Coale, Demeny and Vaughan (1983) whose life expectancy is `e0`.

    Each age group's probability of dying follows two published regressions on a level index, which
    in the authors' range is the life expectancy at age 10. Outside `REGRESSION_E0` the regressions
    give impossible probabilities, or cannot reach the e0 at all. There the table at the nearer end
    of that range has all its hazards multiplied by one factor.
    """
    if family not in FAMILIES:
        raise InputError(f"{family!r} is not a family of life tables. {suggest(family, FAMILIES)}")
    if not LOWEST_E0 <= e0 <= HIGHEST_E0:
        raise InputError(
            f"a life expectancy of {e0:g} is out of reach: "
            f"the model life tables run from {LOWEST_E0} to {HIGHEST_E0} years"
        )
    if (nearest := min(max(e0, REGRESSION_E0[0]), REGRESSION_E0[1])) != e0:
        return model_life_table(family, sex, nearest).scaled_to(e0)
    level = brentq(lambda level: _table_at_level(family, sex, level).life_expectancy - e0, *_LEVELS)
    return _table_at_level(family, sex, level)


def _table_at_level(family: str, sex: Sex, level: float) -> LifeTable:
    q = _group_probabilities(family, sex, level)
    yearly = -np.log1p(-q) / _WIDTHS
    slope = np.log((_HAZARD_AT_105[sex] + 1.75 * q[-1]) / yearly[-1]) / (105 - 77.5)
    gompertz = yearly[-1] * np.exp(slope * (np.arange(80, AGES + 1) - 77.5))
    old_age = np.diff(gompertz) / slope  # its integral over each year
    return LifeTable.from_hazards(np.append(np.repeat(yearly, _WIDTHS), old_age))


def _group_probabilities(family: str, sex: Sex, level: float) -> Floats:
    """Return each age group's probability of dying at a level, from the two regressions.

    The line holds before they first cross, their mean in between, and the exponential after.
    """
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
