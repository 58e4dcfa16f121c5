"""A shard is a run of starting households, or of copies of them, followed to the last year."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from famsim_abm.compiled.buffers import Buffers
from famsim_abm.compiled.compiling import load_kernel
from famsim_abm.compiled.kernel import schedule
from famsim_abm.compiled.kernel.records import COPIES
from famsim_abm.compiled.tables import Tables
from famsim_abm.core.codes import AGES
from famsim_abm.measures.compiling import expect
from famsim_abm.measures.composition import Composition, composition_of_block
from famsim_abm.measures.tallies import Tallies
from famsim_abm.population.resampling import Resampling
from famsim_abm.population.table import Population, Rows
from famsim_abm.workers import Heartbeat, Workers

PERSON_YEARS_PER_HEARTBEAT = 5_000_000
PERSON_YEARS_PER_SHARD = 20_000_000
PERSONS_PER_SHARD = 200_000  # where they are kept
_SHARDS_PER_THREAD = 16  # so that no thread waits long for the last
_LEAST_WORTH_A_SHARD = 1_000_000  # person-years


@dataclass(frozen=True)
class Shard:
    rows: Rows
    originals: NDArray[np.void]  # for each household, its rows and which copies of it to make
    is_resampled: bool
    keeps_population: bool
    described: float  # the final persons of all shards, if their households are to be counted


@dataclass(frozen=True)
class ShardResult:
    tallies: Tallies
    rows: list[Rows]  # line of descent after line of descent; in each household, the eldest first
    composition: Composition | None


def shards_for(person_years: float, persons_kept: float, workers: Workers) -> float:
    return max(
        1,
        person_years / PERSON_YEARS_PER_SHARD,
        persons_kept / PERSONS_PER_SHARD,
        min(_SHARDS_PER_THREAD * workers.count, person_years / _LEAST_WORTH_A_SHARD),
    )


def cut(
    start: Population | Resampling, lines: int, keeps_population: bool, described: float = 0
) -> Iterator[Shard]:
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
        originals = np.zeros(len(begins), COPIES.dtype)
        originals["first_row"], originals["rows"] = starts[:-1] - starts[0], np.diff(starts)
        originals["first_number"], originals["count"] = made_before, made_after - made_before
        rows = pool.rows[starts[0] : starts[-1]]
        yield Shard(rows, originals, is_resampled, keeps_population, described)


def run_shard(tables: Tables, shard: Shard, heartbeat: Heartbeat) -> ShardResult:
    buffers, kept, composition = Buffers(tables, shard.rows, shard.originals), [], None
    for rows in _final_rows(shard, buffers, heartbeat):
        if shard.keeps_population:
            kept.append(rows)
        if shard.described:
            expect(len(rows), among=shard.described)
            counted = composition_of_block(Population(rows, groups=tables.groups))
            composition = composition + counted if composition else counted
    return ShardResult(_tallies(tables, buffers), kept, composition)


def _final_rows(shard: Shard, buffers: Buffers, heartbeat: Heartbeat) -> Iterator[Rows]:
    """Run the kernel. It hands on some whole lines at a time, few enough to be in the cache."""
    kernel, model = load_kernel(), buffers.model
    model["is_resampled"] = shard.is_resampled
    model["keeps_population"] = shard.keeps_population or bool(shard.described)
    while True:
        done = int(model["person_years"])
        model["pause_at"] = done + PERSON_YEARS_PER_HEARTBEAT
        status = kernel(buffers.address)
        heartbeat(int(model["person_years"]) - done)
        if status == schedule.FINISHED:
            yield buffers.take_rows()
            return
        if status == schedule.NEEDS_RECORDS:
            buffers.add_records()
        elif status == schedule.NEEDS_SIZES:
            buffers.add_sizes()
        elif status == schedule.NEEDS_ROWS and len(rows := buffers.take_whole_lines()):
            yield rows


def _tallies(tables: Tables, buffers: Buffers) -> Tallies:
    """Add the changes up into stocks."""
    censuses, by_size = buffers.censuses.T, buffers.by_size.swapaxes(0, 1)
    persons = censuses["change_in_persons"][..., :AGES]
    for year in range(1, len(persons)):
        persons[year, ..., 1:] += persons[year - 1, ..., :-1]
    by_couples = by_size["change_in_households"].cumsum(axis=0)
    households, multi_couple = by_couples.sum(axis=-1), by_couples[..., 1]
    households[..., 0] = 0
    partitions = by_size["partitions"]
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
