"""Telling persons from the other rows of a file: other kinds of record, and a person's repeats."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from famsim_abm.files.table import Column, Table, normalise
from famsim_abm.files.tabular.grid import listed
from famsim_abm.population.table import Index
from famsim_abm.rosters.cells import Persons
from famsim_abm.rosters.columns import recognise
from famsim_abm.rosters.mapping import RosterMapping, code_key
from famsim_abm.rosters.roles import WAVES
from famsim_abm.rosters.roster import Mask, Roster, parted

_RECORD_TYPE = ("rectype", "record type", "type of record", "row type", "RT", "record")
_PERSON = re.compile(r"p|(person|individual|member)s?(record)?")
_HOUSEHOLD = re.compile(r"h|hh|(household|housing|dwelling)s?(unit)?(record)?")
_MOST_RECORD_TYPES = 12
_OF_A_PERSON = ("age", "sex", "relationship", "marital_status")
_MOST_REPEATED = 0.2  # of the households; a few repeats are slips, and many are another layout
_GROWN_UP = 18  # younger twins are common enough
_ENOUGH_TO_JUDGE = 3  # persons or households
_SAME_PEOPLE = 0.7  # of those who have one id in two waves
_FIRST_YEAR = 1500  # a lower number counts waves


def person_records(table: Table, mapping: RosterMapping) -> Table:
    """Return the persons of a hierarchical file, each with their household record's cells."""
    kind = table.find(*_RECORD_TYPE)
    if kind is None or not 1 < len(kind.distinct) <= _MOST_RECORD_TYPES:
        return table
    roster = recognise(table, mapping)
    is_person, is_household = _persons_and_households(roster, kind)
    if is_person.all():
        return table
    persons = table.take(is_person)
    note = (
        f"{table.path.name} is hierarchical: its {len(persons):,} person records were read"
        f"{', each with its household record' * bool(is_household.any())}. By {kind.name!r}, "
        f"the other {len(table) - len(persons):,} records are not persons."
    )
    persons = replace(persons, notes=(*table.notes, note))
    if not is_household.any():
        return persons
    homes = _household_records(roster, kind, is_person, is_household)
    columns = tuple(
        replace(own, cells=whole.cells.take(homes)) if own.missing().all() else own
        for own, whole in zip(persons.columns, table.columns, strict=True)
    )
    return replace(persons, columns=columns)


def _persons_and_households(roster: Roster, kind: Column) -> tuple[Mask, Mask]:
    """Return which records are of each, by the types' names or else by what the records hold."""
    labels = [normalise(kind.value_labels.get(code, code)) for code in kind.distinct]
    persons, households = (
        np.array([bool(names.fullmatch(label)) for label in labels])
        for names in (_PERSON, _HOUSEHOLD)
    )
    is_surely_a_type = normalise(kind.name) in map(normalise, _RECORD_TYPE[:2])
    if not (persons.any() and (households.any() or roster.is_ipums)):
        columns = [c for role in _OF_A_PERSON if (c := roster.column(role))]
        columns = columns or list(roster.columns.get("person", ()))
        if not columns and is_surely_a_type:
            raise kind.error(
                int((kind.index != kind.index[0]).argmax()),
                "the file has several types of record, and nothing says which are persons. Name "
                "a column that only they fill, as in --column age=HEADER",
            )
        persons = (np.bincount(kind.index, ~_blank(columns)) > 0) & ~households
        if not persons.any() or not (is_surely_a_type or households.any() or roster.surveys):
            persons[:] = True
    if not households.any():  # the file begins with the record that stands above the others
        households[kind.index[0]] = not persons[kind.index[0]]
    return persons[kind.index], households[kind.index]


def _household_records(roster: Roster, kind: Column, is_person: Mask, is_home: Mask) -> Index:
    """Return the row of each person's household: the one above, or else the one with their id."""
    above = np.maximum.accumulate(np.where(is_home, np.arange(len(kind)), -1))
    ids = roster.columns["household"][-1] if "household" in roster.columns else None
    if ids is not None and not ids.missing()[is_person | is_home].any():
        own, homes = ids.index, pd.Series(np.flatnonzero(is_home), ids.index[is_home])
        if homes.index.is_unique:
            above = homes.reindex(own, fill_value=-1).to_numpy()
        above = np.where(own[above] == own, above, -1)
    kind.refuse(is_person & (above < 0), "this person's record has no household's above it")
    return above[is_person]


def _blank(columns: list[Column]) -> Mask:
    """Return which rows have nothing in any of these columns."""
    return np.asarray(np.all([column.missing() for column in columns], axis=0))


def without_blank_rows(roster: Roster) -> Roster:
    """Leave out rows that describe nobody: a household's own row, or a form's unused lines."""
    columns = [column for role in _OF_A_PERSON if (column := roster.column(role))]
    if len(columns) < 2 or not (blank := _blank(columns)).any():
        return roster
    person, numbers = roster.column("person"), roster.household_numbers
    # Unless they follow a pattern, such rows may be members of whom nothing was learnt.
    is_padded = np.ptp(np.bincount(numbers)) == 0 and (np.bincount(numbers, blank) > 0).mean() > 0.5
    is_own_row = (blank == ~_again(numbers)).all()
    if numbers.max() == 0 or not (is_padded or is_own_row):
        blank &= person is not None and person.missing()
    if blank.all() or not blank.any():
        return roster
    return roster.only(~blank).noting(
        f"Rows with nothing in {listed([column.name for column in columns])} are not persons, and "
        f"were left out ({blank.sum():,}, the first at {roster.table.place(int(blank.argmax()))})."
    )


def last_wave(roster: Roster, stated: tuple[Column, ...]) -> Roster:
    """Keep only the last wave of a panel. Pooled samples of different people are all kept.

    `stated` are the household's columns before famsim added any.
    """
    added = [column for column in roster.columns["household"] if column not in stated]
    waves = [column for column in added if WAVES.fullmatch(column.name.strip())]
    if not waves or "age" not in roster.columns:
        return roster
    # A year counts before a quarter.
    waves.sort(key=lambda column: not np.any(column.numbers(allow_text=True) > _FIRST_YEAR))
    times = pd.DataFrame({n: _in_order(column) for n, column in enumerate(waves)})
    wave = times.groupby(list(times)).ngroup().to_numpy().astype(np.intp)
    if not _is_panel(roster, waves, wave):
        return roster
    kept = wave == wave.max()
    last = ", ".join(f"{column.name} {column[int(kept.argmax())]}" for column in waves)
    return roster.only(kept).noting(
        f"The same persons recur in {wave.max() + 1:,} waves, so only the last ({last}) was read. "
        f"--column household={roster.headers['household']} counts all the waves together."
    )


def _in_order(column: Column) -> np.ndarray:
    """Return the cells' numbers, as of `wave 2`, or else the order in which their texts appear."""
    found = [re.findall(r"\d+", text) for text in column.distinct]
    if not all(found):
        return pd.factorize(column.index)[0]
    numbers = [tuple(map(int, each)) for each in found]
    return np.array(list(map(sorted(numbers).index, numbers)))[column.index]


def _is_panel(roster: Roster, waves: list[Column], wave: Index) -> bool:
    """Return whether those who have one id in successive waves keep their sex, and age alike."""
    homes = np.zeros(len(wave), np.intp)
    for column in (c for c in roster.columns["household"] if c not in waves):
        homes = parted(homes, column)
    sex, years = roster.column("sex"), waves[0].numbers(allow_text=True)
    people = pd.DataFrame(
        {
            "home": homes,
            "person": Persons(roster).names,
            "age": roster.columns["age"][0].numbers(allow_text=True),
            "sex": sex.index if sex else 0,
            "year": np.where(years > _FIRST_YEAR, years, np.nan),
        }
    )
    by_wave = [own.drop_duplicates(["home", "person"]) for _, own in people.groupby(wave)]
    pairs = []
    for earlier, later in pairwise(by_wave):
        both = earlier.merge(later, on=["home", "person"]).dropna(subset=["age_x", "age_y"])
        if len(both):
            older_by = both["age_y"] - both["age_x"]
            passed = (both["year_y"] - both["year_x"]).fillna(max(older_by.median(), 0))
            pairs.append(((older_by - passed).abs() <= 1) & (both["sex_x"] == both["sex_y"]))
    are_same = pd.concat(pairs).to_numpy() if pairs else np.zeros(0)
    return len(are_same) >= _ENOUGH_TO_JUDGE and bool(are_same.mean() >= _SAME_PEOPLE)


def without_repeats(roster: Roster) -> Roster:
    """Leave out a person's duplicate rows, and refuse a file that has many rows for each person."""
    traits = [column for role in _OF_A_PERSON[:3] if (column := roster.column(role))]
    person, numbers = roster.column("person"), roster.household_numbers
    if person is None:
        _check_without_ids(roster, traits)
        return roster
    keys = pd.factorize(np.array([code_key(text) for text in person.distinct], object))[0]
    by_id = pd.factorize(numbers * len(keys) + keys[person.index])[0]
    has_id_twice = _again(by_id) & ~person.missing()
    if not traits or not has_id_twice.any():
        return roster
    same = _parted_by(by_id, traits)
    again = _again(same) & has_id_twice
    if again.sum() <= has_id_twice.sum() / 2:  # different people share ids, so these may be twins
        return roster
    firsts = np.unique(same, return_index=True)[1][same[again]]
    differing = [c.name for c in roster.table.columns if (c.index[again] != c.index[firsts]).any()]
    row = int(again.argmax())
    if differing and (np.bincount(numbers, again) > 0).mean() > _MOST_REPEATED:
        raise person.error(
            row,
            f"person {person[row][:40]!r} appears {(same == same[row]).sum():,} times in one "
            f"household, and {again.sum():,} of {len(again):,} rows repeat someone in this way. "
            f"They differ in {listed(differing)}, so a row is not a person. Use a file with one "
            "row for each member",
        )
    return roster.only(~again).noting(
        f"Rows that repeat a person's id and {listed([column.name for column in traits])} within "
        f"a household were left out ({again.sum():,}, the first at {roster.table.place(row)})."
    )


def _check_without_ids(roster: Roster, traits: list[Column]) -> None:
    """Refuse a file in which most households list an adult twice. Twins are never so common."""
    age, numbers = roster.column("age"), roster.household_numbers
    if age is None or len(traits) < 2 or roster.mapping.allow_partial:
        return
    again = _again(_parted_by(numbers, traits)) & (age.numbers(allow_text=True) >= _GROWN_UP)
    who = "an adult twice"
    if "relationship" in roster.columns:
        again, who = again & roster.says("relationship", "head"), "several heads"
    twice = np.bincount(numbers, again) > 0
    if twice.sum() >= _ENOUGH_TO_JUDGE and twice.mean() > 0.5:
        raise roster.table.error(
            int(again.argmax()),
            f"{twice.sum():,} of {len(twice):,} households list {who}, with the same "
            f"{listed([column.name for column in traits])}, so a row is not a person. Use a file "
            "with one row for each member; or if these are different people, name their ids by "
            "--column person=HEADER, or take the households as they are by --allow-partial",
        )


def _parted_by(numbers: Index, columns: list[Column]) -> Index:
    for column in columns:
        numbers = parted(numbers, column)
    return numbers


def _again(numbers: Index) -> Mask:
    return pd.Index(numbers).duplicated()
