"""A risk, month by month."""

from array import array
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from weakref import WeakValueDictionary

import numpy as np

from famsim_abm.core.codes import AGES
from famsim_abm.rates.schedule import Floats

# Age in months is the present month less the month of birth. People are born in mid-month, so
# at the start of month `k` their exact age is `k - 1/2` months.
LAST_MONTH_OF_LIFE = 12 * AGES  # whoever reaches it dies in it, and is not 110 on any 1 January
MONTHS = LAST_MONTH_OF_LIFE + 12
CERTAIN = 50.0  # a hazard that no draw outlasts
EXACT_AGES = np.maximum(np.arange(MONTHS + 1) - 0.5, 0) / 12  # in years, as each month starts

_made: "WeakValueDictionary[tuple[bytes, bool], Hazard]" = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Hazard:
    """The methods that make one return the same object for the same numbers."""

    cumulative: "array[float]"  # up to the start of each month, from 0 to MONTHS
    by_duration: bool = False  # the months count from the last change of state, not from birth

    @classmethod
    def of_months(cls, monthly: Floats, by_duration: bool = False) -> "Hazard":
        """From the hazard in month 0, 1, 2, ...; it is 0 in those that are not given."""
        padded = np.zeros(MONTHS + 1)
        padded[1 : len(monthly) + 1] = np.minimum(monthly[:MONTHS], CERTAIN)
        summed = padded.cumsum().tobytes()
        key = blake2b(summed, digest_size=16).digest(), by_duration
        return _made.setdefault(key, cls(array("d", summed), by_duration))

    @classmethod
    def of_years(cls, yearly: Floats, by_duration: bool = False) -> "Hazard":
        """From a rate for each completed year."""
        return cls.of_months(np.repeat(yearly, 12) / 12, by_duration)

    @classmethod
    def of_death(cls, monthly: Floats) -> "Hazard":
        """As `of_months`, but nobody outlives the tables."""
        padded = np.full(MONTHS, CERTAIN)
        given = monthly[:LAST_MONTH_OF_LIFE]
        padded[:LAST_MONTH_OF_LIFE] = np.pad(given, (0, LAST_MONTH_OF_LIFE - len(given)))
        return cls.of_months(padded)

    @property
    def monthly(self) -> Floats:
        return np.diff(self.cumulative)

    @cached_property
    def most_in_a_year(self) -> Floats:
        """By age on 1 January, the largest hazard that the coming twelve months can add up to."""
        cumulative = np.frombuffer(self.cumulative)
        in_a_year = cumulative[12:] - cumulative[:-12]
        if self.by_duration:
            return np.full(AGES, in_a_year.max())
        by_age: Floats = in_a_year[1:].reshape(AGES, 12).max(axis=1)
        by_age[0] = max(by_age[0], in_a_year[0])  # those born during the year
        return by_age


def hazards_leaving(remaining: Floats) -> Floats:
    """The monthly hazards under which these shares remain as each month starts."""
    before, after = remaining[:-1], remaining[1:]
    staying = np.divide(after, before, out=np.zeros(len(after)), where=before > 0)
    return np.asarray(np.abs(np.log(np.clip(staying, np.exp(-CERTAIN), 1))))


NO_HAZARD = Hazard.of_months(np.zeros(0))
