"""Rate files, tidy or as their publishers give them.

Each reader takes `sheet`, the name of a workbook's sheet or a list of names, and `note`, a function
that it calls with a sentence for whatever it guesses, assumes or leaves out. A year's notes come
when that year is asked for. `stated` holds what the user says of the file's columns, rows and unit.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates import indicators, names
from famsim_abm.files.rates.columns import find_sex, lacks, no_ages
from famsim_abm.files.rates.head_counts import read_migration
from famsim_abm.files.rates.life_tables import build_life_table, find_series
from famsim_abm.files.rates.schedules import (
    Per,
    age_pattern,
    age_specific_fertility,
    groups_from_labels,
    read_proportions_in_union,
    read_proportions_single,
    schedule_from_labels,
)
from famsim_abm.files.rates.selection import Sheet, select, sheets_by_file, tables_in
from famsim_abm.files.rates.source import (
    UNSTATED,
    Fertility,
    Mortality,
    Note,
    RateSource,
    Stated,
    Years,
    describe_years,
    how_to_state,
    unsaid,
)
from famsim_abm.files.tables import Table
from famsim_abm.rates.coale_demeny import HIGHEST_E0, LOWEST_E0
from famsim_abm.rates.life_table import LifeTable
from famsim_abm.rates.schedule import AgeSchedule, Floats

__all__ = [
    "Fertility",
    "Mortality",
    "RateSource",
    "Stated",
    "groups_from_labels",
    "read_fertility",
    "read_migration",
    "read_mortality",
    "read_proportions_in_union",
    "read_proportions_single",
    "schedule_from_labels",
]


def read_mortality(
    paths: Sequence[Path],
    country: str | None = None,
    *,
    sheet: Sheet = None,
    note: Note = unsaid,
    stated: Stated = UNSTATED,
) -> RateSource[Mortality]:
    """Read mortality from one file with both sexes, or from one for each in either order."""
    if len(paths) not in (1, 2):
        raise InputError(f"give one file with both sexes or one for each, not {len(paths)} files")
    if len(set(paths)) < len(paths):
        raise InputError("this file is listed twice; give one for each sex", paths[0])
    sheets = sheets_by_file(paths, sheet)
    both = [t for path in paths if stated.names for t in tables_in(path, sheets[path], stated)]
    files = [
        select(path, names.mortality, country, sheets[path], note, stated, both) for path in paths
    ]
    has_ages = any(file.has_ages for file in files)
    for file in files:
        if has_ages and not file.has_ages:
            raise no_ages(file.tables[0], "a life table")
    if not has_ages:
        files = [indicators.without_blank_periods(file) for file in files]
        if stated.unit:
            note(f"{paths[0].name}: life expectancies are in years, so the unit was not used.")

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
        tables = [
            table for file in files for table in file.of(years if years in file.periods else None)
        ]
        label = first.label(years, source)
        if has_ages:
            male, female = _life_tables(tables, years, note)
            return Mortality((male, female), None, label)
        return Mortality(None, indicators.life_expectancies(tables, note), label)

    return RateSource(paths[0], periods, build, first.mentioned, has_ages=has_ages)


def read_mortality_by_sex(
    path: Path, country: str | None, *, sheet: Sheet, note: Note, stated: Stated
) -> dict[Sex, RateSource[LifeTable | float]]:
    """Read the life tables, or else the life expectancies, of whichever sexes one file has."""
    selection = select(path, names.mortality, country, sheet, note, stated)
    if selection.has_ages:
        held = set(selection.sampled(lambda tables: find_series(tables, unsaid)))
    else:
        selection = indicators.without_blank_periods(selection)
        held = set(selection.sampled(lambda tables: indicators.e0_columns(tables, unsaid)))
    if not held & set(Sex):
        raise lacks(
            selection.tables[0],
            "it does not give the mortality of males or of females; add a column 'sex'",
            *(
                ["sex"]
                if held
                else [f"{'qx' if selection.has_ages else 'e0'}_{s}" for s in Sex.labels()]
            ),
        )

    def build(sex: Sex, years: Years) -> LifeTable | float:
        tables = selection.of(years)
        if not selection.has_ages:
            return indicators.life_expectancy(tables, sex, note)
        (table,) = _life_tables(tables, years, note, [sex])
        if not LOWEST_E0 <= round(table.life_expectancy, 1) <= HIGHEST_E0:
            raise tables[0].error(
                0,
                f"the life table for {sex.label}s gives a life expectancy of "
                f"{table.life_expectancy:.1f}, and one from {LOWEST_E0} to {HIGHEST_E0} is "
                f"needed; {names.STATE_THE_BASE}",
            )
        return table

    return {sex: selection.as_source(partial(build, sex)) for sex in Sex if sex in held}


def read_age_pattern(
    path: Path, country: str | None, *, sheet: Sheet, note: Note, stated: Stated
) -> RateSource[AgeSchedule]:
    """Read each age group's percentage of the TFR, as yearly rates that add up to 1."""
    selection = select(path, names.shares_of_tfr, country, sheet, note, stated)
    return selection.as_source(lambda years: age_pattern(selection.of(years), note))


def read_ages_at_marriage(
    path: Path, country: str | None, *, sheet: Sheet, note: Note, stated: Stated
) -> RateSource[Floats]:
    """Read the singulate mean ages at marriage of men and of women, which may be NaN."""
    selection = select(path, names.ages_at_marriage, country, sheet, note, stated)

    def mean_age(table: Table, sex: Sex) -> float:
        column = table.column(f"smam_{sex.label}")
        ages = column.numbers(allow_missing=True)
        column.refuse((ages < 10) | (ages > 45), "{} is not a mean age at marriage")
        return float(np.nanmean(ages)) if np.isfinite(ages).any() else np.nan

    return selection.as_source(
        lambda years: np.array([mean_age(selection.one_table(years, "ages"), sex) for sex in Sex])
    )


def read_fertility(
    path: Path,
    country: str | None = None,
    *,
    sheet: Sheet = None,
    per: Per | None = None,
    note: Note = unsaid,
    stated: Stated = UNSTATED,
) -> RateSource[Fertility]:
    """Read fertility from rates by age, or from a file of indicators with a TFR.

    `per` is what the user says that the rates are per, which is then not guessed.
    """
    selection = select(path, names.fertility, country, sheet, note, stated)
    if not selection.has_ages:
        selection = indicators.without_blank_periods(selection)

    def build(years: Years) -> Fertility:
        tables, label = selection.of(years), selection.label(years)
        if selection.has_ages:
            return age_specific_fertility(tables, label, per, note)
        return indicators.fertility(tables, label, note)

    return selection.as_source(build)


def _life_tables(
    tables: list[Table], years: Years, note: Note, sexes: Sequence[Sex] = tuple(Sex)
) -> list[LifeTable]:
    found = find_series(tables, note)
    if not found:
        raise lacks(
            tables[0],
            "there is no qx, lx or mx for males or females; have columns 'sex' and 'qx', "
            "or 'qx_male' and 'qx_female'",
            *(["qx"] if find_sex(tables[0]) else ["qx_male", "qx_female"]),
        )
    for sex in sexes:
        if sex not in found and None in found:
            raise next(iter(found[None].values())).table.no_column(
                "the sex is missing: males and females each need a life table; add a column "
                "'sex', or have columns such as 'qx_male' and 'qx_female', or "
                + how_to_state("sex")
            )
        if sex not in found:
            raise InputError(
                f"a sex is missing: there is no life table for {sex.label}s; add it, "
                "or list two files, one for each sex",
                tables[-1].path,
                f"year {describe_years(years)}" if years else None,
            )
    return [build_life_table(found[sex], sex, note) for sex in sexes]
