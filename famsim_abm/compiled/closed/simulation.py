"""Running a closed plan: cutting its circles into shards, and adding up what comes back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import ceil

from famsim_abm.compiled.assembly import PERSONS_PER_PART
from famsim_abm.compiled.closed.shards import ShardResult, run_shard
from famsim_abm.compiled.closed.tables import Tables
from famsim_abm.compiled.shards import shards_for
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Tallies
from famsim_abm.population.circles import genealogy_of, joined
from famsim_abm.population.table import Population
from famsim_abm.scenario.closed import circle_starts
from famsim_abm.scenario.closed.circle_starts import CircleStart
from famsim_abm.scenario.plan import Plan
from famsim_abm.scenario.resources import projected_growth
from famsim_abm.workers import Workers


@dataclass(frozen=True)
class ClosedSimulation:
    plan: Plan
    workers: Workers
    keep_population: bool
    on_part: Callable[[int, Population], object] | None
    describe: bool = False

    def run(self) -> Outcome:
        plan, total = self.plan, ShardResult()
        starts, pool_size = circle_starts.first_circles(plan)
        first_year, notes = plan.first_year, circle_starts.notes_on_start(plan)
        if plan.scale_to and plan.burn_in_end > plan.first_year:
            pool: list[Population] = []
            tables = Tables.of(plan, first_year, plan.burn_in_end, counts_last=False)
            self._follow(tables, starts, total, pool.append)
            assert total.tallies is not None
            if not any(map(len, pool)):
                return self._outcome(total, joined(pool), None, notes)
            first_year = plan.burn_in_end
            total.tallies = total.tallies.between(plan.first_year, first_year - 1)
            pool_size = sum(map(len, pool)), sum(circle.household_count for circle in pool)
            starts = circle_starts.scaled_circles(plan, pool)

        circles: list[Population] = []
        parts = _Parts(self.on_part)

        def take(circle: Population) -> None:
            parts.add(circle)
            if self.keep_population:
                circles.append(circle)

        tables = Tables.of(plan, first_year, plan.last_year, counts_last=True)
        described = max(projected_growth(plan).final, 1) if self.describe else 0
        is_taken = self.keep_population or self.on_part
        self._follow(tables, starts, total, take if is_taken else None, described)
        parts.flush()
        return self._outcome(total, joined(circles) if circles else None, pool_size, notes)

    def _follow(
        self,
        tables: Tables,
        starts: Sequence[CircleStart],
        total: ShardResult,
        take: Callable[[Population], object] | None,
        described: float = 0,
    ) -> None:
        growth, years = projected_growth(self.plan), tables.last_year - tables.first_year
        is_pool = tables.last_year < self.plan.last_year
        persons = growth.peak_before_scaling if is_pool else growth.peak
        person_years = min(persons * years, growth.person_years)
        held = (persons + person_years / 30) * bool(take)
        each = ceil(len(starts) / shards_for(person_years, held, self.workers))
        shared = self.workers.share(tables)
        shards = (starts[n : n + each] for n in range(0, len(starts), each))
        jobs = ((shared, shard, bool(take), described) for shard in shards)
        for _, result in self.workers.run(run_shard, jobs, in_order=bool(take)):
            total.add(result.tallies, result.kin, result.composition)
            total.households += result.households
            if take:
                for circle in result.circles:
                    take(circle)

    def _outcome(
        self,
        total: ShardResult,
        population: Population | None,
        pool_size: tuple[int, int] | None,
        notes: tuple[str, ...],
    ) -> Outcome:
        assert total.tallies is not None
        tallies: Tallies = total.tallies.while_inhabited()
        start = self.plan.start
        sources = start.sources if isinstance(start, Population) else None
        if isinstance(start, Population):
            notes += start.unused_columns()
        if population is not None:
            population = replace(population, year=tallies.last_year, sources=sources, extra=None)
        return Outcome(
            tallies,
            population if self.keep_population or self.describe else None,
            pool_size,
            notes,
            kin=total.kin,
            composition=total.composition,
            households=total.households,
        )


class _Parts:
    """Hands circles on in parts, each ending with the first circle that fills it."""

    def __init__(self, hand_on: Callable[[int, Population], object] | None) -> None:
        self._hand_on = hand_on
        self._circles: list[Population] = []
        self._number = self._persons = 0

    def add(self, circle: Population) -> None:
        if self._hand_on:
            self._circles.append(circle)
            self._persons += len(genealogy_of(circle).persons)
            if self._persons >= PERSONS_PER_PART:
                self.flush()

    def flush(self) -> None:
        if self._hand_on and self._circles:
            self._hand_on(self._number, joined(self._circles))
            self._circles, self._number, self._persons = [], self._number + 1, 0
