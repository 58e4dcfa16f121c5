"""A shard is a run of starting households, or of copies of them, followed to the last year."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.codes import AGES
from famsim_abm.compiled.compiling import load_kernel
from famsim_abm.compiled.kernel import census, records, schedule
from famsim_abm.compiled.kernel.schedule import Work
from famsim_abm.compiled.tables import Tables
from famsim_abm.measures.tallies import Tallies
from famsim_abm.population.resampling import Resampling
from famsim_abm.population.table import ROW, Population, Rows

# Called with the person-years done since the last call. It stops the work by raising.
Heartbeat = Callable[[int], object]

PERSON_YEARS_PER_HEARTBEAT = 5_000_000
FIRST_STACK, FIRST_SIZES, FIRST_ROWS = 256, 64, 4096  # buffers double when they must


@dataclass(frozen=True)
class Shard:
    rows: Rows
    household_starts: NDArray[np.int64]
    copies: NDArray[np.int64]  # [household, (first copy number, how many)]
    is_resampled: bool
    keeps_population: bool


@dataclass(frozen=True)
class Harvest:
    tallies: Tallies
    rows: Rows  # line of descent after line of descent; in each household, the eldest first


def cut(start: Population | Resampling, lines: int, keeps_population: bool) -> Iterator[Shard]:
    """Shards of so many lines of descent each; one empty shard if there is nobody."""
    is_resampled = isinstance(start, Resampling)
    pool = start.pool if isinstance(start, Resampling) else start
    due = start.copies if isinstance(start, Resampling) else np.ones(pool.household_count, np.int64)
    ends = np.cumsum(due)
    for first in range(0, max(start.household_count, 1), lines):
        stop = min(first + lines, start.household_count)
        low = int(np.searchsorted(ends, first, side="right"))
        high = min(int(np.searchsorted(ends, stop)) + 1, len(ends))
        begins = ends[low:high] - due[low:high]
        made_before = np.maximum(first - begins, 0)
        made_after = np.minimum(stop - begins, due[low:high])
        starts = pool.household_starts[low : max(low, high) + 1].astype(np.int64)
        yield Shard(
            pool.rows[starts[0] : starts[-1]],
            starts - starts[0],
            np.column_stack([made_before, made_after - made_before]),
            is_resampled,
            keeps_population,
        )


def run_shard(tables: Tables, shard: Shard, heartbeat: Heartbeat) -> Harvest:
    kernel = load_kernel()
    cursors = np.zeros(5, records.CURSOR)[2:3]  # so that it shares no cache line with other threads
    cursor: Any = cursors[0]
    cursor["is_resampled"], cursor["keeps_population"] = shard.is_resampled, shard.keeps_population
    work = _new_work(tables, shard)
    while True:
        done = int(cursor["person_years"])
        cursor["pause_at"] = done + PERSON_YEARS_PER_HEARTBEAT
        status = kernel(cursors, work)
        heartbeat(int(cursor["person_years"]) - done)
        if status == schedule.FINISHED:
            rows = work.final_rows
            rows.resize(cursor["rows_written"], refcheck=False)
            return Harvest(_tallies(tables, work), rows)
        work = _with_room(work, status)


def _new_work(tables: Tables, shard: Shard) -> Work:
    def usable(array: NDArray[Any]) -> NDArray[Any]:
        """What came over a network may be read-only or unaligned."""
        return np.require(array, requirements=["C", "ALIGNED", "WRITEABLE"])

    groups, years = tables.regime_numbers.shape
    return Work(
        start_rows=usable(shard.rows),
        household_starts=usable(shard.household_starts),
        copies=usable(shard.copies),
        spans=usable(tables.spans),
        regimes=usable(tables.regimes),
        regime_numbers=usable(tables.regime_numbers),
        censuses=np.zeros((groups, years + 1), records.CENSUS),
        by_size=np.zeros((groups, years + 1, FIRST_SIZES, census.SIZE_SLOTS), np.int64),
        households=np.zeros(FIRST_STACK, records.HOUSEHOLD),
        persons=np.zeros(FIRST_STACK, records.PERSON),
        final_rows=np.zeros(FIRST_ROWS if shard.keeps_population else 0, ROW),
    )


def _with_room(work: Work, status: int) -> Work:
    """Double the buffer that the kernel found too small."""
    if status == schedule.NEEDS_SIZES:
        return work._replace(by_size=np.concatenate([work.by_size, 0 * work.by_size], axis=2))
    full = {
        schedule.NEEDS_STACK: (work.households, work.persons),
        schedule.NEEDS_ROWS: (work.final_rows,),
    }
    for buffer in full.get(status, ()):
        buffer.resize(2 * len(buffer), refcheck=False)
    return work


def _tallies(tables: Tables, work: Work) -> Tallies:
    """Add the changes up into stocks."""
    censuses, by_size = work.censuses.T, work.by_size.swapaxes(0, 1)
    persons = censuses["change_in_persons"][..., :AGES]
    for year in range(1, len(persons)):
        persons[year, ..., 1:] += persons[year - 1, ..., :-1]
    multi_couple = by_size[..., census.CHANGE_IN_MULTI_COUPLE].cumsum(axis=0)
    households = by_size[..., census.CHANGE_IN_SIMPLE].cumsum(axis=0) + multi_couple
    households[..., 0] = 0
    partitions = by_size[..., census.PARTITIONS]
    sizes = np.flatnonzero((households + partitions).any(axis=(0, 1))).max(initial=0) + 1
    return Tallies(
        tables.first_year,
        persons=persons,
        events=censuses["events"],
        households=households[..., :sizes],
        partitions=partitions[..., :sizes],
        multi_couple=multi_couple.sum(axis=2),
        founded=censuses["founded"],
    )
