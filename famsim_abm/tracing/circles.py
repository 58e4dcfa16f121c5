"""A closed run is traced by its circles, which never meet and so can be repeated alone.

`scale_to` after a burn-in makes each circle a copy of an earlier one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from math import inf

import numpy as np

from famsim_abm.core.codes import FEMALE, NEVER_MARRIED
from famsim_abm.core.dates import NO_DATE
from famsim_abm.core.errors import InputError
from famsim_abm.core.events import Event, Listener
from famsim_abm.core.ids import Letter, id_text
from famsim_abm.model import FamsimModel
from famsim_abm.own_rules import OwnRules
from famsim_abm.population.circles import copy_of, each_circle, genealogy_of
from famsim_abm.population.genealogy import places_of
from famsim_abm.population.table import Population
from famsim_abm.running import choose_engine, run_on_agents
from famsim_abm.scenario import Plan
from famsim_abm.scenario.closed.circle_starts import first_circles, options_of, scaled_circles
from famsim_abm.scenario.resources import Engine, check_memory
from famsim_abm.tracing.circle_history import CircleHouseholdHistory, CirclePersonHistory
from famsim_abm.tracing.history import History
from famsim_abm.tracing.parts import Leg, Part, WholeRun, key_of, later_states, years_between
from famsim_abm.tracing.search import Found, Progress, Request, Sighting, SoughtId, Tracer

_YEARS_BETWEEN_LOOKS = 10
_UNMISTAKABLE_DIGITS = 12  # no second id is likely to share so many
_OLD_AGE_IN_MONTHS = 12 * 60
_CHOSEN = (
    "No id was given, so a woman was chosen: if possible a wife and mother who lived to be 60.\n"
    "To trace anyone named here, or in genealogy.csv, give --person ID or --household ID."
)


class CircleTracer(Tracer):
    """This tracer finds the circle that holds an id of a closed run, and the year it appears."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        if request.founder is not None:
            raise InputError("in the closed model founders' lines meet; give --circle N instead")
        self._run = RunInCircles(request.plan, request.max_memory)
        if request.rules and request.circle is not None:
            raise InputError("with rules of your own the whole run is repeated; leave out --circle")

    def trace_anyone(self) -> History[Part]:
        request = self.request
        part = self._whole_run() if request.rules else self._run.numbered(request.circle or 0)[0]
        return self._history("p", _a_woman_in(part), (*request.notes, _CHOSEN))

    def _history(self, letter: Letter, found: Found, notes: tuple[str, ...]) -> History[Part]:
        kind = CirclePersonHistory if letter == "p" else CircleHouseholdHistory
        return kind(found.part, found.key, self.request.scenario, notes).follow(found.year)

    def _is_unmistakable(self, sought: SoughtId) -> bool:
        return bool(sought.high - sought.low < 16 ** (16 - _UNMISTAKABLE_DIGITS))

    def _whole_run(self) -> WholeRun:
        plan = self._run.plan
        return WholeRun(plan, plan.first_year, self.request.max_memory, self.request.rules)

    def _in_whole_run(self, sought: SoughtId) -> Found:
        if found := _on_agents(sought, self._whole_run()):
            return found
        raise sought.not_found("in this run")

    def _in_named_part(self, sought: SoughtId) -> Found:
        for circle in self._run.numbered(self.request.circle or 0):
            if found := _in_circle(sought, circle):
                return found
        raise sought.not_found(f"of circle {self.request.circle}")

    def _places_to_look(self, sought: SoughtId) -> list[Iterator[Sighting]]:
        return [self._listed(sought), self._at_the_end(sought), self._circle_by_circle(sought)]

    def _listed(self, sought: SoughtId) -> Iterator[Sighting]:
        """Look in the tables of the run's folder."""
        if saved := self.request.saved:
            for key, circle in saved.circles_of(sought.letter, sought.prefix):
                yield self._sighting(sought, key, circle)

    def _at_the_end(self, sought: SoughtId) -> Iterator[Sighting]:
        """Repeat the run, and look in its genealogy of everyone and among its last households."""
        circles_by_key: dict[int, int] = {}

        def look(piece: Population) -> None:
            persons = genealogy_of(piece).persons
            rows = persons if sought.letter == "p" else piece.rows
            if len(matches := rows[sought.places_in(rows[sought.noun])]):
                circles = persons["circle"][places_of(matches["person"], persons["person"])]
                circles_by_key.update(
                    zip(matches[sought.noun].tolist(), circles.tolist(), strict=True)
                )
            if len(circles_by_key) >= (1 if self._is_unmistakable(sought) else 2):
                raise _EnoughError

        with suppress(_EnoughError):
            self._run.repeat(look, self._report)
        self._report(1.0)
        for key, circle in circles_by_key.items():
            yield self._sighting(sought, key, circle)

    def _circle_by_circle(self, sought: SoughtId) -> Iterator[Sighting]:
        """Look for an id from before any scaling, or for a household that has ended."""
        run = self._run
        makers = [partial(run.original, number) for number in range(len(run.pool))]
        makers += [partial(run.circle, n) for n in range(run.count) if sought.letter == "h"]
        found = None
        for done, make in enumerate(makers):
            self._report(done / len(makers))
            if found := _in_circle(sought, make()):
                break
        if found:
            yield Sighting(found.key, lambda: found)

    def _sighting(self, sought: SoughtId, key: int, circle: int) -> Sighting:
        def confirm() -> Found | None:
            if not 0 <= circle < self._run.count:  # a folder's table may have been edited
                return None
            whole_id = SoughtId(sought.letter, id_text(sought.letter, key))
            return _in_circle(whole_id, self._run.circle(circle))

        return Sighting(key, confirm)


class _EnoughError(Exception):
    """Raising this stops a run that is being searched."""


def _in_circle(sought: SoughtId, circle: Part) -> Found | None:
    if sought.letter == "p":
        return _in_genealogy(sought, circle)
    return _in_censuses(sought, circle) or _on_agents(sought, circle)


def _in_genealogy(sought: SoughtId, part: Part) -> Found | None:
    persons = genealogy_of(part.state_in(part.last_year)).persons
    matches = persons[sought.places_in(persons["person"])]
    years = np.maximum(matches["born"], matches["entered"]) // 12
    first_years = dict(zip(matches["person"].tolist(), years.tolist(), strict=True))
    return _only_one(sought, part, first_years)


def _in_censuses(sought: SoughtId, part: Part) -> Found | None:
    """Look for a household every few years, which finds all but the short-lived."""
    first_years: dict[int, int] = {}
    for year in (*range(part.first_year, part.last_year, _YEARS_BETWEEN_LOOKS), part.last_year):
        keys = part.state_in(year).rows["household"]
        for key in keys[sought.places_in(keys)].tolist():
            first_years.setdefault(key, year - _YEARS_BETWEEN_LOOKS)
    return _only_one(sought, part, first_years)


def _on_agents(sought: SoughtId, part: Part) -> Found | None:
    """Listen to every event. That is slow, but finds even a household that sees no 1 January."""
    first_years: dict[int, int] = {}
    for leg in part.legs(part.first_year):
        for id_, year in _first_years_in(leg, sought.letter).items():
            if (key := key_of(leg.told_id(id_))) in sought:
                first_years.setdefault(key, year)
    return _only_one(sought, part, first_years)


def _first_years_in(leg: Leg, letter: Letter) -> dict[str, int]:
    """Step a leg, and return the year in which each person, or each household, first appears."""
    first_years: dict[str, int] = {}

    def hear(event: Event) -> None:
        id_ = event.person if letter == "p" else event.new_household or event.household
        first_years.setdefault(id_, event.year)

    model = leg.model
    model.listeners.append(hear)
    begins = model.year
    for year in leg.januaries():
        if year in (begins, model.plan.burn_in_end):  # when ids appear without an event
            for key in model.registry.persons if letter == "p" else model.households_by_key:
                first_years.setdefault(id_text(letter, key), year)
    return first_years


def _only_one(sought: SoughtId, part: Part, first_years: dict[int, int]) -> Found | None:
    if not first_years:
        return None
    key = sought.only_match(first_years)
    return Found(part, key, max(first_years[key], part.first_year))


def _a_woman_in(part: Part) -> Found:
    """Choose a woman with a whole life as wife and mother, or the nearest to that there is.

    Among equals, she is the one who was born closest to the end of the burn-in.
    """
    persons = genealogy_of(part.state_in(part.last_year)).persons
    begin = 12 * part.first_year
    gone = np.maximum(persons["died"], persons["left"])
    women = persons[(persons["sex"] == FEMALE) & ((gone == NO_DATE) | (gone >= begin))]
    if not len(women):
        raise InputError("this circle has no woman to trace; name someone with --person ID")
    born = women["born"]
    has_died_old = (women["died"] != NO_DATE) & (women["died"] - _OLD_AGE_IN_MONTHS >= born)
    is_mother = np.isin(women["person"], persons["mother"])
    has_married = women["marital_status"] != NEVER_MARRIED
    is_native = (born >= begin) & (women["entered"] == NO_DATE)
    # Among the living, the eldest has most to tell.
    nearness = -np.abs(born - np.where(has_died_old, 12 * part.plan.burn_in_end, begin))
    chosen = women[np.lexsort((nearness, has_died_old, is_native, is_mother, has_married))[-1]]
    year = max(int(chosen["born"]), int(chosen["entered"]), begin) // 12
    return Found(part, int(chosen["person"]), year)


class RunInCircles:
    """This holds a closed run, and gives any of its circles as a part."""

    def __init__(self, plan: Plan, max_memory: float | None) -> None:
        self.plan = replace(plan, circles=replace(options_of(plan), kin_years=()))
        self.max_memory = max_memory
        self._engine = choose_engine(plan)
        check_memory(plan, "compiled", max_memory, keeps_population=False)  # the least it takes
        self._burn_in = years_between(self.plan.unscaled(), plan.first_year, plan.burn_in_end)

    @cached_property
    def pool(self) -> list[Population]:
        """Simulate the burn-in, and return the circles that scaling copies, if it copies any."""
        if not (self.plan.scale_to and self.plan.burn_in_end > self.plan.first_year):
            return []
        parts: list[Population] = []
        self._simulate(self._burn_in, parts.append, None, is_held=True)
        return list(each_circle(parts[0])) if len(parts[0]) else []

    @cached_property
    def count(self) -> int:
        """Return the number of circles at the end."""
        plan = self.plan
        return len(scaled_circles(plan, self.pool) if self.pool else first_circles(plan)[0])

    def circle(self, number: int) -> OneCircle:
        only = number, self.count
        if self.pool:
            original = self.original(number % len(self.pool))
            return OneCircle(self.plan, only, original, self._engine, self.max_memory)
        return self._from_the_start(self.plan, only)

    def original(self, number: int) -> OneCircle:
        """Return a circle of the burn-in, under its own ids."""
        return self._from_the_start(self._burn_in, (number, len(self.pool)), self.pool[number])

    def numbered(self, number: int) -> list[OneCircle]:
        """Return the circle that has this number at the end, and the one before any scaling."""
        if not 0 <= number < (count := max(self.count, len(self.pool))):
            raise InputError(f"this run's circles are numbered 0 to {count - 1}, not {number}")
        kinds = (self.circle, self.count), (self.original, len(self.pool))
        return [make(number) for make, limit in kinds if number < limit]

    def repeat(self, on_part: Callable[[Population], None], progress: Progress) -> None:
        """Repeat the whole run, and pass each finished piece of its population to `on_part`."""
        self._simulate(self.plan, on_part, progress, is_held=False)

    def _simulate(
        self,
        plan: Plan,
        on_part: Callable[[Population], None],
        progress: Progress | None,
        is_held: bool,
    ) -> None:
        """Run a plan, and pass its final population to `on_part`: whole if `is_held`."""
        workers = check_memory(plan, self._engine, self.max_memory, is_held, workers=None)
        if self._engine == "agents":
            outcome = run_on_agents(plan, OwnRules(), progress, max_memory=self.max_memory)
        else:
            from famsim_abm.compiled import simulate

            passing = None if is_held else lambda _, part: on_part(part)
            outcome = simulate(
                plan, workers=workers, keep_population=is_held, on_part=passing, progress=progress
            )
        if outcome.population is not None:
            on_part(outcome.population)

    def _from_the_start(
        self, plan: Plan, only: tuple[int, int], end: Population | None = None
    ) -> OneCircle:
        def start() -> Population:
            alone = replace(plan, circles=replace(options_of(plan), only=only))
            # The projection would be of all circles; the later steps check that of this one.
            return FamsimModel(alone, max_memory=inf).population

        return OneCircle(plan, only, start, self._engine, self.max_memory, end)


class OneCircle(Part):
    """One circle can go on from its population on any 1 January, with no need of its past.

    So the years that are not told can be left to the compiled engine.
    """

    def __init__(
        self,
        plan: Plan,
        only: tuple[int, int],
        start: Callable[[], Population] | OneCircle,
        engine: Engine,
        max_memory: float | None,
        end: Population | None = None,
    ) -> None:
        """Make the circle that `only` names by its number and the count of all circles.

        `start` gives its first state, or is the circle of the burn-in that this one copies.
        """
        super().__init__(plan, plan.first_year, max_memory)
        self.circle, self._only, self._start, self._engine = only[0], only, start, engine
        self._original = start if isinstance(start, OneCircle) else None
        self._states: dict[int, Population] = {} if end is None else {self.last_year: end}

    def legs(self, year: int) -> Iterator[Leg]:
        if self._original and year < self._original.last_year:
            yield from (replace(leg, copy_number=self.circle) for leg in self._original.legs(year))
            year = self._original.last_year
        if len(self.state_in(year)):
            yield Leg(self.model_in(year), self.last_year)

    def model_in(self, year: int, on_event: Listener | None = None) -> FamsimModel:
        plan = self._plan_for(self.state_in(year), self.last_year)
        return FamsimModel(plan, on_event=on_event, max_memory=self.max_memory)

    def state_in(self, year: int) -> Population:
        if year in self._states:
            return self._states[year]
        if self._original and year <= self._original.last_year:
            state = copy_of(self._original.state_in(year), self._only[0])
        elif year == self.first_year and callable(self._start):
            state = self._start()
        else:
            begins = self._original.last_year if self._original else self.first_year
            known = max([begins, *(known for known in self._states if known < year)])
            state = self._advanced(self.state_in(known), year)
        self._states[year] = state
        return state

    def _advanced(self, state: Population, year: int) -> Population:
        later = later_states(state, [year], self._plan_for, self._engine, self.max_memory)
        return replace(next(later, state), year=year)  # the year is set even if nobody is left

    def _plan_for(self, state: Population, until: int) -> Plan:
        year = state.year or self.first_year
        if year < until:
            years = years_between(self.plan, year, until)
        else:  # only to be looked at, but a plan needs a year
            one = replace(self.plan.period_in(year), first_year=year, years=1)
            years = replace(self.plan, periods=(one,))
        options = replace(options_of(self.plan), kin_years=(), is_resumed=True, only=self._only)
        return replace(years, start=state, scale_to=None, circles=options)
