"""All that a rule may use of a person, a household, a union and a circle.

Rules are typed with these classes and never name the agents, so mypy refuses a rule that uses
anything else. The agents and the compiled engine's records both provide what is declared here. The
stored fields come from `fields.py`, and the rates from `tables.py`.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeVar

from famsim_abm.rules.common.childbearing import StoppingRule
from famsim_abm.rules.fields import ClosedPersonFields, HouseholdFields, PersonFields, UnionFields
from famsim_abm.rules.tables import ClosedTables, RateTables

T_co = TypeVar("T_co", covariant=True)


class MemberList(Protocol[T_co]):
    """A household's members can be looped over, in no fixed order. Only `[0]` can be indexed."""

    def __iter__(self) -> Iterator[T_co]: ...
    def __getitem__(self, first: int, /) -> T_co: ...

    def copy(self) -> "MemberList[T_co]":
        """Return the members for a loop in which the one in hand may leave."""


class GrowingList(Protocol[T_co]):
    """A circle's list, for which the engine has made room. It may grow during a loop over it."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[T_co]: ...
    def __getitem__(self, place: int, /) -> T_co: ...
    def append(self, item: Any, /) -> None: ...
    def insert(self, place: int, item: Any, /) -> None: ...
    def pop(self, place: int, /) -> object: ...
    def clear(self) -> None: ...


class Counters(Protocol):
    """A circle keeps whole numbers by place, and they start at 0."""

    def __getitem__(self, place: int, /) -> int: ...
    def __setitem__(self, place: int, number: int, /) -> None: ...


class PersonMethods(Protocol):
    """A rule writes `child.die()`, and not `die(child)`, so that a user's subclass has its say."""

    @property
    def lives_with_husband(self) -> bool: ...
    @property
    def stopping_rule(self) -> StoppingRule: ...

    def marriage_probability(self) -> float: ...
    def marry(self) -> None: ...
    def divorce_probability(self) -> float: ...
    def divorce(self) -> None: ...
    def birth_probability(self) -> float: ...
    def is_resting(self) -> bool: ...
    def has_stopped(self) -> bool: ...
    def give_birth(self) -> object: ...
    def death_probability(self) -> float: ...
    def die(self) -> None: ...
    def absent_spouse_death_probability(self) -> float: ...
    def lose_spouse(self) -> None: ...
    def leave(self) -> None: ...


class HouseholdMethods(Protocol):
    """A household's methods, like a person's, may be a user's own."""

    @property
    def size(self) -> int: ...
    @property
    def couple_count(self) -> int: ...
    @property
    def head(self) -> "Person": ...

    def reassign_guardians(self) -> None: ...
    def remove(self) -> None: ...


class Person(PersonFields, ClosedPersonFields, PersonMethods):
    """A rule sees this much of a person."""

    own_seed: int  # from which the person's draws are made
    rate_tables: RateTables
    # Only the closed model has the rest.
    closed_tables: ClosedTables
    circle: "Circle"
    last_union: "Union | None"  # a woman's latest


class Household(HouseholdFields, HouseholdMethods):
    """A rule sees this much of a household."""

    members: MemberList[Person]
    own_seed: int
    rate_tables: RateTables
    # Only the closed model has the rest.
    closed_tables: ClosedTables
    circle: "Circle"


class Union(UnionFields):
    """A rule sees this much of a marriage in the closed model, present or past."""

    wifes_union_before: Self | None = None


class Roster:
    """A roster lists persons in the order of their births. Only a queue changes after 1 January."""

    persons: GrowingList[Person]
    born: GrowingList[int]  # each one's month of birth, for searching


class Circle:
    """A circle is a few thousand people of the closed model, who marry and move among
    themselves."""

    number: int
    circle_count: int
    group_count: int
    key: int
    own_seed: int
    mixed_seed: int  # the run's, from which the draws of someone not yet born can be made
    year: int

    residents: Roster  # those who were there on 1 January
    unmarried: GrowingList[Roster]  # by sex, those who were unmarried on 1 January
    queues: GrowingList[Roster]  # by sex, those who wait to be chosen
    weddings: Counters  # so far, by the bride's group
    weddings_by_gap: GrowingList[Counters]

    # The end of the year must see to these.
    new_unions: GrowingList[Union]
    divorces: GrowingList[Union]
    unsettled: GrowingList[Household]

    # These serve one rule at a time.
    migrants_wanted: Counters
    family: GrowingList[Person]  # those who are about to migrate together
    party: GrowingList[Person]  # those who are moving house together

    if TYPE_CHECKING:  # a record has them as fields, and the agents' circle as properties

        @property
        def month(self) -> int: ...  # as `core/dates.py` numbers them
        @property
        def tables_by_group(self) -> GrowingList[ClosedTables]: ...
