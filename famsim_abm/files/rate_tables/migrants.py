"""Tables of net migration: rates or numbers, perhaps by year, by sex and by age."""

import re
from pathlib import Path

import numpy as np

from famsim_abm.core.codes import AGES, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rate_tables import measures, names
from famsim_abm.files.rate_tables.age_groups import arrange_to_any_age
from famsim_abm.files.rate_tables.columns import (
    by_sex,
    find_age,
    find_sex,
    sex_of_table,
    surroundings,
    unexplained,
)
from famsim_abm.files.rate_tables.schedules import only_column
from famsim_abm.files.rate_tables.selection import select
from famsim_abm.files.rate_tables.sheets import Sheet
from famsim_abm.files.rate_tables.source import Note, RateSource, Years, unsaid
from famsim_abm.files.rate_tables.stated import BASES, MULTIPLES, UNSTATED, Stated
from famsim_abm.files.table import Column, Table
from famsim_abm.rates.closed.migration import Migration
from famsim_abm.rates.schedule import AgeSchedule

_RATE = re.compile(r"rate|cnmr|per.?(1[ ,.]?00|thousand|cent|person)|%|\u2030", re.IGNORECASE)
_YEARLY = re.compile(r"(per|a).year|yearly|annual", re.IGNORECASE)
_MOST = 1e9


def read_migration(
    path: Path,
    country: str | None = None,
    *,
    sheet: Sheet = None,
    note: Note = unsaid,
    stated: Stated = UNSTATED,
) -> RateSource[Migration]:
    """Read net migration, as yearly rates or numbers."""
    selection = select(path, measures.net_migration, country, sheet, note, stated)

    def build(years: Years) -> Migration:
        found = _columns(selection.of(years), note)
        kinds = {_is_rate(*each) for each in found.values()}
        if len(kinds) > 1:
            raise InputError("one sex has rates of migration and the other numbers", path)
        is_rate, label = kinds.pop(), selection.label(years)
        schedules = {sex: _schedule(*each, years, note) for sex, each in found.items()}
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


def _columns(tables: list[Table], note: Note) -> dict[Sex | None, tuple[Table, Column]]:
    """For each sex, or else under None for both together."""
    found: dict[Sex | None, list[tuple[Table, Column]]] = {}
    for whole in tables:
        for of_rows, table in (by_sex(whole) or {None: whole}).items():
            named = [column for column in table.columns if measures.net_migration(column.name)]
            if not named and any(map(measures.net_migration, surroundings(table))):
                named = unexplained(table)
            for column in named:
                above = table.above[table.columns.index(column)]
                said = map(names.sex_in_name, (column.name, above))
                sex = names.first_sex(
                    of_rows, *said, None if find_sex(table) else sex_of_table(table)
                )
                found.setdefault(sex, []).append((table, column))
    if len(found) > 1:
        found.pop(None, None)
    chosen = {}
    for sex, own in (found or {None: []}).items():
        wants_rates = tables[0].unit not in MULTIPLES
        rates = [each for each in own if bool(_RATE.search(_words(*each))) == wants_rates]
        if wants_rates and 0 < len(rates) < len(own):
            note(f"{tables[0].path.name}: its rates of migration were read, and not its numbers.")
        role = "net_rate" if rates and wants_rates else "net"
        role += "" if sex is None else f"_{sex.label}"
        advice = "call it 'net' for numbers of persons, or 'net_rate'"
        chosen[sex] = only_column(rates or own, tables[0], "net migration", advice, role)
    return chosen


def _words(table: Table, column: Column) -> str:
    """Those that say what the column holds."""
    is_explained = measures.net_migration(column.name)
    return names.in_words(column.name if is_explained else " ".join(surroundings(table)))


def _is_rate(table: Table, column: Column) -> bool:
    return table.unit in BASES if table.unit else bool(_RATE.search(_words(table, column)))


def _schedule(table: Table, column: Column, years: Years, note: Note) -> AgeSchedule:
    """Yearly, and per person if it is a rate."""
    file, words, values = table.path.name, _words(table, column), column.numbers()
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
        column.refuse(np.abs(values) > _MOST, "{} is too many migrants")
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
    ages = arrange_to_any_age(age.age_groups(), age.error)
    return AgeSchedule(tuple(ages.bounds), tuple(values[ages.rows].tolist()))
