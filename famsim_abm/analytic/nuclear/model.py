"""A cohort of women projected through six states, by their number of children."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from famsim_abm.analytic.ages import five_year_bounds, group_labels, group_sums, ratio
from famsim_abm.analytic.checks import check_range
from famsim_abm.analytic.mortality import Mortality, model_mortality
from famsim_abm.analytic.nuclear.inputs import Schedules, YearlyInputs
from famsim_abm.rates.schedule import Floats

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
class NuclearModel:
    """Families as seen at the start of `year`. The defaults are for Pakistan in 1975.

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
        """The share of all women by exact age, state and number of children ever born."""
        shares = self._project(np.ones(len(self.inputs.ages)))
        index = pd.MultiIndex.from_product(
            [self._exact_ages, STATES, range(shares.shape[-1])], names=["age", "state", "children"]
        )
        return pd.DataFrame({"share": shares.ravel()}, index).reset_index()

    def distributions(self, single_years: bool = False) -> pd.DataFrame:
        """The `share` of families with each `number`, by family type, measure and woman's age.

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
        """The mean of each measure, by family type and woman's age."""
        ages, shares = self._shares(single_years)
        means = (shares @ np.arange(shares.shape[-1])).transpose(0, 2, 1)
        index = pd.MultiIndex.from_product([FAMILY_TYPES, ages], names=["family_type", "age"])
        return pd.DataFrame(means.reshape(-1, len(MEASURES)), index, list(MEASURES)).reset_index()

    @property
    def _exact_ages(self) -> range:
        return range(self.inputs.ages.start, self.inputs.ages.stop + 1)

    def _shares(self, single_years: bool) -> tuple[list[int] | list[str], Floats]:
        """The ages' labels, and shares by [family type, measure, age, number]."""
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
        """The share of all women by [exact age, family type, measure, number]."""
        states = np.array([self._project(counted) for counted in self._counted()])
        states = np.pad(states, [(0, 0), (0, 0), (0, 0), (0, 2)])  # room for the adults
        types = []
        for first_state, adults in ((2, 2), (4, 1)):
            children = states[:, :, first_state : first_state + 2].sum(axis=2)
            size = np.roll(children[MEASURES.index("children_at_home")], adults, axis=-1)
            types.append(np.array([*children, size]))
        return np.moveaxis(np.array([types[0] + types[1], *types]), 2, 0)

    def _counted(self) -> list[Floats]:
        """For each measure of children, the chance that a birth counts, by the child's age."""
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
        """Shares by [exact age, state, children who count at that age].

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
    """The paper's equations 1 to 9: sterility, then marriage or disruption, then births."""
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
