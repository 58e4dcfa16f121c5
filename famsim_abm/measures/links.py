"""Spouse and parent ids turned into row numbers, with -1 for nobody."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.codes import Origin
from famsim_abm.population.table import Index, Population

Flags = NDArray[np.bool_]
Ids = NDArray[np.uint64]

BLOCK_HOUSEHOLDS = 20_000


@dataclass(frozen=True)
class Links:
    spouse: Index
    mother: Index
    father: Index

    @classmethod
    def anywhere(cls, population: Population) -> "Links":
        rows = population.rows
        return cls(*(population.rows_of(rows[name]) for name in ("spouse", "mother", "father")))

    @classmethod
    def at_home(cls, population: Population) -> "Links":
        return cls.anywhere(population).within(population.household_numbers)

    def within(self, household: Index) -> "Links":
        links = (self.spouse, self.mother, self.father)
        return Links(*(np.where(household[rows] == household, rows, -1) for rows in links))


def follow(rows: Index, values: NDArray[Any], nobody: Any = False) -> NDArray[Any]:
    """The value at each of these rows, or `nobody` at -1."""
    return np.where(rows >= 0, values[rows], nobody)


def flag(rows: Index, length: int) -> Flags:
    """True at each of these rows, -1 aside."""
    flags = np.zeros(length, bool)
    flags[rows[rows >= 0]] = True
    return flags


def is_imported(population: Population) -> Flags:
    """Those who came from a roster or by resampling, and so without kin outside the household."""
    return np.isin(population.rows["origin"], [Origin.IMPORTED, Origin.RESAMPLED])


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
        yield replace(population, rows=population.rows.take(rows))


def first_that_holds(
    conditions: dict[str, Flags], otherwise: str, names: tuple[str, ...]
) -> "pd.Categorical[str]":
    """For each row, the name of the first condition that is true."""
    codes = np.select(
        list(conditions.values()), list(map(names.index, conditions)), names.index(otherwise)
    )
    return pd.Categorical.from_codes(codes, pd.Index(names))
