"""This module holds rates that are stated month by month, for the persons that a table names."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import FEMALE, MALE, MARRIED, MaritalStatus, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.rates.schedule import Floats
from famsim_abm.rules.hazard import CERTAIN, MONTHS, NO_HAZARD, Hazard

CORRECTIONS = OWN_RATES, PREVIOUS_PARITY = "own", "previous"

_Nested = tuple[tuple[Hazard, ...], ...]


class Whose(NamedTuple):
    """This says to whom a schedule of rates applies. None stands for any."""

    group: str | None = None
    sex: int | None = None
    status: int | None = None
    parity: int = 0  # and higher ones, up to the next that is stated
    destination: str | None = None

    def covers(self, one: "Whose") -> bool:
        return (
            self.group in (None, one.group)
            and self.sex in (None, one.sex)
            and self.status in (None, one.status)
            and self.parity <= one.parity
            and self.destination == one.destination
        )

    @property
    def precedence(self) -> tuple[int, ...]:
        return self.group is not None, self.sex is not None, self.status is not None, self.parity


@dataclass(frozen=True)
class MonthlySchedule:
    packed: bytes  # the hazard in each of MONTHS
    by_duration: bool = False
    factor: float = 1.0
    correction: str | None = None  # one of CORRECTIONS

    @property
    def monthly(self) -> Floats:
        return np.frombuffer(self.packed)

    @cached_property
    def hazard(self) -> Hazard:
        return Hazard.of_months(times(self.monthly, self.factor), self.by_duration)


@dataclass(frozen=True)
class MonthlyRates:
    """These are one year's schedules. Of several that cover a person, the most particular holds."""

    schedules: tuple[tuple[Whose, MonthlySchedule], ...]
    label: str

    @cached_property
    def _most_particular_first(self) -> list[tuple[Whose, MonthlySchedule]]:
        return sorted(self.schedules, key=lambda pair: pair[0].precedence, reverse=True)

    def schedule(self, one: Whose) -> MonthlySchedule | None:
        return next((s for whose, s in self._most_particular_first if whose.covers(one)), None)

    def _hazard(self, one: Whose) -> Hazard:
        schedule = self.schedule(one)
        return schedule.hazard if schedule else NO_HAZARD

    def of_death(self, group: str) -> _Nested:
        made: dict[MonthlySchedule, Hazard] = {}

        def hazard(sex: Sex, status: MaritalStatus) -> Hazard:
            if (schedule := self.schedule(Whose(group, sex, status))) is None:
                who = f"{status.label} {sex.label}s" + f" of group {group!r}" * bool(group)
                raise InputError(f"{self.label} has no rates of death for {who}")
            if schedule not in made:
                made[schedule] = Hazard.of_death(times(schedule.monthly, schedule.factor))
            return made[schedule]

        return tuple(tuple(hazard(sex, status) for status in MaritalStatus) for sex in Sex)

    def of_marriage(self, group: str) -> _Nested:
        return tuple(
            tuple(
                NO_HAZARD if status is MARRIED else self._hazard(Whose(group, sex, status))
                for status in MaritalStatus
            )
            for sex in Sex
        )

    def of_divorce(self, group: str) -> tuple[Hazard, Hazard]:
        """Return the husband's and the wife's hazard. The wife runs any that names no sex."""
        mens = replace(self, schedules=tuple(s for s in self.schedules if s[0].sex is not None))
        return mens._hazard(Whose(group, MALE, MARRIED)), self._hazard(
            Whose(group, FEMALE, MARRIED)
        )

    def of_moves(self, group: str, groups: tuple[str, ...]) -> tuple[_Nested, ...]:
        """Return the hazards by sex, status and destination, or none if nobody leaves the group."""
        if not any(w.group in (None, group) and w.destination != group for w, _ in self.schedules):
            return ()
        return tuple(
            tuple(
                tuple(
                    NO_HAZARD if to == group else self._hazard(Whose(group, sex, status, 0, to))
                    for to in groups
                )
                for status in MaritalStatus
            )
            for sex in Sex
        )

    def of_birth(self, group: str, interval: int) -> _Nested:
        """Return the hazards by status and parity. A status's last holds for higher parities."""
        parities = range(max(whose.parity for whose, _ in self.schedules) + 2)
        made: dict[tuple[MonthlySchedule, MonthlySchedule], Hazard] = {}

        def whom(schedule: MonthlySchedule) -> str:
            whose = next(whose for whose, stated in self.schedules if stated is schedule)
            status = "" if whose.status is None else f"{MaritalStatus(whose.status).label} "
            return f"{status}women of parity {whose.parity}"

        def hazard(own: MonthlySchedule | None, below: MonthlySchedule | None) -> Hazard:
            if own is None:
                return NO_HAZARD
            recent = {OWN_RATES: own, PREVIOUS_PARITY: below}.get(own.correction or "")
            if recent is None:
                return own.hazard
            if (own, recent) not in made:
                if (months := unmet_months(own.monthly, recent.monthly, interval)).any():
                    raise InputError(
                        f"{self.label}: the rates of birth of {whom(recent)} cannot be met with "
                        f"{interval} months between births: at age {months.argmax() // 12} every "
                        "woman would have just given birth. Are they yearly rates in place of "
                        "monthly ones?"
                    )
                raised = corrected(own.monthly, recent.monthly, interval)
                made[own, recent] = Hazard.of_months(own.factor * raised)
            return made[own, recent]

        by_status = []
        for status in MaritalStatus:
            stated = [self.schedule(Whose(group, FEMALE, status, parity)) for parity in parities]
            hazards = list(map(hazard, stated, [None, *stated]))
            while len(hazards) > 1 and hazards[-1] is hazards[-2]:
                hazards.pop()
            by_status.append(tuple(hazards))
        return tuple(by_status)


def times(hazards: Floats, factor: float) -> Floats:
    """Return the hazards times a factor, except that what is certain stays so."""
    return hazards if factor == 1 else np.where(hazards < CERTAIN, factor * hazards, CERTAIN)


def hazards_of(probabilities: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-probabilities), CERTAIN)


def corrected(rates: Floats, recent: Floats, interval: int) -> Floats:
    """Return rates of birth among all women as hazards among those who are past the interval.

    This is SOCSIM's correction: the others are reckoned from the `recent` months' rates. As in
    SOCSIM, the hazard is 0 in any month in which nobody would be past the interval.
    """
    free = _share_past_interval(recent, interval)
    return np.asarray(np.divide(rates, free, out=np.zeros(MONTHS), where=(rates > 0) & (free > 0)))


def unmet_months(rates: Floats, recent: Floats, interval: int) -> NDArray[np.bool_]:
    """Return whether each month has a rate of birth, though every woman has just given birth."""
    return (_share_past_interval(recent, interval) <= 0) & (rates > 0)


def _share_past_interval(recent: Floats, interval: int) -> Floats:
    so_far = np.append(0, -np.expm1(-recent).cumsum())[:MONTHS]
    free: Floats = 1 - so_far
    free[interval:] += so_far[:-interval]
    return free
