"""A shard of the open model is some starting households, or copies of them, and their lines."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from famsim_abm.compiled.open.kernel import records
from famsim_abm.compiled.open.tables import LineTables
from famsim_abm.compiled.records import NEEDS_ROWS
from famsim_abm.compiled.shards import (
    Buffers,
    Shard,
    ShardResult,
    addresses,
    blank_record,
    tallies_of,
    with_more_sizes,
)
from famsim_abm.core.codes import AGES
from famsim_abm.measures.tallies import Tallies
from famsim_abm.population.table import ROW, Population, Rows
from famsim_abm.rules.fields import PERSON_FIELDS
from famsim_abm.workers import Heartbeat

FIRST_RECORDS, FIRST_ROWS = 256, 24_000  # each doubles when it must


@dataclass(frozen=True)
class LineShard(Shard[LineTables]):
    """Its pieces of population are rows, line after line, and in each household eldest first."""

    rows: Rows
    originals: NDArray[np.void]  # for each household, its rows and which copies of it to make
    is_resampled: bool

    def run(self, tables: LineTables, heartbeat: Heartbeat) -> ShardResult:
        buffers, result = LineBuffers(tables, self), ShardResult()
        for rows in buffers.final_rows(heartbeat):
            if self.is_kept:
                result.pieces.append(rows)
            if self.described:
                result += self.describe(Population(rows, groups=tables.groups))
        result.tallies = buffers.tallies()
        return result


class LineBuffers(Buffers):
    """These buffers hold one shard's households while they are followed, and its tallies."""

    model = "open"

    def __init__(self, tables: LineTables, shard: LineShard) -> None:
        super().__init__(records.MODEL)
        self._first_year, model = tables.first_year, self.work
        model["span"] = tables.span
        model["start_rows"], model["originals"] = self.keep(shard.rows), self.keep(shard.originals)
        model["original_count"], model["is_resampled"] = len(shard.originals), shard.is_resampled
        model["keeps_population"] = shard.is_kept or bool(shard.described)

        blank = blank_record(records.PERSON, PERSON_FIELDS)
        blank["next_year"] = -1
        model["blank_person"] = model["spare_person"] = self.keep(blank)
        model["spare_household"] = self.keep(np.zeros(1, records.HOUSEHOLD.dtype))
        original = np.zeros(1, records.HOUSEHOLD.dtype)
        original["model"] = self.address
        model["original"] = self.keep(original)
        self._record_count = 0
        self.add_room()

        groups, years = tables.regime_numbers.shape
        self._censuses = np.zeros((groups, years + 1), records.CENSUS.dtype)
        self._by_size = np.zeros((groups, years + 1, 0), records.OF_A_SIZE.dtype)
        self._years = np.zeros((groups, years + 1), records.YEAR.dtype)
        offsets = tables.regime_numbers * tables.regimes.itemsize
        self._years["rate_tables"][:, :-1] = self.keep(tables.regimes) + offsets
        self._years["census"] = addresses(self._censuses, axes=2)
        model["years_by_group"] = self.keep(addresses(self._years, axes=1))
        self.add_sizes()
        self._final_rows = np.zeros(0, ROW)

    def final_rows(self, heartbeat: Heartbeat) -> Iterator[Rows]:
        """Run the kernel, and yield whole lines, few enough at a time to be still in the cache."""
        for status in self.run_kernel(heartbeat):
            if status == NEEDS_ROWS and len(rows := self._take_whole_lines()):
                yield rows
        yield self._rows_written()

    def tallies(self) -> Tallies:
        """Add up the changes that the kernel counted, into the stocks of each 1 January."""
        censuses, by_size = self._censuses.T, self._by_size.swapaxes(0, 1)
        persons = censuses["change_in_persons"][..., :AGES]
        for year in range(1, len(persons)):
            persons[year, ..., 1:] += persons[year - 1, ..., :-1]
        return tallies_of(
            self._first_year,
            by_size["change_in_households"].cumsum(axis=0),
            by_size["partitions"],
            persons=persons,
            events=censuses["events"],
            founded=censuses["founded"],
        )

    def pause_after(self, person_years: int) -> None:
        self.work["pause_at"] = person_years

    def add_room(self) -> None:
        """Chain further records in front of the spare ones, since those in use cannot move."""
        count = self._record_count or FIRST_RECORDS
        for noun, layout in (("person", records.PERSON), ("household", records.HOUSEHOLD)):
            spare = np.zeros(count, layout.dtype)
            spare["next"] = np.append(addresses(spare, axes=1)[1:], self.work[f"spare_{noun}"])
            self.work[f"spare_{noun}"] = self.keep(spare)
            self.work[f"spare_{noun}s"] += count
        self._record_count += count

    def add_sizes(self) -> None:
        self._by_size = with_more_sizes(self._by_size, axis=2)
        self._years["by_size"] = addresses(self._by_size, axes=2)
        self.work["sizes"] = self._by_size.shape[2]

    def _rows_written(self) -> Rows:
        return self._final_rows[: int(self.work["rows_written"])]

    def _take_whole_lines(self) -> Rows:
        """Return the rows of finished lines, and begin a new buffer with the latest line's."""
        rows, room = self._rows_written(), len(self._final_rows)
        earlier = np.flatnonzero(rows["founder"] != rows["founder"][-1:])
        whole = earlier[-1] + 1 if len(earlier) else 0
        self._final_rows = np.zeros(room if whole else 2 * room or FIRST_ROWS, ROW)
        self._final_rows[: len(rows) - whole] = rows[whole:]
        self.work["final_rows"] = self._final_rows.ctypes.data
        self.work["room_for_rows"] = len(self._final_rows)
        self.work["rows_written"] = len(rows) - whole
        return rows[:whole]
