"""Kin as counts that add, over circles and over years, and the tables made from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import FEMALE, WIDOWED, Sex
from famsim_abm.core.dates import NO_DATE, month_number
from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import ids_text
from famsim_abm.measures import stored
from famsim_abm.measures.kinship import search
from famsim_abm.measures.kinship.search import (
    ARRANGEMENTS,
    COLUMNS,
    ELSEWHERE,
    KINDS,
    SITUATIONS,
    WIDTH,
    Persons,
    sum_by_cell,
)
from famsim_abm.measures.members import flag
from famsim_abm.measures.relatives import Relatives
from famsim_abm.measures.yearly import age_groups, ratio
from famsim_abm.population.table import Population

# Counts of kin divided by their egos, and left empty where the founders bear on them.


Counts = NDArray[np.int64]

AGE_STEP, LAST_AGE = 5, 95
AGE_GROUPS = age_groups(AGE_STEP, LAST_AGE)
MOST_UNSURE = 0.01  # the share of a cell's egos who may have kin that are not recorded
FEMALE_KINDS = (
    *("daughters", "granddaughters", "great-granddaughters", "mother", "sisters", "nieces"),
    *("grandmother", "great-grandmother", "aunts", "cousins"),
)
# The kinds that must be known for each situation, where it is not children alone.
_RESTS_ON = {
    "no close kin": [search.CHILDREN, search.SIBLINGS],
    **{name: [search.PARENTS] for name in ("mother dead", "father dead", "orphaned")},
    **{name: [search.SPOUSE] for name in ("widowed", "widowed without a son at home")},
}


def unsure_of(situation: str, by_kind: NDArray[np.bool_]) -> Any:
    return by_kind[:, _RESTS_ON.get(situation, [search.CHILDREN])].any(axis=1)


class _Cells:
    """Counts by year, group, sex and age group, where the first group and sex are the totals."""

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
        self.counts = counts.reshape(-1, search.WIDTH)
        self.persons = self.counts[:, [search.EGOS]].astype(np.int64)
        self.labels = index.to_frame(index=False).assign(
            age=np.resize(np.arange(len(AGE_GROUPS)) * AGE_STEP, len(index)),
            persons=self.persons[:, 0],
        )
        self.kin = self.counts[:, : search.FIRST_SITUATION].reshape(len(index), len(KINDS), -1)
        self.is_unsure = self.kin[:, :, search.UNSURE] > MOST_UNSURE * self.persons

    def means(self, places: Sequence[int], sexes: Sequence[int] = tuple(Sex)) -> Any:
        """[cell, kind]"""
        sums = self.kin[:, :, [place + sex for place in places for sex in sexes]].sum(axis=2)
        return np.where(self.is_unsure, np.nan, ratio(sums, self.persons))

    def long(self, column: str, names: Sequence[str], **values: Any) -> pd.DataFrame:
        """A row for each cell and name, from values by [cell, name]."""
        table = self.labels.loc[self.labels.index.repeat(len(names))].reset_index(drop=True)
        table[column] = list(names) * len(self.labels)
        return table.assign(**{name: value.ravel() for name, value in values.items()})


_LIVING = (search.AT_HOME, search.ELSEWHERE)
_PLACES = {
    "living": _LIVING,
    "at_home": (search.AT_HOME,),
    "elsewhere": (search.ELSEWHERE,),
    "ever_born": (*_LIVING, search.GONE),
}


def kin_by_age(by_year: dict[int, Counts], groups: Sequence[str]) -> pd.DataFrame:
    cells = _Cells(by_year, groups)
    means = {name: cells.means(places) for name, places in _PLACES.items()}
    for sex in Sex:
        means |= {f"{name}_{sex.label}": cells.means(at, [sex]) for name, at in _PLACES.items()}
    for name, mean in means.items():
        if name.startswith("ever_born"):  # former spouses are not looked for
            mean[:, search.SPOUSE] = np.nan
    return cells.long("kin", KINDS, **means)


def female_line(by_year: dict[int, Counts], groups: Sequence[str]) -> pd.DataFrame:
    cells = _Cells(by_year, groups)
    means = {name: cells.means(at, [FEMALE])[:, search.CHILDREN :] for name, at in _PLACES.items()}
    return cells.long("kin", FEMALE_KINDS, **means)


def kin_shares(by_year: dict[int, Counts], groups: Sequence[str]) -> pd.DataFrame:
    cells = _Cells(by_year, groups)
    cases = cells.counts[:, search.FIRST_SITUATION : search.FIRST_ARRANGEMENT]
    is_unsure = np.column_stack([unsure_of(name, cells.is_unsure) for name in SITUATIONS])
    pct = np.where(is_unsure, np.nan, ratio(100 * cases, cells.persons))
    return cells.long("situation", SITUATIONS, pct=pct)


def living_arrangements(by_year: dict[int, Counts], groups: Sequence[str]) -> pd.DataFrame:
    cells = _Cells(by_year, groups)
    cases = cells.counts[:, search.FIRST_ARRANGEMENT : search.EGOS]
    return cells.long("arrangement", ARRANGEMENTS, pct=ratio(100 * cases, cells.persons))


def notes(by_year: dict[int, Counts]) -> list[str]:
    if not by_year:
        return []
    cells = _Cells(by_year, ())
    waiting = cells.labels[cells.is_unsure.any(axis=1)]
    if waiting.empty:
        return []
    years = [str(year) for year in waiting["year"].unique()]
    when = ", ".join(years) if len(years) <= 3 else f"{years[0]} to {years[-1]}"
    return [
        f"Some counts of kin in {when} are left empty. The founders' ancestors, and any children "
        f"they had before the start, are not all known, and bear on more than {MOST_UNSURE:.0%} of "
        "the persons of those ages. Start earlier to fill them: cousins of the old take about "
        "170 years."
    ]


# Kin as counts that add, over circles and over years.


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
            "kin_by_age": kin_by_age(self.both_lines, groups),
            "kin_shares": kin_shares(self.both_lines, groups),
            "living_arrangements": living_arrangements(self.both_lines, groups),
        }
        if self.female_line:
            frames["kin_female_line"] = female_line(self.female_line, groups)
        return frames

    @property
    def notes(self) -> list[str]:
        return notes(self.both_lines)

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
    age_group = np.minimum(completed_ages(relatives) // AGE_STEP, len(AGE_GROUPS) - 1)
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


def completed_ages(relatives: Relatives) -> NDArray[np.int32]:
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


# Kin counted from a `Population` that has a genealogy.


def relatives_of(population: Population) -> Relatives:
    """In the order of the genealogy's persons."""
    if population.genealogy is None or population.year is None:
        raise InputError(
            "kin can be counted only in a population that has a year and a genealogy, "
            "such as a run of the closed model leaves"
        )
    persons = population.genealogy.persons
    keys = pd.Index(np.ascontiguousarray(persons["person"]))
    row = population.rows_of(persons["person"])

    def positions(of: NDArray[np.uint64]) -> NDArray[np.int32]:
        return np.asarray(keys.get_indexer(pd.Index(np.ascontiguousarray(of))), np.int32)

    def of_those_present(values: NDArray[Any], otherwise: int) -> NDArray[Any]:
        return np.append(values, np.array(otherwise, values.dtype))[row]

    own = ("sex", "born", "died", "entered", "marital_status")
    return Relatives(
        year=population.year,
        **{name: np.ascontiguousarray(persons[name]) for name in own},
        is_present=row >= 0,
        mother=positions(persons["mother"]),
        father=positions(persons["father"]),
        spouse=of_those_present(positions(population.rows["spouse"]), -1),
        group=np.maximum(persons["group"], 0),
        household=of_those_present(population.household_numbers.astype(np.int32), -1),
        is_head=of_those_present(flag(population.head_rows(), len(population)), False),
        unrelated=of_those_present(population.rows["unrelated"], False),
    )


def kin_tables(population: Population, female_line: bool = False) -> dict[str, pd.DataFrame]:
    """The tables of kin and living arrangements that a run gives, for any closed population."""
    counts = count_kin(relatives_of(population), max(len(population.groups), 1), female_line)
    return counts.tables(population.groups)


def kin_by_person(population: Population) -> pd.DataFrame:
    """A row for each of the population's: living kin by kind, situations, and living arrangement.

    What the founders' unknown kin may bear on is missing.
    """
    relatives = relatives_of(population)
    assert population.genealogy is not None
    row = population.rows_of(population.genealogy.persons["person"]).astype(np.int32)
    counts = sum_by_cell(persons_of(relatives), np.flatnonzero(row >= 0), row, len(population))
    kin = counts[:, : search.FIRST_SITUATION].reshape(-1, len(search.KINDS), search.KIND_WIDTH)
    living, is_unsure = kin[:, :, search.ELSEWHERE : search.UNSURE].sum(2), kin[:, :, -1] > 0
    table: dict[str, Any] = {"person": ids_text("p", population.rows["person"].copy())}
    for kind, name in enumerate(search.KINDS):
        table[name] = pd.arrays.IntegerArray(living[:, kind], is_unsure[:, kind])
    for column, name in enumerate(search.SITUATIONS, search.FIRST_SITUATION):
        table[name] = pd.arrays.BooleanArray(counts[:, column] > 0, unsure_of(name, is_unsure))
    arrangement = counts[:, search.FIRST_ARRANGEMENT : search.EGOS].argmax(axis=1)
    table["arrangement"] = pd.Categorical.from_codes(arrangement, pd.Index(search.ARRANGEMENTS))
    return pd.DataFrame(table)
