"""A split as users state and see it, and as the rules hold it in each `part_in_split`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from famsim_abm.agents.person import Person
from famsim_abm.rules.residence import LEAVES, NONE, STAYS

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


def read_split(household: "Household") -> Split:
    named = [person for person in household.members if person.part_in_split in (LEAVES, STAYS)]
    named.sort(key=Person.seniority)
    return Split(*([p for p in named if p.part_in_split is part] for part in (LEAVES, STAYS)))


def mark_split(household: "Household", split: Split) -> None:
    for persons, part in (
        (household.members, NONE),
        (split.staying, STAYS),
        (split.leaving, LEAVES),
    ):
        for person in persons:
            person.part_in_split = part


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
        return [p.spouse if p.lives_with_husband and p.spouse else p for p in persons]

    return Split(husbands(split.leaving), husbands(split.staying))
