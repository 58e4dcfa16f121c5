"""A closed plan's rates for a span of years, packed into the kernel's records."""

from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm import draws
from famsim_abm.codes import AGES, FEMALE, MARRIED, MaritalStatus, ResidenceRule, Sex
from famsim_abm.compiled.closed.kernel import records
from famsim_abm.compiled.kernel.records import HAZARD
from famsim_abm.compiled.tables import pack
from famsim_abm.rates.closed.hazard import Hazard
from famsim_abm.rates.closed.tables import ClosedTables
from famsim_abm.rules.closed.migration import ROUNDS
from famsim_abm.rules.closed.moves import GROWN_UP
from famsim_abm.rules.closed.residence import OLDEST_LODGER, REJOINS_FROM, YOUNGEST_LODGER
from famsim_abm.scenario.circle_starts import options_of
from famsim_abm.scenario.plan import Plan, StableStart

Records = NDArray[np.void]

HAZARD_FIELDS = [name for name, slot in records.TABLES.slots.items() if slot.stored is np.uintp]
_CELLS = len(Sex), records.STATES, AGES
_MARGIN = 1 + 1e-6  # for draws and ceilings in single precision


@dataclass(frozen=True)
class Tables:
    """What all the circles of one span of years share."""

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
    move_ceilings: NDArray[np.float32]  # likewise
    periods: NDArray[np.intp]  # for each year, the last included
    stable_population: Records

    @classmethod
    def of(cls, plan: Plan, first_year: int, last_year: int, counts_last: bool) -> "Tables":
        """`counts_last` says whether the last year is the plan's, and not a burn-in's."""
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
            np.array([_ceilings(by_group, most) for by_group in regimes]),
            np.array([_move_ceilings(by_group) for by_group in regimes], np.float32),
            periods,
            stable,
        )

    @property
    def growth(self) -> int:
        """The most that a year can multiply the living by."""
        births = ceil(12 / int(self.regimes["birth_interval"].min()))
        return (1 + births) * (1 + ROUNDS * bool(self.regimes["migrant_classes"].any()))


def _ceilings(by_group: Records, most: Any) -> Records:
    """No probability exceeds its hazard. `most` has each hazard's largest in a year, by age."""
    ceilings = np.zeros((len(by_group), *_CELLS), records.CEILINGS.dtype)
    statuses = [*MaritalStatus, MARRIED]
    for tables, own in zip(by_group, ceilings, strict=True):
        own["union"] = most[tables["marriage"][:, statuses]]
        own["union"][:, MARRIED] = most[tables["divorce"]]
        own["union"][:, records.SPOUSE_OUTSIDE] = 1
        own["birth"][FEMALE] = most[tables["birth"][statuses]].max(axis=1)
        own["birth"] *= tables["multipliers"].max()
        own["death"] = most[tables["death"][:, statuses]]
        destinations = tables["group_moves"][:, statuses, : tables["destinations"]]
        own["group_move"] = most[destinations].sum(axis=2)
    ceilings.view(np.float32)[...] *= _MARGIN
    return ceilings


def _move_ceilings(by_group: Records) -> Any:
    """By the age on 1 January; people move after they have aged. A junior couple leaves by its
    household's rate, which may be another group's."""
    is_constant = by_group["residence_rule"] == ResidenceRule.CONSTANT
    junior_leaves = (by_group["junior_leaves"] * is_constant).max()
    ceilings, age = np.zeros((len(by_group), *_CELLS)), np.arange(AGES) + 1
    for tables, own in zip(by_group, ceilings, strict=True):
        own[:, [MaritalStatus.NEVER_MARRIED, MaritalStatus.DIVORCED]] = tables["leave_home"] * (
            age >= GROWN_UP
        )
        is_young = (age >= YOUNGEST_LODGER) & (age <= OLDEST_LODGER)
        own[:, MaritalStatus.NEVER_MARRIED] += tables["lodging"] * is_young
        own[...] = np.maximum(own, tables["rejoin"] * (age >= REJOINS_FROM))
        own[FEMALE] = np.maximum(own[FEMALE], junior_leaves * (age >= GROWN_UP))
        own[:, MARRIED] = [[junior_leaves], [0]]  # a couple goes by the husband's draw
    return ceilings * _MARGIN
