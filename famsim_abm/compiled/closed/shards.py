"""A shard of the closed model is some circles, each followed to the last year in turn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from famsim_abm.compiled.closed import rows
from famsim_abm.compiled.closed.kernel import records
from famsim_abm.compiled.closed.kernel.census import CELL_AGES, NOT_COUNTED, SPOUSE_OUTSIDE, STATES
from famsim_abm.compiled.closed.kernel.records import MOST_COUNTED, MOST_GROUP_MOVES, MOST_WEDDINGS
from famsim_abm.compiled.closed.tables import HAZARD_FIELDS, CircleTables
from famsim_abm.compiled.shards import (
    Buffers,
    Shard,
    ShardResult,
    addresses,
    blank_record,
    tallies_of,
    with_more_sizes,
)
from famsim_abm.core import draws
from famsim_abm.core.codes import AGES, MARRIED, MaritalStatus, ResidenceRule, Sex
from famsim_abm.core.events import Counted
from famsim_abm.measures.households import count_households
from famsim_abm.measures.kinship import count_kin
from famsim_abm.measures.tallies import Tallies
from famsim_abm.numba_glue.layouts import CACHE_LINE
from famsim_abm.population.circles import genealogy_of
from famsim_abm.population.table import Population
from famsim_abm.rules.fields import CLOSED_PERSON_FIELDS, PERSON_FIELDS, UNION_FIELDS
from famsim_abm.scenario.closed.circle_starts import CircleStart
from famsim_abm.workers import Heartbeat

_RULES_OF_RESIDENCE = "residence_rule", "eldest_is_heir", "wait_for_first_child"
_SPARE = 3  # times the room that is needed now. What is never touched costs no memory.
_BIRTH_RATE = 0.04  # a guess, by which room is set aside for those still to be born
_AGENDA_MARGIN = 64  # a small circle has more chains in its agenda than people
_HOUSEHOLDS_FOR_EACH = 5  # that one of the living can have, or found and leave, in a year


@dataclass(frozen=True)
class CircleShard(Shard[CircleTables]):
    """Its pieces of population are whole circles, each with its genealogy."""

    starts: Sequence[CircleStart]

    def run(self, tables: CircleTables, heartbeat: Heartbeat) -> ShardResult:
        buffers, result = CircleBuffers(tables), ShardResult()
        for start in self.starts:
            for year in buffers.follow(start, heartbeat):
                if buffers.circle["living"]:
                    result += _counts_in(year, buffers)
            if self.described:
                result += self.describe(*rows.living_with_ties(buffers))
            if self.is_kept:
                result.pieces.append(rows.unload(buffers))
        result.tallies = buffers.tallies()
        return result


def _counts_in(year: int, buffers: "CircleBuffers") -> ShardResult:
    """Count the circle's kin, its households or both, as the plan asks for this year."""
    tables, counts = buffers.tables, ShardResult()
    relatives, groups = rows.relatives(buffers), int(buffers.circle["group_count"])
    if year in tables.kin_years:
        counts.kin = count_kin(relatives, groups, tables.female_line)
    if year in tables.household_years:
        counts.households = count_households(relatives, groups)
    return counts


class Room(NamedTuple):
    """These are the numbers of records that a circle has, needs, or has room for."""

    living: int
    persons: int  # living or not
    unions: int = 0
    group_moves: int = 0


class CircleBuffers(Buffers):
    """These buffers hold one circle at a time, and the tallies of all that they have held."""

    model = "closed"

    def __init__(self, tables: CircleTables) -> None:
        super().__init__(records.CIRCLE)
        self.tables, self.circle = tables, self.work
        self._years_to_count: list[int] = []
        self.records: dict[str, NDArray[Any]] = {}
        self._room = Room(0, 0)

        years, groups = len(tables.periods), tables.regimes.shape[1]
        self._persons = np.zeros((years, groups, len(Sex), STATES, CELL_AGES), np.int64)
        self._persons_now = np.zeros(self._persons[0].size, np.int32)
        self._events = np.zeros((years, groups, len(Counted), len(Sex), AGES), np.int64)
        self._founded = np.zeros((years, groups), np.int64)
        self._by_size = np.zeros((years, 0, groups), records.OF_A_SIZE.dtype)
        self._households_now = np.zeros(0, np.int64)
        self._years = self._each_year(tables)
        self.blank_person = blank_record(records.PERSON, (*PERSON_FIELDS, *CLOSED_PERSON_FIELDS))
        self.blank_person["circle"], self.blank_person["agenda_place"] = self.address, -1
        self.blank_person["counted_as"] = NOT_COUNTED

        circle = self.circle
        circle["first_year"], circle["last_year"] = tables.first_year, tables.last_year
        circle["mixed_seed"], circle["group_count"] = tables.mixed_seed, groups
        circle["years"], circle["growth"] = self.keep(self._years), tables.growth
        circle["blank_person"] = self.keep(self.blank_person)
        blank_household = np.zeros(1, records.HOUSEHOLD.dtype)
        blank_household["circle"] = self.address
        circle["blank_household"] = self.keep(blank_household)
        circle["persons_now"] = self._persons_now.ctypes.data
        circle["blank_union"] = self.keep(blank_record(records.UNION, UNION_FIELDS.values()))
        circle["stable_population"] = self.keep(tables.stable_population)
        self._blank_circle = circle.copy()
        self.add_sizes()

    def follow(self, start: CircleStart, heartbeat: Heartbeat) -> Iterator[int]:
        """Run a circle to the last year, and yield each year in which it is to be counted."""
        self._start = start
        if start.population is None:
            self._empty(self.tables.first_year, Room(start.persons, start.persons))
            self.circle["founders"] = start.persons
        else:
            self._load(start.population())
        self.circle["is_new"] = start.is_new
        self._years_to_count = sorted({*self.tables.kin_years, *self.tables.household_years})
        for _ in self.run_kernel(heartbeat):
            if self._years_to_count[:1] == [self.circle["year"]]:
                yield self._years_to_count.pop(0)

    def pause_after(self, person_years: int) -> None:
        circle = self.circle
        living = max(int(circle["living"]), int(circle["founders"]), 1)
        latest = int(circle["year"]) + 1 + person_years // living
        circle["pause_year"] = min([latest, *self._years_to_count[:1]])

    def add_room(self) -> None:
        """Load the circle anew, since its records lie in arrays that cannot grow where they are."""
        self._load(rows.unload(self))

    def _load(self, population: Population) -> None:
        genealogy = genealogy_of(population)
        assert population.year is not None
        tables = genealogy.persons, genealogy.unions, genealogy.group_moves
        self._empty(population.year, Room(len(population), *map(len, tables)))
        rows.load(self, population)

    def _empty(self, year: int, in_use: Room) -> None:
        """Begin an empty circle, with room for these records and for a year's growth at least."""
        most, start = max(in_use.living, 1) * self.tables.growth, self._start
        needed = Room(
            most,
            in_use.persons + most,
            in_use.unions + MOST_WEDDINGS * most,
            in_use.group_moves + MOST_GROUP_MOVES * most,
        )
        if any(np.greater(needed, self._room)):
            to_come = int(in_use.living * (self.tables.last_year - year) * _BIRTH_RATE)
            self._make_room(Room(_SPARE * most, *(_SPARE * n + to_come for n in needed[1:])))
        circle = self.circle
        circle[...] = self._blank_circle
        circle["largest_multiplier"], self._households_now[:], self._persons_now[:] = 1.0, 0, 0
        circle["number"], circle["circle_count"] = start.number, start.circle_count
        circle["key"] = key = draws.circle_id(start.number)
        circle["own_seed"], circle["year"] = draws.own_seed(self.tables.mixed_seed, key), year

    def add_sizes(self) -> None:
        self._by_size = with_more_sizes(self._by_size, axis=1)
        self._years["by_size"] = addresses(self._by_size, axes=1)
        added = self._by_size["households"][0].size - len(self._households_now)
        self._households_now = np.pad(self._households_now, (0, added))
        for circle in (self.circle, self._blank_circle):
            circle["room_for_sizes"] = self._by_size.shape[1]
            circle["households_now"] = self._households_now.ctypes.data

    def tallies(self) -> Tallies:
        persons = self._persons[..., : len(MaritalStatus), :AGES].copy()
        persons[..., MARRIED, :] += self._persons[..., SPOUSE_OUTSIDE, :AGES]
        by_size = self._by_size.swapaxes(1, 2)
        return tallies_of(
            self.tables.first_year,
            by_size["households"],
            by_size["partitions"],
            persons=persons,
            events=self._events,
            founded=self._founded,
        )

    def _each_year(self, tables: CircleTables) -> NDArray[np.void]:
        """Return a record for each year, with the addresses of its rates and of its tallies."""
        regimes, periods = tables.regimes.copy(), tables.periods
        first_hazard = self.keep(tables.hazards)
        for name in HAZARD_FIELDS:
            regimes[name] = first_hazard + regimes[name] * tables.hazards.itemsize
        self.keep(regimes)
        years = np.zeros(len(periods), records.YEAR.dtype)
        for name, by_period in (
            ("rate_tables", addresses(regimes, axes=2)),
            ("ceilings", tables.ceilings),
            ("move_ceilings", tables.move_ceilings),
            ("group_move_ceilings", tables.group_move_ceilings),
        ):
            years[name] = self.keep(by_period) + periods * by_period[0].nbytes
        years["packed_ceilings"] = years["ceilings"]
        for rule in (ResidenceRule.SHAH, ResidenceRule.CONSTANT):
            is_used = (regimes["residence_rule"] == rule).any(axis=1)
            years[f"has_{rule.name.lower()}_rule"] = is_used[periods]
        years["has_group_moves"] = regimes["destinations"][periods].any(axis=1)
        rules = np.hstack([regimes[name] for name in _RULES_OF_RESIDENCE])[periods]
        years["has_new_rules"][1:] = np.diff(rules, axis=0).any(axis=1)
        years["persons"], years["events"] = addresses(self._persons, 1), addresses(self._events, 1)
        years["founded"] = addresses(self._founded, 1)
        return years

    def _make_room(self, room: Room) -> None:
        self._room, self.records = room, {}
        living, persons, unions, moves = room
        circle, households = self._blank_circle, _HOUSEHOLDS_FOR_EACH * living
        for name, count in room._asdict().items():
            circle[f"room_for_{name}"] = count

        def new(name: str, count: int, dtype: Any) -> int:
            size = (count + 1) * np.dtype(dtype).itemsize
            memory = np.zeros(size + CACHE_LINE, np.uint8)
            self.records[name] = memory[-memory.ctypes.data % CACHE_LINE :][:size].view(dtype)
            return self.records[name].ctypes.data

        if not self.tables.regimes["destinations"].any():  # so nobody can change group
            moves -= MOST_GROUP_MOVES * living
        for name, count, dtype in (
            ("persons", persons, records.PERSON.dtype),
            ("summaries", persons, records.SUMMARY.dtype),
            ("households", households, records.HOUSEHOLD.dtype),
            ("unions", unions, records.UNION.dtype),
            ("group_moves", moves, records.GROUP_MOVE.dtype),
            ("agenda", living + _AGENDA_MARGIN, np.uintp),
            *((name, living, np.int32) for name in ("numbers", "cells", "chosen", "movers")),
            *((name, living, np.uint64) for name in ("seeds", "draws")),
        ):
            circle[name] = new(name, count, dtype)
        for name, count in (
            ("new_unions", MOST_WEDDINGS * living),
            ("divorces", MOST_WEDDINGS * living),
            ("unsettled", households + living),
            *((name, households) for name in records.HOUSEHOLD_LISTS),
            *((name, living) for name in ("family", "party")),
        ):
            circle[name]["items"] = new(name, count, np.uintp)
        circle["counted"]["items"] = new("counted", MOST_COUNTED * living, np.int32)
        by_sex = (circle[name][sex, ...] for name in ("unmarried", "queues") for sex in Sex)
        for number, roster in enumerate((circle["residents"], *by_sex)):
            roster["persons"]["items"] = new(f"roster {number}", living, np.uintp)
            roster["born"]["items"] = new(f"births {number}", living, np.int32)
