"""Signs that a file does not list all the members of its households."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.errors import InputError
from famsim_abm.files.table import Column, normalise
from famsim_abm.rosters.members import ADULT
from famsim_abm.rosters.roster import Mask, Roster, first_marked
from famsim_abm.rosters.treatments import Ledger

_MOST_PARTIAL = 0.2  # of households; real surveys have a few whose stated size is wrong
_ENOUGH_TO_JUDGE = 10  # households
_ENOUGH_FOR_A_CHILD = 30  # households
_UNKNOWN_SIZES = (98, 99, 999)
_OVERRIDE = "or take the households as they are by --allow-partial"


def check_whole(roster: Roster, private: Mask, ledger: Ledger) -> list[str]:
    """Refuse a file that plainly lacks members; give notes on one that may."""
    numbers = roster.household_numbers
    rows, judged = np.bincount(numbers), np.bincount(numbers, private) > 0
    count, allowed = int(judged.sum()), roster.mapping.allow_partial
    size, person = roster.column("household_size"), _line_numbers(roster)
    stated = _highest(roster, size)
    stated[np.isin(stated, _UNKNOWN_SIZES)] = 0
    if roster.mapping.members == "usual" and roster.says("usual_resident", "yes").all():
        # Of a DHS file from which only the visitors were deleted, nobody is missed.
        judged_in_full = judged & (rows != _highest(roster, roster.table.find("hv012")))
    else:
        judged_in_full = judged
    short, gaps = (judged_in_full & (rows < most) for most in (stated, _highest(roster, person)))
    partial = short | gaps
    ledger.note("households_partial", first_marked(numbers, partial))
    if size and normalise(size.name) != "famsize":  # a household can hold several families
        over = judged & (rows > stated) & (stated > 0)
        ledger.note("households_over_size", first_marked(numbers, over))

    one_row_each = (rows[judged] == 1).all() and not gaps.any() and (stated[judged] != 1).any()
    if one_row_each and not allowed and (short.any() or count >= _ENOUGH_TO_JUDGE):
        raise _row_per_household(roster, stated[judged & (stated > 0)])
    column, lacking, how = (
        (size, short, "fewer rows than their stated size")
        if short.any()
        else (person, gaps, "gaps in their numbering")
    )
    if column is None or not partial.any():
        return _doubts(roster, count, bool(one_row_each))
    cause = f"{partial.sum():,} of {count:,} households lack members: they have {how}"
    # IPUMS never skips a number, whereas other files may have lost a few rows in cleaning.
    many = partial.sum() > _MOST_PARTIAL * count and (short.any() or count >= _ENOUGH_TO_JUDGE)
    if (roster.is_ipums or many) and not allowed:
        raise column.error(
            int(lacking[numbers].argmax()),
            f"{cause}, as when a file is filtered by age or sex, so sizes and types would be "
            f"wrong. Use a file with every member of each household, {_OVERRIDE}",
        )
    return [f"{cause} ({column.name!r}). Sizes are too small, and types may be wrong."]


def _row_per_household(roster: Roster, sizes: NDArray[np.float64]) -> InputError:
    header = roster.headers.get("household_size")
    shown = f" (its column {header!r} has a mean of {sizes.mean():.1f})" if len(sizes) else ""
    return InputError(
        f"this file has a row for each household{shown}, and a roster needs a row for each "
        f"person. Use the survey's file of members; or if {roster.headers['household']!r} is "
        f"not the household's id, name that by --column household=HEADER; {_OVERRIDE}",
        roster.table.path,
    )


def _line_numbers(roster: Roster) -> Column | None:
    """The person ids, if they are known to run 1, 2, 3, ... in each household."""
    column = roster.column("person")
    own = [h for s in roster.surveys if s.lines_run_on for h in s.headers["person"]]
    return column if column and normalise(column.name) in (*own, "pernum") else None


def _highest(roster: Roster, column: Column | None) -> NDArray[np.float64]:
    """For each household, the highest number in a column, or 0."""
    numbers = roster.household_numbers
    if column is None:
        return np.zeros(numbers.max() + 1)
    values = pd.Series(column.numbers(allow_text=True))
    return np.array(values.groupby(numbers).max().fillna(0), np.float64)


def _doubts(roster: Roster, households: int, one_row_each: bool) -> list[str]:
    """A filter by age or sex leaves no gap where it takes only the last members."""
    if one_row_each and households > 1:
        return ["Every household has one row. If a row stands for a household, sizes are wrong."]
    if households < _ENOUGH_FOR_A_CHILD:
        return []
    advice = "If the file was filtered, households lack members, and sizes and types are wrong."
    if column := roster.column("age"):
        ages = column.numbers(allow_text=True)
        worded = np.isnan(ages) & ~column.missing()
        if (ages >= ADULT).any() and not ((ages >= 0) & (ages < ADULT - 1) | worded).any():
            return [f"Nobody is under {np.nanmin(ages[ages >= 0]):.0f}. {advice}"]
        if (ages >= 0).any() and not (ages > ADULT + 5).any():
            return [f"Nobody is over {np.nanmax(ages):.0f}. {advice}"]
    if roster.says("sex", "male").any() != roster.says("sex", "female").any():
        return [f"Everyone is of one sex. {advice}"]
    return []
