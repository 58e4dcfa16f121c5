"""One country's demography year by year, put together from whatever files there are."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from famsim_abm.codes import Sex
from famsim_abm.errors import InputError
from famsim_abm.files import rate_files
from famsim_abm.files.rate_files import Fertility, Mortality, RateSource
from famsim_abm.files.rate_tables import head_counts, places
from famsim_abm.files.rate_tables.columns import sex_of_table
from famsim_abm.files.rate_tables.source import Note
from famsim_abm.projection import data_files as kinds
from famsim_abm.projection.data_files import DataFile, DataFiles, Place
from famsim_abm.rates.coale_demeny import model_life_table
from famsim_abm.rates.life_table import LifeTable
from famsim_abm.rates.schedule import AgeSchedule, Floats
from famsim_abm.scenario.plan import spans_in_words

Chosen = Sequence[tuple[DataFile, str | None]]
LifeTables = tuple[LifeTable, ...]  # male, female
_USUAL_GAP = 3.0
_MOST_YEARS_BEFORE = 70  # of rates before the first observation; earlier ones hardly bear on it


@dataclass(frozen=True)
class Demography:
    name: str
    years: range  # those that have rates
    life_tables: dict[int, LifeTables]
    fertility: dict[int, Fertility]
    in_union: dict[int, AgeSchedule]  # of some years, or none
    womens_age_at_marriage: dict[int, float]  # likewise
    age_gap: float
    persons: dict[int, Floats]  # official, [sex, age group]
    totals: dict[float, float]  # from an indicator file

    def total_in(self, year: int) -> float | None:
        """The indicator file's, continued for up to three years at either end."""
        years = sorted(self.totals)
        if len(years) < 2 or not years[0] - 3 <= year <= years[-1] + 3:
            return self.totals.get(year)
        after = int(np.clip(np.searchsorted(years, year), 1, len(years) - 1))
        first, last = years[after - 1 : after + 1]
        growth = self.totals[last] / self.totals[first]
        return float(self.totals[first] * growth ** ((year - first) / (last - first)))


def read_demography(
    files: DataFiles, place: Place, observed: int, to: int, note: Note
) -> Demography:
    """For a projection from an observation of the year `observed` to the year `to`."""
    chosen = files.of(place, note)

    def of(kind: str) -> Chosen:
        return [(file, key) for file, key in chosen if kind in file.kinds]

    by_age, by_e0 = (_mortality(of(kind), note) for kind in (kinds.LIFE_TABLES, kinds.E0))
    births = _dated(
        rate_files.read_fertility(file.path, key, note=note) for file, key in of(kinds.FERTILITY)
    )
    known = set(_years(births)) & set(_years([*by_age, *by_e0]))
    first = max(min(known, default=observed), (observed - _MOST_YEARS_BEFORE) // 5 * 5)
    if lacking := set(range(min(first, observed), max(to, observed + 1))) - known:
        raise InputError(
            f"the data files give both mortality and fertility of {place.name} for "
            f"{spans_in_words(known) or 'no year'}, and {spans_in_words(lacking)} would be needed "
            f"to go from the observation of {observed} to {to}"
        )
    end = next(year for year in range(to, to + 11) if year not in known or year == to + 10)
    years = range(first, end)
    ages, gap = _ages_at_marriage(of(kinds.SMAM))
    totals = (
        head_counts.read_totals(file.path, key, note)
        for file, key in of(kinds.FERTILITY)
        if kinds.E0 in file.kinds
    )
    demography = Demography(
        place.name,
        years,
        {year: _life_tables(by_age, by_e0, year, note) for year in years},
        {year: _fertility(births, year) for year in years},
        _in_union(of(kinds.IN_UNION), years, note),
        ages,
        _USUAL_GAP if gap is None else gap,
        _persons(of(kinds.PERSONS), years, note),
        max(totals, key=lambda by_year: max(by_year, default=0), default={}),
    )
    given = (f"{file.path.name} ({', '.join(sorted(file.kinds))})" for file, _ in chosen)
    note(f"The demography is from {'; '.join(given)}.")
    if gap is None:
        note(f"No file has ages at marriage, so husbands are {_USUAL_GAP:g} years older.")
    if unpatterned := [
        year for year in years[: to - first] if not demography.fertility[year].rates
    ]:
        note(f"Fertility by age is a model pattern in {spans_in_words(unpatterned)}.")
    return demography


def _dated(sources: Iterable[RateSource[Any]]) -> list[RateSource[Any]]:
    """Those that reach furthest first, so that a series changes its source as seldom as it can."""
    return sorted((s for s in sources if s.periods), key=lambda source: -source.periods[-1].stop)


def _years(sources: Iterable[RateSource[Any]]) -> list[int]:
    return [year for source in sources for period in source.periods for year in period]


def _nearest(sources: Sequence[RateSource[Any]], year: int) -> tuple[Any, bool]:
    """The rates of the nearest year, and whether it is that very year."""
    near, source = min(
        (
            (min(max(year, period.start), period[-1]), source)
            for source in sources
            for period in source.periods
        ),
        key=lambda found: abs(found[0] - year),
    )
    return source.at(near), near == year


def _mortality(files: Chosen, note: Note) -> list[RateSource[Mortality]]:
    """A file of one sex goes with a file of the other."""
    of_sex = {sex: [f for f in files if sex_of_table(f[0].table) is sex] for sex in Sex}
    pairs = list(zip(*of_sex.values(), strict=False))
    groups = [*pairs, *([f] for f in files if not any(f in pair for pair in pairs))]
    return _dated(
        rate_files.read_mortality([file.path for file, _ in group], group[0][1], note=note)
        for group in groups
    )


def _life_tables(
    by_age: Sequence[RateSource[Mortality]],
    by_e0: Sequence[RateSource[Mortality]],
    year: int,
    note: Note,
) -> LifeTables:
    nearest, is_of_year = _nearest(by_age, year) if by_age else (None, False)
    if nearest and is_of_year:
        return tuple(nearest.tables)
    e0 = _nearest(by_e0, year)[0].life_expectancies
    if nearest:
        note("In years without death rates by age, the nearest year's are scaled to the e0.")
        return tuple(_scaled(nearest.tables[sex], e0[sex]) for sex in Sex)
    note("No file has death rates by age, so they are Coale and Demeny's West, for the e0 given.")
    return tuple(model_life_table("west", sex, e0[sex]) for sex in Sex)


@lru_cache(maxsize=256)
def _scaled(table: LifeTable, e0: float) -> LifeTable:
    return table.scaled_to(min(e0, 105))


def _fertility(sources: Sequence[RateSource[Fertility]], year: int) -> Fertility:
    """The level is one file's, and the age pattern may be another's, of the nearest year."""
    level: Fertility = _nearest(sources, year)[0]
    if level.per == "wife":
        raise InputError(f"{level.label} has rates per wife, and rates per woman are needed")
    patterns = [source for source in sources if source.at(source.periods[-1].start).rates]
    if level.rates or not patterns:
        return level
    pattern = _nearest(patterns, year)[0]
    values = tuple(value * level.total / pattern.total for value in pattern.rates.values)
    return replace(level, rates=AgeSchedule(pattern.rates.bounds, values))


def _in_union(files: Chosen, years: range, note: Note) -> dict[int, AgeSchedule]:
    sources = [rate_files.read_proportions_in_union(f.path, key, note=note) for f, key in files]
    if not sources:
        return {}
    source = max(sources, key=lambda source: len(source.periods))
    if not source.dated:
        return {years.start: source.at(None)}
    middles = [period[len(period) // 2] for period in source.periods]
    return {year: source.at(year) for year in middles}


def _ages_at_marriage(files: Chosen) -> tuple[dict[int, float], float | None]:
    """Women's singulate mean ages by year, and the mean gap to men's."""
    for file, key in files[:1]:
        table, _ = places.one_country(file.table, key)
        years = table.column("year").numbers()
        men, women = (table.column(f"smam_{sex.label}").numbers(allow_missing=True) for sex in Sex)
        for sex, ages in zip(Sex, (men, women), strict=True):
            table.column(f"smam_{sex.label}").refuse(
                (ages < 10) | (ages > 45), "{} is not a mean age at marriage"
            )
        gaps = (men - women)[np.isfinite(men - women)]
        by_year = {int(y): float(age) for y, age in zip(years, women, strict=True) if age > 0}
        return by_year, round(float(gaps.mean()), 1) if len(gaps) else None
    return {}, None


def _persons(files: Chosen, years: range, note: Note) -> dict[int, Floats]:
    found: dict[tuple[int, Sex], Floats] = {}
    for file, key in files:
        found = head_counts.read_persons_by_age(file.path, key, note) | found
    persons = {}
    for year in sorted({year for year, _ in found} & {*years, years.stop}):
        if not all((year, sex) in found for sex in Sex):
            raise InputError(f"the population of {year} is of one sex only", files[0][0].path)
        groups = min(len(found[year, sex]) for sex in Sex)
        persons[year] = np.array([np.add.reduceat(found[year, s], range(groups)) for s in Sex])
    return persons
