"""Rate files, tidy or as downloaded from the HMD, the HFD, the WHO or the UN."""

from collections.abc import Sequence
from pathlib import Path

from famsim_abm.codes import Sex
from famsim_abm.errors import InputError
from famsim_abm.files.rate_tables import indicators
from famsim_abm.files.rate_tables.life_table_layout import RISKS, find_series, periods_held
from famsim_abm.files.rate_tables.life_tables import build_life_table
from famsim_abm.files.rate_tables.schedules import (
    age_specific_fertility,
    read_proportions_single,
    schedule_from_labels,
)
from famsim_abm.files.rate_tables.selection import Selection, check_no_overlap, find_age, select
from famsim_abm.files.rate_tables.source import (
    Fertility,
    Mortality,
    RateSource,
    Years,
    describe_years,
    label,
)
from famsim_abm.files.table import Table
from famsim_abm.rates.life_table import LifeTable

__all__ = [
    "Fertility",
    "Mortality",
    "RateSource",
    "read_fertility",
    "read_mortality",
    "read_proportions_single",
    "schedule_from_labels",
]


def read_mortality(paths: Sequence[Path], country: str | None = None) -> RateSource[Mortality]:
    """From one file with both sexes, or from one for each in either order."""
    if len(paths) not in (1, 2):
        raise InputError(f"give one file with both sexes or one for each, not {len(paths)} files")
    selections = [select(path, country) for path in paths]
    for selection in selections:
        if find_age(selection.header) is None:
            if len(selections) > 1:
                raise selection.header.no_column("a life table needs a column 'age'")
            return _life_expectancies(indicators.without_blank_periods(selection))

    files = [periods_held(selection) for selection in selections]
    periods = [years for years in files[0] if years in files[-1]]
    if not periods:
        raise InputError(
            f"this file and {paths[0].name} have no year or period in common", paths[1]
        )
    check_no_overlap(periods, paths[0])
    source = " and ".join(dict.fromkeys(selection.source for selection in selections))

    def build(years: Years) -> Mortality:
        tables = _life_tables([file[years] for file in files], years)
        return Mortality(tables, None, label(source, years))

    return RateSource(paths[0], periods, build)


def read_fertility(path: Path, country: str | None = None) -> RateSource[Fertility]:
    """From rates by age, or from a file of indicators with a TFR."""
    selection = select(path, country)
    read = age_specific_fertility
    if find_age(selection.header) is None:
        selection, read = indicators.without_blank_periods(selection), indicators.fertility
    return RateSource(
        path,
        selection.periods,
        lambda years: read(selection.periods[years], label(selection.source, years)),
    )


def _life_expectancies(selection: Selection) -> RateSource[Mortality]:
    def build(years: Years) -> Mortality:
        e0 = indicators.life_expectancies(selection.periods[years])
        return Mortality(None, e0, label(selection.source, years))

    return RateSource(selection.path, selection.periods, build)


def _life_tables(files: list[Table], years: Years) -> tuple[LifeTable, LifeTable]:
    tables: dict[Sex, LifeTable] = {}
    for file in files:
        found = {
            sex: series
            for sex, series in find_series(file, years).items()
            if any(risk in series for risk in RISKS)
        }
        if not found:
            raise file.no_column(
                "there is no qx, lx or mx for males or females; have columns 'sex' and 'qx', "
                "or 'qx_male' and 'qx_female'"
            )
        if list(found) == [None]:
            raise file.no_column(
                "the sex is missing: males and females each need a life table; add a column "
                "'sex', or have columns such as 'qx_male' and 'qx_female'"
            )
        for sex in Sex:
            if sex in found and sex in tables:
                raise InputError(f"both files hold a life table for {sex.label}s", file.path)
            if sex in found:
                tables[sex] = build_life_table(found[sex], sex)
    for sex in Sex:
        if sex not in tables:
            raise InputError(
                f"a sex is missing: there is no life table for {sex.label}s; add it, "
                "or list two files, one for each sex",
                files[-1].path,
                f"year {describe_years(years)}" if years else None,
            )
    return tables[Sex.MALE], tables[Sex.FEMALE]
