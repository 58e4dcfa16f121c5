"""Six settings of residence are fitted to observed households, and drift towards living apart.

A setting is handled as the angle whose squared sine it is, in steps that change households by about
as much at any level: a few per cent in their mean size. The drift moves four of the settings by the
same number of steps each decade, so that fewer couples live with his parents, fewer persons rejoin
kin, more leave home and more households part. The fit is by least squares with a weak prior.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear

from famsim_abm.measures.catalogue.households import SIZE_CLASSES
from famsim_abm.measures.households.un_classes import measures
from famsim_abm.rates.schedule import Floats

_NAMES = ("with_his_parents", "leave_home", "lodging", "rejoin", "partition", "lodging_with_kin")
_STEPS = np.array([0.15, 0.05, 0.03, 0.2, 0.06, 0.3])


def _in_steps(*settings: float) -> Floats:
    return np.asarray(np.arcsin(np.sqrt(settings)) / _STEPS)


_USUAL = _in_steps(0.6, 0.015, 0.003, 0.3, 0.07, 0.7)
_LOWEST = _in_steps(0, 0, 0, 0, 0.02, 0)  # households that never part would grow without end
_HIGHEST = _in_steps(1, 0.8, 0.19, 1, 1, 1)  # leave_home and lodging share one draw
_APART = np.array([-1.0, 1.0, 0.0, -1.0, 1.0, 0.0])


@dataclass(frozen=True)
class ResidenceTrend:
    """This holds the settings of residence in the base year, and how fast they drift before and
    after it.

    A drift is a number of steps in ten years towards living apart.
    """

    first_year: int  # before it nothing changes
    base_year: int
    level: Floats = field(default_factory=_USUAL.copy)  # in the base year
    past_drift: float = 0.0
    drift: float = 0.0

    def during(self, years: range) -> dict[str, float]:
        """Return the settings in the middle of these years, rounded as a scenario file states
        them."""
        since = max((years.start + years.stop) / 2, self.first_year) - self.base_year
        steps = self.level + _APART * since / 10 * (self.drift if since > 0 else self.past_drift)
        values = np.sin(steps.clip(_LOWEST, _HIGHEST) * _STEPS) ** 2
        return dict(zip(_NAMES, values.round(5).tolist(), strict=True))

    def settings(self, years: range) -> dict[str, Any]:
        """Return the residence and partition of a scenario's period that has these years."""
        residence = self.during(years)
        partition = {"rule": "constant", "probability": residence.pop("partition")}
        return {"residence": residence, "partition": partition}


# Each is a sum of measures, with the miss that counts as one: per cent for the mean, else points.
_TARGETS: dict[tuple[str, ...], float] = {
    ("mean_size",): 0.8,
    **{(name,): 1.0 for name in SIZE_CLASSES},
    ("couple_only",): 3.0,
    ("couple_children",): 5.0,
    ("single_parent",): 5.0,
    ("extended", "non_relatives"): 5.0,
    ("non_relatives",): 4.0,
}
_MOST_UNKNOWN = 5.0  # per cent of households, beyond which the types are not fitted
# In steps. Lodging mends many a miss in the sizes, at the cost of children away from their parents.
_PRIOR_SD, _PRIOR_SD_OF_DRIFT = (2.0, 2.0, 0.9, 2.0, 2.0, 1.5), 0.7
_FASTEST_DRIFT = 3.0
_OLDER, _HALVED_IN = 0.3, 10  # the weight of an older observation, and the years that halve it
_LONGEST_STEPS = (2.0, 2.0, 1.5), (1.0, 1.0, 0.7, 0.5)  # after each of two looks all round
_LONGEST_CORRECTION = 0.4  # steps

Counting = Callable[[ResidenceTrend, list[int]], Any]  # the counts of households in some years


@dataclass(frozen=True)
class Fit:
    trend: ResidenceTrend
    found: dict[str, float]  # each measure in the base year
    doubt: dict[str, float]  # of each measure in the base year, as a standard deviation
    slopes: Floats  # [miss, setting]


class ResidenceFitting:
    """This finds the residence under which a country's simulated households are the observed
    ones."""

    def __init__(self, observed: pd.DataFrame) -> None:
        """Take the observations of one source, in order of their years."""
        self.years = observed["year"].tolist()
        self._first, self._base = self.years[0], self.years[-1]
        self._has_drift = self._base > self._first
        sizes = observed[list(SIZE_CLASSES)].sum(axis=1, skipna=False).fillna(100)
        values = {name: observed[name].to_numpy(float) for names in _TARGETS for name in names}
        unknown = observed["unknown"].fillna(0).to_numpy(float)
        known = np.where(unknown > _MOST_UNKNOWN, np.nan, 100 - unknown)
        for name in set(values) - {"mean_size"}:
            values[name] = (
                100 * values[name] / (sizes.to_numpy() if name in SIZE_CLASSES else known)
            )
        self._wanted = _targets(values)
        ago = self._base - np.array(self.years)
        weights = np.where(ago > 0, _OLDER * 0.5 ** (ago / _HALVED_IN), 1)
        self._weights = np.sqrt(weights) / np.array(list(_TARGETS.values()))[:, None]
        self._usual = np.append(_USUAL, [0.0] * self._has_drift)
        self._prior = 1 / np.array([*_PRIOR_SD, *[_PRIOR_SD_OF_DRIFT] * self._has_drift])
        self._lowest = np.append(_LOWEST, [-_FASTEST_DRIFT] * self._has_drift)
        self._highest = np.append(_HIGHEST, [_FASTEST_DRIFT] * self._has_drift)

    @staticmethod
    def measures(observed: "pd.Series[Any]") -> set[str]:
        """Return the names of an observation's measures that are fitted."""
        if observed["unknown"] > _MOST_UNKNOWN:
            return {"mean_size", *SIZE_CLASSES}
        return {name for names in _TARGETS for name in names} | {"one_person"}

    @property
    def runs(self) -> int:
        """Return the number of runs that `fit` makes."""
        return 1 + sum(len(self._usual) + len(steps) for steps in _LONGEST_STEPS)

    def fit(self, counting: Counting) -> Fit:
        """Fit the settings by Gauss and Newton's method.

        One person's move changes another's, so every run has some chance in it. Slopes therefore
        come from a plane through all the runs nearby.
        """
        points: list[Floats] = []
        runs: list[dict[str, Floats]] = []

        def run(point: Floats) -> None:
            points.append(point)
            runs.append(measures(counting(self._trend(point), self.years)))

        run(point := self._usual)
        for longest_steps in _LONGEST_STEPS:
            for step in np.diag(np.where(point > self._usual, -1.0, 1.0)):
                run(point + step)
            for longest in longest_steps:
                misses, slopes = _plane(points, list(map(self._misses, points, runs)), point)
                run(point := point + self._step(point, misses, slopes, longest))
        _, slopes = _plane(points, list(map(self._misses, points, runs)), point)
        last = [np.nan_to_num([values[-1] for values in found.values()]) for found in runs]
        _, effects = _plane(points, last, point)
        variances = np.diag(effects @ np.linalg.inv(slopes.T @ slopes) @ effects.T)
        found, doubt = (
            dict(zip(runs[-1], values.tolist(), strict=True))
            for values in (last[-1], np.sqrt(variances))
        )
        return Fit(self._trend(point), found, doubt, slopes)

    def corrected(self, fit: Fit, counts: Any) -> Fit:
        """Return the fit after one more short step, given the counts of a larger run under its
        residence."""
        point = np.append(fit.trend.level, [fit.trend.past_drift] * self._has_drift)
        step = self._step(
            point, self._misses(point, measures(counts)), fit.slopes, _LONGEST_CORRECTION
        )
        return replace(fit, trend=self._trend(point + step))

    def _step(self, point: Floats, misses: Floats, slopes: Floats, longest: float) -> Floats:
        low, high = (
            np.clip(end - point, -longest, longest) for end in (self._lowest, self._highest)
        )
        return np.asarray(lsq_linear(slopes, -misses, (low, high), "bvls").x)

    def _trend(self, point: Floats) -> ResidenceTrend:
        drift = float(point[-1]) * self._has_drift
        return ResidenceTrend(self._first, self._base, point[: len(_USUAL)], drift)

    def _misses(self, point: Floats, found: dict[str, Floats]) -> Floats:
        misses = np.nan_to_num((_targets(found) - self._wanted) * self._weights)
        return np.append(misses, (point - self._usual) * self._prior)


def _targets(values: dict[str, Any]) -> Floats:
    """Return the sums of measures that are fitted, as [target, year]. The mean size is in log
    per cent."""
    sums = np.array([sum(values[name] for name in names) for names in _TARGETS])
    sums[0] = 100 * np.log(sums[0])
    return sums


def _plane(points: list[Floats], values: list[Floats], at: Floats) -> tuple[Floats, Floats]:
    """Return the values and their slopes at a point, by a regression that favours the nearest
    points."""
    offsets = np.array(points) - at
    weights = 1 / (1 + (offsets**2).sum(axis=1, keepdims=True)) ** 1.5
    design = np.column_stack([np.ones(len(points)), offsets])
    solved = np.linalg.lstsq(weights * design, weights * np.array(values), rcond=None)[0]
    return solved[0], solved[1:].T
