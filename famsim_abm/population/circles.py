"""This module deals a closed population to circles, takes it apart into them and together again,
and copies one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import NOBODY
from famsim_abm.core.draws import Decision, copy_id, draw
from famsim_abm.population.genealogy import TABLES, Genealogy, Rows, places_of, take
from famsim_abm.population.resampling import settle_heads
from famsim_abm.population.table import ROW, Population
from famsim_abm.rules.fields import TABLE_FIELDS, Field


def circles_for(persons: int, circle_size: int) -> int:
    """Return how many circles of about this size so many persons make."""
    return max(round(persons / circle_size), 1)


def genealogy_of(population: Population) -> Genealogy:
    """Return the genealogy of a population that is known to have one."""
    assert population.genealogy is not None
    return population.genealogy


def dealt(population: Population, circle_size: int, seed: int) -> Population:
    """Deal a population at random to circles of about this size. Those with any link stay
    together."""
    genealogy = genealogy_of(population)
    count = circles_for(len(population), circle_size)
    if count == 1:
        return population
    keys = genealogy.persons["person"]
    families = _families(population)
    sizes = np.bincount(families, genealogy.is_present)
    first_members = np.unique(families, return_index=True)[1]
    order = np.argsort(draw(seed, keys[first_members], Decision.FOUNDING), kind="stable")
    middles = np.empty(len(sizes))
    middles[order] = np.cumsum(sizes[order]) - sizes[order] / 2
    circles = np.minimum((middles * count / len(population)).astype(np.intp), count - 1)

    # Beside a very large family there may be scraps, which could not make a market.
    filled = np.bincount(circles, sizes)
    circles[filled[circles] < len(population) / count / 2] = filled.argmax()
    by_person = np.unique(circles, return_inverse=True)[1][families]
    tables = {name: getattr(genealogy, name).copy() for name in TABLES}
    for name, link in (("persons", "person"), ("unions", "wife"), ("group_moves", "person")):
        tables[name]["circle"] = by_person[places_of(tables[name][link], keys)]
    return replace(population, genealogy=Genealogy.from_rows(**tables))


def each_circle(population: Population) -> Iterator[Population]:
    """Yield a population's circles in the order of their numbers, even those that have died out."""
    genealogy = genealogy_of(population)
    if genealogy.circle_count == 1:
        yield population
        return
    places = places_of(population.rows["person"], genealogy.persons["person"])
    circles = genealogy.persons["circle"][places]
    order = np.argsort(circles, kind="stable")
    bounds = np.searchsorted(circles[order], np.arange(genealogy.circle_count + 1))
    for number in range(genealogy.circle_count):
        rows = take(population.rows, order[bounds[number] : bounds[number + 1]])
        extra = (
            None if population.extra is None else population.extra.reindex(rows["person"].copy())
        )
        yield Population(
            rows, population.year, population.groups, None, extra, (), genealogy.of_circle(number)
        )


def joined(circles: Sequence[Population]) -> Population:
    """Join circles, given in the order of their numbers, into one population."""
    if len(circles) == 1:
        return circles[0]
    rows = np.concatenate([circle.rows.view(f"V{ROW.itemsize}") for circle in circles]).view(ROW)
    extras = [circle.extra for circle in circles if circle.extra is not None]
    return replace(
        circles[0],
        rows=take(rows, np.argsort(rows["household"], kind="stable")),
        extra=pd.concat(extras) if extras else None,
        genealogy=Genealogy.joined([genealogy_of(circle) for circle in circles]),
    )


def copy_of(circle: Population, number: int) -> Population:
    """Return a copy with fresh ids, for the dead too, as the circle of this number."""
    copy = with_fresh_ids(circle, number, as_circle=True)
    copy.rows["weight"] = 1.0
    return copy


def with_fresh_ids(population: Population, number: int, as_circle: bool = False) -> Population:
    """Return the same people under other ids, the dead too, and if asked as circle `number`."""
    rows, extra = _with_fresh_keys(population.rows, TABLE_FIELDS, number), None
    if population.extra is not None:
        extra = population.extra_by_row().set_axis(rows["person"].copy())
    copy = Population.from_rows(rows, population.year, population.groups, extra=extra)
    settle_heads(copy)
    if population.genealogy is None:
        return copy
    tables = {
        name: _with_fresh_keys(getattr(population.genealogy, name), fields, number)
        for name, (fields, _) in TABLES.items()
    }
    for table in tables.values() if as_circle else ():
        table["circle"] = number
    return replace(copy, genealogy=Genealogy.from_rows(**tables))


def copies_for(sizes: Sequence[int], persons: int) -> int:
    """Return how many copies, of each circle in turn, come nearest to so many persons."""
    rounds, rest = divmod(persons, sum(sizes))
    further = int(np.abs(np.cumsum([0, *sizes]) - rest).argmin())
    first_inhabited = int(np.flatnonzero(sizes)[0])
    return max(rounds * len(sizes) + further, first_inhabited + 1)


def _with_fresh_keys(rows: Rows, fields: dict[str, Field], number: int) -> Rows:
    copies: Rows = rows.view(f"V{rows.itemsize}").copy().view(rows.dtype)
    numbers: Any = number
    for column in (column for column, field in fields.items() if field.letter):
        keys = np.ascontiguousarray(rows[column])
        copies[column] = np.where(keys == NOBODY, keys, copy_id(keys, numbers))
    return copies


def _families(population: Population) -> NDArray[np.int32]:
    """Return for each person of the genealogy a number shared by all whom a chain of links
    reaches."""
    from scipy.sparse import coo_array, csgraph

    genealogy, rows = genealogy_of(population), population.rows
    persons, unions = genealogy.persons, genealogy.unions
    heads = rows["person"][population.household_starts[population.household_numbers]]
    ones = np.concatenate([persons["person"], persons["person"], unions["wife"], rows["person"]])
    others = np.concatenate([persons["mother"], persons["father"], unions["husband"], heads])
    ends = [places_of(keys[others != NOBODY], persons["person"]) for keys in (ones, others)]
    links = coo_array((np.ones(len(ends[0])), (ends[0], ends[1])), shape=(len(persons),) * 2)
    families: NDArray[np.int32] = csgraph.connected_components(links, directed=False)[1]
    return families
