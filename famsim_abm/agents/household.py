"""A household, which each year mends its links and may split."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, cast

import mesa

from famsim_abm.agents.person import Person
from famsim_abm.core import draws
from famsim_abm.core.events import Decision
from famsim_abm.core.ids import id_text
from famsim_abm.population.table import Population
from famsim_abm.rules.common import headship, partition
from famsim_abm.rules.common.partition import LEAVES, NONE, STAYS
from famsim_abm.rules.fields import HOUSEHOLD_FIELDS, HouseholdFields
from famsim_abm.rules.tables import ClosedTables

if TYPE_CHECKING:
    from famsim_abm.agents.circle import Circle
    from famsim_abm.model import FamsimModel


if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Household as _AsRulesSeeIt
else:
    _AsRulesSeeIt = HouseholdFields


@dataclass(frozen=True)
class Split:
    """Each leaving couple founds a household. A staying couple keeps its dependants at home."""

    leaving: Sequence[Person] = ()
    staying: Sequence[Person] = ()

    def __bool__(self) -> bool:
        return bool(self.leaving)


PartitionRule = Callable[["Household"], Split | Iterable[Person] | None]


class Household(mesa.Agent, _AsRulesSeeIt):
    """Override `step` to add behaviour, `partition_probability` to change when it splits,
    `proposed_split` to change who leaves, or `partition` to change what a split does. An annotated
    class attribute, such as `land: float = 0`, is a field. Pass the subclass as `household_class`.
    """

    __slots__ = (
        *(field.name for field in HOUSEHOLD_FIELDS),
        *("_decided_split", "circle", "members", "own_seed", "rate_tables", "regime"),
        *("model", "pos", "unique_id"),
    )

    model: "FamsimModel"
    members: list[Person]
    circle: "Circle"  # in the closed model only
    closed_tables = cast(ClosedTables, property(attrgetter("rate_tables")))

    def __init__(
        self, model: "FamsimModel", *, key: int, group_number: int, founder_key: int, weight: float
    ) -> None:
        super().__init__(model)
        for field in HOUSEHOLD_FIELDS:
            setattr(self, field.name, field.default)
        self.key = key
        self.group_number = group_number
        self.founder_key = founder_key
        self.weight = weight
        self.own_seed = draws.own_seed(model.mixed_seed, key)
        self.members = []
        self._decided_split: Split | None = None
        model.built_in.welcome_household(self)
        self.take_up_rates()
        model.households_by_key[key] = self

    def step(self) -> None:
        """Do nothing, until a subclass fills it. It is called yearly, after every person's
        `step`."""

    def take_up_rates(self) -> None:
        """Take up the rates of the household's group in the model's present period."""
        self.regime = self.model.period.regimes[self.group_number]
        self.rate_tables = self.model.built_in.tables_of(self.regime)
        for person in self.members:
            person.take_up_rates()

    @property
    def id(self) -> str:
        return id_text("h", self.key)

    @property
    def group(self) -> str | None:
        groups = self.model.plan.groups
        return groups[self.group_number] if groups else None

    @property
    def size(self) -> int:
        """Give the number of members."""
        return len(self.members)

    @property
    def head(self) -> Person:
        """Give the eldest member, but never a wife who lives with her husband, and kin first."""
        return cast(Person, headship.find_head(self))

    @property
    def couples(self) -> list[Person]:
        """List the husband of each couple that lives here, eldest first."""
        return sorted(filter(headship.is_husband, self.members), key=Person.seniority)

    @property
    def couple_count(self) -> int:
        return headship.count_couples(self)

    def draw(self, decision: Decision | str = Decision.PARTITION) -> float:
        """Return a uniform number that depends only on the seed, household, year and decision."""
        if isinstance(decision, str):
            return draws.named_uniform(self.own_seed, decision, self.model.year)
        return float(draws.uniform(self.own_seed, decision, self.model.year))

    def grow_older(self) -> None:
        """End the year's events: a spouse who lives elsewhere may die, and everyone ages."""
        self.model.built_in.before_ageing(self)
        for person in self.members:
            if person.is_newborn:
                person.is_newborn = False
            else:
                person.age += 1

    def reassign_guardians(self) -> None:
        """Mend the household after a death or departure. Children left alone go to their kin."""
        self.model.built_in.reassign_guardians(self)

    # Partition

    @property
    def residence_rule(self) -> str:
        return "custom" if self.model.partition_rule else self.regime.partition.rule

    def partition_probability(self) -> float:
        """Return the probability of a split this year. It is 1 under a user's `partition_rule`."""
        return 1.0 if self.model.partition_rule else partition.partition_probability(self)

    def proposed_split(self) -> Split:
        """Return which couples would leave and which would stay if the household split now."""
        if self.model.partition_rule:
            mark_split(self, from_users_rule(self.model.partition_rule, self))
            partition.wait_for_first_child(self)
        else:
            self.model.built_in.propose_split(self)
        return read_split(self)

    def parties(self) -> dict[Person, list[Person]]:
        """Return who would leave with whom if the household split now, by founding husband."""
        split = self.proposed_split()
        mark_split(self, split)
        partition.form_parties(self)
        return {man: [p for p in self.members if p.leaves_with is man] for man in split.leaving}

    def partition_if_anyone_leaves(self) -> None:
        # Kept for `partition`, so that a user's rule is asked once a year.
        self._decided_split = self.proposed_split()
        if self._decided_split:
            self.partition()
        self._decided_split = None

    def partition(self) -> None:
        """Let each leaving couple found a household with its dependants."""
        self.model.built_in.before_partition(self)
        if self.is_present:
            mark_split(self, self._decided_split or self.proposed_split())
            partition.partition(self)

    def remove(self) -> None:
        """End the household. Any members leave the population, as emigrants."""
        if self.is_present:
            self.is_present = False
            for person in self.members.copy():
                person.remove()
            del self.model.households_by_key[self.key]
            super().remove()

    # Looking at it

    def to_population(self, *, with_genealogy: bool = False) -> Population:
        """Return the members as a population table, if asked with a closed model's genealogy."""
        return self.model.built_in.table_of([self], with_genealogy)

    def __repr__(self) -> str:
        group = f", group {self.group!r}" if self.group else ""
        return f"<{type(self).__name__} {self.id[:9]} of {self.size}{group}>"

    def __str__(self) -> str:
        """Draw the members as a tree of guardians. Anyone who hangs from no head is listed too."""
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

        return household_svg(self.to_population(with_genealogy=True))


def read_split(household: "Household") -> Split:
    """Return the split that the members' `part_in_split` describes."""
    named = [person for person in household.members if person.part_in_split in (LEAVES, STAYS)]
    named.sort(key=Person.seniority)
    return Split(*([p for p in named if p.part_in_split is part] for part in (LEAVES, STAYS)))


def mark_split(household: "Household", split: Split) -> None:
    """Set each member's `part_in_split`, which is how the rules hold a split."""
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
