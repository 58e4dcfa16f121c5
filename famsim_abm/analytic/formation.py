"""This model shows how marriage, fertility and mortality together shape a girl's lifetime births.

It is that of K. B. Pathak and L. Ladusingh, "A Modified Stochastic Model of Family Formation".
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.special import gammaln, ndtri, xlogy

from famsim_abm.analytic.common import (
    check_choice,
    check_marriage_shares,
    check_range,
    check_schedule,
    group_labels,
    model_mortality,
)
from famsim_abm.analytic.printed import PrintedTable
from famsim_abm.core.codes import AGES, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.rates.marriage import lognormal_share_married
from famsim_abm.rates.mortality import LifeTable, model_life_table
from famsim_abm.rates.schedule import AgeSchedule, Floats

__all__ = [
    "POPULATIONS",
    "AgeSchedule",
    "FormationModel",
    "Lognormal",
    "all_wed_at",
    "compare_populations",
    "fit_lognormal",
    "marriage_shares",
    "model_mortality",
    "paper_model",
]

Marriage = Callable[[Floats], Floats]  # the share married by each exact age

_U, _SIGMA = (-3.0, 5.0), (0.01, 5.0)

# The paper's populations, of about 1981, and their female life expectancies.
_E0 = {"india": 56.4, "kerala": 69.9, "madhya-pradesh": 51.5}
POPULATIONS = tuple(f"{place}-{part}" for place in _E0 for part in ("rural", "urban"))
GROUPS = (15, 20, 25, 30, 35, 40, 45, 50)

# Assumed: the paper prints neither the ages of fertility nor its life tables. South is the
# Coale-Demeny family with South Asia's high child mortality and low adult mortality.
ASSUMED_PATTERN = AgeSchedule(GROUPS, (0.17, 0.25, 0.22, 0.16, 0.11, 0.06, 0.03))
ASSUMED_FAMILY = "south"


@dataclass(frozen=True)
class Lognormal:
    """In this curve ln(age at marriage - start_age) is normal, with mean `u` and spread `sigma`.

    With an `end_age`, the curve is scaled up so that all who ever marry have done so by then.
    """

    u: float
    sigma: float
    start_age: float = 15.0
    end_age: float | None = None
    ever_married: float = 1.0

    def __post_init__(self) -> None:
        check_range("u, the mean of ln(age at marriage - starting age),", self.u, *_U)
        check_range("sigma", self.sigma, *_SIGMA)
        check_range("the starting age", self.start_age, 0, AGES)
        check_range("the share who ever marry", self.ever_married, 0, 1)
        if not self._reached > 0:
            raise InputError(f"under this lognormal nobody marries by age {self.end_age}")

    def __call__(self, ages: ArrayLike) -> Floats:
        shares = lognormal_share_married(ages, self.u, self.sigma, self.start_age)
        return self.ever_married * np.minimum(shares / self._reached, 1)

    @property
    def median_age(self) -> float:
        """Return the median age at marriage of the women who marry."""
        return self.start_age + float(np.exp(self.u + self.sigma * ndtri(self._reached / 2)))

    @property
    def mean_age(self) -> float:
        """Return the mean age at marriage of the women who marry."""
        wait = float(np.exp(self.u + self.sigma**2 / 2))
        return self.start_age + wait * self._by_end(self.u + self.sigma**2) / self._reached

    @property
    def _reached(self) -> float:
        return self._by_end(self.u)

    def _by_end(self, u: float) -> float:
        if self.end_age is None:
            return 1.0
        return float(lognormal_share_married(self.end_age, u, self.sigma, self.start_age))


def all_wed_at(age: float) -> Marriage:
    check_range("the age at marriage", age, 0, AGES)
    return lambda ages: (np.asarray(ages) > age).astype(float)


def fit_lognormal(shares: AgeSchedule, start_age: float | None = None) -> Lognormal:
    """Fit a lognormal, by least squares on the share of all women who marry in each age group.

    The curve starts at the table's first age unless told otherwise, and ends at its last.
    """
    check_marriage_shares(shares)
    if np.count_nonzero(shares.values) < 3:
        raise InputError("fitting a lognormal needs marriages in at least three age groups")
    start = float(shares.bounds[0] if start_age is None else start_age)
    check_range("the starting age", start, 0, shares.bounds[1] - 0.5)
    ever_married = min(sum(shares.values), 1.0)

    def curve(values: Floats) -> Lognormal:
        return Lognormal(float(values[0]), float(values[1]), start, shares.bounds[-1], ever_married)

    def misfit(values: Floats) -> Floats:
        return np.asarray(np.diff(curve(values)(shares.bounds)) - shares.values)

    middles = (np.maximum(shares.bounds[:-1], start) + shares.bounds[1:]) / 2
    guess = np.average(np.log(middles - start), weights=shares.values)
    lowest, highest = zip(_U, _SIGMA, strict=True)
    return curve(least_squares(misfit, [guess, 0.7], bounds=(lowest, highest)).x)


def marriage_shares(marriage: Marriage, bounds: Sequence[int]) -> pd.DataFrame:
    """Return the share of all women who marry in each age group."""
    shares = np.diff(marriage(np.array(bounds, dtype=float)))
    return pd.DataFrame({"age": group_labels(bounds), "share": shares})


@dataclass(frozen=True, eq=False)
class FormationModel:
    """This gives a newborn girl's lifetime births, when a wife's births are a Poisson process.

    `fertility` is per wife. `survivors` is a female life table, or l(0), l(1), ... from 1 down.
    `marriage` gives the share married by each exact age. No marriage ends but by her death.

    Time runs in short steps. Weddings and deaths fall between steps, and within one the births are
    exactly Poisson. So the model's identities hold to rounding, and its error shrinks with the
    square of the step.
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
        """Return the main results as one row. Ages are NaN if nobody becomes a mother.

        The plain last birth is the paper's, and the `_exact` one also counts those of mothers who
        die.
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
        """Return the share of newborn girls who will have each number of births."""
        dying = self._alive - np.append(self._alive[1:], 0.0)  # the last step ends it for all
        shares = dying @ self._parity
        shares[0] += 1 - self._alive[0]
        return pd.DataFrame({"births": range(len(shares)), "share": shares})

    def parities_by_age(self) -> pd.DataFrame:
        """Return the share of newborn girls alive at each exact age with each number of births."""
        ages = np.arange(self.fertility.bounds[0], self.fertility.bounds[-1]) + 1
        at_birthdays = self._parity[self.steps_per_year - 1 :: self.steps_per_year]
        shares = self._at_birthdays[ages, None] * at_birthdays
        index = pd.MultiIndex.from_product([ages, range(shares.shape[1])], names=["age", "births"])
        return pd.DataFrame({"share": shares.ravel()}, index).reset_index()

    def births_by_age(self) -> pd.DataFrame:
        """Return all births, first births and last births in each year of age, per newborn girl."""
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
        """Return the age at the middle of each step."""
        first, end = self.fertility.bounds[0], self.fertility.bounds[-1]
        steps = np.arange(0.5, (end - first) * self.steps_per_year)
        return np.asarray(first + steps / self.steps_per_year)

    @cached_property
    def _alive(self) -> Floats:
        """Return the share alive at each step. The force of mortality is constant between
        birthdays."""
        year, part = self._ages.astype(int), self._ages % 1
        return np.asarray(
            self._at_birthdays[year] ** (1 - part) * self._at_birthdays[year + 1] ** part
        )

    @cached_property
    def _married(self) -> Floats:
        return np.asarray(self.marriage(self._ages), dtype=float)

    @cached_property
    def _expected(self) -> Floats:
        """Return a wife's expected births in each step."""
        by_age = self.fertility.by_single_year() / self.steps_per_year
        return np.take(by_age, self._ages.astype(int))

    @cached_property
    def _parity(self) -> Floats:
        """Return the shares by parity among all women alive at the end of each step, as [step,
        births]."""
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
        """Return the first and the last births in each step, per newborn girl."""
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


def scaled_to(pattern: AgeSchedule, tmfr: float) -> AgeSchedule:
    """Return the pattern by age, scaled to add up to `tmfr`."""
    check_range("total marital fertility", tmfr, 0, 20)
    total = float(pattern.by_single_year().sum())
    if not total:
        raise InputError("every fertility rate is 0, so there is no pattern to scale")
    return AgeSchedule(pattern.bounds, tuple(value * tmfr / total for value in pattern.values))


def paper_e0(population: str) -> float:
    check_choice("the population", population, POPULATIONS)
    return _E0[population.rpartition("-")[0]]


def paper_marriages(population: str) -> AgeSchedule:
    """Return the share of women who marry in each age group, from the paper's Table 2."""
    check_choice("the population", population, POPULATIONS)
    return AgeSchedule(GROUPS, tuple(PrintedTable("formation_table2").rows[population].values()))


def paper_model(population: str = "india-rural") -> FormationModel:
    """Return a population's model, from its printed total fertility and life expectancy and a
    lognormal fitted to Table 2."""
    survivors = model_life_table(ASSUMED_FAMILY, Sex.FEMALE, paper_e0(population))
    tmfr = PrintedTable("formation_table1").rows[population]["tmfr"]
    marriage = fit_lognormal(paper_marriages(population))
    return FormationModel(scaled_to(ASSUMED_PATTERN, tmfr), survivors, marriage)


def compare_populations() -> pd.DataFrame:
    """Return the summary of each of the paper's populations."""
    table = pd.concat([paper_model(name).summary() for name in POPULATIONS], ignore_index=True)
    table.insert(0, "population", list(POPULATIONS))
    return table
