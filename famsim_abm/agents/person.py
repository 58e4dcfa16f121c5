"""A person, who each year may marry, give birth and die."""

from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import mesa

from famsim_abm.agents import immigrants
from famsim_abm.core import draws
from famsim_abm.core.codes import Origin, Sex
from famsim_abm.core.events import Decision, Event, Kind
from famsim_abm.core.ids import id_text
from famsim_abm.rules.closed import moves
from famsim_abm.rules.common import childbearing, headship
from famsim_abm.rules.common.childbearing import StoppingRule
from famsim_abm.rules.fields import PERSON_FIELDS
from famsim_abm.rules.open import birth
from famsim_abm.rules.primitives import checked
from famsim_abm.rules.tables import ClosedTables

if TYPE_CHECKING:
    from famsim_abm.agents.circle import Circle, Union
    from famsim_abm.agents.household import Household
    from famsim_abm.model import FamsimModel

T = TypeVar("T")

DEFAULTS = {field.name: field.default for field in PERSON_FIELDS}


class _DefaultProperty(Generic[T]):
    """This kind of property gives way to a subclass's own attribute of the same name."""

    def __init__(self, get: Callable[[Any], T]) -> None:
        self._get, self.__doc__ = get, get.__doc__

    def __get__(self, person: Any, kind: type | None = None) -> T:
        result: Any = self if person is None else self._get(person)
        return result  # type: ignore[no-any-return]


if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Person as _AsRulesSeeIt
else:  # an open model's person lacks the closed model's fields, and so leaves their names to users

    class _AsRulesSeeIt:
        __slots__ = ()


class _ReadEveryYear:
    """Python lays out each class's slots together, so these share the processor's cache lines."""

    __slots__ = (
        *("age", "children_ever_born", "household", "is_newborn", "is_present"),
        *("marital_status", "model", "own_seed", "rate_tables", "sex", "spouse"),
    )


class Person(_ReadEveryYear, _AsRulesSeeIt, mesa.Agent):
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
    household: "Household"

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
        model.built_in.welcome_person(self)
        self.take_up_rates()
        model.registry.add(self)
        if is_immigrant:
            model.built_in.admit(self)

    def step(self) -> None:
        """Do nothing, until a subclass fills it. It is called yearly, before marriage."""

    @property
    def id(self) -> str:
        return id_text("p", self.key)

    def take_up_rates(self) -> None:
        """Take up the rates of the person's group in the model's present period."""
        self.rate_tables = self.model.built_in.rates_of(self)

    @_DefaultProperty
    def group(self) -> str | None:
        """Name the person's group, which in the open model is the household's."""
        if self.model.built_in.has_personal_groups and self.model.plan.groups:
            return self.model.plan.groups[self.group_number]
        return self.household.group

    def draw(self, decision: Decision | str) -> float:
        """Return a uniform number that depends only on the seed, person, age and decision.

        Give any name for a decision of your own.
        """
        if isinstance(decision, str):
            return draws.named_uniform(self.own_seed, decision, self.age + 1 - self.is_newborn)
        time = self.model.built_in.time_of_draws(self)
        return float(draws.uniform(self.own_seed, decision, time))

    # Kin

    @_DefaultProperty
    def mother(self) -> "Person | None":
        """Give the mother, or None if she is unknown, dead or outside the population."""
        return self.model.registry.find(self.mother_key)

    @_DefaultProperty
    def father(self) -> "Person | None":
        """Give the father, or None if he is unknown, dead or outside the population."""
        return self.model.registry.find(self.father_key)

    @_DefaultProperty
    def children(self) -> "list[Person]":
        """List the children who are in the population, eldest first."""
        order = self.model.built_in.order_of_birth
        return sorted(self.model.registry.children_of(self.key), key=order)

    @property
    def lives_with_husband(self) -> bool:
        return headship.lives_with_husband(self)

    def seniority(self) -> tuple[int, int, int]:
        """Return a key that sorts the eldest first, with no ties."""
        return headship.seniority(self)

    # Marriage. Each method runs the rule of the model in use.

    def marriage_probability(self) -> float:
        """Return the probability of marrying within a year."""
        return self.model.built_in.marriage_probability(self)

    def marry(self) -> None:
        """In the closed model, look for a partner. In the open one a woman leaves for her husband's
        household, outside the model, and a man brings a bride."""
        if self.is_present:
            self.model.built_in.marry(self)

    def divorce_probability(self) -> float:
        """Return the probability of ending the marriage within a year, which is 0 in FAMSIM."""
        return self.model.built_in.divorce_probability(self)

    def divorce(self) -> None:
        """End the person's marriage. Only the closed model allows it."""
        self.model.built_in.divorce(self)

    # Birth

    def birth_probability(self) -> float:
        """Return the probability of giving birth within a year."""
        return self.model.built_in.birth_probability(self)

    is_resting = birth.is_resting  # asked only in the open model
    has_stopped = childbearing.has_stopped

    @property
    def stopping_rule(self) -> StoppingRule:
        """Give the rule by which this woman and her husband stop having children."""
        return childbearing.find_stopping_rule(self)

    def give_birth(self) -> "Person":
        """Bear a child and return it. In the open model it may already have died."""
        child: Person = self.model.built_in.give_birth(self)
        return child

    # Death

    def death_probability(self) -> float:
        """Return the probability of dying within a year."""
        return self.model.built_in.death_probability(self)

    def die(self) -> None:
        """Die. This does nothing to someone who has already died or left."""
        if self.is_present:
            self.model.built_in.die(self)

    def absent_spouse_death_probability(self) -> float:
        """Return the probability that a spouse outside the population dies within a year."""
        return self.model.built_in.absent_spouse_death_probability(self)

    def face_absent_spouses_death(self) -> None:
        """Be widowed if this year's draw says that the spouse outside the population dies."""
        risk = checked(
            self.absent_spouse_death_probability(), self, "absent_spouse_death_probability"
        )
        if self.draw(Decision.ABSENT_SPOUSE_DEATH) < risk:
            self.lose_spouse()

    def lose_spouse(self) -> None:
        """Become a widow or a widower."""
        self.model.built_in.lose_spouse(self)

    # Each move between households has a method too, which is added below the class.

    # Leaving

    def leave(self) -> None:
        """Go from the model. This is the last step of every death and departure."""
        self.remove()

    def remove(self) -> None:
        """Leave the population; as an emigrant, unless a death or departure has been counted."""
        if self.is_present:
            self.model.built_in.emigrate(self)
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
                month=self.model.built_in.month_of_events,
            )
            for listener in self.model.listeners:
                listener(event)

    def describe(self) -> str:
        status = self.marital_status.label.replace("_", " ")
        status += ", spouse elsewhere" * headship.has_absent_spouse(self)
        return (
            f"{self.id[:9]} {self.sex.label} {self.age}, {status}" + ", unrelated" * self.unrelated
        )

    def __repr__(self) -> str:
        where = f"in {self.household.id[:9]}" if self.is_present else "gone"
        return f"<{type(self).__name__} {self.describe()}, {where}>"


def _method_of_move(row: int, move: moves.Move) -> Callable[[Person], float]:
    def probability(self: Person) -> float:
        return moves.move_probability(self, row)

    probability.__name__, probability.__qualname__ = move.method, f"Person.{move.method}"
    probability.__doc__ = f"Return this year's probability of {move.label}, in the closed model."
    return probability


for _row, _move in enumerate(moves.MOVES):
    setattr(Person, _move.method, _method_of_move(_row, _move))
