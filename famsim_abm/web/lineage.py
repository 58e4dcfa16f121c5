"""The story of a household and of its kin households, for the inspector.

Draws are keyed, so a founding household simulated alone lives exactly as it does in the whole run.
That gives a history that reaches back through the burn-in, and costs the run itself nothing.
"""

from collections import defaultdict
from dataclasses import replace

from famsim_abm.agents.household import Household
from famsim_abm.core.events import Event
from famsim_abm.core.ids import id_text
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
