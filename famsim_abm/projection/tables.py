"""A projection's tables, from the counts of its central run and of those with other drifts."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.core.codes import Sex
from famsim_abm.files.households_file import TYPES
from famsim_abm.measures.households.classes import (
    ALONE,
    ARRANGEMENTS,
    CHILDLESS,
    CHILDREN_KNOWN,
    COLUMNS,
    HOUSEHOLDS,
    PERSONS,
)
from famsim_abm.measures.households.tables import AGE_GROUPS, SIZE_CLASSES, measures
from famsim_abm.measures.yearly import ratio
from famsim_abm.projection import intervals
from famsim_abm.projection.intervals import ARE_MEANS
from famsim_abm.projection.learning import Learnt
from famsim_abm.projection.outlook import MEASURES, measures_of

CAUSES = ("population_size", "age_structure", "residence")
_BOUNDED = ("mean", "lower", "upper")


@dataclass(frozen=True)
class Runs:
    years: range
    base_year: int
    central: Any  # counts, as [year, sex, age group, column]
    by_drift: Any  # likewise, for each of `DRIFTS`
    drift: float
    scale: float  # real persons for each in the central run
    doubt: Mapping[str, float]
    observed: "pd.Series[Any]"  # in the base year
    learnt: Learnt

    @cached_property
    def measures(self) -> dict[str, Any]:
        return measures(self.central)

    def projection(self) -> pd.DataFrame:
        found, others = measures_of(self.central[None])[0], measures_of(self.by_drift)
        observed = self.observed.reindex(list(MEASURES)).to_numpy(float)
        doubt = np.array([self.doubt[name] for name in MEASURES])
        own = self.learnt.of_fit(found[:, self._base], doubt, observed)
        own = own + self.learnt.of_the_rest(self._years_ahead)
        variance = own + self.learnt.of_drift(ARE_MEANS, others, self.drift)
        bounded = np.stack([found, *intervals.bounds(ARE_MEANS, found, variance)], axis=1)
        columns = dict(zip(MEASURES, bounded, strict=True))

        persons = self.scale * self.central[..., PERSONS].sum(axis=(1, 2))
        size = MEASURES.index("mean_size")
        households, most, fewest = persons / bounded[size]
        numbers = {"persons": (persons,) * 3, "households": (households, fewest, most)}
        for name in (*SIZE_CLASSES, *TYPES):
            # A drift changes a share and the number of all households together.
            row = MEASURES.index(name)
            share, number = found[row], households * found[row] / 100
            of_drift = self.learnt.of_drift(
                True, 100 * others[:, row] / others[:, size], self.drift
            )
            shared = (intervals.Z * number) ** 2 * (of_drift + own[size])
            below, above = (
                np.sqrt(shared + (households * (bound - share) / 100) ** 2)
                for bound in intervals.bounds(False, share, own[row])
            )
            numbers[f"households_{name}"] = number, np.maximum(number - below, 0), number + above
        return _tidy({"year": self.years}, numbers | columns)

    def heads(self) -> pd.DataFrame:
        """Households by the sex and age of their head."""
        persons = self.scale * self.central[..., PERSONS]
        numbers = [
            np.nan_to_num(r) * persons / 100 for r in self._per_cent_of_persons("households")
        ]
        total = numbers[0].sum(axis=(1, 2), keepdims=True)
        shares = [100 * number / total for number in numbers]
        return _tidy(self._cells, {"households": numbers, "pct_of_households": shares})

    def living_arrangements(self) -> pd.DataFrame:
        """Per cent of the persons of each sex and age."""
        return _tidy(self._cells, {name: self._per_cent_of_persons(name) for name in ARRANGEMENTS})

    def change(self) -> pd.DataFrame:
        """Since the base year. Each cause's part is its mean over all orders of the three."""
        persons, heads = (self.central[self._base :, ..., n] for n in (PERSONS, HOUSEHOLDS))
        size = persons.sum(axis=(1, 2), keepdims=True)
        factors = self.scale * size, persons / size, heads / np.maximum(persons, 1)

        def households(changed: tuple[int, ...]) -> Any:
            a, b, c = (f if n in changed else f[:1] for n, f in enumerate(factors))
            return (a * b * c).sum(axis=(1, 2))

        parts, orders = np.zeros((len(CAUSES), len(persons))), list(permutations(range(3)))
        for order in orders:
            for n, cause in enumerate(order):
                parts[cause] += (households(order[: n + 1]) - households(order[:n])) / len(orders)
        table = {"year": self.years[self._base :], "change": parts.sum(axis=0)}
        return pd.DataFrame(table | dict(zip(CAUSES, parts, strict=True)))

    @property
    def _base(self) -> int:
        return self.years.index(self.base_year)

    @property
    def _cells(self) -> dict[str, Any]:
        return {"year": self.years, "sex": Sex.labels(), "age_group": AGE_GROUPS}

    @property
    def _years_ahead(self) -> Any:
        return np.array(self.years) - self.base_year

    def _per_cent_of_persons(self, name: str) -> list[Any]:
        mean, others = (_per_cent(name, counts) for counts in (self.central, self.by_drift))
        chance = 0.25 / np.maximum(self.central[..., PERSONS], 1)
        variance = self.learnt.of_drift(False, others, self.drift) + chance
        variance += self.learnt.of_the_untested(self._years_ahead)[:, None, None]
        # What is so of nobody or of everybody in all years, as marriage is at age 3, is certain.
        variance *= (mean > 0).any(axis=0) & (mean < 100).any(axis=0)
        return [mean, *intervals.bounds(False, mean, variance)]


def _per_cent(name: str, counts: Any) -> Any:
    """Those whose children are not known are taken to be childless as often as the others."""
    number = counts[..., COLUMNS.index(name)]
    if name == COLUMNS[CHILDLESS]:
        number = number * counts[..., ALONE] / np.maximum(counts[..., CHILDREN_KNOWN], 1)
    return ratio(100 * number, counts[..., PERSONS])


def _tidy(axes: dict[str, Any], by_measure: Mapping[str, Any]) -> pd.DataFrame:
    rows = pd.MultiIndex.from_product([*axes.values(), list(by_measure)], names=[*axes, "measure"])
    values = np.moveaxis(np.array(list(by_measure.values())), (0, 1), (-2, -1))
    return pd.DataFrame(values.reshape(len(rows), -1), rows, list(_BOUNDED)).reset_index()
