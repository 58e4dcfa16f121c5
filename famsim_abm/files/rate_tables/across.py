"""Tables with a column for each year or each age, turned into tables with a row for each."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from famsim_abm.core.errors import InputError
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
        rest, label = heading_without_age_or_year(column.name)
        year = YEARS_IN_TEXT.fullmatch(label)
        if year and _is_wanted(rest, subject):
            dated.setdefault(parse_years(year[0]), []).append(
                (column.called(rest or "value"), above)
            )
        elif (year := YEARS_IN_TEXT.search(above)) and _is_wanted(column.name, subject):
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
        rest, label = _without_age(column.name)
        if label == column.name and names.sex_in_name(above) is not None and len(above) < 12:
            rest = above  # under `Males` and `Females`, the same ages come twice
        if label:
            found.setdefault(rest, []).append((column, label))
    return {rest: columns for rest, columns in found.items() if len(columns) > 2}


def heading_without_age_or_year(name: str) -> tuple[str, str]:
    """Split a heading into the rest and its year or age, which is empty if it has neither."""
    name = re.sub(r"\s*\[YR\d{4}\]", "", name)  # the World Bank's DataBank
    year = YEARS_IN_TEXT.search(name)
    return (_without(name, year), year[0]) if year else _without_age(name)


def heading_without_year(name: str) -> str:
    """Return `tfr` for `tfr_1950`, and any name without a year as it is."""
    rest, label = heading_without_age_or_year(name)
    return rest if YEARS_IN_TEXT.fullmatch(label) else name


@lru_cache(maxsize=4096)
def _without_age(name: str) -> tuple[str, str]:
    name = _RUN_TOGETHER.sub(r"\1\2-\3", name)
    with suppress(InputError):
        parse_age(name)
        return "", name
    if age := _AGE.search(_UNIT.sub(lambda unit: "#" * len(unit[0]), name)):
        return _without(name, age), re.sub(r"(?<=\d)[. ](?=\d)", "-", age[0]).replace("_plus", "+")
    return name, ""


def ages_in_indicators(table: Table) -> dict[str, dict[str, str]]:
    """Return the age of each indicator that is named for one, under the rest of their names."""
    column = table.find(*names.INDICATOR)
    found: dict[str, dict[str, str]] = {}
    if column is not None and find_age(table) is None:
        for text in column.labelled().distinct:
            rest, label = _without_age(text)
            is_open = re.search(r"(?i)\d (years )?(and|or) (over|above|older)", text)
            if label:
                rest = re.sub(r"(?i)\s+(years )?(and|or) (over|above|older)|\s+years", "", rest)
                found.setdefault(" ".join(rest.split()), {})[text] = label + "+" * bool(is_open)
    return {rest: ages for rest, ages in found.items() if len(ages) > 2}


def with_ages_of_indicators(table: Table, subject: Subject, from_birth: bool) -> Table:
    """Keep the rows of indicators such as `Fertility rate, 15 to 19`, with a column of ages."""
    wanted = {
        text: (rest, age)
        for rest, ages in ages_in_indicators(table).items()
        if subject(rest) and (_starts_at_birth(ages.values()) or not from_birth)
        for text, age in ages.items()
    }
    if not wanted:
        return table
    table = table.take(np.isin(table.column(*names.INDICATOR).labelled().text(), list(wanted)))
    column = table.column(*names.INDICATOR)
    labelled = column.labelled()
    rests, ages = (
        replace(labelled, cells=Cells.of(labelled.index, texts))
        for texts in zip(*map(wanted.__getitem__, labelled.distinct), strict=True)
    )
    kept = zip((rests if c is column else c for c in table.columns), table.above, strict=True)
    return with_columns(table, [*kept, (ages.called("age"), "")])


def ages_down(table: Table, subject: Subject, from_birth: bool) -> list[Table]:
    """A table with a row for each age, for each set of columns named for ages."""
    headings = age_headings(table)
    across = [column for columns in headings.values() for column, _ in columns]
    others = [column for column in table.columns if column not in across]
    tables = []
    for rest, found in headings.items():
        starts_late = from_birth and not _starts_at_birth(label for _, label in found)
        if starts_late or not _is_wanted(rest, subject):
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
            headings=Cells.of(which, [column.heading for column, _ in found]),
        )
        ages = replace(values, name="age", cells=Cells.of(which, [label for _, label in found]))
        tables.append(with_columns(table, ((c, "") for c in (ages, values, *kept))))
    return tables or [table]


def _starts_at_birth(labels: Iterable[str]) -> bool:
    return any(re.match(r"(?i)\D*0+(?!\d)|<|under", label) for label in labels)


def _without(name: str, match: re.Match[str]) -> str:
    rest = f"{name[: match.start()]} {name[match.end() :]}".replace("( )", "").strip(" _.,:-")
    return "" if normalise(rest) in _NO_NAME else rest


def _is_wanted(name: str, subject: Subject) -> bool:
    return not name or names.is_only_a_sex(name) or subject(name)
