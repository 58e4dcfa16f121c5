"""A newborn girl's lifetime births, when a wife's births are a Poisson process.

Time runs in short steps. Weddings and deaths fall between steps, and within one the births are
exactly Poisson. So the model's identities hold to rounding, and its error shrinks with the square
of the step.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlogy

from famsim_abm.analytic.checks import check_range, check_schedule
from famsim_abm.analytic.formation.marriage import Marriage
from famsim_abm.core.errors import InputError
from famsim_abm.rates.life_table import LifeTable
from famsim_abm.rates.schedule import AgeSchedule, Floats


@dataclass(frozen=True, eq=False)
class FormationModel:
    """`fertility` is per wife. `survivors` is a female life table, or l(0), l(1), ... from 1 down.

    `marriage` gives the share married by each exact age. No marriage ends but by her death.
    """

    fertility: AgeSchedule
    survivors: LifeTable | ArrayLike
    marriage: Marriage
    steps_per_year: int = 20

    def __post_init__(self) -> None:
        check_schedule("the marital fertility rate", self.fertility)
        check_range("the steps per year", self.steps_per_year, 1, 1000)
        survivors, end = self._at_birthdays, self.fertility.bounds[-1]
        if survivors.ndim != 1 or len(survivors) <= end:
            raise InputError(f"survivors are needed at each exact age from 0 to {end}")
        if survivors[0] != 1 or not _rises_within_0_and_1(survivors[::-1]):
            raise InputError("survivors must start at 1 and never rise or go below 0")
        if not _rises_within_0_and_1(self._married):
            raise InputError("the share married must lie within 0 and 1 and never fall")

    def summary(self) -> pd.DataFrame:
        """One row. The plain last birth is the paper's; `_exact` counts those of mothers who die.

        Ages are NaN if nobody becomes a mother.
        """
        parities = self.parities()
        mean = float(parities["births"] @ parities["share"])
        variance = float((parities["births"] - mean) ** 2 @ parities["share"])
        first, last, exact = (
            float(births @ self._ages / births.sum()) if births.any() else np.nan
            for births in self._first_and_last.values()
        )
        row = {
            "tmfr": self.fertility.by_single_year().sum(),
            "ever_mother": self._first_and_last["first_birth"].sum(),
            "net_fertility": mean,
            "net_fertility_sd": np.sqrt(variance),
            "mean_age_first_birth": first,
            "mean_age_last_birth": last,
            "span": last - first,
            "mean_age_last_birth_exact": exact,
            "span_exact": exact - first,
        }
        return pd.DataFrame([row])

    def parities(self) -> pd.DataFrame:
        """The share of newborn girls who will have each number of births."""
        dying = self._alive - np.append(self._alive[1:], 0.0)  # the last step ends it for all
        shares = dying @ self._parity
        shares[0] += 1 - self._alive[0]
        return pd.DataFrame({"births": range(len(shares)), "share": shares})

    def parities_by_age(self) -> pd.DataFrame:
        """The share of newborn girls alive at each exact age with each number of births."""
        ages = np.arange(self.fertility.bounds[0], self.fertility.bounds[-1]) + 1
        at_birthdays = self._parity[self.steps_per_year - 1 :: self.steps_per_year]
        shares = self._at_birthdays[ages, None] * at_birthdays
        index = pd.MultiIndex.from_product([ages, range(shares.shape[1])], names=["age", "births"])
        return pd.DataFrame({"share": shares.ravel()}, index).reset_index()

    def births_by_age(self) -> pd.DataFrame:
        """Per newborn girl, in each year of age: all births, first births and last births."""
        by_step = {"births": self._alive * self._married * self._expected, **self._first_and_last}
        table = pd.DataFrame({"age": self._ages.astype(int), **by_step})
        return table.groupby("age", as_index=False).sum()

    @cached_property
    def _at_birthdays(self) -> Floats:
        if isinstance(self.survivors, LifeTable):
            return self.survivors.survivors
        return np.asarray(self.survivors, dtype=float)

    @cached_property
    def _ages(self) -> Floats:
        """The middle of each step."""
        first, end = self.fertility.bounds[0], self.fertility.bounds[-1]
        steps = np.arange(0.5, (end - first) * self.steps_per_year)
        return np.asarray(first + steps / self.steps_per_year)

    @cached_property
    def _alive(self) -> Floats:
        """The force of mortality is constant between birthdays."""
        year, part = self._ages.astype(int), self._ages % 1
        return np.asarray(
            self._at_birthdays[year] ** (1 - part) * self._at_birthdays[year + 1] ** part
        )

    @cached_property
    def _married(self) -> Floats:
        return np.asarray(self.marriage(self._ages), dtype=float)

    @cached_property
    def _expected(self) -> Floats:
        """A wife's births in each step."""
        by_age = self.fertility.by_single_year() / self.steps_per_year
        return np.take(by_age, self._ages.astype(int))

    @cached_property
    def _parity(self) -> Floats:
        """[step, births]: the shares among all women alive at the end of the step."""
        most = self._expected.sum()
        births = np.arange(int(most + 9 * np.sqrt(most)) + 12)  # beyond lies under 1e-15
        means = self._expected[:, None]
        poisson = np.exp(xlogy(births, means) - means - gammaln(births + 1))
        wives, shares = np.zeros(len(births)), np.empty_like(poisson)
        for step, brides in enumerate(np.diff(self._married, prepend=0.0)):
            wives[0] += brides
            shares[step] = np.convolve(wives, poisson[step])[: len(births)]
            wives = shares[step].copy()
        shares[:, 0] += 1 - self._married
        return shares

    @cached_property
    def _first_and_last(self) -> dict[str, Floats]:
        """Per newborn girl, in each step."""
        any_birth = -np.expm1(-self._expected)
        childless_wives = np.append(1.0, self._parity[:-1, 0]) - (1 - self._married)
        so_far = self._expected.cumsum()
        dying = self._alive - np.append(self._alive[1:], 0.0)
        # Alive now, and no further birth in whatever life remains.
        no_more = np.exp(so_far) * (dying * np.exp(-so_far))[::-1].cumsum()[::-1]
        return {
            "first_birth": self._alive * np.maximum(childless_wives, 0) * any_birth,
            "last_birth": self._alive * self._married * any_birth * np.exp(so_far - so_far[-1]),
            "last_birth_exact": self._married * any_birth * no_more,
        }


def _rises_within_0_and_1(values: Floats) -> bool:
    return bool((np.diff([0, *values, 1]) >= -1e-12).all())
