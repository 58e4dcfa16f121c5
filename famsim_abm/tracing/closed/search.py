"""Finding the circle that an id belongs to, and the year from which to follow it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from famsim_abm.core.codes import FEMALE, NEVER_MARRIED
from famsim_abm.core.dates import NO_DATE
from famsim_abm.core.errors import InputError
from famsim_abm.core.events import Event
from famsim_abm.core.ids import Letter, id_text, only_match, prefix_range
from famsim_abm.population.circles import genealogy_of
from famsim_abm.population.genealogy import places_of
from famsim_abm.population.table import Population
from famsim_abm.tracing.closed.circles import RunInCircles
from famsim_abm.tracing.closed.courses import CircleCourse, Course, Leg
from famsim_abm.tracing.saved_run import SavedRun
from famsim_abm.tracing.search import Progress, more_than_one, not_found

Found = tuple[Course, int, int]  # with the key, and a 1 January no later than its beginning

_YEARS_BETWEEN_LOOKS = 10
_TELLING_DIGITS = 12  # no second id is likely to share so many
_OLD = 12 * 60


class _EnoughError(Exception):
    """Stops a run that is being searched."""


class CircleSearch:
    """For one person or household, named by a prefix of its id."""

    def __init__(self, letter: Letter, prefix: str, progress: Progress | None = None) -> None:
        self.letter, self.prefix = letter, prefix
        self.low, self.high = prefix_range(letter, prefix)
        self.progress = progress or (lambda _: None)

    def in_circle(self, run: RunInCircles, number: int) -> Found:
        if found := self._among(run.numbered(number)):
            return found
        raise not_found(self.letter, self.prefix, f"of circle {number}")

    def anywhere(self, run: RunInCircles, saved: SavedRun | None) -> Found:
        """By the cheapest means first."""
        if saved and (found := self._at(run, saved.circles_of(self.letter, self.prefix))):
            return found
        if found := self._at(run, self._at_the_end(run)):
            return found
        # What is left are the ids from before any scaling, and households that have ended.
        makers = [partial(run.original, number) for number in range(len(run.pool))]
        makers += [partial(run.course, n) for n in range(run.count) if self.letter == "h"]
        for done, make in enumerate(makers):
            self.progress(done / len(makers))
            if found := self._among([make()]):
                self.progress(1.0)
                return found
        raise not_found(self.letter, self.prefix, "in this run")

    def on_agents(self, course: Course) -> Found | None:
        """Slow, but it misses nobody, not even a household that lasts until no 1 January."""
        first_years: dict[int, int] = {}
        for leg in course.legs(course.first_year):
            for id_, year in self._ids_in(leg).items():
                if self.low <= (key := int(leg.told_id(id_)[1:], 16)) <= self.high:
                    first_years.setdefault(key, year)
        return self._only(course, first_years)

    def _ids_in(self, leg: Leg) -> dict[str, int]:
        first_years: dict[str, int] = {}

        def hear(event: Event) -> None:
            id_ = event.person if self.letter == "p" else event.new_household or event.household
            first_years.setdefault(id_, event.year)

        model = leg.model
        model.listeners.append(hear)
        begins = model.year
        for year in leg.januaries():
            if year in (begins, model.plan.burn_in_end):  # when ids appear without an event
                keys = model.registry.persons if self.letter == "p" else model.households_by_key
                for key in keys:
                    first_years.setdefault(id_text(self.letter, key), year)
        return first_years

    def _at(self, run: RunInCircles, sightings: Iterable[tuple[int, int]]) -> Found | None:
        """Each sighting is a key and its circle."""
        circles: dict[int, int] = {}
        for key, circle in sightings:
            circles[key] = circle
            if len(circles) > 1:
                raise more_than_one(self.letter, self.prefix, circles)
        for key, circle in circles.items():
            if 0 <= circle < run.count:
                return CircleSearch(self.letter, id_text(self.letter, key))._among(
                    [run.course(circle)]
                )
        return None

    def _among(self, courses: Iterable[CircleCourse]) -> Found | None:
        for course in courses:
            if self.letter == "p":
                found = self._person_in(course)
            else:
                found = self._household_in(course) or self.on_agents(course)
            if found:
                return found
        return None

    def _person_in(self, course: CircleCourse) -> Found | None:
        persons = genealogy_of(course.state_in(course.last_year)).persons
        matches = persons[self._matches(persons["person"])]
        years = np.maximum(matches["born"], matches["entered"]) // 12
        return self._only(
            course, dict(zip(matches["person"].tolist(), years.tolist(), strict=True))
        )

    def _household_in(self, course: CircleCourse) -> Found | None:
        first_years: dict[int, int] = {}
        looks = range(course.first_year, course.last_year, _YEARS_BETWEEN_LOOKS)
        for year in (*looks, course.last_year):
            keys = course.state_in(year).rows["household"]
            for key in keys[self._matches(keys)].tolist():
                first_years.setdefault(key, year - _YEARS_BETWEEN_LOOKS)
        return self._only(course, first_years)

    def _only(self, course: Course, first_years: dict[int, int]) -> Found | None:
        if not first_years:
            return None
        key = only_match(self.letter, self.prefix, first_years)
        return course, key, max(first_years[key], course.first_year)

    def _at_the_end(self, run: RunInCircles) -> Iterator[tuple[int, int]]:
        """The run is repeated. Its genealogy has every person, but only the last households."""
        sightings: dict[int, int] = {}
        is_telling = self.high - self.low < 16 ** (16 - _TELLING_DIGITS)

        def look(part: Population) -> None:
            persons = genealogy_of(part).persons
            rows, column = (persons, "person") if self.letter == "p" else (part.rows, "household")
            if len(matches := rows[self._matches(rows[column])]):
                circles = persons["circle"][places_of(matches["person"], persons["person"])]
                sightings.update(zip(matches[column].tolist(), circles.tolist(), strict=True))
            if len(sightings) >= (1 if is_telling else 2):
                raise _EnoughError

        with suppress(_EnoughError):
            run.repeat(look, self.progress)
        self.progress(1.0)
        yield from sightings.items()

    def _matches(self, keys: np.ndarray) -> np.ndarray:
        return (self.low <= keys) & (keys <= self.high)


def a_woman_in(course: Course) -> Found:
    """Of those nearest to a whole life as wife and mother, one born as the burn-in ends."""
    persons = genealogy_of(course.state_in(course.last_year)).persons
    begin = 12 * course.first_year
    gone = np.maximum(persons["died"], persons["left"])
    women = persons[(persons["sex"] == FEMALE) & ((gone == NO_DATE) | (gone >= begin))]
    if not len(women):
        raise InputError("this circle has no woman to trace; name someone with --person ID")
    born = women["born"]
    has_died_old = (women["died"] != NO_DATE) & (women["died"] - _OLD >= born)
    is_mother = np.isin(women["person"], persons["mother"])
    has_married = women["marital_status"] != NEVER_MARRIED
    is_native = (born >= begin) & (women["entered"] == NO_DATE)
    # Among the living, the eldest has most to tell.
    nearness = -np.abs(born - np.where(has_died_old, 12 * course.plan.burn_in_end, begin))
    chosen = women[np.lexsort((nearness, has_died_old, is_native, is_mother, has_married))[-1]]
    year = max(int(chosen["born"]), int(chosen["entered"]), begin) // 12
    return course, int(chosen["person"]), year
