"""Users' tables for the companion models."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from famsim_abm.analytic.ages import spread_evenly
from famsim_abm.analytic.mortality import Mortality
from famsim_abm.analytic.nuclear.inputs import EVENTS, YearlyInputs
from famsim_abm.analytic.stopping import BasePopulation
from famsim_abm.codes import Sex
from famsim_abm.errors import InputError
from famsim_abm.files import rate_files
from famsim_abm.files.rate_tables import names
from famsim_abm.files.rate_tables.age_groups import Arrangement, arrange, arrange_schedule
from famsim_abm.files.rate_tables.life_table_layout import RISKS, find_series, periods_held
from famsim_abm.files.rate_tables.life_tables import build_life_table
from famsim_abm.files.rate_tables.selection import MAX_BYTES, find_age, select
from famsim_abm.files.rate_tables.source import Years
from famsim_abm.files.table import Column, Table, read_table
from famsim_abm.rates.coale_demeny import model_life_table
from famsim_abm.rates.life_table import LifeTable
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
    "males": r"^(?!.*married).*(?<![a-z])(males?|men)(?![a-z])",
    "females": r"^(?!.*(married|union)).*(females?|women)",
    "wives": r"wives|(?<![a-z])(?<!never.)(?<!ever.)married|(?<!not.)in.union",
}


def read_rates(
    path: Path, country: str | None = None, year: int | None = None
) -> tuple[AgeSchedule, str | None]:
    """Fertility by age, and whether the file says that it is per "woman" or per "wife"."""
    fertility = rate_files.read_fertility(path, country).at(year)
    if fertility.rates is None:
        raise InputError("the file gives only a total, and rates by age are needed", path)
    return fertility.rates, fertility.per


def lists_countries(path: Path) -> bool:
    table = read_table(path, names.KNOWN, max_bytes=MAX_BYTES)
    return table.find(*names.COUNTRY, *names.COUNTRY_CODES) is not None


def read_marriages(path: Path) -> AgeSchedule:
    """The share of all women who first marry in each age group."""
    return _schedules(path, ["marrying"])["marrying"]


def read_sterile(path: Path) -> dict[int, float]:
    """The share sterile at some single ages."""
    table, age = _read(path, ["sterile"])
    groups = age.age_groups()
    age.refuse(np.array([not group.bare for group in groups]), "{} must be a single age")
    ages = [group.start or 0 for group in groups]
    age.refuse(np.array([a in ages[:row] for row, a in enumerate(ages)]), "age {} appears twice")
    return dict(sorted(zip(ages, _shares(table, "sterile").tolist(), strict=True)))


def read_family_schedules(path: Path) -> dict[str, AgeSchedule]:
    """The three schedules of the nuclear-family model, by their names in `Schedules`."""
    return _schedules(path, ["marital_fertility", "fecund", "still_married"])


def read_yearly_inputs(path: Path) -> YearlyInputs:
    """The nuclear-family model's probabilities. A group's value holds in each of its years."""
    schedules = _schedules(path, EVENTS)
    first, *_, end = schedules["birth"].bounds
    marriage, birth, disruption, sterility = (
        schedules[event].by_single_year()[first:end] for event in EVENTS
    )
    return YearlyInputs(marriage, birth, disruption, sterility, first)


def read_base_population(path: Path) -> BasePopulation:
    """Males, females and wives by age group, each spread evenly over its years."""
    table, age = _read(path, ["males", "females", "wives"])
    ages = arrange(age.age_groups(), age.error)
    if ages.bounds[0] != 0 or ages.bounds[-1] < 60:
        raise InputError("the ages must run from 0 to at least 60, to count everyone", path)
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
        return BasePopulation(*(_by_single_year(values, ages) for values in counts.values()))
    except InputError as error:
        raise InputError(error.cause, path) from None


def read_mortality_by_year(
    paths: Sequence[Path], country: str | None, family: str
) -> tuple[Mortality, range | None]:
    """Also gives the years that a dated file spans; outside them the nearest is used."""
    source = rate_files.read_mortality(paths, country)
    held = None
    if source.dated:
        files = [list(filter(None, periods_held(select(path, country)))) for path in paths]
        held = range(
            max(min(years.start for years in file) for file in files),
            min(max(years.stop for years in file) for file in files),
        )

    def tables(year: int) -> tuple[LifeTable, LifeTable]:
        found = source.at(min(max(year, held[0]), held[-1]) if held else None)
        if found.life_expectancies is None:
            assert found.tables is not None
            return found.tables
        male, female = (model_life_table(family, sex, found.life_expectancies[sex]) for sex in Sex)
        return male, female

    return tables, held


def read_female_life_table(
    path: Path, country: str | None, year: int | None, family: str
) -> LifeTable:
    """From a file of both sexes, of females alone, or of life expectancies."""
    selection = select(path, country)
    if find_age(selection.header) is None:
        e0 = rate_files.read_mortality([path], country).at(year).life_expectancies
        assert e0 is not None
        return model_life_table(family, Sex.FEMALE, e0[Sex.FEMALE])
    periods = periods_held(selection)

    def build(years: Years) -> LifeTable:
        found = find_series(periods[years], years)
        series = found.get(Sex.FEMALE) or found.get(None, {})
        if not any(risk in series for risk in RISKS):
            raise periods[years].no_column("there is no qx, lx or mx for females")
        return build_life_table(series, Sex.FEMALE)

    return rate_files.RateSource(path, periods, build).at(year)


def _read(path: Path, columns: Sequence[str]) -> tuple[Table, Column]:
    table = read_table(path, [*names.AGE, *columns], max_rows=_MAX_ROWS)
    age = find_age(table)
    if age is None:
        raise table.no_column("there is no column of ages; call it 'age'")
    return table, age


def _column(table: Table, name: str) -> Column:
    if exact := table.find(name):
        return exact
    age = find_age(table)
    found = [c for c in table.columns if re.search(_COLUMNS[name], c.name, re.IGNORECASE)]
    found = [column for column in found if age is None or column.name != age.name]
    if len(found) != 1:
        raise table.no_column(f"one column must be called {name!r}")
    return found[0]


def _shares(table: Table, name: str) -> Floats:
    column = _column(table, name)
    values, base = column.numbers(), names.stated_base(column) or 1
    if base > 1 and 0 < values.max() <= 1:
        raise table.header_error(f"{column.name!r} says per {base:,}, but no value is above 1")
    column.refuse(values < 0, "a share or rate cannot be negative, as {} is")
    advice = f"; {names.STATE_THE_BASE}" if base == 1 else ""
    column.refuse(values > base, f"{{}} is outside 0-{base:,}{advice}")
    return np.round(values / base, 15)


def _schedules(path: Path, columns: Sequence[str]) -> dict[str, AgeSchedule]:
    table, age = _read(path, columns)
    ages = arrange_schedule(age.age_groups(), age.error)
    return {
        name: AgeSchedule(tuple(ages.bounds), tuple(_shares(table, name)[ages.rows].tolist()))
        for name in columns
    }


def _by_single_year(counts: Floats, ages: Arrangement) -> Floats:
    return spread_evenly(AgeSchedule(tuple(ages.bounds), tuple(counts[ages.rows])))
