"""The rows of one country and one projection."""

import re

import numpy as np
from numpy.typing import NDArray

from famsim_abm.errors import InputError, suggest
from famsim_abm.files.rate_tables import names
from famsim_abm.files.rate_tables.columns import surroundings
from famsim_abm.files.rate_tables.source import Note
from famsim_abm.files.table import Column, Table, normalise
from famsim_abm.files.tabular.grid import listed

_ESTIMATES, _MEDIUM = ("estimates", "estimate"), ("medium", "mediumvariant", "median")


class SeveralPlacesError(InputError):
    """One name fits more than one of a file's places."""


def one_country(table: Table, country: str | None) -> tuple[Table, str | None]:
    codes = [column for name in names.COUNTRY_CODES if (column := table.find(name))]
    # The UN's R packages call the country `name`.
    column = table.find(*names.COUNTRY) or (table.find("name") or codes[0] if codes else None)
    if column is None:
        if country is not None and not _is_mentioned(country, table):
            raise table.no_column(f"there is no column of countries to choose {country!r} from")
        return table, None
    column = column.labelled()
    if country is None:
        if len(column.distinct) > 1:
            examples = " and ".join(map(repr, sorted(filter(None, column.distinct))[:2]))
            raise InputError(
                f"choose a country: the file holds several, such as {examples}", table.path
            )
        return table, column[0]
    rows = _rows_of(country, column, codes)
    places = sorted(set(codes[0].text()[rows] if codes else column.text()[rows]))
    if len(places) > 1:
        raise SeveralPlacesError(
            f"{country!r} names several places; choose {' or '.join(places)}", table.path
        )
    return table.take(rows), column[int(rows.argmax())]


def _rows_of(country: str, column: Column, codes: list[Column]) -> NDArray[np.bool_]:
    def key(text: str) -> str:
        return normalise(text.removesuffix(".0")).lstrip("0")

    wanted = key(country)
    tests = [(each, key) for each in (column, *codes)]
    tests.append((column, lambda text: key(text.partition("(")[0])))  # Iran (Islamic Republic of)
    for each, as_key in tests:
        matches = np.array([as_key(text) == wanted for text in each.distinct])
        if wanted and matches.any():
            return matches[each.index]
    held = sorted(filter(None, column.distinct))
    longer = [name for name in held if len(wanted) > 3 and wanted in key(name)]
    advice = (
        "Did you mean " + " or ".join(map(repr, longer[:4])) + "?"
        if longer
        else suggest(country, held, 3)
    )
    raise InputError(f"the file has no country {country!r}. {advice}".strip(), column.origin.path)


def variants(table: Table, note: Note) -> list[tuple[bool, Table]]:
    """Estimates, and the medium projection or the only one there is; True marks a projection."""
    column = table.find(*names.VARIANT)
    if column is None:
        return [(normalise(table.sheet).startswith(_MEDIUM), table)]
    column = column.labelled()
    estimates = [name for name in column.distinct if normalise(name) in _ESTIMATES]
    others = [name for name in column.distinct if name not in estimates]
    medium = [name for name in others if normalise(name) in _MEDIUM]
    if len(others) > 1 and not medium and not estimates:
        raise column.error(
            0, f"there are several variants ({', '.join(others[:5])}) and none is Medium; keep one"
        )
    column.refuse(column.missing(), "the variant is missing")
    projection = others if len(others) == 1 else medium
    if left_out := [name for name in others if name not in projection]:
        note(
            f"{table.path.name}: of its variants, {listed(estimates + projection)} "
            f"{'were' if estimates and projection else 'was'} read, and not {listed(left_out)}."
        )
    kept = {False: estimates, True: projection}
    return [(key, table.take(np.isin(column.text(), each))) for key, each in kept.items() if each]


def _is_mentioned(country: str, table: Table) -> bool:
    """As whole words: Niger is not in Nigeria."""
    text = " ".join([*surroundings(table), table.path.name])
    words = [normalise(word) for word in re.findall(r"[^\W\d_]+", text)]
    runs = ("".join(words[i : i + n]) for i in range(len(words)) for n in range(1, 9))
    return normalise(country) in runs
