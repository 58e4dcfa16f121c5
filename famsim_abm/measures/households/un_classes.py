"""Households are counted in the UN's classes, and their members by whom they live with.

The counts add, over circles and over years. The classes themselves are in the catalogue. Numba
compiles `_count_all` and the functions after it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import FEMALE, Sex
from famsim_abm.core.dates import NO_DATE
from famsim_abm.measures import stored
from famsim_abm.measures.catalogue.households import (
    ANY_AGE,
    LARGEST_SIZE,
    UN_ARRANGEMENTS,
    UN_DENOMINATORS,
    UN_MEASURES,
    UN_SIZES,
    UN_TRAITS,
    UN_TYPES,
    Ages,
    Company,
    Home,
    Resident,
)
from famsim_abm.measures.compiling import all_answers, compiled, first_that_holds
from famsim_abm.measures.relatives import YOUNGEST_PARENT, Relatives, age_cells
from famsim_abm.measures.tallies import Counts
from famsim_abm.measures.yearly import age_groups, ratio
from famsim_abm.rates.schedule import Floats

AGE_STEP, _OLDEST = 5, 85
AGE_GROUPS = age_groups(AGE_STEP, _OLDEST)
_ADULT = 20  # the age from which living with an elder makes a household multi-generational

# A person is counted in their own cell of sex and age, and a household in that of its head.
_OF_MEMBERS = UN_ARRANGEMENTS | UN_DENOMINATORS
COLUMNS = ("persons", "households", *UN_SIZES, *UN_TYPES, *UN_TRAITS, *_OF_MEMBERS)
PERSONS, HOUSEHOLDS = COLUMNS.index("persons"), COLUMNS.index("households")
_FIRST_SIZE, _FIRST_TYPE, _FIRST_TRAIT, _FIRST_OF_MEMBERS = (
    COLUMNS.index(next(iter(names))) for names in (UN_SIZES, UN_TYPES, UN_TRAITS, _OF_MEMBERS)
)
_CELLS = (len(Sex), len(AGE_GROUPS))

_type_of = first_that_holds(UN_TYPES)
_traits_of = all_answers(UN_TRAITS)
_arrangements_of = all_answers(_OF_MEMBERS)


@dataclass(frozen=True, eq=False, repr=False)
class HouseholdCounts:
    """These are the counts on 1 January of some years, each as [group, sex, age group, column].

    A measure that a saved run did not count is NaN.
    """

    by_year: dict[int, Counts] = field(default_factory=dict)

    def __add__(self, other: "HouseholdCounts") -> "HouseholdCounts":
        return HouseholdCounts(stored.added(self.by_year, other.by_year))

    def tables(self, groups: Sequence[str] = ()) -> dict[str, pd.DataFrame]:
        """Return tidy frames by name. Their `group` is "all", and then each of `groups`."""
        years = sorted(self.by_year)
        counts = np.array([self.by_year[year] for year in years])
        if not years:
            return {}
        parts = {"all": counts.sum(axis=1)} | {g: counts[:, n] for n, g in enumerate(groups)}
        return {
            name: pd.concat({g: make(c, years) for g, c in parts.items()}, names=["group", None])
            .reset_index("group")
            .reset_index(drop=True)
            for name, make in UN_TABLES.items()
        }

    def arrays(self) -> dict[str, Any]:
        """Return the counts and the names of their columns, for `numpy.savez` and `from_arrays`."""
        by_year = {str(year): self.by_year[year] for year in sorted(self.by_year)}
        return stored.with_names(by_year, COLUMNS)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> "HouseholdCounts":
        """Read what any release's `arrays` gave, and raise ValueError for all else."""
        arrays = dict(arrays)
        names = arrays.pop(stored.NAMES, stored.UNNAMED_HOUSEHOLDS)
        if any(counts.shape[1:-1] != _CELLS for counts in arrays.values()):
            raise ValueError("the counts of households have the wrong shape")
        return cls({int(y): stored.rearranged(c, names, COLUMNS) for y, c in arrays.items()})


def measures(counts: Any) -> dict[str, Floats]:
    """Return each of `UN_MEASURES`, from counts as [..., sex, age group, column]."""

    def total(columns: Sequence[str], ages: Ages = ANY_AGE, sex: Sex | None = None) -> Any:
        first, end = ages
        sexes = slice(None) if sex is None else slice(sex, sex + 1)
        cells = counts[..., sexes, first // AGE_STEP : end and end // AGE_STEP, :].sum(axis=-2)
        chosen = cells[..., list(map(COLUMNS.index, columns))]
        return chosen.reshape(*counts.shape[:-3], -1).sum(axis=-1)

    households = total(["households"])
    return {
        name: ratio(
            (100 if entry.is_percentage else 1) * total(entry.counts, entry.ages, entry.sex),
            total([entry.among], entry.ages, entry.sex) if entry.among else households,
        )
        for name, entry in UN_MEASURES.items()
    }


def _household_classes(counts: Any, years: Sequence[int]) -> pd.DataFrame:
    totals = {
        COLUMNS[column]: counts[..., column].sum(axis=(1, 2)).astype(np.int64)
        for column in (PERSONS, HOUSEHOLDS)
    }
    return pd.DataFrame({"year": years, **totals, **measures(counts)})


def _by_sex_and_age(columns: Sequence[str], counts: Any, years: Sequence[int]) -> pd.DataFrame:
    cells = pd.MultiIndex.from_product(
        [years, Sex.labels(), AGE_GROUPS], names=["year", "sex", "age_group"]
    )
    values = np.reshape(counts[..., list(map(COLUMNS.index, columns))], (len(cells), -1))
    table = pd.DataFrame(values, cells, list(columns))
    return table.astype(dict.fromkeys(table.columns[table.notna().all()], np.int64)).reset_index()


UN_TABLES: dict[str, Any] = {
    "household_classes": _household_classes,
    "household_heads": partial(_by_sex_and_age, ["households", *UN_SIZES, *UN_TYPES]),
    "household_members": partial(_by_sex_and_age, ["persons", *_OF_MEMBERS]),
}


class _People(NamedTuple):
    """These arrays are by person. Those that a link may index end with a place for the link -1."""

    household: NDArray[Any]  # -1 for those who are not present
    mother: NDArray[Any]
    father: NDArray[Any]
    spouse: NDArray[Any]
    age: NDArray[Any]
    is_female: NDArray[Any]
    is_head: NDArray[Any]
    unrelated: NDArray[Any]
    cell: NDArray[Any]
    has_known_children: NDArray[Any]
    has_living_child: NDArray[Any]
    has_child_at_home: NDArray[Any]  # is filled in


def count_households(relatives: Relatives, group_count: int = 1) -> HouseholdCounts:
    """Count the households of everyone who is present. Threads may call this side by side."""
    present, age = np.flatnonzero(relatives.is_present), relatives.ages

    def link(to: NDArray[Any]) -> NDArray[np.int32]:
        return np.append(to, np.int32(-1)).astype(np.int32, copy=False)

    came_as_child = relatives.entered.astype(np.int64) - relatives.born < 12 * YOUNGEST_PARENT
    has_living_child = np.zeros(len(age) + 1, np.bool_)
    for parents in (relatives.mother, relatives.father):  # an emigrant is taken to live on
        has_living_child[parents[relatives.died == NO_DATE]] = True
    people = _People(
        household=link(np.where(relatives.is_present, relatives.household, np.int32(-1))),
        mother=link(relatives.mother),
        father=link(relatives.father),
        spouse=link(relatives.spouse),
        age=age,
        is_female=relatives.sex == int(FEMALE),
        is_head=np.ascontiguousarray(relatives.is_head, np.bool_),
        unrelated=np.ascontiguousarray(relatives.unrelated, np.bool_),
        cell=age_cells(relatives, present, (group_count, *_CELLS), AGE_STEP),
        has_known_children=came_as_child | (relatives.entered == NO_DATE),
        has_living_child=has_living_child,
        has_child_at_home=np.zeros(len(age) + 1, np.bool_),
    )
    in_order = present[np.argsort(people.household[present])]
    sums = np.zeros((group_count, *_CELLS, len(COLUMNS)), np.int64)
    homes = people.household[in_order]
    compiled(_count_all)(people, in_order, homes, sums.reshape(-1, len(COLUMNS)))
    return HouseholdCounts({relatives.year: sums})


def _count_all(people: _People, in_order: Any, homes: Any, sums: Any) -> None:
    """Add to `sums[cell, column]`. Those present are `in_order` of their households, `homes`."""
    for person in in_order:
        for parent in (people.mother[person], people.father[person]):
            people.has_child_at_home[parent] |= _together(people, person, parent)
    first = 0
    for end in range(1, len(in_order) + 1):
        if end == len(in_order) or homes[end] != homes[first]:
            _count_household(people, in_order[first:end], sums)
            for person in in_order[first:end]:
                _count_person(people, person, end - first, sums[people.cell[person]])
            first = end


def _together(people: _People, person: int, other: int) -> bool:
    return bool(people.household[other] == people.household[person])


def _parents_at_home(people: _People, person: int) -> int:
    mother, father = people.mother[person], people.father[person]
    return int(_together(people, person, mother)) + int(_together(people, person, father))


def _count_person(people: _People, person: int, size: int, sums: Any) -> None:
    has_spouse, parents = (
        _together(people, person, people.spouse[person]),
        _parents_at_home(people, person),
    )
    company = Company(size, has_spouse, people.has_child_at_home[person], parents)
    resident = Resident(company, people.has_known_children[person], people.has_living_child[person])
    sums[PERSONS] += 1
    for arrangement, holds in enumerate(_arrangements_of(resident)):
        sums[_FIRST_OF_MEMBERS + arrangement] += holds


def _count_household(people: _People, members: Any, all_sums: Any) -> None:
    head = members[0]
    for person in members:
        head = person if people.is_head[person] else head
    home, sums = _described(people, members, head), all_sums[people.cell[head]]
    sums[HOUSEHOLDS] += 1
    sums[_FIRST_SIZE + min(home.size, LARGEST_SIZE) - 1] += 1
    sums[_FIRST_TYPE + _type_of(home)] += 1
    for trait, holds in enumerate(_traits_of(home)):
        sums[_FIRST_TRAIT + trait] += holds


def _described(people: _People, members: Any, head: int) -> Home:
    """Return what the UN's classes need to know of the household that has these members."""
    has_spouse = _together(people, head, people.spouse[head])
    spouse = people.spouse[head] if has_spouse else head
    youngest = eldest = people.age[head]
    has_others = has_unrelated = False
    for person in members:
        youngest, eldest = min(youngest, people.age[person]), max(eldest, people.age[person])
        mother, father = people.mother[person], people.father[person]
        if not (person in (head, spouse) or mother in (head, spouse) or father in (head, spouse)):
            has_others = True
            has_unrelated |= people.unrelated[person]
    has_adult_with_elder, has_three, has_skipped = _generations(people, members)
    return Home(
        size=len(members),
        head_is_female=people.is_female[head],
        has_spouse=has_spouse,
        has_others=has_others,
        has_unrelated_others=has_unrelated,
        youngest=youngest,
        eldest=eldest,
        has_adult_with_elder=has_adult_with_elder,
        has_three_generations=has_three,
        has_grandchild_without_parents=has_skipped,
    )


def _generations(people: _People, members: Any) -> tuple[bool, bool, bool]:
    """Say whether an adult lives with an elder, three generations do, and one is skipped.

    Generations are those of the direct line, where a spouse's parent counts as one's own.
    """
    of_adults = three = skipped = False
    for person in members:
        spouse, parents = people.spouse[person], _parents_at_home(people, person)
        has_elder = parents > 0
        if _together(people, person, spouse):
            has_elder |= _parents_at_home(people, spouse) > 0
        three |= has_elder and people.has_child_at_home[person]
        for parent in (people.mother[person], people.father[person]):
            for grandparent in (people.mother[parent], people.father[parent]):
                if _together(people, person, grandparent):
                    has_elder = True
                    three |= people.has_child_at_home[grandparent]
                    skipped |= parents == 0
        of_adults |= has_elder and people.age[person] >= _ADULT
    return of_adults, three, skipped
