"""Kin are held as counts that add, over circles and over years, and read as tables of means."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import FEMALE, Sex
from famsim_abm.core.ids import ids_text
from famsim_abm.measures import stored
from famsim_abm.measures.catalogue import ARRANGEMENTS, FEMALE_KINDS, KINDS, SITUATIONS
from famsim_abm.measures.catalogue.kin import ACROSS, path_to
from famsim_abm.measures.kinship.search import (
    COLUMNS,
    kin_column,
    persons_of,
    sum_by_cell,
    unsure_column,
)
from famsim_abm.measures.relatives import Relatives, age_cells, relatives_of
from famsim_abm.measures.tallies import Counts
from famsim_abm.measures.yearly import age_groups, ratio
from famsim_abm.population.table import Population

AGE_STEP, LAST_AGE = 5, 95
AGE_GROUPS = age_groups(AGE_STEP, LAST_AGE)
MOST_UNSURE = 0.01  # the share of a cell's egos who may have kin that are not recorded

# Each mean in a table, with the places of the kin whom it counts.
_MEANS = {
    "living": ("at home", "elsewhere"),
    "at_home": ("at home",),
    "elsewhere": ("elsewhere",),
    "ever_born": ("at home", "elsewhere", "gone"),
}


@dataclass(frozen=True, eq=False, repr=False)
class KinCounts:
    """These are the counts of everyone's kin on 1 January of some years. Read them with `tables`.

    Each year's array is [group, sex, age group, column], and `arrays` names the columns. A measure
    that a saved run did not count is NaN. `KinCounts()` is empty.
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
            stored.added(self.both_lines, other.both_lines),
            stored.added(self.female_line, other.female_line),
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
        """Return tidy frames by name. Their `group` is "all", and then each of `groups`."""
        if not self.both_lines:
            return {}
        cells = _Cells(self.both_lines, groups)
        frames = {name: make(cells) for name, make in KIN_TABLES.items()}
        if self.female_line:
            frames[FEMALE_LINE_TABLE] = _female_line(_Cells(self.female_line, groups))
        return frames

    @property
    def notes(self) -> list[str]:
        """Return a note if the founders' unknown kin leave any figure of the tables empty."""
        if not self.both_lines:
            return []
        cells = _Cells(self.both_lines, ())
        waiting = cells.labels[cells.is_unsure.any(axis=1)]
        if waiting.empty:
            return []
        years = [str(year) for year in waiting["year"].unique()]
        when = ", ".join(years) if len(years) <= 3 else f"{years[0]} to {years[-1]}"
        return [
            f"Some counts of kin in {when} are left empty. The founders' ancestors, and any "
            "children they had before the start, are not all known, and bear on more than "
            f"{MOST_UNSURE:.0%} of the persons of those ages. Start earlier to fill them: cousins "
            "of the old take about 170 years."
        ]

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
            counts, columns = stored.kin_of_format_2(counts) if names is None else (counts, names)
            lines[line][int(year)] = stored.rearranged(counts, list(columns), COLUMNS)
        return cls(**lines)


def count_kin(relatives: Relatives, group_count: int = 1, female_line: bool = False) -> KinCounts:
    """Count the kin of everyone who is present. Threads may call this side by side."""

    def by_year(is_ego: NDArray[np.bool_], by_sex: bool) -> dict[int, Counts]:
        shape = (group_count, len(Sex) if by_sex else 1, len(AGE_GROUPS))
        egos, persons = np.flatnonzero(is_ego), persons_of(relatives, female_line=not by_sex)
        cell = age_cells(relatives, egos, shape, AGE_STEP)
        sums = sum_by_cell(persons, egos, cell, int(np.prod(shape)))
        return {relatives.year: sums.reshape(*shape, len(COLUMNS))}

    both_lines = by_year(relatives.is_present, by_sex=True)
    if not female_line:
        return KinCounts(both_lines)
    women = relatives.is_present & (relatives.sex == int(FEMALE))
    return KinCounts(both_lines, by_year(women, by_sex=False))


def kin_tables(population: Population, female_line: bool = False) -> dict[str, pd.DataFrame]:
    """Return a run's tables of kin and living arrangements, for any population with a genealogy."""
    counts = count_kin(relatives_of(population), max(len(population.groups), 1), female_line)
    return counts.tables(population.groups)


def kin_by_person(population: Population) -> pd.DataFrame:
    """Return a row for each person, with their living kin, situations and living arrangement.

    A value is missing if the founders' unknown kin may bear on it.
    """
    relatives = relatives_of(population)
    assert population.genealogy is not None
    row = population.rows_of(population.genealogy.persons["person"]).astype(np.int32)
    counts = sum_by_cell(persons_of(relatives), np.flatnonzero(row >= 0), row, len(population))
    living, is_unsure = (
        _kin(counts, _MEANS["living"]),
        _named(counts, map(unsure_column, KINDS)) > 0,
    )
    table: dict[str, Any] = {"person": ids_text("p", population.rows["person"].copy())}
    for kind, name in enumerate(KINDS):
        table[name] = pd.arrays.IntegerArray(living[:, kind], is_unsure[:, kind])
    holds, is_hidden = _named(counts, SITUATIONS) > 0, _unsure_situations(is_unsure)
    for situation, name in enumerate(SITUATIONS):
        table[name] = pd.arrays.BooleanArray(holds[:, situation], is_hidden[:, situation])
    arrangement = _named(counts, ARRANGEMENTS).argmax(axis=1)
    table["arrangement"] = pd.Categorical.from_codes(arrangement, pd.Index(ARRANGEMENTS.names))
    return pd.DataFrame(table)


def _named(counts: Counts, names: Iterable[str]) -> Any:
    """Return the columns of these names, from counts as [cell, COLUMNS]."""
    return counts[:, list(map(COLUMNS.index, names))]


def _kin(counts: Counts, places: Sequence[str], sexes: Iterable[Sex] = Sex) -> Any:
    """Return the numbers of kin of these sexes in these places, as [cell, kind]."""
    parts = ((place, sex) for place in places for sex in sexes)
    return sum(_named(counts, [kin_column(kind, *part) for kind in KINDS]) for part in parts)


def _unsure_situations(is_unsure: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Say, as [cell, situation], whether a situation rests on a kind of kin that is unsure."""
    return np.column_stack([is_unsure[:, s.rests_on].any(axis=1) for s in SITUATIONS.values()])


class _Cells:
    """These are counts by year, group, sex and age group. The first group and sex are totals."""

    def __init__(self, by_year: dict[int, Counts], groups: Sequence[str]) -> None:
        years = sorted(by_year)
        counts = np.stack([by_year[year] for year in years])
        total = counts.sum(axis=1, keepdims=True)
        counts = np.concatenate([total, counts], axis=1) if groups else total
        sexes = [FEMALE.label]
        if counts.shape[2] == len(Sex):
            counts = np.concatenate([counts.sum(axis=2, keepdims=True), counts], axis=2)
            sexes = ["both", *Sex.labels()]
        axes: dict[str, Any] = {"year": years, "group": ["all", *groups], "sex": sexes}
        axes["age_group"] = AGE_GROUPS
        index = pd.MultiIndex.from_product([*axes.values()], names=[*axes])
        self.counts = counts.reshape(-1, len(COLUMNS))
        self.persons = _named(self.counts, ["egos"]).astype(np.int64)
        self.labels = index.to_frame(index=False).assign(
            age=np.resize(np.arange(len(AGE_GROUPS)) * AGE_STEP, len(index)),
            persons=self.persons[:, 0],
        )
        self.is_unsure = _named(self.counts, map(unsure_column, KINDS)) > MOST_UNSURE * self.persons

    def means(self, places: Sequence[str], sexes: Iterable[Sex] = Sex) -> Any:
        """Return the mean numbers of kin as [cell, kind], empty where the founders bear on them."""
        means = ratio(_kin(self.counts, places, sexes), self.persons)
        if "gone" in places:  # former spouses are not looked for
            means[:, [ACROSS in path_to(kind) for kind in range(len(KINDS))]] = np.nan
        return np.where(self.is_unsure, np.nan, means)

    def per_cent(self, names: Iterable[str]) -> Any:
        return ratio(100 * _named(self.counts, names), self.persons)

    def long(self, column: str, names: Sequence[str], **values: Any) -> pd.DataFrame:
        """Return a table with a row for each cell and name, from values as [cell, name]."""
        table = self.labels.loc[self.labels.index.repeat(len(names))].reset_index(drop=True)
        table[column] = list(names) * len(self.labels)
        return table.assign(**{name: value.ravel() for name, value in values.items()})


def _kin_by_age(cells: _Cells) -> pd.DataFrame:
    means = {name: cells.means(places) for name, places in _MEANS.items()}
    for sex in Sex:
        means |= {f"{name}_{sex.label}": cells.means(at, [sex]) for name, at in _MEANS.items()}
    return cells.long("kin", KINDS.names, **means)


def _kin_shares(cells: _Cells) -> pd.DataFrame:
    pct = np.where(_unsure_situations(cells.is_unsure), np.nan, cells.per_cent(SITUATIONS))
    return cells.long("situation", SITUATIONS.names, pct=pct)


def _living_arrangements(cells: _Cells) -> pd.DataFrame:
    return cells.long("arrangement", ARRANGEMENTS.names, pct=cells.per_cent(ARRANGEMENTS))


def _female_line(cells: _Cells) -> pd.DataFrame:
    is_in_line = [bool(kind.female) for kind in KINDS.values()]
    means = {name: cells.means(at, [FEMALE])[:, is_in_line] for name, at in _MEANS.items()}
    return cells.long("kin", FEMALE_KINDS, **means)


KIN_TABLES = {
    "kin_by_age": _kin_by_age,
    "kin_shares": _kin_shares,
    "living_arrangements": _living_arrangements,
}
FEMALE_LINE_TABLE = "kin_female_line"
