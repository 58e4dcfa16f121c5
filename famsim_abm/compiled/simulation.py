"""Running plans: cutting the work into shards, and adding up what comes back."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice, product
from math import ceil
from typing import TypeVar

import numpy as np

from famsim_abm.compiled.assembly import Parts, RowBuffer, line_by_line
from famsim_abm.compiled.checks import check_start
from famsim_abm.compiled.compiling import load_kernel
from famsim_abm.compiled.shards import cut, run_shard, shards_for
from famsim_abm.compiled.tables import Tables
from famsim_abm.core.codes import NOBODY
from famsim_abm.measures.composition import Composition
from famsim_abm.measures.members import is_imported
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Tallies
from famsim_abm.population.resampling import Resampling
from famsim_abm.population.table import Population, Rows
from famsim_abm.scenario.plan import Plan
from famsim_abm.scenario.resources import projected_growth
from famsim_abm.workers import Heartbeat, ParallelWorkers, Workers, local_workers

T = TypeVar("T")

SMALL_JOB = 200_000  # persons at the start, times years


def simulate(
    plan: Plan,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    keep_population: bool = True,
    describe: bool = False,
    on_part: Callable[[int, Population], object] | None = None,
    progress: Callable[[float], object] | None = None,
) -> Outcome:
    """What the agents would give.

    Args:
        workers: threads; by default one for each core.
        scheduler: the address of a Dask scheduler, whose workers then do the work.
        describe: whether to count the final households and kin, where the work is done. If links
            join the starting lines they cannot be, and the population comes back instead.
        on_part: gets the final population in numbered parts of whole lines or circles.
        progress: gets the share of the work done, from 0 to 1.

    Both callbacks are called in the calling thread.
    """
    with _workers(workers, scheduler, plan) as started:
        if progress:
            expected = max(projected_growth(plan).person_years, 1)
            started.on_progress = lambda: progress(min(started.person_years / expected, 0.99))
        outcome = _run(plan, started, keep_population, on_part, describe)
    if progress:
        progress(1.0)
    return outcome


def simulate_many(
    plans: Iterable[Plan],
    summarise: Callable[[Plan, Outcome], T],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    keep_population: bool = False,
) -> Iterator[tuple[int, T]]:
    """Each plan's position and summary, as it finishes. A plan is run by one thread.

    Plans are taken a few at a time, so they may come from a generator. `summarise` is called
    where the work was done, in several threads at once; for a scheduler it must be picklable.
    """
    plans = iter(plans)
    first = list(islice(plans, 1))
    with _workers(workers, scheduler, *first) as started:
        job = partial(_summary_of, summarise, keep_population)
        yield from started.run(job, ((plan,) for plan in chain(first, plans)), in_order=False)


def _workers(
    count: int | None, scheduler: str | None, plan: Plan | None = None
) -> AbstractContextManager[Workers]:
    if scheduler is not None:
        from famsim_abm.compiled.cluster import connect

        return connect(scheduler)
    if plan is not None:  # in this thread, where Ctrl-C can interrupt the compiler
        load_kernel(is_closed=plan.circles is not None)
    return local_workers(count, "threads")


def _summary_of(
    summarise: Callable[[Plan, Outcome], T], keep_population: bool, plan: Plan, heartbeat: Heartbeat
) -> T:
    this_thread = Workers()
    this_thread.on_progress = partial(heartbeat, 0)
    return summarise(plan, _run(plan, this_thread, keep_population, None))


def _run(
    plan: Plan,
    workers: Workers,
    keep_population: bool,
    on_part: Callable[[int, Population], object] | None,
    describe: bool = False,
) -> Outcome:
    plan.check_rules()
    if isinstance(plan.start, Population):
        check_start(plan.start, plan)
    if plan.circles is None:
        return _Simulation(plan, workers, keep_population, on_part, describe).run()
    from famsim_abm.compiled.closed.simulation import ClosedSimulation

    return ClosedSimulation(plan, workers, keep_population, on_part, describe).run()


@dataclass(frozen=True)
class _Simulation:
    plan: Plan
    workers: Workers
    keep_population: bool
    on_part: Callable[[int, Population], object] | None
    describe: bool

    def run(self) -> Outcome:
        start, simulation = self.plan.start_population(), self
        if self.describe and not self.plan.scale_to and not _has_separate_lines(start):
            simulation = replace(self, keep_population=True, describe=False)
        return replace(simulation._from(start), notes=start.unused_columns())

    def _from(self, start: Population) -> Outcome:
        plan = self.plan
        if not plan.scale_to:
            return self._to_the_end(start)

        earlier = []
        if plan.burn_in_end > plan.first_year:
            gathered = RowBuffer()
            burn_in, _ = self._follow(start, plan.first_year, plan.burn_in_end, [gathered.add])
            start = self._population(gathered.take_in_table_order(), burn_in.last_year)
            if burn_in.last_year < plan.burn_in_end:
                return Outcome(burn_in, start if self.keep_population or self.describe else None)
            earlier.append(burn_in.between(plan.first_year, plan.burn_in_end - 1))
        later = self._to_the_end(Resampling.to_size(start, plan.scale_to, plan.seed))
        tallies, pool = (
            Tallies.total([*earlier, later.tallies]),
            (len(start), start.household_count),
        )
        return replace(later, tallies=tallies, resampled_from=pool)

    def _to_the_end(self, start: Population | Resampling) -> Outcome:
        plan, on_part = self.plan, self.on_part
        gathered = RowBuffer()
        takers: list[Callable[[Rows], object]] = [gathered.add] if self.keep_population else []
        if on_part:
            parts = Parts(lambda n, rows: on_part(n, self._population(rows, plan.last_year)))
            takers.append(parts.add)
            start = line_by_line(start) if isinstance(start, Population) else start
        first_year = plan.burn_in_end if plan.scale_to else plan.first_year
        described = max(projected_growth(plan).final, 1) if self.describe else 0
        tallies, composition = self._follow(start, first_year, plan.last_year, takers, described)
        if on_part:
            parts.flush()
        population = None
        if self.keep_population:
            population = self._population(gathered.take_in_table_order(), tallies.last_year)
        return Outcome(tallies, population, composition=composition)

    def _follow(
        self,
        start: Population | Resampling,
        first_year: int,
        last_year: int,
        takers: list[Callable[[Rows], object]],
        described: float = 0,
    ) -> tuple[Tallies, Composition | None]:
        """Tallies up to `last_year` or the first year with nobody. Takers get the final rows."""
        tables = self.workers.share(Tables.of(self.plan, first_year, last_year))
        lines = self._lines_per_shard(start, last_year - first_year, bool(takers))
        jobs = ((tables, shard) for shard in cut(start, lines, bool(takers), described))
        total = composition = None
        for _, result in self.workers.run(run_shard, jobs, in_order=bool(takers)):
            total = result.tallies if total is None else total + result.tallies
            counted = result.composition
            composition = composition + counted if composition and counted else counted
            for rows, take in product(result.rows, takers):
                take(rows)
        assert total is not None
        return total.while_inhabited(), composition

    def _lines_per_shard(self, start: Population | Resampling, years: int, keeps: bool) -> int:
        lines = max(start.household_count, 1)
        at_start = start.person_count if isinstance(start, Resampling) else len(start)
        is_alone = not isinstance(self.workers, ParallelWorkers)
        # Projecting a small job's growth would take longer than the job.
        is_small = at_start * years < SMALL_JOB * (10 if is_alone else 1)
        if (is_small and not self.on_part) or (is_alone and not keeps):
            return lines
        growth = projected_growth(self.plan)
        persons = growth.peak if isinstance(start, Resampling) else growth.peak_before_scaling
        person_years = min(persons * years, growth.person_years)
        return ceil(lines / shards_for(person_years, persons * keeps, self.workers))

    def _population(self, rows: Rows, year: int) -> Population:
        start = self.plan.start
        sources = start.sources if isinstance(start, Population) else None
        return Population(rows, year, self.plan.groups, sources)


def _has_separate_lines(start: Population) -> bool:
    """Whether each household begins a line whose kin can be counted without the others.

    Those who were imported may name parents elsewhere, since their kin there are never reported.
    """
    rows = start.rows
    has_no_parent = (rows["mother"] == NOBODY) & (rows["father"] == NOBODY)
    founders = np.sort(rows["founder"][start.household_starts[:-1]])
    return bool((has_no_parent.all() or is_imported(start).all()) and np.diff(founders).all())
