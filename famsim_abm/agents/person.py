"""A person, who each year may marry, give birth and die."""

from typing import TYPE_CHECKING, Any

import mesa

from famsim_abm import draws
from famsim_abm.agents.events import Event, Kind
from famsim_abm.codes import AGES, RANKS, MaritalStatus, Origin, Sex
from famsim_abm.draws import Decision
from famsim_abm.measures.tallies import Counted
from famsim_abm.population.ids import id_text
from famsim_abm.rates.fertility import PARITIES
from famsim_abm.rates.stopping import StoppingRule

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.model import FamsimModel

# Looking a member up on its enum costs as much as the rest of a yearly check.
MALE, FEMALE = Sex
NEVER_MARRIED, MARRIED, WIDOWED, DIVORCED = MaritalStatus
OLDEST = AGES - 1


class Person(mesa.Agent):
    """Override a `..._probability` method to change how likely an event is, and `marry`,
    `give_birth` or `die` to change what it does. Pass the subclass as `person_class`.
    """

    # Slots halve the memory that a year's passes must read. Subclasses can still add attributes.
    __slots__ = (
        *("age", "age_at_first_marriage", "age_at_last_birth", "children_ever_born", "father_key"),
        *("fertility_rank", "generation", "guardian", "household", "is_newborn", "is_present"),
        *("key", "last_infant_died", "marital_status", "marriages", "mother_key", "origin", "sex"),
        *("sons_ever_born", "spouse", "stopping_rank", "unrelated"),
        *("model", "pos", "unique_id"),
    )

    model: "FamsimModel"

    def __init__(
        self,
        model: "FamsimModel",
        *,
        key: int,
        household: "Household",
        sex: Sex,
        age: int,
        generation: int,
        origin: Origin,
        unrelated: bool = False,
    ) -> None:
        super().__init__(model)
        self.key = key  # the id as a number
        self.household = household
        self.sex = sex
        self.age = age  # completed years on 1 January
        self.generation = generation
        self.origin = origin
        self.unrelated = unrelated
        self.marital_status = NEVER_MARRIED
        self.spouse: Person | None = None  # None while married: the spouse lives elsewhere
        self.guardian: Person | None = None
        self.mother_key: int | None = None
        self.father_key: int | None = None
        self.marriages = 0
        self.age_at_first_marriage: int | None = None
        self.children_ever_born = 0
        self.sons_ever_born = 0
        self.age_at_last_birth: int | None = None
        self.last_infant_died = False
        self.fertility_rank: int | None = None
        self.stopping_rank: int | None = None
        self.is_newborn = False  # from birth to the next 1 January
        self.is_present = True
        household.members.append(self)

    @property
    def id(self) -> str:
        return id_text("p", self.key)

    @property
    def lives_with_husband(self) -> bool:
        return self.sex is FEMALE and self.spouse is not None

    @property
    def stopping_rule(self) -> StoppingRule:
        fertility = self.household.regime.fertility
        for rule, bound in zip(fertility.stopping_rules, fertility.stopping_bounds, strict=True):
            if self.stopping_rank is not None and self.stopping_rank < bound:
                return rule
        return StoppingRule()

    def seniority(self) -> tuple[int, int, int]:
        """Sorts the eldest first, with no ties."""
        return -self.age, self.generation, self.key

    def draw(self, decision: Decision) -> float:
        """This person's uniform number for a decision at their present age."""
        return float(draws.draw(self.model.seed, self.key, decision, self.age))

    # Marriage

    def marriage_probability(self) -> float:
        if self.marital_status is MARRIED or self.age > OLDEST:
            return 0.0
        has_borne = 1 if self.children_ever_born else 0
        return self.household.lookup.marriage[self.sex][self.marital_status][has_borne][self.age]

    def marry(self) -> None:
        """A woman leaves for her husband's household, outside the model. A man brings a bride."""
        is_first = self.marital_status is NEVER_MARRIED
        counted = Counted.FIRST_MARRIAGE if is_first else Counted.REMARRIAGE
        self.model.census.count(counted, self, self.age)
        chance = self._chance(Decision.MARRIAGE) if self.model.listeners else None
        if self.sex is FEMALE:
            if chance:
                self.announce("departure", rule="marriage", **chance)
            self.leave()
            return
        bride = self.model.person_class(
            self.model,
            key=draws.bride_id(self.key, self.marriages + 1),
            household=self.household,
            sex=FEMALE,
            age=max(self.age - self.household.regime.marriage.age_gap, 0),
            generation=self.generation,
            origin=Origin.BRIDE,
            unrelated=self.unrelated,
        )
        bride.fertility_rank = draws.draw_rank(self.model.seed, bride.key, Decision.FERTILITY_RANK)
        bride.stopping_rank = draws.draw_rank(self.model.seed, bride.key, Decision.STOPPING_RANK)
        bride.guardian = self
        for person, spouse in ((self, bride), (bride, self)):
            if person.marital_status is NEVER_MARRIED:
                person.age_at_first_marriage = person.age + 1
            person.marital_status = MARRIED
            person.spouse = spouse
            person.marriages += 1
        if chance:
            self.announce("marriage", bride, **chance)

    # Birth

    def birth_probability(self) -> float:
        if self.sex is MALE or self.marital_status is not MARRIED or self.age > OLDEST:
            return 0.0
        lookup, parity = self.household.lookup, self.children_ever_born
        probability = lookup.birth[self.age][parity if parity < PARITIES else -1]
        if not probability or self.is_resting() or (lookup.has_stopping and self.has_stopped()):
            return 0.0
        multipliers = lookup.multipliers
        probability *= multipliers[(self.fertility_rank or 0) * len(multipliers) // RANKS]
        return probability if probability < 1 else 1.0

    def is_resting(self) -> bool:
        """Whether her last birth was too recent for another."""
        fertility = self.household.regime.fertility
        if self.age_at_last_birth is None:
            return False
        if self.last_infant_died and fertility.infant_death_ends_rest:
            return False
        return self.age - self.age_at_last_birth <= fertility.rest_years

    def has_stopped(self) -> bool:
        daughters = self.children_ever_born - self.sons_ever_born
        return self.stopping_rule.stops(self.sons_ever_born, daughters)

    def give_birth(self) -> None:
        """Bear a child, who at once meets the risk of dying before the year is out."""
        chance = self._chance(Decision.BIRTH) if self.model.listeners else None
        key = draws.child_id(self.key, self.children_ever_born + 1)
        share_boys = self.household.regime.fertility.share_boys
        luck = draws.draw_key(self.model.seed, key)
        is_boy = draws.draw_from_key(luck, Decision.SEX) < share_boys
        child = self.model.person_class(
            self.model,
            key=key,
            household=self.household,
            sex=MALE if is_boy else FEMALE,
            age=0,
            generation=self.generation + 1,
            origin=Origin.BORN,
            unrelated=self.unrelated,
        )
        child.is_newborn = True
        child.guardian = self
        child.mother_key = self.key
        child.father_key = self.spouse.key if self.spouse else None
        self.children_ever_born += 1
        self.sons_ever_born += is_boy
        self.age_at_last_birth = self.age
        self.model.census.count(Counted.BIRTH, child, self.age)
        if chance:
            child.announce("birth", self, **chance)

        if draws.draw_from_key(luck, Decision.NEWBORN_DEATH) < child.death_probability():
            child.die()
        self.last_infant_died = not child.is_present

    # Death

    def death_probability(self) -> float:
        if self.is_newborn:
            return self.household.regime.mortality.newborn_death.item(self.sex)
        return self.household.lookup.death[self.sex][self.age] if self.age < OLDEST else 1.0

    def die(self) -> None:
        counted = Counted.NEWBORN_DEATH if self.is_newborn else Counted.DEATH
        self.model.census.count(counted, self, self.age)
        if self.model.listeners and self.is_newborn:
            self.announce("death", rule="newborn", **self._chance(Decision.NEWBORN_DEATH))
        elif self.model.listeners:
            self.announce("death", **self._chance(Decision.DEATH))
        self.leave()

    def absent_spouse_death_probability(self) -> float:
        """A spouse who lives elsewhere is taken to be the age gap older or younger."""
        regime = self.household.regime
        gap = regime.marriage.age_gap
        sex, age = (MALE, self.age + gap) if self.sex is FEMALE else (FEMALE, self.age - gap)
        return regime.mortality.death.item(sex, min(max(age, 0), OLDEST))

    def face_absent_spouses_death(self) -> None:
        if self.draw(Decision.ABSENT_SPOUSE_DEATH) < self.absent_spouse_death_probability():
            self.lose_spouse()

    def lose_spouse(self) -> None:
        if self.model.listeners:
            chance = {} if self.spouse else self._chance(Decision.ABSENT_SPOUSE_DEATH)
            self.announce("widowed", self.spouse, **chance)
        self.marital_status = WIDOWED
        self.spouse = None

    def leave(self) -> None:
        """Leave the population. Links to this person are mended at the end of the year."""
        self.is_present = False
        self.household.members.remove(self)
        self.household.has_lost_members = True
        self.remove()

    # Telling listeners

    def announce(self, kind: Kind, other: "Person | None" = None, **details: Any) -> None:
        if self.model.listeners:
            event = Event(
                self.model.year,
                kind,
                self.id,
                self.household.id,
                self.sex.label,
                self.age,
                other.id if other else None,
                **details,
            )
            for listener in self.model.listeners:
                listener(event)

    def _chance(self, decision: Decision) -> dict[str, Any]:
        """The probability and the draw behind an event."""
        probability = {
            Decision.MARRIAGE: self.marriage_probability,
            Decision.BIRTH: self.birth_probability,
            Decision.DEATH: self.death_probability,
            Decision.NEWBORN_DEATH: self.death_probability,
            Decision.ABSENT_SPOUSE_DEATH: self.absent_spouse_death_probability,
        }[decision]
        return {"probability": probability(), "draw": self.draw(decision)}

    def describe(self) -> str:
        status = self.marital_status.label.replace("_", " ")
        if self.marital_status is MARRIED and self.spouse is None:
            status += ", spouse elsewhere"
        return (
            f"{self.id[:9]} {self.sex.label} {self.age}, {status}" + ", unrelated" * self.unrelated
        )

    def __repr__(self) -> str:
        where = f"in {self.household.id[:9]}" if self.is_present else "gone"
        return f"<{type(self).__name__} {self.describe()}, {where}>"
