"""Kinship that runs through the dead, who have no row.

A child's id is a hash of its mother's id and birth order, and a bride's of her husband's id and
marriage order. So for anyone born or married in a run, such a link can be tested from ids alone.
Ids that come from a roster or from resampling match nothing.
"""

import numpy as np
import pandas as pd

from famsim_abm.codes import NOBODY, Sex
from famsim_abm.draws import bride_id, child_id
from famsim_abm.measures.links import Flags, Ids, Links, follow
from famsim_abm.population.table import Index, Population

MOST_BIRTHS = 40  # tried for a dead woman, whose own count is lost
MOST_MARRIAGES = 8


def is_child_of(children: Ids, mothers: Ids) -> Flags:
    orders = range(1, MOST_BIRTHS + 1)
    return np.asarray(np.any([child_id(mothers, n) == children for n in orders], axis=0))


def is_bride_of(women: Ids, husbands: Ids) -> Flags:
    orders = range(1, MOST_MARRIAGES + 1)
    return np.asarray(np.any([bride_id(husbands, n) == women for n in orders], axis=0))


def paternal_grandparents(population: Population, links: Links) -> tuple[Index, Index]:
    """The rows of each person's father's mother and father, whether or not the father lives."""
    grandmother = follow(links.father, links.mother, -1)
    grandfather = follow(links.father, links.father, -1)
    fathers = population.rows["father"]
    fatherless = np.flatnonzero((links.father < 0) & (fathers != NOBODY))
    which_father, lost_fathers = pd.factorize(fathers[fatherless])
    lost = pd.Index(lost_fathers)

    ids, wife, husband, births = _wives(population, links)
    borne_by = np.full(len(lost), -1)
    candidates = np.arange(len(ids))
    for order in range(1, births.max(initial=0) + 1):
        candidates = candidates[births[candidates] >= order]
        found = lost.get_indexer(pd.Index(child_id(ids[candidates], order)))
        borne_by[found[found >= 0]] = candidates[found >= 0]

    couple = borne_by[which_father]
    traced, couple = fatherless[couple >= 0], couple[couple >= 0]
    grandmother[traced], grandfather[traced] = wife[couple], husband[couple]
    return grandmother, grandfather


def _wives(population: Population, links: Links) -> tuple[Ids, Index, Index, Index]:
    """Living mothers and living men's late wives: her id, her row, his row, and her births."""
    rows = population.rows
    is_male = rows["sex"] == Sex.MALE
    mothers = np.flatnonzero(~is_male & (rows["children_ever_born"] > 0))

    # A founder's first wife was no bride; only her living children name her.
    motherless = (links.father >= 0) & (links.mother < 0) & (rows["mother"] != NOBODY)
    late_wives, widowers = [rows["mother"][motherless]], [links.father[motherless]]
    ended_marriages = is_male * (rows["marriages"] - (links.spouse >= 0))
    for order in range(1, ended_marriages.max(initial=0) + 1):
        widowers.append(np.flatnonzero(ended_marriages >= order))
        late_wives.append(bride_id(rows["person"][widowers[-1]], order))
    late = sum(map(len, widowers))
    return (
        np.concatenate([rows["person"][mothers], *late_wives]),
        np.concatenate([mothers, np.full(late, -1)]),
        np.concatenate([links.spouse[mothers], *widowers]),
        np.concatenate([rows["children_ever_born"][mothers], np.full(late, MOST_BIRTHS)]),
    )
