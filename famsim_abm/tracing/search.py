"""A tracer finds the part of a run that holds an id, by the cheapest means first."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import Letter, id_text, only_match, prefix_range
from famsim_abm.own_rules import OwnRules
from famsim_abm.population.table import Index
from famsim_abm.scenario import Plan, Scenario
from famsim_abm.tracing.history import History
from famsim_abm.tracing.lineage import Ids
from famsim_abm.tracing.parts import ID_COLUMNS, Part
from famsim_abm.tracing.saved_run import SavedRun

Progress = Callable[[float], object]

NAME_ONE = "name either a person (--person ID) or a household (--household ID)"


class SoughtId:
    """A person or household is sought by a prefix of its id, which stands for a range of keys."""

    def __init__(self, letter: Letter, prefix: str) -> None:
        self.letter, self.prefix = letter, prefix
        self.low, self.high = prefix_range(letter, prefix)
        self.noun = ID_COLUMNS[letter][0]  # which is also its column in a table

    def __contains__(self, key: int) -> bool:
        return self.low <= key <= self.high

    def places_in(self, keys: Ids) -> Index:
        """Return the positions of the keys that have the prefix."""
        return np.flatnonzero((self.low <= keys) & (keys <= self.high))

    def only_match(self, keys: Iterable[int]) -> int:
        return only_match(self.letter, self.prefix, keys)

    def more_than_one(self, *keys: int) -> InputError:
        examples = " and ".join(id_text(self.letter, key) for key in keys)
        return InputError(
            f"more than one {self.noun} has an id that starts with {self.prefix!r}, "
            f"such as {examples}; give more digits"
        )

    def not_found(self, where: str) -> InputError:
        return InputError(
            f"no {self.noun} {where} has an id that starts with {self.prefix!r}. "
            "Are the scenario, seed and settings those of the run?"
        )


@dataclass(frozen=True)
class Request:
    """A request holds the run to look into, and all that the user said about where to look."""

    scenario: Scenario
    plan: Plan  # the scenario's, under `rules`
    rules: OwnRules
    notes: tuple[str, ...]  # for the head of the story
    saved: SavedRun | None  # the run's folder, unless settings were changed
    founder: str | None
    circle: int | None
    max_memory: float | None
    progress: Progress | None


class Found(NamedTuple):
    """A search ends with a key, its part, and a 1 January no later than its history begins."""

    part: Part
    key: int
    year: int


class Sighting(NamedTuple):
    """A sighting is a key with the right prefix. `confirm` looks for it where it was seen."""

    key: int
    confirm: Callable[[], Found | None]


class Tracer(ABC):
    """A tracer answers one request. Each model has a subclass, which knows that model's parts."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self._has_reported = False

    def trace(self, sought: SoughtId) -> History[Part]:
        """Find the person or household, and return its history."""
        if self.request.rules:
            found = self._in_whole_run(sought)
        elif self.request.founder is None and self.request.circle is None:
            found = self._anywhere(sought)
        else:
            found = self._in_named_part(sought)
        return self._history(sought.letter, found, self.request.notes)

    def trace_anyone(self) -> History[Part]:
        """Return the history of someone worth reading about, for a user who gave no id."""
        raise InputError(NAME_ONE)

    def _anywhere(self, sought: SoughtId) -> Found:
        for sightings in self._places_to_look(sought):
            if (sighting := self._only(sought, sightings)) and (found := sighting.confirm()):
                if self._has_reported:
                    self._report(1.0)
                return found
        raise sought.not_found("in this run")

    def _only(self, sought: SoughtId, sightings: Iterable[Sighting]) -> Sighting | None:
        """Return the first sighting, and raise if another has a different key."""
        first = None
        for sighting in sightings:
            if self._is_unmistakable(sought):
                return sighting
            first = first or sighting
            if sighting.key != first.key:
                raise sought.more_than_one(first.key, sighting.key)
        return first

    def _report(self, share_done: float) -> None:
        self._has_reported = True
        if self.request.progress:
            self.request.progress(share_done)

    @abstractmethod
    def _is_unmistakable(self, sought: SoughtId) -> bool:
        """Say whether the prefix is so long that its first match can be taken as the only one."""

    @abstractmethod
    def _places_to_look(self, sought: SoughtId) -> list[Iterator[Sighting]]:
        """Return the searches to try, the cheapest first. None works until it is iterated."""

    @abstractmethod
    def _in_named_part(self, sought: SoughtId) -> Found:
        """Find the id in the line or the circle that the request names, or raise."""

    @abstractmethod
    def _in_whole_run(self, sought: SoughtId) -> Found:
        """Find the id by repeating a `WholeRun` under the user's own rules, or raise."""

    @abstractmethod
    def _history(self, letter: Letter, found: Found, notes: tuple[str, ...]) -> History[Part]:
        """Return the history of what was found, with these notes at its head."""
