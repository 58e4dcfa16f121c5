"""An open plan is cut into shards of whole lines of descent, whose rows are then put in order."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil

import numpy as np

from famsim_abm.compiled.driver import PoolSize, Simulation
from famsim_abm.compiled.open.kernel.records import COPIES
from famsim_abm.compiled.open.shards import LineShard
from famsim_abm.compiled.open.tables import LineTables
from famsim_abm.core.codes import NOBODY
from famsim_abm.measures.members import is_imported
from famsim_abm.measures.tallies import Tallies
from famsim_abm.population.resampling import Resampling
from famsim_abm.population.table import ROW, Index, Population, Rows
from famsim_abm.workers import ParallelWorkers

Lines = Population | Resampling  # each household of it, or each copy, begins a line

# Projecting the growth of a job smaller than this would take longer than the job.
SMALL_JOB = 200_000  # persons at the start, times years
_TIMES_AS_LARGE_ALONE = 10  # with one worker, since cutting then gains no speed
# NumPy copies records field by field, slowly, and plain bytes quickly.
_SLICES_PER_ROW = 4
_SLICE = np.dtype((np.void, ROW.itemsize // _SLICES_PER_ROW))


class GatheredLines:
    """This `Gathering` collects rows and sorts them in place, so that they are never held twice."""

    def __init__(self, nobody: Population) -> None:
        self._nobody = nobody  # whose year, groups and sources are given to what is taken
        self._slices = np.empty((0, _SLICES_PER_ROW), _SLICE)
        self._latest_founder = NOBODY

    def __bool__(self) -> bool:
        return len(self._slices) > 0

    def add(self, rows: Rows) -> None:
        if len(rows):
            held = len(self._slices)
            self._slices.resize((held + len(rows), _SLICES_PER_ROW), refcheck=False)
            self._slices[held:] = rows.view(_SLICE).reshape(-1, _SLICES_PER_ROW)
            self._latest_founder = rows["founder"][-1]

    def add_in_parts(self, rows: Rows, persons: int) -> Iterator[Population]:
        while len(rows) > (room := max(persons - len(self._slices), 0)):
            founders = rows["founder"]
            filling_line = founders[room - 1] if room else self._latest_founder
            of_later_lines = np.flatnonzero(founders[room:] != filling_line)
            if not len(of_later_lines):
                break
            end = room + of_later_lines[0]
            self.add(rows[:end])
            yield self.take()
            rows = rows[end:]
        self.add(rows)

    def take(self) -> Population:
        slices, self._slices = self._slices, np.empty((0, _SLICES_PER_ROW), _SLICE)
        rows: Rows = slices.ravel().view(ROW)
        order = _table_order(rows)
        for column in slices.T:
            column[:] = column[order]
        return replace(self._nobody, rows=rows)


def _table_order(rows: Rows) -> Index:
    """Return the order that sorts households by id. Their members come together and in order."""
    starts = Population(rows).household_starts
    order = np.argsort(rows["household"][starts[:-1]])
    sizes = np.diff(starts)[order]
    shifts = np.repeat(starts[order] - (np.cumsum(sizes) - sizes), sizes)
    return np.arange(len(rows)) + np.asarray(shifts, np.intp)


class OpenSimulation(Simulation[Lines, GatheredLines]):
    def first_start(self) -> tuple[Lines, PoolSize | None, tuple[str, ...]]:
        plan, start = self.plan, self.plan.start_population()
        notes = start.unused_columns()
        if plan.scale_to:
            if plan.burn_in_end > plan.first_year:
                return start, None, notes
            return *self._copies_of(start), notes
        if self.describe and not _has_separate_lines(start):
            self.keep_population, self.describe = True, False
        if self.on_part:  # a part holds whole lines, so each founder's households must be together
            start = Population(start.rows[np.argsort(start.rows["founder"], kind="stable")])
        return start, None, notes

    def has_died_out(self, burn_in: Tallies) -> bool:
        # The agents resample a pool that emptied only in its last year, and record its size as 0.
        return burn_in.while_inhabited().last_year < burn_in.last_year

    def scaled(self, pool: GatheredLines) -> tuple[Lines, PoolSize]:
        return self._copies_of(pool.take())

    def _copies_of(self, pool: Population) -> tuple[Lines, PoolSize]:
        copies = Resampling.to_size(pool, self.plan.scale_to or 0, self.plan.seed)
        return copies, (len(pool), pool.household_count)

    def new_gathering(self) -> GatheredLines:
        plan = self.plan
        return GatheredLines(
            Population(np.zeros(0, ROW), plan.last_year, plan.groups, self.sources)
        )

    def tables(self, first_year: int, last_year: int, is_burn_in: bool) -> LineTables:
        return LineTables.of(self.plan, first_year, last_year)

    def fits_one_shard(self, start: Lines, years: int, is_kept: bool) -> bool:
        persons = start.person_count if isinstance(start, Resampling) else len(start)
        is_alone = not isinstance(self.workers, ParallelWorkers)
        is_small = persons * years < SMALL_JOB * (_TIMES_AS_LARGE_ALONE if is_alone else 1)
        return (is_small and not self.on_part) or (is_alone and not is_kept)

    def cut(
        self, start: Lines, shard_count: float, is_kept: bool, described: float
    ) -> Iterator[LineShard]:
        """Yield shards of equally many lines, or one empty shard if there is nobody."""
        is_resampled = isinstance(start, Resampling)
        if isinstance(start, Resampling):
            pool, copies = start.pool, start.copies
        else:
            pool, copies = start, np.ones(start.household_count, np.int64)
        ends = np.cumsum(copies)  # of the numbers of the lines that each household begins
        lines = max(start.household_count, 1)
        for first in range(0, lines, each := ceil(lines / shard_count)):
            stop = min(first + each, start.household_count)
            # These households of the pool begin the lines from `first` to `stop`.
            low = int(np.searchsorted(ends, first, side="right"))
            high = min(int(np.searchsorted(ends, stop)) + 1, len(ends))
            begins = ends[low:high] - copies[low:high]
            made_before = np.maximum(first - begins, 0)
            made_after = np.minimum(stop - begins, copies[low:high])
            starts = pool.household_starts[low : max(low, high) + 1].astype(np.int64)
            originals = np.zeros(len(begins), COPIES.dtype)
            originals["first_row"], originals["rows"] = starts[:-1] - starts[0], np.diff(starts)
            originals["first_number"], originals["count"] = made_before, made_after - made_before
            rows = pool.rows[starts[0] : starts[-1]]
            yield LineShard(is_kept, described, rows, originals, is_resampled)


def _has_separate_lines(start: Population) -> bool:
    """Say whether each household begins a line whose kin can be counted without the others.

    People who were imported may name parents elsewhere, since their kin there are never reported.
    """
    rows = start.rows
    has_no_parent = (rows["mother"] == NOBODY) & (rows["father"] == NOBODY)
    founders = np.sort(rows["founder"][start.household_starts[:-1]])
    return bool((has_no_parent.all() or is_imported(start).all()) and np.diff(founders).all())


SIMULATION = OpenSimulation
