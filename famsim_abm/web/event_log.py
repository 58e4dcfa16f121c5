"""The events of a closed run on the page, kept by person and by household.

People move between all the households of a circle, so none can be simulated alone, as in
`lineage.py`. Earlier years are left to `trace`, which is slow.
"""

from collections import defaultdict

from famsim_abm.events import Event
from famsim_abm.model import FamsimModel


class EventLog:
    def __init__(self, model: FamsimModel) -> None:
        self.first_year, self._registry = model.year, model.registry
        self._events: dict[str | None, list[Event]] = defaultdict(list)

    def record(self, event: Event) -> None:
        concerned = {event.person, event.other, event.household, event.new_household}
        if event.kind == "marriage":
            concerned.add(self._registry.persons[int(str(event.other)[1:], 16)].household.id)
        elif event.kind == "birth":
            father = self._registry.persons[int(event.person[1:], 16)].natural_father
            concerned.add(father.id if father else None)
        for id_ in concerned - {None}:
            self._events[id_].append(event)

    def of(self, id_: str) -> list[Event]:
        """Those that name this person or household; also a bride's home and a child's father."""
        return list(self._events.get(id_, ()))
