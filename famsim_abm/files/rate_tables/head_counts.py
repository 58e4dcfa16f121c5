"""Official numbers of persons: by sex and age, or in all."""

import re
from pathlib import Path

import numpy as np

from famsim_abm.codes import Sex
from famsim_abm.errors import InputError
from famsim_abm.files.rate_tables import measures, names
from famsim_abm.files.rate_tables.age_groups import arrange
from famsim_abm.files.rate_tables.columns import by_sex, find_age, sex_of_table, unexplained
from famsim_abm.files.rate_tables.selection import Selection, select
from famsim_abm.files.rate_tables.source import Note
from famsim_abm.files.table import Column, Table
from famsim_abm.rates.schedule import Floats

STEP, OLDEST_GROUP, _LOWEST_OPEN_GROUP = 5, 85, 60
_PERSONS = re.compile(r"^\W*(t?pop(?!dens)|persons|thousands)|population (by|\()", re.IGNORECASE)


def says_persons(text: str) -> bool:
    return bool(_PERSONS.search(names.without_sex(text)))


def read_persons_by_age(
    path: Path, country: str | None, note: Note
) -> dict[tuple[int, Sex], Floats]:
    """For each year and sex, in groups of five years. The last is open, from 85 at most."""
    found = {}
    for years, tables in select(path, says_persons, country, None, note).periods.items():
        if years is None:
            raise tables[0].no_column("a population needs a column of years")
        for table in tables:
            for sex_of_rows, rows in by_sex(table).items():
                named = [column for column in rows.columns if says_persons(column.name)]
                for column in named or unexplained(rows):
                    said = names.sex_in_name(column.name)
                    sex = names.first_sex(said, sex_of_rows, sex_of_table(table))
                    if sex is not None:
                        found[years.start, sex] = _in_groups(rows, column, note)
    if not found:
        raise InputError("no numbers of males or of females were found; add a column 'sex'", path)
    return found


def read_totals(path: Path, country: str | None, note: Note) -> dict[float, float]:
    """By year, from an indicator file: its population, or else the UN's births and birth rate."""
    selection: Selection = select(path, measures.indicators, country, None, note)
    totals = {}
    for years, (table, *_) in selection.periods.items():
        counts = [c for c in table.columns if measures.counted(c.name) == "people"]
        counts = [c for c in counts if names.sex_in_name(c.name) is None]
        total = table.find("Total Population, as of 1 July (thousands)") or next(
            reversed(counts), None
        )
        births, rate = table.find("Births"), table.find("CBR")
        if years is None or any(c.missing().any() for c in (total, births, rate) if c):
            continue
        if total:
            totals[float(years.start)] = _numbers(table, total, note)[0]
        elif births and rate and table.find("LocID") and rate.numbers()[0] > 0:
            note(f"{path.name}: the total population was taken from its births and birth rate.")
            lived = 1e6 * births.numbers()[0] / rate.numbers()[0]
            totals[years.start + len(years) // 2 + 0.5 * (len(years) > 1)] = lived / len(years)
    return {year: total for year, total in totals.items() if total > 0}


def _in_groups(table: Table, column: Column, note: Note) -> Floats:
    age = find_age(table)
    if age is None:
        raise table.no_column("a population needs a column 'age'")
    ages = arrange(age.age_groups(), age.error)
    starts = np.array(ages.bounds[:-1])
    oldest = min(starts[-1] // STEP * STEP, OLDEST_GROUP)
    wanted = np.arange(0, oldest + 1, STEP)
    if oldest < _LOWEST_OPEN_GROUP or not np.isin(wanted, starts).all():
        cause = f"the ages must run from 0 to {_LOWEST_OPEN_GROUP} or more, in steps of 5 at most"
        raise age.error(ages.rows[-1], cause)
    persons = _numbers(table, column, note)[ages.rows]
    if not persons.any():
        raise column.error(0, "there is nobody of this sex in this year")
    return np.add.reduceat(persons, np.searchsorted(starts, wanted))


def _numbers(table: Table, column: Column, note: Note) -> Floats:
    values = column.numbers()
    column.refuse(values < 0, "{} is not a number of persons")
    if "thousand" in " ".join([column.name, *table.titles]).lower():
        return 1000 * values
    if table.find("LocID", "location code"):
        note(f"{table.path.name}: its numbers were taken for thousands, as the UN gives them.")
        return 1000 * values
    return values
