"""This module reads official numbers of persons, by sex and age or in all, and net migration, as
numbers or rates. It also finds the unit that each is in.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from famsim_abm.core.codes import AGES, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates import names
from famsim_abm.files.rates.columns import (
    Found,
    arrange,
    arrange_to_any_age,
    by_sex,
    find_age,
    find_sex,
    lacks,
    no_ages,
    only_column,
    sex_of_column,
    sex_of_table,
    surroundings,
    unexplained,
)
from famsim_abm.files.rates.selection import Sheet, select
from famsim_abm.files.rates.source import (
    BASES,
    MULTIPLES,
    UNSTATED,
    Note,
    RateSource,
    Stated,
    Years,
    unsaid,
)
from famsim_abm.files.tables import Column, LackingError, Table
from famsim_abm.rates.closed.migration import Migration
from famsim_abm.rates.schedule import AgeSchedule, Floats

STEP, OLDEST_GROUP, _LOWEST_OPEN_GROUP = 5, 85, 60
_MOST_THOUSANDS = 2e6  # no country has more
_SPIKE, _FEW = 5, 500  # a count this many times its neighbours' is a slip, unless all are few

# For reading migration.
_RATE = re.compile(r"rate|cnmr|per.?(1[ ,.]?00|thousand|cent|person)|%|\u2030", re.IGNORECASE)
_YEARLY = re.compile(r"(per|a).year|yearly|annual", re.IGNORECASE)
_MOST_MIGRANTS = 1e9


@dataclass(frozen=True)
class Count:
    """A count gives the persons at one time, in the file's own unit."""

    year: float
    numbers: Floats  # by five-year age group, or just their total
    column: Column  # that they are from

    @property
    def total(self) -> float:
        return float(self.numbers.sum())


@dataclass(frozen=True)
class Unit:
    """This is the unit of a file's counts, and who says so."""

    name: str  # one of MULTIPLES
    given_by: Literal["user", "file", "guess"]


def read_persons_by_age(
    path: Path, country: str | None, *, sheet: Sheet, note: Note, stated: Stated
) -> tuple[dict[Sex, RateSource[Count]], Unit]:
    """Read the sexes that a file has, in groups of five years. The last is open, by 85."""
    selection = select(path, names.persons, country, sheet, note, stated)
    if None in selection.periods:
        raise lacks(selection.tables[0], "a population needs a column 'year'; call it so", "year")
    first = selection.sampled(_columns_by_sex)
    if not first:
        cause = "no numbers of males or of females were found; add a column 'sex'"
        raise lacks(selection.tables[0], cause, "population_male", "population_female")
    periods = {range(years.start, years.start + 1): years for years in selection.periods if years}

    def build(sex: Sex, years: Years) -> Count:
        assert years
        tables = selection.of(periods[years])
        found = _columns_by_sex(tables).get(sex)
        if not found:
            raise tables[0].error(0, f"the population of {years.start} is of one sex only")
        role = f"population_{sex.label}"
        table, column = only_column(found, tables[0], f"{sex.label}s", "", role)
        return Count(years.start, _in_groups(table, column), column)

    found = [own[0] for own in first.values()]
    total = sum(np.nansum(column.numbers(allow_text=True)) for _, column in found)
    if any(abs(total - whole) < whole / 200 for whole in (1, 100, 200)) and _has_decimals(found):
        raise LackingError("it gives shares of the population, and not numbers of persons", path)
    sources = {
        sex: RateSource(path, periods, partial(build, sex), (), selection.variant, True)
        for sex in first
    }
    return sources, _unit(found, total)


def read_totals(
    path: Path, country: str | None, *, sheet: Sheet, note: Note, stated: Stated
) -> tuple[RateSource[Count], Unit]:
    """Read a file's total population, or else derive it from the UN's births and birth rate."""
    selection = select(path, names.total_population, country, sheet, note, stated)
    periods: dict[Years, tuple[range, float]] = {}
    found: Found = []
    for years, (table, *_) in selection.periods.items():
        columns = _total_columns(table)
        if years and columns and not any(column.missing().all() for column in columns):
            # Births are those of the whole period, and so give the population at its middle.
            middle = (len(years) // 2 + 0.5 * (len(years) > 1)) * (len(columns) > 1)
            when = years.start + middle
            periods[range(int(when), int(when) + 1)] = years, when
            found.append((table, columns[0]))
    if not found:
        raise lacks(selection.tables[0], "it has no total population by year", "population")

    def build(key: Years) -> Count:
        years, when = periods[key]
        table = selection.one_table(years, "a population")
        parts = list(by_sex(table).values())
        if len(parts) == 1 and len(parts[0]) == len(table) and find_sex(table):
            raise LackingError(f"the population of {years.start} is of one sex only", path)
        if len(parts) == len(Sex) and all(len(part) == 1 for part in parts):
            columns = [_total_columns(part)[0] for part in parts]
            return Count(when, np.array([sum(c.numbers()[0] for c in columns)]), columns[0])
        column, *birth_rate = _total_columns(table)
        if len(column) > 1:
            raise column.error(1, f"this year already has a population, at {column.place(0)}")
        for each in (column, *birth_rate):
            each.refuse(each.numbers() <= 0, "{} is not above 0")
        if not birth_rate:
            return Count(when, column.numbers(), column)
        note(f"{path.name}: the total population was taken from its births and birth rate.")
        return Count(when, 1000 * column.numbers() / birth_rate[0].numbers() / len(years), column)

    source = RateSource(path, periods, build, (), selection.variant)
    if len(_total_columns(found[0][0])) > 1:
        return source, Unit("thousands", "file")
    return source, _unit(found, float(np.nanmax([0, *found[0][1].numbers(allow_text=True)])))


def has_totals(table: Table) -> bool:
    """Say whether a table without ages has columns that give the total population."""
    return bool(_total_columns(table, bare=False))


def _total_columns(table: Table, bare: bool = True) -> list[Column]:
    """Return the column of the population, at mid-year if there are two, or births and CBR."""
    counts = [c for c in table.columns if names.total_population(c.name)]
    if bare and not counts and any(map(names.total_population, surroundings(table))):
        counts = [c for c in unexplained(table) if names.sex_in_name(c.name) is None]
    if counts:
        return [max(counts, key=lambda column: "july" in column.name.lower())]
    births, rate = table.find("Births"), table.find("CBR")
    return [births, rate] if births and rate and table.find("LocID") else []


def _columns_by_sex(tables: Iterable[Table]) -> dict[Sex, Found]:
    found: dict[Sex, Found] = {}
    for table in tables:
        for sex_of_rows, rows in by_sex(table).items():
            named = [column for column in rows.columns if names.persons(column.name)]
            for column in named or unexplained(rows):
                said = names.sex_in_name(column.name)
                above = names.sex_in_title(rows.cell_above(column))
                if said is None and sex_of_rows is None and names.is_both_sexes(column.name):
                    continue
                sex = names.first_sex(said, sex_of_rows, above, sex_of_table(table))
                if sex is not None:
                    found.setdefault(sex, []).append((rows, column))
    return found


def _in_groups(table: Table, column: Column) -> Floats:
    """Add up a column's persons into groups of five years, and refuse impossible numbers."""
    age = find_age(table, column)
    if age is None:
        raise no_ages(table, "a population")
    ages = arrange(age.age_groups(), age.error)
    starts = np.array(ages.bounds[:-1])
    oldest = min(starts[-1] // STEP * STEP, OLDEST_GROUP)
    wanted = np.arange(0, oldest + 1, STEP)
    if oldest < _LOWEST_OPEN_GROUP or not np.isin(wanted, starts).all():
        cause = f"the ages must run from 0 to {_LOWEST_OPEN_GROUP} or more, in steps of 5 at most"
        raise LackingError(cause, table.path, age.place(ages.rows[-1]))
    values = column.numbers()
    column.refuse(values < 0, "{} is not a number of persons")
    if not values.any():
        raise column.error(0, "there is nobody of this sex in this year")
    _check_no_slip(column, ages.rows, values[ages.rows] / np.diff(ages.bounds), starts)
    return np.add.reduceat(values[ages.rows], np.searchsorted(starts, wanted))


def _check_no_slip(column: Column, rows: list[int], yearly: Floats, starts: np.ndarray) -> None:
    """Refuse a count that is far above or below those of both the ages beside it."""
    beside = np.array([np.append(yearly[1], yearly[:-1]), np.append(yearly[1:], yearly[-2])])
    is_slip = (yearly > _SPIKE * beside.max(axis=0)) | (_SPIKE * yearly < beside.min(axis=0))
    # Chance moves small counts, and single ages heap on those that end in 0 and 5.
    is_slip &= (starts < _LOWEST_OPEN_GROUP) & (np.diff(starts, append=999) >= STEP)
    if is_slip.any() and (yearly.sum() > _FEW or (yearly * STEP % 1).any()):
        row = rows[int(is_slip.argmax())]
        cause = f"{column[row]!r} is over {_SPIKE} times more or less than the ages beside it have"
        raise column.error(row, cause)


def _has_decimals(found: Found) -> bool:
    return any((column.numbers(allow_text=True) % 1 > 0).any() for _, column in found)


def _unit(found: Found, total: float) -> Unit:
    """Find the unit of some columns of counts, whose first year has this total."""
    (table, column), has_decimals = found[0], _has_decimals(found)
    if table.unit in MULTIPLES:
        return Unit(table.unit, "user")
    scale = table.find("SCALAR_FACTOR", "unit", "units")
    for text in (column.name, column.heading, *table.titles, scale[0] if scale else ""):
        if said := re.search(r"(?i)(?<!per )(thousand|million)|['(\u2019]000s?\b", text):
            return Unit(f"{(said[1] or 'thousand').lower()}s", "file")
    # The UN's thousands have three decimals. A copy in whole numbers may be in either unit.
    published = table.units.get("population")
    if published == "persons" or (published and has_decimals):
        return Unit(published, "file")
    looks_unchanged = has_decimals or table.find("AgeGrpSpan", "TPopulation1July")
    is_the_uns = published or (looks_unchanged and table.find("LocID", "location code"))
    return Unit("thousands" if is_the_uns and total < _MOST_THOUSANDS else "persons", "guess")


def read_migration(
    path: Path,
    country: str | None = None,
    *,
    sheet: Sheet = None,
    note: Note = unsaid,
    stated: Stated = UNSTATED,
) -> RateSource[Migration]:
    """Read net migration, as yearly rates or numbers."""
    selection = select(path, names.net_migration, country, sheet, note, stated)

    def build(years: Years) -> Migration:
        found = _migration_columns(selection.of(years), note)
        kinds = {_is_rate(*each) for each in found.values()}
        if len(kinds) > 1:
            raise InputError("one sex has rates of migration and the other numbers", path)
        is_rate, label = kinds.pop(), selection.label(years)
        schedules = {sex: _migration_schedule(*each, years, note) for sex, each in found.items()}
        if (both := schedules.pop(None, None)) is not None:
            if both.bounds == (0, AGES):
                return Migration.of_everybody(both.values[0], is_rate, label)
            note(f"{path.name} does not give the sexes apart, so they migrate alike.")
            each = tuple(value if is_rate else value / 2 for value in both.values)
            schedules = dict.fromkeys(Sex, AgeSchedule(both.bounds, each))
        by_sexes = {sex: own for sex, own in schedules.items() if sex is not None}
        if len(by_sexes) == 1:
            note(f"{path.name} gives only {next(iter(by_sexes)).label}s, so only they migrate.")
        return Migration.by_age_and_sex(by_sexes, is_rate, label, note)

    return selection.as_source(build)


def _migration_columns(tables: list[Table], note: Note) -> dict[Sex | None, tuple[Table, Column]]:
    """Return the column of net migration of each sex, or else of both together under None."""
    found: dict[Sex | None, Found] = {}
    for whole in tables:
        for of_rows, table in (by_sex(whole) or {None: whole}).items():
            named = [column for column in table.columns if names.net_migration(column.name)]
            if not named and any(map(names.net_migration, surroundings(table))):
                named = unexplained(table)
            for column in named:
                of_table = None if find_sex(table) else sex_of_table(table)
                sex = names.first_sex(of_rows, sex_of_column(table, column), of_table)
                found.setdefault(sex, []).append((table, column))
    if len(found) > 1:
        found.pop(None, None)
    chosen = {}
    for sex, own in (found or {None: []}).items():
        wants_rates = tables[0].unit not in MULTIPLES
        rates = [each for each in own if bool(_RATE.search(_words_about(*each))) == wants_rates]
        if wants_rates and 0 < len(rates) < len(own):
            note(f"{tables[0].path.name}: its rates of migration were read, and not its numbers.")
        role = "net_rate" if rates and wants_rates else "net"
        role += "" if sex is None else f"_{sex.label}"
        advice = "call it 'net' for numbers of persons, or 'net_rate'"
        chosen[sex] = only_column(rates or own, tables[0], "net migration", advice, role)
    return chosen


def _words_about(table: Table, column: Column) -> str:
    """Return the words that say what a column of migration holds."""
    is_explained = names.net_migration(column.name)
    return names.in_words(column.name if is_explained else " ".join(surroundings(table)))


def _is_rate(table: Table, column: Column) -> bool:
    return table.unit in BASES if table.unit else bool(_RATE.search(_words_about(table, column)))


def _migration_schedule(table: Table, column: Column, years: Years, note: Note) -> AgeSchedule:
    """Return a column's net migration by age, for one year, and per person if it is a rate."""
    file, words, values = table.path.name, _words_about(table, column), column.numbers()
    is_rate = _is_rate(table, column)
    units, role = (BASES, "net_rate") if is_rate else (MULTIPLES, "net")
    base = units.get(table.unit) or names.stated_base(column, words, *table.titles)
    base = base or units.get(table.units.get(role, ""), 1)
    if is_rate:
        values = values / base
        cause = f"{{}} is outside -1 to 1, so it cannot be a rate; {names.STATE_THE_BASE}"
        column.refuse(np.abs(values) > 1, cause)
    else:
        if base == 1000 and not table.unit:
            note(f"{file}: the numbers of migrants were taken to be thousands.")
        if base == 1000 or table.unit:
            values = values * base
        column.refuse(np.abs(values) > _MOST_MIGRANTS, "{} is too many migrants")
        if (
            years
            and len(years) > 1
            and not _YEARLY.search(" ".join([words, column.heading, *table.titles]))
        ):
            note(
                f"{file}: each number of migrants was taken for the total of its period, and "
                "spread over the years. If it is yearly, call the column 'net per year'."
            )
            values = values / len(years)
    if (age := find_age(table, column)) is None:
        if len(values) > 1:
            raise column.error(1, "there must be one row for each year, sex and age")
        return AgeSchedule((0, AGES), (float(values[0]),))
    return arrange_to_any_age(age.age_groups(), age.error).schedule(values)
