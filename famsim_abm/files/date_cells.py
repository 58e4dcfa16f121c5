"""Reading dates such as `1951-03`, also in the forms that a spreadsheet saves them in."""

import re

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.dates import MONTH_NAMES, NO_DATE, date_text, month_number
from famsim_abm.core.errors import InputError
from famsim_abm.files.csv_text import unguarded
from famsim_abm.files.table import Column
from famsim_abm.files.tabular.numbers import MISSING

_MONTHS = [name[:3].lower() for name in MONTH_NAMES]
_TIME = r"(?:[ T]\d\d?:\d\d\S*(?: [AP]M)?)?"
_YEAR_FIRST = re.compile(rf"(-?\d{{4,5}})[-/](\d\d?)(?:[-/](\d\d?){_TIME})?", re.ASCII)
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}){_TIME}", re.ASCII)
_NAMED = re.compile(rf"({'|'.join(_MONTHS)})[a-z]*\.?[- ](\d\d|\d{{4}})", re.ASCII | re.IGNORECASE)
_FIRST_EXCEL_YEAR = 1900  # it leaves earlier dates as text
_ADVICE = (
    "Write dates as 1951-03. If a spreadsheet changed them, give the column the format yyyy-mm "
    "before saving, or import it as text"
)


def date_values(column: Column, year: int | None, notes: list[str]) -> NDArray[np.int32]:
    """A blank is NO_DATE. All dates are known to lie before `year`, which may tell the century."""
    # A spreadsheet adds the first of the month, which shows where the day stands.
    in_full = [found for text in column.distinct if (found := _YEAR_LAST.fullmatch(text))]
    month_at = next((3 - day for day in (1, 2) if all(int(f[day]) == 1 for f in in_full)), None)
    dates = np.full(len(column.distinct), NO_DATE, np.int32)
    causes, example = {}, None
    for position, cell in enumerate(column.distinct):
        if (text := unguarded(cell)).lower() not in MISSING:
            try:
                dates[position] = date = _date(text, month_at, year)
            except InputError as error:
                causes[position] = f"{text[:40]!r} {error.cause}. {_ADVICE}"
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
