"""Which couples leave when a household splits, and who goes with them.

A couple is named by its husband, and its age and generation are his.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from famsim_abm.agents.person import MALE, Person

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household


@dataclass(frozen=True)
class Split:
    """Each leaving couple founds a household. A staying couple keeps its dependants at home."""

    leaving: Sequence[Person] = ()
    staying: Sequence[Person] = ()

    def __bool__(self) -> bool:
        return bool(self.leaving)


PartitionRule = Callable[["Household"], Split | Iterable[Person] | None]


def shah(household: "Household") -> Split:
    """The oldest generation with several couples parts, its youngest couple staying.

    Where no generation has several, the youngest couple of all leaves.
    """
    husbands = household.couples
    if len(husbands) < 2:
        return Split()
    for peers in _by_generation(husbands):
        if len(peers) >= 2:
            return Split(leaving=peers[:-1], staying=peers[-1:])
    return Split(leaving=husbands[-1:])


def nuclear(household: "Household") -> Split:
    """Every couple but the head's leaves."""
    head = household.head
    return Split(leaving=[husband for husband in household.couples if husband is not head])


def stem(household: "Household") -> Split:
    """In each generation one man may stay once married: the head, else the chosen son."""
    husbands, head = household.couples, household.head
    choose = min if household.regime.partition.heir == "eldest" else max
    men = [person for person in household.members if person.sex is MALE and not person.unrelated]
    heirs = {
        peers[0].generation: choose(peers, key=Person.seniority) for peers in _by_generation(men)
    }
    if head in husbands:
        heirs[head.generation] = head
    return Split(
        leaving=[husband for husband in husbands if heirs.get(husband.generation) is not husband],
        staying=[husband for husband in husbands if heirs.get(husband.generation) is husband],
    )


def fathers_death(household: "Household") -> Split:
    """Couples of one generation with no father at home part, the youngest staying."""
    at_home = {person.key for person in household.members}
    fatherless = [husband for husband in household.couples if husband.father_key not in at_home]
    parting = [peers for peers in _by_generation(fatherless) if len(peers) >= 2]
    return Split(
        leaving=[husband for peers in parting for husband in peers[:-1]],
        staying=[peers[-1] for peers in parting],
    )


RULES = {"shah": shah, "nuclear": nuclear, "stem": stem, "fathers_death": fathers_death}


def after_first_child(split: Split) -> Split:
    """The same split, but couples whose wife has borne no child stay."""
    waiting = [man for man in split.leaving if not (man.spouse and man.spouse.children_ever_born)]
    return Split([man for man in split.leaving if man not in waiting], [*split.staying, *waiting])


def from_users_rule(rule: PartitionRule, household: "Household") -> Split:
    """Check what a user's function returns. It may name a couple by either spouse."""
    answer = rule(household)
    split = answer if isinstance(answer, Split) else Split(leaving=list(answer or ()))

    def husbands(persons: Sequence[Person]) -> list[Person]:
        for person in persons:
            if person not in household.members or person.spouse is None:
                raise ValueError(
                    f"the partition rule named {person!r}, who is not in a couple of {household!r}"
                )
        named = (p.spouse if p.lives_with_husband and p.spouse else p for p in persons)
        return list(dict.fromkeys(named))

    return Split(husbands(split.leaving), husbands(split.staying))


def parties(household: "Household", split: Split) -> dict[Person, list[Person]]:
    """For each leaving husband, everyone who goes with him, himself included.

    Each member goes with the first leaving or staying couple up the chain of guardians. A wife's
    guardian is her husband, so meeting either of a couple leads to him.
    """
    leavers: dict[Person, list[Person]] = {husband: [] for husband in split.leaving}
    for person in household.members:
        link: Person | None = person
        while link is not None and link not in leavers and link not in split.staying:
            link = link.guardian
        if link in leavers:
            leavers[link].append(person)
    return leavers


def _by_generation(persons: list[Person]) -> list[list[Person]]:
    """Oldest generation first, each in the order given."""
    generations = sorted({person.generation for person in persons})
    return [[p for p in persons if p.generation == generation] for generation in generations]
