"""Regressing the logarithm of a measure on a design's factors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc, stdtr

from famsim_abm.experiments.factors import Factor, is_positive
from famsim_abm.experiments.intervals import estimates, t_95
from famsim_abm.rates.schedule import Floats

# A term is left out if the terms before it explain more of its variance than this.
_COLLINEAR = 0.99
TERM_COLUMNS = (
    *("term", "kind", "coefficient", "standardised", "std_error", "t", "p", "lower", "upper"),
    *("sampling_error", "note"),
)
FIT_COLUMNS = ("runs", "r2", "f", "df_terms", "df_residual", "residual_error", "lack_of_fit_p")


@dataclass(frozen=True, eq=False)
class Term:
    name: str
    kind: str  # "elasticity", or "contrast" for a level set against its factor's first
    by_cell: Floats
    left_out: str = ""  # why


def terms_of(factors: Sequence[Factor]) -> list[Term]:
    """In the order of the design. Of collinear terms the first is kept, and the others say so."""
    places = np.indices([len(factor.levels) for factor in factors]).reshape(len(factors), -1)
    terms: list[Term] = []
    for factor, level_by_cell in zip(factors, places, strict=True):
        for name, kind, by_level in _regressors(factor):
            by_cell = by_level[level_by_cell]
            kept = [term for term in terms if not term.left_out]
            terms.append(Term(name, kind, by_cell, _collinearity(by_cell, kept)))
    return terms


def regress(terms: Sequence[Term], values: Floats) -> tuple[pd.DataFrame, dict[str, float]]:
    """A row for each term, and the figures of the whole fit. `values` is [cell, replicate].

    `std_error`, t and F are the textbook's, whose residual holds both noise and whatever the
    straight line misses. `sampling_error` is from the scatter between replicates alone.
    """
    from statsmodels.regression.linear_model import OLS

    kept = [term for term in terms if not term.left_out]
    logs = np.log(values)
    cells, replicates = logs.shape
    by_cell = np.column_stack([np.ones(cells), *(term.by_cell for term in kept)])
    fit = OLS(logs.ravel(), np.repeat(by_cell, replicates, axis=0)).fit()

    residual_df = logs.size - by_cell.shape[1]
    has_residual = residual_df > 0 and fit.ssr > 1e-20 * fit.centered_tss
    error = fit.bse[1:] if has_residual else np.full(len(kept), np.nan)
    coefficient, reach = fit.params[1:], t_95(residual_df) * error
    weights = np.linalg.pinv(by_cell)[1:]
    columns = {
        "coefficient": coefficient,
        "standardised": coefficient * by_cell[:, 1:].std(axis=0) / logs.std(),
        "std_error": error,
        "t": coefficient / error,
        "p": 2 * stdtr(residual_df, -np.abs(coefficient / error)),
        "lower": coefficient - reach,
        "upper": coefficient + reach,
        "sampling_error": np.sqrt(weights**2 @ estimates(logs.T)["std_error"] ** 2),
    }
    numbers = iter(pd.DataFrame(columns).to_dict("records"))
    rows = [
        {"term": term.name, "kind": term.kind, "note": term.left_out}
        | ({} if term.left_out else next(numbers))
        for term in terms
    ]
    whole = (
        logs.size,
        fit.rsquared,
        fit.fvalue if has_residual else np.nan,
        len(kept),
        residual_df,
        np.sqrt(fit.mse_resid) if has_residual else np.nan,
        _lack_of_fit(logs, fit.ssr, residual_df),
    )
    return pd.DataFrame(rows, columns=TERM_COLUMNS), dict(zip(FIT_COLUMNS, whole, strict=True))


def _regressors(factor: Factor) -> list[tuple[str, str, Floats]]:
    if factor.regress_on:
        return [(factor.name, "elasticity", np.log(factor.regress_on))]
    by_key = {key: [level.get(key) for level in factor.levels.values()] for key in factor.keys}
    varying: dict[str, Any] = {key: v for key, v in by_key.items() if v.count(v[0]) < len(v)}
    if len(factor.levels) == 1:
        return [(factor.name, "contrast", np.zeros(1))]
    if varying and all(is_positive(value) for values in varying.values() for value in values):
        return [
            (key if len(varying) > 1 else factor.name, "elasticity", np.log(values))
            for key, values in varying.items()
        ]
    first, *others = factor.levels
    indicators = np.eye(len(factor.levels))[1:]
    return [
        (f"{factor.name}: {label} against {first}", "contrast", indicator)
        for label, indicator in zip(others, indicators, strict=True)
    ]


def _collinearity(by_cell: Floats, kept: Sequence[Term]) -> str:
    if not np.ptp(by_cell):
        return "left out: it does not vary"
    if not kept:
        return ""
    standard = np.column_stack([*(term.by_cell for term in kept), by_cell])
    standard = (standard - standard.mean(axis=0)) / standard.std(axis=0)
    weights = np.linalg.lstsq(standard[:, :-1], standard[:, -1])[0]
    explained = 1 - np.var(standard[:, -1] - standard[:, :-1] @ weights)
    if explained <= _COLLINEAR:
        return ""
    others = [term.name for term, weight in zip(kept, weights, strict=True) if abs(weight) > 0.01]
    return (
        f"left out: it is collinear with {' and '.join(others)} (R2 {explained:.4f}), "
        "which therefore carries its effect too"
    )


def _lack_of_fit(logs: Floats, residual_sum: float, residual_df: int) -> float:
    """The chance of cell means this far from the line, if noise were all that moved them."""
    noise_sum = float(((logs - logs.mean(axis=1, keepdims=True)) ** 2).sum())
    noise_df = logs.size - len(logs)
    misfit_df = residual_df - noise_df
    if not (noise_df and misfit_df and noise_sum > 0):
        return np.nan
    ratio = max(residual_sum - noise_sum, 0) / misfit_df / (noise_sum / noise_df)
    return float(fdtrc(misfit_df, noise_df, ratio))
