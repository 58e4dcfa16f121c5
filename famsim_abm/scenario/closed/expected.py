"""A closed plan's expected numbers: women's statuses for solving rates, and persons for memory."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from famsim_abm.core.codes import AGES, FEMALE, MALE, MARRIED, NEVER_MARRIED, MaritalStatus, Sex
from famsim_abm.population.table import Population
from famsim_abm.rates.closed.projection import Numbers, advance_groups
from famsim_abm.rates.closed.statuses import Changes, Course, Shares, follow, shares_of
from famsim_abm.rates.schedule import Floats
from famsim_abm.scenario.history import weights_in_group
from famsim_abm.scenario.plan import Founders, Plan, StableStart, Start

_MANY_PERIODS = 50


@dataclass
class StatusHistory:
    """One group's shares of women by status, period by period.

    Founding couples are taken to have settled, as are the ages at which a roster has no women.
    """

    start: Start
    group: str
    share: float
    _is_weighted: bool = False
    _past: list[tuple[Changes, int]] = field(default_factory=list)
    _now: Shares | None = None

    def now(self, coming: Callable[[], Changes]) -> Shares:
        """On the first 1 January of the next period, whose hazards `coming` gives."""
        if self._now:
            return self._now
        if not isinstance(self.start, Population):
            return coming().settled
        persons = _persons(self.start, self.group, self.share, self._is_weighted)
        return shares_of(persons[FEMALE], coming().settled)

    def go_on(self, changes: Changes, years: int) -> Course:
        course = follow(self.now(lambda: changes), changes, years)
        self._past.append((changes, years))
        self._now = course.end
        return course

    def weigh(self) -> None:
        """Survey weights count from when the run resamples by them."""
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
    """One group's, by sex, status and age. A stable start's are all put down as single."""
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
