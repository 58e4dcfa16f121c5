"""The closed model's histories are told month by month, while a circle is stepped on the agents."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from famsim_abm.agents.household import Household
from famsim_abm.agents.narration import age_in, month_in_words, name_with_age, narrate
from famsim_abm.agents.person import Person
from famsim_abm.core.codes import MALE, WIDOWED
from famsim_abm.core.errors import InputError
from famsim_abm.core.events import Event
from famsim_abm.core.ids import id_text
from famsim_abm.measures.kinship.family_tree import BY_DESCENT
from famsim_abm.tracing.history import COPIES_GO_ON, NOBODY_IS_LEFT, History
from famsim_abm.tracing.parts import Leg, Part, ids_in, key_of

_MOST_NAMED = 20  # of a household's members
_OF_A_COUPLE = ("marriage", "divorce")
_COMINGS_AND_GOINGS = ("move", "arrival", "departure")
_FOR_A_WOMAN = {"he": "she", "him": "her", "his": "her"}


class CircleHistory(History[Part]):
    """This history is told while its part is stepped, and so can say who was whose kin then.

    Events are heard under the ids of their leg, and kept under the ids that are told.
    """

    def follow(self, year: int) -> "CircleHistory":
        """Tell the history from 1 January of `year`, which is no later than its beginning."""
        self._told: list[tuple[int, str]] = []
        self._has_news = False  # of whom it lives with, for the next 1 January
        for leg in self._part.legs(year):
            if not self._follow_through(leg):
                break
        if not self._told:
            raise InputError(
                f"{self.id} had died or left by {self._part.first_year}, when this run begins. "
                "`famsim export --person` gives the family tree"
            )
        del self._leg, self._everyone
        return self

    def _follow_through(self, leg: Leg) -> bool:
        """Tell one leg, and say whether the history goes on after that leg."""
        self._leg, self._own_key = leg, leg.own_key(self._key)
        self._own_id = id_text(self._letter, self._own_key)
        self._everyone: dict[int, Person] = {}
        leg.model.listeners.append(self._hear)
        present = None
        for year in leg.januaries():
            self._month = leg.model.built_in.month - 1  # nobody has had this month's birthday yet
            if (present := self._present()) is not None:
                self._look_at(present, year)
            elif self._told:
                is_scaled = leg.model.plan.scale_to and year == leg.model.plan.burn_in_end
                self._end(COPIES_GO_ON if is_scaled else None)
                return False
        if present is None:
            return True
        if leg.copy_number is not None:
            self._tell(f"The run is scaled up. Until now this was the history of {self._own_id}.")
        elif self._part.last_year < self._scenario.plan.last_year:
            self._tell(f"At the scaling: {self._state(present)} {COPIES_GO_ON}")
        else:
            self._tell(f"At the end: {self._state(present)}")
        return True

    def _present(self) -> Person | Household | None:
        return self._find_in(self._leg.model, self._own_key)

    def _look_at(self, present: Person | Household, year: int) -> None:
        self.years = range(self.years[0] if self.years else year, year + 1)
        home = present.household if isinstance(present, Person) else present
        self.founder = self._leg.told_id(id_text("h", home.founder_key))
        if not self._told:
            self._tell(f"At the start: {self._state(present)}")
        elif self._has_news and year < self._part.last_year:
            self._tell(self._company(present))
        self._has_news = False

    def _hear(self, event: Event) -> None:
        self._month = self._leg.model.built_in.month
        if self._own_id in ids_in(event, self._letter):
            self.events.append(self._leg.told_event(event))
        self._consider(event)

    def _narrate(self, event: Event) -> None:
        own_ids = {self._leg.told_id(id_): id_ for id_ in ids_in(event, "p")}

        def name(id_: str, is_subject: bool) -> str:
            return self._name(self._person(own_ids[id_]), is_subject, event)

        self._tell(narrate(self._leg.told_event(event), name))

    def _tell(self, sentence: str) -> None:
        self._told.append((self._leg.model.built_in.month, sentence))

    def _person(self, own_id: str) -> Person:
        """Return the person with this id, living or not."""
        if (key := key_of(own_id)) not in self._everyone:
            circles = self._leg.model.circles
            self._everyone = {person.key: person for c in circles for person in c.everyone}
        return self._everyone[key]

    def _short(self, agent: Person | Household) -> str:
        return self._leg.told_id(agent.id)[:9]

    def _age(self, person: Person) -> int:
        return age_in(self._month, person.born)

    def _name(self, person: Person, is_subject: bool, event: Event | None = None) -> str:
        return name_with_age(self._short(person), person.sex, self._age(person))

    def _listed(self, persons: Iterable[Person]) -> str:
        eldest_first = sorted(persons, key=lambda person: (person.born, person.key))
        names = [self._name(person, False) for person in eldest_first[:_MOST_NAMED]]
        if more := len(eldest_first) - len(names):
            names.append(f"{more} more")
        return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))

    def _where(self) -> str:
        return "" if self.circle is None else f", circle {self.circle}"

    def _sentences(self) -> Iterable[tuple[str, str]]:
        return [(month_in_words(month), sentence) for month, sentence in self._told]

    @abstractmethod
    def _consider(self, event: Event) -> None:
        """Tell any event of the circle that belongs in this history."""

    @abstractmethod
    def _state(self, present: Any) -> str:
        """Describe the person or household, in words that follow "At the start:"."""

    @abstractmethod
    def _company(self, present: Any) -> str:
        """Return a sentence that names who lives in the household now."""

    @abstractmethod
    def _end(self, cause: str | None) -> None:
        """End the story on the first 1 January without its subject. No event has told `cause`."""


class CircleHouseholdHistory(CircleHistory):
    _letter = "h"

    def _consider(self, event: Event) -> None:
        if self._own_id in ids_in(event, "h"):
            self._narrate(event)
            self._has_news |= event.kind in _COMINGS_AND_GOINGS
        elif (
            event.kind == "marriage"
            and self._person(event.other or "").household is self._present()
        ):
            self._narrate(event)  # which names only the groom's household

    def _state(self, present: Household) -> str:
        return f"it holds {self._listed(present.members)}."

    def _company(self, present: Household) -> str:
        return f"It now holds {self._listed(present.members)}."

    def _end(self, cause: str | None) -> None:
        self._told.append((self._month, cause or NOBODY_IS_LEFT))


class CirclePersonHistory(CircleHistory):
    """This history is one person's life, across the households that he or she lived in."""

    _letter = "p"

    _ego: Person
    _has_gone = False

    def _present(self) -> Person | None:
        if ego := self._leg.model.registry.persons.get(self._own_key):
            self._ego = ego
        return ego

    def _consider(self, event: Event) -> None:
        if self._has_gone:
            return
        if event.kind in _OF_A_COUPLE and event.other == self._own_id:
            event = replace(event, person=self._own_id, other=event.person)
        if event.person == self._own_id:
            self._ego = self._person(self._own_id)
            self._has_gone = event.kind in ("death", "departure")
            self._has_news |= event.kind not in ("guardian", "group") or event.rule == "head"
            if event.kind == "birth":
                self._tell_own_birth()
            else:
                self._narrate(event)
        elif self._told:
            if self._is_family_news(event):
                self._narrate(event)
            if event.kind in _COMINGS_AND_GOINGS:
                self._has_news |= self._ego.household.id in ids_in(event, "h")

    def _is_family_news(self, event: Event) -> bool:
        """Say whether another's event belongs in this life. A spouse's death comes as widowing."""
        ego = self._ego
        if event.kind == "partition":
            return event.household == ego.household.id
        if event.kind == "divorce":
            parents = (ego.natural_mother, ego.natural_father)
            return [parent and parent.id for parent in parents] == [event.person, event.other]
        if event.kind not in ("birth", "death", "departure"):
            return False
        key = key_of(event.person)
        other = self._leg.model.registry.persons[key]
        is_spouse_leaving = event.kind == "departure" and other is ego.spouse
        is_child = ego.key in (other.mother_key, other.father_key)
        return is_child or is_spouse_leaving or key in (ego.mother_key, ego.father_key)

    def _tell_own_birth(self) -> None:
        ego = self._ego
        parents = [parent for parent in (ego.natural_mother, ego.natural_father) if parent]
        names = " and ".join(f"{self._short(p)} ({self._age(p)})" for p in parents)
        sentence = (
            f"{self._pronoun('he').title()} is born in {self._short(ego.household)}, to {names}."
        )
        self._tell(sentence + " No father is recorded." * (ego.natural_father is None))

    def _pronoun(self, for_a_man: str) -> str:
        return for_a_man if self._ego.sex is MALE else _FOR_A_WOMAN[for_a_man]

    def _name(self, person: Person, is_subject: bool, event: Event | None = None) -> str:
        if person is self._ego:
            return (
                f"{self._pronoun('he')} ({self._age(person)})"
                if is_subject
                else self._pronoun("him")
            )
        is_wedding = event is not None and event.kind == "marriage"
        if not is_wedding and (word := relation(self._ego, person)):
            return f"{self._pronoun('his')} {word} {self._short(person)} ({self._age(person)})"
        return super()._name(person, is_subject)

    def _state(self, present: Person) -> str:
        status = present.marital_status.label.replace("_", " ")
        status += f", of the group {present.group}" if present.group else ""
        return f"{self._pronoun('he')} is {self._age(present)}, {status}. {self._company(present)}"

    def _company(self, present: Person) -> str:
        others = [member for member in present.household.members if member is not present]
        company = f"with {self._listed(others)}" if others else "alone"
        home = self._short(present.household) + ", outside its family," * present.unrelated
        return f"{self._pronoun('he').title()} lives in {home} {company}."

    def _end(self, cause: str | None) -> None:
        if cause and not self._has_gone:
            self._tell(cause)
        if not self.years and self.events[0].kind == "birth":
            # Someone who came and went within a year has only the mother's household to show.
            self.years = range(self.events[0].year, self.events[0].year + 1)


def relation(ego: Person, other: Person) -> str | None:
    """Return what `other` is to `ego`, such as "son's wife", or None for anyone more distant."""
    own, own_word = _partner(ego)
    if other is own:
        return own_word
    if word := _by_descent(ego, other):
        return word
    if own and (word := _by_descent(own, other)):
        return f"{own_word}'s {word}"
    theirs, _ = _partner(other)
    their_word = "widow" if other.spouse is None else _spouse_word(other)
    if theirs and (word := _by_descent(ego, theirs)):
        return f"{word}'s {their_word}"
    if own and theirs and (word := _by_descent(own, theirs)):
        return f"{own_word}'s {word}'s {their_word}"
    return None


def _partner(person: Person) -> tuple[Person | None, str]:
    if person.spouse is not None:
        return person.spouse, _spouse_word(person.spouse)
    union = person.last_union  # which only women keep
    if person.marital_status is WIDOWED and union is not None and union.order == person.marriages:
        return union.husband, "late husband"
    return None, ""


def _spouse_word(spouse: Person) -> str:
    return "husband" if spouse.sex is MALE else "wife"


def _by_descent(ego: Person, other: Person) -> str | None:
    own, theirs = _ancestors(ego), _ancestors(other)
    for (up, down), words in BY_DESCENT.items():
        if shared := own[up] & theirs[down]:
            is_half = up == down == 1 and shared != own[1] | theirs[1]
            return "half-" * is_half + words[other.sex]
    return None


def _ancestors(person: Person) -> list[set[Person]]:
    """Return four sets: the person, the parents, the grandparents and the great-grandparents."""
    generations = [{person}]
    for _ in range(3):
        parents = (p for c in generations[-1] for p in (c.natural_mother, c.natural_father))
        generations.append({parent for parent in parents if parent is not None})
    return generations
