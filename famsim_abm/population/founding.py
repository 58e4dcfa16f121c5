"""This module makes a population ready to start. It makes founding couples, draws wives' lifelong
ranks, deals households to groups, and makes a first genealogy for the closed model.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from famsim_abm.core.codes import NOBODY, UNKNOWN, MaritalStatus, Origin, Sex
from famsim_abm.core.dates import NO_DATE, month_number
from famsim_abm.core.draws import Decision, IdKind, copy_id, draw, draw_rank, founder_id
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.population.genealogy import Genealogy, Rows, places_of
from famsim_abm.population.genealogy import blank_rows as blank_genealogy_rows
from famsim_abm.population.table import Population, blank_rows
from famsim_abm.rules.closed.founding import ASSUMED_WEDDING_AGE


def founding_couples(
    couples: int, year: int, husband_age: int = 20, wife_age: int = 15
) -> Population:
    """Return a population of childless couples, each in a household of its own."""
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
    first_members = population.rows[population.household_starts[:-1]]
    groups = population.group_numbers_among(names)[population.household_starts[:-1]]

    undealt = np.flatnonzero(groups == UNKNOWN)
    luck = draw(seed, first_members["household"][undealt], Decision.GROUP)
    bounds = np.cumsum(list(shares.values())) / sum(shares.values())
    places = (np.arange(len(undealt)) + 0.5) / max(len(undealt), 1)
    groups[undealt[np.argsort(luck, kind="stable")]] = np.searchsorted(bounds, places)

    rows = population.rows.copy()
    rows["group"] = groups[population.household_numbers]
    return replace(population, rows=rows, groups=names)


def with_genealogy(population: Population, seed: int, copy: int | None = None) -> Population:
    """Give a genealogy of one circle to a population that has none, such as a survey's.

    `copy` is the circle's number, where resampled households were dealt to it.
    """
    assert population.year is not None
    rows, december = population.rows.copy(), month_number(population.year) - 1
    rows["spouse"][is_further_wife(population)] = NOBODY
    unlisted = _unlisted_parents(population, rows, copy)
    unlisted["left"] = unlisted["entered"] = december

    persons = blank_genealogy_rows("persons", len(rows))
    for column in ("person", "sex", "mother", "father", "marital_status", "origin"):
        persons[column] = rows[column]
    month = (12 * draw(seed, rows["person"], Decision.FOUNDING, 1)).astype(np.int32)
    born = 12 * (population.year - 1 - rows["age"].astype(np.int32)) + month
    persons["born"] = persons["group_since"] = born
    persons["entered"], persons["group"] = december, np.maximum(rows["group"], 0)
    persons["status_since"] = np.minimum(_status_since(population, rows, born), december)
    persons["last_birth"] = np.minimum(_last_birth(population, rows, born), december)

    wives = rows[(rows["sex"] == Sex.FEMALE) & (rows["spouse"] != NOBODY)]
    unions = blank_genealogy_rows("unions", len(wives))
    unions["wife"], unions["husband"] = wives["person"], wives["spouse"]
    unions["order"] = wives["marriages"]
    persons = np.concatenate([persons, unlisted], dtype=persons.dtype)
    persons["circle"] = unions["circle"] = copy or 0
    genealogy = Genealogy.from_rows(persons, unions, blank_genealogy_rows("group_moves", 0))
    return replace(population, rows=rows, genealogy=genealogy)


def is_further_wife(population: Population) -> Any:
    """Mark the wives whose husband names another as his spouse."""
    rows = population.rows
    answer = rows["spouse"][population.rows_of(rows["spouse"])]
    return (rows["spouse"] != NOBODY) & (answer != rows["person"])


def _unlisted_parents(population: Population, rows: Rows, copy: Any) -> Rows:
    """Return genealogy rows for the parents who are named but absent, and so link siblings.

    A copy's parents may be in another circle too, so they get fresh keys, in `rows` as well.
    """
    found = []
    for column, sex in (("mother", Sex.FEMALE), ("father", Sex.MALE)):
        is_unlisted = (rows[column] != NOBODY) & (population.rows_of(rows[column]) < 0)
        if copy is not None:
            rows[column][is_unlisted] = copy_id(rows[column][is_unlisted], copy)
        keys = np.unique(rows[column][is_unlisted])
        parents = blank_genealogy_rows("persons", len(keys))
        parents["person"], parents["sex"] = keys, sex
        parents["origin"] = rows["origin"][is_unlisted][:1]
        parents["born"] = parents["status_since"] = parents["group_since"] = NO_DATE
        found.append(parents)
    return np.concatenate(found, dtype=found[0].dtype)


def _status_since(population: Population, rows: Rows, born: Any) -> Any:
    """Return the month in which each person's marital status began.

    A couple's wedding is dated by the wife's age.
    """
    is_known = (rows["age_at_first_marriage"] != UNKNOWN) & (rows["marriages"] == 1)
    age = np.where(is_known, 12 * rows["age_at_first_marriage"], ASSUMED_WEDDING_AGE)
    since = np.where(rows["marital_status"] == MaritalStatus.NEVER_MARRIED, born, born + age)
    spouses = population.rows_of(rows["spouse"])
    of_wife = np.where(rows["sex"] == Sex.MALE, since[spouses], since)
    return np.where(spouses < 0, since, np.maximum(of_wife, np.maximum(born, born[spouses])))


def _last_birth(population: Population, rows: Rows, born: Any) -> Any:
    """Return the month of each woman's last birth.

    It is that of her youngest listed child, or else the middle of a later year that she reports.
    """
    last = np.full(len(rows), NO_DATE)
    mothers = places_of(rows["mother"], rows["person"])
    np.maximum.at(last, mothers[mothers >= 0], born[mothers >= 0])
    year = (population.year or 0) - rows["age"].astype(np.int64) + rows["age_at_last_birth"]
    is_later = (rows["age_at_last_birth"] != UNKNOWN) & (year > last // 12)
    return np.where(is_later, 12 * year + 6, last)
