"""Three things that make a year of agents about three times quicker, and change no result."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from famsim_abm.rates.regime import Regime

T = TypeVar("T")

_HOUSEHOLDS_IN_CACHE = 300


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
