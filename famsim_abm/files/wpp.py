"""One country's history from an indicator file of the UN's World Population Prospects."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from famsim_abm.core.errors import InputError
from famsim_abm.files.rate_tables import indicators, measures
from famsim_abm.files.rate_tables.selection import select
from famsim_abm.files.rate_tables.sheets import Sheet
from famsim_abm.files.rate_tables.source import MOST_FAULTS_NOTED, Note, left_out, unsaid
from famsim_abm.rates.schedule import AgeSchedule


@dataclass(frozen=True)
class CountryPeriod:
    first_year: int
    years: int
    e0_male: float
    e0_female: float
    tfr: float
    boys_per_100_girls: float | None  # None if the file has no such column
    rates: AgeSchedule | None  # births per woman and year, if the file has an age pattern


class Country(NamedTuple):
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
    selection = indicators.without_blank_periods(
        select(path, measures.indicators, country, sheet, note)
    )
    periods, faults = [], []
    for years, (first, *_) in selection.periods.items():
        if years is None:
            raise first.no_column("there is no column of years")
        try:
            tables = selection.of(years)
            e0_male, e0_female = indicators.life_expectancies(tables, note)
            fertility = indicators.fertility(tables, selection.source, note)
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
                tfr=fertility.total,
                boys_per_100_girls=fertility.boys_per_100_girls,
                rates=fertility.rates,
            )
        )
    if not periods:
        raise faults[0]
    for unused in faults[:MOST_FAULTS_NOTED]:
        note(left_out(unused))
    return Country(selection.country or country, sorted(periods, key=lambda p: p.first_year))
