"""A history in the open model, read from the events of one line."""

from abc import abstractmethod
from collections.abc import Iterator

from famsim_abm.agents.household import Household
from famsim_abm.agents.narration import narrate
from famsim_abm.agents.person import Person
from famsim_abm.core.errors import InputError
from famsim_abm.core.events import Event
from famsim_abm.core.ids import id_text
from famsim_abm.model import FamsimModel
from famsim_abm.scenario import Scenario
from famsim_abm.tracing.history import History
from famsim_abm.tracing.line import Line
from famsim_abm.tracing.stages import ResampledStage


class LineHistory(History[Line]):
    def __init__(self, line: Line, key: int, scenario: Scenario, notes: tuple[str, ...]) -> None:
        super().__init__(line, key, scenario, notes)
        self.events = [event for event in line.events if self._is_named_in(event)]

        stage = line.stage
        self._starts = bool((line.start.rows[self._noun] == key).any())
        self._survives = self._find_in(line.at_end) is not None
        first = stage.first_year if self._starts else self.events[0].year + 1
        last = stage.last_year if self._survives else self.events[-1].year
        # Someone who came and went within a year has only that year's 1 January to show.
        self.years = range(min(first, last), last + 1)
        self.founder = id_text("h", line.founder or self._founder_in_whole_run())

    def _household_in(self, year: int) -> Household:
        is_end = year == self._line.stage.last_year
        model = self._line.at_end if is_end else self._line.model_in(year)
        found = self._find_in(model) or model.find(self.events[0].household)
        return found.household if isinstance(found, Person) else found

    def _where(self) -> str:
        return f", founder {self.founder}"

    def _sentences(self) -> Iterator[tuple[int, str]]:
        line, stage = self._line, self._line.stage
        if self._starts:
            yield stage.first_year, f"At the start: {self._state(line.model_in(stage.first_year))}."
            if isinstance(stage, ResampledStage):
                original, founder = stage.original_of(self._key)
                yield (
                    stage.first_year,
                    f"A resampled copy of {id_text(self._letter, original)} "
                    f"(founder {id_text('h', founder)}), whose history comes before.",
                )
        for event in self._told_events():
            yield event.year, narrate(event)
        if not self._survives:
            yield from self._ending()
        elif self._scenario.plan.scale_to and not isinstance(stage, ResampledStage):
            yield stage.last_year, f"At the resampling: {self._state(line.at_end)}."
            yield stage.last_year, "Any copies go on under new ids."
        else:
            yield stage.last_year, f"At the end: {self._state(line.at_end)}."

    def _state(self, model: FamsimModel) -> str:
        found = self._find_in(model)
        if isinstance(found, Person):
            return f"{found.describe()}, in {found.household.id[:9]}"
        assert found is not None
        return f"size {found.size}, headed by {found.head.describe()}"

    def _find_in(self, model: FamsimModel) -> Person | Household | None:
        try:
            return model.find(self.id)
        except InputError:
            return None

    def _founder_in_whole_run(self) -> int:
        try:
            return self.household().founder_key
        except InputError:  # an immigrant's own household, which did not last until 1 January
            return int(self.events[0].household[1:], 16)

    def _ending(self) -> Iterator[tuple[int, str]]:
        yield from ()

    @abstractmethod
    def _is_named_in(self, event: Event) -> bool: ...

    @abstractmethod
    def _told_events(self) -> Iterator[Event]:
        """`events`, and the partitions that explain them but name only another head or home."""


class PersonHistory(LineHistory):
    _letter, _noun = "p", "person"

    def _is_named_in(self, event: Event) -> bool:
        return self.id in (event.person, event.other)

    def _told_events(self) -> Iterator[Event]:
        rows = self._line.start.rows
        home = (
            id_text("h", rows["household"][rows["person"] == self._key][0])
            if self._starts
            else None
        )
        has_left = False
        for event in self._line.events:
            if self._is_named_in(event):
                yield event
                has_left |= event.person == self.id and event.kind in ("death", "departure")
                home = event.new_household or event.household
            elif event.kind == "partition" and event.household == home and not has_left:
                yield event


class HouseholdHistory(LineHistory):
    _letter, _noun = "h", "household"

    def _is_named_in(self, event: Event) -> bool:
        return self.id in (event.household, event.new_household)

    def _told_events(self) -> Iterator[Event]:
        if not self._starts and self.events[0].kind == "move":
            founding = (self.events[0].year, self.events[0].household)
            partitions = (event for event in self._line.events if event.kind == "partition")
            yield next(event for event in partitions if (event.year, event.household) == founding)
        yield from self.events

    def _ending(self) -> Iterator[tuple[int, str]]:
        yield self.years[-1], "Nobody is left, and the household ends."
