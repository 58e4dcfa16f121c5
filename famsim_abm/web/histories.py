"""The inspector learns here what happened earlier in a run on the page.

An open household's past comes from simulating its line again, and a closed one's from a log of
events. What neither reaches is retraced when the visitor asks, which is slow.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from famsim_abm.agents.household import Household
from famsim_abm.agents.narration import age_in, month_in_words, name_with_age, narrate
from famsim_abm.core.codes import Sex
from famsim_abm.core.dates import month_number
from famsim_abm.core.events import Event
from famsim_abm.core.ids import id_text
from famsim_abm.diagram.shapes import Picture
from famsim_abm.model import FamsimModel
from famsim_abm.web.starting_point import StartingPoint

Sentence = tuple[str, str]  # a date, and what happened then


class Retraced(NamedTuple):
    """This is a history as `famsim trace` tells it, up to 1 January of `year`."""

    year: int
    sentences: list[Sentence]
    events: list[Event]
    last_picture: Picture | None  # of a household that had ended


class Histories(ABC):
    """The page's model keeps here what the inspector may ask about. Each model has a subclass."""

    lineage: "Lineage | None" = None  # of the open household in the inspector
    members_move_alone: bool  # whether anyone can leave a household without its splitting

    def __init__(self, model: FamsimModel, start: StartingPoint) -> None:
        self._model, self._start = model, start
        self.founders: dict[int, int] = {}  # of each household that has been seen, by its key
        self.retraced: dict[str, Retraced] = {}  # by the id of the person or household

    @staticmethod
    def of(model: FamsimModel, start: StartingPoint) -> "Histories":
        return {"open": _OfLines, "closed": _OfCircles}[start.plan.model](model, start)

    def note_households(self) -> None:
        """Remember the present households, so that they can be opened once they have ended."""
        homes = self._model.households_by_key
        self.founders |= {key: home.founder_key for key, home in homes.items()}

    def household_keys(self) -> list[int]:
        """Return the keys of all the households, present or ended, that the page has met."""
        return [*self.founders, *_household_keys(self.retraced)]

    def knows(self, key: int) -> bool:
        """Say whether the inspector can show this household without retracing the run."""
        return key in self.founders or id_text("h", key) in self.retraced

    def household(self, key: int) -> Household | None:
        """Return the household as it is now, or None if it has ended."""
        return self._model.households_by_key.get(key)

    def events(self, id_: str) -> list[Event]:
        """Return the known events of this person or household, earliest first."""
        return list(self.retraced[id_].events) if id_ in self.retraced else []

    def story(self, id_: str) -> tuple[list[Sentence], Sentence | None]:
        """Return the known sentences about someone, and any remark on where they begin."""
        return list(self.retraced[id_].sentences) if id_ in self.retraced else [], None

    @abstractmethod
    def follow(self, key: int, year: int) -> None:
        """Get ready to tell this household's history up to this year."""

    @abstractmethod
    def can_be_retraced(self, id_: str) -> bool:
        """Say whether retracing the run could add to this history."""


def _household_keys(ids: Iterable[str]) -> list[int]:
    return [key_in(id_) for id_ in list(ids) if id_[0] == "h"]  # a copy, since Play may add to it


def key_in(id_: str) -> int:
    """Return the key behind a person's or a household's whole id."""
    return int(id_[1:], 16)


class _OfLines(Histories):
    """The open model finds a household's history by simulating its line again."""

    members_move_alone = False

    def _lineage_of(self, key: int) -> "Lineage | None":
        return self.lineage if self.lineage and key in self.lineage else None

    def knows(self, key: int) -> bool:
        return super().knows(key) or self._lineage_of(key) is not None

    def follow(self, key: int, year: int) -> None:
        if self.lineage:
            self.lineage.advance_to(year)
        if key in self.founders and not self._lineage_of(key):
            self.lineage = Lineage(self._start, self.founders[key])
            self.lineage.advance_to(year)

    def household(self, key: int) -> Household | None:
        if lineage := self._lineage_of(key):
            lineage.advance_to(self._model.year)
            return lineage.household(key)
        return super().household(key)

    def events(self, id_: str) -> list[Event]:
        lineage = self._lineage_of(key_in(id_))
        return lineage.history(key_in(id_)) if lineage else super().events(id_)

    def story(self, id_: str) -> tuple[list[Sentence], Sentence | None]:
        if not (lineage := self._lineage_of(key_in(id_))):
            return super().story(id_)
        sentences = [(str(event.year), narrate(event)) for event in self.events(id_)]
        first = str(lineage.first_year), "The household is among those that the run starts from."
        return sentences, first if lineage.starts_with(key_in(id_)) else None

    def can_be_retraced(self, id_: str) -> bool:
        return False


class Lineage:
    """A lineage follows all the households that descend from one founding household.

    Draws are keyed, so a founding household simulated alone lives exactly as it does in the whole
    run. That gives a history that reaches back through the burn-in, and costs the run nothing.
    """

    def __init__(self, start: StartingPoint, founder: int) -> None:
        # Resampled households are copies with new ids, so they have no past.
        plan = start.plan if start.resampled_from else start.scenario.plan
        if not start.rules:  # own rules may let lines meet, so there the whole run is repeated
            everyone = plan.start_population()
            line = everyone.select(everyone.rows["founder"] == founder)
            plan = replace(plan, start=line, scale_to=None)
        self.first_year = plan.burn_in_end if plan.scale_to else plan.first_year
        self._events: dict[str | None, list[Event]] = defaultdict(list)
        self._model = start.rules.new_model(plan)
        self._model.run_until(self.first_year)
        self._model.listeners.append(self._record)
        self._first_keys = set(self._model.households_by_key)

    def _record(self, event: Event) -> None:
        self._events[event.household].append(event)
        if event.new_household:
            self._events[event.new_household].append(event)

    def advance_to(self, year: int) -> None:
        self._model.run_until(max(year, self._model.year))

    def __contains__(self, key: int) -> bool:
        return key in self._first_keys or id_text("h", key) in self._events

    def starts_with(self, key: int) -> bool:
        return key in self._first_keys

    def household(self, key: int) -> Household | None:
        """Return the household with this key, or None once it has ended."""
        return self._model.households_by_key.get(key)

    def history(self, key: int) -> list[Event]:
        return self._events.get(id_text("h", key), [])


class _OfCircles(Histories):
    """The closed model keeps histories by logging each event as it happens.

    People move between all the households of a circle, so none can be simulated alone.
    """

    members_move_alone = True

    def __init__(self, model: FamsimModel, start: StartingPoint) -> None:
        super().__init__(model, start)
        self._first_year = model.year
        self._log: dict[str, list[Event]] = defaultdict(list)  # by the id of each concerned
        self._births: dict[str, tuple[Sex, int]] = {}  # the sex and month of birth of those named
        model.listeners.append(self._record)

    def _record(self, event: Event) -> None:
        """Log an event for those whom it names, and for a bride's home or a child's father."""
        named = {
            id_: person
            for id_ in (event.person, event.other)
            if id_ and (person := self._model.registry.find(key_in(id_)))
        }
        self._births |= {id_: (person.sex, person.born) for id_, person in named.items()}
        concerned = {event.person, event.other, event.household, event.new_household}
        if event.kind == "marriage" and event.other in named:
            concerned.add(named[event.other].household.id)
        elif event.kind == "birth" and (father := named[event.person].natural_father):
            concerned.add(father.id)
        for id_ in filter(None, concerned):
            self._log[id_].append(event)

    def household_keys(self) -> list[int]:
        return [*super().household_keys(), *_household_keys(self._log)]

    def knows(self, key: int) -> bool:
        return super().knows(key) or id_text("h", key) in self._log

    def follow(self, key: int, year: int) -> None:
        """Do nothing, since the log is always up to date."""

    def events(self, id_: str) -> list[Event]:
        return super().events(id_) + self._since_retracing(id_)

    def story(self, id_: str) -> tuple[list[Sentence], Sentence | None]:
        sentences, _ = super().story(id_)
        sentences += map(self._told, self._since_retracing(id_))
        if not self.can_be_retraced(id_):
            return sentences, None
        more = "where it came from" if id_[0] == "h" else "of parents and children"
        remark = f"The page has kept the events from here on. The whole history also tells {more}."
        return sentences, (f"Jan {self._first_year}", remark)

    def can_be_retraced(self, id_: str) -> bool:
        has_past = self._model.year > self._start.scenario.plan.first_year
        return has_past and id_ not in self.retraced

    def _since_retracing(self, id_: str) -> list[Event]:
        retraced = self.retraced.get(id_)
        return [e for e in self._log.get(id_, ()) if not retraced or e.year >= retraced.year]

    def _told(self, event: Event) -> Sentence:
        """Return the event's date and its sentence, with everyone's age in that month."""
        month = month_number(event.year, event.month or 12)

        def name(id_: str, _: bool) -> str:
            if id_ not in self._births:
                return id_[:9]
            sex, born = self._births[id_]
            return name_with_age(id_, sex, age_in(month, born))

        return month_in_words(month), narrate(event, name)
