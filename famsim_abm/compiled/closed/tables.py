"""A closed plan's rates for a span of years are packed into records, beside their ceilings."""

from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.compiled.closed.kernel import records
from famsim_abm.compiled.closed.kernel.census import CELL_AGES, SPOUSE_OUTSIDE, STATES
from famsim_abm.compiled.records import HAZARD, pack
from famsim_abm.core import draws
from famsim_abm.core.codes import AGES, FEMALE, MALE, MARRIED, MaritalStatus, ResidenceRule, Sex
from famsim_abm.rules.closed.housing import GROWN_UP
from famsim_abm.rules.closed.migration import ROUNDS
from famsim_abm.rules.closed.moves import ceilings_of_moving
from famsim_abm.rules.hazard import Hazard
from famsim_abm.rules.tables import ClosedTables
from famsim_abm.scenario.closed.circle_starts import options_of
from famsim_abm.scenario.plan import Plan, StableStart

Records = NDArray[np.void]

HAZARD_FIELDS = [name for name, slot in records.TABLES.slots.items() if slot.stored is np.uintp]
# The marital status of each state, up to SPOUSE_OUTSIDE. One state before that is unused.
_STATES = [*MaritalStatus, MARRIED, MARRIED]
_MARGIN = 1 + 1e-6  # for rounding


@dataclass(frozen=True)
class CircleTables:
    """These tables hold what all the circles of one span of years share."""

    first_year: int
    last_year: int
    mixed_seed: int
    groups: tuple[str, ...]
    kin_years: tuple[int, ...]
    female_line: bool
    household_years: tuple[int, ...]
    hazards: Records
    regimes: Records  # [period, group], with places among the hazards for their addresses
    ceilings: Records  # [period, group, sex, state, age]
    move_ceilings: NDArray[np.uint16]  # [period, group, sex, state, age]
    group_move_ceilings: NDArray[np.float32]  # [period, group, sex, state, age]
    periods: NDArray[np.intp]  # for each year, the last included
    stable_population: Records

    @classmethod
    def of(cls, plan: Plan, first_year: int, last_year: int, counts_last: bool) -> "CircleTables":
        """Pack these years. `counts_last` is False if another span goes on from the last of
        them."""
        years = range(first_year, last_year + 1)
        numbers: dict[tuple[ClosedTables, ...], int] = {}
        by_year = (
            tuple(regime.tables for regime in plan.period_in(year).regimes) for year in years
        )
        periods = np.array([numbers.setdefault(tables, len(numbers)) for tables in by_year])

        places: dict[Hazard, int] = {}
        regimes = np.zeros((len(numbers), plan.group_count), records.TABLES.dtype)
        for period, by_group in enumerate(numbers):
            for group, tables in enumerate(by_group):
                pack(
                    tables, regimes[period, group, ...], lambda h: places.setdefault(h, len(places))
                )
        hazards = np.zeros(len(places), HAZARD.dtype)
        hazards["cumulative"] = [np.frombuffer(hazard.cumulative) for hazard in places]
        hazards["by_duration"] = [hazard.by_duration for hazard in places]
        most = np.array([hazard.most_in_a_year for hazard in places])

        stable = np.zeros((), records.STABLE_POPULATION.dtype)
        if isinstance(plan.start, StableStart):
            pack(plan.start.shares, stable)
        options = options_of(plan)
        kin_years = {year for year in options.kin_years if year in years[:-1]}
        counted = years if counts_last else years[:-1]
        return cls(
            first_year,
            last_year,
            draws.mixed_seed(plan.seed),
            plan.groups,
            tuple(sorted(kin_years | {last_year} if counts_last else kin_years)),
            options.female_line,
            tuple(year for year in counted if year in options.household_years),
            hazards,
            regimes,
            *_ceilings(regimes, most),
            periods,
            stable,
        )

    @property
    def growth(self) -> int:
        """Return the most that a year can multiply the living by."""
        births = ceil(12 / int(self.regimes["birth_interval"].min()))
        return (1 + births) * (1 + ROUNDS * bool(self.regimes["migrant_classes"].any()))


def _ceilings(regimes: Records, most: Any) -> tuple[Records, Any, Any]:
    """Return each cell's ceilings: of January's four draws, of moving, and of changing group.

    No probability exceeds its hazard, and `most` has each hazard's largest in a year, by age.
    """
    shape = (*regimes.shape, len(Sex), STATES, CELL_AGES)
    ceilings = np.zeros(shape, records.CEILINGS.dtype)
    moves, group_moves = np.zeros(shape, np.uint16), np.zeros(shape, np.float32)
    # A junior couple leaves by its household's rate, which may be another group's.
    is_constant = regimes["residence_rule"] == ResidenceRule.CONSTANT
    junior_leaves = (regimes["junior_leaves"] * is_constant).max(axis=1)
    for place in np.ndindex(regimes.shape):
        tables, cells = regimes[place], (*place, slice(None), slice(len(_STATES)), slice(AGES))
        union = most[tables["marriage"][:, _STATES]]
        union[:, MARRIED], union[:, SPOUSE_OUTSIDE] = most[tables["divorce"]], 1
        birth = most[tables["birth"][_STATES]].max(axis=1) * tables["multipliers"].max()
        ceilings["union"][cells] = _in_steps(union)
        ceilings["birth"][cells][FEMALE] = _in_steps(birth)
        # It is never 0, since screening marks a move between groups as the lowest draw of death.
        ceilings["death"][cells] = _in_steps(most[tables["death"][:, _STATES]]).clip(min=1)
        moves[cells] = _in_steps(_move_ceilings(tables, junior_leaves[place[0]]))
        destinations = tables["group_moves"][:, _STATES, : tables["destinations"]]
        group_moves[cells] = most[destinations].sum(axis=2) * _MARGIN
    ceilings["move"] = moves.max(axis=(1, 3), keepdims=True)  # the year may change group and state
    return ceilings, moves, group_moves


def _move_ceilings(tables: Any, junior_leaves: float) -> Any:
    """Return the ceilings of moving by sex, state and age on 1 January. People move a year
    older."""
    ceilings, age = np.zeros((len(Sex), len(_STATES), AGES)), np.arange(AGES) + 1
    ceilings[:] = ceilings_of_moving(tables["moves"])[_STATES][:, age]
    ceilings[FEMALE] = np.maximum(ceilings[FEMALE], junior_leaves * (age >= GROWN_UP))
    # A couple makes no move of the table, and leaves by the husband's draw.
    ceilings[MALE, MARRIED], ceilings[FEMALE, MARRIED] = junior_leaves, 0
    return ceilings


def _in_steps(ceilings: Any) -> Any:
    """Return probabilities as whole numbers of steps, rounded up."""
    return np.minimum(np.ceil(ceilings * _MARGIN * records.STEPS), records.STEPS)
