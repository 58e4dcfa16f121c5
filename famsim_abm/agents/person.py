"""A person, who each year may marry, give birth and die."""

from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import mesa

from famsim_abm.agents import immigrants
from famsim_abm.core import draws
from famsim_abm.core.codes import MARRIED, Origin, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.core.events import Decision, Event, Kind
from famsim_abm.core.ids import id_text
from famsim_abm.rates.closed.tables import ClosedTables
from famsim_abm.rates.stopping import StoppingRule
from famsim_abm.rates.tables import RateTables
from famsim_abm.rules import departure, fertility, headship, marriage, mortality
from famsim_abm.rules.closed import fertility as closed_fertility
from famsim_abm.rules.closed import migration, residence, unions
from famsim_abm.rules.closed import mortality as closed_mortality
from famsim_abm.rules.fields import PERSON_FIELDS, ClosedPersonFields, PersonFields
from famsim_abm.rules.primitives import checked

if TYPE_CHECKING:
    from famsim_abm.agents.closed.circle import Circle, Union
    from famsim_abm.agents.household import Household
    from famsim_abm.model import FamsimModel

T = TypeVar("T")

DEFAULTS = {field.name: field.default for field in PERSON_FIELDS}


class _DefaultProperty(Generic[T]):
    """A property that gives way to a subclass's own attribute of the same name."""

    def __init__(self, get: Callable[[Any], T]) -> None:
        self._get, self.__doc__ = get, get.__doc__

    def __get__(self, person: Any, kind: type | None = None) -> T:
        result: Any = self if person is None else self._get(person)
        return result  # type: ignore[no-any-return]


if TYPE_CHECKING:
    _ClosedFields = ClosedPersonFields
else:  # an open model's person lacks them, and so leaves their names to users

    class _ClosedFields:
        __slots__ = ()


class _ReadEveryYear:
    """Python lays out each class's slots together, so these share the processor's cache lines."""

    __slots__ = (
        *("age", "children_ever_born", "household", "is_newborn", "is_present"),
        *("marital_status", "model", "own_seed", "rate_tables", "sex", "spouse"),
    )


class Person(_ReadEveryYear, PersonFields, _ClosedFields, mesa.Agent):
    """Override `step` to add behaviour, a `..._probability` method to change how likely an event
    is, and `marry`, `give_birth` or `die` to change what it does. An annotated class attribute,
    such as `education: int = 0`, is a field. Pass the subclass as `person_class`.

    Someone whom you make yourself, here or with `model.add_person`, is counted as an immigrant.
    """

    # Slots halve the memory that a year's passes must read. Subclasses can still add attributes.
    __slots__ = (
        *(field.name for field in PERSON_FIELDS if field.name not in _ReadEveryYear.__slots__),
        *("pos", "unique_id"),
    )

    model: "FamsimModel"
    rate_tables: RateTables

    # In the closed model only, beside the fields of `ClosedPersonFields`.
    circle: "Circle"
    last_union: "Union | None"  # a woman's
    drawn_for: int  # the month from which the present draws hold
    closed_tables = cast(ClosedTables, property(attrgetter("rate_tables")))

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
        for name, value in (DEFAULTS | given).items():
            setattr(self, name, value)
        self.own_seed = draws.own_seed(model.mixed_seed, self.key)
        super().__init__(model)
        if model.is_closed:
            self.household.circle.welcome(self)
        self.take_up_rates()
        model.registry.add(self)
        if is_immigrant:
            immigrants.admit(self)

    def step(self) -> None:
        """Yours to fill. Called once a year for everyone present on 1 January, before marriage."""

    @property
    def id(self) -> str:
        return id_text("p", self.key)

    def take_up_rates(self) -> None:
        """Those of the person's group in the model's present period."""
        if self.model.is_closed:
            self.rate_tables = self.model.period.regimes[self.group_number].tables
        else:
            self.rate_tables = self.household.rate_tables

    @_DefaultProperty
    def group(self) -> str | None:
        """In the open model, the household's."""
        if self.model.is_closed and self.model.plan.groups:
            return self.model.plan.groups[self.group_number]
        return self.household.group

    def draw(self, decision: Decision | str) -> float:
        """A uniform number that depends only on the seed, this person, the age and the decision.

        Give any name for a decision of your own.
        """
        if isinstance(decision, str):
            return draws.named_uniform(self.own_seed, decision, self.age + 1 - self.is_newborn)
        time = self.drawn_for if self.model.is_closed else self.age
        return float(draws.uniform(self.own_seed, decision, time))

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
        order = attrgetter("born") if self.model.is_closed else headship.seniority
        return sorted(self.model.registry.children_of(self.key), key=order)

    @property
    def lives_with_husband(self) -> bool:
        return headship.lives_with_husband(self)

    def seniority(self) -> tuple[int, int, int]:
        """Sorts the eldest first, with no ties."""
        return headship.seniority(self)

    # Marriage. Each method runs the rule of the model in use.

    def marriage_probability(self) -> float:
        """Of marrying within a year."""
        if self.model.is_closed:
            return unions.marriage_probability(self)
        return marriage.marriage_probability(self)

    def marry(self) -> None:
        """In the closed model, look for a partner. In the open one a woman leaves for her husband's
        household, outside the model, and a man brings a bride."""
        if self.is_present and not self.model.is_closed:
            marriage.marry(self)
        elif self.is_present and self.marital_status is not MARRIED:
            unions.marry(self)

    def divorce_probability(self) -> float:
        """Only the closed model has divorce."""
        return unions.divorce_probability(self) if self.model.is_closed else 0.0

    def divorce(self) -> None:
        """End the person's marriage. Only the closed model allows it."""
        if not self.model.is_closed:
            raise InputError('divorce needs the closed model: set model = "closed"')
        if self.is_present and self.spouse is not None:
            unions.divorce(self)

    # Birth

    def birth_probability(self) -> float:
        """Of giving birth within a year."""
        if self.model.is_closed:
            return closed_fertility.birth_probability(self)
        return fertility.birth_probability(self)

    is_resting = fertility.is_resting  # asked only in the open model
    has_stopped = fertility.has_stopped

    @property
    def stopping_rule(self) -> StoppingRule:
        return fertility.find_stopping_rule(self)

    def give_birth(self) -> "Person":
        """Returns the child. In the open model one who dies in its first year is gone already."""
        if self.model.is_closed:
            return closed_fertility.give_birth(self)
        return fertility.give_birth(self)

    # Death

    def death_probability(self) -> float:
        """Of dying within a year."""
        if self.model.is_closed:
            return closed_mortality.death_probability(self)
        return mortality.death_probability(self)

    def die(self) -> None:
        """Does nothing to someone who has already died or left."""
        if self.is_present:
            (closed_mortality if self.model.is_closed else mortality).die(self)

    def absent_spouse_death_probability(self) -> float:
        if self.model.is_closed:
            return unions.absent_spouse_death_probability(self)
        return mortality.absent_spouse_death_probability(self)

    def face_absent_spouses_death(self) -> None:
        risk = checked(
            self.absent_spouse_death_probability(), self, "absent_spouse_death_probability"
        )
        if self.draw(Decision.ABSENT_SPOUSE_DEATH) < risk:
            self.lose_spouse()

    def lose_spouse(self) -> None:
        (unions if self.model.is_closed else mortality).lose_spouse(self)

    # Moving house, which is asked only in the closed model

    lodging_probability = residence.lodging_probability
    leave_home_probability = residence.leave_home_probability
    rejoin_probability = residence.rejoin_probability

    # Leaving

    def leave(self) -> None:
        """The last step of every death and departure."""
        self.remove()

    def remove(self) -> None:
        """Leave the population; as an emigrant, unless a death or departure has been counted."""
        if self.is_present:
            (migration if self.model.is_closed else departure).emigrate(self)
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
                month=self.model._month % 12 + 1 if self.model.is_closed else None,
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
