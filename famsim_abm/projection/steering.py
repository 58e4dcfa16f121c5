"""Keeping one run, with all its chance, on the official population.

Five years at a time, the expected migration is tried, and corrected by the miss. The same people
die at each try, since draws are keyed, so that the correction holds.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from famsim_abm.compiled.closed.shards import ShardResult
from famsim_abm.core.codes import Sex
from famsim_abm.files.rate_tables.head_counts import STEP
from famsim_abm.measures.age_groups import age_groups
from famsim_abm.measures.tallies import Tallies
from famsim_abm.projection.country import Country, follow
from famsim_abm.projection.migration import Stretch, expected_course, reaching, stretches_of
from famsim_abm.projection.residence import Course
from famsim_abm.rates.schedule import Floats
from famsim_abm.scenario import Plan
from famsim_abm.scenario.circle_starts import CircleStart
from famsim_abm.workers import Workers

TOTAL_WITHIN, GROUP_WITHIN, CHECKED_UNDER = 1.0, 3.0, 80  # per cent, per cent, age
_TRIES, _GOOD_ENOUGH = 4, 0.8  # of those limits
_OLD, _SLACK, _SLACK_OF_THE_OLDEST = 50, 1.8, 6.0  # age, per cent, per cent


def steered(
    country: Country, plan: Plan, course: Course, workers: Workers, done: Callable[[float], object]
) -> tuple[Country, float | None]:
    """With the run's own migration, and the real persons that a simulated one stands for."""
    stretches = list(stretches_of(country.spans, country.demography))
    if not stretches:
        return country, None
    since = min(course.first_year - STEP + 1, stretches[-1].year)
    stretches = [stretch for stretch in stretches if stretch.year >= since]
    year = country.spans[stretches[0].spans.start].years.start
    years = range(country.first_year, year)
    now = follow(country.varied(plan, course), years, (), workers, keeps_circles=True)
    expected = expected_course(country.spans[stretches[0].spans], _persons(now))[-1]
    scale = float(stretches[0].persons.sum() / expected.sum())
    for number, stretch in enumerate(stretches, 1):
        starts = [
            CircleStart(n, len(now.circles), len(circle), partial(replace, circle))
            for n, circle in enumerate(now.circles)
        ]
        before, goal, tries = _persons(now), stretch.persons / scale, []
        spans = list(country.spans)
        aim = _near(stretch.grouped(expected_course(spans[stretch.spans], before)[-1]), goal)
        for _ in range(_TRIES):
            spans[stretch.spans] = reaching(spans[stretch.spans], before, stretch, aim)
            tried = replace(country, spans=tuple(spans))
            if stretch.year > country.to:
                return tried, scale
            years = range(year, stretch.year)
            after = follow(tried.varied(plan, course), years, (), workers, starts, True)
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
    """The projection's persons beside the official ones, in the years that have those."""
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
    """In per cent: of the total, and of a five-year group under 80, both sexes together."""
    both = population[population["sex"] == "both"]
    groups = age_groups(STEP, CHECKED_UNDER)[:-1]
    total, by_age = (
        both["pct_difference"][both["age_group"].isin(ages)].abs().max()
        for ages in (["all"], groups)
    )
    return float(total), float(by_age)


def _persons(result: ShardResult) -> Floats:
    assert result.tallies is not None
    return np.asarray(result.tallies.persons[-1].sum(axis=(0, 2)), float)


def _near(found: Floats, goal: Floats) -> Floats:
    """The young are brought to the goal, and the old only near it, since an old immigrant has no
    kin to live with."""
    ages = STEP * np.arange(goal.shape[1])
    slack = np.select([ages < _OLD, ages < CHECKED_UNDER], [0, _SLACK], _SLACK_OF_THE_OLDEST) / 100
    return np.asarray(np.clip(found, goal * (1 - slack), goal * (1 + slack)))


def _miss(found: Floats, goal: Floats) -> float:
    """As a share of what is allowed."""
    groups = (found.sum(axis=0) / (goal.sum(axis=0) + 1e-9) - 1)[: CHECKED_UNDER // STEP]
    total = found.sum() / goal.sum() - 1
    return float(100 * max(np.abs(groups).max() / GROUP_WITHIN, abs(total) / TOTAL_WITHIN))
