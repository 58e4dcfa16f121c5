"""A household, which each year mends its links and may split."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import mesa

from famsim_abm import draws
from famsim_abm.agents import guardians, residence, rows
from famsim_abm.agents.person import MALE, MARRIED, Person
from famsim_abm.agents.residence import Split
from famsim_abm.draws import Decision
from famsim_abm.measures.tallies import Counted
from famsim_abm.population.ids import id_text
from famsim_abm.population.table import Population

if TYPE_CHECKING:
    from famsim_abm.model import FamsimModel


class Household(mesa.Agent):
    """Override `partition_probability` to change when it splits, `proposed_split` to change who
    leaves, or `partition` to change what a split does. Pass the subclass as `household_class`.
    """

    __slots__ = (
        *("_decided_split", "founder_key", "group_number", "has_lost_members", "key", "lookup"),
        *("members", "model", "pos", "regime", "unique_id", "weight"),
    )

    model: "FamsimModel"

    def __init__(
        self, model: "FamsimModel", *, key: int, group_number: int, founder_key: int, weight: float
    ) -> None:
        super().__init__(model)
        self.key = key  # the id as a number
        self.group_number = group_number
        self.founder_key = founder_key
        self.weight = weight
        self.regime = model.period.regimes[group_number]
        self.lookup = model.lookups[group_number]
        self.members: list[Person] = []
        self.has_lost_members = False
        self._decided_split: Split | None = None
        model.households_by_key[key] = self

    @property
    def id(self) -> str:
        return id_text("h", self.key)

    @property
    def group(self) -> str | None:
        groups = self.model.plan.groups
        return groups[self.group_number] if groups else None

    @property
    def size(self) -> int:
        return len(self.members)

    @property
    def head(self) -> Person:
        return guardians.find_head(self.members)

    @property
    def couples(self) -> list[Person]:
        """The husband of each couple that lives here, eldest first."""
        husbands = [p for p in self.members if p.spouse is not None and p.sex is MALE]
        return sorted(husbands, key=Person.seniority) if len(husbands) > 1 else husbands

    def draw(self, decision: Decision = Decision.PARTITION) -> float:
        """This household's uniform number for a decision in the present year."""
        return float(draws.draw(self.model.seed, self.key, decision, self.model.year))

    def grow_older(self) -> None:
        """End the year's events: a spouse who lives elsewhere may die, and everyone ages."""
        for person in self.members:
            if person.marital_status is MARRIED and person.spouse is None:
                person.face_absent_spouses_death()
            if person.is_newborn:
                person.is_newborn = False
            else:
                person.age += 1

    # Guardians

    def reassign_guardians(self) -> None:
        """After a death or departure. Children left on their own go to kin outside the model."""
        self.has_lost_members = False
        newly_widowed = guardians.end_marriages(self.members)
        for person in self.members:
            if person.age > self.regime.orphan_age:
                guardians.reassign(self, newly_widowed)
                return
        for orphan in list(self.members):
            self.model.census.count(Counted.ORPHAN_OUT, orphan, orphan.age)
            orphan.announce("departure", rule="orphaned")
            orphan.leave()
        self.remove()

    # Partition

    @property
    def residence_rule(self) -> str:
        return "custom" if self.model.partition_rule else self.regime.partition.rule

    def partition_probability(self) -> float:
        """Only the Shah rule leaves it to chance; others apply whenever a couple is due to go."""
        if self.regime.partition.rule != "shah" or self.model.partition_rule:
            return 1.0
        couples = 0
        for person in self.members:
            if person.spouse is not None and person.sex is MALE:
                couples += 1
        if couples < 2:
            return 0.0
        size, by_size = len(self.members), self.lookup.partition
        return by_size[size] if size < len(by_size) else 1.0

    def proposed_split(self) -> Split:
        """Which couples would leave and stay if the household split now."""
        if self.model.partition_rule:
            split = residence.from_users_rule(self.model.partition_rule, self)
        else:
            split = residence.RULES[self.regime.partition.rule](self)
        waits = self.regime.partition.wait_for_first_child
        return residence.after_first_child(split) if waits else split

    def parties(self) -> dict[Person, list[Person]]:
        """Who would leave with whom if the household split now, by founding husband."""
        return residence.parties(self, self.proposed_split())

    def partition_if_anyone_leaves(self) -> None:
        # Kept for `partition`, so that a user's rule is asked once a year.
        self._decided_split = self.proposed_split()
        if self._decided_split:
            self.partition()
        self._decided_split = None

    def partition(self) -> None:
        """Each leaving couple founds a household with its dependants."""
        parties = residence.parties(self, self._decided_split or self.proposed_split())
        if not parties:
            return
        self.model.census.count_partition(self, founded=len(parties))
        if self.model.listeners:
            chance = {"probability": self.partition_probability(), "draw": self.draw()}
            by_chance = chance if chance["probability"] < 1 else {}
            self.head.announce("partition", None, rule=self.residence_rule, **by_chance)
        for husband, party in parties.items():
            self._found_household(husband, party)
        if self.members:
            guardians.reassign(self, [])
        else:
            self.remove()

    def _found_household(self, husband: Person, party: list[Person]) -> None:
        new = self.model.household_class(
            self.model,
            key=draws.new_household_id(self.key, husband.key),
            group_number=self.group_number,
            founder_key=self.founder_key,
            weight=self.weight,
        )
        for person in party:
            if self.model.listeners:
                person.announce("move", husband, new_household=new.id, rule=self.residence_rule)
            self.members.remove(person)
            new.members.append(person)
            person.household = new
        guardians.reassign(new, [])

    def remove(self) -> None:
        self.model.households_by_key.pop(self.key, None)
        super().remove()

    # Looking at it

    def to_population(self) -> Population:
        """The members as rows of the population table."""
        return rows.to_population(self.model, [self])

    def __repr__(self) -> str:
        group = f", group {self.group!r}" if self.group else ""
        return f"<{type(self).__name__} {self.id[:9]} of {self.size}{group}>"

    def __str__(self) -> str:
        """The members as a tree of guardians. Anyone who hangs from no head is listed too."""
        unlisted = sorted(self.members, key=Person.seniority)

        def branch(person: Person, stem: str, indent: str) -> Iterator[str]:
            unlisted.remove(person)
            role = ", head" if person.guardian is None else ", wife" * person.lives_with_husband
            yield stem + person.describe() + role
            dependants = [other for other in unlisted if other.guardian is person]
            for dependant in dependants:
                is_last = dependant is dependants[-1]
                stems = ("└─ ", "   ") if is_last else ("├─ ", "│  ")
                yield from branch(dependant, indent + stems[0], indent + stems[1])

        lines = [f"Household {self.id}, size {self.size}, in {self.model.year}"]
        while unlisted:
            lines += branch(next((p for p in unlisted if p.guardian is None), unlisted[0]), "", "")
        return "\n".join(lines)

    def _repr_svg_(self) -> str:
        from famsim_abm.diagram import household_svg

        return household_svg(self.to_population())
