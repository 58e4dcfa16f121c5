"""This module finds the numbers of people that a plan is expected to have, without simulating."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from famsim_abm.core.codes import (
    AGES,
    FEMALE,
    MALE,
    MARRIED,
    NEVER_MARRIED,
    UNKNOWN,
    MaritalStatus,
    Sex,
)
from famsim_abm.population.table import Population
from famsim_abm.rates import per_woman, projection
from famsim_abm.rates.closed.projection import Numbers, advance_groups
from famsim_abm.rates.closed.statuses import Changes, Shares, StatusCourse, follow, shares_of
from famsim_abm.rates.projection import Expected
from famsim_abm.rates.regime import Regime
from famsim_abm.rates.schedule import Floats
from famsim_abm.rules.tables import PARITIES
from famsim_abm.scenario.plan import Founders, Plan, StableStart, Start

# Founding couples are taken to have settled. Another number would change the last digits of rates.
_SETTLED_PERSONS = 500
# A starting population is taken as it is. A trace of the settled one stands in at the ages at which
# it happens to have no women, so that the other ages are not made to bear their births.
_TRACE = 1e-6
_MANY_PERIODS = 50


def expected_at_start(
    start: Founders | Population, weights: Floats | None = None, rest_years: int = 1
) -> Expected:
    """Return an open start as expected numbers. `weights` are its persons', by default 1."""
    expected = Expected.nobody()
    if isinstance(start, Founders):
        expected.wives[0, 0, start.wife_age, 0] = start.couples
        expected.others[projection.HUSBANDS, start.husband_age] = start.couples
        return expected

    rows = start.rows
    age, parity = rows["age"], np.minimum(rows["children_ever_born"], PARITIES - 1)
    male = rows["sex"] == Sex.MALE
    single = rows["marital_status"] == MaritalStatus.NEVER_MARRIED
    married = rows["marital_status"] == MaritalStatus.MARRIED
    kinds = np.select(
        [male & single, male & married, male, single, parity == 0],
        [
            projection.SINGLE_MEN,
            projection.HUSBANDS,
            projection.WIDOWERS,
            projection.SINGLE_WOMEN,
            projection.CHILDLESS_WIDOWS,
        ],
        projection.WIDOWED_MOTHERS,
    )
    wife = married & ~male
    weights = np.ones(len(rows)) if weights is None else weights
    np.add.at(expected.others, (kinds[~wife], age[~wife]), weights[~wife])
    expected.wives = np.repeat(expected.wives, rest_years + 1, axis=0)
    last_birth = rows["age_at_last_birth"]
    rest = np.clip(rest_years + 1 - (age - last_birth), 0, rest_years) * (last_birth != UNKNOWN)
    np.add.at(expected.wives, (rest[wife], 0, age[wife], parity[wife]), weights[wife])
    return expected


@dataclass
class RegimeHistory:
    """A history holds one group's open regimes so far, for which rates per woman are converted.

    Its expected numbers are projected only when they are asked for.
    """

    start: Founders | Population
    group: str
    share: float  # of the households that have no group
    regimes: list[tuple[Regime, int]] = field(default_factory=list)  # and their years
    # The numbers, and after how many of the regimes, with and without weights.
    projected: dict[bool, tuple[Expected, int]] = field(default_factory=dict)

    def population(self, coming: Regime, is_resampled: bool) -> Expected:
        """Return who is expected as the next period begins. Weights count once resampled by."""
        weighted = is_resampled and isinstance(self.start, Population)
        if weighted not in self.projected:
            first = self.regimes[0][0] if self.regimes else coming
            self.projected[weighted] = self._at_start(first, weighted), 0
        expected, done = self.projected[weighted]
        for regime, years in self.regimes[done:]:
            for _ in range(years):
                expected.advance(regime)
        self.projected[weighted] = expected, len(self.regimes)
        return expected

    def _at_start(self, first: Regime, weighted: bool) -> Expected:
        settled, start = per_woman.settled(first), self.start
        if isinstance(start, Founders):
            return settled.times(_SETTLED_PERSONS)
        if not (weights := weights_in_group(start, self.group, self.share, weighted)).any():
            return settled.times(_SETTLED_PERSONS)
        own = expected_at_start(start, weights / weights.sum(), first.fertility.rest_years)
        return own.plus(settled.times(_TRACE))


def weights_in_group(start: Population, group: str, share: float, weighted: bool) -> Floats:
    """Return each person's expected weight in a group, whichever way the seed deals households."""
    groups = start.rows["group"]
    weights: Floats = start.rows["weight"] if weighted else np.ones(len(start))
    if not group:
        return weights
    is_member = groups == [*start.groups, group].index(group)
    return weights * np.where(groups == UNKNOWN, share, is_member)


@dataclass
class StatusHistory:
    """A history holds one closed group's shares of women by status, period by period.

    Founding couples are taken to have settled, as are the ages at which a roster has no women.
    """

    start: Start
    group: str
    share: float
    _is_weighted: bool = False
    _past: list[tuple[Changes, int]] = field(default_factory=list)
    _now: Shares | None = None

    def now(self, coming: Callable[[], Changes]) -> Shares:
        """Return the shares as the next period begins, whose hazards `coming` gives."""
        if self._now:
            return self._now
        if not isinstance(self.start, Population):
            return coming().settled
        persons = _persons(self.start, self.group, self.share, self._is_weighted)
        return shares_of(persons[FEMALE], coming().settled)

    def go_on(self, changes: Changes, years: int) -> StatusCourse:
        course = follow(self.now(lambda: changes), changes, years)
        self._past.append((changes, years))
        self._now = course.end
        return course

    def weigh(self) -> None:
        """Count survey weights from now on, since the run has resampled by them."""
        if not self._is_weighted and isinstance(self.start, Population):
            past, self._past, self._now, self._is_weighted = self._past, [], None, True
            for changes, years in past:
                self.go_on(changes, years)


def expected_numbers(plan: Plan) -> tuple[Floats, Floats]:
    """Return the persons on each 1 January without scaling, and those added the year before."""
    persons, added = np.zeros((2, plan.last_year - plan.first_year + 1))
    shares = np.array(plan.shares or [1.0])
    groups = []
    for name, share, first in zip(
        plan.groups or [""], shares / shares.sum(), plan.periods[0].regimes, strict=True
    ):
        own, statuses = _persons(plan.start, name, share), first.changes.settled
        if not isinstance(plan.start, StableStart):
            statuses = shares_of(own[FEMALE], statuses)
        groups.append(Numbers(own.sum(axis=1), statuses))
        persons[0] += own.sum()

    scale, is_long = 1.0, len(plan.periods) > _MANY_PERIODS
    for period in plan.periods:
        at = period.first_year - plan.first_year
        if plan.scale_to and period.first_year == plan.burn_in_end and persons[at] > 0:
            scale = plan.scale_to / persons[at]
        years = advance_groups(groups, period.regimes, period.years, 1 / scale, is_long)
        for year, totals in enumerate(years, at + 1):
            persons[year], added[year] = totals
    return persons, added


def _persons(start: Start, group: str, share: float, weighted: bool = False) -> Floats:
    """Return a group's founders by sex, status and age. A stable start's all count as single."""
    persons = np.zeros((len(Sex), len(MaritalStatus), AGES))
    if isinstance(start, Founders):
        persons[[MALE, FEMALE], MARRIED, [start.husband_age, start.wife_age]] = (
            start.couples * share
        )
    elif isinstance(start, StableStart):
        by_age = np.diff(start.shares.by_age_and_sex, prepend=0).reshape(AGES, len(Sex))
        persons[:, NEVER_MARRIED] = by_age.T * start.persons * share
    else:
        places = tuple(start.rows[column] for column in ("sex", "marital_status", "age"))
        np.add.at(persons, places, weights_in_group(start, group, share, weighted))
    return persons
