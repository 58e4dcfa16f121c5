"""Compiling the count of kin when it is first needed, and giving it room to work in."""

from functools import cache
from hashlib import sha256
from inspect import getmembers, getsource, isfunction
from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.measures.kinship import columns, search
from famsim_abm.measures.kinship import egos as counting
from famsim_abm.measures.kinship.columns import KIND_COUNT, WIDTH
from famsim_abm.measures.kinship.egos import count_all
from famsim_abm.measures.kinship.search import Numbers, Persons, Search

_COMPILING = Lock()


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
    with _COMPILING:
        kernel = _kernel()
    kernel(persons, room, egos, cell, sums)
    return sums


@cache
def _kernel() -> Any:
    import numba
    from numba.extending import register_jitable

    modules = (columns, search, counting)
    # Nothing is allocated, and counting references would cost more than the search.
    options: dict[str, Any] = {"_nrt": False}
    for module in modules:
        for _, function in getmembers(module, isfunction):
            if function.__module__ == module.__name__:
                register_jitable(forceinline=True, **options)(function)
    sources = sha256("".join(map(getsource, modules)).encode()).hexdigest()

    def kernel(persons: Persons, room: Search, egos: Any, cell: Numbers, sums: Any) -> None:
        # Numba's cache notices changes in this file only, and in the values that are closed over.
        _ = sources
        count_all(persons, room, egos, cell, sums)

    try:
        return numba.njit(nogil=True, cache=True, **options)(kernel)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return numba.njit(nogil=True, **options)(kernel)
