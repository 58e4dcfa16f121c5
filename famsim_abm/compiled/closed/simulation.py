"""A closed plan is cut into shards of whole circles, which are then joined."""

from collections.abc import Iterator, Sequence
from math import ceil

from famsim_abm.compiled.closed.shards import CircleShard
from famsim_abm.compiled.closed.tables import CircleTables
from famsim_abm.compiled.driver import PoolSize, Simulation
from famsim_abm.population.circles import genealogy_of, joined
from famsim_abm.population.invariants import first_genealogy_breach
from famsim_abm.population.table import Population
from famsim_abm.scenario.closed import circle_starts
from famsim_abm.scenario.closed.circle_starts import CircleStart

Starts = Sequence[CircleStart]


class GatheredCircles:
    """This `Gathering` collects circles, each with its genealogy, in the order of their numbers."""

    def __init__(self) -> None:
        self.circles: list[Population] = []
        self._persons = 0  # living or not

    def __bool__(self) -> bool:
        return bool(self.circles)

    def add(self, circle: Population) -> None:
        self.circles.append(circle)
        self._persons += len(genealogy_of(circle).persons)

    def add_in_parts(self, circle: Population, persons: int) -> Iterator[Population]:
        self.add(circle)
        if self._persons >= persons:
            yield self.take()

    def take(self) -> Population:
        circles, self.circles, self._persons = self.circles, [], 0
        return joined(circles)


class ClosedSimulation(Simulation[Starts, GatheredCircles]):
    counts_households_by_year = True
    dead_kept_per_person_year = 1 / 30

    def first_breach(self, population: Population) -> object:
        if (breach := super().first_breach(population)) or population.genealogy is None:
            return breach
        return first_genealogy_breach(population)

    def first_start(self) -> tuple[Starts, PoolSize | None, tuple[str, ...]]:
        notes = circle_starts.notes_on_start(self.plan)
        if isinstance(self.plan.start, Population):
            notes += self.plan.start.unused_columns()
        return *circle_starts.first_circles(self.plan), notes

    def scaled(self, pool: GatheredCircles) -> tuple[Starts, PoolSize]:
        circles = pool.circles
        size = sum(map(len, circles)), sum(circle.household_count for circle in circles)
        return circle_starts.scaled_circles(self.plan, circles), size

    def new_gathering(self) -> GatheredCircles:
        return GatheredCircles()

    def tables(self, first_year: int, last_year: int, is_burn_in: bool) -> CircleTables:
        return CircleTables.of(self.plan, first_year, last_year, counts_last=not is_burn_in)

    def cut(
        self, start: Starts, shard_count: float, is_kept: bool, described: float
    ) -> Iterator[CircleShard]:
        return cut_circles(start, shard_count, is_kept, described)


def cut_circles(
    starts: Starts, shard_count: float, is_kept: bool, described: float = 0
) -> Iterator[CircleShard]:
    """Yield about so many shards, of equally many circles."""
    each = ceil(len(starts) / shard_count)
    for first in range(0, len(starts), each):
        yield CircleShard(is_kept, described, starts[first : first + each])


SIMULATION = ClosedSimulation
