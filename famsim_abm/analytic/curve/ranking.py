"""Several fits side by side."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd

from famsim_abm.analytic.ages import group_labels
from famsim_abm.analytic.checks import check_choice
from famsim_abm.analytic.curve.fitting import (
    CRITERIA,
    Criterion,
    fit_beta,
    fit_brass,
    fit_curve,
    squared_errors,
)
from famsim_abm.analytic.curve.forms import Curve, PolynomialCurve
from famsim_abm.core.errors import InputError
from famsim_abm.rates.schedule import AgeSchedule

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
    forms: Sequence[str] = FORMS,
    degrees: Sequence[int] = (3, 4, 5),
    start_ages: Sequence[float | None] = (None,),
    criteria: Sequence[Criterion] = CRITERIA,
) -> dict[str, Curve]:
    """A curve for each combination, by name. A starting age of None is searched for."""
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


def curve_parameters(curves: Mapping[str, Curve]) -> pd.DataFrame:
    """One row for each parameter of each curve, the starting age `a` first."""
    rows = [
        (name, parameter, float(value))
        for name, curve in curves.items()
        for parameter, value in {"a": curve.start_age, **curve.parameters}.items()
    ]
    return pd.DataFrame(rows, columns=["curve", "parameter", "value"])


def generalised_brass_forms(curves: Mapping[str, Curve]) -> pd.DataFrame:
    """Those curves that factor as C (x - a) ((b - x)^2 + L), measured from a to b."""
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
