"""Compiling the count of kin when it is first needed, and giving it room to work in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.measures.compiling import compiled
from famsim_abm.measures.kinship.columns import KIND_COUNT, WIDTH
from famsim_abm.measures.kinship.egos import count_all
from famsim_abm.measures.kinship.search import Numbers, Persons, Search


def sum_by_cell(persons: Persons, egos: NDArray[np.intp], cell: Numbers, cells: int) -> Any:
    """[cell, WIDTH]: the counts of these egos, summed in the cell that each person has."""
    count, households = len(cell), int(persons.household.max(initial=0)) + 1
    room = Search(
        first_child=np.zeros(count + 2, np.int32),
        children=np.empty(2 * count, np.int32),
        first_ego=np.zeros(count + 2, np.int32),
        egos=np.empty(len(egos), np.int32),
        found=np.empty(KIND_COUNT * count + 1, np.int32),
        found_as=np.empty(KIND_COUNT * count + 1, np.int8),
        bounds=np.zeros((KIND_COUNT, 2), np.int32),
        seen=np.zeros(count, np.int64),
        own=np.zeros(WIDTH, np.int32),
        size=np.zeros(households, np.int32),
        family_size=np.zeros(households, np.int32),
    )
    sums = np.zeros((cells, WIDTH), np.int64)
    compiled(count_all)(persons, room, egos, cell, sums)
    return sums
