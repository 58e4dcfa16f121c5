"""From schedules as surveys publish them to the yearly probabilities of the projection."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.analytic.ages import ratio
from famsim_abm.analytic.checks import check_range, check_schedule
from famsim_abm.core.codes import AGES
from famsim_abm.core.errors import InputError
from famsim_abm.rates.marriage import coale_mcneil_share_married
from famsim_abm.rates.schedule import AgeSchedule, Floats

EVENTS = ("marriage", "birth", "disruption", "sterility")
_FIRST_AGE, _END_AGE = 10, 50
_GROUPS = tuple(range(_FIRST_AGE, _END_AGE + 1, 5))
_ROUNDING = 1e-9

_MARITAL_FERTILITY = AgeSchedule(_GROUPS, (0.100, 0.264, 0.355, 0.362, 0.286, 0.221, 0.104, 0.009))
_FECUND = AgeSchedule(_GROUPS, (1.0, 0.98, 0.97, 0.95, 0.90, 0.85, 0.68, 0.31))
_STILL_MARRIED = AgeSchedule(_GROUPS, (1.0, 1.0, 0.97, 0.95, 0.95, 0.94, 0.90, 0.85))

_WHY_OUT_OF_RANGE = {
    "birth": "the marital rate is higher than the share fecund",
    "disruption": "the share still married changes more than first marriages can explain",
    "sterility": "the share fecund rises",
}


@dataclass(frozen=True, eq=False)
class YearlyInputs:
    """Probabilities for each year of age from `first_age`, when all are single and fecund.

    `marriage` is a single woman's, `birth` a fecund wife's, `disruption` (for good) a wife's and
    `sterility` a fecund woman's. `notes` say what had to be assumed or changed to get them.
    """

    marriage: Floats
    birth: Floats
    disruption: Floats
    sterility: Floats
    first_age: int = _FIRST_AGE
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for event in EVENTS:
            values = np.asarray(getattr(self, event), dtype=float)
            object.__setattr__(self, event, values)
            if values.ndim != 1 or not len(values) or values.shape != self.marriage.shape:
                raise InputError("each of the four probabilities needs a value at every age")
            for age, value in enumerate(values, self.first_age):
                check_range(f"the probability of {event} at age {age}", value, 0, 1)
        check_range("the first age", self.first_age, 0, AGES - len(self.marriage))

    @property
    def ages(self) -> range:
        return range(self.first_age, self.first_age + len(self.marriage))

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"age": self.ages} | {name: getattr(self, name) for name in EVENTS})


@dataclass(frozen=True)
class Schedules:
    """The defaults are the paper's Table 1: Pakistan in 1975.

    `fecund` holds at the start of each age group. `still_married`, the married share of the ever
    married, holds at its middle. First marriage follows the Coale-McNeil curve.
    """

    marital_fertility: AgeSchedule = _MARITAL_FERTILITY
    fecund: AgeSchedule = _FECUND
    still_married: AgeSchedule = _STILL_MARRIED
    mean_age: float = 16.9
    ever_married: float = 0.99
    start_age: float = 12.0

    def __post_init__(self) -> None:
        for name, schedule in (
            ("marital fertility", self.marital_fertility),
            ("the share fecund", self.fecund),
            ("the share still married", self.still_married),
        ):
            check_schedule(name, schedule)
            first, end = schedule.bounds[0], schedule.bounds[-1]
            if first < _FIRST_AGE or end != _END_AGE or len(schedule.values) < 2:
                raise InputError(
                    f"{name} needs two or more age groups, from {_FIRST_AGE} or later up to "
                    f"{_END_AGE - 1}; these run from {first} to {end - 1}"
                )
        check_range("the age at which marriage starts", self.start_age, _FIRST_AGE, 40)
        check_range("the mean age at marriage", self.mean_age, self.start_age + 0.5, _END_AGE)
        check_range("the share who ever marry", self.ever_married, 0, 1)

    def share_ever_married(self, ages: Floats) -> Floats:
        z = (np.maximum(ages, self.start_age) - self.start_age) * 11.36
        z /= self.mean_age - self.start_age
        curve = coale_mcneil_share_married(z)
        return np.where(ages > self.start_age, self.ever_married * curve, 0.0)

    def share_still_married(self, ages: Floats) -> Floats:
        """Straight lines from 1, through the middles of the groups; the last is continued."""
        bounds, shares = np.array(self.still_married.bounds), self.still_married.values
        middles = (bounds[:-1] + bounds[1:]) / 2
        slope = (shares[-1] - shares[-2]) / (middles[-1] - middles[-2])
        beyond = slope * np.maximum(ages - middles[-1], 0)
        if self.start_age < middles[0]:
            middles, shares = np.append(self.start_age, middles), (1.0, *shares)
        return np.asarray(np.clip(np.interp(ages, middles, shares) + beyond, 0, 1))

    def yearly_inputs(self, clip: bool = False) -> YearlyInputs:
        """The probabilities under which the projection returns these schedules.

        Where none between 0 and 1 can, this raises InputError; with `clip` it takes the nearer
        limit and says so in the notes.
        """
        ages = np.arange(_FIRST_AGE, _END_AGE + 1.0)
        ever = self.share_ever_married(ages)
        married = ever * self.share_still_married(ages)
        fecund = self._share_fecund(ages)
        rates = self.marital_fertility.by_single_year()[_FIRST_AGE:_END_AGE]
        found = {
            "marriage": ratio(np.diff(ever), 1 - ever[:-1]),
            "birth": ratio(rates, fecund[1:]),
            "disruption": 1 - ratio(married[1:] - np.diff(ever), married[:-1]),
            "sterility": 1 - ratio(fecund[1:], fecund[:-1]),
        }
        notes = [
            f"the probability of {event} is {side} at {_ages_where(outside)}, because {why}"
            for event, why in _WHY_OUT_OF_RANGE.items()
            for side, outside in (
                ("below 0", found[event] < -_ROUNDING),
                ("above 1", found[event] > 1 + _ROUNDING),
            )
            if outside.any()
        ]
        if notes and not clip:
            raise InputError("; ".join(notes) + ". Mend the schedules, or clip to 0-1 (--clip)")
        notes = [f"Clipped, so the schedules are not met: {note}." for note in notes]
        if (first := self.marital_fertility.bounds[0]) > self.start_age:
            notes.append(f"Wives below {first} have no births, since the rates start there.")
        marriage, birth, disruption, sterility = (
            np.clip(np.nan_to_num(found[event]), 0, 1) for event in EVENTS
        )
        return YearlyInputs(marriage, birth, disruption, sterility, notes=tuple(notes))

    def _share_fecund(self, ages: Floats) -> Floats:
        """Straight lines from 1 at the first age, through the table, to 0 at the end."""
        points = dict(zip(self.fecund.bounds, (*self.fecund.values, 0.0), strict=True))
        points = {_FIRST_AGE: 1.0} | points
        shares = np.interp(ages, list(points), list(points.values()))
        return np.append(1.0, shares[1:])


def _ages_where(marked: NDArray[np.bool_]) -> str:
    ages = _FIRST_AGE + np.flatnonzero(marked)
    return f"age{'s' if len(ages) > 1 else ''} " + ", ".join(f"{age:g}" for age in ages)
