"""Put one country's demography together from whatever files there are.

A `Demography` has it year by year. A `Span` has the mean rates of up to five years, and is one
period of the projection's scenario.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq

from famsim_abm.core.codes import AGES, FEMALE, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates import head_counts, rate_files
from famsim_abm.files.rates.head_counts import STEP, Count
from famsim_abm.files.rates.indicators import HIGHEST_TFR, LOWEST_TFR
from famsim_abm.files.rates.rate_files import Fertility
from famsim_abm.files.rates.source import Note, left_out
from famsim_abm.projection import data_files as kinds
from famsim_abm.projection.data_files import DataFiles, Place
from famsim_abm.projection.sources import Gathering, Series, persons_per_unit
from famsim_abm.rates.closed.migration import Migration
from famsim_abm.rates.mortality import LifeTable, model_life_table
from famsim_abm.rates.schedule import AgeSchedule, Floats, on_first_of_january
from famsim_abm.scenario.plan import spans_in_words

LifeTables = tuple[LifeTable, ...]  # male, female
_USUAL_GAP = 3.0  # years by which a husband is older
_MOST_YEARS_BEFORE = 70  # of rates before the first observation; earlier ones hardly bear on it
_MOST_YEARS_AFTER = 10  # past the projection's end, in which to look for an official population
_TFR_SPIKE, _E0_SPIKE = 1.5, 1.2  # times the neighbouring years' values, before a note tells of it
_MOST_E0_GAP = 2.0  # years between a life table and a stated e0, before a note tells of it
_MOST_GROWTH, _MOST_YEARLY_GROWTH = 3.0, 1.05  # of a population, from one count to the next

_BURN_IN = 80  # years
_YEARS_OF_OWN_BIRTHS = 55  # the burn-in's last, whose births follow the official cohorts
_LOWEST_TFR_IN_BURN_IN, _HIGHEST_TFR_IN_BURN_IN = 1.5, 7.5
_USUAL_BOYS = 105.0  # for 100 girls
_AGES = np.arange(AGES)
# Only for expected numbers. A run uses the model's own pattern.
_USUAL_PATTERN = np.interp(_AGES + 0.5, [15, 22, 28, 38, 48], [0, 0.9, 1, 0.45, 0])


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
        """Return the indicator file's total population, continued for up to three years at
        either end."""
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
    """Put together what is needed to project from the year `observed` to the year `to`."""
    data = Gathering(files.of(place, note), observed, to, note)
    rates = _Rates(data)
    known = rates.years
    first = max(min(known, default=observed), (observed - _MOST_YEARS_BEFORE) // 5 * 5)
    end = max(to, observed + 1)
    if lacking := set(range(min(first, observed), end)) - known:
        data.raise_any_fault(kinds.MORTALITY, kinds.FERTILITY)
        raise InputError(
            f"the data files give both mortality and fertility of {place.name} for "
            f"{spans_in_words(known) or 'no year'}, and {spans_in_words(lacking)} would be needed "
            f"to go from the observation of {observed} to {to}"
        )
    life_tables, fertility = {}, {}
    for year in range(first, max(end, to + _MOST_YEARS_AFTER)):
        if year not in known:
            break
        try:
            life_tables[year], fertility[year] = rates.life_tables(year), rates.fertility(year)
        except InputError as fault:
            if year < end:
                raise
            note(left_out(fault))
            break
    years = range(first, max(fertility) + 1)
    rates.note_oddities(years)
    ages, gap = _ages_at_marriage(data)
    persons, totals = _population(data, years)
    demography = Demography(
        place.name,
        years,
        life_tables,
        fertility,
        _in_union(data, years),
        ages,
        _USUAL_GAP if gap is None else gap,
        persons,
        totals,
    )
    data.note_what_was_used()
    if gap is None:
        note(f"No file has ages at marriage, so husbands are {_USUAL_GAP:g} years older.")
    if unpatterned := [year for year in years[: to - first] if not fertility[year].rates]:
        note(f"Fertility by age is a model pattern in {spans_in_words(unpatterned)}.")
    return demography


class _Rates:
    """This gives the mortality and fertility of each year, from the files that have them."""

    def __init__(self, data: Gathering) -> None:
        self._note = data.note
        deaths = data.read(kinds.MORTALITY, rate_files.read_mortality_by_sex)
        self._tables: dict[Sex, Series[LifeTable]] = {}
        self._e0: dict[Sex, Series[float]] = {}
        for sex in Sex:
            own = [offer for offer in deaths if offer.sex is sex]
            by_age = [offer for offer in own if offer.source.has_ages]
            by_e0 = [offer for offer in own if not offer.source.has_ages]
            self._tables[sex] = data.series(
                "death rates by age", by_age, lambda table: table.life_expectancy, 0.01
            )
            self._e0[sex] = data.series("life expectancy", by_e0, float, 0.01)
        births = data.read(kinds.FERTILITY, rate_files.read_fertility, _why_not_per_woman)
        self._births: Series[Fertility] = data.series(kinds.FERTILITY, births, _tfr, 0.02)
        shares = data.read(kinds.PATTERN, rate_files.read_age_pattern)
        patterned = [offer for offer in births if offer.source.has_ages or offer.has(_has_rates)]
        self._patterns: Series[Any] = data.series(
            kinds.PATTERN, [*shares, *patterned], _shape, 0.1, needs_years=False
        )

    @property
    def years(self) -> set[int]:
        """Return the years that have fertility, and the mortality of both sexes."""
        deaths = (self._tables[sex].years | self._e0[sex].years for sex in Sex)
        return self._births.years.intersection(*deaths)

    def life_tables(self, year: int) -> LifeTables:
        return tuple(self._life_table(sex, year) for sex in Sex)

    def _life_table(self, sex: Sex, year: int) -> LifeTable:
        tables, e0 = self._tables[sex], self._e0[sex]
        if year in tables.years:
            table, stated = tables.at(year), e0.unused_at(year)
            if stated and abs(stated - table.life_expectancy) > _MOST_E0_GAP:
                self._note(
                    f"The life tables of {tables.file_of(year)} were used, though in some years "
                    f"{e0.file_of(year)} gives a life expectancy over {_MOST_E0_GAP:g} years away."
                )
            return table
        if tables.years:
            self._note(
                "In years without death rates by age, the nearest year's are scaled to the e0."
            )
            return _scaled(tables.nearest(year), e0.at(year))
        self._note(
            "No file has death rates by age, so they are Coale and Demeny's West, for the e0 given."
        )
        return model_life_table("west", sex, e0.at(year))

    def fertility(self, year: int) -> Fertility:
        """Return one file's level, with its own age pattern or else the nearest year's."""
        level = self._births.at(year)
        if not LOWEST_TFR <= level.total <= HIGHEST_TFR:
            raise InputError(
                f"the rates add up to a TFR of {level.total:.3g}, and one from {LOWEST_TFR} to "
                f"{HIGHEST_TFR} is needed",
                self._births.file_of(year),
                f"year {year}",
            )
        if level.per is None:
            self._note(f"{self._births.file_of(year)}: its rates were taken to be per woman.")
        if level.rates or not self._patterns:
            return level
        pattern = _schedule(self._patterns.nearest(year))
        scale = level.total / pattern.by_single_year().sum()
        values = tuple(float(value * scale) for value in pattern.values)
        return replace(level, rates=AgeSchedule(pattern.bounds, values))

    def note_oddities(self, years: range) -> None:
        """Tell of values that stand out in these years, and of faults in the other years."""
        self._births.note_spikes(_TFR_SPIKE)
        self._births.note_faults_outside(years)
        for series in self._e0.values():
            series.note_spikes(_E0_SPIKE)
            series.note_faults_outside(years)


@lru_cache(maxsize=256)
def _scaled(table: LifeTable, e0: float) -> LifeTable:
    return table.scaled_to(e0)


def _tfr(fertility: Fertility) -> float:
    return fertility.total


def _has_rates(fertility: Fertility) -> bool:
    return fertility.rates is not None


def _why_not_per_woman(fertility: Fertility) -> str:
    return "its rates are per wife, and rates per woman are needed" * (fertility.per == "wife")


def _schedule(pattern: Fertility | AgeSchedule) -> AgeSchedule:
    rates = pattern.rates if isinstance(pattern, Fertility) else pattern
    assert rates is not None
    return rates


def _shape(pattern: Fertility | AgeSchedule) -> Floats:
    """Return each five-year age group's share of the TFR."""
    return _by_five_years(_schedule(pattern)) / max(_by_five_years(_schedule(pattern)).sum(), 1e-9)


def _by_five_years(schedule: AgeSchedule) -> Floats:
    return np.asarray(schedule.by_single_year()[15:50].reshape(-1, head_counts.STEP).mean(axis=1))


def _in_union(data: Gathering, years: range) -> dict[int, AgeSchedule]:
    """Return the proportions in the middle year of each period that the files have."""
    offers = data.read(kinds.IN_UNION, rate_files.read_proportions_in_union)
    series: Series[AgeSchedule] = data.series(
        kinds.IN_UNION, offers, _by_five_years, 0.05, needs_years=False
    )
    if not series.years:
        return {years.start: series.nearest(years.start)} if series else {}
    middles = series.middle_years
    found = series.among(middles, range(max(data.to, middles[0]) + 1))
    # The model follows one set of age groups through the years.
    bounds = series.nearest(min(found, key=lambda year: abs(year - data.observed))).bounds
    if odd := [year for year, schedule in found.items() if schedule.bounds != bounds]:
        data.note(
            f"The women in union of {spans_in_words(odd)} have other ages, and were left out."
        )
    return {year: schedule for year, schedule in found.items() if year not in odd}


def _ages_at_marriage(data: Gathering) -> tuple[dict[int, float], float | None]:
    """Return women's singulate mean ages by year, and the mean gap to men's."""
    offers = data.read(kinds.SMAM, rate_files.read_ages_at_marriage)
    series: Series[Floats] = data.series(kinds.SMAM, offers, lambda ages: ages, 0.02)
    found = {year: series.at(year) for year in series.middle_years}
    gaps = [men - women for men, women in found.values() if np.isfinite(men - women)]
    by_year = {year: float(women) for year, (_, women) in found.items() if women > 0}
    return by_year, round(float(np.mean(gaps)), 1) if gaps else None


def _population(data: Gathering, years: range) -> tuple[dict[int, Floats], dict[float, float]]:
    """Return the persons by sex and age in the years that have them, and the totals by year."""
    by_age = data.read(kinds.PERSONS, head_counts.read_persons_by_age)
    if len({offer.sex for offer in by_age}) == 1:
        only = next(sex for sex in Sex if sex is by_age[0].sex)
        data.note(f"The population by age is only of {only.label}s, and was not used.")
        by_age = []
    in_all = data.read(kinds.TOTALS, head_counts.read_totals)
    multiples = persons_per_unit([*by_age, *in_all], data.observed, data.note)
    by_age, in_all = (
        [offer.mapped(_in_persons(multiples[offer.file.path, offer.kind])) for offer in offers]
        for offers in (by_age, in_all)
    )

    found = {}
    for sex in Sex:
        own = [offer for offer in by_age if offer.sex is sex]
        series: Series[Count] = data.series(kinds.PERSONS, own, _broad_ages, 0.03)
        held = sorted(series.years & {*years, years.stop})
        found[sex] = series.among(held, range(data.to + 1))
        _check_growth(found[sex])
    persons = {}
    for year in sorted({year for counts in found.values() for year in counts}):
        if all(year in counts for counts in found.values()):
            both = [found[sex][year].numbers for sex in Sex]
            persons[year] = np.array([np.add.reduceat(n, range(min(map(len, both)))) for n in both])
        elif year <= data.to:
            count = next(counts[year] for counts in found.values() if year in counts)
            raise count.column.error(0, f"the population of {year} is of one sex only")

    series = data.series(kinds.TOTALS, in_all, lambda count: count.total, 0.03)
    # The totals only carry the population on, from the last year that has it by age.
    start = max(persons, default=years.start)
    needed = range(start - head_counts.STEP, data.to + 1) if start < data.to else range(0)
    totals = series.among(sorted(series.years), needed)
    _check_growth({year: count for year, count in totals.items() if year in needed})
    if differing := [
        year
        for year in persons
        if year in totals and not 0.95 < _ratio(persons, totals, year) < 1.05
    ]:
        data.note(
            f"The population by age was followed, though in {differing[0]} it is "
            f"{_ratio(persons, totals, differing[0]):.3g} times the total in "
            f"{series.file_of(differing[0])}."
        )
    return persons, {count.year: count.total for count in totals.values()}


def _ratio(persons: Mapping[int, Floats], totals: Mapping[int, Count], year: int) -> float:
    return float(persons[year].sum() / totals[year].total)


def _in_persons(multiple: int) -> Callable[[Count], Count]:
    return lambda count: replace(count, numbers=multiple * count.numbers)


def _broad_ages(count: Count) -> Floats:
    """Return the persons under 15, from 15 to 39, from 40 to 59, and older."""
    return np.add.reduceat(count.numbers, [0, 3, 8, 12])


def _check_growth(counts: Mapping[int, Count]) -> None:
    """Refuse a count that no population could reach from the one before it."""
    for earlier, later in pairwise(counts.values()):
        most = _MOST_GROWTH * _MOST_YEARLY_GROWTH ** (later.year - earlier.year)
        if not 1 / most < later.total / earlier.total < most:
            raise later.column.error(
                0,
                f"the population cannot go from {earlier.total:,.0f} persons in {earlier.year:g} "
                f"({earlier.column.origin.path.name}, {earlier.column.place(0)}) to "
                f"{later.total:,.0f} in {later.year:g}",
            )


@dataclass(frozen=True)
class Span:
    """A span is some years of a country's history that share one set of rates."""

    years: range
    life_tables: LifeTables
    tfr: float
    pattern: AgeSchedule | None  # of fertility, at any level
    boys_per_100_girls: float
    migration: Migration = field(default_factory=Migration)
    change_in_births: float = 0.0  # by which `tfr` is above the one that was given

    @cached_property
    def fertility(self) -> Floats:
        """Return the births per woman at each exact age."""
        pattern = self.pattern.by_single_year() if self.pattern else _USUAL_PATTERN
        return np.asarray(self.tfr * pattern / max(pattern.sum(), 1e-9))

    @cached_property
    def lived_by_a_birth(self) -> Floats:
        """Return the years that one newborn can expect to live, as [sex, age]."""
        sexes = np.array([self.boys_per_100_girls, 100]) / (self.boys_per_100_girls + 100)
        return np.array([t.person_years * s for t, s in zip(self.life_tables, sexes, strict=True)])

    @cached_property
    def surviving(self) -> Floats:
        return 1 - np.array([table.death_by_age for table in self.life_tables])

    def a_year_later(self, persons: Floats) -> Floats:
        """Return the expected persons by sex and age a year later. Migrants move at the end of
        the year."""
        women = persons[FEMALE] * (1 + self.surviving[FEMALE]) / 2
        births = women @ on_first_of_january(self.fertility)
        older = np.maximum(persons * self.surviving + self.migration.expected(persons), 0)
        return np.column_stack([births * self.lived_by_a_birth[:, 0], older[:, :-1]])

    def stable(self) -> Floats:
        """Return the shares by sex and age of the stable population that has these rates."""
        daughters = self.lived_by_a_birth[FEMALE] * self.fertility + 1e-12
        growth = brentq(lambda r: daughters @ np.exp(-r * (_AGES + 0.5)) - 1, -1, 1)
        persons = self.lived_by_a_birth * np.exp(-growth * _AGES)
        return np.asarray(persons / persons.sum())


def in_groups(persons: Floats, groups: int) -> Floats:
    """Add up single years of age, which are the last axis, into five-year groups. The last group
    is open."""
    return np.add.reduceat(persons, STEP * np.arange(groups), axis=-1)


def official_years(demography: Demography) -> list[int]:
    """Return the years in which the run is brought to the official population by age."""
    years = sorted(demography.persons)
    return [year for year in years if year % STEP == 0 or year + 1 not in years]


def spans_of(demography: Demography, cuts: Iterable[int], to: int) -> list[Span]:
    """Cut the country's history into spans, at every fifth year and at the `cuts`.

    They begin with a burn-in before the first rates, and end in the first official year from `to`
    on.
    """
    first, official = demography.years.start, official_years(demography)
    end = min((year for year in official if year >= to), default=to)
    inner = {*range(-first % STEP + first, end, STEP), *official, *cuts, to}
    bounds = sorted({first, end} | {year for year in inner if first < year < end})
    spans = [_mean_of(demography, range(*pair)) for pair in pairwise(bounds)]
    return [*_burn_in(spans[0], demography.persons.get(first)), *spans]


def _mean_of(demography: Demography, years: range) -> Span:
    tables = [demography.life_tables[year] for year in years]
    if len(set(tables)) > 1:
        hazards = np.mean([[table.hazards for table in both] for both in tables], axis=0)
        tables = [tuple(LifeTable.from_hazards(hazards[sex]) for sex in Sex)]
    middle = demography.fertility[years[len(years) // 2]]
    tfr = float(np.mean([demography.fertility[year].total for year in years]))
    return Span(years, tables[0], tfr, middle.rates, middle.boys_per_100_girls or _USUAL_BOYS)


def _burn_in(first: Span, official: Floats | None) -> list[Span]:
    """Return spans with the first rates, but with births that leave the official age structure
    at their end."""
    end = first.years.start
    if official is None:
        return [replace(first, years=range(end - _BURN_IN, end))]
    groups = official.shape[1] - 1
    lived = in_groups(first.lived_by_a_birth, groups + 1)[:, :groups]
    # Enough for either sex, since an emigrant upsets kinship less than an immigrant without kin.
    births = np.log((np.maximum(official[:, :groups], 1e-9 * official.sum()) / lived).max(axis=0))
    own, ago = _YEARS_OF_OWN_BIRTHS // STEP, STEP * (np.arange(groups) + 0.5)
    # Before that, births are on the trend of the older cohorts.
    trend = np.polyfit(ago[own // 2 : own + 3], births[own // 2 : own + 3], 1)
    each_ago = np.arange(_BURN_IN + AGES)
    born = np.polyval(trend, each_ago + 0.5)
    born[:_YEARS_OF_OWN_BIRTHS] = np.repeat(births[:own], STEP)
    born = np.exp(born)
    fertile = first.lived_by_a_birth[FEMALE] * replace(first, tfr=1.0).fertility
    tfr = np.array([born[n] / (born[n : n + AGES] @ fertile) for n in range(_BURN_IN)])
    tfr = tfr.clip(_LOWEST_TFR_IN_BURN_IN, max(first.tfr, _HIGHEST_TFR_IN_BURN_IN))
    bounds = [_BURN_IN, *range(_YEARS_OF_OWN_BIRTHS, -1, -STEP)]
    return [
        replace(first, years=range(end - start, end - stop), tfr=float(tfr[stop:start].mean()))
        for start, stop in pairwise(bounds)
    ]
