"""This module writes and reads the genealogy that lies beside a closed population: `genealogy.csv`,
`unions.csv` and `group_moves.csv`, or folders of Parquet parts.

Reading has these steps:

1. `genealogy_paths` finds the files, and each is read as a table.
2. The cells become rows. Dates may be in any form that a spreadsheet saves.
3. Each column that a file lacks gets a default, with a note.
4. The genealogy is checked, by itself and against the population, and an error names the cell.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import NOBODY, UNKNOWN, Origin, Sex
from famsim_abm.core.dates import MONTH_NAMES, NO_DATE, date_text, month_number
from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import id_text
from famsim_abm.files.csv_text import unguarded
from famsim_abm.files.output import note_input
from famsim_abm.files.populations.cells import (
    FORMAT,
    check_format,
    distinct_texts,
    field_values,
    number_groups,
)
from famsim_abm.files.populations.formats import (
    ROWS_AT_ONCE,
    field_cells,
    filled_parts,
    frame_as_table,
    id_bytes,
    joined_lines,
    part_as_frame,
    parts_in,
)
from famsim_abm.files.socsim.tables import files_beside, is_opop
from famsim_abm.files.tables import Column, Table, normalise, read_table
from famsim_abm.files.tables.cells import MISSING
from famsim_abm.files.tables.grid import listed
from famsim_abm.files.tables.table import NoTableError
from famsim_abm.population.genealogy import TABLES, Genealogy, Rows, blank_rows, order_among
from famsim_abm.population.invariants import GenealogyBreach, Linked, first_genealogy_breach
from famsim_abm.population.table import Population, frame_column
from famsim_abm.rules.fields import TABLE_FIELDS, Field

# For each of a genealogy's tables, its file without `.csv`, which is also its folder of parts.
FILE_STEMS = {"persons": "genealogy", "unions": "unions", "group_moves": "group_moves"}

_AFTER_ANY_DATE = 100_000

_Default = tuple[str, Any, str]  # a column, its values, and those in words

# For reading dates, also as a spreadsheet saves them.
_MONTHS = [name[:3].lower() for name in MONTH_NAMES]
_TIME = r"(?:[ T]\d\d?:\d\d\S*(?: [AP]M)?)?"
_YEAR_FIRST = re.compile(rf"(-?\d{{4,5}})[-/](\d\d?)(?:[-/](\d\d?){_TIME})?", re.ASCII)
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}){_TIME}", re.ASCII)
_NAMED = re.compile(rf"({'|'.join(_MONTHS)})[a-z]*\.?[- ](\d\d|\d{{4}})", re.ASCII | re.IGNORECASE)
_FIRST_EXCEL_YEAR = 1900  # it leaves earlier dates as text
_DATE_ADVICE = (
    "Write dates as 1951-03. If a spreadsheet changed them, give the column the format yyyy-mm "
    "before saving, or import it as text"
)


def genealogy_frame(population: Population, table: str) -> pd.DataFrame:
    """Return one of the genealogy's tables as its file has it, without the column `format`."""
    rows, groups = getattr(population.genealogy, table), population.groups
    fields = TABLES[table][0]
    return pd.DataFrame({c: frame_column(field, rows[c], groups) for c, field in fields.items()})


def write_genealogy(population: Population, folder: Path) -> None:
    """Write a population's genealogy as CSV, if it has one. Equal genealogies give equal bytes."""
    for stem, fields, rows in _to_write(population):
        with (folder / f"{stem}.csv").open("wb") as file:
            file.write(f"{','.join(fields)},format\n".encode())
            for start in range(0, len(rows), ROWS_AT_ONCE):
                part = rows[start : start + ROWS_AT_ONCE]
                cells = [
                    field_cells(f, part[name], population.groups) for name, f in fields.items()
                ]
                file.writelines(joined_lines(cells, len(part), f"{FORMAT}\n"))


def write_genealogy_part(population: Population, folder: Path, name: str) -> None:
    """Write a Parquet file of this name in each table's own folder within `folder`."""
    import pyarrow as pa
    from pyarrow import parquet

    for stem, fields, rows in _to_write(population):
        columns = {c: _arrow_column(f, rows[c], population.groups) for c, f in fields.items()}
        columns["format"] = pa.array(np.full(len(rows), FORMAT))
        (folder / stem).mkdir(exist_ok=True)
        repeating = [c for c in columns if c not in fields or not fields[c].letter]
        parquet.write_table(pa.table(columns), folder / stem / name, use_dictionary=repeating)


def _to_write(population: Population) -> Iterator[tuple[str, dict[str, Field], Rows]]:
    """Yield the name, fields and rows of each table that gets a file."""
    if population.genealogy is not None:
        for table, stem in FILE_STEMS.items():
            rows = getattr(population.genealogy, table)
            if len(rows) or table != "group_moves":
                yield stem, TABLES[table][0], rows


def _arrow_column(field: Field, values: Any, groups: tuple[str, ...]) -> Any:
    """Return a field's values for Parquet. Words are plain text, so that all parts have one
    schema."""
    import pyarrow as pa

    if field.letter:
        ids = pa.array(id_bytes(field.letter, values), pa.binary(), mask=values == NOBODY)
        return ids.cast(pa.string())
    index, distinct = pd.factorize(np.ascontiguousarray(values))
    shown = frame_column(field, distinct, groups)
    if shown.dtype.kind == "O":
        shown = pa.array([None if pd.isna(text) else text for text in shown], pa.string())
    return pa.array(shown).take(index)


def genealogy_paths(population_path: Path) -> dict[str, Path]:
    """Return, by table, the files or folders that go with `population.csv` or `population/`."""
    if is_opop(population_path):
        return {path.suffix: path for path in files_beside(population_path)}
    stem, dot, suffix = population_path.name.partition(".")
    if stem != "population":
        return {}
    paths = {}
    for table, name in FILE_STEMS.items():
        # A spreadsheet may have saved some of the files as workbooks.
        endings = (dot + suffix, ".csv", ".xlsx", ".ods", ".xls", "")
        for path in (_in_any_case(population_path.with_name(name + ending)) for ending in endings):
            if path.is_file() or parts_in(path):
                paths[table] = path
                break
    return paths if "persons" in paths else {}


def _in_any_case(path: Path) -> Path:
    """Return the path, or if it is not there, one that differs only as `unions.CSV` does."""
    if path.exists():
        return path
    alike = (other for other in path.parent.glob("*") if other.name.lower() == path.name.lower())
    return min(alike, default=path)


def with_genealogy_beside(
    population: Population, path: Path, own_table: Table | None = None
) -> Population:
    """Return a population with the genealogy that lies beside it, if there is one.

    `path` is the population's file or folder of parts, and `own_table` what was read of it.
    """
    if not (paths := genealogy_paths(path)):
        if not (path.parent / "genealogy.csv").is_file():
            return population
        note = f"genealogy.csv was not read, since it goes with population.csv, not {path.name}."
        return replace(population, notes=(*population.notes, note))
    return with_genealogy_in(population, paths, own_table)


def with_genealogy_in(
    population: Population, paths: dict[str, Path], own_table: Table | None = None
) -> Population:
    """Return a population with the genealogy in these files, which are given by table."""
    try:
        if "unions" not in paths:
            raise InputError("a genealogy needs unions.csv beside it", paths["persons"])
        tables = {name: table for name, at in paths.items() if (table := _table(name, at))}
        if "persons" not in tables:
            raise InputError("there are no rows of data under the header", paths["persons"])
        return _with_genealogy_from(population, tables, own_table)
    except InputError as error:
        advice = f"Without {paths['persons'].name}, a run starts from the population alone."
        stop = "" if error.cause.endswith((".", "?")) else "."
        raise InputError(f"{error.cause}{stop} {advice}", error.file, error.place) from None


def _table(name: str, path: Path) -> Table | None:
    if path.is_dir() or path.suffix == ".parquet":
        return _table_of_parts(path)
    try:
        return read_table(path, TABLES[name][0])
    except NoTableError:
        return None


def _table_of_parts(path: Path) -> Table | None:
    """Read Parquet parts as one table, whose rows are numbered through all the parts."""
    note_input(path)
    parts = filled_parts(parts_in(path) if path.is_dir() else [path], path)
    frames = [part_as_frame(part) for part in parts]
    return frame_as_table(pd.concat(frames), path) if frames else None


def _with_genealogy_from(
    population: Population, tables: Mapping[str, Table], own_table: Table | None = None
) -> Population:
    """Return a population with the checked genealogy that these tables hold.

    `tables` lacks those of TABLES that have no rows. `own_table` is the population's.
    """
    notes = [*population.notes, *(note for table in tables.values() for note in table.notes)]
    for name, table in tables.items():
        check_format(table)
        _check_header(name, table, notes)
    population = _with_all_groups(population, tables, notes)
    rows = {name: _rows(name, tables.get(name), population, notes) for name in TABLES}
    population = replace(population, genealogy=Genealogy(**rows))  # in the files' order, for errors
    if population.year is None:
        population = replace(population, year=_year_by_ages(population))
        note = f"The population's year, {population.year}, was taken from its genealogy."
        notes += [note] if len(population) else []
    notes += _fill_absent_columns(population, tables)
    if breach := first_genealogy_breach(population):
        at_fault = own_table if breach.table == "population" else tables[breach.table]
        raise _breach_error(breach, at_fault, tables["persons"])
    population = _with_one_origin(_in_their_heads_groups(population), own_table, notes)
    return replace(population, genealogy=Genealogy.from_rows(**rows), notes=tuple(notes))


def _check_header(name: str, table: Table, notes: list[str]) -> None:
    fields = TABLES[name][0]
    for column in (column for column, field in fields.items() if field.required):
        table.column(column)
    known = set(map(normalise, [*fields, "format"]))
    if others := [header for header in table.names if normalise(header) not in known]:
        notes.append(f"{table.path.name}: these columns were left out: {listed(others)}.")


def _with_all_groups(
    population: Population, tables: Mapping[str, Table], notes: list[str]
) -> Population:
    """Add the groups that only the genealogy names, such as one whose members have all died."""
    names = set(population.groups)
    for name, table in tables.items():
        for header, field in TABLES[name][0].items():
            if field.is_group and (column := table.find(header)):
                names.update(distinct_texts(column))
    groups, _ = number_groups(names, [])
    spellings: dict[str, list[str]] = {}
    for group in groups:
        spellings.setdefault(normalise(group) or group, []).append(group)
    notes += [
        f"The genealogy's groups {listed(alike)} are spelt almost alike, and were kept apart."
        for alike in spellings.values()
        if len(alike) > 1 and not set(alike) <= set(population.groups)
    ]
    if groups == population.groups:
        return population
    rows = population.rows.copy()
    rows["group"] = population.group_numbers_among(groups)
    return replace(population, rows=rows, groups=groups)


def _rows(name: str, table: Table | None, population: Population, notes: list[str]) -> Rows:
    rows = blank_rows(name, len(table) if table else 0)
    numbers = {group: number for number, group in enumerate(population.groups)}
    for header, field in TABLES[name][0].items():
        if table is None or (column := table.find(header)) is None:
            continue
        if field.is_date:
            rows[header] = _date_values(column, population.year, notes)
        elif not field.is_group:
            is_male = rows["sex"] == Sex.MALE if name == "persons" else np.zeros(len(rows), bool)
            rows[header] = field_values(field, column, is_male)
        elif numbers:
            groups = [numbers.get(text, UNKNOWN) for text in distinct_texts(column)]
            rows[header] = np.array(groups)[column.index]
            if field.empty is None:
                column.refuse(rows[header] == UNKNOWN, "the group is missing")
        elif field.empty is not None:
            rows[header] = _only_group_of_weddings(rows)
    return rows


def _only_group_of_weddings(unions: Rows) -> Any:
    """Return each union's group where there are no groups: 0 if its wedding was simulated."""
    return np.where(unions["start"] == NO_DATE, UNKNOWN, 0)


def _in_their_heads_groups(population: Population) -> Population:
    """Give households the groups of their heads, if the population's file lacks some."""
    if not population.groups or not (population.rows["group"] == UNKNOWN).any():
        return population
    linked, rows = Linked(population), population.rows.copy()
    heads = linked.rows_of(rows["person"][population.head_rows()])
    rows["group"] = linked.persons["group"][heads][population.household_numbers]
    return replace(population, rows=rows)


def _with_one_origin(population: Population, table: Table | None, notes: list[str]) -> Population:
    """Return the population with the genealogy's origins, since an engine may read either."""
    linked = Linked(population)
    origins = linked.persons["origin"][linked.rows_of(population.rows["person"])]
    if not (differing := (origins != population.rows["origin"]).sum()):
        return population
    if table is None or table.find("origin"):
        notes.append(
            f"The population and the genealogy give some persons ({differing:,}) different "
            "origins, and the genealogy's were taken."
        )
    rows = population.rows.copy()
    rows["origin"] = origins
    return replace(population, rows=rows)


def _year_by_ages(population: Population) -> int:
    """Return the year that most persons' ages and births imply, so that a wrong age gets named.

    With nobody alive, any year after all the dates will do.
    """
    assert population.genealogy is not None
    persons = population.genealogy.persons
    rows = population.rows_of(persons["person"])
    years = persons["born"][rows >= 0] // 12 + 1 + population.rows["age"][rows[rows >= 0]]
    distinct, counts = np.unique(years, return_counts=True)
    return int(distinct[counts.argmax()]) if len(distinct) else _AFTER_ANY_DATE


def _breach_error(breach: GenealogyBreach, table: Table | None, persons: Table) -> InputError:
    """Return an error that names the cell where a breach is."""
    if table is None:
        return InputError(f"in the population, {breach}", persons.path)
    row, cause = breach.row, breach.cause
    if breach.table == "population":
        ids = field_values(TABLE_FIELDS["person"], table.column("person"), np.zeros(0, bool))
        row = int((ids == np.uint64(breach.person)).argmax())
    if (column := table.find(breach.column)) is None:
        return table.error(row, cause)
    fields = TABLE_FIELDS if breach.table == "population" else TABLES[breach.table][0]
    field = fields[breach.column]
    if field.letter:
        key = field_values(field, column.take(np.array([row])), np.zeros(0, bool))[0]
        cause = cause.replace(id_text("p", key), repr(column[row][:40]))
    return column.error(row, cause)


def _fill_absent_columns(population: Population, tables: Mapping[str, Table]) -> list[str]:
    """Fill in the columns that the files lack, and return a note for each such file.

    This changes the genealogy's rows, which are as yet unchecked.
    """
    linked, notes = Linked(population), []
    if not linked.ids.is_unique:
        return []  # it is about to be refused
    defaults = {
        "persons": _defaults_of_persons,
        "unions": _defaults_of_unions,
        "group_moves": _defaults_of_group_moves,
    }
    for name, table in tables.items():
        rows, said = getattr(linked.genealogy, name), []
        if all(map(table.find, rows.dtype.names)):
            continue
        # Each may use those before it.
        for column, values, words in defaults[name](linked):
            if table.find(column) is None:
                rows[column] = values
                said += [f"{column} {words}"] if words else []
        if said:
            notes.append(f"{table.path.name} lacks some columns, so {'; '.join(said)}.")
    return notes


def _defaults_of_persons(linked: Linked) -> Iterator[_Default]:
    persons, unions, population = linked.persons, linked.unions, linked.population
    listed = population.rows_of(persons["person"])

    def as_listed(column: str, otherwise: Any) -> Any:
        return np.where(
            listed >= 0, np.append(population.rows[column], otherwise)[listed], otherwise
        )

    for parent in ("mother", "father"):
        yield parent, as_listed(parent, np.uint64(NOBODY)), "is known only for those present"
    has_mother = persons["mother"] != NOBODY
    origins = np.where(has_mother, Origin.BORN, Origin.IMPORTED)
    origins = np.where(listed >= 0, as_listed("origin", 0), origins)
    yield "origin", origins, "is the population's, or else born where a mother is named"
    yield "circle", 0, "is the same for everyone"
    entered = np.where(has_mother, NO_DATE, persons["born"])
    yield "entered", entered, "is the month of birth of those without a mother"
    has_left = (listed < 0) & (persons["died"] == NO_DATE)
    left = np.where(has_left, month_number(linked.year) - 1, NO_DATE)
    yield "left", left, "is last December for those who are neither dead nor in the population"
    words = f"is the household's, or else {population.groups[0]!r}" if population.groups else ""
    yield "group", np.maximum(as_listed("group", 0), 0), words
    changes = [
        (unions[who], unions[when]) for who in ("wife", "husband") for when in ("start", "end")
    ]
    yield "status_since", _latest(linked, changes, persons["born"]), "follows from the unions"
    moves = linked.genealogy.group_moves
    since = _latest(linked, [(moves["person"], moves["month"])], persons["born"])
    yield "group_since", since, "is the month of the last move between groups, or of birth"
    births = _latest(linked, [(persons["mother"], persons["born"])], np.full(len(persons), NO_DATE))
    yield "last_birth", births, "is that of the youngest child listed"
    yield "waiting", False, "is false"
    yield "inherited_multiplier", 1.0, "is 1"


def _defaults_of_unions(linked: Linked) -> Iterator[_Default]:
    unions = linked.unions
    by_date = np.lexsort((unions["end"], unions["end"] == NO_DATE, unions["start"]))
    order = np.empty(len(unions), np.intp)
    order[by_date] = order_among(unions[by_date], ["wife"])
    yield "order", order, "follows from the dates"
    groups = np.where(unions["start"] == NO_DATE, -1, _theirs(linked, unions["wife"], "group"))
    yield "group", groups, "is the wife's latest" if linked.population.groups else ""
    yield "circle", _theirs(linked, unions["wife"], "circle"), "is the wife's"


def _defaults_of_group_moves(linked: Linked) -> Iterator[_Default]:
    moves = linked.genealogy.group_moves
    yield "order", order_among(moves, ["person", "month"]), "is that of the rows"
    yield "circle", _theirs(linked, moves["person"], "circle"), "is the person's"


def _theirs(linked: Linked, keys: NDArray[Any], column: str) -> Any:
    """Return these persons' values in a column of the genealogy."""
    return linked.persons[column][linked.rows_of(keys)]


def _latest(linked: Linked, dated: list[tuple[Any, Any]], otherwise: NDArray[Any]) -> Any:
    """Return each person's latest date, among `otherwise` and some pairs of persons and dates."""
    latest = otherwise.copy()
    for keys, dates in dated:
        rows = linked.rows_of(keys)
        np.maximum.at(latest, rows[rows >= 0], dates[rows >= 0])
    return latest


def _date_values(column: Column, year: int | None, notes: list[str]) -> NDArray[np.int32]:
    """Read dates such as `1951-03` as months, with NO_DATE for a blank.

    All are known to lie before `year`, which may tell the century.
    """
    # A spreadsheet adds the first of the month, which shows where the day stands.
    in_full = [found for text in column.distinct if (found := _YEAR_LAST.fullmatch(text))]
    month_at = next(
        (month for day, month in ((1, 2), (2, 1)) if all(int(f[day]) == 1 for f in in_full)), None
    )
    dates = np.full(len(column.distinct), NO_DATE, np.int32)
    causes, example = {}, None
    for position, cell in enumerate(column.distinct):
        if (text := unguarded(cell)).lower() not in MISSING:
            try:
                dates[position] = date = _date(text, month_at, year)
            except InputError as error:
                causes[position] = f"{text[:40]!r} {error.cause}. {_DATE_ADVICE}"
            else:
                if text != date_text(date):
                    example = example or f"{text!r} as {date_text(date)}"
    if causes:
        row = int(np.isin(column.index, list(causes)).argmax())
        raise column.error(row, causes[int(column.index[row])])
    start = f"{column.origin.path.name}: dates in another form were read as months, such as"
    if example and not any(note.startswith(start) for note in notes):
        notes.append(f"{start} {example}.")
    return dates[column.index]


def _date(text: str, month_at: int | None, before: int | None) -> int:
    """Read one date. `month_at` says whether the month is first or second where the year is
    last."""
    if found := _YEAR_FIRST.fullmatch(text):
        year, month = int(found[1]), int(found[2])
    elif found := _YEAR_LAST.fullmatch(text):
        if month_at is None:
            raise InputError("is in a column that may have either the day or the month first")
        year, month = int(found[3]), int(found[month_at])
    elif found := _NAMED.fullmatch(text):
        year, month = int(found[2]), _MONTHS.index(found[1].lower()) + 1
        if len(found[2]) == 2:
            years = range(_FIRST_EXCEL_YEAR + year, before or 0, 100)
            if len(years) != 1:
                raise InputError("has lost its century")
            year = years[0]
    else:
        raise InputError("is not a year and a month")
    if not 1 <= month <= 12:
        raise InputError(f"has no month {month}")
    return month_number(year, month)
