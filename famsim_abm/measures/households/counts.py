"""Households and their members as counts that add, over circles and over years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import FEMALE, Sex
from famsim_abm.core.dates import NO_DATE
from famsim_abm.measures import stored
from famsim_abm.measures.compiling import compiled
from famsim_abm.measures.households import classes, tables
from famsim_abm.measures.households.tables import AGE_GROUPS, AGE_STEP
from famsim_abm.measures.kinship.counts import YOUNGEST_PARENT, ages
from famsim_abm.measures.relatives import Relatives
from famsim_abm.measures.tallies import Counts

_CELLS = (len(Sex), len(AGE_GROUPS), len(classes.COLUMNS))


@dataclass(frozen=True, eq=False, repr=False)
class HouseholdCounts:
    """The counts on 1 January of some years, each as [group, sex, age group, column].

    A measure that a saved run did not count is NaN.
    """

    by_year: dict[int, Counts] = field(default_factory=dict)

    def __add__(self, other: "HouseholdCounts") -> "HouseholdCounts":
        mine = self.by_year
        return HouseholdCounts(mine | {y: c + mine.get(y, 0) for y, c in other.by_year.items()})

    def tables(self, groups: Sequence[str] = ()) -> dict[str, pd.DataFrame]:
        """Tidy frames by name. Their `group` is "all", then each of `groups`, if they are named."""
        years = sorted(self.by_year)
        counts = np.array([self.by_year[year] for year in years])
        if not years:
            return {}
        parts = {"all": counts.sum(axis=1)} | {g: counts[:, n] for n, g in enumerate(groups)}
        return {
            name: pd.concat({g: make(c, years) for g, c in parts.items()}, names=["group", None])
            .reset_index("group")
            .reset_index(drop=True)
            for name, make in tables.BY_NAME.items()
        }

    def arrays(self) -> dict[str, Any]:
        """Return the counts and the names of their columns, for `numpy.savez` and `from_arrays`."""
        by_year = {str(year): self.by_year[year] for year in sorted(self.by_year)}
        return stored.with_names(by_year, classes.COLUMNS)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> "HouseholdCounts":
        """Read what any release's `arrays` gave, and raise ValueError for all else."""
        arrays = dict(arrays)
        names = arrays.pop(stored.NAMES, stored.UNNAMED_HOUSEHOLDS)
        if any(counts.shape[1:-1] != _CELLS[:-1] for counts in arrays.values()):
            raise ValueError("the counts of households have the wrong shape")
        return cls(
            {int(y): stored.rearranged(c, names, classes.COLUMNS) for y, c in arrays.items()}
        )


def count_households(relatives: Relatives, group_count: int = 1) -> HouseholdCounts:
    """Of everyone present. Threads may call it side by side."""
    present, age = np.flatnonzero(relatives.is_present), ages(relatives)
    cell = (relatives.group.astype(np.int32) * len(Sex) + relatives.sex) * len(AGE_GROUPS)
    cell += np.minimum(age // AGE_STEP, len(AGE_GROUPS) - 1)
    if len(present) and not 0 <= cell[present].min() <= cell[present].max() < group_count * (
        len(Sex) * len(AGE_GROUPS)
    ):
        raise ValueError(f"somebody's group is not one of {group_count}")  # Numba checks no bounds

    def link(to: NDArray[Any]) -> NDArray[np.int32]:
        return np.append(to, np.int32(-1)).astype(np.int32, copy=False)

    came_as_child = relatives.entered.astype(np.int64) - relatives.born < 12 * YOUNGEST_PARENT
    has_living_child = np.zeros(len(age) + 1, np.bool_)
    for parents in (relatives.mother, relatives.father):  # an emigrant is taken to live on
        has_living_child[parents[relatives.died == NO_DATE]] = True
    members = classes.Members(
        link(np.where(relatives.is_present, relatives.household, np.int32(-1))),
        link(relatives.mother),
        link(relatives.father),
        link(relatives.spouse),
        age,
        relatives.sex == int(FEMALE),
        np.ascontiguousarray(relatives.is_head, np.bool_),
        np.ascontiguousarray(relatives.unrelated, np.bool_),
        cell,
        came_as_child | (relatives.entered == NO_DATE),
        has_living_child,
        np.zeros(len(age) + 1, np.bool_),
    )
    in_order = present[np.argsort(members.household[present])]
    sums = np.zeros((group_count, *_CELLS), np.int64)
    count = compiled(classes.count_all)
    count(members, in_order, members.household[in_order], sums.reshape(-1, _CELLS[-1]))
    return HouseholdCounts({relatives.year: sums})
