"""Tables of one value per age group: fertility rates and proportions single."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import numpy as np

from famsim_abm.codes import Sex
from famsim_abm.errors import InputError
from famsim_abm.files.rate_tables import indicators, names
from famsim_abm.files.rate_tables.age_groups import arrange_schedule
from famsim_abm.files.rate_tables.selection import by_sex, find_age, select
from famsim_abm.files.rate_tables.source import Fertility
from famsim_abm.files.table import Column, Table, normalise, parse_age
from famsim_abm.rates.schedule import AgeSchedule, Floats

_PER_WIFE = re.compile(
    r"(?<!non)(?<!non-)marital|asmfr|(?<![a-z])mfr|masfr|wife|wives|(?<!un)married", re.IGNORECASE
)
_PER_WOMAN = re.compile(r"(?<![a-z])asfr|wom[ae]n", re.IGNORECASE)
_RATE = re.compile(
    r"rate|fertility|(?<![a-z])(m?asfr|asmfr|mfr|n?f.?x|per.(wife|wom|marr))|^(marital|value)$",
    re.IGNORECASE,
)
_DEATH = re.compile(r"death|mortality", re.IGNORECASE)
_SINGLE = re.compile(r"single|never.?married|unmarried", re.IGNORECASE)
_SHARE = re.compile(r"prop(ortions?)?|share|per.?cent(age)?|pct|%|value|\bof\b", re.IGNORECASE)


def schedule_from_labels(values: Mapping[str, float]) -> AgeSchedule:
    """From such as `{"15-19": 0.2, "20-24": 0.3}`. Raises InputError with only a cause."""
    if not values:
        raise InputError("there are no age groups")
    labels = list(values)
    for label, value in values.items():
        if not 0 <= value <= 1:
            advice = "; divide by 1,000 or 100 if it is per 1,000 or per cent" if value > 1 else ""
            raise InputError(f"the value at {label!r}, {value:g}, is outside 0-1{advice}")
    ages = arrange_schedule(
        [parse_age(label) for label in labels], lambda _, cause: InputError(cause)
    )
    return AgeSchedule(tuple(ages.bounds), tuple(float(values[labels[row]]) for row in ages.rows))


def read_proportions_single(path: Path) -> AgeSchedule:
    """The proportion of men who have never married, by age group."""
    selection = select(path, None)
    if len(selection.periods) > 1:
        raise InputError("the file holds several years; keep the rows of one", path)
    sexes = by_sex(selection.header)
    table = sexes.get(Sex.MALE) or sexes.get(None)
    if table is None:
        raise InputError("there are no rows for men, whose proportions single are needed", path)
    columns = [c for c in table.columns if names.sex_in_name(c.name) != Sex.FEMALE]
    mens = [c for c in columns if names.sex_in_name(c.name) == Sex.MALE]
    column = _only(
        table,
        [c for c in mens if _SINGLE.search(c.name)]
        or [c for c in columns if _SINGLE.search(c.name)]
        or [c for c in mens or columns if _says_no_more(c.name)],
        "men's proportions single",
        "call it 'single'",
    )
    values = column.numbers()
    evident = _mostly_above_1(values) and 50 < values.max() <= 100  # most young men are single
    base = _base(table, column, values) or (100 if evident else 1)
    return _schedule(table, column, values, base, "proportion")


def age_specific_fertility(table: Table, label: str) -> Fertility:
    rates_of = [c for c in table.columns if _RATE.search(c.name) and not _DEATH.search(c.name)]
    column = _only(
        table,
        [c for c in rates_of if normalise(c.name) == "asfr" or _PER_WIFE.search(c.name)]
        or rates_of,
        "fertility rates",
        "call it 'asmfr' if they are per wife, or 'asfr' if per woman",
    )
    values = column.numbers()
    # Above 100 they cannot be per cent. The UN's are per 1,000 however low.
    evident = _mostly_above_1(values) and (values.max() > 100 or table.find("LocID") is not None)
    base = _base(table, column, values) or (1000 if evident else 1)
    rates = _schedule(table, column, values, base, "yearly rate")
    per = _per(column.name, *table.titles)
    total = round(float(rates.by_single_year().sum()), 12)
    return Fertility(rates, total, per, indicators.sex_ratio(table), label)


def _per(*texts: str) -> Literal["woman", "wife"] | None:
    for text in texts:
        if _PER_WIFE.search(text):
            return "wife"
        if _PER_WOMAN.search(text):
            return "woman"
    return None


def _says_no_more(name: str) -> bool:
    """`male` or `proportion` may be proportions single; `proportion married` is not."""
    rest = _SHARE.sub("", names.without_sex(name))
    return rest != name and not normalise(rest)


def _only(table: Table, columns: list[Column], wanted: str, advice: str) -> Column:
    if len(columns) > 1:
        both = f"{columns[0].name!r} and {columns[1].name!r}"
        raise table.header_error(f"{both} could both be the column of {wanted}; keep one")
    if not columns:
        raise table.no_column(f"there is no column of {wanted}; {advice}")
    return columns[0]


def _mostly_above_1(values: Floats) -> bool:
    return bool((values > 1).sum() > max((values > 0).sum() / 2, 1))


def _base(table: Table, column: Column, values: Floats) -> int | None:
    """What the file says that the values are out of."""
    titles = [title for title in table.titles if re.search(r"(?i)\bper|%|‰", title)]
    base = names.stated_base(column, *titles) if values.max() > 1 else names.stated_base(column)
    if base and base > 1 and 0 < values.max() <= 1:
        raise table.header_error(
            f"{column.name!r} says that its values are per {base:,}, but none is above 1"
        )
    return base


def _schedule(table: Table, column: Column, values: Floats, base: int, noun: str) -> AgeSchedule:
    age = find_age(table)
    if age is None:
        raise table.no_column("there is no column of ages; call it 'age'")
    column.refuse(values < 0, f"a {noun} cannot be negative, as {{}} is")
    advice = f"; {names.STATE_THE_BASE}" if base == 1 else ""
    column.refuse(values > base, f"{{}} is outside 0-{base:,}, so it cannot be a {noun}{advice}")
    ages = arrange_schedule(age.age_groups(), age.error)
    if len(values) == 1 and ages.last.bare:
        raise age.error(0, "one age is not a table; write a range such as 15-49")
    return AgeSchedule(tuple(ages.bounds), tuple(np.round(values[ages.rows] / base, 15).tolist()))
