"""This module reads tables that have one value for each age group.

It holds the readers of proportions single and in union and of mean ages at marriage, the tables
that a scenario writes out, and the checks that rates of fertility share with them.
"""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates import names
from famsim_abm.files.rates.columns import (
    Arrangement,
    arrange_schedule,
    arrange_to_any_age,
    by_sex,
    find_age,
    no_ages,
    only_column,
    sex_of_column,
    sex_of_table,
    unexplained,
)
from famsim_abm.files.rates.names import SINGLE
from famsim_abm.files.rates.selection import Sheet, select
from famsim_abm.files.rates.source import (
    BASES,
    UNSTATED,
    Note,
    RateSource,
    Stated,
    Years,
    unsaid,
)
from famsim_abm.files.tables import Column, LackingError, Table, normalise, parse_age
from famsim_abm.rates.schedule import AgeSchedule, Floats

_SHARE = re.compile(r"prop(ortions?)?|share|per.?cent(age)?|pct|%|value|\bof\b", re.IGNORECASE)

_SHARE_IN_UNION = re.compile(r"prop|share|per.?cent|pct|%", re.IGNORECASE)

_YOUNGEST_MEAN_AGE, _OLDEST_MEAN_AGE = 10, 45  # at marriage


def read_proportions_single(
    path: Path,
    sex: Sex = Sex.MALE,
    *,
    sheet: Sheet = None,
    note: Note = unsaid,
    stated: Stated = UNSTATED,
) -> AgeSchedule:
    """Read the proportion of men, or of women, who have never married, by age group."""
    selection = select(path, names.proportions_single, None, sheet, note, stated)
    if len(selection.periods) > 1:
        years = selection.tables[0].find(*names.FIRST_YEAR, *names.YEAR)
        advice = f', as with rows = {{ "{years.heading}" = "{years[0]}" }}' if years else ""
        raise InputError(
            f"the file holds several years; keep the rows of one{advice}, or name a sheet", path
        )
    people = "men" if sex == Sex.MALE else "women"
    every = selection.of(next(iter(selection.periods)))
    tables = [rows for table in every if (rows := _rows_of_sex(table, sex)) is not None]
    if not tables:
        raise InputError(
            f"there are no rows for {people}, whose proportions single are needed; "
            "the setting `sex` says whose are read",
            path,
        )
    said = [(t, c, sex_of_column(t, c)) for t in tables for c in t.columns]
    possible = [(table, column) for table, column, of in said if of in (sex, None)]
    theirs = [(table, column) for table, column, of in said if of == sex]
    table, column = only_column(
        [(t, c) for t, c in theirs if SINGLE.search(c.name)]
        or [(t, c) for t, c in possible if SINGLE.search(c.name)]
        or [(t, c) for t, c in theirs or possible if _says_no_more(c.name)],
        tables[0],
        f"{people}'s proportions single",
        "call it 'single'",
        f"single_{sex.label}",
    )
    return _proportions(table, column, "single", note)


def read_proportions_in_union(
    path: Path,
    country: str | None = None,
    *,
    sheet: Sheet = None,
    note: Note = unsaid,
    stated: Stated = UNSTATED,
) -> RateSource[AgeSchedule]:
    """Read the proportions of women who are married or cohabiting, by age."""
    selection = select(path, names.in_union, country, sheet, note, stated)

    def build(years: Years) -> AgeSchedule:
        tables = [t for whole in selection.of(years) if (t := _rows_of_sex(whole, Sex.FEMALE))]
        if not tables:
            raise LackingError("there are no rows for women, whose proportions are needed", path)
        possible = [
            (t, c) for t in tables for c in t.columns if sex_of_column(t, c) is not Sex.MALE
        ]
        named = [(t, c) for t, c in possible if names.in_union(c.name)]
        table, column = only_column(
            [(t, c) for t, c in named if _SHARE_IN_UNION.search(c.name)]
            or named
            or [(t, c) for t, c in possible if c in unexplained(t)],
            tables[0],
            "women's proportions in union",
            "call it 'in_union'",
            "in_union",
        )
        return _proportions(table, column, "in union", note)

    return selection.as_source(build)


def read_ages_at_marriage(
    path: Path, country: str | None, *, sheet: Sheet, note: Note, stated: Stated
) -> RateSource[Floats]:
    """Read the singulate mean ages at marriage of men and of women, which may be NaN."""
    selection = select(path, names.ages_at_marriage, country, sheet, note, stated)

    def mean_age(table: Table, sex: Sex) -> float:
        column = table.column(f"smam_{sex.label}")
        ages = column.numbers(allow_missing=True)
        column.refuse(
            (ages < _YOUNGEST_MEAN_AGE) | (ages > _OLDEST_MEAN_AGE),
            "{} is not a mean age at marriage",
        )
        return float(np.nanmean(ages)) if np.isfinite(ages).any() else np.nan

    return selection.as_source(
        lambda years: np.array([mean_age(selection.one_table(years, "ages"), sex) for sex in Sex])
    )


def schedule_from_labels(values: Mapping[str, float]) -> AgeSchedule:
    """Make a schedule of values from 0 to 1, such as `{"15-19": 0.2, "20-24": 0.3}`.

    An InputError has only a cause.
    """
    if not values:
        raise InputError("there are no age groups")
    for label, value in values.items():
        if not 0 <= value <= 1:
            advice = "; divide by 1,000 or 100 if it is per 1,000 or per cent" if value > 1 else ""
            raise InputError(f"the value at {label!r}, {value:g}, is outside 0-1{advice}")
    ages = arrange_schedule(list(map(parse_age, values)), lambda _, cause: InputError(cause))
    return ages.schedule(np.array(list(values.values()), float))


def groups_from_labels(values: Mapping[str, float]) -> AgeSchedule:
    """Make a schedule of any numbers by groups of years. A group such as `15+` has no end."""
    if not values:
        raise InputError("there are no groups of years")
    ages = arrange_to_any_age(list(map(parse_age, values)), lambda _, cause: InputError(cause))
    return ages.schedule(np.array(list(values.values()), float))


def checked_schedule(
    table: Table, column: Column, values: Floats, base: int, noun: str, note: Note
) -> AgeSchedule:
    """Return the values by age group divided by `base`, and refuse any outside 0 to `base`."""
    age = find_age(table, column)
    if age is None:
        raise no_ages(table, "there is no column of ages, and this table")
    column.refuse(values < 0, f"a {noun} cannot be negative, as {{}} is")
    advice = f"; {names.STATE_THE_BASE}" if base == 1 else ""
    column.refuse(values > base, f"{{}} is outside 0-{base:,}, so it cannot be a {noun}{advice}")
    ages = arrange_schedule(age.age_groups(), age.error)
    if len(values) == 1 and ages.last.bare:
        raise age.error(0, "one age is not a table; write a range such as 15-49")
    note_open_groups(age, ages, values, note)
    return ages.schedule(np.round(values / base, 15))


def checked_base(table: Table, column: Column, values: Floats) -> int | None:
    """Return what the file says that the values are out of, and refuse it if none is above 1."""
    base = names.base_in(table, column, values)
    if base and base > 1 and 0 < values.max() <= 1:
        who = "the unit" if table.unit else repr(column.heading)
        raise table.header_error(
            f"{who} says that its values are per {base:,}, but none is above 1; if they are not, "
            'say so with unit = "proportion"'
        )
    return base


def note_open_groups(age: Column, ages: Arrangement, values: Floats, note: Note) -> None:
    """Tell the user how wide `<20` and `45+` were taken to be, where that matters."""
    groups = age.age_groups()
    for row, (start, stop) in ((ages.rows[0], ages.bounds[:2]), (ages.rows[-1], ages.bounds[-2:])):
        is_open = groups[row].stop is None or (groups[row].start or 0) < start
        if is_open and stop - start > 1 and values[row] > 0:
            note(f"{age.origin.path.name}: {age[row]!r} was taken for ages {start}-{stop - 1}.")


def are_mostly_above_1(values: Floats) -> bool:
    return bool((values > 1).sum() > max((values > 0).sum() / 2, 1))


def is_100_per_cent(total: float) -> bool:
    """Say whether some shares add up to the whole, as percentages or as proportions."""
    return 98 <= total <= 102 or 0.98 <= total <= 1.02


def _proportions(table: Table, column: Column, of_what: str, note: Note) -> AgeSchedule:
    """Return a column's proportions by age, also where it gives them in per cent."""
    values = column.numbers()
    base = checked_base(table, column, values)
    if base is None and are_mostly_above_1(values):
        base = BASES.get(table.units.get(column.name, ""))
    if base is None and are_mostly_above_1(values) and 50 < values.max() <= 100:
        base = 100  # at some age, most are
        note(f"{table.path.name}: the proportions {of_what} were taken to be per cent.")
    return checked_schedule(table, column, values, base or 1, "proportion", note)


def _rows_of_sex(table: Table, sex: Sex) -> Table | None:
    """Return the rows that can be of one sex, or None if the table is of the other only."""
    sexes = by_sex(table)
    if None not in sexes:
        return sexes.get(sex)
    is_named = any(names.sex_in_name(name) is sex for name in (*table.names, *table.above))
    return table if is_named or sex_of_table(table) in (sex, None) else None


def _says_no_more(name: str) -> bool:
    """Say whether a name gives only a sex or a unit, as `male` and `proportion` do."""
    rest = _SHARE.sub("", names.without_sex(name))
    return rest != name and not normalise(rest)
