"""From links between members to the model's generations, unrelated members and guardians."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from famsim_abm.core.codes import NOBODY, Sex
from famsim_abm.population.table import MAX_HOUSEHOLD_SIZE, Index, Population
from famsim_abm.rosters.cells import NO_ROW
from famsim_abm.rosters.members import Members
from famsim_abm.rosters.parents import Parents
from famsim_abm.rosters.roles import Relation
from famsim_abm.rosters.roster import Mask
from famsim_abm.rosters.treatments import Ledger

GENERATION_YEARS = 28
_BELOW_HEAD = {
    -2: (Relation.GRANDPARENT,),
    -1: (Relation.PARENT, Relation.PARENT_IN_LAW, Relation.UNCLE_OR_AUNT),
    0: (
        Relation.HEAD,
        Relation.SPOUSE,
        Relation.CO_WIFE,
        Relation.SIBLING,
        Relation.SIBLING_IN_LAW,
    ),
    1: (
        *(Relation.CHILD, Relation.STEPCHILD, Relation.ADOPTED_CHILD),
        *(Relation.CHILD_IN_LAW, Relation.NEPHEW_OR_NIECE),
    ),
    2: (Relation.GRANDCHILD,),
}
_UNSET = np.iinfo(np.int32).min


class Families:
    """The members whom links of marriage and birth join, directly or through others."""

    def __init__(self, members: Members, spouse: Index, parents: Parents) -> None:
        self._members = members
        self._husband = np.where(members.female, spouse, NO_ROW)
        links = np.concatenate([self._husband, parents["mother"], parents["father"]])
        made = np.flatnonzero(links != NO_ROW)
        self._lower, self._upper = made % len(members), links[made]
        self._steps = (made >= len(members)).astype(np.int8)  # 0 to a husband, 1 to a parent
        edges = (np.ones(len(made), bool), (self._lower, self._upper))
        graph = coo_array(edges, shape=(len(members), len(members)))
        self._numbers = connected_components(graph, directed=False)[1].astype(np.intp)

    def _include(self, persons: Mask) -> Mask:
        """For each person, whether their family has one of these."""
        return np.bincount(self._numbers, persons)[self._numbers] > 0

    def unrelated(self, ledger: Ledger) -> Mask:
        """A family is unrelated as a whole, and every household keeps one that is not."""
        members = self._members
        reported = members.are(Relation.UNRELATED)
        relatives = ~members.are(Relation.UNRELATED, Relation.UNKNOWN)
        unrelated = self._include(reported) & ~self._include(relatives)
        all_strangers = np.bincount(members.household, ~unrelated)[members.household] == 0
        unrelated &= ~self._include(members.named_by(members.eldest_at_home(all_strangers)))
        ledger.note("unrelated", unrelated)
        ledger.note("unrelated_made_related", reported & ~unrelated)
        return unrelated

    def generations(self) -> NDArray[np.int32]:
        """One member places each family, and links place the rest. The earliest is 1."""
        members = self._members
        is_head = members.are(Relation.HEAD)
        head = members.eldest_at_home(is_head)
        reference = np.where(head == NO_ROW, members.eldest_at_home(head == NO_ROW), head)
        by_age = np.rint((members.age[reference] - members.age) / GENERATION_YEARS)
        placed = [members.are(*relations) for relations in _BELOW_HEAD.values()]
        alone = np.select(placed, list(_BELOW_HEAD), by_age).astype(np.int32)

        anchors = np.zeros(len(members), bool)
        for suitable in (is_head, np.logical_or.reduce(placed), np.ones(len(members), bool)):
            eldest = members.eldest(suitable & ~self._include(anchors), self._numbers)
            anchors |= members.named_by(eldest)
        generation = self._spread(np.where(anchors, alone, _UNSET))
        generation = np.where(self._husband == NO_ROW, generation, generation[self._husband])

        earliest = np.full(len(members), np.iinfo(np.int32).max, np.int32)
        np.minimum.at(earliest, members.household, generation)
        return generation - earliest[members.household] + 1

    def _spread(self, generation: NDArray[np.int32]) -> NDArray[np.int32]:
        """Link by link outwards. Where two paths of one length disagree, the later one holds."""
        lower, upper, steps = self._lower, self._upper, self._steps
        while len(lower):
            below, above = generation[lower], generation[upper]
            down, up = (below == _UNSET) & (above != _UNSET), (above == _UNSET) & (below != _UNSET)
            np.maximum.at(generation, lower[down], above[down] + steps[down])
            np.maximum.at(generation, upper[up], below[up] - steps[up])
            waiting = (below == _UNSET) & (above == _UNSET)
            lower, upper, steps = lower[waiting], upper[waiting], steps[waiting]
        return generation


def with_guardians(population: Population) -> Population:
    """A wife's is her husband. Anyone else's is their mother, or father, or else the heir."""
    rows = population.rows.copy()
    head = population.head_rows()[population.household_numbers]
    is_head = head == np.arange(len(rows))
    spouse = population.rows_of(rows["spouse"])
    heir = np.where(spouse[head] == NO_ROW, head, spouse[head])
    is_wife = (rows["sex"] == Sex.FEMALE) & (spouse != NO_ROW)
    mother, father = population.rows_of(rows["mother"]), population.rows_of(rows["father"])
    guardian = np.select(
        [is_head, is_wife, mother != NO_ROW, father != NO_ROW], [head, spouse, mother, father], heir
    )

    # Marriages across generations can close a loop, which then hangs from the heir instead.
    top = guardian
    for _ in range(MAX_HOUSEHOLD_SIZE.bit_length()):
        top = top[top]
    in_loop = np.zeros(len(rows), bool)
    in_loop[top[~is_head[top]]] = True
    guardian = np.where(in_loop & ~is_wife, heir, guardian)
    rows["guardian"] = np.where(is_head, np.uint64(NOBODY), rows["person"][guardian])
    return replace(population, rows=rows)
