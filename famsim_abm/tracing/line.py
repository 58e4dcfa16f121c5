"""One founding household and its descendants, simulated alone on the agents."""

from functools import cached_property

from famsim_abm.core.codes import NOBODY
from famsim_abm.core.events import Event, Listener
from famsim_abm.core.ids import Letter
from famsim_abm.model import FamsimModel
from famsim_abm.population.table import Population
from famsim_abm.tracing.stages import Stage


class Line:
    def __init__(self, stage: Stage, founder: int) -> None:
        self.stage = stage
        self.founder: int | None = founder

    @cached_property
    def start(self) -> Population:
        return self.stage.line(self.founder or NOBODY)

    def model_in(self, year: int, on_event: Listener | None = None) -> FamsimModel:
        plan = self.stage.plan_for(self.start)
        model = FamsimModel(plan, on_event=on_event, max_memory=self.stage.max_memory)
        model.run_until(year)
        return model

    @property
    def events(self) -> list[Event]:
        return self._simulated[0]

    @property
    def at_end(self) -> FamsimModel:
        return self._simulated[1]

    def keys(self, letter: Letter) -> set[int]:
        """Every person, or every household, that the line ever had."""
        if not len(self.start):
            return set()
        if letter == "p":
            column, named = "person", {id_ for e in self.events for id_ in (e.person, e.other)}
        else:
            column, named = (
                "household",
                {h for e in self.events for h in (e.household, e.new_household)},
            )
        return {*self.start.rows[column].tolist(), *(int(id_[1:], 16) for id_ in named if id_)}

    @cached_property
    def _simulated(self) -> tuple[list[Event], FamsimModel]:
        events: list[Event] = []
        return events, self.model_in(self.stage.last_year, events.append)
