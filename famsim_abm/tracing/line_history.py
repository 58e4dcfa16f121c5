"""The open model's histories are told year by year, from the events of one line of descent."""

from abc import abstractmethod
from collections.abc import Iterator

from famsim_abm.agents.narration import narrate
from famsim_abm.agents.person import Person
from famsim_abm.core.errors import InputError
from famsim_abm.core.events import Event
from famsim_abm.core.ids import id_text
from famsim_abm.model import FamsimModel
from famsim_abm.scenario import Scenario
from famsim_abm.tracing.history import COPIES_GO_ON, NOBODY_IS_LEFT, History
from famsim_abm.tracing.parts import Part, ids_in, key_of


class LineHistory(History[Part]):
    """This history is picked from the events of a part that has been repeated to its end."""

    def __init__(self, line: Part, key: int, scenario: Scenario, notes: tuple[str, ...]) -> None:
        super().__init__(line, key, scenario, notes)
        self._all_events, self._at_end = line.repeated
        self.events = [event for event in self._all_events if self._is_named_in(event)]

        self._starts = bool((line.start.rows[self._noun] == key).any())
        self._survives = self._find_in(self._at_end, key) is not None
        first = line.first_year if self._starts else self.events[0].year + 1
        last = line.last_year if self._survives else self.events[-1].year
        # Someone who came and went within a year has only that year's 1 January to show.
        self.years = range(min(first, last), last + 1)
        self.founder = id_text("h", line.founder or self._founder_in_whole_run())

    def _model_in(self, year: int) -> FamsimModel:
        return self._at_end if year == self._part.last_year else self._part.model_in(year)

    def _where(self) -> str:
        return f", founder {self.founder}"

    def _sentences(self) -> Iterator[tuple[int, str]]:
        part = self._part
        if self._starts:
            yield part.first_year, f"At the start: {self._state(part.model_in(part.first_year))}."
            if part.original_of:
                original, founder = part.original_of(self._key)
                yield (
                    part.first_year,
                    f"A resampled copy of {id_text(self._letter, original)} "
                    f"(founder {id_text('h', founder)}), whose history comes before.",
                )
        for event in self._told_events():
            yield event.year, narrate(event)
        if not self._survives:
            yield from self._ending()
        elif self._scenario.plan.scale_to and not part.original_of:
            yield part.last_year, f"At the resampling: {self._state(self._at_end)}."
            yield part.last_year, COPIES_GO_ON
        else:
            yield part.last_year, f"At the end: {self._state(self._at_end)}."

    def _state(self, model: FamsimModel) -> str:
        found = self._find_in(model, self._key)
        if isinstance(found, Person):
            return f"{found.describe()}, in {found.household.id[:9]}"
        assert found is not None
        return f"size {found.size}, headed by {found.head.describe()}"

    def _founder_in_whole_run(self) -> int:
        try:
            return self.household().founder_key
        except InputError:  # an immigrant's own household, which did not last until 1 January
            return key_of(self.events[0].household)

    def _ending(self) -> Iterator[tuple[int, str]]:
        yield from ()

    def _is_named_in(self, event: Event) -> bool:
        return self.id in ids_in(event, self._letter)

    @abstractmethod
    def _told_events(self) -> Iterator[Event]:
        """Yield `events`, and the partitions that explain them but name another head or home."""


class LinePersonHistory(LineHistory):
    _letter = "p"

    def _told_events(self) -> Iterator[Event]:
        rows = self._part.start.rows
        home = (
            id_text("h", rows["household"][rows["person"] == self._key][0])
            if self._starts
            else None
        )
        has_left = False
        for event in self._all_events:
            if self._is_named_in(event):
                yield event
                has_left |= event.person == self.id and event.kind in ("death", "departure")
                home = event.new_household or event.household
            elif event.kind == "partition" and event.household == home and not has_left:
                yield event


class LineHouseholdHistory(LineHistory):
    _letter = "h"

    def _told_events(self) -> Iterator[Event]:
        if not self._starts and self.events[0].kind == "move":
            founding = (self.events[0].year, self.events[0].household)
            partitions = (event for event in self._all_events if event.kind == "partition")
            yield next(event for event in partitions if (event.year, event.household) == founding)
        yield from self.events

    def _ending(self) -> Iterator[tuple[int, str]]:
        yield self.years[-1], NOBODY_IS_LEFT
