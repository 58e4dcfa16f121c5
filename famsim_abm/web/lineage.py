"""The story of a household and of its kin households, for the inspector.

Draws are keyed, so a founding household simulated alone lives exactly as it does in the whole run.
That gives a history that reaches back through the burn-in, and costs the run itself nothing.
"""

from collections import defaultdict
from dataclasses import replace

from famsim_abm.agents.events import Event
from famsim_abm.agents.household import Household
from famsim_abm.model import FamsimModel
from famsim_abm.population.ids import id_text
from famsim_abm.web.opening import Opening


class Lineage:
    """All the households that descend from one founding household."""

    def __init__(self, opening: Opening, founder: int) -> None:
        # Resampled households are copies with new ids, so they have no past.
        plan = opening.plan if opening.resampled_from else opening.scenario.plan
        start = plan.start_population()
        self.first_year = plan.first_year
        self._events: dict[str | None, list[Event]] = defaultdict(list)
        self._model = FamsimModel(
            replace(plan, start=start.select(start.rows["founder"] == founder), scale_to=None),
            on_event=self._record,
        )
        self._first_keys = set(self._model.households_by_key)

    def _record(self, event: Event) -> None:
        self._events[event.household].append(event)
        if event.new_household:
            self._events[event.new_household].append(event)

    def advance_to(self, year: int) -> None:
        self._model.run_until(year)

    def __contains__(self, key: int) -> bool:
        return key in self._first_keys or id_text("h", key) in self._events

    def household(self, key: int) -> Household | None:
        """None once it has ended."""
        return self._model.households_by_key.get(key)

    def history(self, key: int) -> list[Event]:
        return self._events.get(id_text("h", key), [])

    def foundings(self, key: int) -> list[Event]:
        """The move of the husband who founded this household, and of each who left it."""
        return [e for e in self.history(key) if e.kind == "move" and e.person == e.other]
