"""Other countries teach how fast residence drifts, and how wrong a projection tends to be.

`learnt.json`, beside this file, is the one that `famsim backtest` writes for the UN's database.

Intervals cover 80%. Errors are taken to be normal in the logarithm of a mean, and in the angle
whose squared sine is a share. `is_mean` says which of the two a value is, and may be an array.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import huber

from famsim_abm.projection import baselines
from famsim_abm.projection.outlook import MEASURES, TRAITS, Outlook, Trial, between, settled
from famsim_abm.rates.schedule import Floats

FORMAT, FEWEST_COUNTRIES = 1, 20
_FEWEST_FOR_A_MEASURE = 10
_SMALL_MISS = 0.03  # in the log mean size; a larger one counts by its size and not by its square
_RIDGE = 1e-4

Z, _COVERED = 1.2816, 0.8  # so many standard deviations to either side cover this share
ARE_MEANS = np.array([[name.startswith("mean_")] for name in MEASURES])
_IN_BASE_YEAR = 0.15  # of the variance that no run explains


@dataclass(frozen=True)
class Learnt:
    """This is what a back-test has learnt. Misses and spreads are standard deviations, on the
    scales of `on_error_scale`."""

    effects: dict[str, float]  # of each trait, through the drift, on the log mean size
    drift_sd: float
    common_drift: float  # the median country's, to compare with
    misses: dict[str, float]  # in the base year
    spreads: dict[str, float]  # what neither the fit nor the drift accounts for
    drift_of_adults: float  # yearly, for the baseline
    size_curves: list[list[float]]  # likewise
    errors: list[dict[str, Any]] = field(default_factory=list)  # by years ahead

    @staticmethod
    @cache
    def shipped() -> "Learnt":
        stored = json.loads((files(__package__) / "learnt.json").read_text("utf-8"))
        assert stored.pop("format") == FORMAT
        return Learnt(**stored)

    def to_json(self) -> str:
        text = json.dumps({"format": FORMAT} | asdict(self))
        rounded = json.loads(text, parse_float=lambda number: round(float(number), 4))
        return json.dumps(rounded, indent=1) + "\n"

    def drift_of(self, outlook: Outlook, year: int = -1) -> float:
        """Return the drift to expect of a projection that ends in one of the outlook's years."""
        return outlook.drift_for(outlook.traits[year] @ [self.effects[t] for t in TRAITS], year)

    def of_drift(self, is_mean: Any, runs: Any, drift: float) -> Any:
        """Return the variance that comes of the doubt about the drift."""
        slower, faster = (between(runs, drift + side * self.drift_sd) for side in (-1, 1))
        return variance_between(is_mean, slower, faster)

    def of_fit(self, fitted: Floats, doubt: Floats, observed: Floats) -> Floats:
        """Return the variance that comes of the settings and the miss in the base year, as
        [measure, 1]."""
        fitted, doubt, observed = fitted[:, None], doubt[:, None], observed[:, None]
        miss = on_error_scale(ARE_MEANS, fitted) - on_error_scale(ARE_MEANS, observed)
        of_settings = variance_between(ARE_MEANS, fitted - doubt, fitted + doubt)
        return np.asarray(of_settings + np.where(np.isnan(miss), self._misses, miss) ** 2)

    def of_the_rest(self, years_ahead: Any) -> Floats:
        """Return the variance that neither the fit nor the drift explains, as [measure, year]."""
        return np.asarray(_for_each(self.spreads) ** 2 * unexplained_share(years_ahead))

    def of_the_untested(self, years_ahead: Any) -> Any:
        """Return the variance of a share that was never observed, leaving out the drift's part."""
        miss, spread = map(_usual, (self.misses, self.spreads))
        return miss**2 + spread**2 * unexplained_share(years_ahead)

    def predict(self, trial: Trial, year: int) -> tuple[Floats, Floats]:
        """Return each measure in one of a trial's years, and its variance from the fit and the
        drift, as [measure, 1]."""
        runs, drift = trial.outlook.runs, self.drift_of(trial.outlook, year)
        variance = self.of_fit(runs[0, :, 0], trial.doubt, trial.seen[:, 0])
        runs = runs[..., [year]]
        return between(runs, drift), variance + self.of_drift(ARE_MEANS, runs, drift)

    @cached_property
    def _misses(self) -> Floats:
        return _for_each(self.misses)


def learn(trials: Sequence[Trial]) -> Learnt:
    """Return what these trials teach about the drift and the errors."""
    fitted, observed = (
        on_error_scale(ARE_MEANS.T, np.array(values))
        for values in zip(*((t.outlook.runs[0, :, 0], t.seen[:, 0]) for t in trials), strict=True)
    )
    right = np.array([trial.outlook.drift_for(trial.effects[-1]) for trial in trials])
    learnt = Learnt(
        _effects(trials),
        0.0,
        float(np.median(right)),
        _covering(((fitted - observed) / Z) ** 2),
        {},
        float(np.median([_drift_of_adults(trial) for trial in trials])),
        baselines.size_curves(pd.concat([trial.observed for trial in trials])),
    )
    # The median miss leaves about half of the variance to the drift, and half to the observations.
    misses = right - [learnt.drift_of(trial.outlook) for trial in trials]
    learnt = replace(learnt, drift_sd=float(np.median(np.abs(misses))))
    needed = []
    for trial in trials:
        found, variance = learnt.predict(trial, -1)
        error = on_error_scale(ARE_MEANS, found) - on_error_scale(ARE_MEANS, trial.seen[:, -1:])
        lacking = (error / Z) ** 2 - variance
        needed.append(lacking[:, 0] / unexplained_share(trial.outlook.years_ahead[-1]))
    return replace(learnt, spreads=_covering(np.array(needed)))


def _effects(trials: Sequence[Trial]) -> dict[str, float]:
    """Return each trait's slope, by a robust regression on the later observations in which each
    country weighs the same."""
    traits = np.concatenate([trial.outlook.traits[1:] for trial in trials])
    effects = np.concatenate([trial.effects[1:] for trial in trials])
    later = [len(trial.effects) - 1 for trial in trials]
    weights = 1 / np.repeat(later, later)

    def loss(slopes: Floats) -> tuple[float, Floats]:
        misses = traits @ slopes - effects
        gradient = (weights * misses.clip(-_SMALL_MISS, _SMALL_MISS)) @ traits + _RIDGE * slopes
        return weights @ huber(_SMALL_MISS, misses) + _RIDGE * slopes @ slopes / 2, gradient

    slopes = minimize(loss, np.zeros(len(TRAITS)), jac=True, tol=1e-8).x
    return dict(zip(TRAITS, slopes.tolist(), strict=True))


def _drift_of_adults(trial: Trial) -> float:
    """Return the yearly change in the logarithm of the observed adults per household."""
    adults = trial.observed["mean_size"].to_numpy(float) * trial.outlook.adults_share
    return float(np.log(adults[-1] / adults[0]) / trial.outlook.years_ahead[-1])


def _covering(variances: Floats) -> dict[str, float]:
    """Return for each measure the standard deviation that is enough for 80% of the countries.

    `variances` has the variance that each [country, measure] needs.
    """
    return {
        name: float(np.sqrt(max(np.nanquantile(needed, _COVERED, method="weibull"), 0)))
        for name, needed in zip(MEASURES, variances.T, strict=True)
        if np.isfinite(needed).sum() >= _FEWEST_FOR_A_MEASURE
    }


def _usual(by_measure: dict[str, float]) -> float:
    shares = [value for name, value in by_measure.items() if not name.startswith("mean_")]
    return float(np.median(shares))


def _for_each(by_measure: dict[str, float]) -> Floats:
    """Return the values as [measure, 1]. A measure that too few countries observe gets the
    median of the shares."""
    usual = _usual(by_measure)
    return np.array([[by_measure.get(name, usual)] for name in MEASURES])


def on_error_scale(is_mean: Any, value: Any) -> Any:
    """Return the logarithm of a mean, or the angle of a share that is given in per cent."""
    angle = np.arcsin(np.sqrt(np.clip(value / 100, 0, 1)))
    return np.where(is_mean, np.log(np.maximum(value, 1e-3)), angle)


def variance_between(is_mean: Any, less: Any, more: Any) -> Any:
    """Return the variance for which these values are one standard deviation to either side."""
    return np.nan_to_num(((on_error_scale(is_mean, more) - on_error_scale(is_mean, less)) / 2) ** 2)


def unexplained_share(years_ahead: Any) -> Any:
    """Return the share of the unexplained variance that has built up so many years ahead."""
    return _IN_BASE_YEAR + (1 - _IN_BASE_YEAR) * settled(years_ahead)


def interval_bounds(is_mean: Any, mean: Any, variance: Any) -> tuple[Any, Any]:
    """Return the lower and upper ends of the 80% interval."""
    middle, half = on_error_scale(is_mean, mean), Z * np.sqrt(variance)
    lower, upper = (
        np.where(is_mean, np.exp(end), 100 * np.sin(np.clip(end, 0, np.pi / 2)) ** 2)
        for end in (middle - half, middle + half)
    )
    return np.minimum(lower, mean), np.maximum(upper, mean)
