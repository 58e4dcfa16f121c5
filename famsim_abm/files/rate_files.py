"""Rate files, tidy or as their publishers give them.

Each reader takes `sheet`, the name of a workbook's sheet or a list of names, and `note`, a function
that it calls with a sentence for whatever it guesses, assumes or leaves out. A year's notes come
when that year is asked for.
"""

from collections.abc import Sequence
from pathlib import Path

from famsim_abm.codes import Sex
from famsim_abm.errors import InputError
from famsim_abm.files.rate_tables import indicators, measures
from famsim_abm.files.rate_tables.columns import lacks
from famsim_abm.files.rate_tables.in_union import read_proportions_in_union
from famsim_abm.files.rate_tables.life_table_layout import find_series
from famsim_abm.files.rate_tables.life_tables import build_life_table
from famsim_abm.files.rate_tables.migrants import read_migration
from famsim_abm.files.rate_tables.schedules import (
    Per,
    age_specific_fertility,
    groups_from_labels,
    read_proportions_single,
    schedule_from_labels,
)
from famsim_abm.files.rate_tables.selection import select
from famsim_abm.files.rate_tables.sheets import Sheet, sheets_by_file
from famsim_abm.files.rate_tables.source import (
    Fertility,
    Mortality,
    Note,
    RateSource,
    Years,
    describe_years,
    unsaid,
)
from famsim_abm.files.table import Table
from famsim_abm.rates.life_table import LifeTable

__all__ = [
    "Fertility",
    "Mortality",
    "RateSource",
    "groups_from_labels",
    "read_fertility",
    "read_migration",
    "read_mortality",
    "read_proportions_in_union",
    "read_proportions_single",
    "schedule_from_labels",
]


def read_mortality(
    paths: Sequence[Path], country: str | None = None, *, sheet: Sheet = None, note: Note = unsaid
) -> RateSource[Mortality]:
    """From one file with both sexes, or from one for each in either order."""
    if len(paths) not in (1, 2):
        raise InputError(f"give one file with both sexes or one for each, not {len(paths)} files")
    if len(set(paths)) < len(paths):
        raise InputError("this file is listed twice; give one for each sex", paths[0])
    sheets = sheets_by_file(paths, sheet)
    files = [select(path, measures.mortality, country, sheets[path], note) for path in paths]
    has_ages = any(file.has_ages for file in files)
    for file in files:
        if has_ages and not file.has_ages:
            raise file.tables[0].no_column("a life table needs a column 'age'")
    if not has_ages:
        files = [indicators.without_blank_periods(file) for file in files]

    first = min(files, key=lambda file: None in file.periods)
    # A file that does not say its year can be the partner of one that has a single year.
    dated = [file for file in files if None not in file.periods or len(first.periods) > 1]
    periods = [years for years in first.periods if all(years in file.periods for file in dated)]
    if not periods:
        raise InputError(
            f"this file and {paths[0].name} have no year or period in common", paths[1]
        )
    source = " and ".join(dict.fromkeys(file.source for file in files))

    def build(years: Years) -> Mortality:
        tables = [table for file in files for table in file.periods.get(years, file.tables)]
        label = first.label(years, source)
        if has_ages:
            return Mortality(_life_tables(tables, years, note), None, label)
        return Mortality(None, indicators.life_expectancies(tables, note), label)

    return RateSource(paths[0], periods, build, first.mentioned)


def read_fertility(
    path: Path,
    country: str | None = None,
    *,
    sheet: Sheet = None,
    per: Per | None = None,
    note: Note = unsaid,
) -> RateSource[Fertility]:
    """From rates by age, or from a file of indicators with a TFR.

    `per` is what the user says that the rates are per, which is then not guessed.
    """
    selection = select(path, measures.fertility, country, sheet, note)
    if not selection.has_ages:
        selection = indicators.without_blank_periods(selection)

    def build(years: Years) -> Fertility:
        tables, label = selection.periods[years], selection.label(years)
        if selection.has_ages:
            return age_specific_fertility(tables, label, per, note)
        return indicators.fertility(tables, label, note)

    return RateSource(path, selection.periods, build, selection.mentioned)


def _life_tables(tables: list[Table], years: Years, note: Note) -> tuple[LifeTable, LifeTable]:
    found = find_series(tables, note)
    if not found:
        raise lacks(
            tables[0],
            "there is no qx, lx or mx for males or females; have columns 'sex' and 'qx', "
            "or 'qx_male' and 'qx_female'",
        )
    for sex in Sex:
        if sex not in found and None in found:
            raise next(iter(found[None].values())).table.no_column(
                "the sex is missing: males and females each need a life table; add a column "
                "'sex', or have columns such as 'qx_male' and 'qx_female'"
            )
        if sex not in found:
            raise InputError(
                f"a sex is missing: there is no life table for {sex.label}s; add it, "
                "or list two files, one for each sex",
                tables[-1].path,
                f"year {describe_years(years)}" if years else None,
            )
    male, female = (build_life_table(found[sex], sex, note) for sex in Sex)
    return male, female
