"""This model follows the nuclear family over a woman's life: children born, living and at home, and
family size.

It is a macro-simulation applied to Pakistan in 1975, attributed to J. Bongaarts. Published
schedules are turned into yearly probabilities, which take a cohort of women through six states by
their number of children.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.analytic.common import (
    Mortality,
    check_range,
    check_schedule,
    five_year_bounds,
    group_labels,
    group_sums,
    model_mortality,
    ratio,
)
from famsim_abm.core.codes import AGES
from famsim_abm.core.errors import InputError
from famsim_abm.rates.marriage import coale_mcneil_share_married
from famsim_abm.rates.schedule import AgeSchedule, Floats

__all__ = [
    "FAMILY_TYPES",
    "MEASURES",
    "STATES",
    "AgeSchedule",
    "NuclearModel",
    "Schedules",
    "YearlyInputs",
    "model_mortality",
]

EVENTS = ("marriage", "birth", "disruption", "sterility")
_FIRST_AGE, _END_AGE = 10, 50
_GROUPS = tuple(range(_FIRST_AGE, _END_AGE + 1, 5))
_ROUNDING = 1e-9
_STANDARD_WAIT = 11.36  # mean years from the start to marriage in Coale and McNeil's standard

_MARITAL_FERTILITY = AgeSchedule(_GROUPS, (0.100, 0.264, 0.355, 0.362, 0.286, 0.221, 0.104, 0.009))
_FECUND = AgeSchedule(_GROUPS, (1.0, 0.98, 0.97, 0.95, 0.90, 0.85, 0.68, 0.31))
_STILL_MARRIED = AgeSchedule(_GROUPS, (1.0, 1.0, 0.97, 0.95, 0.95, 0.94, 0.90, 0.85))

_WHY_OUT_OF_RANGE = {
    "birth": "the marital rate is higher than the share fecund",
    "disruption": "the share still married changes more than first marriages can explain",
    "sterility": "the share fecund rises",
}

STATES = tuple(
    f"{status}_{fecundity}"
    for status in ("single", "married", "formerly_married")
    for fecundity in ("fecund", "sterile")
)
FAMILY_TYPES = ("all", "husband-wife", "female-headed")
_WHO, _WHICH = ("children", "sons", "daughters"), ("born", "living", "at_home")
MEASURES = (*(f"{who}_{which}" for which in _WHICH for who in _WHO), "family_size")

# Assumed round figures: the paper lets life expectancy rise over these cohorts, but prints none.
ASSUMED_E0 = {1945: (35.0, 35.0), 1975: (52.0, 52.0)}


@dataclass(frozen=True, eq=False)
class YearlyInputs:
    """These are the chances in each year of age from `first_age`, when all are single and fecund.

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
    """These are schedules as surveys publish them, by default the paper's for Pakistan in 1975.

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
        z = (np.maximum(ages, self.start_age) - self.start_age) * _STANDARD_WAIT
        z /= self.mean_age - self.start_age
        curve = coale_mcneil_share_married(z)
        return np.where(ages > self.start_age, self.ever_married * curve, 0.0)

    def share_still_married(self, ages: Floats) -> Floats:
        """Return the share still married, on straight lines from 1 through the middles of the
        groups. The last line is continued."""
        bounds, shares = np.array(self.still_married.bounds), self.still_married.values
        middles = (bounds[:-1] + bounds[1:]) / 2
        slope = (shares[-1] - shares[-2]) / (middles[-1] - middles[-2])
        beyond = slope * np.maximum(ages - middles[-1], 0)
        if self.start_age < middles[0]:
            middles, shares = np.append(self.start_age, middles), (1.0, *shares)
        return np.asarray(np.clip(np.interp(ages, middles, shares) + beyond, 0, 1))

    def yearly_inputs(self, clip: bool = False) -> YearlyInputs:
        """Return the probabilities under which the projection returns these schedules.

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
        """Return the share fecund, on straight lines from 1 at the first age, through the table,
        to 0 at the end."""
        points = dict(zip(self.fecund.bounds, (*self.fecund.values, 0.0), strict=True))
        points = {_FIRST_AGE: 1.0} | points
        shares = np.interp(ages, list(points), list(points.values()))
        return np.append(1.0, shares[1:])


def _ages_where(marked: NDArray[np.bool_]) -> str:
    ages = _FIRST_AGE + np.flatnonzero(marked)
    return f"age{'s' if len(ages) > 1 else ''} " + ", ".join(f"{age:g}" for age in ages)


@dataclass(frozen=True, eq=False)
class NuclearModel:
    """This gives families as seen at the start of `year`. The defaults are for Pakistan in 1975.

    A child lives out the life table that `mortality` gives for its year of birth. Sons and
    daughters alike leave home at the ages at which women marry. Mothers do not die.
    """

    inputs: YearlyInputs = field(default_factory=lambda: Schedules().yearly_inputs())
    mortality: Mortality = field(default_factory=lambda: model_mortality(ASSUMED_E0))
    year: int = 1975
    share_boys: float = 0.512

    def __post_init__(self) -> None:
        check_range("the year", self.year, 0, 9999)
        check_range("the share of boys", self.share_boys, 0, 1)

    def states(self) -> pd.DataFrame:
        """Return the share of all women by exact age, state and number of children ever born."""
        shares = self._project(np.ones(len(self.inputs.ages)))
        index = pd.MultiIndex.from_product(
            [self._exact_ages, STATES, range(shares.shape[-1])], names=["age", "state", "children"]
        )
        return pd.DataFrame({"share": shares.ravel()}, index).reset_index()

    def distributions(self, single_years: bool = False) -> pd.DataFrame:
        """Return the `share` of families with each `number`, by type, measure and woman's age.

        Ages are five-year groups, or with `single_years` exact ages. The shares are NaN where
        there is no such family.
        """
        ages, shares = self._shares(single_years)
        index = pd.MultiIndex.from_product(
            [FAMILY_TYPES, MEASURES, ages, range(shares.shape[-1])],
            names=["family_type", "measure", "age", "number"],
        )
        return pd.DataFrame({"share": shares.ravel()}, index).reset_index()

    def means(self, single_years: bool = False) -> pd.DataFrame:
        """Return the mean of each measure, by family type and woman's age."""
        ages, shares = self._shares(single_years)
        means = (shares @ np.arange(shares.shape[-1])).transpose(0, 2, 1)
        index = pd.MultiIndex.from_product([FAMILY_TYPES, ages], names=["family_type", "age"])
        return pd.DataFrame(means.reshape(-1, len(MEASURES)), index, list(MEASURES)).reset_index()

    @property
    def _exact_ages(self) -> range:
        return range(self.inputs.ages.start, self.inputs.ages.stop + 1)

    def _shares(self, single_years: bool) -> tuple[list[int] | list[str], Floats]:
        """Return the ages' labels, and shares by [family type, measure, age, number]."""
        women = self._families
        ages: list[int] | list[str] = list(self._exact_ages)
        if not single_years:
            bounds = five_year_bounds(self.inputs.ages.start, self.inputs.ages.stop)
            ages, women = group_labels(bounds), group_sums(women[:-1] + women[1:], bounds)
        # Rounding can leave a trace of families where the schedules mean none.
        totals = women.sum(axis=-1, keepdims=True)
        return ages, np.moveaxis(ratio(women, np.where(totals > 1e-12, totals, 0)), 0, 2)

    @cached_property
    def _families(self) -> Floats:
        """Return the share of all women by [exact age, family type, measure, number]."""
        states = np.array([self._project(counted) for counted in self._counted()])
        states = np.pad(states, [(0, 0), (0, 0), (0, 0), (0, 2)])  # room for the adults
        types = []
        for first_state, adults in ((2, 2), (4, 1)):
            children = states[:, :, first_state : first_state + 2].sum(axis=2)
            size = np.roll(children[MEASURES.index("children_at_home")], adults, axis=-1)
            types.append(np.array([*children, size]))
        return np.moveaxis(np.array([types[0] + types[1], *types]), 2, 0)

    def _counted(self) -> list[Floats]:
        """Return for each measure of children the chance that a birth counts, by the child's
        age."""
        child_ages = np.arange(len(self.inputs.ages))
        tables = [self.mortality(self.year - 1 - int(age)) for age in child_ages]
        alive = np.array([[t.person_years[age] for t in tables[age]] for age in child_ages]).T
        single = np.append(np.ones(self.inputs.first_age + 1), np.cumprod(1 - self.inputs.marriage))
        at_home = (single[child_ages] + single[child_ages + 1]) / 2
        born = np.outer([self.share_boys, 1 - self.share_boys], np.ones(len(child_ages)))
        return [
            chance
            for sons, daughters in (born, born * alive, born * alive * at_home)
            for chance in (sons + daughters, sons, daughters)
        ]

    def _project(self, counted: Floats) -> Floats:
        """Return the shares of women by [exact age, state, children who count at that age].

        Whether a birth counts depends on the age at which the woman is seen, so there is one
        projection for each such age. They run side by side, and each stops at its own.
        """
        inputs, years = self.inputs, len(self.inputs.ages)
        shares = np.zeros((years + 1, len(STATES), years + 1))
        shares[:, 0, 0] = 1
        for year in range(years):
            shares[year + 1 :] = _one_year(
                shares[year + 1 :],
                inputs.marriage[year],
                inputs.birth[year] * counted[: years - year, None],
                inputs.disruption[year],
                inputs.sterility[year],
            )
        return shares


def _one_year(
    shares: Floats, marriage: float, birth: Floats, disruption: float, sterility: float
) -> Floats:
    """Apply the paper's equations 1 to 9: sterility, then marriage or disruption, then births."""
    shares = shares.copy()
    newly_sterile = sterility * shares[:, 0::2]
    shares[:, 0::2] -= newly_sterile
    shares[:, 1::2] += newly_sterile

    single, married, formerly = shares[:, 0:2], shares[:, 2:4], shares[:, 4:6]
    brides, parted = marriage * single, disruption * married
    single -= brides
    married += brides - parted
    formerly += parted

    mothers = birth * married[:, 0]
    married[:, 0] += np.roll(mothers, 1, axis=-1) - mothers
    return shares
