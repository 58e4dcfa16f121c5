"""A run as lines of descent, which never meet and so can each be simulated alone.

`scale_to` replaces everyone by copies with new ids, so a scaled run has two stages of lines.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from famsim_abm.core.draws import copy_id
from famsim_abm.model import FamsimModel
from famsim_abm.population.resampling import Resampling
from famsim_abm.population.table import Index, Population, Rows
from famsim_abm.running import choose_engine
from famsim_abm.scenario import Plan
from famsim_abm.scenario.memory import check_memory, projected_growth
from famsim_abm.tracing.lineage import Ids, Originals

_PERSONS_AT_ONCE = 300_000
_IDS_AT_ONCE = 1_000_000


class Stage(ABC):
    """Some years of a run, and the households that are there when they begin."""

    def __init__(self, so_far: Plan, first_year: int, max_memory: float | None) -> None:
        self.so_far = so_far  # the run, up to the end of this stage
        self.first_year, self.last_year = first_year, so_far.last_year
        self.years = self.last_year - self.first_year
        self.max_memory = max_memory
        self.growth = projected_growth(so_far)
        self.engine = choose_engine(so_far, "auto", [], None)

    @abstractmethod
    def line(self, founder: int) -> Population:
        """The starting households that descend from one founder, if any do."""

    @abstractmethod
    def founders_between(self, low: int, high: int) -> Iterator[int]:
        """The founders whose ids lie in a range."""

    @abstractmethod
    def founders_of(self, persons: Ids) -> Ids:
        """The founders of those among `persons` who are there at the start."""

    @abstractmethod
    def _household_count(self) -> int: ...

    @abstractmethod
    def _households(self, start: int, stop: int) -> Population: ...

    def plan_for(self, households: Population, until: int | None = None) -> Plan:
        """The plan that takes these households alone from their year to `until`."""
        years = years_between(
            self.so_far, households.year or self.first_year, until or self.last_year
        )
        return replace(years, start=households, scale_to=None)

    def batches(self) -> Iterator[tuple[Population, float]]:
        """The starting households, a safe number at a time, and each batch's share of them."""
        count = self._household_count()
        step = max(int(count * _PERSONS_AT_ONCE / max(self.growth.peak, 1)), 1)
        for start in range(0, count, step):
            stop = min(start + step, count)
            yield self._households(start, stop), (stop - start) / count

    def censuses(self, households: Population, interval: int) -> Iterator[Population]:
        """These starting households now, then every `interval` years, and at the end."""
        yield households
        model = None
        for year in range(self.first_year, self.last_year, max(interval, 1)):
            if not len(households):
                return
            until = min(year + interval, self.last_year)
            if self.engine == "compiled":
                from famsim_abm.compiled import simulate

                outcome = simulate(self.plan_for(households, until), keep_population=True)
                assert outcome.population is not None
                households = outcome.population
            else:
                model = model or FamsimModel(self.plan_for(households), max_memory=self.max_memory)
                model.run_until(until)
                households = model.population
            yield households


class FirstStage(Stage):
    """From the scenario's start to its end, or to the year of resampling."""

    def __init__(self, run: Plan, max_memory: float | None) -> None:
        unscaled = replace(run, scale_to=None)
        check_memory(
            years_between(unscaled, run.first_year, run.first_year), "compiled", max_memory
        )
        so_far = years_between(unscaled, run.first_year, run.burn_in_end) if run.scale_to else run
        super().__init__(so_far, run.first_year, max_memory)
        self.start = run.start_population()  # whole, because groups are dealt over all of it

    @cached_property
    def end(self) -> Population:
        check_memory(self.so_far, self.engine, self.max_memory)
        *_, last = self.censuses(self.start, self.years)
        return last

    def line(self, founder: int) -> Population:
        return self.start.select(self.start.rows["founder"] == founder)

    def founders_between(self, low: int, high: int) -> Iterator[int]:
        founders = self.start.rows["founder"]
        yield from np.unique(founders[(low <= founders) & (founders <= high)]).tolist()

    def founders_of(self, persons: Ids) -> Ids:
        rows = self.start.rows_of(persons)
        founders: Ids = self.start.rows["founder"][rows[rows >= 0]]
        return founders

    def _household_count(self) -> int:
        return self.start.household_count

    def _households(self, start: int, stop: int) -> Population:
        return self.start.select(slice(*self.start.household_starts[[start, stop]]))


class ResampledStage(Stage):
    """From the resampling to the end. Each copy of a household founds a line."""

    def __init__(self, run: Plan, earlier: FirstStage) -> None:
        super().__init__(run, run.burn_in_end, earlier.max_memory)
        self._earlier = earlier

    def line(self, founder: int) -> Population:
        originals, numbers = self._copied_households.of(np.array([founder], np.uint64))
        if not len(originals):
            return self._pool.select(slice(0))
        number = int(self._resampling.copies[: originals[0]].sum()) + int(numbers[0])
        return self._households(number, number + 1)

    def founders_between(self, low: int, high: int) -> Iterator[int]:
        if low == high:
            yield from [low] if len(self.line(low)) else []
            return
        count = self._household_count()
        for start in range(0, count, _IDS_AT_ONCE):
            ids = self._copy_ids(
                *self._resampling.originals(start, min(start + _IDS_AT_ONCE, count))
            )
            yield from ids[(low <= ids) & (ids <= high)].tolist()

    def founders_of(self, persons: Ids) -> Ids:
        rows, numbers = self._copied_persons.of(persons)
        return self._copy_ids(self._pool.household_numbers[rows], numbers)

    def original_of(self, copy: int) -> tuple[int, int]:
        """The person or household of the pool that this is a copy of, and its founder."""
        for originals, rows, column in (
            (self._copied_persons, self._pool.rows, "person"),
            (self._copied_households, self._first_members, "household"),
        ):
            for row in rows[originals.of(np.array([copy], np.uint64))[0]]:
                return int(row[column]), int(row["founder"])
        raise KeyError(copy)

    def _household_count(self) -> int:
        return self._resampling.household_count

    def _households(self, start: int, stop: int) -> Population:
        return self._resampling.build(start, stop)

    def _copy_ids(self, households: Index, numbers: Ids) -> Ids:
        ids: Ids = copy_id(self._first_members["household"][households], numbers)
        return ids

    @property
    def _pool(self) -> Population:
        return self._earlier.end

    @cached_property
    def _first_members(self) -> Rows:
        return self._pool.rows[self._pool.household_starts[:-1]]

    @cached_property
    def _resampling(self) -> Resampling:
        return Resampling.to_size(self._pool, self.so_far.scale_to or 0, self.so_far.seed)

    @cached_property
    def _copied_households(self) -> Originals:
        return Originals(self._first_members["household"], self._resampling.copies)

    @cached_property
    def _copied_persons(self) -> Originals:
        copies = self._resampling.copies[self._pool.household_numbers]
        return Originals(self._pool.rows["person"], copies)


def stages_of(run: Plan, max_memory: float | None) -> list[Stage]:
    first = FirstStage(run, max_memory)
    return [first, ResampledStage(run, first)] if run.scale_to else [first]


def years_between(plan: Plan, first_year: int, last_year: int) -> Plan:
    """The plan's periods cut to these years. Unlike `Plan.until`, it allows no years at all."""
    periods = tuple(
        replace(period, first_year=first, years=end - first)
        for period in plan.periods
        if (first := max(period.first_year, first_year)) < (end := min(period.end_year, last_year))
    )
    no_years = replace(plan.period_in(first_year), first_year=first_year, years=0)
    return replace(plan, periods=periods or (no_years,))
