"""A shard is a run of starting households, or of copies of them, followed to the last year."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm import draws
from famsim_abm.compiled.compiling import load_kernel
from famsim_abm.compiled.kernel import records, schedule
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
    person_years: int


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
    cursors = _new_cursor(tables, shard)
    cursor: Any = cursors[0]
    work = _new_work(tables, shard)
    while True:
        done = int(cursor["person_years"])
        cursor["pause_at"] = done + PERSON_YEARS_PER_HEARTBEAT
        status = kernel(cursors, work)
        heartbeat(int(cursor["person_years"]) - done)
        if status == schedule.FINISHED:
            rows = work.final_rows
            rows.resize(cursor["rows_written"], refcheck=False)
            return Harvest(_tallies(tables, work), rows, int(cursor["person_years"]))
        work = _with_room(work, status)


def _new_cursor(tables: Tables, shard: Shard) -> NDArray[np.void]:
    cursors = np.zeros(1, records.CURSOR)
    cursors["seed_key"] = draws.seed_key(tables.seed)
    cursors["first_year"], cursors["last_year"] = tables.first_year, tables.last_year
    cursors["has_groups"] = tables.has_groups
    cursors["is_resampled"] = shard.is_resampled
    cursors["keeps_population"] = shard.keeps_population
    return cursors


def _new_work(tables: Tables, shard: Shard) -> Work:
    groups, years = tables.regime_numbers.shape
    given = (
        shard.rows,
        shard.household_starts,
        shard.copies,
        tables.regimes,
        tables.regime_numbers,
    )
    # Arrays that came over a network may be read-only or unaligned.
    start_rows, starts, copies, regimes, numbers = (np.require(a, None, "CAW") for a in given)
    return Work(
        start_rows,
        starts,
        copies,
        regimes,
        numbers,
        censuses=np.zeros((groups, years + 1), records.CENSUS),
        by_size=np.zeros((groups, years + 1, FIRST_SIZES, 2), np.int64),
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
    sizes = np.flatnonzero(work.by_size.any(axis=(0, 1)).any(axis=1)).max(initial=0) + 1
    by_size, censuses = work.by_size[:, :, :sizes].swapaxes(0, 1), work.censuses.T
    return Tallies(
        tables.first_year,
        households=by_size[..., schedule.HOUSEHOLDS],
        partitions=by_size[..., schedule.PARTITIONS],
        **{name: censuses[name] for name in censuses.dtype.names},
    )
