"""A hazard is a risk that is given month by month, as the closed model's rules read it."""

from array import array
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import AGES

# Age in months is the present month less the month of birth. People are born in mid-month, so
# at the start of month `k` their exact age is `k - 1/2` months.
LAST_MONTH_OF_LIFE = 12 * AGES  # whoever reaches it dies in it, and is not 110 on any 1 January
MONTHS = LAST_MONTH_OF_LIFE + 12
CERTAIN = 50.0  # a hazard that no draw outlasts
EXACT_AGES = np.maximum(np.arange(MONTHS + 1) - 0.5, 0) / 12  # in years, as each month starts

_made: "WeakValueDictionary[tuple[bytes, bool], Hazard]" = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Hazard:
    """A risk is held as its running sum. The `of_...` methods give one object for equal numbers."""

    cumulative: "array[float]"  # up to the start of each month, from 0 to MONTHS
    by_duration: bool = False  # the months count from the last change of state, not from birth

    @classmethod
    def of_months(cls, monthly: NDArray[np.float64], by_duration: bool = False) -> "Hazard":
        """Make it from the hazards in months 0, 1, 2, and so on. Later months have none."""
        padded = np.zeros(MONTHS + 1)
        padded[1 : len(monthly) + 1] = np.minimum(monthly[:MONTHS], CERTAIN)
        summed = padded.cumsum().tobytes()
        key = blake2b(summed, digest_size=16).digest(), by_duration
        return _made.setdefault(key, cls(array("d", summed), by_duration))

    @classmethod
    def of_years(cls, yearly: NDArray[np.float64], by_duration: bool = False) -> "Hazard":
        """Make it from a yearly rate for each completed year."""
        return cls.of_months(np.repeat(yearly, 12) / 12, by_duration)

    @classmethod
    def of_death(cls, monthly: NDArray[np.float64]) -> "Hazard":
        """Make it from monthly hazards of death, with death certain in the last month of life."""
        padded = np.full(MONTHS, CERTAIN)
        given = monthly[:LAST_MONTH_OF_LIFE]
        padded[:LAST_MONTH_OF_LIFE] = np.pad(given, (0, LAST_MONTH_OF_LIFE - len(given)))
        return cls.of_months(padded)

    @property
    def monthly(self) -> NDArray[np.float64]:
        return np.diff(self.cumulative)

    @cached_property
    def most_in_a_year(self) -> NDArray[np.float64]:
        """Give, by age on 1 January, the most that the coming twelve months can add up to."""
        cumulative = np.frombuffer(self.cumulative)
        in_a_year = cumulative[12:] - cumulative[:-12]
        if self.by_duration:
            return np.full(AGES, in_a_year.max())
        by_age: NDArray[np.float64] = in_a_year[1:].reshape(AGES, 12).max(axis=1)
        by_age[0] = max(by_age[0], in_a_year[0])  # those born during the year
        return by_age


def hazards_leaving(remaining: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the monthly hazards under which these shares remain as each month starts."""
    before, after = remaining[:-1], remaining[1:]
    staying = np.divide(after, before, out=np.zeros(len(after)), where=before > 0)
    return np.asarray(np.abs(np.log(np.clip(staying, np.exp(-CERTAIN), 1))))


NO_HAZARD = Hazard.of_months(np.zeros(0))
