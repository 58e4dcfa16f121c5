"""This module scales a population to a given size by copying its households.

Each household gets the whole number of copies that its weight is due, and only the fractions are
left to chance, so scaling adds almost no noise of its own. Copies are numbered 0, 1, 2, ... and
any range of them can be built alone, which lets a large run stream.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import NOBODY, Origin
from famsim_abm.core.draws import Decision, copy_id, draw
from famsim_abm.core.errors import InputError
from famsim_abm.population.table import PERSON_LINKS, Index, Population


@dataclass(frozen=True)
class Resampling:
    """A resampling says how many copies each household of a pool gets, and builds them."""

    pool: Population
    copies: NDArray[np.int64]  # of each household in the pool

    @classmethod
    def to_size(cls, pool: Population, persons: int, seed: int) -> "Resampling":
        """Return the resampling with as many copies as hold at most so many persons."""
        if not len(pool):
            return cls(pool, np.zeros(0, np.int64))
        first_members = pool.rows[pool.household_starts[:-1]]
        sizes, weights = pool.household_sizes, first_members["weight"]
        if not weights.any():
            raise InputError("every household has a weight of 0, so none can be resampled")
        due = weights * (persons / (weights * sizes).sum())
        copies = np.floor(due).astype(np.int64)

        # Pareto sampling: one more copy, with a chance close to the fraction still due.
        fraction = due - copies
        luck = draw(seed, first_members["household"], Decision.RESAMPLE)
        candidates = np.flatnonzero(fraction > 0)
        odds = (luck * (1 - fraction))[candidates] / ((1 - luck) * fraction)[candidates]
        queue = candidates[np.argsort(odds, kind="stable")]
        room = persons - int((copies * sizes).sum())
        copies[queue[np.cumsum(sizes[queue]) <= room]] += 1
        return cls(pool, copies)

    @property
    def household_count(self) -> int:
        return int(self.copies.sum())

    @property
    def person_count(self) -> int:
        return int((self.copies * self.pool.household_sizes).sum())

    def originals(self, start: int, stop: int, step: int = 1) -> tuple[Index, NDArray[np.uint64]]:
        """Return, for copies `start` to `stop`, each one's household in the pool and its copy
        number."""
        ends = np.cumsum(self.copies)
        numbers = np.arange(start, stop, step)
        originals = np.searchsorted(ends, numbers, side="right")
        return originals, (numbers - (ends - self.copies)[originals]).astype(np.uint64)

    def build(self, start: int = 0, stop: int | None = None, step: int = 1) -> Population:
        """Return the population of copies `start` to `stop`, with fresh ids."""
        originals, copy_numbers = self.originals(
            start, self.household_count if stop is None else stop, step
        )
        sizes = self.pool.household_sizes[originals]
        offsets = self.pool.household_starts[originals] - (np.cumsum(sizes) - sizes)
        rows = self.pool.rows[np.repeat(offsets, sizes) + np.arange(sizes.sum())]
        extra = None if self.pool.extra is None else self.pool.extra.reindex(rows["person"].copy())
        copy_numbers = np.repeat(copy_numbers, sizes)
        for name in ("person", "household", *PERSON_LINKS):
            rows[name] = np.where(
                rows[name] == NOBODY, rows[name], copy_id(rows[name], copy_numbers)
            )
        rows["founder"] = rows["household"]
        rows["origin"] = Origin.RESAMPLED
        rows["weight"] = 1.0
        if extra is not None:
            extra = extra.set_axis(rows["person"].copy())
        copies = Population.from_rows(rows, self.pool.year, self.pool.groups, extra=extra)
        settle_heads(copies)
        return copies


def settle_heads(copies: Population) -> None:
    """Mend the guardians where fresh ids, which break ties in age, have made another member
    head."""
    rows, heads = copies.rows, copies.head_rows()
    head = heads[copies.household_numbers]
    has_new_head = rows["guardian"][head] != NOBODY
    former = np.flatnonzero(has_new_head & (rows["guardian"] == NOBODY))
    new = rows[head[former]]
    rows["guardian"][former] = np.where(new["spouse"] != NOBODY, new["spouse"], new["person"])
    rows["guardian"][heads] = NOBODY
    rows["unrelated"][has_new_head & rows["unrelated"][head]] = False
