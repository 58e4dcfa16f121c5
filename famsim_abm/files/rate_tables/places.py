"""The rows of one country, or of one area."""

import re

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.rate_tables import names
from famsim_abm.files.rate_tables.columns import surroundings
from famsim_abm.files.rate_tables.stated import how_to_state
from famsim_abm.files.table import Column, Table, normalise


class SeveralPlacesError(InputError):
    """One name fits more than one of a file's places."""


def country_column(table: Table) -> Column | None:
    """Return the column of countries' names, or else of their codes."""
    code = table.find(*names.COUNTRY_CODES)
    # The UN's R packages call the country `name`.
    return table.find(*names.COUNTRY) or (code and (table.find("name") or code))


def area_columns(table: Table) -> list[Column]:
    """Return the columns that name regions or other areas."""
    return [column.labelled() for name in names.AREA if (column := table.find(name))]


def one_country(table: Table, country: str | None) -> tuple[Table, str | None]:
    """Return the rows of a country or of an area within one, and the file's name for it."""
    column, areas = country_column(table), area_columns(table)
    if country is None:
        return table, _the_only_place(column.labelled()) if column else None
    codes = [found for name in names.COUNTRY_CODES if (found := table.find(name))]
    searched = [(column.labelled(), codes)] if column else []
    if not (column and country.isdigit()):  # a country's code is not an area's
        searched += [(area, []) for area in areas]
    for each, its_codes in searched:
        if (rows := _rows_of(country, each, its_codes)).any():
            _check_one_place(country, each.take(rows), [code.take(rows) for code in its_codes[:1]])
            name = each[int(rows.argmax())]
            for code in its_codes[:1]:  # a row with the place's code is its own, however named
                own = np.unique(code.index[rows & ~code.missing()])
                rows = rows | np.isin(code.index, own)
            return table.take(rows), name
    if column is None and _is_mentioned(country, table):
        return table, None
    if not searched:
        raise table.no_column(
            f"there is no column of countries to choose {country!r} from; leave the country out, "
            f"or {how_to_state('country')}"
        )
    held = sorted(filter(None, {name for each, _ in searched for name in each.distinct}))
    longer = [name for name in held if len(country) > 3 and _key(country) in _key(name)]
    advice = (
        "Did you mean " + " or ".join(map(repr, longer[:4])) + "?"
        if longer
        else suggest(country, held, 3)
    )
    raise InputError(f"the file has no country {country!r}. {advice}".strip(), table.path)


def has_place(table: Table, country: str) -> bool:
    """Tell whether a table has rows of a place. Rows of several places of that name count."""
    try:
        one_country(table, country)
    except InputError as error:
        return isinstance(error, SeveralPlacesError)
    return True


def _key(text: str) -> str:
    """Return what all spellings of one name or code have in common."""
    return normalise(text.removesuffix(".0")).lstrip("0")


def _the_only_place(column: Column) -> str:
    if len(set(map(_key, column.distinct))) > 1:
        held = sorted(filter(None, column.distinct))
        raise InputError(
            f"choose a country: the file holds several, such as {' and '.join(map(repr, held[:2]))}"
            f'. Give country, or rows = {{ "{column.heading}" = "{held[0]}" }}',
            column.origin.path,
        )
    return column[0]


def _check_one_place(country: str, column: Column, codes: list[Column]) -> None:
    """Refuse rows that have different codes, or else names that differ by more than spelling."""
    told_by = next((code for code in codes if not code.missing().all()), column)
    places = {_key(text): text for text in sorted(told_by.take(~told_by.missing()).distinct)}
    if len(places) > 1:
        raise SeveralPlacesError(
            f"{country!r} names several places; choose {' or '.join(places.values())}",
            column.origin.path,
        )


def _rows_of(country: str, column: Column, codes: list[Column]) -> NDArray[np.bool_]:
    def short(text: str) -> str:
        return _key(text.partition("(")[0])  # Iran (Islamic Republic of)

    wanted = _key(country)
    for each, key in [*((each, _key) for each in (column, *codes)), (column, short)]:
        matches = np.array([key(text) == wanted for text in each.distinct])
        if wanted and matches.any():
            return matches[each.index]
    return np.zeros(len(column), bool)


def _is_mentioned(country: str, table: Table) -> bool:
    """As whole words: Niger is not in Nigeria."""
    text = " ".join([*surroundings(table), table.path.name])
    words = [normalise(word) for word in re.findall(r"[^\W\d_]+", text)]
    runs = ("".join(words[i : i + n]) for i in range(len(words)) for n in range(1, 9))
    return normalise(country) in runs
