"""An outlook is what can be said of a country's later households before any of them is seen.

Nobody knows how fast its residence will drift, so the country is run once under each of `DRIFTS`,
and the result for any other drift is interpolated. A trial of the back-test is an outlook together
with what was observed later.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.measures.catalogue import UN_MEASURES
from famsim_abm.measures.households.un_classes import measures
from famsim_abm.projection.baselines import total_variation
from famsim_abm.projection.country import Country, counts_in
from famsim_abm.projection.demography import Demography
from famsim_abm.projection.fitted_residence import ResidenceFitting, ResidenceTrend
from famsim_abm.rates.schedule import Floats
from famsim_abm.workers import Heartbeat, Workers

DRIFTS = (-0.5, 0.0, 0.35, 0.8, 1.5)
MEASURES = UN_MEASURES.names
TRAITS = (
    *("decades_ahead", "rise_in_adults_without_drift", "change_in_fertility"),
    *("adults_in_base_year", "miss_in_base_year"),
)
_MEAN_SIZE, _NO_DRIFT = MEASURES.index("mean_size"), DRIFTS.index(0)
_SLOWEST, _FASTEST = -0.2, 1.2
_USUAL_ADULTS, _USUAL_MISS = 2.6, 3.5
_YEARS_TO_SETTLE = 15  # in which what was odd about the base year has its whole effect


def between(runs: Any, drift: float) -> Any:
    """Return the result under any drift, on the line between the nearest two of the runs under
    `DRIFTS`."""
    place = float(np.interp(drift, DRIFTS, range(len(DRIFTS))))
    slower = min(int(place), len(DRIFTS) - 2)
    return runs[slower] + (place - slower) * (runs[slower + 1] - runs[slower])


def measures_of(counts: Any) -> Floats:
    """Turn counts of [drift, year, sex, age group, column] into values of [drift, measure,
    year]."""
    return np.stack(list(measures(counts).values()), axis=1)


def settled(years_ahead: Any) -> Any:
    """Return the share of its whole effect that an oddity of the base year has so many years
    ahead."""
    return np.clip(years_ahead / _YEARS_TO_SETTLE, 0, 1)


@dataclass(frozen=True, eq=False)
class Outlook:
    """This holds a country's runs under each drift, for some years that begin with the base
    year."""

    base: "pd.Series[Any]"  # the observation
    years_ahead: Floats
    adults_share: Floats
    tfr: Floats
    runs: Floats  # [drift, measure, year], under the fitted residence

    def under(self, drift: float) -> dict[str, Floats]:
        return dict(zip(MEASURES, between(self.runs, drift), strict=True))

    @cached_property
    def growth_without_drift(self) -> Floats:
        """Return the change in the log mean size since the base year, if residence stays as it
        is."""
        sizes = self.runs[_NO_DRIFT, _MEAN_SIZE]
        return np.asarray(np.log(sizes / sizes[0]))

    @cached_property
    def traits(self) -> Floats:
        """Return the `TRAITS` from which the drift's effect on the mean size is learnt, as
        [year, trait]."""
        fitted = dict(zip(MEASURES, self.runs[_NO_DRIFT, :, 0], strict=True))
        miss = np.nan_to_num(total_variation(fitted, self.base), nan=_USUAL_MISS)
        adults = self.base["mean_size"] * self.adults_share[0]
        return np.column_stack(
            [
                self.years_ahead / 10,
                self.growth_without_drift + np.log(self.adults_share / self.adults_share[0]),
                np.log(self.tfr / self.tfr[0]),
                settled(self.years_ahead) * np.log(adults / _USUAL_ADULTS),
                settled(self.years_ahead) * (miss - _USUAL_MISS) / 10,
            ]
        )

    def drift_for(self, effect: float, year: int = -1) -> float:
        """Return the drift that adds `effect` to the log mean size in one of the years."""
        sizes = np.log(self.runs[:, _MEAN_SIZE, year])
        falling = np.minimum.accumulate(sizes - sizes[_NO_DRIFT])
        return float(np.clip(np.interp(-effect, -falling, DRIFTS), _SLOWEST, _FASTEST))


@dataclass(frozen=True, eq=False)
class Trial:
    """A trial fits a country to its first observation, and runs on to its last under each drift."""

    country: str
    observed: pd.DataFrame  # of one source, from the base year to the last
    results: Floats  # of `run_trial`, flat so that they can be kept as they come

    @property
    def doubt(self) -> Floats:
        return self.results[: len(MEASURES)]

    @cached_property
    def outlook(self) -> Outlook:
        years = self.observed["year"].to_numpy(float)
        rows = self.results[len(MEASURES) :].reshape(-1, len(years))
        runs = rows[2:].reshape(len(DRIFTS), len(MEASURES), -1)
        return Outlook(self.observed.iloc[0], years - years[0], rows[0], rows[1], runs)

    @cached_property
    def seen(self) -> Floats:
        """Return the observations, as [measure, year]."""
        return self.observed.reindex(columns=list(MEASURES)).to_numpy(float).T

    @cached_property
    def effects(self) -> Floats:
        """Return what a drift would have had to add to the log mean size in each year."""
        sizes = self.observed["mean_size"].to_numpy(float)
        return np.asarray(np.log(sizes / sizes[0]) - self.outlook.growth_without_drift)


def run_trial(
    demography: Demography,
    base: pd.DataFrame,
    years: list[int],
    sample: int,
    seed: int,
    heartbeat: Heartbeat,
) -> Floats:
    """Return the `results` of a trial, given the first observation and only the years of the
    later ones."""
    workers = Workers()
    workers.on_progress = partial(heartbeat, 0)
    country = Country.of(demography, base.iloc[0], years[-1], sample, seed)
    plan = country.resolved()

    def counting(trend: ResidenceTrend, years: list[int]) -> Any:
        return counts_in(country.varied(plan, trend), years, workers)

    fit = ResidenceFitting(base).fit(counting)
    runs = np.array([counting(replace(fit.trend, drift=drift), years) for drift in DRIFTS])
    known = country.adults_share(years), country.tfr(years)
    return np.concatenate([list(fit.doubt.values()), *known, measures_of(runs).ravel()])
