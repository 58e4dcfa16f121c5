"""This module chooses the members of private households from a roster.

It leaves out group quarters, and visitors or else those who did not sleep there. It also refuses a
file that plainly lacks members, and points out unread columns that seem to mark non-members.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.errors import InputError
from famsim_abm.files.tables import Column, normalise
from famsim_abm.rosters.cells import NO_ROW, Persons
from famsim_abm.rosters.mapping import code_key
from famsim_abm.rosters.members import ADULT
from famsim_abm.rosters.roles import POINTERS, SELECTORS, plain
from famsim_abm.rosters.roster import (
    MAX_CODES,
    Mask,
    Roster,
    first_marked,
    mapping_needed,
    unread_cause,
)
from famsim_abm.rosters.surveys import ACS, DHS
from famsim_abm.rosters.treatments import Ledger

_INSTITUTIONAL_WORDS = ("inmate", "group quarters", "dormitor")
_VISITOR = re.compile(r"(visitor|guest)s?( or (visitor|guest)s?)?")

# For telling whether a file lists all the members of its households.
_MOST_PARTIAL = 0.2  # of households; real surveys have a few whose stated size is wrong
_ENOUGH_TO_JUDGE = 10  # households
_ENOUGH_FOR_A_CHILD = 30  # households
_UNKNOWN_SIZES = (98, 99, 999)
_OVERRIDE = "or take the households as they are by --allow-partial"

# For finding unread columns that mark who is no member.
_MOST_CODES = 20
_SIGNS = {
    "usual_resident": ("visitors", re.compile(r"(?i)(?<![a-z])(visitor|guest)s?(?![a-z]| ?house)")),
    "group_quarters": (
        "group quarters",
        re.compile(r"(?i)^(institution(al)?|collective)( household| dwelling)?s?$|group quarters"),
    ),
}


def select_members(roster: Roster) -> Roster:
    """Return the roster of the members of private households, with a count of all the others."""
    if unread := [role for role in SELECTORS if roster.unread(role)]:
        raise mapping_needed(roster, [unread_cause(roster, role) for role in unread])
    ledger, numbers = roster.ledger(), roster.household_numbers
    private = ~_in_group_quarters(roster)
    ledger.note("group_quarters_left_out", ~private)
    notes = _check_whole(roster, private, ledger) if private.any() else []
    kept = private & _are_members(roster, private, ledger)
    if not kept.any():
        raise InputError(
            "nobody is left, once group quarters and those who are not members are left out; "
            "--members all and --column group_quarters= keep them",
            roster.table.path,
        )
    emptied = (np.bincount(numbers, kept) == 0) & (np.bincount(numbers, private) > 0)
    ledger.note("households_left_out", first_marked(numbers, emptied))
    roster = roster.noting(*notes, *_notes(roster, ledger.counts()), *_unused_selectors(roster))
    roster = replace(roster, counted=ledger.summary())
    return roster if kept.all() else _only(roster, kept)


def _in_group_quarters(roster: Roster) -> Mask:
    """Return who lives there: by the column for it, or where all are inmates or the like."""
    column = roster.column("relationship")
    if roster.is_settled("group_quarters"):
        return roster.says("group_quarters", "yes")
    if column is None or len(column.distinct) > MAX_CODES:
        return _by_serial_number(roster)
    codes = [s.codes.get(f"{normalise(column.name)} group_quarters", {}) for s in roster.surveys]
    is_inmate = np.array(
        [
            (bool(codes) and all(code_key(text) in own for own in codes))
            or any(w in roster.label("relationship", text).lower() for w in _INSTITUTIONAL_WORDS)
            for text in column.distinct
        ]
    )[column.index]
    numbers = roster.household_numbers
    only_inmates: Mask = np.bincount(numbers, ~is_inmate)[numbers] == 0
    return only_inmates | _by_serial_number(roster)


def _by_serial_number(roster: Roster) -> Mask:
    """Return who is in group quarters by the ACS's recent serial numbers, such as 2019GQ0000001."""
    serial = roster.columns["household"][-1]
    if ACS not in roster.surveys:
        return np.zeros(len(serial), bool)
    return np.array(["GQ" in text.upper() for text in serial.distinct])[serial.index]


def _are_members(roster: Roster, private: Mask, ledger: Ledger) -> Mask:
    """Mark those who count as members under the user's choice, and count the others."""
    members = roster.mapping.members
    role = "slept_here" if members == "slept" else "usual_resident"
    if role in roster.columns:
        others = private & roster.says(role, "no")
    elif members == "slept":
        raise roster.table.header_error(
            "no column says who slept there last night; name it by --column slept_here=HEADER"
        )
    elif role in roster.mapping.columns or not (others := private & _called_visitors(roster)).any():
        return private
    if members == "all":
        ledger.note("visitors", others)
        return private
    if role in roster.columns:
        ledger.note("residence_unknown", private & roster.says(role, "unknown"))
    ledger.note("absent_left_out" if members == "slept" else "visitors_left_out", others)
    return ~others


def _called_visitors(roster: Roster) -> Mask:
    """Mark those whose relationship is "visitor" or "guest", unless a mapping says otherwise.

    Nobody is marked in an IPUMS file, whose labels and bare codes must give the same result.
    """
    column = roster.column("relationship")
    if column is None or len(column.distinct) > MAX_CODES or roster.is_ipums:
        return np.zeros(len(roster.table), bool)
    is_visitor = [
        bool(_VISITOR.fullmatch(plain(roster.label("relationship", text))))
        and not roster.told("relationship", text)
        for text in column.distinct
    ]
    return np.array(is_visitor)[column.index]


def _notes(roster: Roster, counts: dict[str, int]) -> list[str]:
    notes = []
    if count := counts.get("group_quarters_left_out"):
        notes.append(
            f"Group quarters are not households, so their residents ({count:,}) were left out; "
            "--column group_quarters= keeps them."
        )
    if roster.is_ipums and not roster.is_settled("group_quarters"):
        notes.append("The extract has no GQ, so any group quarters in it may count as households.")
    says_who = count or normalise(roster.headers.get("relationship", "")) in ACS.codes
    if ACS in roster.surveys and not roster.is_settled("group_quarters") and not says_who:
        notes.append("The file has no RELSHIPP or RELP, so group quarters may count as households.")
    if roster.weighted_by_heads().any():
        notes.append("Each household has its householder's PWGTP, which stands in for WGTP.")
    if count := counts.get("visitors_left_out"):
        advice = "--members all counts everyone listed"
        if "usual_resident" in roster.columns:
            advice = (
                "--members slept counts those who slept there instead, and --members all "
                "everyone listed"
            )
        notes.append(
            f"Only usual residents count, so visitors ({count:,}) were left out; {advice}."
        )
    if count := counts.get("absent_left_out"):
        notes.append(f"Only those who slept there count, so the others ({count:,}) were left out.")
    if (
        DHS in roster.surveys
        and roster.mapping.members == "usual"
        and not roster.is_settled("usual_resident")
    ):
        notes.append("The file has no hv102, so any visitors in it count as members.")
    return notes


def _only(roster: Roster, kept: Mask) -> Roster:
    """Return the roster of the kept rows, which remembers whose head, spouse or parent is gone."""
    numbers, is_head = roster.household_numbers, roster.says("relationship", "head")
    heads, heads_kept = np.bincount(numbers, is_head), np.bincount(numbers, is_head & kept)
    gone = {"head": ((heads > 0) & (heads_kept == 0))[numbers][kept]}
    if "person" in roster.columns:
        for role in roster.columns.keys() & POINTERS:
            rows = Persons(roster).named_rows(role)[0]
            gone[role] = ((rows != NO_ROW) & ~kept[rows])[kept]
    return replace(roster.only(kept), gone=gone)


def _check_whole(roster: Roster, private: Mask, ledger: Ledger) -> list[str]:
    """Refuse a file that plainly lacks members, and return notes on one that may."""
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
    """Return the column of person ids, if they are known to run 1, 2, 3, ... in each household."""
    column = roster.column("person")
    own = [h for s in roster.surveys if s.lines_run_on for h in s.headers["person"]]
    return column if column and normalise(column.name) in (*own, "pernum") else None


def _highest(roster: Roster, column: Column | None) -> NDArray[np.float64]:
    """Return each household's highest number in a column, or 0."""
    numbers = roster.household_numbers
    if column is None:
        return np.zeros(numbers.max() + 1)
    values = pd.Series(column.numbers(allow_text=True))
    return np.array(values.groupby(numbers).max().fillna(0), np.float64)


def _doubts(roster: Roster, households: int, one_row_each: bool) -> list[str]:
    """Return a note if a file looks filtered by age or sex, which need leave no gap in
    numbering."""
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


def _unused_selectors(roster: Roster) -> Iterator[str]:
    """Yield a note on each unread column that seems to mark visitors or group quarters."""
    ignored = set(roster.ignored)
    few = [c for c in roster.table.columns if 1 < len(c.distinct) <= _MOST_CODES]
    for role, (who, sign) in _SIGNS.items():
        if roster.is_settled(role):
            continue
        for column in (c for c in few if c.name in ignored):
            labels = (column.value_labels.get(code, code) for code in column.distinct)
            if any(map(sign.search, (column.name, *labels))):
                yield (
                    f"The column {column.name!r} seems to mark {who}, and was not read. To leave "
                    f"them out, name it as {role} in a mapping, and say under [codes.{role}] "
                    "which of its values are yes and which no."
                )
