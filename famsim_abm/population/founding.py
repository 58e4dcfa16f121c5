"""Making a population ready to start: founding couples, groups and wives' lifelong ranks."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from famsim_abm.core.codes import UNKNOWN, MaritalStatus, Origin, Sex
from famsim_abm.core.draws import Decision, IdKind, draw, draw_rank, founder_id
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.population.table import Population, blank_rows


def founding_couples(
    couples: int, year: int, husband_age: int = 20, wife_age: int = 15
) -> Population:
    """Childless couples, each in a household of its own."""
    numbers = np.arange(couples, dtype=np.uint64)
    rows = blank_rows(2 * couples)
    husbands, wives = rows[:couples], rows[couples:]
    husbands["person"] = founder_id(IdKind.FOUNDING_HUSBAND, numbers)
    wives["person"] = founder_id(IdKind.FOUNDING_WIFE, numbers)
    husbands["spouse"] = wives["person"]
    wives["spouse"] = wives["guardian"] = husbands["person"]
    husbands["sex"], wives["sex"] = Sex.MALE, Sex.FEMALE
    husbands["age"], wives["age"] = husband_age, wife_age
    rows["household"] = rows["founder"] = np.tile(founder_id(IdKind.FOUNDING_HOUSEHOLD, numbers), 2)
    rows["age_at_first_marriage"] = rows["age"]
    rows["marital_status"] = MaritalStatus.MARRIED
    rows["origin"] = Origin.FOUNDER
    rows["generation"] = rows["marriages"] = 1
    return Population.from_rows(rows, year)


def with_ranks(population: Population, seed: int, women: Any = None) -> Population:
    """Draw the lifelong ranks of those women, by default the wives, who have none yet."""
    rows = population.rows.copy()
    if women is None:
        women = (rows["sex"] == Sex.FEMALE) & (rows["marital_status"] == MaritalStatus.MARRIED)
    for name, decision in (
        ("fertility_rank", Decision.FERTILITY_RANK),
        ("stopping_rank", Decision.STOPPING_RANK),
    ):
        missing = women & (rows[name] == UNKNOWN)
        rows[name][missing] = draw_rank(seed, rows["person"][missing], decision)
    return replace(population, rows=rows)


def with_groups(population: Population, shares: Mapping[str, float], seed: int) -> Population:
    """Number the groups as `shares` does, and deal out the households that have none.

    They are dealt in random order, so each group gets its share to within one household.
    """
    names = tuple(shares)
    for name in population.groups:
        if name not in names:
            raise InputError(
                f"the population has a group {name!r} that the scenario does not name. "
                + suggest(name, names)
            )
    renumbered = np.array([*map(names.index, population.groups), UNKNOWN])
    first_members = population.rows[population.household_starts[:-1]]
    groups = renumbered[first_members["group"]]

    undealt = np.flatnonzero(groups == UNKNOWN)
    luck = draw(seed, first_members["household"][undealt], Decision.GROUP)
    bounds = np.cumsum(list(shares.values())) / sum(shares.values())
    places = (np.arange(len(undealt)) + 0.5) / max(len(undealt), 1)
    groups[undealt[np.argsort(luck, kind="stable")]] = np.searchsorted(bounds, places)

    rows = population.rows.copy()
    rows["group"] = groups[population.household_numbers]
    return replace(population, rows=rows, groups=names)
