"""The persons of a roster as arrays, with the searches that linking them needs.

Ties are broken by id and never by row, so that the order of the file does not matter.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import Sex
from famsim_abm.population.table import Index
from famsim_abm.rosters.cells import NO_ROW, Pointers
from famsim_abm.rosters.roles import Relation, Reported
from famsim_abm.rosters.roster import Mask

ADULT = 15
_AGE_SPAN = 1024  # far more than any age plus any gap


class AgeGap(NamedTuple):
    """How much older a relative is."""

    least: int
    usual: int
    most: int


@dataclass
class Members:
    household: Index
    ids: NDArray[np.uint64]
    age: NDArray[np.int16]
    sex: NDArray[np.int8]
    relation: NDArray[np.int8]
    status: NDArray[np.int8]
    pointers: dict[str, Pointers]

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def female(self) -> Mask:
        result: Mask = self.sex == Sex.FEMALE
        return result

    def are(self, *relations: Relation) -> Mask:
        return np.isin(self.relation, relations)

    def report(self, *statuses: Reported) -> Mask:
        return np.isin(self.status, statuses)

    def nobody(self) -> Index:
        return np.full(len(self), NO_ROW)

    def named_by(self, links: Index) -> Mask:
        """Who is at the other end of at least one of the links."""
        named = np.zeros(len(self), bool)
        named[links[links != NO_ROW]] = True
        return named

    def eldest(self, among: Mask, groups: Index) -> Index:
        """For each group number, its eldest member of those marked, or NO_ROW."""
        rows = np.flatnonzero(among)
        rows = rows[np.lexsort((self.ids[rows], -self.age[rows]))]
        present, first = np.unique(groups[rows], return_index=True)
        eldest = self.nobody()
        eldest[present] = rows[first]
        return eldest

    def eldest_at_home(self, among: Mask) -> Index:
        """For each person, the eldest of those marked in their household, or NO_ROW."""
        return self.eldest(among, self.household)[self.household]

    def nearest(
        self,
        seekers: Index,
        candidates: Index,
        gap: AgeGap,
        groups: tuple[Index, Index] | None = None,
    ) -> Index:
        """For each seeker, the candidate at home who is nearest the usual gap older, or NO_ROW.

        `groups`, one array for seekers and one for candidates, takes the place of households.
        """
        if not len(candidates):
            return np.full(len(seekers), NO_ROW)
        own, theirs = groups or (self.household, self.household)
        keys = theirs[candidates] * _AGE_SPAN + self.age[candidates]
        order = np.lexsort((self.ids[candidates], keys))
        keys, candidates = keys[order], candidates[order]
        start = own[seekers] * _AGE_SPAN + self.age[seekers]
        above = np.searchsorted(keys, start + gap.usual)
        options = np.stack([above - 1, above])
        gaps = keys.take(options, mode="clip") - start
        fits = (options >= 0) & (options < len(keys)) & (gaps >= gap.least) & (gaps <= gap.most)
        best = np.where(fits, np.abs(gaps - gap.usual), _AGE_SPAN).argmin(axis=0)
        return np.where(fits.any(axis=0), candidates.take(above - 1 + best, mode="clip"), NO_ROW)


def follow(links: Index, onward: Index) -> Index:
    """`onward[links]`, where a missing link stays missing."""
    return np.where(links == NO_ROW, NO_ROW, onward[links])
