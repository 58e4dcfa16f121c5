"""How each member is related to the head, who is the eldest (`Population.head_rows`).

The rules are in `loops/relationships.py`.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import MARRIED
from famsim_abm.measures.compiling import expect
from famsim_abm.measures.descent import is_bride_of, is_child_of, lost_fathers_parents
from famsim_abm.measures.family_ties import FamilyTies
from famsim_abm.measures.links import blocks
from famsim_abm.measures.loops import relationships as loops
from famsim_abm.measures.loops.relationships import RELATIONSHIPS as RELATIONSHIPS
from famsim_abm.measures.members import Members, Numbers
from famsim_abm.population.table import Population

CENSUS_CATEGORIES = (
    "heads and spouses",
    "married sons",
    "other married relations",
    "never married, widowed or divorced relations",
    "unrelated persons",
)


def relationship_to_head(population: Population) -> "pd.Categorical[str]":
    """One for each row of the population. Stepchildren count as children."""
    expect(len(population))
    ties = FamilyTies.of(population)
    parts = [population] if ties else blocks(population)
    codes = np.concatenate([relationship_codes(Members(part), ties) for part in parts])
    return pd.Categorical.from_codes(codes, pd.Index(RELATIONSHIPS))


def census_categories(
    population: Population, relationship: "pd.Categorical[str]"
) -> "pd.Categorical[str]":
    """The categories of the 1961 Census of India, as in the paper's Table 2."""
    codes = census_codes(population, relationship.set_categories(RELATIONSHIPS).codes)
    return pd.Categorical.from_codes(codes, pd.Index(CENSUS_CATEGORIES))


def census_codes(population: Population, relationships: NDArray[Any]) -> NDArray[np.intp]:
    heads, married_sons, other_married, not_married, unrelated = range(len(CENSUS_CATEGORIES))
    categories = np.tile([not_married, other_married], (len(RELATIONSHIPS), 1))
    categories[[loops.HEAD, loops.SPOUSE]] = heads
    categories[loops.UNRELATED] = unrelated
    categories[loops.SON, 1] = married_sons
    is_married = population.rows["marital_status"] == int(MARRIED)
    return np.asarray(categories.ravel().take(2 * relationships + is_married))


def relationship_codes(members: Members, ties: FamilyTies | None) -> Numbers:
    if ties is None:
        return _run(members, loops.by_table, _lost_fathers(members))
    partners = ties.heads_and_partners(members)
    codes = _run(members, loops.by_genealogy, ties.of_rows, ties.links, *partners)
    # A roster gives no link through an absent child, so there generation decides.
    unplaced = (codes == loops.OTHER_RELATIVE) & members.is_imported
    if unplaced.any():
        codes[unplaced] = relationship_codes(members, None)[unplaced]
    return codes


def _run(members: Members, loop: Any, *given: NDArray[Any]) -> Numbers:
    shape = 1, len(members.population)
    codes: Numbers = members.run(loop, members.starts, members.heads, *given, results=shape)[0]
    return codes


def _lost_fathers(members: Members) -> NDArray[np.int8]:
    """For each row whose father is not at home, the sum of what he is to the head."""
    head = members.heads.take(members.population.household_numbers)
    is_lost = (members.at_home[2] == 0) & (members.father != 0)
    rows = np.flatnonzero(is_lost)
    head, father = head.take(rows), members.father.take(rows)
    keys, fathers = members.keys, members.keys.take(father)
    grandmother, grandfather = lost_fathers_parents(members, members.at_home, father)
    heads_mother = members.mother.take(head - 1)
    is_brother = (heads_mother != 0) & is_child_of(fathers, keys.take(heads_mother))
    is_husband = ~members.is_male.take(head - 1) & is_bride_of(keys.take(head), fathers)
    lost_fathers = np.zeros(len(is_lost), np.int8)
    lost_fathers[rows] = (
        loops.HEADS_SON * ((grandmother == head) | (grandfather == head))
        + loops.HEADS_BROTHER * is_brother
        + loops.HEADS_HUSBAND * is_husband
    )
    return lost_fathers
