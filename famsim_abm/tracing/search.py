"""Finding which line an id belongs to, by the cheapest means first."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

import numpy as np

from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import Letter, id_text, only_match, prefix_range
from famsim_abm.population.table import Index, Population
from famsim_abm.tracing.line import Line
from famsim_abm.tracing.lineage import Ids, possible_arrivals, possible_forebears
from famsim_abm.tracing.saved_run import COLUMNS, SavedRun
from famsim_abm.tracing.stages import FirstStage, Stage

Progress = Callable[[float], object]

# A prefix is taken at its first match if the chance that a second id shares it is below this.
_NEGLIGIBLE = 1e-3
_PERSON_YEARS_PER_ID = 10  # on the low side: infants and brides make for short stays
_COST_OF_A_CENSUS = 40  # in years of compiled simulation


@dataclass(frozen=True)
class _Sighting:
    key: int
    stage: Stage
    founder: int


@dataclass(frozen=True)
class _Scan:
    """Simulating a whole stage, to look every `interval` years. Looking yearly misses nobody."""

    stage: Stage
    interval: int
    only_the_living: bool = False

    @property
    def cost(self) -> float:
        censuses = _COST_OF_A_CENSUS / max(self.interval, 1)
        return (1 + self.stage.growth.person_years) * (1 + censuses)


class Search:
    """For one person or household, named by a prefix of its id."""

    def __init__(
        self, stages: list[Stage], letter: Letter, prefix: str, progress: Progress | None = None
    ) -> None:
        self.stages, self.letter, self.prefix = stages, letter, prefix
        self.low, self.high = prefix_range(letter, prefix)
        self.column = COLUMNS[letter]
        self.progress = progress or (lambda _: None)
        growth = stages[-1].growth
        ids = growth.peak + growth.person_years / _PERSON_YEARS_PER_ID
        self.is_telling = ids * (self.high - self.low) / 2**64 < _NEGLIGIBLE
        self._cost_done = self._cost_in_all = 0.0
        self._line = lru_cache(maxsize=4)(Line)

    def as_founder(self) -> Line:
        sightings = (
            _Sighting(founder, stage, founder)
            for stage in self.stages
            for founder in stage.founders_between(self.low, self.high)
        )
        if not (found := self._only(sightings)):
            raise InputError(
                f"no founding household has an id that starts with {self.prefix!r}; "
                "the founder column of population.csv names them"
            )
        return self._line(found.stage, found.founder)

    def within(self, line: Line) -> int:
        keys = [key for key in line.keys(self.letter) if self.low <= key <= self.high]
        if not keys:
            raise not_found(
                self.letter, self.prefix, f"that descends from {id_text('h', line.founder or 0)}"
            )
        return only_match(self.letter, self.prefix, keys)

    def anywhere(self, saved: SavedRun | None) -> tuple[Line, int]:
        for sightings in self._places(saved):
            if found := self._only(sightings):
                line = self._line(found.stage, found.founder)
                if found.key in line.keys(self.letter):
                    if self._cost_done:
                        self.progress(1.0)
                    return line, found.key
        raise not_found(self.letter, self.prefix, "in this run")

    def _places(self, saved: SavedRun | None) -> list[Iterator[_Sighting]]:
        if self.is_telling:
            scans = [
                _Scan(stage, interval)
                for stage in self.stages
                for interval in ((stage.years, 10, 1) if stage.engine == "compiled" else (1,))
            ]
            # Few slip between ten-yearly looks, so the much slower yearly ones come last.
            scans.sort(key=lambda s: (s.interval == 1 and s.stage.engine == "compiled", s.cost))
            places = [self._starting(), self._by_id_alone(), self._listed(saved)]
            places += map(self._scanning, scans)
        else:
            # A prefix so short that others may share it names one of the living, if it can.
            living = _Scan(self.stages[-1], self.stages[-1].years, only_the_living=True)
            yearly = [_Scan(stage, 1) for stage in self.stages]
            everyone = chain.from_iterable(map(self._scanning, yearly))
            places = [self._listed(saved), self._scanning(living), everyone]
            scans = [living, *yearly]
        self._cost_in_all = sum(scan.cost for scan in scans)
        return places

    def _only(self, sightings: Iterable[_Sighting]) -> _Sighting | None:
        first = None
        for sighting in sightings:
            if self.is_telling:
                return sighting
            first = first or sighting
            if sighting.key != first.key:
                raise more_than_one(self.letter, self.prefix, (first.key, sighting.key))
        return first

    # Places to look

    def _starting(self) -> Iterator[_Sighting]:
        for stage in self.stages:
            if isinstance(stage, FirstStage):
                yield from self._present(stage, stage.start)

    def _by_id_alone(self) -> Iterator[_Sighting]:
        if self.low != self.high:
            return
        for stage in self.stages:
            if self.letter == "h":
                yield from self._confirmed(stage, self.low, [self.low])
                continue
            for forebears in possible_forebears(self.low):
                yield from self._confirmed(stage, self.low, stage.founders_of(forebears).tolist())

    def _listed(self, saved: SavedRun | None) -> Iterator[_Sighting]:
        if saved:
            for key, founder in saved.founders_of(self.column, self.prefix):
                yield _Sighting(key, self.stages[-1], founder)

    def _scanning(self, scan: _Scan) -> Iterator[_Sighting]:
        stage = scan.stage
        for households, share in stage.batches():
            cost_before = self._cost_done
            for census in stage.censuses(households, scan.interval):
                years = (census.year or stage.first_year) - stage.first_year
                self._cost_done = cost_before + scan.cost * share * (years + 1) / (stage.years + 1)
                self.progress(min(self._cost_done / self._cost_in_all, 0.99))
                if census.year == stage.last_year or not scan.only_the_living:
                    yield from self._present(stage, census)
                if self.letter == "p" and not scan.only_the_living:
                    yield from self._arriving(scan, census)

    def _present(self, stage: Stage, census: Population) -> Iterator[_Sighting]:
        for row in census.rows[self._matches(census.rows[self.column])]:
            yield _Sighting(int(row[self.column]), stage, int(row["founder"]))

    def _arriving(self, scan: _Scan, census: Population) -> Iterator[_Sighting]:
        """A newborn or a bride may be gone again before the next census."""
        for arrivals in possible_arrivals(census.rows, scan.interval):
            for row in self._matches(arrivals):
                founder = int(census.rows["founder"][row])
                yield from self._confirmed(scan.stage, int(arrivals[row]), [founder])

    def _confirmed(self, stage: Stage, key: int, founders: list[int]) -> Iterator[_Sighting]:
        for founder in founders:
            if key in self._line(stage, founder).keys(self.letter):
                yield _Sighting(key, stage, founder)

    def _matches(self, ids: Ids) -> Index:
        return np.flatnonzero((self.low <= ids) & (ids <= self.high))


def more_than_one(letter: Letter, prefix: str, keys: Iterable[int]) -> InputError:
    examples = " and ".join(id_text(letter, key) for key in keys)
    return InputError(
        f"more than one {COLUMNS[letter]} has an id that starts with {prefix!r}, "
        f"such as {examples}; give more digits"
    )


def not_found(letter: Letter, prefix: str, where: str) -> InputError:
    return InputError(
        f"no {COLUMNS[letter]} {where} has an id that starts with {prefix!r}. "
        "Are the scenario, seed and settings those of the run?"
    )
