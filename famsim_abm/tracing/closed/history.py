"""A history in the closed model, told while its circle is stepped on the agents."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

from famsim_abm.agents.closed_narration import age_in, month_in_words, name_with_age
from famsim_abm.agents.household import Household
from famsim_abm.agents.narration import narrate
from famsim_abm.agents.person import Person
from famsim_abm.core.errors import InputError
from famsim_abm.core.events import Event
from famsim_abm.core.ids import id_text
from famsim_abm.tracing.closed.courses import Course, Leg
from famsim_abm.tracing.history import History

_MOST_NAMED = 20  # of a household's members
_COPIES_GO_ON = "Any copies go on under new ids."


class ClosedHistory(History[Course]):
    """Events are heard under the ids of their leg, and kept under the ids that are told."""

    def follow(self, year: int) -> "ClosedHistory":
        """Tell it from this 1 January, which is no later than its beginning, to its end."""
        self._told: list[tuple[int, str]] = []
        self._has_news = False  # of whom it lives with, for the next 1 January
        self.circle = self._line.circle
        for leg in self._line.legs(year):
            if not self._follow_through(leg):
                break
        if not self._told:
            raise InputError(
                f"{self.id} had died or left by {self._line.first_year}, when this run begins. "
                "`famsim export --person` gives the family tree"
            )
        del self._leg, self._everyone
        return self

    def _follow_through(self, leg: Leg) -> bool:
        """Whether the history goes on after it."""
        self._leg, self._own_key = leg, leg.own_key(self._key)
        self._own_id = id_text(self._letter, self._own_key)
        self._everyone: dict[int, Person] = {}
        leg.model.listeners.append(self._hear)
        present = None
        for year in leg.januaries():
            self._month = leg.model._month - 1  # nobody has had this month's birthday yet
            if (present := self._present()) is not None:
                self._look_at(present, year)
            elif self._told:
                is_scaled = leg.model.plan.scale_to and year == leg.model.plan.burn_in_end
                self._end(_COPIES_GO_ON if is_scaled else None)
                return False
        if present is None:
            return True
        if leg.copy_number is not None:
            self._tell(f"The run is scaled up. Until now this was the history of {self._own_id}.")
        elif self._line.last_year < self._scenario.plan.last_year:
            self._tell(f"At the scaling: {self._state(present)} {_COPIES_GO_ON}")
        else:
            self._tell(f"At the end: {self._state(present)}")
        return True

    def _look_at(self, present: Person | Household, year: int) -> None:
        self.years = range(self.years[0] if self.years else year, year + 1)
        home = present.household if isinstance(present, Person) else present
        self.founder = self._leg.told_id(id_text("h", home.founder_key))
        if not self._told:
            self._tell(f"At the start: {self._state(present)}")
        elif self._has_news and year < self._line.last_year:
            self._tell(self._company(present))
        self._has_news = False

    def _hear(self, event: Event) -> None:
        self._month = self._leg.model._month
        if self._own_id in (event.person, event.other, event.household, event.new_household):
            self.events.append(self._leg.told_event(event))
        self._consider(event)

    def _narrate(self, event: Event) -> None:
        own_ids = {self._leg.told_id(id_): id_ for id_ in (event.person, event.other) if id_}

        def name(id_: str, is_subject: bool) -> str:
            return self._name(self._person(own_ids[id_]), is_subject, event)

        self._tell(narrate(self._leg.told_event(event), name))

    def _tell(self, sentence: str) -> None:
        self._told.append((self._leg.model._month, sentence))

    def _person(self, own_id: str) -> Person:
        """Living or not."""
        if (key := int(own_id[1:], 16)) not in self._everyone:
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

    def _household_in(self, year: int) -> Household:
        model = self._line.model_in(year)
        if self._letter == "h":
            return model.households_by_key[self._key]
        if person := model.registry.persons.get(self._key):
            return person.household
        return model.households_by_key[int(self.events[0].household[1:], 16)]

    def _where(self) -> str:
        return "" if self.circle is None else f", circle {self.circle}"

    def _sentences(self) -> Iterable[tuple[str, str]]:
        return [(month_in_words(month), sentence) for month, sentence in self._told]

    @abstractmethod
    def _present(self) -> Person | Household | None: ...

    @abstractmethod
    def _consider(self, event: Event) -> None:
        """Tell any event of the circle that belongs in this history."""

    @abstractmethod
    def _state(self, present: Any) -> str: ...

    @abstractmethod
    def _company(self, present: Any) -> str: ...

    @abstractmethod
    def _end(self, cause: str | None) -> None:
        """On the first 1 January without it. `cause` is one that no event tells."""


class ClosedHouseholdHistory(ClosedHistory):
    _letter, _noun = "h", "household"

    def _present(self) -> Household | None:
        return self._leg.model.households_by_key.get(self._own_key)

    def _consider(self, event: Event) -> None:
        if self._own_id in (event.household, event.new_household):
            self._narrate(event)
            self._has_news |= event.kind in ("move", "arrival", "departure")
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
        self._told.append((self._month, cause or "Nobody is left, and the household ends."))
