"""Ties that run through the dead and the absent, read from a closed population's genealogy."""

from dataclasses import replace

import numpy as np
import pandas as pd

from famsim_abm.codes import FEMALE, UNKNOWN, UnionEnd
from famsim_abm.measures.links import Flags, Ids, Links, follow
from famsim_abm.population.table import Index, Population


class FamilyTies:
    """Persons are positions in the genealogy, or -1. A union counts unless it ended in life."""

    def __init__(self, population: Population) -> None:
        assert population.genealogy is not None
        persons, unions = population.genealogy.persons, population.genealogy.unions
        self._keys = pd.Index(np.ascontiguousarray(persons["person"]))
        self.of_rows = self.positions(population.rows["person"])
        self.mother, self.father = map(self.positions, (persons["mother"], persons["father"]))

        wife, husband = map(self.positions, (unions["wife"], unions["husband"]))
        counts = np.isin(unions["end_reason"], [UNKNOWN, UnionEnd.DEATH])
        self._couples = pd.Index(self._pairs(wife[counts], husband[counts])).unique()
        # Unions are in the order of their start, so each person's last is the one that stays.
        self.last_spouse = np.full(len(persons), -1)
        self.last_spouse[wife] = np.where(counts, husband, -1)
        self.last_spouse[husband] = np.where(counts, wife, -1)

    def positions(self, keys: Ids) -> Index:
        return np.asarray(self._keys.get_indexer(pd.Index(np.ascontiguousarray(keys))))

    def parents(self, persons: Index) -> tuple[Index, Index]:
        return follow(persons, self.mother, -1), follow(persons, self.father, -1)

    def spouses(self, persons: Index) -> Index:
        """Living or late."""
        return follow(persons, self.last_spouse, -1)

    def are_children(self, persons: Index, of: Index) -> Flags:
        """Stepchildren too."""
        ties = [(parent == of) | self._are_couples(parent, of) for parent in self.parents(persons)]
        return np.asarray((ties[0] | ties[1]) & (of >= 0))

    def are_siblings(self, persons: Index, of: Index) -> Flags:
        pairs = zip(self.parents(persons), self.parents(of), strict=True)
        by_mother, by_father = ((own == theirs) & (own >= 0) for own, theirs in pairs)
        return np.asarray(by_mother | by_father)

    def _are_couples(self, first: Index, second: Index) -> Flags:
        return np.asarray(self._couples.get_indexer(pd.Index(self._pairs(first, second))) >= 0)

    def _pairs(self, first: Index, second: Index) -> Index:
        low, high = np.minimum(first, second), np.maximum(first, second)
        return np.asarray(low.astype(np.int64) * len(self._keys) + high)


def with_stepparents(population: Population) -> Population:
    """For those with no parent at home, a late parent's spouse who is there stands as one."""
    ties, links, rows = FamilyTies(population), Links.at_home(population), population.rows.copy()
    row_of = np.full(len(ties.mother), -1)
    row_of[ties.of_rows] = np.arange(len(rows))
    household, is_alone = population.household_numbers, (links.mother < 0) & (links.father < 0)
    for parent in ties.parents(ties.of_rows):
        stepparent = follow(ties.spouses(parent), row_of, -1)
        stands_in = is_alone & (follow(stepparent, household, -1) == household)
        is_woman = rows["sex"][stepparent] == FEMALE
        for column, chosen in (("mother", stands_in & is_woman), ("father", stands_in & ~is_woman)):
            rows[column][chosen] = rows["person"][stepparent[chosen]]
    return replace(population, rows=rows)
