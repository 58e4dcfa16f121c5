"""Putting the rows that shards return into the order of the population table."""

from collections.abc import Callable

import numpy as np

from famsim_abm.core.codes import NOBODY
from famsim_abm.population.table import ROW, Index, Population, Rows

PERSONS_PER_PART = 500_000
# NumPy copies records field by field, slowly, and plain bytes quickly.
_SLICES_PER_ROW = 4
_SLICE = np.dtype((np.void, ROW.itemsize // _SLICES_PER_ROW))


class RowBuffer:
    """Rows that are gathered and sorted in place, so that they are never held twice."""

    def __init__(self) -> None:
        self._slices = np.empty((0, _SLICES_PER_ROW), _SLICE)

    def __len__(self) -> int:
        return len(self._slices)

    def add(self, rows: Rows) -> None:
        start = len(self)
        self._slices.resize((start + len(rows), _SLICES_PER_ROW), refcheck=False)
        self._slices[start:] = rows.view(_SLICE).reshape(-1, _SLICES_PER_ROW)

    def take_in_table_order(self) -> Rows:
        slices, self._slices = self._slices, np.empty((0, _SLICES_PER_ROW), _SLICE)
        rows: Rows = slices.ravel().view(ROW)
        order = _table_order(rows)
        for column in slices.T:
            column[:] = column[order]
        return rows


def _table_order(rows: Rows) -> Index:
    """Households come whole and in order within, so only they need sorting, not persons."""
    starts = Population(rows).household_starts
    order = np.argsort(rows["household"][starts[:-1]])
    sizes = np.diff(starts)[order]
    shifts = np.repeat(starts[order] - (np.cumsum(sizes) - sizes), sizes)
    return np.arange(len(rows)) + np.asarray(shifts, np.intp)


def line_by_line(population: Population) -> Population:
    """The same households, no longer by id but with each founder's together."""
    return Population(population.rows[np.argsort(population.rows["founder"], kind="stable")])


class Parts:
    """Hands rows on in parts, each ending with the first line of descent that fills it.

    So the parts are the same however the work was cut into shards.
    """

    def __init__(self, hand_on: Callable[[int, Rows], object]) -> None:
        self._hand_on = hand_on
        self._gathered = RowBuffer()
        self._number = 0
        self._latest_founder = NOBODY

    def add(self, rows: Rows) -> None:
        while len(rows) > (room := max(PERSONS_PER_PART - len(self._gathered), 0)):
            founders = rows["founder"]
            filler = founders[room - 1] if room else self._latest_founder
            others = np.flatnonzero(founders[room:] != filler)
            if not len(others):
                break
            self._gathered.add(rows[: room + others[0]])
            self.flush()
            rows = rows[room + others[0] :]
        if len(rows):
            self._gathered.add(rows)
            self._latest_founder = rows["founder"][-1]

    def flush(self) -> None:
        if len(self._gathered):
            self._hand_on(self._number, self._gathered.take_in_table_order())
            self._number += 1
