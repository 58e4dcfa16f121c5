"""Partition: when a household splits, which couples leave, and who goes with them.

All of the Shah rule is here, with the other rules of partition beside it. A couple is named by its
husband, and its age and generation are his.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from famsim_abm.core import draws
from famsim_abm.core.codes import CPT_LIMIT, MALE, PartInSplit, ResidenceRule
from famsim_abm.core.errors import InputError
from famsim_abm.rules.common.guardians import appoint_guardians
from famsim_abm.rules.common.headship import is_elder, is_husband
from famsim_abm.rules.primitives import (
    announce_move,
    announce_partition,
    count_partition,
    move,
    new_household,
)

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Household, Person
    from famsim_abm.settings.households import Heir, PartitionRule


_SMALLEST_WITH_TWO_COUPLES = 4


NONE, UNDECIDED, LEAVES, STAYS = PartInSplit


# When a household splits


@dataclass(frozen=True)
class Partition:
    """A period's rule of partition has these settings, from which the Shah rule's table follows."""

    rule: PartitionRule = "shah"
    heir: Heir = "youngest"  # the son who stays under the stem rule
    wait_for_first_child: bool = False
    cpt: float = -0.015
    apt: float = 0.01
    base_size: int = 4
    certain_size: int = 20
    junior_leaves: float = 0.05  # yearly, under the constant rule

    @cached_property
    def probability(self) -> NDArray[np.float64]:
        """Give the Shah rule's yearly probability of a split, for each size up to `certain_size`.

        Its logarithm is a parabola with curvature `cpt`, which passes through `apt` at `base_size`
        and through 1 at `certain_size`.
        """
        x = np.arange(self.certain_size + 1) - self.base_size
        span = self.certain_size - self.base_size
        bpt = -(np.log(self.apt) + span**2 * self.cpt) / span
        table: NDArray[np.float64] = np.exp(
            np.minimum(np.log(self.apt) + bpt * x + self.cpt * x**2, 0)
        )
        table[-1] = 1.0
        return table

    @property
    def nominal_critical_size(self) -> float:
        """Give the mean size at splitting if a household met the probability once at each size."""
        probability = self.probability[_SMALLEST_WITH_TWO_COUPLES:]
        return float(_SMALLEST_WITH_TWO_COUPLES + np.cumprod(1 - probability).sum())

    def with_nominal_critical_size(self, size: float) -> Partition:
        """Return the same rule with the `cpt` that gives this nominal critical size."""

        def size_at(cpt: float) -> float:
            return replace(self, cpt=cpt).nominal_critical_size

        lowest, highest = size_at(-CPT_LIMIT), size_at(CPT_LIMIT)
        if not lowest <= size <= highest:
            raise InputError(
                f"a nominal_critical_size of {size:g} is out of reach: it can be "
                f"{np.ceil(lowest * 10) / 10:g} to {np.floor(highest * 10) / 10:g}"
            )
        return replace(self, cpt=brentq(lambda cpt: size_at(cpt) - size, -CPT_LIMIT, CPT_LIMIT))

    def __str__(self) -> str:
        text = {
            "shah": f"Shah rule, cpt {self.cpt:.4g} "
            f"(nominal critical size {self.nominal_critical_size:.1f})",
            "nuclear": "nuclear: every couple sets up on its own",
            "stem": f"stem: the {self.heir} son stays, the others leave at marriage",
            "fathers_death": "married brothers part when their father dies",
            "constant": "each junior couple or lone mother leaves with a yearly probability of "
            f"{self.junior_leaves:g}",
        }[self.rule]
        return text + (", not before the first child" if self.wait_for_first_child else "")


def partition_probability(household: Household) -> float:
    """Return the probability that the household splits this year.

    Only the Shah rule leaves it to chance. The others apply whenever a couple is due to go.
    """
    rates = household.rate_tables
    if rates.residence_rule is not ResidenceRule.SHAH:
        return 1.0
    if household.couple_count < 2:
        return 0.0
    return rates.partition[household.size] if household.size < rates.certain_size else 1.0


# Which couples leave


def propose_split(household: Household) -> None:
    """Mark each husband's `part_in_split` as the household's rule of partition has it."""
    for person in household.members:
        person.part_in_split = UNDECIDED if is_husband(person) else NONE
    rule = household.rate_tables.residence_rule
    if rule is ResidenceRule.SHAH:
        shah(household)
    elif rule is ResidenceRule.NUCLEAR:
        nuclear(household)
    elif rule is ResidenceRule.STEM:
        stem(household)
    else:
        fathers_death(household)
    wait_for_first_child(household)


def shah(household: Household) -> None:
    """Let the couples of the oldest generation that has several leave, but for the youngest.

    Where no generation has several, the youngest couple of all leaves.
    """
    if household.couple_count < 2:
        return
    parting = youngest = None
    for man in household.members:
        if is_husband(man):
            if youngest is None or is_elder(youngest, man):
                youngest = man
            if (parting is None or man.generation < parting.generation) and _has_junior_peer(man):
                parting = man
    if parting is not None:
        _part_generation(parting)
    elif youngest is not None:
        youngest.part_in_split = LEAVES


def nuclear(household: Household) -> None:
    """Let every couple but the head's leave."""
    head = household.head
    for man in household.members:
        if is_husband(man) and man is not head:
            man.part_in_split = LEAVES


def stem(household: Household) -> None:
    """Let one married man stay in each generation: the head, or else the chosen son."""
    head = household.head
    for man in household.members:
        if is_husband(man):
            if is_husband(head) and man.generation == head.generation:
                stays = man is head
            else:
                stays = _is_chosen_son(man)
            man.part_in_split = STAYS if stays else LEAVES


def fathers_death(household: Household) -> None:
    """Let brothers with no father at home part, so that only the youngest couple stays."""
    for man in household.members:
        if is_husband(man) and _has_father_at_home(man):
            man.part_in_split = NONE
    for man in household.members:
        if man.part_in_split is UNDECIDED and _has_junior_peer(man):
            _part_generation(man)


def wait_for_first_child(household: Household) -> None:
    """Keep at home a couple whose wife has borne no child, if the scenario asks for that."""
    if household.rate_tables.wait_for_first_child:
        for man in household.members:
            is_childless = man.spouse is not None and man.spouse.children_ever_born == 0
            if man.part_in_split is LEAVES and is_childless:
                man.part_in_split = STAYS


def _is_peer(man: Person, other: Person) -> bool:
    return other.generation == man.generation and other.part_in_split is not NONE


def _has_junior_peer(man: Person) -> bool:
    for other in man.household.members:  # noqa: SIM110 - `any` cannot be compiled
        if _is_peer(man, other) and is_elder(man, other):
            return True
    return False


def _part_generation(man: Person) -> None:
    """Let this man's couple and the others of its generation leave, but for the youngest."""
    youngest = man
    for other in man.household.members:
        if _is_peer(man, other):
            other.part_in_split = LEAVES
            if is_elder(youngest, other):
                youngest = other
    youngest.part_in_split = STAYS


def _is_chosen_son(man: Person) -> bool:
    """Say whether he is the eldest man of his generation, or the youngest if that is the heir.

    Unmarried men count too, but servants do not.
    """
    eldest_is_heir = man.rate_tables.eldest_is_heir
    for other in man.household.members:
        is_rival = other.generation == man.generation and other.sex is MALE and not other.unrelated
        if is_rival and other is not man and is_elder(other, man) == eldest_is_heir:
            return False
    return not man.unrelated


def _has_father_at_home(man: Person) -> bool:
    for other in man.household.members:
        if man.father_key is not None and other.key == man.father_key:
            return True
    return False


# Who goes with them


def count_leaving_couples(household: Household) -> int:
    couples = 0
    for person in household.members:
        couples += person.part_in_split is LEAVES
    return couples


def form_parties(household: Household) -> None:
    """Send each member with the first leaving or staying couple up the chain of guardians.

    A wife's guardian is her husband, so meeting either of a couple leads to him.
    """
    for person in household.members:
        link = person
        while link.guardian is not None and not _leads_a_party(link):
            link = link.guardian
        person.leaves_with = link if link.part_in_split is LEAVES else None


def partition(household: Household) -> None:
    """Let each couple that is to leave found a household with its dependants, the eldest first."""
    founded = count_leaving_couples(household)
    if founded == 0:
        return
    form_parties(household)
    count_partition(household, founded)
    announce_partition(household)
    for _ in range(founded):
        _found_household(_eldest_leaver(household))
    if household.size:
        appoint_guardians(household)
    else:
        household.remove()


def _leads_a_party(person: Person) -> bool:
    return person.part_in_split is LEAVES or person.part_in_split is STAYS


def _eldest_leaver(household: Household) -> Person:
    eldest = household.members[0]
    for man in household.members:
        is_better = eldest.part_in_split is not LEAVES or is_elder(man, eldest)
        if man.part_in_split is LEAVES and is_better:
            eldest = man
    return eldest


def _found_household(founder: Person) -> None:
    old = founder.household
    new = new_household(draws.new_household_id(old.key, founder.key), old)
    for person in old.members.copy():
        if person.leaves_with is founder:
            announce_move(person, founder, new)
            move(person, new)
            person.leaves_with = None
    appoint_guardians(new)
