"""From one period's settings to moves: between households, between groups, and in and out."""

import re

import numpy as np

from famsim_abm import files
from famsim_abm.core.codes import AGES, MaritalStatus, Sex
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.rates.closed.migration import GroupMoves, Migration
from famsim_abm.rates.closed.regime import ClosedRegime
from famsim_abm.rules.closed.moves import MOVES, ceilings_of_moving
from famsim_abm.rules.hazard import Hazard
from famsim_abm.scenario.rate_sources import RateSources
from famsim_abm.scenario.stated_rates import Note
from famsim_abm.settings.households import (
    GroupMoveSettings,
    MigrantsSettings,
    MigrationSettings,
)

_ROUNDING = 1e-9


def check_residence(regime: ClosedRegime) -> None:
    """Refuse settings of residence whose shares of one draw add up to more than the whole."""
    settings = regime.settings.residence
    if (total := settings.with_his_parents + settings.with_her_parents) > 1 + _ROUNDING:
        unstated = f"; with_his_parents is {settings.with_his_parents:g} unless you state it"
        raise InputError(
            f"with_his_parents and with_her_parents add up to {total:g}, and cannot be more than 1"
            + unstated * ("with_his_parents" not in settings.model_fields_set)
        )
    ceilings = ceilings_of_moving(regime.move_rates)
    if ceilings.max() > 1 + _ROUNDING:
        status, age = np.unravel_index(ceilings.argmax(), ceilings.shape)
        names = sorted(
            move.name
            for move, rate in zip(MOVES, regime.move_rates, strict=True)
            if rate and status in move.statuses and age in move.ages
        )
        raise InputError(
            f"{' and '.join(names)} add up to {ceilings.max():g}, and cannot be more than 1"
        )


def group_number(name: str, groups: list[str]) -> int:
    if name not in groups:
        raise InputError(f"there is no group {name!r} under [groups]. {suggest(name, groups)}")
    return groups.index(name)


def group_moves_from(settings: GroupMoveSettings, groups: list[str], own: str) -> GroupMoves:
    """A rate of moving to one's own group is no move, so all groups can share one statement."""
    if settings.to and not own:
        raise InputError("moves between groups need [groups]")
    rates = np.zeros(len(groups))
    for name, rate in settings.to.items():
        rates[group_number(name, groups)] = rate * (name != own)
    if not rates.any():
        return GroupMoves()
    hazards = tuple(Hazard.of_years(np.full(AGES + 1, rate)) for rate in rates)
    listed = (f"{rate:g} to {name}" for name, rate in zip(groups, rates, strict=True) if rate)
    return GroupMoves(
        ((hazards,) * len(MaritalStatus),) * len(Sex),
        settings.family_follows,
        f"yearly {', '.join(listed)}",
    )


def migration_from(
    settings: MigrationSettings, sources: RateSources, year: int, note: Note
) -> Migration:
    if from_file := sources.migration(settings, year):
        return from_file.times(settings.scale)
    is_rate = settings.net_rate is not None
    stated = settings.net_rate if is_rate else settings.net
    if settings.net_by_year is not None:
        stated = _in_year(settings.net_by_year, year)
    if not isinstance(stated, MigrantsSettings):
        return Migration.of_everybody(stated or 0.0, is_rate).times(settings.scale)
    schedules = {
        Sex[sex.upper()]: files.rate_files.groups_from_labels(by_age)
        for sex, by_age in stated.model_dump(exclude_none=True).items()
    }
    if is_rate and any(abs(rate) > 1 for own in schedules.values() for rate in own.values):
        raise InputError("a net_rate is per person and year, from -1 to 1; for numbers, use net")
    return Migration.by_age_and_sex(schedules, is_rate, "", note).times(settings.scale)


def _in_year(by_years: dict[str, float], year: int) -> float:
    """Years that are not named have no migration."""
    found = []
    for label in by_years:
        match = re.fullmatch(r" *([0-9]{1,4})(?: *[-\u2013] *([0-9]{1,4}))? *", label)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise InputError(f'{label!r} is not a year or years, such as "1950" or "1950-1954"')
        if int(match[1]) <= year <= int(match[2] or match[1]):
            found.append(label)
    if found[1:]:
        raise InputError(f"{found[0]!r} and {found[1]!r} both include {year}")
    return by_years[found[0]] if found else 0.0
