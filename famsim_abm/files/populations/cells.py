"""This module turns the cells of a population file into a checked `Population`.

The built-in columns are read by their fields in `rules.fields`. Any further columns are kept with
the type that their cells show, since they can fill users' own fields.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import NOBODY, UNKNOWN, MaritalStatus, Origin, Sex
from famsim_abm.core.draws import id_from_text
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.core.ids import Letter, id_text
from famsim_abm.files.csv_text import unguarded
from famsim_abm.files.tables import Column, Table, normalise
from famsim_abm.files.tables.cells import MISSING, is_number
from famsim_abm.population.invariants import Breach, first_breach
from famsim_abm.population.table import (
    COLUMNS,
    MAX_HOUSEHOLD_SIZE,
    PERSON_LINKS,
    SOURCE_COLUMNS,
    Population,
    Rows,
    blank_rows,
)
from famsim_abm.rules.fields import TABLE_FIELDS, Field

FORMAT = 1
FILE_COLUMNS = (*COLUMNS, *SOURCE_COLUMNS, "year", "format")

_REQUIRED = tuple(column for column, field in TABLE_FIELDS.items() if field.required)
_OWN_ID = re.compile(r"[ph][0-9a-f]{16}", re.IGNORECASE)
_OWN_ID_LINES = re.compile(r"(?:[ph][0-9a-f]{16}\n)*+")
_OWN_ID_LINE_LENGTH = 18

# A spreadsheet saves true and false in its own language.
TRUTH = {
    **dict.fromkeys(("true", "yes", "1", "wahr", "vrai", "verdadero", "verdadeiro", "vero"), 1),
    **dict.fromkeys(("false", "no", "0", "falsch", "faux", "falso"), 0),
}
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_CODE = re.compile(r"\+.*|0[0-9]+|[0-9]{16,}")  # a telephone number, or an id
_LARGEST_EXACT = 2**53


def population_from_table(table: Table) -> Population:
    """Return a table's population, or raise an InputError at the first bad cell or broken link."""
    check_format(table)
    _check_header(table)
    year = _constant(table, "year")
    rows = blank_rows(len(table))
    rows["origin"] = Origin.IMPORTED
    for name in COLUMNS:
        if name != "group" and (column := table.find(name)):
            rows[name] = field_values(TABLE_FIELDS[name], column, rows["sex"] == Sex.MALE)
    notes = [*table.notes, *_clear_womens_fields_on_men(table, rows)]
    _fill_defaults(table, rows)
    check_household_sizes(pd.factorize(rows["household"])[0], table.column("household"))
    groups: tuple[str, ...] = ()
    if column := table.find("group"):
        groups, rows["group"] = number_groups(distinct_texts(column), column.index)

    further = {unguarded(c.name): _saved_values(c) for c in _further_columns(table, notes)}
    extra = pd.DataFrame(further, index=rows["person"].copy()) if further else None
    population = Population.from_rows(rows, year, groups, _sources(table, rows), extra)
    if breach := first_breach(population):
        raise breach_error(table, breach)
    return replace(population, notes=tuple(notes))


def check_format(table: Table) -> None:
    version = _constant(table, "format")
    if version is not None and version != FORMAT:
        advice = "; upgrade famsim to read it" if version > FORMAT else ""
        raise table.column("format").error(
            0, f"the file has format {version}, and this famsim reads format {FORMAT}{advice}"
        )


def _check_header(table: Table) -> None:
    lacking = [name for name in _REQUIRED if table.find(name) is None]
    if "guardian" in lacking and "generation" in lacking:
        raise table.header_error(
            f"this is not a population file, since it lacks the columns {', '.join(lacking)}. "
            "If it is a survey roster, convert it first: famsim import FILE -o people.csv"
        )
    for name in table.names:
        meant = _absent_column_like(name, table)
        # Any other may be a field of the user's own, as `height` is beside an absent `weight`.
        if meant and (meant in lacking or sorted(normalise(name)) == sorted(normalise(meant))):
            raise table.header_error(
                f"{name!r} is not a column of a population. Did you mean {meant!r}?"
            )
    if lacking:
        raise table.header_error(
            f"the column {lacking[0]!r} is missing; add it, or let `famsim import` derive it"
        )


def _absent_column_like(header: str, table: Table) -> str | None:
    """Return the built-in column that the table lacks and this header resembles, if any."""
    absent = {normalise(name): name for name in (*COLUMNS, "year") if table.find(name) is None}
    nearest = get_close_matches(normalise(header), absent, n=1, cutoff=0.8)
    return absent[nearest[0]] if nearest and not is_built_in(header) else None


def _further_columns(table: Table, notes: list[str]) -> list[Column]:
    """Return the columns that are not built in, and add any doubts about them to `notes`."""
    further: dict[str, Column] = {}
    for column in (c for c in table.columns if not is_built_in(c.name)):
        name = column.name[:60]
        if not name:
            notes.append(f"{table.path.name}: a column without a header was left out.")
        elif further.setdefault(normalise(column.name) or name, column) is not column:
            notes.append(f"{table.path.name}: a second column called {name!r} was left out.")
        elif meant := _absent_column_like(name, table):
            notes.append(
                f"The population's column {name!r} was not read as {meant!r}. If that is what "
                "it holds, rename it."
            )
    return list(further.values())


def _constant(table: Table, name: str) -> int | None:
    """Return the one value that a column has in every row. Rows that a user added may be blank."""
    column = table.find(name)
    if column is None or column.missing().all():
        return None
    filled = ~column.missing()
    values = _whole_numbers(column, ~filled, 0)
    first = int(values[filled][0])
    column.refuse(filled & (values != first), f"the {name} is {{}} here, and {first} above")
    return first


def _clear_womens_fields_on_men(table: Table, rows: Rows) -> Iterator[str]:
    """Clear women's fields on men, and yield a note on each.

    They are not refused, since saved runs may hold them and no rule reads them.
    """
    for name, field in TABLE_FIELDS.items():
        is_astray = (rows["sex"] == Sex.MALE) & (rows[name] != field.stored_default)
        if field.women_only and is_astray.any():
            rows[name][is_astray] = field.stored_default
            count, place = int(is_astray.sum()), table.column(name).place(int(is_astray.argmax()))
            yield (
                f"{table.path.name}: {name} is for women only, and was cleared for "
                f"{count:,} {'man' if count == 1 else 'men'} (the first at {place})."
            )


def _fill_defaults(table: Table, rows: Rows) -> None:
    """Fill in the founder and the number of marriages where the file does not give them."""
    if table.find("founder") is None:
        rows["founder"] = rows["household"]
    elif (unfounded := rows["founder"] == NOBODY).any():
        rows["founder"][unfounded] = rows["household"][unfounded]
    if table.find("marriages") is None:
        rows["marriages"] = rows["marital_status"] != MaritalStatus.NEVER_MARRIED
    if table.find("sons_ever_born") is None:
        table.column("children_ever_born").refuse(
            rows["children_ever_born"] > 0,
            "she has borne children, so the file also needs the column 'sons_ever_born'",
        )


def check_household_sizes(numbers: NDArray[np.intp], column: Column) -> None:
    """Refuse a household that is over the limit. `numbers` gives each row's household."""
    sizes = np.bincount(numbers)
    column.refuse(
        (sizes > MAX_HOUSEHOLD_SIZE)[numbers],
        f"household {{}} has more than the limit of {MAX_HOUSEHOLD_SIZE:,} members; "
        "does this column really tell households apart?",
    )


def number_groups(names: Any, index: Any) -> tuple[tuple[str, ...], NDArray[np.int16]]:
    """Return the groups in sorted order, and the number of each of `names[index]`.

    A blank name gets UNKNOWN.
    """
    groups = tuple(sorted(set(names) - {""}))
    if len(groups) > np.iinfo(np.int16).max:
        raise InputError(f"there are more than {np.iinfo(np.int16).max:,} groups")
    numbers = {name: number for number, name in enumerate(groups)}
    return groups, np.array([numbers.get(name, UNKNOWN) for name in names], np.int16)[index]


def _sources(table: Table, rows: Rows) -> pd.DataFrame | None:
    """Return each person's source ids, or else their ids as a user typed them."""
    columns = [table.find(name) for name in SOURCE_COLUMNS]
    if not any(columns):
        if all(map(_OWN_ID.fullmatch, table.column("person").distinct)):
            return None
        columns = [table.column("household"), table.column("person")]
    texts = {
        name: distinct_texts(column)[column.index] if column else np.full(len(rows), "", object)
        for name, column in zip(SOURCE_COLUMNS, columns, strict=True)
    }
    sources = pd.DataFrame(texts, index=rows["person"].copy(), dtype=object)
    return sources[(sources != "").any(axis=1)]


def breach_error(table: Table, breach: Breach) -> InputError:
    """Return an error that names the cell of the population file where the breach is."""
    # The last such row, so that of a repeated id the repeat is named.
    row = int(np.flatnonzero(_ids(table.column("person"), "p") == np.uint64(breach.person))[-1])
    column, cause = table.find(breach.column), breach.cause
    if column is None:
        return table.error(row, cause)
    if breach.column in PERSON_LINKS:
        cause = cause.replace(id_text("p", _ids(column, "p")[row]), repr(column[row][:40]))
    return column.error(row, cause)


def is_built_in(header: str) -> bool:
    """Say whether a header is that of one of a population file's own columns."""
    return normalise(header) in map(normalise, FILE_COLUMNS)


def distinct_texts(column: Column) -> NDArray[np.object_]:
    return np.array([unguarded(text) for text in column.distinct], object)


def field_values(field: Field, column: Column, is_male: NDArray[np.bool_]) -> Any:
    """Read a column of any field but a date or a group. A man may leave a woman's field blank."""
    if field.letter:
        return _ids(column, field.letter)
    if field.codes:
        labels = {code.label: int(code) for code in field.codes}
        if field.empty is None:
            return _words(column, labels)
        codes, is_filled = np.full(len(column), field.empty), ~column.missing()
        codes[is_filled] = _words(column.take(is_filled), labels)
        return codes
    if field.dtype is np.bool_:
        return _words(column, TRUTH, "Write true or false.")
    if field.empty == UNKNOWN:
        values = _whole_numbers(column, column.missing(), UNKNOWN)
        column.refuse((values < 0) & ~column.missing(), "{} is negative; leave it blank if unknown")
        return values
    excused = column.missing() & is_male & field.women_only
    if field.dtype is np.float64:
        numbers = np.full(len(column), field.stored_default)
        numbers[~excused] = (column.take(~excused) if excused.any() else column).numbers()
        return numbers
    return _whole_numbers(column, excused, 0, field.dtype)


def _whole_numbers(
    column: Column, excused: NDArray[np.bool_], blank: int, dtype: Any = np.int16
) -> NDArray[Any]:
    values = np.where(excused, blank, column.numbers(allow_missing=True))
    column.refuse(np.isnan(values), "the value is missing, and a whole number is needed")
    column.refuse(values != np.floor(values), "{} is not a whole number")
    column.refuse(np.abs(values) > np.iinfo(dtype).max, "{} is out of range")
    return values.astype(dtype)


def _words(column: Column, meanings: Mapping[str, int], advice: str = "") -> NDArray[np.int8]:
    known = {normalise(word): code for word, code in meanings.items()}
    values = np.array([known.get(normalise(text), -1) for text in column.distinct], np.int8)
    values = values[column.index]
    if (values < 0).any():
        row = int(values.argmin())
        problem = f"{column[row][:40]!r} is not allowed" if column[row] else "the cell is empty"
        raise column.error(row, f"{problem}. {advice or suggest(column[row], meanings)}")
    return values


def _ids(column: Column, letter: Letter) -> NDArray[np.uint64]:
    """Return a column's keys. famsim's own ids stand for themselves, and other text for its
    hash."""
    if (own := _own_ids(column.distinct)) is not None:
        return own[column.index]
    ids = [
        int(text[1:], 16) if _OWN_ID.fullmatch(text) else id_from_text(letter + text)
        for text in column.distinct
    ]
    return np.where(column.missing(), np.uint64(NOBODY), np.array(ids, np.uint64)[column.index])


def _own_ids(texts: NDArray[np.object_]) -> NDArray[np.uint64] | None:
    """Read all the keys at once if each text is blank or an id of famsim's, or else return None."""
    filled = texts != ""
    lines = "\n".join([*texts[filled], ""])
    if not _OWN_ID_LINES.fullmatch(lines) or len(lines) != _OWN_ID_LINE_LENGTH * filled.sum():
        return None
    ids = np.full(len(texts), NOBODY, np.uint64)
    ids[filled] = np.frombuffer(bytes.fromhex(lines.replace("p", "").replace("h", "")), ">u8")
    return ids


def _saved_values(column: Column) -> Any:
    """Return the values of a population file's further column.

    A file with commas may be famsim's own, which must read back exactly as it is spelt.
    """
    if column.origin.separator != ",":
        with suppress(InputError):  # no field may need it, so it is no reason to refuse the file
            return values_as_meant(column)
    return _values_as_spelt(column)


def values_as_meant(column: Column) -> Any:
    """Return a column as numbers in any spelling, unless it has words or looks like codes.

    Among numbers, `NA` and the like are missing.
    """
    filled = [text for text in column.distinct if text.lower() not in MISSING]
    if any(map(_CODE.fullmatch, filled)) or not all(map(is_number, filled)):
        return _values_as_spelt(column)
    numbers = column.numbers(allow_missing=True)
    is_fraction = (numbers % 1 > 0) | (np.abs(numbers) > _LARGEST_EXACT)
    dtype: Any = "Float64" if is_fraction.any() else "Int64"
    return pd.array(numbers, dtype)


def typed_values(values: "pd.Series[Any]") -> Any:
    """Return a Parquet column's values. Whatever is no number or truth value becomes text."""
    values = values.astype("Float64") if values.dtype.kind == "f" else values.convert_dtypes()
    return (values if values.dtype.kind in "biuf" else values.astype("string")).array


def stacked(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Return the rows of all the parts. A column of numbers in one and text in another is text."""
    dtypes = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        columns = [part[name] for part in parts if name in part]
        found = {c.dtype for c in columns if c.notna().any()} or {columns[0].dtype}
        kinds = {dtype.kind for dtype in found}
        common = "Int64" if kinds == {"i"} else "Float64" if kinds <= {*"iuf"} else "string"
        dtypes[name] = found.pop() if len(found) == 1 else common
    return pd.concat(part.reindex(columns=list(dtypes)).astype(dtypes) for part in parts)


def _values_as_spelt(column: Column) -> Any:
    """Return a column as numbers only if no spelling is lost, since `007` may be meant as text."""
    texts: list[str] = column.distinct.tolist()
    filled = [text for text in texts if text]
    parse: Any = unguarded
    dtype: Any = "string"
    if all(map(_WHOLE_NUMBER.fullmatch, filled)):
        parse, dtype = int, "Int64"
    elif all(map(_is_spelt_as_python_would, filled)):
        parse, dtype = float, "Float64"
    elif set(filled) <= {"True", "False"}:
        parse, dtype = "True".__eq__, "boolean"
    distinct: Any = pd.array([parse(text) if text else None for text in texts], dtype)
    return distinct[column.index.astype(np.intp)]


def _is_spelt_as_python_would(text: str) -> bool:
    try:
        return repr(float(text)) == text != "nan"
    except ValueError:
        return False
