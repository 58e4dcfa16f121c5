"""The six settings of residence that are fitted, and how they drift towards living apart.

A setting is handled as the angle whose squared sine it is, in steps that change households by
about as much at any level: a few per cent in their mean size.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from famsim_abm.rates.schedule import Floats

NAMES = ("with_his_parents", "leave_home", "lodging", "rejoin", "partition", "lodging_with_kin")
_STEPS = np.array([0.15, 0.05, 0.03, 0.2, 0.06, 0.3])


def _in_steps(*settings: float) -> Floats:
    return np.asarray(np.arcsin(np.sqrt(settings)) / _STEPS)


USUAL = _in_steps(0.6, 0.015, 0.003, 0.3, 0.07, 0.7)
LOWEST = _in_steps(0, 0, 0, 0, 0.02, 0)  # households that never part would grow without end
HIGHEST = _in_steps(1, 0.8, 0.19, 1, 1, 1)  # leave_home and lodging share one draw
APART = np.array([-1.0, 1.0, 0.0, -1.0, 1.0, 0.0])


@dataclass(frozen=True)
class Course:
    """Residence through time. A drift is so many steps in ten years, in the direction APART."""

    first_year: int  # before it nothing changes
    base_year: int
    level: Floats = field(default_factory=USUAL.copy)  # in the base year
    past_drift: float = 0.0
    drift: float = 0.0

    def during(self, years: range) -> dict[str, float]:
        """Rounded, as a scenario file states them."""
        since = max((years.start + years.stop) / 2, self.first_year) - self.base_year
        steps = self.level + APART * since / 10 * (self.drift if since > 0 else self.past_drift)
        values = np.sin(steps.clip(LOWEST, HIGHEST) * _STEPS) ** 2
        return dict(zip(NAMES, values.round(5).tolist(), strict=True))

    def settings(self, years: range) -> dict[str, Any]:
        residence = self.during(years)
        partition = {"rule": "constant", "probability": residence.pop("partition")}
        return {"residence": residence, "partition": partition}
