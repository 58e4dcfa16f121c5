"""Flags for a population's rows, and cutting it into blocks."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import Origin
from famsim_abm.population.genealogy import take
from famsim_abm.population.table import Index, Population

Flags = NDArray[np.bool_]
Ids = NDArray[np.uint64]

BLOCK_HOUSEHOLDS = 20_000


def flag(rows: Index, length: int) -> Flags:
    """True at each of these rows, -1 aside."""
    flags = np.zeros(length, bool)
    flags[rows[rows >= 0]] = True
    return flags


def is_imported(population: Population) -> Flags:
    """Those who came from a roster or by resampling, and so without kin outside the household."""
    origin = np.ascontiguousarray(population.rows["origin"])
    return np.asarray((origin == int(Origin.IMPORTED)) | (origin == int(Origin.RESAMPLED)))


def blocks(population: Population) -> Iterator[Population]:
    """Runs of whole households, at least one, small enough that lookups stay in the cache."""
    starts = population.household_starts
    bounds = [0, *starts[BLOCK_HOUSEHOLDS:-1:BLOCK_HOUSEHOLDS], len(population)]
    for start, stop in pairwise(bounds):
        yield population.select(slice(start, stop))


def blocks_of_lines(population: Population) -> Iterator[Population]:
    """Like `blocks`, but each holds whole lines of descent, and so all of its members' kin."""
    count = population.household_count // BLOCK_HOUSEHOLDS + 1
    block = (population.rows["founder"] % count).astype(np.min_scalar_type(count))
    ends = np.cumsum(np.bincount(block, minlength=count))
    for rows in np.split(np.argsort(block, kind="stable"), ends[:-1]):
        yield replace(population, rows=take(population.rows, rows))
