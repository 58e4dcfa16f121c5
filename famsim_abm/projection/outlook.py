"""What can be said of a country's later households before any of them is seen."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.measures.households.classes import COLUMNS
from famsim_abm.measures.households.tables import AGE_GROUPS, measures
from famsim_abm.projection.baselines import total_variation
from famsim_abm.rates.schedule import Floats

DRIFTS = (-0.5, 0.0, 0.35, 0.8, 1.5)
MEASURES = tuple(measures(np.ones((2, len(AGE_GROUPS), len(COLUMNS)))))
TRAITS = (
    *("decades_ahead", "rise_in_adults_without_drift", "change_in_fertility"),
    *("adults_in_base_year", "miss_in_base_year"),
)
_MEAN_SIZE, _NO_DRIFT = MEASURES.index("mean_size"), DRIFTS.index(0)
_SLOWEST, _FASTEST = -0.2, 1.2
_USUAL_ADULTS, _USUAL_MISS = 2.6, 3.5
_YEARS_TO_SETTLE = 15  # in which what was odd about the base year has its whole effect


def between(runs: Any, drift: float) -> Any:
    """From a run under each of `DRIFTS`, on the line between the nearest two."""
    place = float(np.interp(drift, DRIFTS, range(len(DRIFTS))))
    slower = min(int(place), len(DRIFTS) - 2)
    return runs[slower] + (place - slower) * (runs[slower + 1] - runs[slower])


def measures_of(counts: Any) -> Floats:
    """From [drift, year, sex, age group, column] to [drift, measure, year]."""
    return np.stack(list(measures(counts).values()), axis=1)


def settled(years_ahead: Any) -> Any:
    return np.clip(years_ahead / _YEARS_TO_SETTLE, 0, 1)


@dataclass(frozen=True, eq=False)
class Outlook:
    """Of some years, the first of which is the base year."""

    base: "pd.Series[Any]"  # the observation
    years_ahead: Floats
    adults_share: Floats
    tfr: Floats
    runs: Floats  # [drift, measure, year], under the fitted residence

    def under(self, drift: float) -> dict[str, Floats]:
        return dict(zip(MEASURES, between(self.runs, drift), strict=True))

    @cached_property
    def growth_without_drift(self) -> Floats:
        """Of the mean size since the base year, as a logarithm."""
        sizes = self.runs[_NO_DRIFT, _MEAN_SIZE]
        return np.asarray(np.log(sizes / sizes[0]))

    @cached_property
    def traits(self) -> Floats:
        """[year, trait]: what the effect of the drift on the mean size is learnt from."""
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
        """That which adds this much to the logarithm of the mean size in one of the years."""
        sizes = np.log(self.runs[:, _MEAN_SIZE, year])
        falling = np.minimum.accumulate(sizes - sizes[_NO_DRIFT])
        return float(np.clip(np.interp(-effect, -falling, DRIFTS), _SLOWEST, _FASTEST))
