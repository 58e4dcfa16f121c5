"""Ties that run through the dead and the absent, read from a closed population's genealogy."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import UNKNOWN, UnionEnd
from famsim_abm.measures.links import Ids
from famsim_abm.measures.members import Members
from famsim_abm.population.table import Index, Population


@dataclass(frozen=True, eq=False)
class FamilyTies:
    """Persons are places in the genealogy, from 1, with 0 for nobody.

    A union counts unless it ended in life.
    """

    of_rows: Index
    mother: Index  # of each place after 0
    father: Index
    # Of each union, in the genealogy's order.
    wife: Index
    husband: Index
    end_reason: NDArray[Any]

    @classmethod
    def of(cls, population: Population) -> "FamilyTies | None":
        if population.genealogy is None:
            return None
        persons, unions = population.genealogy.persons, population.genealogy.unions
        keys = pd.Index(np.ascontiguousarray(persons["person"]))

        def places(ids: Ids) -> Index:
            return np.asarray(keys.get_indexer(pd.Index(np.ascontiguousarray(ids))) + 1)

        linked = persons["mother"], persons["father"], unions["wife"], unions["husband"]
        of_rows, mother, father, wife, husband = map(places, (population.rows["person"], *linked))
        return cls(of_rows, mother, father, wife, husband, unions["end_reason"])

    @cached_property
    def links(self) -> Index:
        """[mother, father or spouse, place]. The spouse is living or late."""
        links = np.zeros((3, 1 + len(self.mother)), np.intp)
        links[0, 1:], links[1, 1:] = self.mother, self.father
        # Unions are in the order of their start, so each person's last is the one that stays.
        links[2][self.wife] = self.husband * self._counts
        links[2][self.husband] = self.wife * self._counts
        return links

    def heads_and_partners(self, members: Members) -> tuple[Index, Index]:
        """Where each household's begin, and their places, household after household."""
        heads = self.of_rows.take(members.heads - 1)
        headed = np.zeros(1 + len(self.mother), np.intp)
        headed[heads] = np.arange(1, len(heads) + 1)
        households, places = [np.arange(1, len(heads) + 1)], [heads]
        for one, other in ((self.wife, self.husband), (self.husband, self.wife)):
            of_a_head = np.flatnonzero((headed.take(one) != 0) & self._counts)
            households.append(headed[one[of_a_head]])
            places.append(other[of_a_head])
        household = np.concatenate(households)
        return np.bincount(household, minlength=1).cumsum(), np.concatenate(places)[
            household.argsort()
        ]

    def parents_or_stepparents(self, members: Members) -> tuple[Index, Index]:
        """For those with no parent at home, a late parent's spouse who is there stands as one."""
        number = np.zeros(1 + len(self.mother), np.intp)
        number[self.of_rows] = np.arange(1, len(self.of_rows) + 1)
        _, mother_at_home, father_at_home = members.at_home
        is_alone, is_male = mother_at_home + father_at_home == 0, members.is_male
        mothers, fathers = members.mother.copy(), members.father.copy()
        for parents in self.links[:2]:
            spouses = self.links[2].take(parents.take(self.of_rows))
            stepparent = members.if_at_home(number.take(spouses))
            rows = np.flatnonzero(stepparent * is_alone)
            is_man = is_male[stepparent[rows] - 1]
            for column, chosen in ((mothers, rows[~is_man]), (fathers, rows[is_man])):
                column[chosen] = stepparent[chosen]
        return mothers, fathers

    @cached_property
    def _counts(self) -> NDArray[np.bool_]:
        return np.asarray((self.end_reason == UNKNOWN) | (self.end_reason == int(UnionEnd.DEATH)))
