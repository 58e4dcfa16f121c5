"""A back-test's errors, with each country predicted by what was learnt from the others."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.projection import baselines, intervals
from famsim_abm.projection.baselines import SIZES, mean_size_error, total_variation
from famsim_abm.projection.fitting import Fitting
from famsim_abm.projection.learning import FEWEST_COUNTRIES, Learnt, learn
from famsim_abm.projection.outlook import MEASURES
from famsim_abm.projection.trials import Trial

OURS, SIMPLE = "famsim", "constant adults"
_HORIZONS = {"0": 0, "1-10": 10, "11-20": 20, "21-30": 30, "31+": np.inf}


def scores(trials: Sequence[Trial]) -> tuple[dict[str, pd.DataFrame], Learnt | None]:
    """The tables, and what all the countries together teach, if they are enough."""
    learns = len(trials) >= FEWEST_COUNTRIES
    errors, predicted = [], []
    for trial in trials:
        learnt = learn([t for t in trials if t is not trial]) if learns else Learnt.shipped()
        by_year = [learnt.predict(trial, year) for year in range(len(trial.observed))]
        found, variance = map(np.hstack, zip(*by_year, strict=True))
        variance += learnt.of_the_rest(trial.outlook.years_ahead)
        bounded = found, *intervals.bounds(intervals.ARE_MEANS, found, variance)
        errors.append(_errors(trial, learnt, dict(zip(MEASURES, found, strict=True))))
        predicted.append(_predicted(trial, *bounded))
    every, rows = pd.concat(errors, ignore_index=True), pd.concat(predicted, ignore_index=True)
    last = every[every["is_last"]]
    in_base_year = every.query(f"years_ahead == 0 and method == '{OURS}'")
    methods = pd.concat([last, in_base_year.assign(method=f"{OURS}, in the base year")])
    rows = rows.assign(inside=100.0 * rows["observed"].between(rows["lower"], rows["upper"]))
    seen = rows.dropna(subset="observed")
    horizons = _mean_errors(_in_horizons(every), ["years_ahead", "method"])
    sizes = _in_horizons(seen[seen["measure"].isin(["mean_size", *SIZES])])
    covered = sizes.groupby("years_ahead", observed=True)["inside"].mean()
    horizons["pct_covered"] = horizons["years_ahead"].astype(str).map(dict(covered.items()))
    horizons["pct_covered"] = horizons["pct_covered"].where(horizons["method"] == OURS)
    tables = {
        "methods": _mean_errors(methods, ["method"]),
        "countries": every.drop(columns="is_last"),
        "measures": _by_measure(seen[seen["is_last"]]),
        "horizons": horizons,
        "predictions": rows.drop(columns=["is_last", "fitted", "inside"]),
    }
    if not learns:
        return tables, None
    shown = horizons[horizons["method"].isin([OURS, SIMPLE])].drop(columns="pct_covered")
    by_horizon: Any = shown.astype({"years_ahead": str}).round(1).to_dict("records")
    return tables, replace(learn(trials), errors=by_horizon)


def horizon_of(years_ahead: int) -> str:
    return next(label for label, most in _HORIZONS.items() if years_ahead <= most)


def _in_horizons(rows: pd.DataFrame) -> pd.DataFrame:
    horizon = pd.cut(rows["years_ahead"], [-1, *_HORIZONS.values()], labels=list(_HORIZONS))
    return rows.assign(years_ahead=horizon).sort_values("years_ahead", kind="stable")


def _where(trial: Trial) -> dict[str, Any]:
    years_ahead = trial.outlook.years_ahead
    return {
        "country": np.repeat(trial.country, len(years_ahead)),
        "source": trial.observed["source"].to_numpy(),
        "year": trial.observed["year"].to_numpy(),
        "years_ahead": years_ahead.astype(int),
        "is_last": years_ahead == years_ahead[-1],
    }


def _errors(trial: Trial, learnt: Learnt, ours: dict[str, Any]) -> pd.DataFrame:
    outlook, base, curves = trial.outlook, trial.outlook.base, learnt.size_curves
    observed = dict(zip(MEASURES, trial.seen, strict=True))
    constant = base["mean_size"] * outlook.adults_share[0] / outlook.adults_share
    drifting = constant * np.exp(learnt.drift_of_adults * outlook.years_ahead)
    methods = {
        "no change": base,
        SIMPLE: baselines.at_mean_size(base, constant, curves),
        f"{SIMPLE}, with drift": baselines.at_mean_size(base, drifting, curves),
        f"{OURS}, without drift": outlook.under(0.0),
        f"{OURS}, one drift for all": outlook.under(learnt.common_drift),
        OURS: ours,
    }
    return pd.concat(
        pd.DataFrame(
            _where(trial)
            | {"method": method, "mean_size_error": mean_size_error(found, observed)}
            | {"total_variation": total_variation(found, observed)}
        )
        for method, found in methods.items()
    )


def _predicted(trial: Trial, mean: Any, lower: Any, upper: Any) -> pd.DataFrame:
    """From [measure, year]."""
    where = {name: np.tile(values, len(MEASURES)) for name, values in _where(trial).items()}
    names = np.repeat(MEASURES, len(trial.observed))
    fitted = np.isin(names, list(Fitting.measures(trial.outlook.base)))
    values = {"observed": trial.seen, "mean": mean, "lower": lower, "upper": upper}
    flat = {name: by_measure.ravel() for name, by_measure in values.items()}
    return pd.DataFrame(where | {"measure": names, "fitted": fitted} | flat)


def _mean_errors(errors: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    groups = errors.assign(absolute=errors["mean_size_error"].abs()).groupby(
        by, sort=False, observed=True
    )
    return groups.agg(
        countries=("country", "nunique"),
        mean_size_error=("absolute", "mean"),
        mean_size_bias=("mean_size_error", "mean"),
        total_variation=("total_variation", "mean"),
    ).reset_index()


def _by_measure(rows: pd.DataFrame) -> pd.DataFrame:
    """In the last year, in each measure's own units."""
    error = rows["mean"] - rows["observed"]
    rows = rows.assign(bias=error, error=error.abs(), width=rows["upper"] - rows["lower"])
    return (
        rows.groupby("measure", sort=False)
        .agg(
            fitted=("fitted", "any"),
            countries=("country", "nunique"),
            error=("error", "mean"),
            bias=("bias", "mean"),
            interval_width=("width", "mean"),
            pct_covered=("inside", "mean"),
        )
        .reset_index()
    )
