"""A shard is some circles, each followed to the last year in turn."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from famsim_abm.compiled.closed import rows
from famsim_abm.compiled.closed.buffers import Buffers
from famsim_abm.compiled.closed.kernel import schedule
from famsim_abm.compiled.closed.tables import Tables
from famsim_abm.compiled.compiling import load_kernel
from famsim_abm.compiled.shards import PERSON_YEARS_PER_HEARTBEAT
from famsim_abm.measures.compiling import expect
from famsim_abm.measures.composition import Composition, composition_of_block
from famsim_abm.measures.households import HouseholdCounts, count_households
from famsim_abm.measures.kinship import KinCounts, count_kin
from famsim_abm.measures.tallies import Tallies
from famsim_abm.population.table import Population
from famsim_abm.scenario.closed.circle_starts import CircleStart
from famsim_abm.workers import Heartbeat


@dataclass
class ShardResult:
    tallies: Tallies | None = None
    kin: KinCounts | None = None
    circles: list[Population] = field(default_factory=list)  # if they were to be kept
    households: HouseholdCounts = field(default_factory=HouseholdCounts)
    composition: Composition | None = None

    def add(
        self,
        tallies: Tallies | None = None,
        kin: KinCounts | None = None,
        composition: Composition | None = None,
    ) -> None:
        if tallies is not None:
            self.tallies = tallies if self.tallies is None else self.tallies + tallies
        if kin is not None:
            self.kin = kin if self.kin is None else self.kin + kin
        if composition is not None:
            self.composition = self.composition + composition if self.composition else composition


def run_shard(
    tables: Tables,
    starts: Sequence[CircleStart],
    keeps: bool,
    described: float,
    heartbeat: Heartbeat,
) -> ShardResult:
    """`described` is the final persons of all shards, if their households are to be counted."""
    buffers, result = Buffers(tables), ShardResult()
    for start in starts:
        if start.population is None:
            buffers.begin(start, tables.first_year, (start.persons, start.persons, 0, 0))
            buffers.circle["founders"] = start.persons
        else:
            rows.load(buffers, start, start.population())
        buffers.circle["is_new"] = start.is_new
        _follow(buffers, start, result, heartbeat)
        if described:
            living, ties = rows.living_with_ties(buffers)
            expect(len(living), among=described)
            result.add(composition=composition_of_block(living, ties))
        if keeps:
            result.circles.append(rows.unload(buffers))
    result.add(buffers.tallies())
    return result


def _follow(
    buffers: Buffers, start: CircleStart, result: ShardResult, heartbeat: Heartbeat
) -> None:
    kernel, circle, tables = load_kernel(is_closed=True), buffers.circle, buffers.tables
    to_count = sorted({*tables.kin_years, *tables.household_years})
    while True:
        living = max(int(circle["living"]), int(circle["founders"]), 1)
        next_heartbeat = int(circle["year"]) + 1 + PERSON_YEARS_PER_HEARTBEAT // living
        circle["pause_year"], circle["person_years"] = min([next_heartbeat, *to_count[:1]]), 0
        status = kernel(buffers.address)
        heartbeat(int(circle["person_years"]))
        if status == schedule.FINISHED:
            return
        if status == schedule.NEEDS_SIZES:
            buffers.add_sizes()
        elif status == schedule.NEEDS_ROOM:
            rows.load(buffers, start, rows.unload(buffers))
        elif to_count[:1] == [circle["year"]]:
            year = to_count.pop(0)
            if circle["living"]:
                relatives, groups = rows.relatives(buffers), int(circle["group_count"])
                if year in tables.kin_years:
                    result.add(kin=count_kin(relatives, groups, tables.female_line))
                if year in tables.household_years:
                    result.households += count_households(relatives, groups)
