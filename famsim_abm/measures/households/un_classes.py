"""Households in the UN's classes, and whom their members live with, as counts that add."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import FEMALE, Sex
from famsim_abm.core.dates import NO_DATE
from famsim_abm.measures import stored
from famsim_abm.measures.compiling import compiled
from famsim_abm.measures.kinship.counts import YOUNGEST_PARENT, completed_ages
from famsim_abm.measures.relatives import Relatives
from famsim_abm.measures.tallies import Counts
from famsim_abm.measures.yearly import age_groups, ratio
from famsim_abm.rates.schedule import Floats

# Classing households and their members. Numba compiles all the functions of this file.


LARGEST_SIZE = 11  # and over
SIZES = (*(f"size_{n}" for n in range(1, LARGEST_SIZE)), f"size_{LARGEST_SIZE}plus")
TYPES = (
    *("one_person", "couple_only", "couple_children", "single_mother", "single_father"),
    *("extended", "non_relatives"),
)
TRAITS = (
    *("multi_generation", "three_generation", "skip_generation"),
    *("with_under15", "with_60plus", "with_65plus", "with_under15_and_60plus"),
)
ARRANGEMENTS = (
    *("alone", "alone_no_living_child", "with_spouse", "with_spouse_only", "with_children"),
    *("with_two_parents", "with_one_parent", "with_no_parent"),
)
# A household is counted in the cell of its head.
COLUMNS = ("persons", "households", *SIZES, *TYPES, *TRAITS, *ARRANGEMENTS, "alone_children_known")
MEMBERS = ("persons", *COLUMNS[-len(ARRANGEMENTS) - 1 :])
CHILDREN_KNOWN = len(COLUMNS) - 1
PERSONS, HOUSEHOLDS, FIRST_SIZE = range(3)
ONE_PERSON, COUPLE_ONLY, COUPLE_CHILDREN, MOTHER, FATHER, EXTENDED, NON_RELATIVES = map(
    COLUMNS.index, TYPES
)
MULTI, THREE, SKIP, UNDER15, OVER60, OVER65, YOUNG_AND_OLD = map(COLUMNS.index, TRAITS)
ALONE, CHILDLESS, SPOUSE, SPOUSE_ONLY, CHILDREN, TWO_PARENTS, ONE_PARENT, NO_PARENT = map(
    COLUMNS.index, ARRANGEMENTS
)
_ADULT = 20


class Residents(NamedTuple):
    """By person, with one more place at the end, where the link -1 leads."""

    household: NDArray[Any]  # -1 for those who are not present
    mother: NDArray[Any]
    father: NDArray[Any]
    spouse: NDArray[Any]
    age: NDArray[Any]
    is_female: NDArray[Any]
    is_head: NDArray[Any]
    unrelated: NDArray[Any]
    cell: NDArray[Any]
    has_known_children: NDArray[Any]  # any that they ever had are in the genealogy
    has_living_child: NDArray[Any]
    has_child_at_home: NDArray[Any]  # is filled in


def count_all(members: Residents, in_order: Any, homes: Any, sums: Any) -> None:
    """Add to `sums[cell, column]`. Those present are `in_order` of their households, `homes`."""
    for person in in_order:
        for parent in (members.mother[person], members.father[person]):
            members.has_child_at_home[parent] |= _together(members, person, parent)
    first = 0
    for end in range(1, len(in_order) + 1):
        if end == len(in_order) or homes[end] != homes[first]:
            _count_household(members, in_order[first:end], sums)
            for person in in_order[first:end]:
                _count_person(members, person, end - first, sums[members.cell[person]])
            first = end


def _together(members: Residents, person: int, other: int) -> bool:
    return bool(members.household[other] == members.household[person])


def _parents_at_home(members: Residents, person: int) -> int:
    mother, father = members.mother[person], members.father[person]
    return int(_together(members, person, mother)) + int(_together(members, person, father))


def _count_person(members: Residents, person: int, size: int, sums: Any) -> None:
    has_spouse = _together(members, person, members.spouse[person])
    sums[PERSONS] += 1
    sums[ALONE] += size == 1
    if size == 1 and members.has_known_children[person]:
        sums[CHILDREN_KNOWN] += 1
        sums[CHILDLESS] += not members.has_living_child[person]
    sums[SPOUSE] += has_spouse
    sums[SPOUSE_ONLY] += has_spouse and size == 2
    sums[CHILDREN] += members.has_child_at_home[person]
    sums[NO_PARENT - _parents_at_home(members, person)] += 1


def _count_household(members: Residents, persons: Any, all_sums: Any) -> None:
    head, youngest, eldest = persons[0], 1000, 0
    for person in persons:
        head = person if members.is_head[person] else head
        youngest, eldest = min(youngest, members.age[person]), max(eldest, members.age[person])
    sums = all_sums[members.cell[head]]
    sums[HOUSEHOLDS] += 1
    sums[FIRST_SIZE + min(len(persons), LARGEST_SIZE) - 1] += 1
    sums[_type_of(members, persons, head)] += 1
    sums[UNDER15] += youngest < 15
    sums[OVER60] += eldest >= 60
    sums[OVER65] += eldest >= 65
    sums[YOUNG_AND_OLD] += youngest < 15 and eldest >= 60
    _count_generations(members, persons, sums)


def _type_of(members: Residents, persons: Any, head: int) -> int:
    """Children are those of the head or of the head's spouse, at any age."""
    spouse = members.spouse[head] if _together(members, head, members.spouse[head]) else head
    children, others, has_unrelated = 0, 0, False
    for person in persons:
        mother, father = members.mother[person], members.father[person]
        if mother in (head, spouse) or father in (head, spouse):
            children += 1
        elif person not in (head, spouse):
            others += 1
            has_unrelated |= members.unrelated[person]
    if others:
        return NON_RELATIVES if has_unrelated else EXTENDED
    if spouse != head:
        return COUPLE_CHILDREN if children else COUPLE_ONLY
    if children:
        return MOTHER if members.is_female[head] else FATHER
    return ONE_PERSON


def _count_generations(members: Residents, persons: Any, sums: Any) -> None:
    """In the direct line, where a spouse's parent counts as one's own."""
    of_adults = three = skipped = False
    for person in persons:
        spouse, parents = members.spouse[person], _parents_at_home(members, person)
        has_elder = parents > 0
        if _together(members, person, spouse):
            has_elder |= _parents_at_home(members, spouse) > 0
        three |= has_elder and members.has_child_at_home[person]
        for parent in (members.mother[person], members.father[person]):
            for grandparent in (members.mother[parent], members.father[parent]):
                if _together(members, person, grandparent):
                    has_elder = True
                    three |= members.has_child_at_home[grandparent]
                    skipped |= parents == 0
        of_adults |= has_elder and members.age[person] >= _ADULT
    sums[MULTI] += of_adults
    sums[THREE] += three
    sums[SKIP] += skipped and not three


# The measures and tables of the counts of households, which are [..., sex, age group, column].


AGE_STEP, _OLDEST = 5, 85
AGE_GROUPS = age_groups(AGE_STEP, _OLDEST)
SIZE_CLASSES = {
    "size_1": SIZES[:1],
    "size_2_3": SIZES[1:3],
    "size_4_5": SIZES[3:5],
    "size_6plus": SIZES[5:],
}
_SUMS = {"single_parent": TYPES[3:5], "nuclear": TYPES[1:5]}
_AGES = {
    "under15": (0, 15),
    "under20": (0, 20),
    "20_64": (20, 65),
    "60plus": (60, None),
    "65plus": (65, None),
}


def measures(counts: Any) -> dict[str, Floats]:
    """Named as in the UN's database. All but `mean_...` are per cent."""

    def total(*columns: str, ages: str = "", sex: Any = slice(None)) -> Any:
        first, end = _AGES.get(ages, (0, None))
        cells = counts[..., first // AGE_STEP : end and end // AGE_STEP, :].sum(axis=-2)
        return cells[..., sex, list(map(COLUMNS.index, columns))].reshape(*shape, -1).sum(axis=-1)

    shape = counts.shape[:-3]
    households = total("households")
    classes = SIZE_CLASSES | {name: (name,) for name in (*SIZES, *TYPES)} | _SUMS
    parts = {name: total(*columns) for name, columns in classes.items()}
    parts |= {name: total(name) for name in TRAITS}
    parts["female_head"] = total("households", sex=int(FEMALE))
    parts |= {f"head_{ages}": total("households", ages=ages) for ages in list(_AGES)[1:]}
    found = {"mean_size": ratio(total("persons"), households)}
    found |= {name: ratio(100 * part, households) for name, part in parts.items()}
    for ages in list(_AGES)[:3]:
        found[f"mean_{ages}"] = ratio(total("persons", ages=ages), households)
    for name, ages, column, of in (
        ("old_alone", "65plus", "alone", "persons"),
        ("old_with_spouse", "65plus", "with_spouse", "persons"),
        ("old_with_spouse_only", "65plus", "with_spouse_only", "persons"),
        ("old_with_children", "65plus", "with_children", "persons"),
        ("old_alone_no_living_child", "65plus", "alone_no_living_child", "alone_children_known"),
        ("children_with_two_parents", "under15", "with_two_parents", "persons"),
        ("children_with_one_parent", "under15", "with_one_parent", "persons"),
        ("children_with_no_parent", "under15", "with_no_parent", "persons"),
    ):
        found[name] = ratio(100 * total(column, ages=ages), total(of, ages=ages))
    return found


def household_classes(counts: Any, years: Sequence[int]) -> pd.DataFrame:
    totals = {
        name: counts[..., COLUMNS.index(name)].sum(axis=(1, 2)).astype(np.int64)
        for name in ("persons", "households")
    }
    return pd.DataFrame({"year": years, **totals, **measures(counts)})


def by_sex_and_age(counts: Any, years: Sequence[int], columns: Sequence[str]) -> pd.DataFrame:
    cells = pd.MultiIndex.from_product(
        [years, Sex.labels(), AGE_GROUPS], names=["year", "sex", "age_group"]
    )
    values = np.reshape(counts[..., list(map(COLUMNS.index, columns))], (len(cells), -1))
    table = pd.DataFrame(values, cells, list(columns))
    return table.astype(dict.fromkeys(table.columns[table.notna().all()], np.int64)).reset_index()


BY_NAME: dict[str, Any] = {
    "household_classes": household_classes,
    "household_heads": lambda c, years: by_sex_and_age(c, years, ["households", *SIZES, *TYPES]),
    "household_members": lambda c, years: by_sex_and_age(c, years, MEMBERS),
}


# Households and their members as counts that add, over circles and over years.


_CELLS = (len(Sex), len(AGE_GROUPS), len(COLUMNS))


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
            for name, make in BY_NAME.items()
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
        if any(counts.shape[1:-1] != _CELLS[:-1] for counts in arrays.values()):
            raise ValueError("the counts of households have the wrong shape")
        return cls({int(y): stored.rearranged(c, names, COLUMNS) for y, c in arrays.items()})


def count_households(relatives: Relatives, group_count: int = 1) -> HouseholdCounts:
    """Of everyone present. Threads may call it side by side."""
    present, age = np.flatnonzero(relatives.is_present), completed_ages(relatives)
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
    members = Residents(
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
    count = compiled(count_all)
    count(members, in_order, members.household[in_order], sums.reshape(-1, _CELLS[-1]))
    return HouseholdCounts({relatives.year: sums})
