"""Tables with a column for each year or each age, turned into tables with a row for each."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from famsim_abm.errors import InputError
from famsim_abm.files.rate_tables import names
from famsim_abm.files.rate_tables.columns import find_age, with_columns
from famsim_abm.files.rate_tables.measures import Subject
from famsim_abm.files.rate_tables.periods import YEARS_IN_TEXT, Shown, parse_years
from famsim_abm.files.table import Column, Table, normalise, parse_age
from famsim_abm.files.tabular.ages import is_date
from famsim_abm.files.tabular.grid import Cells

_AGE = re.compile(
    r"(?<![\d,.])((?:<|under)\s?\d{1,2}|\d\d \d\d"
    r"|\d{1,3}(?:\s?(?:[-_.\u2013]|to)\s?\d{1,3}|\s?\+|_?plus)?)(?![\d,])",
    re.IGNORECASE,
)
_RUN_TOGETHER = re.compile(r"(?<!\d)([1-5])([05])(\1[49])(?!\d)")  # asfr1519
_UNIT = re.compile(r"per[ _]?1[ ,.]?0[0 ,.]+", re.IGNORECASE)
_NO_NAME = ("", "x", "y", "yr", "year", "years", "age", "aged", "ages", "ageyears")  # R adds the X


def years_across(table: Table, subject: Subject) -> dict[Shown, Table]:
    """Each year's columns, with those of no year. The WHO writes the year above the name."""
    common: list[tuple[Column, str]] = []
    dated: dict[Shown, list[tuple[Column, str]]] = {}
    for column, above in zip(table.columns, table.above, strict=True):
        name = re.sub(r"\s*\[YR\d{4}\]", "", column.name)  # the World Bank's DataBank
        year = YEARS_IN_TEXT.search(name)
        rest = _without(name, year) if year else name
        if year and _is_wanted(rest, subject):
            dated.setdefault(parse_years(year[0]), []).append(
                (column.called(rest or "value"), above)
            )
        elif (year := YEARS_IN_TEXT.search(above)) and _is_wanted(name, subject):
            dated.setdefault(parse_years(year[0]), []).append((column, above))
        else:
            common.append((column, above))
    return {years: with_columns(table, common + columns) for years, columns in dated.items()}


def age_headings(table: Table) -> dict[str, list[tuple[Column, str]]]:
    """The columns named for ages, each with its age, under what the rest of their names is."""
    found: dict[str, list[tuple[Column, str]]] = {}
    if find_age(table) is not None:
        return found
    for column, above in zip(table.columns, table.above, strict=True):
        name = _RUN_TOGETHER.sub(r"\1\2-\3", column.name)
        masked = _UNIT.sub(lambda unit: "#" * len(unit[0]), name)
        with suppress(InputError):
            parse_age(name)
            # Under `Males` and `Females`, the same ages come twice.
            rest = above if names.sex_in_name(above) is not None and len(above) < 12 else ""
            found.setdefault(rest, []).append((column, name))
            continue
        if age := _AGE.search(masked):
            label = re.sub(r"(?<=\d)[. ](?=\d)", "-", age[0]).replace("_plus", "+")
            found.setdefault(_without(name, age), []).append((column, label))
    return {rest: columns for rest, columns in found.items() if len(columns) > 2}


def ages_down(table: Table, subject: Subject, from_birth: bool) -> list[Table]:
    """A table with a row for each age, for each set of columns named for ages."""
    headings = age_headings(table)
    across = [column for columns in headings.values() for column, _ in columns]
    others = [column for column in table.columns if column not in across]
    tables = []
    for rest, found in headings.items():
        if not _is_wanted(rest, subject) or (from_birth and not _starts_at_birth(found)):
            continue
        if date := next((column.name for column in others if is_date(column.name)), None):
            raise table.header_error(f"{date!r} is a date: a spreadsheet changed that age group")
        rows = np.tile(np.arange(len(table)), len(found))
        which = np.repeat(np.arange(len(found)), len(table))
        kept = [column.take(rows) for column in others]
        # Where the columns read 1.250 in different ways, it is asked about.
        decimals = {column.decimal for column, _ in found}
        values = replace(
            found[0][0],
            name=rest or "value",
            cells=Cells.joined([column.cells for column, _ in found]),
            lines=table.lines[rows],
            decimal=decimals.pop() if len(decimals) == 1 else "",
            headings=Cells.of(which, [column.name for column, _ in found]),
        )
        ages = replace(values, name="age", cells=Cells.of(which, [label for _, label in found]))
        tables.append(with_columns(table, ((c, "") for c in (ages, values, *kept))))
    return tables or [table]


def _starts_at_birth(found: list[tuple[Column, str]]) -> bool:
    return any(re.match(r"(?i)\D*0+(?!\d)|<|under", label) for _, label in found)


def _without(name: str, match: re.Match[str]) -> str:
    rest = f"{name[: match.start()]} {name[match.end() :]}".replace("( )", "").strip(" _.,:-")
    return "" if normalise(rest) in _NO_NAME else rest


def _is_wanted(name: str, subject: Subject) -> bool:
    return not name or names.is_only_a_sex(name) or subject(name)
