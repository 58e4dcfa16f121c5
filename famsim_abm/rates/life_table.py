"""A life table by single years of age, and the probabilities of dying that a run looks up."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from famsim_abm.core.codes import AGES
from famsim_abm.rates.schedule import Floats


@dataclass(frozen=True, eq=False)
class LifeTable:
    """One sex's mortality. `coale_demeny` and `abridged` build it from what users state."""

    survivors: Floats  # l(0) to l(110), from 1 down to 0
    person_years: Floats  # L(0) to L(109)

    def __post_init__(self) -> None:
        # Tables are cached and shared between periods.
        self.survivors.setflags(write=False)
        self.person_years.setflags(write=False)

    @classmethod
    def from_hazards(cls, hazards: Floats, infant_years: float | None = None) -> "LifeTable":
        """From the hazard summed over each year of age; `infant_years` is a(0), if known."""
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
        """The hazard summed over each year of age. It is finite even where nobody survives."""
        return -np.diff(np.log(np.maximum(self.survivors, 1e-300)))

    @property
    def life_expectancy(self) -> float:
        return float(self.person_years.sum())

    @property
    def newborn_death(self) -> float:
        """The probability that a child born during a year dies before it ends."""
        return float(1 - self.person_years[0])

    @property
    def death_by_age(self) -> Floats:
        """The probability that someone of each age on 1 January dies within the year."""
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
    """Survivors to each birthday and the years lived between them, of one alive at `first_age`."""
    survivors = np.exp(-np.append(0.0, np.cumsum(hazards)))
    person_years = (survivors[:-1] + survivors[1:]) / 2
    if first_age == 0:
        q0 = 1 - survivors[1]
        if infant_years is None:
            infant_years = 0.34 if q0 >= 0.1 else 0.05 + 2.9 * q0  # Coale and Demeny's rule
        person_years[0] = survivors[1] + infant_years * q0
    return survivors, person_years
