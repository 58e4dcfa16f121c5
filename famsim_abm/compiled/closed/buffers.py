"""The memory that the closed model's kernel works in, for one circle after another."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.compiled.buffers import addresses
from famsim_abm.compiled.closed.kernel import records, schedule
from famsim_abm.compiled.closed.kernel.cells import CELL_AGES, NOT_COUNTED, SPOUSE_OUTSIDE, STATES
from famsim_abm.compiled.closed.tables import HAZARD_FIELDS, Tables
from famsim_abm.compiled.kernel.layouts import CACHE_LINE
from famsim_abm.core import draws
from famsim_abm.core.codes import AGES, MARRIED, MaritalStatus, ResidenceRule, Sex
from famsim_abm.core.events import Counted
from famsim_abm.measures.tallies import Tallies
from famsim_abm.rules.fields import CLOSED_PERSON_FIELDS, PERSON_FIELDS, UNION_FIELDS
from famsim_abm.scenario.closed.circle_starts import CircleStart

_RULES_OF_RESIDENCE = "residence_rule", "eldest_is_heir", "wait_for_first_child"
_FIRST_SIZES = 64
_SPARE = 3  # times the room that is needed now. What is never touched costs no memory.
_BIRTH_RATE = 0.04
_HOUSEHOLDS_FOR_EACH = 5  # that one of the living can have, or found and leave, in a year


class Buffers:
    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        # Between two others, so that it shares no cache line with another thread's.
        self.circle: Any = np.zeros(3, records.CIRCLE.dtype)[1, ...]
        self.address = self.circle.ctypes.data
        self.records: dict[str, NDArray[Any]] = {}
        self._kept: list[NDArray[Any]] = []
        self._room = (0, 0, 0, 0)

        years, groups = len(tables.periods), tables.regimes.shape[1]
        self._persons = np.zeros((years, groups, len(Sex), STATES, CELL_AGES), np.int64)
        self._persons_now = np.zeros(self._persons[0].size, np.int32)
        self._events = np.zeros((years, groups, len(Counted), len(Sex), AGES), np.int64)
        self._founded = np.zeros((years, groups), np.int64)
        self._by_size = np.zeros((years, 0, groups), records.OF_A_SIZE.dtype)
        self._households_now = np.zeros(0, np.int64)
        self._years = self._each_year(tables)
        self.blank_person = _blank(records.PERSON, (*PERSON_FIELDS, *CLOSED_PERSON_FIELDS))
        self.blank_person["circle"], self.blank_person["agenda_place"] = self.address, -1
        self.blank_person["counted_as"] = NOT_COUNTED

        circle = self.circle
        circle["first_year"], circle["last_year"] = tables.first_year, tables.last_year
        circle["mixed_seed"], circle["group_count"] = tables.mixed_seed, groups
        circle["years"], circle["growth"] = self._keep(self._years), tables.growth
        circle["blank_person"] = self._keep(self.blank_person)
        blank_household = np.zeros(1, records.HOUSEHOLD.dtype)
        blank_household["circle"] = self.address
        circle["blank_household"] = self._keep(blank_household)
        circle["persons_now"] = self._persons_now.ctypes.data
        circle["blank_union"] = self._keep(_blank(records.UNION, UNION_FIELDS.values()))
        circle["stable_population"] = self._keep(tables.stable_population)
        self._unused = circle.copy()
        self.add_sizes()

    def begin(self, start: CircleStart, year: int, counts: tuple[int, int, int, int]) -> None:
        """Empty the circle, with room for so many living, persons, unions and group moves."""
        living, persons, unions, moves = counts
        most = max(living, 1) * self.tables.growth
        needed = most, persons + most, unions + schedule.MOST_WEDDINGS * most
        needed += (moves + schedule.MOST_GROUP_MOVES * most,)  # type: ignore[assignment]
        if any(np.greater(needed, self._room)):
            to_come = int(living * (self.tables.last_year - year) * _BIRTH_RATE)
            self._make_room(_SPARE * most, *(_SPARE * n + to_come for n in needed[1:]))
        circle = self.circle
        circle[...] = self._unused
        circle["largest_multiplier"], self._households_now[:], self._persons_now[:] = 1.0, 0, 0
        circle["number"], circle["circle_count"] = start.number, start.circle_count
        circle["key"] = key = draws.circle_id(start.number)
        circle["own_seed"], circle["year"] = draws.own_seed(self.tables.mixed_seed, key), year

    def add_sizes(self) -> None:
        years, sizes, groups = self._by_size.shape
        more = np.zeros((years, sizes or _FIRST_SIZES, groups), self._by_size.dtype)
        self._by_size = np.concatenate([self._by_size, more], axis=1)
        self._years["by_size"] = addresses(self._by_size, axes=1)
        self._households_now = np.pad(self._households_now, (0, 2 * more[0].size))
        for circle in (self.circle, self._unused):
            circle["room_for_sizes"] = self._by_size.shape[1]
            circle["households_now"] = self._households_now.ctypes.data

    def tallies(self) -> Tallies:
        persons = self._persons[..., : len(MaritalStatus), :AGES].copy()
        persons[..., MARRIED, :] += self._persons[..., SPOUSE_OUTSIDE, :AGES]
        by_size = self._by_size.swapaxes(1, 2)
        households, partitions = by_size["households"].sum(axis=-1), by_size["partitions"]
        households[..., 0] = 0
        sizes = np.flatnonzero((households + partitions).any(axis=(0, 1))).max(initial=0) + 1
        return Tallies(
            self.tables.first_year,
            persons=persons,
            events=self._events,
            households=households[..., :sizes],
            partitions=partitions[..., :sizes],
            multi_couple=by_size["households"][..., 1:, 1].sum(axis=2),
            founded=self._founded,
        )

    def _each_year(self, tables: Tables) -> NDArray[np.void]:
        regimes, periods = tables.regimes.copy(), tables.periods
        first_hazard = self._keep(tables.hazards)
        for name in HAZARD_FIELDS:
            regimes[name] = first_hazard + regimes[name] * tables.hazards.itemsize
        self._keep(regimes)
        years = np.zeros(len(periods), records.YEAR.dtype)
        for name, by_period in (
            ("rate_tables", addresses(regimes, axes=2)),
            ("ceilings", tables.ceilings),
            ("move_ceilings", tables.move_ceilings),
            ("group_move_ceilings", tables.group_move_ceilings),
        ):
            years[name] = self._keep(by_period) + periods * by_period[0].nbytes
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

    def _make_room(self, living: int, persons: int, unions: int, moves: int) -> None:
        self._room, self.records = (living, persons, unions, moves), {}
        circle, households = self._unused, _HOUSEHOLDS_FOR_EACH * living
        names = ("living", "persons", "unions", "group_moves")
        for name, room in zip(names, self._room, strict=True):
            circle[f"room_for_{name}"] = room

        def new(name: str, count: int, dtype: Any) -> int:
            size = (count + 1) * np.dtype(dtype).itemsize
            memory = np.zeros(size + CACHE_LINE, np.uint8)
            self.records[name] = memory[-memory.ctypes.data % CACHE_LINE :][:size].view(dtype)
            return self.records[name].ctypes.data

        can_move = self.tables.regimes["destinations"].any()
        for name, count, dtype in (
            ("persons", persons, records.PERSON.dtype),
            ("summaries", persons, records.SUMMARY.dtype),
            ("households", households, records.HOUSEHOLD.dtype),
            ("unions", unions, records.UNION.dtype),
            (
                "group_moves",
                moves if can_move else moves - schedule.MOST_GROUP_MOVES * living,
                records.GROUP_MOVE.dtype,
            ),
            ("agenda", living + 64, np.uintp),
            *((name, living, np.int32) for name in ("numbers", "cells", "chosen", "movers")),
            *((name, living, np.uint64) for name in ("seeds", "draws")),
        ):
            circle[name] = new(name, count, dtype)
        for name, count in (
            ("new_unions", schedule.MOST_WEDDINGS * living),
            ("divorces", schedule.MOST_WEDDINGS * living),
            ("unsettled", households + living),
            *((name, households) for name in records.HOUSEHOLD_LISTS),
            *((name, living) for name in ("family", "party")),
        ):
            circle[name]["items"] = new(name, count, np.uintp)
        circle["counted"]["items"] = new("counted", schedule.MOST_COUNTED * living, np.int32)
        by_sex = (circle[name][sex, ...] for name in ("unmarried", "queues") for sex in Sex)
        for number, roster in enumerate((circle["residents"], *by_sex)):
            roster["persons"]["items"] = new(f"roster {number}", living, np.uintp)
            roster["born"]["items"] = new(f"births {number}", living, np.int32)

    def _keep(self, array: NDArray[Any]) -> int:
        """Its address. What came over a network may be unaligned."""
        self._kept.append(np.require(array, requirements=["C", "ALIGNED"]))
        return self._kept[-1].ctypes.data


def _blank(layout: Any, fields: Any) -> NDArray[np.void]:
    blank = np.zeros(1, layout.dtype)
    for field in fields:
        if field.name in layout.slots and field.name != "circle":
            blank[field.name] = field.stored_default
    return blank
