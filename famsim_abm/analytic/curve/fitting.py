"""Fitting curves to age-specific rates."""

from typing import Literal, get_args

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import least_squares, minimize_scalar

from famsim_abm.analytic.checks import check_choice, check_range, check_schedule
from famsim_abm.analytic.curve.forms import BetaCurve, Curve, PolynomialCurve
from famsim_abm.core.codes import AGES
from famsim_abm.core.errors import InputError
from famsim_abm.rates.schedule import AgeSchedule, Floats

Criterion = Literal["ratio", "direct"]
CRITERIA: tuple[Criterion, ...] = get_args(Criterion)

# Births per woman, not per wife (Pillai and Kapoor 1976, Annexure I).
RURAL_INDIA_1971 = AgeSchedule(
    (15, 20, 25, 30, 35, 40, 45, 50), (0.0954, 0.2540, 0.2571, 0.2264, 0.1630, 0.0832, 0.0423)
)

_LOWEST_DEGREE, _HIGHEST_DEGREE = 3, 8
_BIRTHS_BEFORE_LATEST_START = 0.1


def fit_curve(
    rates: AgeSchedule,
    *,
    degree: int = 4,
    start_age: float | None = None,
    criterion: Criterion = "ratio",
) -> PolynomialCurve:
    """A polynomial for cumulative fertility Y, from `start_age` to the end of the table.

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
    """Brass's curve, by least squares on cumulative fertility."""
    return _fit_beta(rates, start_age, free_exponents=False)


def fit_beta(rates: AgeSchedule, *, start_age: float | None = None) -> BetaCurve:
    """The beta curve, by least squares on cumulative fertility."""
    return _fit_beta(rates, start_age, free_exponents=True)


def squared_errors(curve: Curve, rates: AgeSchedule) -> tuple[float, float]:
    """In cumulative fertility at the end of each age group, and in the groups' rates."""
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
    """The end of each age group, and the births up to it."""
    return np.array(rates.bounds[1:], dtype=float), np.cumsum(np.diff(rates.bounds) * rates.values)


def _starting_ages(rates: AgeSchedule, stated: float | None) -> tuple[float, float]:
    """The range to search: from the table's first age until a tenth of the births are past."""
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
