"""This module holds the rates of net migration, and of moves between groups."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from famsim_abm.core.codes import AGES, Sex
from famsim_abm.rates.schedule import AgeSchedule, Floats
from famsim_abm.rules.hazard import Hazard
from famsim_abm.rules.tables import MOST_MIGRANT_CLASSES

# Stands in, in projections, for the families of young adults that the rule prefers.
_USUAL_MIGRANTS = np.interp(np.arange(AGES), [0, 17, 18, 39, 50], [0.8, 0.3, 1, 1, 0])


@dataclass(frozen=True)
class Migration:
    """Migration gives the net migrants in a year, in classes of sex and age on 1 January."""

    values: tuple[float, ...] = ()  # for each class; none where nobody migrates
    is_rate: bool = True  # per member of the class, or else numbers of persons
    classes: tuple[tuple[int, ...], ...] = ((0,) * AGES,) * len(Sex)  # [sex][age]
    label: str = ""  # of the file that it comes from

    @classmethod
    def of_everybody(cls, value: float, is_rate: bool, label: str = "") -> "Migration":
        return cls((value,) if value else (), is_rate, label=label)

    @classmethod
    def by_age_and_sex(
        cls,
        schedules: dict[Sex, AgeSchedule],
        is_rate: bool,
        label: str,
        note: Callable[[str], None],
    ) -> "Migration":
        """Make a class of each age group, and one more of all whom no group covers."""
        if sum(len(own.values) for own in schedules.values()) >= MOST_MIGRANT_CLASSES:
            fewer = {sex: _in_five_years(own, is_rate) for sex, own in schedules.items()}
            if any(fewer[sex].bounds != own.bounds for sex, own in schedules.items()):
                note("Migration by age was gathered into groups of five years.")
            schedules = fewer
        classes = np.full((len(Sex), AGES), -1)
        values: list[float] = []
        for sex, schedule in sorted(schedules.items()):
            for number, value in enumerate(schedule.values):
                classes[sex, slice(*schedule.bounds[number : number + 2])] = len(values)
                values.append(value)
        if not any(values):
            return cls()
        if (classes < 0).any():
            classes[classes < 0] = len(values)
            values.append(0.0)
        return cls(tuple(values), is_rate, tuple(map(tuple, classes.tolist())), label)

    def times(self, factor: float) -> "Migration":
        """Return the migration with its numbers multiplied. Rates stay as they are."""
        if self.is_rate:
            return self
        return replace(self, values=tuple(factor * value for value in self.values))

    def expected(self, persons: Floats) -> Floats:
        """Return the net migrants by sex and age. Each is one of `persons`, or a copy of one."""
        if not self.values:
            return np.zeros(persons.shape)
        classes = np.array(self.classes)
        likely = persons * (_USUAL_MIGRANTS + 1e-6 if len(self.values) == 1 else 1)
        totals = np.bincount(classes.ravel(), likely.ravel(), len(self.values))
        members = np.bincount(classes.ravel(), persons.ravel(), len(self.values))
        each = (
            self.values
            * np.where(self.is_rate, members, 1.0)
            / np.where(totals > 1e-9, totals, np.inf)
        )
        return np.asarray(np.maximum(likely * each[classes], -persons))

    def __str__(self) -> str:
        if not self.values:
            return "none"
        if self.is_rate and len(self.values) == 1:
            text = f"net {1000 * self.values[0]:+.3g} per 1,000 a year"
        elif self.is_rate:
            low, high = (1000 * pick(self.values) for pick in (min, max))
            text = f"net {low:+.3g} to {high:+.3g} per 1,000 a year, by age and sex"
        else:
            text = f"net {round(sum(self.values), 1):+,.10g} a year"
            text += ", by age and sex" * (len(self.values) > 1)
        return text + f" ({self.label})" * bool(self.label)


def _in_five_years(schedule: AgeSchedule, is_rate: bool) -> AgeSchedule:
    bounds, widths = np.array(schedule.bounds), np.diff(schedule.bounds)
    firsts = np.unique(bounds[:-1] // 5, return_index=True)[1]
    weights = widths if is_rate else np.ones(len(widths))
    values = np.add.reduceat(schedule.values * weights, firsts)
    if is_rate:
        values /= np.add.reduceat(widths, firsts)
    return AgeSchedule((*bounds[firsts].tolist(), schedule.bounds[-1]), tuple(values.tolist()))


@dataclass(frozen=True)
class GroupMoves:
    """These are the hazards of moving out of one group, into each of the others."""

    hazards: tuple[tuple[tuple[Hazard, ...], ...], ...] = ()  # [sex][status][destination], or none
    family_follows: bool = False
    source: str = "none"

    def __str__(self) -> str:
        return self.source + ", with the family" * bool(self.hazards and self.family_follows)
