"""A projection's migration is whatever keeps its population on the official one.

It is found in two passes. `with_migration` solves for the rates under which the expected population
is the official one. `steered` then keeps one run, with all its chance, on that population: five
years at a time, it tries the expected migration and corrects it by the miss. The same people die at
each try, since draws are keyed, so the correction holds.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from famsim_abm.compiled.shards import ShardResult
from famsim_abm.core.codes import AGES, FEMALE, Sex
from famsim_abm.files.rates.head_counts import STEP
from famsim_abm.files.rates.source import unsaid
from famsim_abm.measures.tallies import Tallies
from famsim_abm.measures.yearly import age_groups
from famsim_abm.projection.demography import Demography, Span, in_groups, official_years
from famsim_abm.projection.fitted_residence import ResidenceTrend
from famsim_abm.rates.closed.migration import Migration
from famsim_abm.rates.schedule import AgeSchedule, Floats
from famsim_abm.scenario import Plan
from famsim_abm.scenario.closed.circle_starts import CircleStart
from famsim_abm.workers import Workers

if TYPE_CHECKING:
    from famsim_abm.projection.country import Country


_HIGHEST_RATE = 0.5  # of net migration in a year
_MOST_CHANGE_IN_BIRTHS = 0.1  # as a share of the TFR that was given
_YEARS_IN_FIRST_CLASS, _CLASSES_OF_MOTHERS = 1.6, slice(5, 8)  # of migration's age classes
_ITERATIONS = 4

# A run is to be within so many per cent of the official total, and of each group under this age.
TOTAL_WITHIN, GROUP_WITHIN, _CHECKED_UNDER = 1.0, 3.0, 80
_TRIES, _GOOD_ENOUGH = 4, 0.8  # the tries stop within this share of those limits
# From this age a group may stay so many per cent off, and more if it is too old to be checked.
_OLD, _SLACK, _SLACK_OF_THE_OLDEST = 50, 1.8, 6.0


@dataclass(frozen=True)
class Stretch:
    """A stretch is some spans with the same migration, and the official persons at their end."""

    spans: slice
    year: int
    persons: Floats  # [sex, age group], or [[total]]

    def grouped(self, persons: Floats) -> Floats:
        """Add up persons by sex and single age into the groups that the official figures have."""
        if self.persons.size == 1:
            return np.array([[persons.sum()]])
        return in_groups(persons, self.persons.shape[1])


def stretches_of(spans: Sequence[Span], demography: Demography) -> Iterator[Stretch]:
    """Yield a stretch up to each year that has an official population.

    After the last numbers by age, the total grows as the indicator file's does.
    """
    by_age, start, level = official_years(demography), None, 1.0
    for number, span in enumerate(spans):
        year = span.years.stop
        total = demography.total_in(year) if year >= demography.years.start else None
        if year in by_age:
            persons = demography.persons[year]
            level = persons.sum() / total if total else level
        elif total and year > max(by_age, default=0):
            persons = np.array([[level * total]])
        else:
            continue
        if start is None:
            earliest = year - STEP
            start = next(n for n, s in enumerate(spans) if s.years.stop > earliest)
        yield Stretch(slice(start, number + 1), year, persons)
        start = number + 1


def expected_persons(spans: Sequence[Span], persons: Floats) -> Floats:
    """Return the expected persons on each 1 January, the last included, as [year, sex, age]."""
    by_year = [persons]
    for span in spans:
        for _ in span.years:
            by_year.append(span.a_year_later(by_year[-1]))
    return np.array(by_year)


def with_migration(spans: Sequence[Span], stretches: Sequence[Stretch]) -> list[Span]:
    """Return the spans, with the rates under which the expected population is the official one."""
    spans, persons, done, scale = list(spans), spans[0].stable(), 0, None
    for stretch in stretches:
        persons = expected_persons(spans[done : stretch.spans.start], persons)[-1]
        own = spans[stretch.spans]
        if scale is None:  # set by the sex that needs no emigration at the end of the burn-in
            ratios = stretch.grouped(expected_persons(own, persons)[-1]) / (stretch.persons + 1e-9)
            scale = float(np.median(ratios.min(axis=0)))
        spans[stretch.spans] = _with_births(own, persons, stretch, scale * stretch.persons)
        done = stretch.spans.start
    return spans


def _with_births(
    spans: Sequence[Span], persons: Floats, stretch: Stretch, goal: Floats
) -> list[Span]:
    """Return the spans with the migration and the births that reach the goal.

    Rates and head counts seldom quite agree. Infants would have to migrate without their mothers,
    so the births make up that difference.
    """
    reached, change = _reaching(spans, persons, stretch, goal), 0.0
    for _ in range(_ITERATIONS):
        if len(reached[0].migration.values) < goal.size or goal.size == 1:
            break
        rates = np.reshape(reached[0].migration.values, goal.shape)
        change += _YEARS_IN_FIRST_CLASS * (
            rates[:, 0].mean() - rates[FEMALE, _CLASSES_OF_MOTHERS].mean()
        )
        change = float(np.clip(change, -_MOST_CHANGE_IN_BIRTHS, _MOST_CHANGE_IN_BIRTHS))
        changed = [
            replace(span, tfr=span.tfr * (1 + change), change_in_births=change) for span in spans
        ]
        reached = _reaching(changed, persons, stretch, goal)
    return reached


def _reaching(spans: Sequence[Span], persons: Floats, stretch: Stretch, goal: Floats) -> list[Span]:
    """Return the spans with the migration that is expected to take these persons to the goal."""
    groups = goal.shape[1]
    # In the middle of five years, a cohort is three years younger than at their end.
    bounds = (0, *range(STEP - 3, STEP * (groups - 1), STEP), AGES)
    rates = np.zeros(goal.shape)
    for step in range(_ITERATIONS + 1):
        migration = _migration(rates.clip(-_HIGHEST_RATE, _HIGHEST_RATE).round(5), bounds)
        spans = [replace(span, migration=migration) for span in spans]
        if step == _ITERATIONS:
            break
        by_year = expected_persons(spans, persons)
        gaps = np.log((goal + 1e-9) / (stretch.grouped(by_year[-1]) + 1e-9)).clip(-2, 2)
        if groups == 1:
            rates += gaps / (len(by_year) - 1)
        else:
            rates += gaps @ _rates_for_gaps(len(by_year) - 1, bounds).T
    return list(spans)


def _rates_for_gaps(years: int, bounds: tuple[int, ...]) -> Floats:
    """Return the rates of migration that close a gap in each age group, as [age class, age group].

    They are damped, since in ten years a cohort passes through several classes.
    """
    groups = len(bounds) - 1
    spent = np.zeros((groups, groups))
    for age in range(STEP * groups):
        earlier = np.arange(max(age - years, 0), age)
        np.add.at(spent[age // STEP], np.searchsorted(bounds, earlier, "right") - 1, 1 / STEP)
    damping = 0.004 * years**2 * np.eye(groups)
    return np.asarray(np.linalg.solve(spent.T @ spent + damping, spent.T), float)


def _migration(rates: Floats, bounds: tuple[int, ...]) -> Migration:
    if rates.size == 1:
        return Migration.of_everybody(float(rates[0, 0]), True)
    schedules = {sex: AgeSchedule(bounds, tuple(rates[sex].tolist())) for sex in Sex}
    return Migration.by_age_and_sex(schedules, True, "", unsaid)


def as_setting(migration: Migration) -> float | dict[str, dict[str, float]]:
    """Return the migration as a scenario's `net_rate`."""
    if len(migration.values) <= 1:
        return sum(migration.values, 0.0)
    by_sex = {}
    for sex, classes in zip(Sex.labels(), migration.classes, strict=True):
        numbers, firsts = np.unique(classes, return_index=True)
        labels = [f"{a}-{b - 1}" for a, b in zip(firsts, [*firsts[1:], AGES], strict=True)]
        by_sex[sex] = {ages: migration.values[n] for ages, n in zip(labels, numbers, strict=True)}
    return by_sex


def steered(
    country: "Country",
    plan: Plan,
    trend: ResidenceTrend,
    workers: Workers,
    done: Callable[[float], object],
) -> tuple["Country", float | None]:
    """Return the country with the migration that keeps its run on the official population.

    The second value is the number of real persons that a simulated one stands for, or None if no
    file gives the population.
    """
    stretches = list(stretches_of(country.spans, country.demography))
    if not stretches:
        return country, None
    since = min(trend.first_year - STEP + 1, stretches[-1].year)
    stretches = [stretch for stretch in stretches if stretch.year >= since]
    year = country.spans[stretches[0].spans.start].years.start
    years = range(country.first_year, year)
    now = country.circles_after(plan, trend, years, workers)
    expected = expected_persons(country.spans[stretches[0].spans], _persons(now))[-1]
    scale = float(stretches[0].persons.sum() / expected.sum())
    for number, stretch in enumerate(stretches, 1):
        starts = [
            CircleStart(n, len(now.pieces), len(circle), partial(replace, circle))
            for n, circle in enumerate(now.pieces)
        ]
        before, goal, tries = _persons(now), stretch.persons / scale, []
        spans = list(country.spans)
        aim = _near(stretch.grouped(expected_persons(spans[stretch.spans], before)[-1]), goal)
        for _ in range(_TRIES):
            spans[stretch.spans] = _reaching(spans[stretch.spans], before, stretch, aim)
            tried = replace(country, spans=tuple(spans))
            if stretch.year > country.to:
                return tried, scale
            years = range(year, stretch.year)
            after = tried.circles_after(plan, trend, years, workers, starts)
            found = stretch.grouped(_persons(after))
            tries.append((_miss(found, goal), tried, after))
            if tries[-1][0] <= _GOOD_ENOUGH:
                break
            aim = np.maximum(aim + _near(found, goal) - found, 0)
        _, country, now = min(tries, key=lambda each: each[0])
        year = stretch.year
        done(number / len(stretches))
    return country, scale


def against_official(
    tallies: Tallies, stretches: Sequence[Stretch], scale: float, first_year: int
) -> pd.DataFrame:
    """Return the projection's persons beside the official ones, in the years that have both."""
    rows = []
    for stretch in stretches:
        if first_year <= stretch.year <= tallies.last_year:
            persons = tallies.persons[stretch.year - tallies.first_year].sum(axis=(0, 2))
            both = np.array([scale * stretch.grouped(persons), stretch.persons])
            rows.append((stretch.year, "both", "all", *both.sum(axis=(1, 2))))
            last = both.shape[2] - 1
            by_sex = {"both": both.sum(axis=1)} | {s.label: both[:, s] for s in Sex if last}
            for sex, numbers in by_sex.items():
                for n, ages in enumerate(age_groups(STEP, STEP * last) if last else ()):
                    rows.append((stretch.year, sex, ages, *numbers[:, n]))
    table = pd.DataFrame(rows, columns=["year", "sex", "age_group", "persons", "official"])
    return table.assign(pct_difference=100 * (table["persons"] / table["official"] - 1))


def largest_differences(population: pd.DataFrame) -> tuple[float, float]:
    """Return the largest differences from the official population, in per cent.

    The first is in the total, and the second in a five-year group under 80 of both sexes together.
    """
    both = population[population["sex"] == "both"]
    groups = age_groups(STEP, _CHECKED_UNDER)[:-1]
    total, by_age = (
        both["pct_difference"][both["age_group"].isin(ages)].abs().max()
        for ages in (["all"], groups)
    )
    return float(total), float(by_age)


def _persons(result: ShardResult) -> Floats:
    assert result.tallies is not None
    return np.asarray(result.tallies.persons[-1].sum(axis=(0, 2)), float)


def _near(found: Floats, goal: Floats) -> Floats:
    """Return what to aim for: the goal for the young, and only something near it for the old.

    An old immigrant has no kin to live with.
    """
    ages = STEP * np.arange(goal.shape[1])
    slack = np.select([ages < _OLD, ages < _CHECKED_UNDER], [0, _SLACK], _SLACK_OF_THE_OLDEST) / 100
    return np.asarray(np.clip(found, goal * (1 - slack), goal * (1 + slack)))


def _miss(found: Floats, goal: Floats) -> float:
    """Return the largest difference from the goal, as a share of what is allowed."""
    groups = (found.sum(axis=0) / (goal.sum(axis=0) + 1e-9) - 1)[: _CHECKED_UNDER // STEP]
    total = found.sum() / goal.sum() - 1
    return float(100 * max(np.abs(groups).max() / GROUP_WITHIN, abs(total) / TOTAL_WITHIN))
