"""What the inspector knows of the past of a run on the page."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from famsim_abm.agents.household import Household
from famsim_abm.agents.narration import age_in, month_in_words, name_with_age, narrate
from famsim_abm.core.codes import Sex
from famsim_abm.core.events import Event
from famsim_abm.core.ids import id_text
from famsim_abm.diagram.shapes import Picture
from famsim_abm.model import FamsimModel
from famsim_abm.web.starting_point import StartingPoint


class Lineage:
    """All the households that descend from one founding household."""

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
        """None once it has ended."""
        return self._model.households_by_key.get(key)

    def history(self, key: int) -> list[Event]:
        return self._events.get(id_text("h", key), [])


class Retraced(NamedTuple):
    """A history as `famsim trace` tells it, up to 1 January of `year`."""

    year: int
    sentences: list[tuple[str, str]]  # each with its date
    events: list[Event]
    last_picture: Picture | None  # of a household that had ended


class EventLog:
    def __init__(self, model: FamsimModel) -> None:
        self.first_year, self._registry = model.year, model.registry
        self._events: dict[str | None, list[Event]] = defaultdict(list)
        self._births: dict[str, tuple[Sex, int]] = {}  # the sex and month of birth of those named

    def record(self, event: Event) -> None:
        named = {
            id_: person
            for id_ in (event.person, event.other)
            if id_ and (person := self._registry.find(int(id_[1:], 16)))
        }
        self._births |= {id_: (person.sex, person.born) for id_, person in named.items()}
        concerned = {event.person, event.other, event.household, event.new_household}
        if event.kind == "marriage" and event.other in named:
            concerned.add(named[event.other].household.id)
        elif event.kind == "birth" and (father := named[event.person].natural_father):
            concerned.add(father.id)
        for id_ in concerned - {None}:
            self._events[id_].append(event)

    def of(self, id_: str) -> list[Event]:
        """Return the events that name this person or household, a bride's home or a father."""
        return list(self._events.get(id_, ()))

    def households(self) -> list[int]:
        """Return the keys of all the households that an event has named."""
        return [int(id_[1:], 16) for id_ in list(self._events) if id_ and id_[0] == "h"]

    def told(self, event: Event) -> tuple[str, str]:
        """Return the event's date and its sentence, with everyone's age in that month."""
        month = 12 * event.year + (event.month or 12) - 1

        def name(id_: str, _: bool) -> str:
            if id_ not in self._births:
                return id_[:9]
            sex, born = self._births[id_]
            return name_with_age(id_, sex, age_in(month, born))

        return month_in_words(month), narrate(event, name)
