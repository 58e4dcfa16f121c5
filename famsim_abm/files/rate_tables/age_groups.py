"""Putting age groups in order, with no gap and no overlap."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from famsim_abm.core.codes import AGES
from famsim_abm.core.errors import InputError
from famsim_abm.files.table import AgeGroup

Blame = Callable[[int, str], InputError]  # makes the error for a row and a cause


@dataclass(frozen=True)
class Arrangement:
    """Group `i` is in row `rows[i]`, and runs from `bounds[i]` up to `bounds[i + 1]`.

    A last group that is open, or shows only its first age, is as wide as the one before it.
    """

    rows: list[int]
    bounds: list[int]
    last: AgeGroup


def arrange(groups: Sequence[AgeGroup], blame: Blame) -> Arrangement:
    rows = sorted(range(len(groups)), key=lambda row: _first_age(groups[row]))
    ordered = _between_exact_ages([groups[row] for row in rows])
    starts = [_first_age(group) for group in ordered]
    steps = Counter(later - earlier for earlier, later in pairwise(starts) if later > earlier)
    usual = max(steps, key=lambda step: (steps[step], -step), default=1)
    # Where ranges are written out, a bare age is one year; otherwise it starts a group.
    only_starts = not any(group.start and group.stop and not group.bare for group in ordered)
    for row, (group, following), (start, next_start) in zip(
        rows[1:], pairwise(ordered), pairwise(starts), strict=True
    ):
        stop = group.stop
        if group.bare and only_starts:
            stop = max(min(next_start, start + usual), start + 1)
        if start == next_start:
            raise blame(
                row,
                f"age {start} appears twice; there must be one table for each sex and year",
            )
        if stop is None or stop > next_start or following.start is None:
            raise blame(
                row, f"the age groups overlap: age {next_start} is also in the group from {start}"
            )
        if stop < next_start:
            ages = f"age {stop}" if stop + 1 == next_start else f"ages {stop}-{next_start - 1}"
            raise blame(row, f"there is a gap in the ages: nothing is given for {ages}")
    last = ordered[-1]
    width = starts[-1] - starts[-2] if len(starts) > 1 else 1
    end = starts[-1] + width if last.stop is None or (last.bare and only_starts) else last.stop
    return Arrangement(rows, [*starts, end], last)


def arrange_schedule(groups: Sequence[AgeGroup], blame: Blame) -> Arrangement:
    """For rates of adults, where a first group such as `<20` is as wide as the next."""
    arranged = arrange(groups, blame)
    bounds = arranged.bounds
    first = groups[arranged.rows[0]]
    if len(bounds) > 2 and not first.start and not first.bare:
        bounds[0] = max(2 * bounds[1] - bounds[2], 0)
    if bounds[-1] > AGES:
        raise blame(arranged.rows[-1], f"ages must be below {AGES}")
    return arranged


def arrange_to_any_age(groups: Sequence[AgeGroup], blame: Blame) -> Arrangement:
    """For tables of everybody, where `<20` starts at birth and `65+` ends with life."""
    arranged = arrange(groups, blame)
    bounds = arranged.bounds
    if bounds[-2] >= AGES:
        raise blame(arranged.rows[-1], f"ages must be below {AGES}")
    if groups[arranged.rows[0]].start is None:
        bounds[0] = 0
    bounds[-1] = AGES if arranged.last.stop is None else min(bounds[-1], AGES)
    return arranged


def _between_exact_ages(ordered: list[AgeGroup]) -> list[AgeGroup]:
    """0-1, 1-5, 5-10, where each group is printed as ending where the next starts."""
    if [group[:2] for group in ordered[:1]] == [(0, 2)] and [g.start for g in ordered[1:2]] == [1]:
        ordered = [AgeGroup(0, 1), *ordered[1:]]  # also before 1-4, 5-9
    ranges = {
        i: (group.start, group.stop - 1)
        for i, group in enumerate(ordered)
        if group.start is not None and group.stop and not group.bare
    }
    followed = [i for i in ranges if i + 1 < len(ordered)]
    meeting = [i for i in followed if ranges[i][1] == ordered[i + 1].start]
    if not meeting or any(ranges[i][0] > 0 for i in followed if i not in meeting):
        return ordered
    if last := ranges.get(len(ordered) - 1):
        start, end = ranges[meeting[-1]]
        if last[1] - last[0] != end - start and last[1] % 5:  # 40-45, 45-49 is neither kind
            return ordered
        meeting.append(len(ordered) - 1)
    return [AgeGroup(*ranges[i]) if i in meeting else group for i, group in enumerate(ordered)]


def _first_age(group: AgeGroup) -> int:
    return (group.stop or 1) - 1 if group.start is None else group.start
