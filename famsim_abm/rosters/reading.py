"""This module reads a file as a roster of whole private households, with a row for each person.

`read_roster_table` gives one table:

1. It joins the sheets that list persons alike, such as one for each village.
2. It keeps the person records of a hierarchical file.

`as_roster` then recognises the columns, and takes these steps:

3. It leaves out the rows that describe nobody.
4. It tells apart households that share an id, in a file of several samples, years or places.
5. It keeps only the last wave of a panel, and only one of a person's repeated rows.
6. It tells a survey weight from body weight, where the header says only "weight".
7. It has `selection` leave out those who are not members.
"""

import re
from dataclasses import dataclass, replace
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pandas as pd

from famsim_abm.core.errors import InputError
from famsim_abm.files.tables import Column, Table, normalise, notes_of, read_sheets
from famsim_abm.files.tables.fixed_width import is_fixed_width, read_fixed_width
from famsim_abm.files.tables.grid import MAX_ROWS, Cells, check_size, listed
from famsim_abm.files.tables.table import Origin
from famsim_abm.population.table import Index
from famsim_abm.rosters.cells import Persons, check_household_ids, person_keys
from famsim_abm.rosters.mapping import RosterMapping
from famsim_abm.rosters.roles import OPTIONAL, PLAIN_WEIGHTS, SAMPLES_AND_PLACES, WAVES
from famsim_abm.rosters.roster import (
    SHEET_LABEL,
    Mask,
    Roster,
    first_marked,
    known_headers,
    parted,
    recognise,
)
from famsim_abm.rosters.selection import select_members

# For joining sheets.
_LINES_APART = 1 << 32  # the line numbers of one sheet and the next
_ENOUGH_ON_A_SHEET = 20  # rows
_REPEATED_SHARE = 0.8  # of a sheet's rows, above which it is a copy
_COPY = re.compile(r"(?i)\b(all|total|combined|master|copy|backup|raw|clean(ed)?)\b|\(\d\)")
_SHEETS_ADVICE = "name the sheet to read by --sheet NAME, and repeat that to join several"

# For telling persons from other records, and from their own repeats.
_RECORD_TYPE = ("rectype", "record type", "type of record", "row type", "RT", "record")
_PERSON = re.compile(r"p|(person|individual|member)s?(record)?")
_HOUSEHOLD = re.compile(r"h|hh|(household|housing|dwelling)s?(unit)?(record)?")
_MOST_RECORD_TYPES = 12
_OF_A_PERSON = ("age", "sex", "relationship", "marital_status")
_MOST_REPEATED = 0.2  # of the households; a few repeats are slips, and many are another layout
_GROWN_UP = 18  # younger twins are common enough
_ENOUGH_RECORDS = 3  # persons or households
_SAME_PEOPLE = 0.7  # of those who have one id in two waves
_FIRST_YEAR = 1500  # a lower number counts waves

# For telling apart households that share an id.
_MOST_WITHOUT_HEAD = 0.1  # of the households that a column would add
_ENOUGH_HOUSEHOLDS = 10  # to judge by
_POOLING_ADVICE = (
    "so household numbers seem to repeat from place to place or from sample to sample; join "
    "columns as in --column household=village+house"
)

# For telling a survey weight from body weight.
_BODY_MEASURE = re.compile(r"(body)?(height|length)|(ht|hgt)(cm|m|in)?$|bmi|muac|waist|stature")
_BODY_LABEL = re.compile(r"(?i)\b(kgs?|kilo\w*|lbs?|pounds|grams|body)\b")
_SURVEY_LABEL = re.compile(r"(?i)sampl|survey|household|design|expansion")
_LIKE_A_WEIGHT = re.compile(r"weight|wei?gh?t|wgt|wt\d*$|^wt|^pond|^peso|^fexp|^factor|^mult")
_ADULT_BODY = (35, 250)  # a median, in kilograms or pounds
_HEAVIEST = 1000  # with codes such as 999
_CHILD_UNDER, _ADULT_FROM = 10, 18
_CHILD_TO_ADULT = 0.6


def read_roster_table(path: Path, mapping: RosterMapping) -> Table:
    """Return the file's table, without the records of a hierarchical file that are no persons."""
    if mapping.codebook or is_fixed_width(path):
        if mapping.sheets:
            raise InputError("a fixed-width file has no sheets", path)
        return _person_records(read_fixed_width(path, mapping.codebook), mapping)
    known = known_headers(mapping)
    tables: dict[str, Table] = {}
    for sheet in mapping.sheets or [None]:
        tables |= read_sheets(path, known, sheet=sheet)
    return _person_records(_one_table(list(tables.values()), mapping), mapping)


def as_roster(table: Table, mapping: RosterMapping) -> Roster:
    """Return the roster of a table, with only the members of private households."""
    roster = recognise(table, mapping)
    roster = roster.noting(
        *(
            f"The labels of {roster.headers[role]!r} were not understood, so its codes were read "
            f"as {roster.surveys[0].name} defines them."
            for role in roster.foreign
            if roster.surveys
        )
    )
    if "household" not in roster.columns:
        return roster
    roster = _without_blank_rows(roster)
    check_household_ids(roster)
    return select_members(_without_body_weight(_part_households(roster)))


@dataclass(frozen=True)
class _SheetsOrigin(Origin):
    """This is the origin of joined sheets, whose line numbers hold the sheet's position too."""

    sheets: tuple[str, ...] = ()

    def place(self, line: int) -> str:
        sheet, row = divmod(int(line), _LINES_APART)
        return f"sheet {self.sheets[sheet]!r}, {self.row_word} {row}"


def _one_table(tables: list[Table], mapping: RosterMapping) -> Table:
    """Join the sheets that list persons alike, with a column `sheet` if there are several."""
    if len(tables) == 1:
        return replace(tables[0], notes=notes_of(tables))
    rosters, errors = [], []
    for table in tables:
        try:
            rosters.append(recognise(_with_sheet_column(table), mapping))
        except InputError as error:
            errors.append(error)
    if errors and (mapping.sheets or not rosters):
        raise errors[0]
    if not mapping.sheets:
        rosters = _sheets_alike(rosters)
    notes = notes_of(roster.table for roster in rosters)
    if len(rosters) == 1:
        return replace(rosters[0].table, notes=notes)
    names = listed([roster.table.sheet for roster in rosters])
    joined = f"{tables[0].path.name}: the sheets {names} were joined; --sheet NAME chooses one."
    return replace(_joined_sheets(rosters), notes=(*notes, joined))


def _with_sheet_column(table: Table) -> Table:
    cells = Cells.of(np.zeros(len(table), np.int8), [table.sheet])
    name = "worksheet" if table.find("sheet") else "sheet"
    column = Column(name, cells, table.lines, table.origin, {}, SHEET_LABEL)
    return replace(table, columns=(*table.columns, column), above=(*table.above, ""))


def _sheets_alike(rosters: list[Roster]) -> list[Roster]:
    """Return the sheets that have the most roles, and refuse another that lists persons too."""
    by_header = {normalise(c[-1].name): role for r in rosters for role, c in r.columns.items()}

    def roles(roster: Roster) -> set[str]:
        """Return a sheet's roles, with those whose column is there but happens to be empty."""
        empty = {normalise(c.name) for c in roster.table.columns if not any(c.distinct)}
        return {*roster.columns, *(by_header[h] for h in empty & by_header.keys())} - {*OPTIONAL}

    best = max(rosters, key=lambda roster: ("household" in roster.columns, len(roles(roster))))
    alike = [roster for roster in rosters if roles(roster) == roles(best)]
    for roster in rosters:
        if roster not in alike and {"age", "sex"} <= roles(roster) and "household" in roles(best):
            raise InputError(
                f"the sheets {best.table.sheet!r} and {roster.table.sheet!r} both seem to list "
                f"persons, but only one has {' or '.join(sorted(roles(best) ^ roles(roster)))}; "
                + _SHEETS_ADVICE,
                best.table.path,
            )
    if all("household" in roster.columns for roster in alike):
        _refuse_copies(alike)
    return alike


def _refuse_copies(rosters: list[Roster]) -> None:
    """Refuse a sheet of all villages, or a cleaned copy, which would count people twice."""
    rows, shared = {}, sorted(set.intersection(*(set(roster.columns) for roster in rosters)))
    for roster in rosters:
        columns = (roster.columns[role][-1] for role in shared)
        frame = pd.DataFrame({number: column.text() for number, column in enumerate(columns)})
        rows[roster.table.sheet] = pd.util.hash_pandas_object(frame, index=False)
    for one, other in permutations(rows, 2):
        can_tell = len(rows[one]) >= _ENOUGH_ON_A_SHEET or _COPY.search(f"{one} {other}")
        if can_tell and rows[one].isin(rows[other]).mean() > _REPEATED_SHARE:
            raise InputError(
                f"the persons on the sheet {one!r} seem to be on {other!r} as well; "
                + _SHEETS_ADVICE,
                rosters[0].table.path,
            )


def _joined_sheets(rosters: list[Roster]) -> Table:
    """Put sheets one under another. Columns are matched by their roles, or else their headers."""
    tables = [roster.table for roster in rosters]
    by_key: dict[object, dict[int, Column]] = {}
    for number, roster in enumerate(rosters):
        roles = {
            c: (role, i) for role, found in roster.columns.items() for i, c in enumerate(found)
        }
        for column in (c for c in roster.table.columns if any(c.distinct)):
            by_key.setdefault(roles.get(column, normalise(column.name)), {})[number] = column
    first = tables[0]
    check_size(first.path, sum(map(len, tables)), len(by_key), MAX_ROWS)
    lines = np.concatenate(
        [t.lines.astype(np.int64) + n * _LINES_APART for n, t in enumerate(tables)]
    )
    origin = _SheetsOrigin(
        first.path, first.origin.row_word, None, sheets=tuple(t.sheet for t in tables)
    )
    blanks = [Cells.of(np.zeros(len(table), np.int8), [""]) for table in tables]
    columns = []
    for found in by_key.values():
        cells = Cells.joined([found[n].cells if n in found else b for n, b in enumerate(blanks)])
        column = next(iter(found.values()))
        decimal = column.decimal if len({c.decimal for c in found.values()}) == 1 else None
        columns.append(replace(column, cells=cells, lines=lines, origin=origin, decimal=decimal))
    above = ("",) * len(columns)
    return replace(first, columns=tuple(columns), lines=lines, origin=origin, above=above)


def _person_records(table: Table, mapping: RosterMapping) -> Table:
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


def _without_blank_rows(roster: Roster) -> Roster:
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


def _part_households(roster: Roster) -> Roster:
    """Return the roster with households of one id told apart, and each person in it once."""
    is_head = roster.says("relationship", "head")
    firsts = is_head
    if not is_head.any() and (person := roster.column("person")):
        firsts = (person_keys(person) == "1")[person.index]
    if _count_without(roster.household_numbers, firsts) > roster.household_numbers.max() / 2:
        firsts = np.zeros_like(firsts)  # too few to go by, as where persons are numbered throughout

    own = roster.columns["household"]
    sheets = [column for column in roster.table.columns if column.label == SHEET_LABEL]
    others = [c for c in roster.table.columns if SAMPLES_AND_PLACES.fullmatch(c.name.strip())]
    for column in (*sheets, *others):
        if column not in own and len(column.distinct) > 1:
            roster = _with_column(roster, column, firsts, len(own))
    roster = _without_repeats(_last_wave(roster, own))
    return roster.noting(*_check_shared_ids(roster), *_pooling_note(roster))


def _with_column(roster: Roster, column: Column, firsts: Mask, own: int) -> Roster:
    """Add a column to the household's id, if it parts households and not members of one.

    `firsts` marks the heads, or else the persons numbered 1. `own` counts the id's stated columns.
    """
    numbers, columns = roster.household_numbers, roster.columns["household"]
    finer = parted(numbers, column)
    added = int(finer.max() - numbers.max())
    # A household of its own has a head, or a person numbered 1; a part of one has not.
    headless = _count_without(finer, firsts) - _count_without(numbers, firsts)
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


def _count_without(numbers: Index, rows: Mask) -> int:
    """Count the households that have none of the marked rows."""
    return int((np.bincount(numbers, rows) == 0).sum())


def _check_shared_ids(roster: Roster) -> list[str]:
    """Return a note on a few repeated heads or ids, which are slips, and refuse many."""
    numbers = roster.household_numbers
    heads = np.bincount(numbers, roster.says("relationship", "head"))
    if (heads > 1).sum() > max(len(heads) / 2, _ENOUGH_HOUSEHOLDS):
        roster.columns["relationship"][0].refuse(
            first_marked(numbers, heads > 1),
            f"most households have several heads, {_POOLING_ADVICE}",
        )
    twice = np.zeros(len(heads), bool)
    if person := roster.column("person"):
        again = _again(parted(numbers, person)) & ~person.missing()
        twice = np.bincount(numbers, again) > 0
        merged = twice & (heads != 1) & (len(person.distinct) > 1 or roster.is_ipums)
        if merged.mean() > (0 if roster.is_ipums else _MOST_REPEATED):
            person.refuse(
                again & merged[numbers],
                f"person {{}} appears twice in one household, {_POOLING_ADVICE}. "
                "If this column is no person id, do without it by --column person=",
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
    samples = parted(np.zeros(len(roster.table), np.intp), *columns)
    return [
        f"The file pools {samples.max() + 1:,} samples (by {', '.join(c.name for c in columns)}), "
        "which are counted together."
    ]


def _last_wave(roster: Roster, stated: tuple[Column, ...]) -> Roster:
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
    """Say whether those who have one id in successive waves keep their sex, and age alike."""
    places = (column for column in roster.columns["household"] if column not in waves)
    homes = parted(np.zeros(len(wave), np.intp), *places)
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
    return len(are_same) >= _ENOUGH_RECORDS and bool(are_same.mean() >= _SAME_PEOPLE)


def _without_repeats(roster: Roster) -> Roster:
    """Leave out a person's duplicate rows, and refuse a file that has many rows for each person."""
    traits = [column for role in _OF_A_PERSON[:3] if (column := roster.column(role))]
    person, numbers = roster.column("person"), roster.household_numbers
    if person is None:
        _check_without_ids(roster, traits)
        return roster
    keys = pd.factorize(person_keys(person))[0]
    by_id = pd.factorize(numbers * len(keys) + keys[person.index])[0]
    has_id_twice = _again(by_id) & ~person.missing()
    if not traits or not has_id_twice.any():
        return roster
    same = parted(by_id, *traits)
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
    again = _again(parted(numbers, *traits)) & (age.numbers(allow_text=True) >= _GROWN_UP)
    who = "an adult twice"
    if "relationship" in roster.columns:
        again, who = again & roster.says("relationship", "head"), "several heads"
    twice = np.bincount(numbers, again) > 0
    if twice.sum() >= _ENOUGH_RECORDS and twice.mean() > 0.5:
        raise roster.table.error(
            int(again.argmax()),
            f"{twice.sum():,} of {len(twice):,} households list {who}, with the same "
            f"{listed([column.name for column in traits])}, so a row is not a person. Use a file "
            "with one row for each member; or if these are different people, name their ids by "
            "--column person=HEADER, or take the households as they are by --allow-partial",
        )


def _again(numbers: Index) -> Mask:
    """Mark the rows whose number has come before."""
    return pd.Index(numbers).duplicated()


def _without_body_weight(roster: Roster) -> Roster:
    """Drop a column of weights that seems to be body weight, and note what was decided."""
    if "weight" in roster.mapping.columns:
        return roster
    column = roster.column("weight")
    if column is None:
        likely = [name for name in roster.ignored if _LIKE_A_WEIGHT.search(normalise(name))]
        advice = f"if one of {listed(likely)} is" if likely[1:] else f"if {listed(likely)} is"
        note = f"Nothing is weighted; {advice} a survey weight, add --column weight=HEADER."
        return roster.noting(note) if likely else roster
    if normalise(column.name) not in PLAIN_WEIGHTS:
        return roster
    plain = (roster.table.find(header) for header in PLAIN_WEIGHTS)
    columns = {role: found for role, found in roster.columns.items() if role != "weight"}
    for column in (c for c in plain if c and any(c.distinct)):
        if sign := _sign_of_body_weight(roster, column):
            roster = roster.noting(
                f"The column {column.name!r} was taken for body weight and not used, since {sign}. "
                f"If it is a survey weight, add --column weight={column.name}."
            )
        else:
            return replace(roster, columns={**roster.columns, "weight": (column,)}).noting(
                f"The column {column.name!r} was taken for a survey weight; --column weight= does "
                "without it."
            )
    return replace(roster, columns=columns)


def _sign_of_body_weight(roster: Roster, column: Column) -> str | None:
    """Return the reason to take a column for body weight, or None if there is none.

    A survey weight is mostly the same throughout a household, and no lower for children.
    """
    if _BODY_LABEL.search(column.label):
        return f"its label is {column.label[:60]!r}"
    values = column.numbers(allow_text=True)
    known = ~np.isnan(values)
    households = pd.Series(values).groupby(roster.household_numbers)
    several = households.count() > 1
    varies = (households.min() < households.max())[several]
    if _SURVEY_LABEL.search(column.label) or (several.any() and varies.mean() < 0.5):
        return None
    if measure := next((n for n in roster.ignored if _BODY_MEASURE.match(normalise(n))), None):
        return f"it is each person's own, and stands beside {measure!r}"
    if not known.any() or np.nanmax(values) > _HEAVIEST:
        return None
    age = roster.column("age")
    ages = age.numbers(allow_text=True) if age else np.full(len(values), np.nan)
    children = values[known & (ages >= 0) & (ages < _CHILD_UNDER)]
    adults = values[known & ~(ages < _ADULT_FROM)]
    if not len(adults):
        return "only children have one" if (ages >= _ADULT_FROM).any() else None
    if not _ADULT_BODY[0] <= np.median(adults) <= _ADULT_BODY[1]:
        return None
    if len(children):
        is_lower = np.median(children) < _CHILD_TO_ADULT * np.median(adults)
        return "it is far lower for children than for adults" if is_lower else None
    if several.any():
        raise roster.table.header_error(
            f"the column {column.name!r} differs within households, and could be body weight. Add "
            f"--column weight={column.name} if it is a survey weight, or --column weight= if not"
        )
    return None
