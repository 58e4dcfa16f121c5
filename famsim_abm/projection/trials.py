"""One country's trial: fit its first observation, and go on to its last under several drifts."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.projection.country import Country, counts_in
from famsim_abm.projection.demography import Demography
from famsim_abm.projection.fitting import Fitting
from famsim_abm.projection.outlook import DRIFTS, MEASURES, Outlook, measures_of
from famsim_abm.projection.residence import Course
from famsim_abm.rates.schedule import Floats
from famsim_abm.workers import Heartbeat, Workers


@dataclass(frozen=True, eq=False)
class Trial:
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
        """The observations, as [measure, year]."""
        return self.observed.reindex(columns=list(MEASURES)).to_numpy(float).T

    @cached_property
    def effects(self) -> Floats:
        """What a drift would have had to add to the logarithm of the mean size, in each year."""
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
    """It is given the first observation, and of the later ones only the years."""
    workers = Workers()
    workers.on_progress = partial(heartbeat, 0)
    country = Country.of(demography, base.iloc[0], years[-1], sample, seed)
    plan = country.resolved()

    def counting(course: Course, years: list[int]) -> Any:
        return counts_in(country.varied(plan, course), years, workers)

    fit = Fitting(base).fit(counting)
    runs = np.array([counting(replace(fit.course, drift=drift), years) for drift in DRIFTS])
    known = country.adults_share(years), country.tfr(years)
    return np.concatenate([list(fit.doubt.values()), *known, measures_of(runs).ravel()])
