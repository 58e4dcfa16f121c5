"""Leaving out group quarters, and visitors or else those who did not sleep there."""

import re
from dataclasses import replace

import numpy as np

from famsim_abm.core.errors import InputError
from famsim_abm.files.table import normalise
from famsim_abm.rosters.cells import NO_ROW, Persons
from famsim_abm.rosters.completeness import check_whole
from famsim_abm.rosters.draft import mapping_needed, unread_cause
from famsim_abm.rosters.mapping import code_key
from famsim_abm.rosters.roles import POINTERS, SELECTORS
from famsim_abm.rosters.roster import MAX_CODES, Mask, Roster, first_marked
from famsim_abm.rosters.surveys import ACS, DHS
from famsim_abm.rosters.treatments import Ledger
from famsim_abm.rosters.unused_selectors import unused_selectors
from famsim_abm.rosters.words import plain

_INSTITUTIONAL_WORDS = ("inmate", "group quarters", "dormitor")
_VISITOR = re.compile(r"(visitor|guest)s?( or (visitor|guest)s?)?")


def select_members(roster: Roster) -> Roster:
    """The roster of the members of private households, with a count of all the others."""
    if unread := [role for role in SELECTORS if roster.unread(role)]:
        raise mapping_needed(roster, [unread_cause(roster, role) for role in unread])
    ledger, numbers = roster.ledger(), roster.household_numbers
    private = ~_in_group_quarters(roster)
    ledger.note("group_quarters_left_out", ~private)
    notes = check_whole(roster, private, ledger) if private.any() else []
    kept = private & _are_members(roster, private, ledger)
    if not kept.any():
        raise InputError(
            "nobody is left, once group quarters and those who are not members are left out; "
            "--members all and --column group_quarters= keep them",
            roster.table.path,
        )
    emptied = (np.bincount(numbers, kept) == 0) & (np.bincount(numbers, private) > 0)
    ledger.note("households_left_out", first_marked(numbers, emptied))
    roster = roster.noting(*notes, *_notes(roster, ledger.counts()), *unused_selectors(roster))
    roster = replace(roster, counted=ledger.summary())
    return roster if kept.all() else _only(roster, kept)


def _in_group_quarters(roster: Roster) -> Mask:
    """Return who lives there: by the column for it, or where all are inmates or the like."""
    column = roster.column("relationship")
    if "group_quarters" in roster.columns or "group_quarters" in roster.mapping.columns:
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
    """Not in IPUMS, whose labels and bare codes must give the same, nor if a mapping says more."""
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
    told = {*roster.columns, *roster.mapping.columns}
    if count := counts.get("group_quarters_left_out"):
        notes.append(
            f"Group quarters are not households, so their residents ({count:,}) were left out; "
            "--column group_quarters= keeps them."
        )
    if roster.is_ipums and "group_quarters" not in told:
        notes.append("The extract has no GQ, so any group quarters in it may count as households.")
    says_who = count or normalise(roster.headers.get("relationship", "")) in ACS.codes
    if ACS in roster.surveys and "group_quarters" not in told and not says_who:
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
    if DHS in roster.surveys and roster.mapping.members == "usual" and "usual_resident" not in told:
        notes.append("The file has no hv102, so any visitors in it count as members.")
    return notes


def _only(roster: Roster, kept: Mask) -> Roster:
    numbers, is_head = roster.household_numbers, roster.says("relationship", "head")
    heads, heads_kept = np.bincount(numbers, is_head), np.bincount(numbers, is_head & kept)
    gone = {"head": ((heads > 0) & (heads_kept == 0))[numbers][kept]}
    if "person" in roster.columns:
        for role in roster.columns.keys() & POINTERS:
            rows = Persons(roster).named_rows(role)[0]
            gone[role] = ((rows != NO_ROW) & ~kept[rows])[kept]
    return replace(roster.only(kept), gone=gone)
