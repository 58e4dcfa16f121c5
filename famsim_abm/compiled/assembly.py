"""Putting the rows that shards return into the order of the population table."""

from collections.abc import Callable

import numpy as np

from famsim_abm.population.table import ROW, Population, Rows

PERSONS_PER_PART = 500_000
_OPAQUE_ROW = np.dtype((np.void, ROW.itemsize))  # NumPy copies records field by field, slowly


def in_table_order(pieces: list[Rows]) -> Rows:
    """Households come whole and in order within, so only they need sorting, not persons."""
    ids = np.concatenate([np.zeros(0, np.uint64), *(piece["household"] for piece in pieces)])
    starts = Population(ids.view([("household", np.uint64)])).household_starts
    sizes = np.diff(starts)
    order = np.argsort(ids[starts[:-1]])
    shifts = np.empty_like(sizes)
    shifts[order] = np.cumsum(sizes[order]) - sizes[order] - starts[order]
    shifts = np.repeat(shifts, sizes)

    rows = np.empty(len(ids), ROW)
    start = 0
    for piece in pieces:
        stop = start + len(piece)
        rows.view(_OPAQUE_ROW)[np.arange(start, stop) + shifts[start:stop]] = piece.view(
            _OPAQUE_ROW
        )
        start = stop
    return rows


class Parts:
    """Hands rows on in parts, each ending with the first line of descent that fills it.

    So the parts are the same however the work was cut into shards.
    """

    def __init__(self, hand_on: Callable[[int, Rows], object]) -> None:
        self._hand_on = hand_on
        self._pieces: list[Rows] = []
        self._number = 0

    def add(self, rows: Rows) -> None:
        while len(rows):
            room = PERSONS_PER_PART - sum(map(len, self._pieces))
            if len(rows) < room:
                self._pieces.append(rows)
                return
            founders = rows["founder"][room - 1 :]
            others = np.flatnonzero(founders != founders[0])
            stop = room - 1 + (others[0] if len(others) else len(founders))
            self._pieces.append(rows[:stop])
            self.flush()
            rows = rows[stop:]

    def flush(self) -> None:
        if self._pieces:
            rows, self._pieces = in_table_order(self._pieces), []
            self._hand_on(self._number, rows)
            self._number += 1
