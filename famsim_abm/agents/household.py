"""A household, which each year mends its links and may split."""

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter
from typing import TYPE_CHECKING, cast

import mesa

from famsim_abm.agents import rows
from famsim_abm.agents.person import Person
from famsim_abm.agents.residence import Split, from_users_rule, mark_split, read_split
from famsim_abm.core import draws
from famsim_abm.core.codes import MARRIED
from famsim_abm.core.events import Decision
from famsim_abm.core.ids import id_text
from famsim_abm.population.table import Population
from famsim_abm.rates.closed.tables import ClosedTables
from famsim_abm.rates.tables import RateTables, rate_tables
from famsim_abm.rules import guardians, headship, mortality, partition, residence
from famsim_abm.rules.closed import guardians as closed_guardians
from famsim_abm.rules.closed import residence as closed_residence
from famsim_abm.rules.fields import HOUSEHOLD_FIELDS, HouseholdFields

if TYPE_CHECKING:
    from famsim_abm.agents.closed.circle import Circle
    from famsim_abm.model import FamsimModel


class Household(HouseholdFields, mesa.Agent):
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
    rate_tables: RateTables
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
        self.members: list[Person] = []
        self._decided_split: Split | None = None
        if model.is_closed:
            self.circle = model.registry.circle
        self.take_up_rates()
        model.households_by_key[key] = self

    def step(self) -> None:
        """Yours to fill. Called once a year, after every person's `step`."""

    def take_up_rates(self) -> None:
        """Those of its group in the model's present period."""
        self.regime = self.model.period.regimes[self.group_number]
        self.rate_tables = self.regime.tables if self.model.is_closed else rate_tables(self.regime)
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
        """The number of members."""
        return len(self.members)

    @property
    def head(self) -> Person:
        """The eldest member, but never a wife who lives with her husband, and kin first."""
        return headship.find_head(self)

    @property
    def couples(self) -> list[Person]:
        """The husband of each couple that lives here, eldest first."""
        return sorted(filter(headship.is_husband, self.members), key=Person.seniority)

    @property
    def couple_count(self) -> int:
        return headship.count_couples(self)

    def draw(self, decision: Decision | str = Decision.PARTITION) -> float:
        """As `Person.draw`, with the year in place of the age."""
        if isinstance(decision, str):
            return draws.named_uniform(self.own_seed, decision, self.model.year)
        return float(draws.uniform(self.own_seed, decision, self.model.year))

    def grow_older(self) -> None:
        """End the year's events: a spouse who lives elsewhere may die, and everyone ages."""
        for person in self.members.copy():
            is_married = person.marital_status is MARRIED
            if is_married and mortality.has_absent_spouse(person) and not self.model.is_closed:
                person.face_absent_spouses_death()
            if person.is_newborn:
                person.is_newborn = False
            else:
                person.age += 1

    def reassign_guardians(self) -> None:
        """After a death or departure. Children left on their own go to their kin."""
        (closed_guardians if self.model.is_closed else guardians).reassign_guardians(self)

    # Partition

    @property
    def residence_rule(self) -> str:
        return "custom" if self.model.partition_rule else self.regime.partition.rule

    def partition_probability(self) -> float:
        """A user's rule is asked every year."""
        return 1.0 if self.model.partition_rule else partition.partition_probability(self)

    def proposed_split(self) -> Split:
        """Which couples would leave and stay if the household split now."""
        if self.model.partition_rule:
            mark_split(self, from_users_rule(self.model.partition_rule, self))
            residence.wait_for_first_child(self)
        else:
            (closed_residence if self.model.is_closed else residence).propose_split(self)
        return read_split(self)

    def parties(self) -> dict[Person, list[Person]]:
        """Who would leave with whom if the household split now, by founding husband."""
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
        """Each leaving couple founds a household with its dependants."""
        if self.has_lost_members and not self.model.is_closed:  # by a user's doing
            self.reassign_guardians()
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

    def to_population(self) -> Population:
        """The members as rows of the population table."""
        return rows.to_population(self.model, [self])

    def _to_draw(self) -> Population:
        """A closed household's diagram reads the genealogy too."""
        genealogy = self.model.population.genealogy if self.model.is_closed else None
        return replace(self.to_population(), genealogy=genealogy)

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

        return household_svg(self._to_draw())
