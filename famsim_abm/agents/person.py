"""A person, who each year may marry, give birth and die."""

from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import mesa

from famsim_abm import draws
from famsim_abm.agents import immigrants
from famsim_abm.codes import Origin, Sex
from famsim_abm.events import Decision, Event, Kind
from famsim_abm.population.fields import PERSON_FIELDS, PersonFields
from famsim_abm.population.ids import id_text
from famsim_abm.rates.stopping import StoppingRule
from famsim_abm.rates.tables import RateTables
from famsim_abm.rules import departure, fertility, headship, marriage, mortality

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.model import FamsimModel

T = TypeVar("T")

_DEFAULTS = {field.name: field.default for field in PERSON_FIELDS}


class _DefaultProperty(Generic[T]):
    """A property that gives way to a subclass's own attribute of the same name."""

    def __init__(self, get: Callable[[Any], T]) -> None:
        self._get, self.__doc__ = get, get.__doc__

    def __get__(self, person: Any, kind: type | None = None) -> T:
        result: Any = self if person is None else self._get(person)
        return result  # type: ignore[no-any-return]


class _ReadEveryYear:
    """Python lays out each class's slots together, so these share the processor's cache lines."""

    __slots__ = (
        *("age", "children_ever_born", "household", "is_newborn", "is_present"),
        *("marital_status", "own_seed", "sex", "spouse"),
    )


class Person(_ReadEveryYear, PersonFields, mesa.Agent):
    """Override `step` to add behaviour, a `..._probability` method to change how likely an event
    is, and `marry`, `give_birth` or `die` to change what it does. An annotated class attribute,
    such as `education: int = 0`, is a field. Pass the subclass as `person_class`.

    Someone whom you make yourself, here or with `model.add_person`, is counted as an immigrant.
    """

    # Slots halve the memory that a year's passes must read. Subclasses can still add attributes.
    __slots__ = (
        *(field.name for field in PERSON_FIELDS if field.name not in _ReadEveryYear.__slots__),
        *("model", "pos", "unique_id"),
    )

    model: "FamsimModel"

    def __init__(
        self,
        model: "FamsimModel",
        *,
        household: "Household | None" = None,
        sex: Sex | str,
        age: int,
        key: int | None = None,
        generation: int | None = None,
        origin: Origin = Origin.IMMIGRANT,
        unrelated: bool = False,
    ) -> None:
        given: dict[str, Any] = {
            "household": household,
            "sex": sex,
            "age": age,
            "key": key,
            "generation": generation,
            "origin": origin,
            "unrelated": unrelated,
        }
        if is_immigrant := not model.registry.is_making(key):
            given = immigrants.completed(model, given)
        for name, value in (_DEFAULTS | given).items():
            setattr(self, name, value)
        self.own_seed = draws.own_seed(model.mixed_seed, self.key)
        super().__init__(model)
        model.registry.add(self)
        if is_immigrant:
            immigrants.admit(self)

    def step(self) -> None:
        """Yours to fill. Called once a year for everyone present on 1 January, before marriage."""

    @property
    def id(self) -> str:
        return id_text("p", self.key)

    rate_tables = cast(RateTables, property(attrgetter("household.rate_tables")))

    def draw(self, decision: Decision | str) -> float:
        """A uniform number that depends only on the seed, this person, the age and the decision.

        Give any name for a decision of your own.
        """
        if isinstance(decision, str):
            return draws.named_uniform(self.own_seed, decision, self.age + 1 - self.is_newborn)
        return float(draws.uniform(self.own_seed, decision, self.age))

    # Kin

    @_DefaultProperty
    def mother(self) -> "Person | None":
        """None if she is unknown, dead or outside the population."""
        return self.model.registry.find(self.mother_key)

    @_DefaultProperty
    def father(self) -> "Person | None":
        """None if he is unknown, dead or outside the population."""
        return self.model.registry.find(self.father_key)

    @_DefaultProperty
    def children(self) -> "list[Person]":
        """Those who are in the population, eldest first."""
        return sorted(self.model.registry.children_of(self.key), key=headship.seniority)

    @property
    def lives_with_husband(self) -> bool:
        return headship.lives_with_husband(self)

    def seniority(self) -> tuple[int, int, int]:
        """Sorts the eldest first, with no ties."""
        return headship.seniority(self)

    # Marriage. Where a method is nothing but its rule, the rule itself is the method.

    marriage_probability = marriage.marriage_probability

    def marry(self) -> None:
        """A woman leaves for her husband's household, outside the model. A man brings a bride."""
        if self.is_present:
            marriage.marry(self)

    # Birth

    birth_probability = fertility.birth_probability
    is_resting = fertility.is_resting
    has_stopped = fertility.has_stopped

    @property
    def stopping_rule(self) -> StoppingRule:
        return fertility.find_stopping_rule(self)

    def give_birth(self) -> "Person":
        """Returns the child, whose `is_present` is false if it dies in its year of birth."""
        return fertility.give_birth(self)

    # Death

    death_probability = mortality.death_probability

    def die(self) -> None:
        if self.is_present:
            mortality.die(self)

    absent_spouse_death_probability = mortality.absent_spouse_death_probability

    def face_absent_spouses_death(self) -> None:
        if self.draw(Decision.ABSENT_SPOUSE_DEATH) < self.absent_spouse_death_probability():
            self.lose_spouse()

    lose_spouse = mortality.lose_spouse

    # Leaving

    def leave(self) -> None:
        """The last step of every death and departure."""
        self.remove()

    def remove(self) -> None:
        """Leave the population; as an emigrant, unless a death or departure has been counted."""
        if self.is_present:
            departure.emigrate(self)
        if self.model.registry.discard(self):
            super().remove()

    # Telling listeners

    def announce(self, kind: Kind, other: "Person | None" = None, **details: Any) -> None:
        if self.model.listeners:
            event = Event(
                self.model.census.year_of_events,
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

    def describe(self) -> str:
        status = self.marital_status.label.replace("_", " ")
        status += ", spouse elsewhere" * mortality.has_absent_spouse(self)
        return (
            f"{self.id[:9]} {self.sex.label} {self.age}, {status}" + ", unrelated" * self.unrelated
        )

    def __repr__(self) -> str:
        where = f"in {self.household.id[:9]}" if self.is_present else "gone"
        return f"<{type(self).__name__} {self.describe()}, {where}>"
