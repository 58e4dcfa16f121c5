"""Telling apart households that share an id, in a file of several samples, years or places."""

from dataclasses import replace

import numpy as np
import pandas as pd

from famsim_abm.files.table import Column
from famsim_abm.population.table import Index
from famsim_abm.rosters.cells import person_keys
from famsim_abm.rosters.records import last_wave, without_repeats
from famsim_abm.rosters.roles import SAMPLES_AND_PLACES
from famsim_abm.rosters.roster import SHEET_LABEL, Mask, Roster, first_marked, parted

_MOST_WITHOUT_HEAD = 0.1  # of the households that a column would add
_MOST_REPEATED = 0.2  # of all households
_ENOUGH_TO_JUDGE = 10  # households
_ADVICE = (
    "so household numbers seem to repeat from place to place or from sample to sample; join "
    "columns as in --column household=village+house"
)


def part_households(roster: Roster) -> Roster:
    """Return the roster with households of one id told apart, and each person in it once."""
    is_head = roster.says("relationship", "head")
    firsts = is_head
    if not is_head.any() and (person := roster.column("person")):
        firsts = (person_keys(person) == "1")[person.index]
    if _lacking(roster.household_numbers, firsts) > roster.household_numbers.max() / 2:
        firsts = np.zeros_like(firsts)  # too few to go by, as where persons are numbered throughout

    own = roster.columns["household"]
    sheets = [column for column in roster.table.columns if column.label == SHEET_LABEL]
    others = [c for c in roster.table.columns if SAMPLES_AND_PLACES.fullmatch(c.name.strip())]
    for column in (*sheets, *others):
        if column not in own and len(column.distinct) > 1:
            roster = _with_column(roster, column, firsts, len(own))
    roster = without_repeats(last_wave(roster, own))
    return roster.noting(*_check_shared_ids(roster), *_pooling_note(roster))


def _with_column(roster: Roster, column: Column, firsts: Mask, own: int) -> Roster:
    numbers, columns = roster.household_numbers, roster.columns["household"]
    finer = parted(numbers, column)
    added = int(finer.max() - numbers.max())
    # A household of its own has a head, or a person numbered 1; a part of one has not.
    headless = _lacking(finer, firsts) - _lacking(numbers, firsts)
    joined = replace(
        roster, columns={**roster.columns, "household": (*columns[:-own], column, *columns[-own:])}
    )
    if column.label == SHEET_LABEL:
        sex = roster.column("sex")
        by_sex = sex is not None and parted(column.index.astype(np.intp), sex).max() < 2
        if added and (headless > added / 2 if firsts.any() else by_sex):
            return roster.noting("Rows of one household id on several sheets are one household.")
        return joined
    if not added or (firsts.any() and headless > _MOST_WITHOUT_HEAD * added):
        return roster
    recur = f"household ids recur with different values of {column.name!r}"
    if firsts.any():
        return joined.noting(f"Since {recur}, that column tells households apart as well.")
    both = f"--column household={joined.headers['household']}"
    if "household" in roster.mapping.columns:
        return roster.noting(f"Some {recur}. If those are different households, write {both}.")
    first_texts = column.index[np.unique(numbers, return_index=True)[1]]
    raise column.error(
        int((column.index != first_texts[numbers]).argmax()),
        f"{recur}. Write {both} if those are different households, or "
        f"--column household={roster.headers['household']} if they are the same",
    )


def _lacking(numbers: Index, rows: Mask) -> int:
    return int((np.bincount(numbers, rows) == 0).sum())


def _check_shared_ids(roster: Roster) -> list[str]:
    """Return a note on a few repeated heads or ids, which are slips, and refuse many."""
    numbers = roster.household_numbers
    heads = np.bincount(numbers, roster.says("relationship", "head"))
    if (heads > 1).sum() > max(len(heads) / 2, _ENOUGH_TO_JUDGE):
        roster.columns["relationship"][0].refuse(
            first_marked(numbers, heads > 1), f"most households have several heads, {_ADVICE}"
        )
    twice = np.zeros(len(heads), bool)
    if person := roster.column("person"):
        again = pd.Index(parted(numbers, person)).duplicated() & ~person.missing()
        twice = np.bincount(numbers, again) > 0
        merged = twice & (heads != 1) & (len(person.distinct) > 1 or roster.is_ipums)
        if merged.mean() > (0 if roster.is_ipums else _MOST_REPEATED):
            person.refuse(
                again & merged[numbers],
                f"person {{}} appears twice in one household, {_ADVICE}. If this column is no "
                "person id, do without it by --column person=",
            )
    if not (count := (twice | (heads > 1)).sum()):
        return []
    return [
        f"{count:,} of {len(heads):,} households have several heads or a person id twice. If they "
        "are different households, join columns as in --column household=village+house."
    ]


def _pooling_note(roster: Roster) -> list[str]:
    own = [roster.table.find(name) for survey in roster.surveys[:1] for name in survey.samples]
    columns = [column for column in own if column and len(column.distinct) > 1]
    if not columns:
        return []
    samples = np.zeros(len(roster.table), np.intp)
    for column in columns:
        samples = parted(samples, column)
    return [
        f"The file pools {samples.max() + 1:,} samples (by {', '.join(c.name for c in columns)}), "
        "which are counted together."
    ]
