"""The registry knows who is in the population, by key, and whose children they are."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

from famsim_abm.core.errors import InputError

if TYPE_CHECKING:
    from famsim_abm.agents.person import Person
    from famsim_abm.model import FamsimModel


class Registry:
    def __init__(self, model: "FamsimModel") -> None:
        self._model = model
        self.persons: dict[int, Person] = {}
        self._key_being_made: int | None = None
        # Kept only once somebody has asked. A newcomer's parents are set after it is added.
        self._children: defaultdict[int | None, list[Person]] | None = None
        self._newcomers: list[Person] = []

    def make_person(self, key: int, **fields: Any) -> "Person":
        """Make someone whose coming is accounted for, by a rule or by a starting population."""
        if key in self.persons:
            raise InputError(
                f"a newcomer would have the id of {self.persons[key]!r}. Ids follow from "
                "children_ever_born and marriages, so a rule must not lower those"
            )
        self._key_being_made = key
        return self._model.person_class(self._model, key=key, **fields)

    def is_making(self, key: int | None) -> bool:
        return key is not None and key == self._key_being_made

    def add(self, person: "Person") -> None:
        self._key_being_made = None
        self.persons[person.key] = person
        person.household.members.append(person)
        if self._children is not None:
            self._newcomers.append(person)

    def discard(self, person: "Person") -> bool:
        """Forget a person, and say whether they were there. A household ends with its last
        member."""
        if self.persons.get(person.key) is not person:
            return False
        del self.persons[person.key]
        person.household.members.remove(person)
        if not person.household.members:
            person.household.remove()
        if self._children is not None:
            for parent in (person.mother_key, person.father_key):
                if person in (siblings := self._children.get(parent, [])):
                    siblings.remove(person)
                    if not siblings:
                        del self._children[parent]
        return True

    def find(self, key: int | None) -> "Person | None":
        return None if key is None else self.persons.get(key)

    def children_of(self, key: int) -> "list[Person]":
        if self._children is None:
            self._children, self._newcomers = defaultdict(list), list(self.persons.values())
        while self._newcomers:
            child = self._newcomers.pop()
            for parent in {child.mother_key, child.father_key} - {None}:
                if child.is_present:
                    self._children[parent].append(child)
        return self._children.get(key, [])
