"""Several fits side by side."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd

from famsim_abm.analytic.ages import group_labels
from famsim_abm.analytic.curve.fitting import (
    CRITERIA,
    Criterion,
    fit_beta,
    fit_brass,
    fit_curve,
    squared_errors,
)
from famsim_abm.analytic.curve.forms import Curve
from famsim_abm.errors import InputError
from famsim_abm.rates.schedule import AgeSchedule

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


def fit_paper_models(
    rates: AgeSchedule, criteria: Sequence[Criterion] = ("ratio",)
) -> dict[str, Curve]:
    """The paper's eight choices of degree and starting age, fitted to `rates`."""
    return {
        f"{name}: degree {degree}, {criterion}": fit_curve(
            rates, degree=degree, start_age=start_age, criterion=criterion
        )
        for criterion, (name, (degree, start_age)) in product(criteria, PAPER_MODELS.items())
    }


def fit_curves(
    rates: AgeSchedule,
    *,
    degrees: Sequence[int] = (3, 4, 5),
    start_ages: Sequence[float | None] = (None,),
    criteria: Sequence[Criterion] = CRITERIA,
) -> dict[str, Curve]:
    """A polynomial for each combination, then the Brass and beta curves. None searches."""
    curves: dict[str, Curve] = {}
    for start_age in start_ages:
        suffix = "" if start_age is None else f", from {start_age:g}"
        for degree, criterion in product(degrees, criteria):
            curves[f"degree {degree}, {criterion}{suffix}"] = fit_curve(
                rates, degree=degree, start_age=start_age, criterion=criterion
            )
        for name, fit in (("Brass", fit_brass), ("beta", fit_beta)):
            with suppress(InputError):  # too few age groups for this form
                curves[name + suffix] = fit(rates, start_age=start_age)
    return curves


def rank_curves(curves: Mapping[str, Curve], rates: AgeSchedule) -> pd.DataFrame:
    """One row for each curve, the least squared error in cumulative fertility first."""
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
    """The observed rate of each age group, and a column for each curve."""
    fitted = {name: curve.group_rates(rates.bounds) for name, curve in curves.items()}
    return pd.DataFrame({"age": group_labels(rates.bounds), "observed": rates.values, **fitted})
