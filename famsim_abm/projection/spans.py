"""A country's history in spans of up to five years, each with one set of rates."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from famsim_abm.core.codes import AGES, FEMALE, Sex
from famsim_abm.files.rate_tables.head_counts import STEP
from famsim_abm.projection.demography import Demography, LifeTables
from famsim_abm.rates.closed.migration import Migration
from famsim_abm.rates.life_table import LifeTable
from famsim_abm.rates.schedule import AgeSchedule, Floats, on_first_of_january

BURN_IN, _YEARS_OF_OWN_BIRTHS = 80, 55
_USUAL_BOYS = 105.0
_AGES = np.arange(AGES)
# Only for expected numbers. A run uses the model's own pattern.
_USUAL_PATTERN = np.interp(_AGES + 0.5, [15, 22, 28, 38, 48], [0, 0.9, 1, 0.45, 0])


@dataclass(frozen=True)
class Span:
    years: range
    life_tables: LifeTables
    tfr: float
    pattern: AgeSchedule | None  # of fertility, at any level
    boys_per_100_girls: float
    migration: Migration = field(default_factory=Migration)
    change_in_births: float = 0.0  # by which `tfr` is above the one that was given

    @cached_property
    def fertility(self) -> Floats:
        """By exact age."""
        pattern = self.pattern.by_single_year() if self.pattern else _USUAL_PATTERN
        return np.asarray(self.tfr * pattern / max(pattern.sum(), 1e-9))

    @cached_property
    def lived_by_a_birth(self) -> Floats:
        """[sex, age]"""
        sexes = np.array([self.boys_per_100_girls, 100]) / (self.boys_per_100_girls + 100)
        return np.array([t.person_years * s for t, s in zip(self.life_tables, sexes, strict=True)])

    @cached_property
    def surviving(self) -> Floats:
        return 1 - np.array([table.death_by_age for table in self.life_tables])

    def a_year_later(self, persons: Floats) -> Floats:
        """The expected persons by sex and age. Migrants move at the end of the year."""
        women = persons[FEMALE] * (1 + self.surviving[FEMALE]) / 2
        births = women @ on_first_of_january(self.fertility)
        older = np.maximum(persons * self.surviving + self.migration.expected(persons), 0)
        return np.column_stack([births * self.lived_by_a_birth[:, 0], older[:, :-1]])

    def stable(self) -> Floats:
        """Shares by sex and age."""
        daughters = self.lived_by_a_birth[FEMALE] * self.fertility + 1e-12
        growth = brentq(lambda r: daughters @ np.exp(-r * (_AGES + 0.5)) - 1, -1, 1)
        persons = self.lived_by_a_birth * np.exp(-growth * _AGES)
        return np.asarray(persons / persons.sum())


def in_groups(persons: Floats, groups: int) -> Floats:
    """From single years of age, which are the last axis."""
    return np.add.reduceat(persons, STEP * np.arange(groups), axis=-1)


def official_years(demography: Demography) -> list[int]:
    """Those in which the run is brought to the official population by age."""
    years = sorted(demography.persons)
    return [year for year in years if year % STEP == 0 or year + 1 not in years]


def spans_of(demography: Demography, cuts: Iterable[int], to: int) -> list[Span]:
    """With a burn-in before the first rates, and up to the first official year from `to` on."""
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
    """The first rates, but with the births that leave the official age structure at its end."""
    end = first.years.start
    if official is None:
        return [replace(first, years=range(end - BURN_IN, end))]
    groups = official.shape[1] - 1
    lived = in_groups(first.lived_by_a_birth, groups + 1)[:, :groups]
    # Enough for either sex, since an emigrant upsets kinship less than an immigrant without kin.
    births = np.log((np.maximum(official[:, :groups], 1e-9 * official.sum()) / lived).max(axis=0))
    own, ago = _YEARS_OF_OWN_BIRTHS // STEP, STEP * (np.arange(groups) + 0.5)
    # Before that, births are on the trend of the older cohorts.
    trend = np.polyfit(ago[own // 2 : own + 3], births[own // 2 : own + 3], 1)
    each_ago = np.arange(BURN_IN + AGES)
    born = np.polyval(trend, each_ago + 0.5)
    born[:_YEARS_OF_OWN_BIRTHS] = np.repeat(births[:own], STEP)
    born = np.exp(born)
    fertile = first.lived_by_a_birth[FEMALE] * replace(first, tfr=1.0).fertility
    tfr = np.array([born[n] / (born[n : n + AGES] @ fertile) for n in range(BURN_IN)])
    tfr = tfr.clip(1.5, max(first.tfr, 7.5))
    bounds = [BURN_IN, *range(_YEARS_OF_OWN_BIRTHS, -1, -STEP)]
    return [
        replace(first, years=range(end - start, end - stop), tfr=float(tfr[stop:start].mean()))
        for start, stop in pairwise(bounds)
    ]
