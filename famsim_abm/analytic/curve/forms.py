"""Fertility curves: a rate at each exact age between a starting age and an end."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.special import betainc, betaln, xlogy

from famsim_abm.analytic.checks import check_range
from famsim_abm.core.codes import AGES
from famsim_abm.core.errors import InputError
from famsim_abm.rates.schedule import Floats

_ROUNDING = 1e-10  # a curve that only touches zero is not negative


@dataclass(frozen=True)
class Curve(ABC):
    """The rate is 0 outside `start_age` to `end_age`."""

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
        """Births per year at each exact age."""

    @abstractmethod
    def cumulative(self, ages: ArrayLike) -> Floats:
        """Births up to each exact age."""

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
        """The same curve, ending where it first turns negative."""
        age = self.turns_negative_at
        if age == self.start_age:
            raise InputError("the curve is negative from its starting age; try another degree")
        return self if age is None else replace(self, end_age=age)

    def group_rates(self, bounds: Sequence[int]) -> Floats:
        """The mean rate between each exact age and the next."""
        return np.asarray(np.diff(self.cumulative(bounds)) / np.diff(bounds))

    def single_year_rates(self, cut_at_zero: bool = False) -> Floats:
        """The mean rate in each year of age from 0 to AGES - 1; never negative."""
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
    """Births up to age x are (x - start_age)^2 (c0 + c1 x + c2 x^2 + ...)."""

    coefficients: tuple[float, ...]

    @cached_property
    def _births(self) -> Polynomial:
        """In years since the start, where the double root is exact."""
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
        """A curve of degree 4 in factors. It ends at its own b, not at `end_age`."""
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
        """From C, a, b and L."""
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
