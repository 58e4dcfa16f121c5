"""The memory that the kernel works in. Its records hold addresses, so this keeps it all alive."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.compiled.kernel import records
from famsim_abm.compiled.tables import Tables
from famsim_abm.population.table import ROW, Rows
from famsim_abm.rules.fields import PERSON_FIELDS

FIRST_RECORDS, FIRST_SIZES, FIRST_ROWS = 256, 64, 24_000  # each doubles when it must


class Buffers:
    def __init__(self, tables: Tables, rows: Rows, originals: NDArray[np.void]) -> None:
        self._kept: list[NDArray[Any]] = []
        # Between two others, so that it shares no cache line with another thread's.
        self.model: Any = np.zeros(3, records.MODEL.dtype)[1, ...]
        self.address = self.model.ctypes.data
        model = self.model
        model["span"] = tables.span
        model["start_rows"], model["originals"] = self._keep(rows), self._keep(originals)
        model["original_count"] = len(originals)

        blank = np.zeros(1, records.PERSON.dtype)
        for field in PERSON_FIELDS:
            if field.name != "age":
                blank[field.name] = field.stored_default
        blank["next_year"] = -1
        model["blank_person"] = model["spare_person"] = self._keep(blank)
        model["spare_household"] = self._keep(np.zeros(1, records.HOUSEHOLD.dtype))
        original = np.zeros(1, records.HOUSEHOLD.dtype)
        original["model"] = self.address
        model["original"] = self._keep(original)
        self._records = 0
        self.add_records()

        groups, years = tables.regime_numbers.shape
        self.censuses = np.zeros((groups, years + 1), records.CENSUS.dtype)
        self.by_size = np.zeros((groups, years + 1, 0), records.OF_A_SIZE.dtype)
        self._years = np.zeros((groups, years + 1), records.YEAR.dtype)
        offsets = tables.regime_numbers * tables.regimes.itemsize
        self._years["rate_tables"][:, :-1] = self._keep(tables.regimes) + offsets
        self._years["census"] = addresses(self.censuses, axes=2)
        model["years_by_group"] = self._keep(addresses(self._years, axes=1))
        self.add_sizes()
        self._final_rows = np.zeros(0, ROW)

    def add_records(self) -> None:
        """Those in use cannot move, so further ones are chained in front of the spare ones."""
        count = self._records or FIRST_RECORDS
        for noun, layout in (("person", records.PERSON), ("household", records.HOUSEHOLD)):
            spare = np.zeros(count, layout.dtype)
            spare["next"] = np.append(addresses(spare, axes=1)[1:], self.model[f"spare_{noun}"])
            self.model[f"spare_{noun}"] = self._keep(spare)
            self.model[f"spare_{noun}s"] += count
        self._records += count

    def add_sizes(self) -> None:
        *shape, sizes = self.by_size.shape
        more = np.zeros((*shape, sizes or FIRST_SIZES), self.by_size.dtype)
        self.by_size = np.concatenate([self.by_size, more], axis=2)
        self._years["by_size"] = addresses(self.by_size, axes=2)
        self.model["sizes"] = self.by_size.shape[2]

    def take_rows(self) -> Rows:
        return self._final_rows[: int(self.model["rows_written"])]

    def take_whole_lines(self) -> Rows:
        """All the rows but those of the latest line, which may go on. They begin the next lot."""
        rows, room = self.take_rows(), len(self._final_rows)
        earlier = np.flatnonzero(rows["founder"] != rows["founder"][-1:])
        whole = earlier[-1] + 1 if len(earlier) else 0
        self._final_rows = np.zeros(room if whole else 2 * room or FIRST_ROWS, ROW)
        self._final_rows[: len(rows) - whole] = rows[whole:]
        self.model["final_rows"] = self._final_rows.ctypes.data
        self.model["room_for_rows"] = len(self._final_rows)
        self.model["rows_written"] = len(rows) - whole
        return rows[:whole]

    def _keep(self, array: NDArray[Any]) -> int:
        """Its address. What came over a network may be unaligned."""
        self._kept.append(np.require(array, requirements=["C", "ALIGNED"]))
        return self._kept[-1].ctypes.data


def addresses(array: NDArray[Any], axes: int) -> NDArray[np.uintp]:
    """Of each element along its first axes."""
    places = np.indices(array.shape[:axes], np.uintp)
    offsets = sum(place * stride for place, stride in zip(places, array.strides, strict=False))
    return np.asarray(array.ctypes.data + offsets, np.uintp)
