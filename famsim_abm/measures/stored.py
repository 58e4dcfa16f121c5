"""Counts are stored with the names of what they count, so that measures can come, go and move."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

NAMES = "names"  # the array that holds them, beside the counts

# Formats 1 and 2 stored no names. These are theirs, and must never change.
UNNAMED_EVENTS = (
    *("birth", "newborn_death", "death", "first_marriage", "remarriage", "orphan_out"),
    *("immigrant", "emigrant", "first_union", "later_union", "divorce", "birth_outside_union"),
    *("no_partner", "far_from_wished_gap"),
)
UNNAMED_KIN = (
    *(
        f"{kind}: {part}"
        for kind in (
            *("spouse", "children", "grandchildren", "great-grandchildren", "parents", "siblings"),
            *("nieces and nephews", "grandparents", "great-grandparents", "aunts and uncles"),
            "cousins",
        )
        for part in (
            *("male, gone", "female, gone", "male, elsewhere", "female, elsewhere"),
            *("male, at home", "female, at home", "unsure"),
        )
    ),
    *("no living child", "no living son", "bereaved of a child", "no close kin", "mother dead"),
    *("father dead", "orphaned", "widowed", "widowed without a living son"),
    *("widowed without a son at home", "alone without a living child"),
)
UNNAMED_ARRANGEMENTS = (  # they follow the kin
    *("alone", "with a spouse only", "with a spouse and children", "with a spouse and others"),
    *("with children", "with two parents", "with one parent", "with other kin", "with non-kin"),
)
UNNAMED_HOUSEHOLDS = (
    *("persons", "households", *(f"size_{n}" for n in range(1, 11)), "size_11plus"),
    *("one_person", "couple_only", "couple_children", "single_mother", "single_father"),
    *("extended", "non_relatives", "multi_generation", "three_generation", "skip_generation"),
    *("with_under15", "with_60plus", "with_65plus", "with_under15_and_60plus"),
    *("alone", "alone_no_living_child", "with_spouse", "with_spouse_only", "with_children"),
    *("with_two_parents", "with_one_parent", "with_no_parent", "alone_children_known"),
)


def with_names(
    arrays: Mapping[str, NDArray[Any]], names: Sequence[str], axis: int = -1
) -> dict[str, NDArray[Any]]:
    """Return arrays of counts and the names along one axis, less the measures that are missing."""
    is_known = np.ones(len(names), bool)
    for counts in arrays.values():
        is_known &= ~np.isnan(np.moveaxis(counts, axis, -1)).reshape(-1, len(names)).any(axis=0)
    known = {key: a.compress(is_known, axis).astype(np.int64) for key, a in arrays.items()}
    return known | {NAMES: np.array(names)[is_known]}


def rearranged(
    counts: NDArray[Any], stored: Sequence[str], wanted: Sequence[str], axis: int = -1
) -> NDArray[Any]:
    """Return the counts in the order of the wanted names, with NaN for any that were not stored."""
    places = {str(name): place for place, name in enumerate(stored)}
    if not counts.shape[axis] == len(stored) == len(places):
        raise ValueError(f"{counts.shape[axis]} counts are stored under {len(places)} names")
    if not places.keys() >= set(wanted):
        missing = np.full(counts.take([0], axis).shape, np.nan)
        counts = np.concatenate([counts, missing], axis)
    return counts.take([places.get(name, -1) for name in wanted], axis)


def kin_of_format_2(counts: NDArray[Any]) -> tuple[NDArray[Any], Sequence[str]]:
    """Return format 2's counts of kin with their names, and with the egos, which it left out."""
    egos = counts[..., len(UNNAMED_KIN) :].sum(axis=-1, keepdims=True)  # each has one arrangement
    return np.append(counts, egos, -1), (*UNNAMED_KIN, *UNNAMED_ARRANGEMENTS, "egos")


def added(first: dict[int, Any], second: dict[int, Any]) -> dict[int, Any]:
    """Return the sum of two sets of counts by year, which need not have the same years."""
    return first | {year: first[year] + c if year in first else c for year, c in second.items()}
