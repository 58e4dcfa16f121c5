"""Kin as counts that add, over circles and over years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import FEMALE, WIDOWED, Sex
from famsim_abm.core.dates import NO_DATE, month_number
from famsim_abm.measures import stored
from famsim_abm.measures.kinship import tables
from famsim_abm.measures.kinship.columns import COLUMNS, ELSEWHERE, WIDTH
from famsim_abm.measures.kinship.compiling import sum_by_cell
from famsim_abm.measures.kinship.search import Persons
from famsim_abm.measures.kinship.tables import AGE_GROUPS, AGE_STEP, Counts
from famsim_abm.measures.relatives import Relatives

YOUNGEST_PARENT = 15  # a founder of this age or more may have had children before the start


@dataclass(frozen=True, eq=False, repr=False)
class KinCounts:
    """Everyone's kin on 1 January of some years. Read it with `tables`; `KinCounts()` is empty.

    Each year's array is [group, sex, age group, column], as `columns.py` has them. A measure that
    a saved run did not count is NaN.
    """

    both_lines: dict[int, Counts] = field(default_factory=dict)
    female_line: dict[int, Counts] = field(default_factory=dict)  # of women alone

    @property
    def years(self) -> list[int]:
        return sorted(self.both_lines)

    def __add__(self, other: "KinCounts") -> "KinCounts":
        if not isinstance(other, KinCounts):
            return NotImplemented
        return KinCounts(
            _added(self.both_lines, other.both_lines), _added(self.female_line, other.female_line)
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, KinCounts):
            return NotImplemented
        mine, theirs = self.arrays(), other.arrays()
        return mine.keys() == theirs.keys() and all(
            np.array_equal(mine[name], theirs[name]) for name in mine
        )

    def __repr__(self) -> str:
        return f"<KinCounts of {', '.join(map(str, self.years)) or 'no year'}>"

    def tables(self, groups: Sequence[str] = ()) -> dict[str, pd.DataFrame]:
        """Tidy frames by name. Their `group` is "all", then each of `groups`, if they are named."""
        if not self.both_lines:
            return {}
        frames = {
            "kin_by_age": tables.kin_by_age(self.both_lines, groups),
            "kin_shares": tables.kin_shares(self.both_lines, groups),
            "living_arrangements": tables.living_arrangements(self.both_lines, groups),
        }
        if self.female_line:
            frames["kin_female_line"] = tables.female_line(self.female_line, groups)
        return frames

    @property
    def notes(self) -> list[str]:
        return tables.notes(self.both_lines)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Return the counts and the names of their columns, for `numpy.savez` and `from_arrays`."""
        by_line_and_year = {
            f"{line}_{year}": by_year[year]
            for line, by_year in vars(self).items()
            for year in sorted(by_year)
        }
        return stored.with_names(by_line_and_year, COLUMNS)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "KinCounts":
        """Read what any release's `arrays` gave, and raise ValueError or KeyError for all else."""
        arrays = dict(arrays)
        names = arrays.pop(stored.NAMES, None)
        lines: dict[str, dict[int, Counts]] = {"both_lines": {}, "female_line": {}}
        for name, counts in arrays.items():
            line, _, year = name.rpartition("_")
            sexes = len(Sex) if line == "both_lines" else 1
            if counts.shape[1:-1] != (sexes, len(AGE_GROUPS)):
                raise ValueError(f"the counts of kin in {name} have the shape {counts.shape}")
            counts, columns = _of_format_2(counts) if names is None else (counts, list(names))
            lines[line][int(year)] = stored.rearranged(counts, columns, COLUMNS)
        return cls(**lines)


def _of_format_2(counts: Counts) -> tuple[Counts, Sequence[str]]:
    """Return its counts with their names. It did not count the egos, who each live in one way."""
    egos = counts[..., len(stored.UNNAMED_KIN) :].sum(axis=-1, keepdims=True)
    return np.append(counts, egos, -1), (*stored.UNNAMED_KIN, *stored.UNNAMED_ARRANGEMENTS, "egos")


def _added(first: dict[int, Counts], second: dict[int, Counts]) -> dict[int, Counts]:
    return first | {year: first[year] + c if year in first else c for year, c in second.items()}


def count_kin(relatives: Relatives, group_count: int = 1, female_line: bool = False) -> KinCounts:
    """Of everyone present. Threads may call it side by side."""
    age_group = np.minimum(ages(relatives) // AGE_STEP, len(AGE_GROUPS) - 1)
    group = relatives.group.astype(np.int32)

    def by_year(persons: Persons, is_ego: NDArray[np.bool_], by_sex: bool) -> dict[int, Counts]:
        shape = (group_count, len(Sex) if by_sex else 1, len(AGE_GROUPS))
        cell = (group * shape[1] + relatives.sex * by_sex) * shape[2] + age_group
        egos = np.flatnonzero(is_ego)
        cells, of_egos = shape[0] * shape[1] * shape[2], cell[egos]
        # The compiled search checks no bounds.
        if len(of_egos) and not 0 <= of_egos.min() <= of_egos.max() < cells:
            raise ValueError(f"somebody's group is not one of {group_count}, or their age unknown")
        sums = sum_by_cell(persons, egos, cell, cells)
        return {relatives.year: sums.reshape(*shape, WIDTH)}

    both_lines = by_year(persons_of(relatives), relatives.is_present, by_sex=True)
    if not female_line:
        return KinCounts(both_lines)
    women = relatives.is_present & (relatives.sex == int(FEMALE))
    return KinCounts(both_lines, by_year(persons_of(relatives, True), women, by_sex=False))


def ages(relatives: Relatives) -> NDArray[np.int32]:
    """Completed years at the end of December; meaningful for those present."""
    months = np.int32(month_number(relatives.year) - 1) - relatives.born
    return np.asarray(np.maximum(months, 0) // 12, np.int32)


def persons_of(relatives: Relatives, female_line: bool = False) -> Persons:
    """By the female line nobody has a father."""
    mother = np.ascontiguousarray(relatives.mother, np.int32)
    father = np.ascontiguousarray(relatives.father, np.int32)
    has_entered, is_unlisted = relatives.entered != NO_DATE, relatives.born == NO_DATE
    start = int(relatives.entered[has_entered].min()) if has_entered.any() else 0
    is_founder = (relatives.entered == start) | is_unlisted
    is_missing = np.append(is_unlisted, True)  # at -1 too
    lacks_parents = is_missing.take(mother)
    if not female_line:
        lacks_parents |= is_missing.take(father)
    return Persons(
        mother=mother,
        father=np.full_like(father, -1) if female_line else father,
        spouse=np.ascontiguousarray(relatives.spouse, np.int32),
        column=(relatives.sex + np.int8(ELSEWHERE) * relatives.is_present).astype(np.int8),
        household=np.where(relatives.is_present, relatives.household, -1).astype(np.int32),
        is_dead=relatives.died != NO_DATE,
        is_widowed=relatives.marital_status == int(WIDOWED),
        unrelated=np.ascontiguousarray(relatives.unrelated, np.bool_),
        lacks_parents=is_founder & lacks_parents,
        lacks_children=is_founder & (relatives.born < start - 12 * YOUNGEST_PARENT),
    )
