"""What makes a year of agents quicker without changing any result."""

import gc
from array import array
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from famsim_abm.rates.regime import Regime

T = TypeVar("T")

_HOUSEHOLDS_IN_CACHE = 1200
_UINT64 = "L" if array("L").itemsize == 8 else "Q"  # where both have 64 bits, L is the quicker


class Lookup:
    """A regime's tables as nested lists, which Python indexes much faster than arrays."""

    __slots__ = ("birth", "death", "has_stopping", "marriage", "multipliers", "partition")

    def __init__(self, regime: Regime) -> None:
        self.marriage: list[list[list[list[float]]]] = regime.marriage.probability.tolist()
        self.birth: list[list[float]] = regime.fertility.birth.tolist()
        self.multipliers: list[float] = regime.fertility.multipliers.tolist()
        self.has_stopping = regime.fertility.has_stopping
        self.death: list[list[float]] = regime.mortality.death.tolist()
        self.partition: list[float] = regime.partition.probability.tolist()


def in_batches(households: Iterable[T]) -> list[list[T]]:
    """Batches small enough to stay in the processor's cache through several passes."""
    listed = list(households)
    starts = range(0, len(listed), _HOUSEHOLDS_IN_CACHE)
    return [listed[start : start + _HOUSEHOLDS_IN_CACHE] for start in starts]


def as_array(numbers: list[int], kind: type[np.integer] = np.int64) -> NDArray[Any]:
    """Non-negative numbers as 64-bit integers; several times quicker than `np.array`."""
    return np.frombuffer(array(_UINT64, numbers), kind)


@contextmanager
def collector_paused() -> Iterator[None]:
    """New agents set off Python's cycle collector, which then visits all the old ones in vain."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
