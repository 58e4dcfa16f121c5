"""The events of a closed run on the page, and the earlier histories that a visitor asks for.

People move between all the households of a circle, so none can be simulated alone, as in
`lineage.py`. Earlier years are left to `trace`, which is slow.
"""

from collections import defaultdict
from typing import NamedTuple

from famsim_abm.agents.closed_narration import age_in, month_in_words, name_with_age
from famsim_abm.agents.narration import narrate
from famsim_abm.core.codes import Sex
from famsim_abm.core.events import Event
from famsim_abm.diagram.shapes import Picture
from famsim_abm.model import FamsimModel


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
