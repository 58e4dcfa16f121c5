"""Fit curves to fertility rates by age, and rank them.

The curves are those of C. S. Pillai and S. S. Kapoor, "A Fertility Distribution Function for Rural
India (States) 1971", Demography India, 1976.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.optimize import least_squares, minimize_scalar
from scipy.special import betainc, betaln, xlogy

from famsim_abm.analytic.common import check_choice, check_range, check_schedule, group_labels
from famsim_abm.core.codes import AGES
from famsim_abm.core.errors import InputError
from famsim_abm.rates.schedule import AgeSchedule, Floats

__all__ = [
    "RURAL_INDIA_1971",
    "AgeSchedule",
    "BetaCurve",
    "Curve",
    "GeneralisedBrass",
    "PolynomialCurve",
    "curve_parameters",
    "fit_beta",
    "fit_brass",
    "fit_curve",
    "fit_curves",
    "fit_paper_models",
    "fitted_rates",
    "generalised_brass_forms",
    "rank_curves",
]

_ROUNDING = 1e-10  # a curve that only touches zero is not negative

Criterion = Literal["ratio", "direct"]
CRITERIA: tuple[Criterion, ...] = get_args(Criterion)

# Births per woman, not per wife (Pillai and Kapoor 1976, Annexure I).
RURAL_INDIA_1971 = AgeSchedule(
    (15, 20, 25, 30, 35, 40, 45, 50), (0.0954, 0.2540, 0.2571, 0.2264, 0.1630, 0.0832, 0.0423)
)

_LOWEST_DEGREE, _HIGHEST_DEGREE = 3, 8
_BIRTHS_BEFORE_LATEST_START = 0.1

FORMS = ("polynomial", "brass", "beta")

# The degree and starting age of each model in the paper.
PAPER_MODELS = {
    "I": (5, 15.0),
    "II": (4, 15.0),
    "III": (4, 15.3),
    "IV": (4, 15.4),
    "V": (4, 15.5),
    "VI": (4, 16.0),
    "VII": (4, 17.0),
    "VIII": (3, 15.0),
}


@dataclass(frozen=True)
class Curve(ABC):
    """A curve gives a rate of fertility at each exact age. The rate is 0 outside `start_age` to
    `end_age`."""

    start_age: float
    end_age: float

    def __post_init__(self) -> None:
        if not 0 <= self.start_age < self.end_age <= AGES:
            raise InputError(
                f"a curve must start before it ends, within ages 0 to {AGES}; "
                f"this one runs from {self.start_age:g} to {self.end_age:g}"
            )

    @abstractmethod
    def rate(self, ages: ArrayLike) -> Floats:
        """Return the births per year at each exact age."""

    @abstractmethod
    def cumulative(self, ages: ArrayLike) -> Floats:
        """Return the births up to each exact age."""

    @property
    @abstractmethod
    def mean_age(self) -> float: ...

    @property
    @abstractmethod
    def modal_age(self) -> float: ...

    @property
    @abstractmethod
    def parameters(self) -> dict[str, float]: ...

    @property
    def total(self) -> float:
        return float(self.cumulative(self.end_age))

    @property
    def turns_negative_at(self) -> float | None:
        return None

    def cut_at_zero(self) -> Self:
        """Return the curve, ended where it first turns negative."""
        age = self.turns_negative_at
        if age == self.start_age:
            raise InputError("the curve is negative from its starting age; try another degree")
        return self if age is None else replace(self, end_age=age)

    def group_rates(self, bounds: Sequence[int]) -> Floats:
        """Return the mean rate between each exact age and the next."""
        return np.asarray(np.diff(self.cumulative(bounds)) / np.diff(bounds))

    def single_year_rates(self, cut_at_zero: bool = False) -> Floats:
        """Return the mean rate in each year of age from 0 to AGES - 1, which is never negative."""
        if self.turns_negative_at is not None and not cut_at_zero:
            raise InputError(
                f"the fitted curve turns negative at age {self.turns_negative_at:.2f}; "
                "set cut_at_zero to end it there, or try another degree or starting age"
            )
        return np.maximum(self.cut_at_zero().group_rates(range(AGES + 1)), 0.0)

    def _years_since_start(self, ages: ArrayLike) -> Floats:
        inside: Floats = np.clip(np.asarray(ages, dtype=float), self.start_age, self.end_age)
        return inside - self.start_age

    def _only_inside(self, ages: ArrayLike, rates: Floats) -> Floats:
        x = np.asarray(ages, dtype=float)
        return np.where((x >= self.start_age) & (x <= self.end_age), rates, 0.0)


@dataclass(frozen=True)
class PolynomialCurve(Curve):
    """In this curve, births up to age x are (x - start_age)^2 (c0 + c1 x + c2 x^2 + ...)."""

    coefficients: tuple[float, ...]

    @cached_property
    def _births(self) -> Polynomial:
        """Return cumulative births as a polynomial in years since the start, where the double
        root is exact."""
        shifted = Polynomial(self.coefficients)(Polynomial([self.start_age, 1]))
        return Polynomial([0, 0, *shifted.coef])

    @property
    def degree(self) -> int:
        return len(self.coefficients) + 1

    @property
    def parameters(self) -> dict[str, float]:
        return {f"c{power}": value for power, value in enumerate(self.coefficients)}

    def rate(self, ages: ArrayLike) -> Floats:
        return self._only_inside(ages, self._births.deriv()(self._years_since_start(ages)))

    def cumulative(self, ages: ArrayLike) -> Floats:
        return np.asarray(self._births(self._years_since_start(ages)))

    @property
    def mean_age(self) -> float:
        waited = self._births.integ()(self.end_age - self.start_age)
        return float(self.end_age - waited / self.total) if self.total > 0 else np.nan

    @property
    def modal_age(self) -> float:
        candidates = self._ends_and_roots(self._births.deriv(2))
        return candidates[int(self.rate(candidates).argmax())]

    @property
    def turns_negative_at(self) -> float | None:
        stretches = pairwise(self._ends_and_roots(self._births.deriv()))
        return next((a for a, b in stretches if self.rate((a + b) / 2) < -_ROUNDING), None)

    def generalised_brass(self) -> "GeneralisedBrass":
        """Return a curve of degree 4 in factors. The result ends at its own b, not at `end_age`."""
        if self.degree != 4 or self.coefficients[2] <= 0:
            raise InputError(
                "only a curve of degree 4 with c2 above 0 has a generalised Brass form"
            )
        factored = GeneralisedBrass(self.start_age, self.end_age, self.coefficients)
        return replace(factored, end_age=factored.parameters["b"])

    def _ends_and_roots(self, polynomial: Polynomial) -> list[float]:
        roots = [self.start_age + float(r.real) for r in polynomial.roots() if r.imag == 0]
        inside = sorted(age for age in roots if self.start_age < age < self.end_age)
        return [self.start_age, *inside, self.end_age]


@dataclass(frozen=True)
class GeneralisedBrass(PolynomialCurve):
    """The rate is C (x - a) ((b - x)^2 + L) from a to b. With L = 0 it is Brass's curve."""

    @classmethod
    def from_factors(cls, scale: float, start_age: float, end_age: float, lift: float) -> Self:
        """Return the curve that has these values of C, a, b and L."""
        c2 = scale / 4
        c1 = (2 * start_age - 8 * end_age) * c2 / 3
        c0 = (scale * (lift + end_age**2) + start_age * c1) / 2
        return cls(start_age, end_age, (c0, c1, c2))

    @property
    def parameters(self) -> dict[str, float]:
        a, (c0, c1, c2) = self.start_age, self.coefficients
        b = (2 * a * c2 - 3 * c1) / (8 * c2)
        return {"C": 4 * c2, "b": b, "L": (2 * c0 - a * c1) / (4 * c2) - b**2}


@dataclass(frozen=True)
class BetaCurve(Curve):
    """The rate is C (x - a)^m (b - x)^n, with C such that it adds up to `births`.

    The default exponents give Brass's curve.
    """

    births: float
    m: float = 1.0
    n: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("births", "m", "n"):
            check_range(name, getattr(self, name), 0, 100)

    @property
    def parameters(self) -> dict[str, float]:
        scale = self.births * float(np.exp(-self._log_area))
        return {"C": scale, "b": self.end_age, "m": self.m, "n": self.n}

    def rate(self, ages: ArrayLike) -> Floats:
        years = self._years_since_start(ages)
        log_shape = xlogy(self.m, years) + xlogy(self.n, self._span - years)
        return self._only_inside(ages, self.births * np.exp(log_shape - self._log_area))

    def cumulative(self, ages: ArrayLike) -> Floats:
        share = betainc(self.m + 1, self.n + 1, self._years_since_start(ages) / self._span)
        return np.asarray(self.births * share, dtype=float)

    @property
    def mean_age(self) -> float:
        return self.start_age + self._span * (self.m + 1) / (self.m + self.n + 2)

    @property
    def modal_age(self) -> float:
        powers = self.m + self.n
        return self.start_age + self._span * self.m / powers if powers else np.nan

    @property
    def _span(self) -> float:
        return self.end_age - self.start_age

    @property
    def _log_area(self) -> float:
        return float((self.m + self.n + 1) * np.log(self._span) + betaln(self.m + 1, self.n + 1))


def fit_curve(
    rates: AgeSchedule,
    *,
    degree: int = 4,
    start_age: float | None = None,
    criterion: Criterion = "ratio",
) -> PolynomialCurve:
    """Fit a polynomial to cumulative fertility Y, from `start_age` to the end of the table.

    "ratio" is least squares on Y / (x - start_age)^2, which gives the paper's coefficients;
    "direct" is least squares on Y, which its text describes. Without `start_age`, the one with
    the least squared error in Y is found.
    """
    check_choice("the criterion", criterion, CRITERIA)
    check_range("the degree", degree, _LOWEST_DEGREE, _HIGHEST_DEGREE)
    earliest, latest = _starting_ages(rates, start_age)
    _check_enough_groups(rates, earliest, degree - 1, f"a curve of degree {degree}")
    latest = min(latest, rates.bounds[1 - degree] - 0.5)  # enough groups must remain
    ages, births = _observed(rates)

    def factor(start: float) -> Polynomial:
        later = ages > start
        squares = (ages[later] - start) ** 2
        weights = squares if criterion == "direct" else None
        return Polynomial.fit(ages[later], births[later] / squares, degree - 2, w=weights)

    def error(start: float) -> float:
        fitted = np.maximum(ages - start, 0) ** 2 * factor(start)(ages)
        return float(((fitted - births) ** 2).sum())

    if start_age is None:
        # The error can have several dips, so a grid comes before the fine search.
        grid, step = np.linspace(earliest, latest, 51, retstep=True)
        best = float(min(grid, key=error))
        around = (max(best - step, earliest), min(best + step, latest))
        start_age = min(
            best, float(minimize_scalar(error, bounds=around, method="bounded").x), key=error
        )
    coefficients = factor(start_age).convert().coef.astype(float).tolist()
    coefficients += [0.0] * (degree - 1 - len(coefficients))
    return PolynomialCurve(start_age, rates.bounds[-1], tuple(coefficients))


def fit_brass(rates: AgeSchedule, *, start_age: float | None = None) -> BetaCurve:
    """Fit Brass's curve, by least squares on cumulative fertility."""
    return _fit_beta(rates, start_age, free_exponents=False)


def fit_beta(rates: AgeSchedule, *, start_age: float | None = None) -> BetaCurve:
    """Fit the beta curve, by least squares on cumulative fertility."""
    return _fit_beta(rates, start_age, free_exponents=True)


def squared_errors(curve: Curve, rates: AgeSchedule) -> tuple[float, float]:
    """Return the sums of squared errors in cumulative fertility at the end of each age group,
    and in the groups' rates."""
    ages, births = _observed(rates)
    return (
        float(((curve.cumulative(ages) - births) ** 2).sum()),
        float(((curve.group_rates(rates.bounds) - rates.values) ** 2).sum()),
    )


def _fit_beta(rates: AgeSchedule, start_age: float | None, free_exponents: bool) -> BetaCurve:
    earliest, latest = _starting_ages(rates, start_age)
    ages, births = _observed(rates)
    # Each parameter's first guess, lowest and highest value.
    free: dict[str, tuple[float, float, float]] = {
        "births": (min(births[-1], 100), 0, 100),
        "end_age": (max(ages[-1], latest + 0.5), latest + 0.01, AGES),
    }
    if free_exponents:
        free |= {"m": (1, 0, 100), "n": (2, 0, 100)}
    if start_age is None:
        free["start_age"] = ((earliest + latest) / 2, earliest, latest)
    _check_enough_groups(rates, earliest, len(free), f"a curve with {len(free)} parameters")

    def curve(values: Floats) -> BetaCurve:
        return BetaCurve(**{"start_age": earliest} | dict(zip(free, values.tolist(), strict=True)))

    def misfit(values: Floats) -> Floats:
        return curve(values).cumulative(ages) - births

    guess, lowest, highest = np.array(list(free.values()), dtype=float).T
    return curve(least_squares(misfit, guess, bounds=(lowest, highest)).x)


def _observed(rates: AgeSchedule) -> tuple[Floats, Floats]:
    """Return the end of each age group, and the births up to it."""
    return np.array(rates.bounds[1:], dtype=float), np.cumsum(np.diff(rates.bounds) * rates.values)


def _starting_ages(rates: AgeSchedule, stated: float | None) -> tuple[float, float]:
    """Return the starting ages to search: from the table's first age until a tenth of the births
    are past."""
    check_schedule("the fertility rate", rates)
    births = np.append(0.0, _observed(rates)[1])
    if not births[-1]:
        raise InputError("every fertility rate is 0, so there is no curve to fit")
    if stated is not None:
        check_range("the starting age", stated, 0, rates.bounds[-1] - 1)
        return stated, stated
    latest = np.interp(_BIRTHS_BEFORE_LATEST_START * births[-1], births, rates.bounds)
    return rates.bounds[0], float(latest)


def _check_enough_groups(rates: AgeSchedule, start: float, needed: int, curve: str) -> None:
    groups = sum(bound > start for bound in rates.bounds[1:])
    if groups < needed:
        raise InputError(
            f"{curve} needs {needed} age groups that end after age {start:.4g}, "
            f"and there {'is' if groups == 1 else 'are'} {groups}"
        )


def fit_paper_models(
    rates: AgeSchedule, criteria: Sequence[Criterion] = ("ratio",)
) -> dict[str, Curve]:
    """Fit the paper's eight choices of degree and starting age to `rates`."""
    return {
        f"{name}: degree {degree}, {criterion}": fit_curve(
            rates, degree=degree, start_age=start_age, criterion=criterion
        )
        for criterion, (name, (degree, start_age)) in product(criteria, PAPER_MODELS.items())
    }


def fit_curves(
    rates: AgeSchedule,
    *,
    forms: Sequence[str] = FORMS,
    degrees: Sequence[int] = (3, 4, 5),
    start_ages: Sequence[float | None] = (None,),
    criteria: Sequence[Criterion] = CRITERIA,
) -> dict[str, Curve]:
    """Fit a curve for each combination, and return them by name. A starting age of None is
    searched for."""
    curves: dict[str, Curve] = {}
    for form, start_age in product(forms, start_ages):
        check_choice("the form", form, FORMS)
        suffix = "" if start_age is None else f", from {start_age:g}"
        if form == "polynomial":
            for degree, criterion in product(degrees, criteria):
                curves[f"degree {degree}, {criterion}{suffix}"] = fit_curve(
                    rates, degree=degree, start_age=start_age, criterion=criterion
                )
        else:
            fit = fit_brass if form == "brass" else fit_beta
            curves[form + suffix] = fit(rates, start_age=start_age)
    return curves


def rank_curves(curves: Mapping[str, Curve], rates: AgeSchedule) -> pd.DataFrame:
    """Return one row for each curve, the least squared error in cumulative fertility first."""
    rows = [
        (
            name,
            curve.start_age,
            curve.end_age,
            curve.total,
            curve.mean_age,
            curve.modal_age,
            *squared_errors(curve, rates),
            np.nan if curve.turns_negative_at is None else curve.turns_negative_at,
        )
        for name, curve in curves.items()
    ]
    columns = ["curve", "start_age", "end_age", "total", "mean_age", "modal_age"]
    columns += ["error_cumulative", "error_rates", "turns_negative_at"]
    table = pd.DataFrame(rows, columns=columns)
    return table.sort_values("error_cumulative", kind="stable", ignore_index=True)


def fitted_rates(curves: Mapping[str, Curve], rates: AgeSchedule) -> pd.DataFrame:
    """Return the observed rate of each age group, and a column for each curve."""
    fitted = {name: curve.group_rates(rates.bounds) for name, curve in curves.items()}
    return pd.DataFrame({"age": group_labels(rates.bounds), "observed": rates.values, **fitted})


def curve_parameters(curves: Mapping[str, Curve]) -> pd.DataFrame:
    """Return one row for each parameter of each curve, the starting age `a` first."""
    rows = [
        (name, parameter, float(value))
        for name, curve in curves.items()
        for parameter, value in {"a": curve.start_age, **curve.parameters}.items()
    ]
    return pd.DataFrame(rows, columns=["curve", "parameter", "value"])


def generalised_brass_forms(curves: Mapping[str, Curve]) -> pd.DataFrame:
    """Return a row for each curve that factors as C (x - a) ((b - x)^2 + L), measured from a to
    b."""
    rows = []
    for name, curve in curves.items():
        if isinstance(curve, PolynomialCurve):
            with suppress(InputError):  # this one has no such form
                form = curve.generalised_brass()
                measures = (form.total, form.mean_age, form.modal_age)
                rows.append((name, float(form.start_age), *form.parameters.values(), *measures))
    return pd.DataFrame(
        rows, columns=["curve", "a", "C", "b", "L", "total", "mean_age", "modal_age"]
    )
