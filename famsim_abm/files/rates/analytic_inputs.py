"""This module reads users' tables for the companion models. `rate_files` explains the arguments
`sheet` and `note`.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from famsim_abm.analytic.common import Mortality, spread_evenly
from famsim_abm.analytic.nuclear import EVENTS, YearlyInputs
from famsim_abm.analytic.stopping import BasePopulation
from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates import indicators, names, rate_files, rows
from famsim_abm.files.rates.columns import (
    arrange,
    arrange_schedule,
    by_sex,
    find_age,
    lacks,
    rivals,
)
from famsim_abm.files.rates.life_tables import build_life_table, find_series
from famsim_abm.files.rates.schedules import note_open_groups
from famsim_abm.files.rates.selection import Sheet, select, tables_in
from famsim_abm.files.rates.source import Note, Years, unsaid
from famsim_abm.files.tables import Column, Table, notes_of, read_sheets
from famsim_abm.rates.mortality import LifeTable, model_life_table
from famsim_abm.rates.schedule import AgeSchedule, Floats

_MAX_ROWS = 1000

# What to call each column, and the other names that will do.
_COLUMNS = {
    "marrying": r"marrying|marriages?|^(share|proportion|probability|per.?cent)\W*$",
    "sterile": r"steril",
    "marital_fertility": r"fertility|asmfr|rate",
    "fecund": r"(?<!in)fecund",
    "still_married": r"(?<![a-z])married",
    "marriage": r"marriage|marrying|^m$",
    "birth": r"birth|^f$",
    "disruption": r"disruption|dissolution|^d$",
    "sterility": r"steril|^s$",
    "males": r"^(?!.*married).*(?<![a-z])(pop)?(males?|men)(?![a-z])|^popm$",
    "females": r"^(?!.*(married|union)).*(females?|women)|^popf$",
    "wives": r"wives|(?<![a-z])(?<!never.)(?<!ever.)married|(?<!not.)in.union",
}


def read_rates(
    path: Path,
    country: str | None = None,
    year: int | None = None,
    *,
    sheet: Sheet = None,
    note: Note = unsaid,
) -> tuple[AgeSchedule, str | None]:
    """Return fertility by age, and whether the file says that it is per "woman" or per "wife"."""
    fertility = rate_files.read_fertility(path, country, sheet=sheet, note=note).at(year)
    if fertility.rates is None:
        raise InputError("the file gives only a total, and rates by age are needed", path)
    return fertility.rates, fertility.per


def _lists_countries(path: Path, *, sheet: Sheet = None) -> bool:
    tables = tables_in(path, sheet)
    return any(table.find(*names.COUNTRY, *names.COUNTRY_CODES) is not None for table in tables)


def offers(path: Path, subject: names.Subject, country: str | None, sheet: Sheet) -> set[str]:
    """Return which of "country" and "year" the file has to choose from."""
    has_countries = _lists_countries(path, sheet=sheet)
    periods = select(path, subject, country if has_countries else None, sheet, unsaid).periods
    return {
        name for name, has in (("country", has_countries), ("year", None not in periods)) if has
    }


def read_marriages(path: Path, *, sheet: Sheet = None, note: Note = unsaid) -> AgeSchedule:
    """Read the share of all women who first marry in each age group."""
    return _schedules(path, ["marrying"], sheet, note)["marrying"]


def read_sterile(path: Path, *, sheet: Sheet = None, note: Note = unsaid) -> dict[int, float]:
    """Read the share of women who are sterile at some single ages."""
    table, age = _read(path, ["sterile"], sheet, note)
    groups = age.age_groups()
    age.refuse(np.array([not group.bare for group in groups]), "{} must be a single age")
    ages = [group.start or 0 for group in groups]
    age.refuse(np.array([a in ages[:row] for row, a in enumerate(ages)]), "age {} appears twice")
    return dict(sorted(zip(ages, _shares(table, "sterile").tolist(), strict=True)))


def read_family_schedules(
    path: Path, *, sheet: Sheet = None, note: Note = unsaid
) -> dict[str, AgeSchedule]:
    """Read the three schedules of the nuclear-family model, by their names in `Schedules`."""
    return _schedules(path, ["marital_fertility", "fecund", "still_married"], sheet, note)


def read_yearly_inputs(path: Path, *, sheet: Sheet = None, note: Note = unsaid) -> YearlyInputs:
    """Read the nuclear-family model's probabilities. A group's value holds in each of its years."""
    schedules = _schedules(path, EVENTS, sheet, note)
    first, *_, end = schedules["birth"].bounds
    marriage, birth, disruption, sterility = (
        schedules[event].by_single_year()[first:end] for event in EVENTS
    )
    return YearlyInputs(marriage, birth, disruption, sterility, first)


def read_base_population(path: Path, *, sheet: Sheet = None, note: Note = unsaid) -> BasePopulation:
    """Read males, females and wives by age group, and spread each group evenly over its years."""
    table, age = _read(path, ["males", "females", "wives"], sheet, note)
    ages = arrange(age.age_groups(), age.error)
    if ages.bounds[0] != 0 or ages.bounds[-1] < 60:
        raise InputError("the ages must run from 0 to at least 60, to count everyone", path)
    if ages.last.stop is None:
        oldest, (start, stop) = age[ages.rows[-1]], ages.bounds[-2:]
        note(f"{path.name}: those aged {oldest} were spread over ages {start}-{stop - 1}.")
    childbearing = np.zeros(len(table), dtype=bool)
    childbearing[ages.rows] = (np.array(ages.bounds[1:]) > 15) & (np.array(ages.bounds[:-1]) < 45)

    counts = {}
    for name in ("males", "females", "wives"):
        column = _column(table, name)
        counts[name] = values = np.nan_to_num(column.numbers(allow_missing=name == "wives"))
        column.refuse(column.missing() & childbearing, "a number is needed at ages 15 to 44")
        column.refuse(values < 0, "a number of people cannot be negative, as {} is")
    _column(table, "wives").refuse(counts["wives"] > counts["females"], "{} exceeds the females")
    try:
        return BasePopulation(*(spread_evenly(ages.schedule(values)) for values in counts.values()))
    except InputError as error:
        raise InputError(error.cause, path) from None


def read_mortality_by_year(
    paths: Sequence[Path],
    country: str | None,
    family: str,
    *,
    sheet: Sheet = None,
    note: Note = unsaid,
) -> tuple[Mortality, range | None]:
    """Return a function that gives a year's life tables, and the years that a dated file spans.

    Outside those years the nearest is used. Life expectancies give model tables of this `family`.
    """
    source = rate_files.read_mortality(paths, country, sheet=sheet, note=note)
    held = source.span if source.dated else None

    def tables(year: int) -> tuple[LifeTable, LifeTable]:
        found = source.at(min(max(year, held[0]), held[-1]) if held else None)
        if found.life_expectancies is None:
            assert found.tables is not None
            return found.tables
        male, female = (model_life_table(family, sex, found.life_expectancies[sex]) for sex in Sex)
        return male, female

    return tables, held


def read_female_life_table(
    path: Path,
    country: str | None,
    year: int | None,
    family: str,
    *,
    sheet: Sheet = None,
    note: Note = unsaid,
) -> LifeTable:
    """Read females' life table, from a file of both sexes, of females or of life expectancies."""
    selection = select(path, names.mortality, country, sheet, note)
    if not selection.has_ages:
        selection = indicators.without_blank_periods(selection)

    def build(years: Years) -> LifeTable:
        tables = selection.of(years)
        if not selection.has_ages:
            e0 = indicators.life_expectancy(tables, Sex.FEMALE, note)
            return model_life_table(family, Sex.FEMALE, e0)
        found = find_series(tables, note)
        if Sex.FEMALE not in found and None not in found:
            raise lacks(tables[0], "there is no qx, lx or mx for females")
        if Sex.FEMALE not in found:
            note(f"{path.name}: the life table does not say its sex, and was taken for females'.")
        return build_life_table(found.get(Sex.FEMALE) or found[None], Sex.FEMALE, note)

    return selection.as_source(build).at(year)


def _read(path: Path, columns: Sequence[str], sheet: Sheet, note: Note) -> tuple[Table, Column]:
    """Return the sheet that has these columns, with only women's rows, and its column of ages."""
    sheets = read_sheets(path, [*names.AGE, *columns], sheet=sheet, max_rows=_MAX_ROWS).values()
    with_ages = [table for table in sheets if find_age(table) is not None] or list(sheets)
    complete = [table for table in with_ages if all(_candidates(table, name) for name in columns)]
    if len(complete) > 1:
        raise rivals(complete[0], complete[1], "these columns")
    table = _of_all_women((complete or with_ages)[0], note)
    age = find_age(table)
    if age is None:
        raise table.no_column("there is no column of ages; call it 'age'")
    for text in notes_of([table]):
        note(text)
    return table, age


def _of_all_women(table: Table, note: Note) -> Table:
    """Leave out the rows of men, and those of areas or groups beside their total."""
    table = rows.whole_population(table, None, note)
    sexes = by_sex(table)
    if Sex.MALE not in sexes:
        return table
    if Sex.FEMALE not in sexes:
        raise InputError("there are no rows for women, whose figures are needed", table.path)
    note(f"{table.path.name}: its rows for men were left out.")
    return sexes[Sex.FEMALE]


def _candidates(table: Table, name: str) -> list[Column]:
    if exact := table.find(name):
        return [exact]
    age = find_age(table)
    found = [c for c in table.columns if re.search(_COLUMNS[name], c.name, re.IGNORECASE)]
    return [column for column in found if age is None or column.name != age.name]


def _column(table: Table, name: str) -> Column:
    found = _candidates(table, name)
    if len(found) != 1:
        raise table.no_column(f"one column must be called {name!r}")
    return found[0]


def _shares(table: Table, name: str) -> Floats:
    column = _column(table, name)
    if (
        name == "marital_fertility"
        and names.says_asfr(column.name)
        and not names.PER_WIFE.search(column.name)
    ):
        raise table.header_error(f"{column.name!r} is per woman, and rates per wife are needed")
    values = column.numbers()
    base = names.base_in(table, column, values) or 1
    if base > 1 and 0 < values.max() <= 1:
        raise table.header_error(f"{column.name!r} says per {base:,}, but no value is above 1")
    column.refuse(values < 0, "a share or rate cannot be negative, as {} is")
    advice = f"; {names.STATE_THE_BASE}" if base == 1 else ""
    column.refuse(values > base, f"{{}} is outside 0-{base:,}{advice}")
    return np.round(values / base, 15)


def _schedules(
    path: Path, columns: Sequence[str], sheet: Sheet, note: Note
) -> dict[str, AgeSchedule]:
    table, age = _read(path, columns, sheet, note)
    ages = arrange_schedule(age.age_groups(), age.error)
    note_open_groups(age, ages, np.ones(len(table)), note)
    return {name: ages.schedule(_shares(table, name)) for name in columns}
