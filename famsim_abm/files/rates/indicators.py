"""This module reads files with one value for each period, as the UN's indicators are: life
expectancy, the TFR and the sex ratio at birth.

`read_country` reads all of them at once, as one country's history.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from famsim_abm.core.codes import HIGHEST_E0, LOWEST_E0, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates import names
from famsim_abm.files.rates.columns import (
    Found,
    arrange_schedule,
    by_sex,
    find_age,
    find_sex,
    lacks,
    sex_of_table,
    surroundings,
    unexplained,
    without_rival,
)
from famsim_abm.files.rates.layouts import age_headings
from famsim_abm.files.rates.schedules import is_100_per_cent
from famsim_abm.files.rates.selection import Selection, Sheet, select
from famsim_abm.files.rates.source import (
    BASES,
    MOST_FAULTS_NOTED,
    Fertility,
    Note,
    left_out,
    unsaid,
)
from famsim_abm.files.tables import Column, LackingError, Table, parse_age
from famsim_abm.files.tables.grid import listed
from famsim_abm.rates.schedule import AgeSchedule

# A little beyond the lowest of a city and the highest of the Hutterites, to catch a slipped point.
LOWEST_TFR, HIGHEST_TFR = 0.3, 12.5

_PER_CENT_OF_TFR = re.compile(r"(?:pct|pasfr)[\s_.]*(\d\d[\s_.-]\d\d)", re.IGNORECASE)


@dataclass(frozen=True)
class CountryPeriod:
    """These are a country's indicators in one year or period."""

    first_year: int
    years: int
    e0_male: float
    e0_female: float
    tfr: float
    boys_per_100_girls: float | None  # None if the file has no such column
    rates: AgeSchedule | None  # births per woman and year, if the file has an age pattern


class Country(NamedTuple):
    """This is a country's history, from a file of the UN's World Population Prospects."""

    name: str  # as the file spells it
    periods: list[CountryPeriod]  # earliest first


def read_country(
    path: Path,
    country: str,
    *,
    sheet: Sheet = None,
    note: Note = unsaid,
    used: range = range(10_000),
) -> Country:
    """Read the indicators of a country, given by name or by a numeric or ISO code.

    A faulty period that has none of the years `used` is left out, with a note.
    """
    selection = without_blank_periods(select(path, names.indicators, country, sheet, note))
    periods, faults = [], []
    for years, (first, *_) in selection.periods.items():
        if years is None:
            raise first.no_column("there is no column of years")
        try:
            tables = selection.of(years)
            e0_male, e0_female = life_expectancies(tables, note)
            births = fertility(tables, selection.source, note)
        except InputError as fault:
            if years.start < used.stop and used.start < years.stop:
                raise
            faults.append(fault)
            continue
        periods.append(
            CountryPeriod(
                first_year=years.start,
                years=len(years),
                e0_male=e0_male,
                e0_female=e0_female,
                tfr=births.total,
                boys_per_100_girls=births.boys_per_100_girls,
                rates=births.rates,
            )
        )
    if not periods:
        raise faults[0]
    for unused in faults[:MOST_FAULTS_NOTED]:
        note(left_out(unused))
    return Country(selection.country or country, sorted(periods, key=lambda p: p.first_year))


def without_blank_periods(selection: Selection) -> Selection:
    """Leave out the first and last periods that have no values.

    The UN's row for 2101 has no rates, nor have the World Bank's first and latest years.
    """
    order = sorted(selection.periods, key=lambda years: years.start if years else 0)
    filled = [i for i, years in enumerate(order) if not _is_blank(selection.periods[years])]
    kept = order[filled[0] : filled[-1] + 1] if filled else order
    return replace(selection, periods={years: selection.periods[years] for years in kept})


def _is_blank(tables: Sequence[Table]) -> bool:
    columns = (c for t in tables for kind in ("e0", "tfr") for c in _columns_of(t, kind, unsaid))
    return all(column.missing().all() for column in columns)


def life_expectancies(tables: Sequence[Table], note: Note) -> tuple[float, float]:
    """Return the life expectancies at birth of males and of females."""
    male, female = (life_expectancy(tables, sex, note) for sex in Sex)
    return male, female


def life_expectancy(tables: Sequence[Table], wanted: Sex, note: Note) -> float:
    found = e0_columns(tables, note)
    if wanted not in found:
        cause = (
            "a life table needs a column 'age', and a file of indicators 'e0_male' and 'e0_female'"
        )
        if found:
            cause = (
                f"there is no life expectancy for {wanted.label}s; have columns 'e0_male' and "
                "'e0_female', or list two files, one for each sex"
            )
        raise lacks(
            tables[-1],
            cause,
            *(["e0_male", "e0_female"] if found or len(tables[-1]) < 4 else ["age"]),
        )
    what = f"a life expectancy for {wanted.label}s"
    _, column = without_rival(found[wanted], what, f"both give {what}", f"e0_{wanted.label}")
    return _value(column, LOWEST_E0, HIGHEST_E0, "life expectancy")


def e0_columns(tables: Sequence[Table], note: Note) -> dict[Sex | None, Found]:
    """Return the columns of life expectancy by sex, which is None where nothing says."""
    found: dict[Sex | None, Found] = {}
    for table in tables:
        for sex_of_rows, rows in by_sex(table).items():
            for column in _columns_of(rows, "e0", note):
                said = names.sex_in_name(column.name)
                if said is None and names.is_both_sexes(column.name):
                    continue
                above = names.sex_in_name(rows.cell_above(column))
                sex = names.first_sex(said, sex_of_rows, above, sex_of_table(table))
                found.setdefault(sex, []).append((table, column))
    return found


def fertility(tables: Sequence[Table], label: str, note: Note) -> Fertility:
    """Return a period's TFR, with its rates by age and its sex ratio if the file has them."""
    tables = of_women(tables, note)
    found = [(table, column) for table in tables for column in _columns_of(table, "tfr", note)]
    if not found:
        raise lacks(
            tables[0],
            "fertility rates need a column 'age', and a file of indicators 'tfr'; call them so",
            *(["tfr"] if len(tables[0]) == 1 else ["age", "asfr"]),
        )
    found = without_mens_columns(found, note)
    table, column = without_rival(found, "a TFR", "both give a TFR", "tfr")
    base = BASES.get(table.unit) or (1000 if names.stated_base(column) == 1000 else 1)
    advice = f"; {names.STATE_THE_BASE}" * bool(base == 1 and column.numbers().max() > 100)
    tfr = _value(column, LOWEST_TFR, HIGHEST_TFR, "total fertility rate", base, advice)
    rates = _rates_from_percentages(table, tfr)
    unused = [column.name for columns in age_headings(table).values() for column, _ in columns]
    unused = unused or [name for name in table.names if names.says_asfr(name)]
    if rates is None and unused:
        note(f"{table.path.name}: the TFR was read, and not the columns {listed(unused, 4)}.")
    return Fertility(rates, tfr, "woman", sex_ratio(tables, note), label)


def _rates_from_percentages(table: Table, tfr: float) -> AgeSchedule | None:
    """Return the rates by age that columns such as `pct_15_19` give as per cent of the TFR."""
    found = [(c, match[1]) for c in table.columns if (match := _PER_CENT_OF_TFR.fullmatch(c.name))]
    if not found:
        return None
    groups = [parse_age(f"{ages[:2]}-{ages[3:]}") for _, ages in found]
    ages = arrange_schedule(groups, lambda _, cause: table.header_error(cause))
    shares = np.array([_value(found[i][0], 0, 100, "percentage") for i in ages.rows])
    if not is_100_per_cent(shares.sum()):
        raise table.error(0, f"the age groups' percentages add up to {shares.sum():g}, not 100")
    rates = tfr * shares / shares.sum() / np.diff(ages.bounds)
    return AgeSchedule(tuple(ages.bounds), tuple(rates.tolist()))


def sex_ratio(tables: Sequence[Table], note: Note) -> float | None:
    """Return the boys per 100 girls at birth, whether the file writes 1.06 or 106."""
    column = next((c for table in tables for c in _columns_of(table, "srb", note)), None)
    if column is None:
        return None
    if column.missing().all():
        note(f"{column.origin.path.name}: where the sex ratio at birth is missing, it is not used.")
        return None
    values = column.numbers()
    ratios = np.where(values < 10, values * 100, values).round(9)
    column.refuse((ratios < 70) | (ratios > 150), "{} is not a sex ratio at birth like 1.06 or 106")
    column.refuse(ratios != ratios[0], "the sex ratio at birth differs between rows of one year")
    return float(ratios[0])


def of_women(tables: Sequence[Table], note: Note) -> list[Table]:
    """Return the tables without men's rows. Rows for both sexes serve where women have none."""
    kept = []
    for table in tables:
        sexes, column = by_sex(table), find_sex(table)
        if column is None:
            kept.append(table)
            continue
        both = table.take(np.array(column.labelled().parsed(names.is_both_sexes)))
        filled = [t for t in (sexes.get(Sex.FEMALE), both) if t and not _has_no_fertility(t)]
        if Sex.MALE in sexes:
            note(f"{table.path.name}: its rows for men were left out of the fertility.")
        kept += filled[:1] or [t for t in (sexes.get(Sex.FEMALE), both) if t][:1]
    if not kept:
        raise _mens_rates(tables[0])
    return kept


def _has_no_fertility(table: Table) -> bool:
    columns = [column for column in table.columns if names.fertility(column.name)]
    return bool(columns) and all(column.missing().all() for column in columns)


def _mens_rates(table: Table) -> InputError:
    """Return the error for a table of men's fertility."""
    return LackingError("these are men's rates of fertility, and women's are needed", table.path)


def without_mens_columns(found: Found, note: Note) -> Found:
    """Leave out the columns of fertility that their names, headings or sheets say are men's."""

    def is_mens(table: Table, column: Column) -> bool:
        age = find_age(table, column)
        above = table.cell_above(column)
        said = (names.sex_in_name(column.name), names.sex_in_title(above))
        if age and re.search(r"(?i)father|paternal", f"{age.heading} {column.name}"):
            return True
        # Without ages, the title may well be about another of the table's indicators.
        of_table = sex_of_table(table) if age and not find_sex(table) else None
        return names.first_sex(*said, of_table) is Sex.MALE

    mens = [each for each in found if is_mens(*each)]
    if mens and len(mens) == len(found):
        raise _mens_rates(mens[0][0])
    if mens:
        shown = listed([column.heading for _, column in mens])
        note(f"{mens[0][0].path.name}: men's rates of fertility, in {shown}, were left out.")
    return [each for each in found if each not in mens]


def _columns_of(table: Table, kind: str, note: Note) -> list[Column]:
    """Return the columns of e0, tfr or srb, known by their names or else by the table's."""
    named = [column for column in table.columns if names.indicator(column.name) == kind]
    if named or not (values := unexplained(table)):
        return named
    *inside, file_name = map(names.indicator_in_title, surroundings(table))
    if file_name == kind and not any(inside):
        note(f"{table.path.name}: the values were taken for {kind}, from the file's name.")
    return values if next(filter(None, inside), file_name) == kind else []


def _value(
    column: Column, lowest: float, highest: float, noun: str, base: int = 1, advice: str = ""
) -> float:
    """Return a period's one value, and refuse a second or an impossible one."""
    if len(column) > 1:
        raise column.error(1, f"this period already has a {noun}, at {column.place(0)}")
    values = column.numbers() / base
    cause = f"{{}} is not a possible {noun}, which is from {lowest * base:g} to {highest * base:g}"
    column.refuse((values < lowest) | (values > highest), cause + advice)
    return float(values[0])
