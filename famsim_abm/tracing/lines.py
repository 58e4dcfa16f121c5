"""An open run is traced by its lines of descent, which never meet and so can be repeated alone.

`scale_to` replaces everyone by copies with new ids, so a scaled run has two stages of lines.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import chain

import numpy as np

from famsim_abm.core.codes import NOBODY
from famsim_abm.core.draws import copy_id
from famsim_abm.core.errors import InputError
from famsim_abm.core.events import Listener
from famsim_abm.core.ids import Letter, id_text
from famsim_abm.model import FamsimModel
from famsim_abm.population.resampling import Resampling
from famsim_abm.population.table import Index, Population, Rows
from famsim_abm.running import choose_engine
from famsim_abm.scenario import Plan
from famsim_abm.scenario.resources import check_memory, projected_growth
from famsim_abm.tracing.history import History
from famsim_abm.tracing.line_history import LineHouseholdHistory, LinePersonHistory
from famsim_abm.tracing.lineage import Ids, Originals, possible_arrivals, possible_forebears
from famsim_abm.tracing.parts import (
    ID_COLUMNS,
    Part,
    WholeRun,
    ids_in,
    key_of,
    later_states,
    years_between,
)
from famsim_abm.tracing.search import Found, Request, Sighting, SoughtId, Tracer

_PERSONS_AT_ONCE = 300_000
_IDS_AT_ONCE = 1_000_000
# A prefix is taken at its first match if the chance that a second id shares it is below this.
_NEGLIGIBLE = 1e-3
_PERSON_YEARS_PER_ID = 10  # on the low side: infants and brides make for short stays
_COST_OF_A_CENSUS = 40  # in years of compiled simulation
_YEARS_BETWEEN_LOOKS = 10


class LineTracer(Tracer):
    """This tracer finds the line of descent that holds an id of an open run."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._line = lru_cache(maxsize=4)(Line)
        self._cost_done = self._cost_in_all = 0.0

    @cached_property
    def _stages(self) -> list[Stage]:
        return stages_of(self.request.plan, self.request.max_memory)

    def trace(self, sought: SoughtId) -> History[Part]:
        if self.request.circle is not None:
            raise InputError("only the closed model has circles; give --founder ID instead")
        return super().trace(sought)

    def _history(self, letter: Letter, found: Found, notes: tuple[str, ...]) -> History[Part]:
        kind = LinePersonHistory if letter == "p" else LineHouseholdHistory
        return kind(found.part, found.key, self.request.scenario, notes)

    def _is_unmistakable(self, sought: SoughtId) -> bool:
        growth = self._stages[-1].growth
        ids_in_the_run = growth.peak + growth.person_years / _PERSON_YEARS_PER_ID
        return ids_in_the_run * (sought.high - sought.low) / 2**64 < _NEGLIGIBLE

    def _in_whole_run(self, sought: SoughtId) -> Found:
        by_key: dict[int, Part] = {}
        for stage in self._stages:
            run = WholeRun(stage.so_far, stage.first_year, stage.max_memory, self.request.rules)
            run.original_of = stage.original_of
            if isinstance(stage, FirstStage):
                stage.end = run.repeated[1].population  # the pool of any resampling
            by_key |= dict.fromkeys(_keys_in(run, sought.letter), run)
        key = sought.only_match(by_key)
        return Found(by_key[key], key, by_key[key].first_year)

    def _in_named_part(self, sought: SoughtId) -> Found:
        line, founder, year = self._line_of(SoughtId("h", self.request.founder or ""))
        if not (keys := [key for key in _keys_in(line, sought.letter) if key in sought]):
            raise sought.not_found(f"that descends from {id_text('h', founder)}")
        return Found(line, sought.only_match(keys), year)

    def _line_of(self, founder: SoughtId) -> Found:
        def line(stage: Stage, key: int) -> Found:
            return Found(self._line(stage, key), key, stage.first_year)

        sightings = (
            Sighting(key, partial(line, stage, key))
            for stage in self._stages
            for key in stage.founders_between(founder.low, founder.high)
        )
        if (sighting := self._only(founder, sightings)) and (found := sighting.confirm()):
            return found
        raise InputError(
            f"no founding household has an id that starts with {founder.prefix!r}; "
            "the founder column of population.csv names them"
        )

    def _places_to_look(self, sought: SoughtId) -> list[Iterator[Sighting]]:
        if self._is_unmistakable(sought):
            scans = [
                _Scan(stage, interval)
                for stage in self._stages
                for interval in (
                    (stage.years, _YEARS_BETWEEN_LOOKS, 1) if stage.engine == "compiled" else (1,)
                )
            ]
            # Few slip between ten-yearly looks, so the much slower yearly ones come last.
            scans.sort(key=lambda s: (s.interval == 1 and s.stage.engine == "compiled", s.cost))
            places = [self._starting(sought), self._by_id_alone(sought), self._listed(sought)]
            places += (self._scanning(sought, scan) for scan in scans)
        else:
            # A prefix so short that others may share it names one of the living, if it can.
            living = _Scan(self._stages[-1], self._stages[-1].years, only_the_living=True)
            yearly = [_Scan(stage, 1) for stage in self._stages]
            everyone = chain.from_iterable(self._scanning(sought, scan) for scan in yearly)
            places = [self._listed(sought), self._scanning(sought, living), everyone]
            scans = [living, *yearly]
        self._cost_in_all = sum(scan.cost for scan in scans)
        return places

    def _starting(self, sought: SoughtId) -> Iterator[Sighting]:
        """Look in the starting population."""
        for stage in self._stages:
            if isinstance(stage, FirstStage):
                yield from self._present(sought, stage, stage.start)

    def _by_id_alone(self, sought: SoughtId) -> Iterator[Sighting]:
        """Look in the lines that a whole id points to, by what it says of its forebears."""
        if (key := sought.low) != sought.high:
            return
        for stage in self._stages:
            if sought.letter == "h":
                yield from self._guessed(sought, key, stage, [key])
                continue
            for forebears in possible_forebears(key):
                yield from self._guessed(sought, key, stage, stage.founders_of(forebears).tolist())

    def _listed(self, sought: SoughtId) -> Iterator[Sighting]:
        """Look in the final population of the run's folder."""
        if saved := self.request.saved:
            for key, founder in saved.founders_of(sought.noun, sought.prefix):
                yield self._sighting(sought, key, self._stages[-1], founder)

    def _scanning(self, sought: SoughtId, scan: _Scan) -> Iterator[Sighting]:
        """Simulate a whole stage, and look in each of its censuses."""
        stage = scan.stage
        for households, share in stage.batches():
            cost_before = self._cost_done
            for census in stage.censuses(households, scan.interval):
                years = (census.year or stage.first_year) - stage.first_year
                self._cost_done = cost_before + scan.cost * share * (years + 1) / (stage.years + 1)
                self._report(min(self._cost_done / self._cost_in_all, 0.99))
                if census.year == stage.last_year or not scan.only_the_living:
                    yield from self._present(sought, stage, census)
                if sought.letter == "p" and not scan.only_the_living:
                    yield from self._arriving(sought, scan, census)

    def _present(self, sought: SoughtId, stage: Stage, census: Population) -> Iterator[Sighting]:
        for row in census.rows[sought.places_in(census.rows[sought.noun])]:
            yield self._sighting(sought, int(row[sought.noun]), stage, int(row["founder"]))

    def _arriving(self, sought: SoughtId, scan: _Scan, census: Population) -> Iterator[Sighting]:
        """Look among the coming newborns and brides, who may be gone before the next census."""
        for arrivals in possible_arrivals(census.rows, scan.interval):
            for row in sought.places_in(arrivals):
                founder = int(census.rows["founder"][row])
                yield from self._guessed(sought, int(arrivals[row]), scan.stage, [founder])

    def _guessed(
        self, sought: SoughtId, key: int, stage: Stage, founders: list[int]
    ) -> Iterator[Sighting]:
        """Yield a sighting for each of these founders whose line really has the key."""
        sightings = (self._sighting(sought, key, stage, founder) for founder in founders)
        return (sighting for sighting in sightings if sighting.confirm())

    def _sighting(self, sought: SoughtId, key: int, stage: Stage, founder: int) -> Sighting:
        def confirm() -> Found | None:
            line = self._line(stage, founder)
            return (
                Found(line, key, line.first_year) if key in _keys_in(line, sought.letter) else None
            )

        return Sighting(key, confirm)


@dataclass(frozen=True)
class _Scan:
    """A scan simulates a whole stage and looks every `interval` years. Yearly, it misses none."""

    stage: Stage
    interval: int
    only_the_living: bool = False

    @property
    def cost(self) -> float:
        censuses = _COST_OF_A_CENSUS / max(self.interval, 1)
        return (1 + self.stage.growth.person_years) * (1 + censuses)


class Line(Part):
    """A line is one founding household and all that descend from it, during one stage."""

    def __init__(self, stage: Stage, founder: int) -> None:
        super().__init__(stage.so_far, stage.first_year, stage.max_memory)
        self._stage, self.founder, self.original_of = stage, founder, stage.original_of

    @cached_property
    def start(self) -> Population:
        return self._stage.line(self.founder or NOBODY)

    def model_in(self, year: int, on_event: Listener | None = None) -> FamsimModel:
        plan = self._stage.plan_for(self.start, self.last_year)
        model = FamsimModel(plan, on_event=on_event, max_memory=self.max_memory)
        model.run_until(year)
        return model


def _keys_in(part: Part, letter: Letter) -> set[int]:
    """Return the key of every person, or of every household, that a part ever had."""
    if not len(part.start):
        return set()
    events, _ = part.repeated
    named = {id_ for event in events for id_ in ids_in(event, letter)}
    return {*part.start.rows[ID_COLUMNS[letter][0]].tolist(), *map(key_of, named)}


class Stage(ABC):
    """A stage is some years of a run, and the households that are there when they begin."""

    original_of: Callable[[int], tuple[int, int]] | None = None  # as for a `Part`

    def __init__(self, so_far: Plan, first_year: int, max_memory: float | None) -> None:
        self.so_far = so_far  # the run, up to the end of this stage
        self.first_year, self.last_year = first_year, so_far.last_year
        self.years = self.last_year - self.first_year
        self.max_memory = max_memory
        self.growth = projected_growth(so_far)
        self.engine = choose_engine(so_far, "auto", [], None)

    @abstractmethod
    def line(self, founder: int) -> Population:
        """Return the starting households that descend from one founder, if any do."""

    @abstractmethod
    def founders_between(self, low: int, high: int) -> Iterator[int]:
        """Yield the founders whose keys lie from `low` to `high`, inclusive."""

    @abstractmethod
    def founders_of(self, persons: Ids) -> Ids:
        """Return the founders of such of these persons as are there when the stage begins."""

    @abstractmethod
    def _household_count(self) -> int: ...

    @abstractmethod
    def _households(self, start: int, stop: int) -> Population: ...

    def plan_for(self, households: Population, until: int) -> Plan:
        """Return the plan that takes these households alone from their year to `until`."""
        years = years_between(self.so_far, households.year or self.first_year, until)
        return replace(years, start=households, scale_to=None)

    def batches(self) -> Iterator[tuple[Population, float]]:
        """Yield the starting households a safe number at a time, with each batch's share."""
        count = self._household_count()
        step = max(int(count * _PERSONS_AT_ONCE / max(self.growth.peak, 1)), 1)
        for start in range(0, count, step):
            stop = min(start + step, count)
            yield self._households(start, stop), (stop - start) / count

    def censuses(self, households: Population, interval: int) -> Iterator[Population]:
        """Yield these starting households now, then every `interval` years, and at the end."""
        yield households
        starts = range(self.first_year, self.last_year, max(interval, 1))
        years = (min(year + interval, self.last_year) for year in starts)
        yield from later_states(households, years, self.plan_for, self.engine, self.max_memory)


class FirstStage(Stage):
    """The first stage lasts from the scenario's start to its end, or to any resampling."""

    def __init__(self, run: Plan, max_memory: float | None) -> None:
        unscaled = replace(run, scale_to=None)
        check_memory(
            years_between(unscaled, run.first_year, run.first_year), "compiled", max_memory
        )
        so_far = years_between(unscaled, run.first_year, run.burn_in_end) if run.scale_to else run
        super().__init__(so_far, run.first_year, max_memory)
        self.start = run.start_population()  # whole, because groups are dealt over all of it

    @cached_property
    def end(self) -> Population:
        check_memory(self.so_far, self.engine, self.max_memory)
        *_, last = self.censuses(self.start, self.years)
        return last

    def line(self, founder: int) -> Population:
        return self.start.select(self.start.rows["founder"] == founder)

    def founders_between(self, low: int, high: int) -> Iterator[int]:
        founders = self.start.rows["founder"]
        yield from np.unique(founders[(low <= founders) & (founders <= high)]).tolist()

    def founders_of(self, persons: Ids) -> Ids:
        rows = self.start.rows_of(persons)
        founders: Ids = self.start.rows["founder"][rows[rows >= 0]]
        return founders

    def _household_count(self) -> int:
        return self.start.household_count

    def _households(self, start: int, stop: int) -> Population:
        return self.start.select(slice(*self.start.household_starts[[start, stop]]))


class ResampledStage(Stage):
    """The second stage lasts from the resampling to the end. Each copy founds a line."""

    def __init__(self, run: Plan, earlier: FirstStage) -> None:
        super().__init__(run, run.burn_in_end, earlier.max_memory)
        self._earlier, self.original_of = earlier, self._original_of

    def line(self, founder: int) -> Population:
        originals, numbers = self._copied_households.of(np.array([founder], np.uint64))
        if not len(originals):
            return self._pool.select(slice(0))
        number = int(self._resampling.copies[: originals[0]].sum()) + int(numbers[0])
        return self._households(number, number + 1)

    def founders_between(self, low: int, high: int) -> Iterator[int]:
        if low == high:
            yield from [low] if len(self.line(low)) else []
            return
        count = self._household_count()
        for start in range(0, count, _IDS_AT_ONCE):
            ids = self._copy_ids(
                *self._resampling.originals(start, min(start + _IDS_AT_ONCE, count))
            )
            yield from ids[(low <= ids) & (ids <= high)].tolist()

    def founders_of(self, persons: Ids) -> Ids:
        rows, numbers = self._copied_persons.of(persons)
        return self._copy_ids(self._pool.household_numbers[rows], numbers)

    def _original_of(self, copy: int) -> tuple[int, int]:
        """Return the person or household of the pool that this is a copy of, and its founder."""
        for originals, rows, column in (
            (self._copied_persons, self._pool.rows, "person"),
            (self._copied_households, self._first_members, "household"),
        ):
            for row in rows[originals.of(np.array([copy], np.uint64))[0]]:
                return int(row[column]), int(row["founder"])
        raise KeyError(copy)

    def _household_count(self) -> int:
        return self._resampling.household_count

    def _households(self, start: int, stop: int) -> Population:
        return self._resampling.build(start, stop)

    def _copy_ids(self, households: Index, numbers: Ids) -> Ids:
        ids: Ids = copy_id(self._first_members["household"][households], numbers)
        return ids

    @property
    def _pool(self) -> Population:
        return self._earlier.end

    @cached_property
    def _first_members(self) -> Rows:
        return self._pool.rows[self._pool.household_starts[:-1]]

    @cached_property
    def _resampling(self) -> Resampling:
        return Resampling.to_size(self._pool, self.so_far.scale_to or 0, self.so_far.seed)

    @cached_property
    def _copied_households(self) -> Originals:
        return Originals(self._first_members["household"], self._resampling.copies)

    @cached_property
    def _copied_persons(self) -> Originals:
        copies = self._resampling.copies[self._pool.household_numbers]
        return Originals(self._pool.rows["person"], copies)


def stages_of(run: Plan, max_memory: float | None) -> list[Stage]:
    first = FirstStage(run, max_memory)
    return [first, ResampledStage(run, first)] if run.scale_to else [first]
