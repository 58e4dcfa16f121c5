"""Tables of net migration: rates or numbers, perhaps by year, by sex and by age."""

import re
from pathlib import Path

import numpy as np

from famsim_abm.codes import AGES, Sex
from famsim_abm.errors import InputError
from famsim_abm.files.rate_tables import names
from famsim_abm.files.rate_tables.age_groups import arrange_to_any_age
from famsim_abm.files.rate_tables.columns import by_sex, find_age, surroundings, unexplained
from famsim_abm.files.rate_tables.schedules import only_column
from famsim_abm.files.rate_tables.selection import select
from famsim_abm.files.rate_tables.sheets import Sheet
from famsim_abm.files.rate_tables.source import Note, RateSource, Years, unsaid
from famsim_abm.files.table import Column, Table
from famsim_abm.rates.closed.migration import Migration
from famsim_abm.rates.schedule import AgeSchedule

_NET = re.compile(
    r"net.{0,12}migra|migra\w*\W+net|cnmr|^\W*net\W*(rate|number|thousand|per\b|\(|$)",
    re.IGNORECASE,
)
_RATE = re.compile(r"rate|cnmr|per.?(1[ ,.]?00|thousand|cent|person)|%|\u2030", re.IGNORECASE)
_YEARLY = re.compile(r"(per|a).year|yearly|annual", re.IGNORECASE)
_MOST = 1e9


def read_migration(
    path: Path, country: str | None = None, *, sheet: Sheet = None, note: Note = unsaid
) -> RateSource[Migration]:
    selection = select(path, _says_net, country, sheet, note)

    def build(years: Years) -> Migration:
        found = _columns(selection.periods[years], note)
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

    return RateSource(path, selection.periods, build, selection.mentioned)


def _says_net(text: str) -> bool:
    return bool(_NET.search(names.in_words(names.without_sex(text))))


def _columns(tables: list[Table], note: Note) -> dict[Sex | None, tuple[Table, Column]]:
    """For each sex, or else under None for both together."""
    found: dict[Sex | None, list[tuple[Table, Column]]] = {}
    for whole in tables:
        for of_rows, table in (by_sex(whole) or {None: whole}).items():
            named = [column for column in table.columns if _says_net(column.name)]
            if not named and any(map(_says_net, surroundings(table))):
                named = unexplained(table)
            for column in named:
                above = table.above[table.columns.index(column)]
                said = map(names.sex_in_name, (column.name, above, table.sheet))
                found.setdefault(names.first_sex(of_rows, *said), []).append((table, column))
    if len(found) > 1:
        found.pop(None, None)
    chosen = {}
    for sex, own in (found or {None: []}).items():
        rates = [each for each in own if _is_rate(*each)]
        if 0 < len(rates) < len(own):
            note(f"{tables[0].path.name}: its rates of migration were read, and not its numbers.")
        advice = "call it 'net' for numbers of persons, or 'net_rate'"
        chosen[sex] = only_column(rates or own, tables[0], "net migration", advice)
    return chosen


def _words(table: Table, column: Column) -> str:
    """Those that say what the column holds."""
    is_explained = _says_net(column.name)
    return names.in_words(column.name if is_explained else " ".join(surroundings(table)))


def _is_rate(table: Table, column: Column) -> bool:
    return bool(_RATE.search(_words(table, column)))


def _schedule(table: Table, column: Column, years: Years, note: Note) -> AgeSchedule:
    """Yearly, and per person if it is a rate."""
    file, words, values = table.path.name, _words(table, column), column.numbers()
    is_the_uns = table.find("LocID", "location code") is not None
    base = names.stated_base(column, words, *table.titles) or (1000 if is_the_uns else 1)
    if _is_rate(table, column):
        values = values / base
        cause = f"{{}} is outside -1 to 1, so it cannot be a rate; {names.STATE_THE_BASE}"
        column.refuse(np.abs(values) > 1, cause)
    else:
        if base == 1000:
            note(f"{file}: the numbers of migrants were taken to be thousands.")
            values = values * base
        column.refuse(np.abs(values) > _MOST, "{} is too many migrants")
        if years and len(years) > 1 and not _YEARLY.search(" ".join([words, *table.titles])):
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
