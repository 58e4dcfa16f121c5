"""The driver runs a plan of either model: its burn-in, its scaling, and the years that follow."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from itertools import chain, count, islice
from typing import Any, ClassVar, Generic, Protocol, TypeVar
from weakref import WeakValueDictionary

from famsim_abm.compiled.compiling import load_kernel
from famsim_abm.compiled.shards import Shard, ShardResult, run_shards, shards_for
from famsim_abm.core.codes import UNKNOWN
from famsim_abm.core.errors import InputError
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Tallies
from famsim_abm.population.invariants import first_breach
from famsim_abm.population.table import CODES, Population
from famsim_abm.scenario.plan import Plan
from famsim_abm.scenario.resources import projected_growth
from famsim_abm.workers import Heartbeat, Workers, local_workers

T = TypeVar("T")
PoolSize = tuple[int, int]  # the persons and the households that scaling copies from

PERSONS_PER_PART = 500_000

# Experiments start thousands of plans from one population, which never changes.
_sound_starts: WeakValueDictionary[tuple[str, int], Population] = WeakValueDictionary()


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
    """Run a plan, and return the outcome that the agents would give.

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
        outcome = _simulation_of(plan)(plan, started, keep_population, describe, on_part).run()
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
    """Yield each plan's position and summary, as it finishes. A plan is run by one thread.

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
        load_kernel(plan.model)
    return local_workers(count, "threads")


def _summary_of(
    summarise: Callable[[Plan, Outcome], T], keep_population: bool, plan: Plan, heartbeat: Heartbeat
) -> T:
    this_thread = Workers()
    this_thread.on_progress = partial(heartbeat, 0)
    return summarise(plan, _simulation_of(plan)(plan, this_thread, keep_population).run())


def _simulation_of(plan: Plan) -> "type[Simulation[Any, Any]]":
    """Return the model's `Simulation`. It is imported only now, since its kernel comes with it."""
    module = import_module(f"{__package__}.{plan.model}.simulation")
    simulation: type[Simulation[Any, Any]] = module.SIMULATION
    return simulation


class Gathering(Protocol):
    """A gathering collects the pieces of population that shards return, and joins them."""

    def __bool__(self) -> bool:
        """Say whether it holds any piece."""

    def add(self, piece: Any) -> None: ...

    def add_in_parts(self, piece: Any, persons: int) -> Iterator[Population]:
        """Add a piece, and `take` a part each time that so many persons are held.

        A part ends with the first line or circle that fills it, so the parts are the same however
        the work was cut into shards.
        """

    def take(self) -> Population:
        """Return all that is held as one population, and hold nothing."""


Start = TypeVar("Start")  # the lines of descent, or the circles, that some years begin with
Gathered = TypeVar("Gathered", bound=Gathering)


@dataclass
class Simulation(ABC, Generic[Start, Gathered]):
    """A simulation runs one plan. Each model has a subclass, which cuts its work into shards."""

    plan: Plan
    workers: Workers
    keep_population: bool
    describe: bool = False
    on_part: Callable[[int, Population], object] | None = None

    counts_households_by_year: ClassVar[bool] = False
    # A population that keeps its dead grows by about so many for each person-year.
    dead_kept_per_person_year: ClassVar[float] = 0

    def run(self) -> Outcome:
        plan, total = self.plan, ShardResult()
        plan.check_rules()
        if isinstance(plan.start, Population):
            self._check_start(plan.start)
        start, pool_size, notes = self.first_start()
        first_year, population = plan.first_year, None

        if plan.scale_to and plan.burn_in_end > first_year:
            pool = self.new_gathering()
            total = self._follow(start, first_year, pool.add, is_burn_in=True)
            assert total.tallies is not None
            if self.has_died_out(total.tallies):
                population = pool.take() if self.keep_population or self.describe else None
                return self._outcome(total, population, None, notes)
            first_year = plan.burn_in_end
            total.tallies = total.tallies.between(plan.first_year, first_year - 1)
            start, pool_size = self.scaled(pool)

        kept, unsent, numbers = self.new_gathering(), self.new_gathering(), count()

        def take(piece: Any) -> None:
            if self.keep_population:
                kept.add(piece)
            if self.on_part:
                for part in unsent.add_in_parts(piece, PERSONS_PER_PART):
                    self.on_part(next(numbers), part)

        is_taken = self.keep_population or self.on_part
        total += self._follow(start, first_year, take if is_taken else None, is_burn_in=False)
        if self.on_part and unsent:
            self.on_part(next(numbers), unsent.take())
        population = kept.take() if self.keep_population else None
        return self._outcome(total, population, pool_size, notes)

    def _follow(
        self, start: Start, first_year: int, take: Callable[[Any], object] | None, is_burn_in: bool
    ) -> ShardResult:
        """Simulate to the end of the burn-in or of the plan. `take` gets who is there by then."""
        last_year = self.plan.burn_in_end if is_burn_in else self.plan.last_year
        years, is_kept = last_year - first_year, take is not None
        shard_count = 1.0
        if not self.fits_one_shard(start, years, is_kept):
            growth = projected_growth(self.plan)
            persons = growth.peak_before_scaling if is_burn_in else growth.peak
            person_years = min(persons * years, growth.person_years)
            held = persons + person_years * self.dead_kept_per_person_year
            shard_count = shards_for(person_years, held if is_kept else 0, self.workers)
        is_described = self.describe and not is_burn_in
        described = max(projected_growth(self.plan).final, 1) if is_described else 0
        tables = self.tables(first_year, last_year, is_burn_in)
        shards = self.cut(start, shard_count, is_kept, described)
        return run_shards(tables, shards, self.workers, take)

    def _outcome(
        self,
        total: ShardResult,
        population: Population | None,
        pool_size: PoolSize | None,
        notes: tuple[str, ...],
    ) -> Outcome:
        assert total.tallies is not None
        tallies = total.tallies.while_inhabited()
        if population is not None:
            population = replace(
                population, year=tallies.last_year, sources=self.sources, extra=None
            )
        return Outcome(
            tallies,
            population,
            pool_size,
            notes,
            kin=total.kin,
            composition=total.composition,
            households=total.households if self.counts_households_by_year else None,
        )

    @property
    def sources(self) -> Any:
        """Return the ids that a survey gave to the starting population, if it came from one."""
        return self.plan.start.sources if isinstance(self.plan.start, Population) else None

    def _check_start(self, population: Population) -> None:
        """Raise for a population that could lead the kernel astray, since it checks no index."""
        plan = self.plan
        codes = {name: range(len(code)) for name, code in CODES.items()}
        codes["group"] = range(UNKNOWN, len(population.groups) if plan.groups else 1)
        for name, known in codes.items():
            values = population.rows[name]
            if ((values < known.start) | (values >= known.stop)).any():
                cause = f"in the starting population, {name} has an unknown code"
                raise InputError(cause, plan.label)
        if (plan.model, id(population)) not in _sound_starts:
            if breach := self.first_breach(population):
                raise InputError(f"in the starting population, {breach}", plan.label)
            _sound_starts[plan.model, id(population)] = population

    def first_breach(self, population: Population) -> object:
        """Return the first invariant that a starting population breaks, if it breaks any."""
        return first_breach(population)

    def has_died_out(self, burn_in: Tallies) -> bool:
        """Say whether the run ends with its burn-in, for want of anyone to be copied."""
        return not burn_in.households[-1].any()

    def fits_one_shard(self, start: Start, years: int, is_kept: bool) -> bool:
        """Say whether these years need no cutting, which spares projecting their growth."""
        return False

    @abstractmethod
    def first_start(self) -> tuple[Start, PoolSize | None, tuple[str, ...]]:
        """Return who begins the run, the size of their pool if they are copies, and any notes."""

    @abstractmethod
    def scaled(self, pool: Gathered) -> tuple[Start, PoolSize]:
        """Return the copies that go on after the burn-in, and the size of their pool."""

    @abstractmethod
    def new_gathering(self) -> Gathered: ...

    @abstractmethod
    def tables(self, first_year: int, last_year: int, is_burn_in: bool) -> object:
        """Return the rates of these years, packed for the kernel. All shards share them."""

    @abstractmethod
    def cut(
        self, start: Start, shard_count: float, is_kept: bool, described: float
    ) -> Iterator[Shard[Any]]:
        """Yield about so many shards. The last two arguments are for each `Shard`."""
