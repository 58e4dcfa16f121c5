"""This module makes the circles that a closed run begins with, and their copies for `scale_to`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from famsim_abm.core.codes import Sex
from famsim_abm.population import circles
from famsim_abm.population.founding import (
    founding_couples,
    is_further_wife,
    with_genealogy,
    with_groups,
    with_ranks,
)
from famsim_abm.population.genealogy import places_of
from famsim_abm.population.resampling import Resampling
from famsim_abm.population.table import Population
from famsim_abm.scenario.plan import Circles, Founders, Plan, StableStart


@dataclass(frozen=True)
class CircleStart:
    """This says how one circle begins."""

    number: int
    circle_count: int
    persons: int  # roughly, where they are still to be resampled
    # Called only when the circle's turn comes. None for founders, whom the rules make.
    population: Callable[[], Population] | None = None
    is_new: bool = False  # it has not been simulated before


@dataclass(frozen=True)
class _Starts(Sequence[CircleStart]):
    """This sequence makes each circle's start only when asked, since there may be millions."""

    _count: int
    _make: Callable[[int], CircleStart]

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, place: Any) -> Any:
        chosen = range(self._count)[place]
        return list(map(self._make, chosen)) if isinstance(chosen, range) else self._make(chosen)


def options_of(plan: Plan) -> Circles:
    assert plan.circles is not None
    return plan.circles


def first_circles(plan: Plan) -> tuple[Sequence[CircleStart], tuple[int, int] | None]:
    """Return the first circles, and the pool's persons and households if they are scaled."""
    options, start = options_of(plan), plan.start
    persons = plan.scale_to if plan.burn_in_end == plan.first_year else None
    pool = None
    starts: Sequence[CircleStart]
    if isinstance(start, StableStart):
        starts = _in_equal_parts(persons or start.persons, options.size)
    else:
        population = _prepared(plan)
        pool = (len(population), population.household_count) if persons else None
        if population.genealogy is None and persons:
            resampling = Resampling.to_size(population, persons, plan.seed)
            build = partial(_resampled, resampling, plan.seed)
            starts = _in_equal_parts(
                resampling.person_count, options.size, resampling.household_count, build
            )
        else:
            parts = list(circles.each_circle(_in_circles(population, plan)))
            starts = [
                CircleStart(
                    n, len(parts), len(part), partial(_itself, part), not options.is_resumed
                )
                for n, part in enumerate(parts)
            ]
            if persons:
                starts = _copies(parts, persons, is_new=not options.is_resumed)
    if options.only:
        return [replace(starts[options.only[0]], circle_count=options.only[1])], pool
    return starts, pool


def scaled_circles(plan: Plan, pool: Sequence[Population]) -> Sequence[CircleStart]:
    """Return the copies of the pool's circles that go on after the burn-in."""
    assert plan.scale_to is not None
    return _copies(pool, plan.scale_to)


def notes_on_start(plan: Plan) -> tuple[str, ...]:
    start = plan.start
    if not isinstance(start, Population) or start.genealogy is not None:
        return ()
    notes = [
        "The starting population has no dates, so months of birth were drawn, and weddings are "
        "dated by the age at first marriage, or else at the wife's age of 22."
    ]
    if further_wives := int(is_further_wife(start).sum()):
        notes.append(
            f"A man has one wife in the closed model, so further wives ({further_wives:,}) stay "
            "where they live but count as married to someone outside the population."
        )
    return tuple(notes)


def _in_equal_parts(
    persons: int,
    size: int,
    most: int | None = None,
    build: Callable[[int, int], Population] | None = None,
) -> _Starts:
    """Return new circles. `build` makes one from the count of circles and its own number."""
    count = min(circles.circles_for(persons, size), max(most or persons, 1))

    def start(number: int) -> CircleStart:
        share = persons * (number + 1) // count - persons * number // count
        population = partial(build, count, number) if build else None
        return CircleStart(number, count, share, population, is_new=True)

    return _Starts(count, start)


def _copies(pool: Sequence[Population], persons: int, is_new: bool = False) -> _Starts:
    count = circles.copies_for([len(circle) for circle in pool], persons)

    def start(number: int) -> CircleStart:
        original = pool[number % len(pool)]
        copy = partial(circles.copy_of, original, number)
        return CircleStart(number, count, len(original), copy, is_new)

    return _Starts(count, start)


def _itself(population: Population) -> Population:
    return population


def _resampled(resampling: Resampling, seed: int, count: int, number: int) -> Population:
    return with_genealogy(resampling.build(number, step=count), seed, number)


def _prepared(plan: Plan) -> Population:
    """Return the starting population with the plan's year and groups, and every woman's ranks."""
    start = plan.start
    if isinstance(start, Founders):
        start = founding_couples(start.couples, plan.first_year, start.husband_age, start.wife_age)
    assert isinstance(start, Population)
    population = replace(start, year=plan.first_year, sources=None)
    if start.genealogy and start.year is not None:
        moved = start.genealogy.later_by(12 * (plan.first_year - start.year))
        population = replace(population, genealogy=moved)
    if plan.groups:
        population = with_groups(
            population, dict(zip(plan.groups, plan.shares, strict=True)), plan.seed
        )
        if genealogy := population.genealogy:
            numbers = np.array([plan.groups.index(name) for name in start.groups] or [0])
            genealogy = genealogy.regrouped(numbers)
            if not start.groups:
                places = places_of(population.rows["person"], genealogy.persons["person"])
                genealogy.persons["group"][places] = population.rows["group"]
            population = replace(population, genealogy=genealogy)
    return with_ranks(population, plan.seed, population.rows["sex"] == Sex.FEMALE)


def _in_circles(population: Population, plan: Plan) -> Population:
    options = options_of(plan)
    if population.genealogy is None:
        if (plan.scale_to or options.is_scaled_later) and np.ptp(population.rows["weight"]):
            # Circles are copied whole, so the weights must do their work before the burn-in.
            population = Resampling.to_size(population, len(population), plan.seed).build()
        population = with_genealogy(population, plan.seed)
    elif options.is_resumed or population.genealogy.circle_count > 1:
        return population
    return circles.dealt(population, options.size, plan.seed)
