"""The rates that a scenario states by `monthly = "file.csv"`."""

from functools import cache
from pathlib import Path

from famsim_abm import files
from famsim_abm.core.codes import MALE
from famsim_abm.core.errors import InputError
from famsim_abm.rates.closed.hazard import NO_HAZARD
from famsim_abm.rates.closed.migration import GroupMoves
from famsim_abm.rates.closed.monthly import MonthlyRates
from famsim_abm.rates.closed.unions import Divorce, Market, Unions
from famsim_abm.scenario.regimes import Note
from famsim_abm.scenario.settings import RateSettings

# The rates that can be stated so, and their settings that a monthly table leaves nothing to.
_IDLE_BESIDE = {
    "mortality": ("family",),
    "fertility": ("unmarried", "min_age", "max_age", "max_pf"),
    "marriage": ("remarriage", "widow_factor", "max_age"),
    "divorce": (),
    "group_moves": (),
}


class MonthlySources:
    def __init__(self, groups: tuple[str, ...], note: Note) -> None:
        self._note = note
        self._read = cache(
            lambda name, rate: files.monthly_rates.read_monthly(Path(name), rate, groups)
        )

    def at(self, rates: RateSettings, year: int) -> dict[str, MonthlyRates]:
        found = {}
        for rate, idle in _IDLE_BESIDE.items():
            settings = getattr(rates, rate)
            if settings.monthly is None:
                continue
            file = self._read(settings.monthly, rate)
            found[rate] = own = file.at(year)
            for note in file.notes:
                self._note(note)
            if file.years and year < file.years[0]:
                self._note(f"{own.label} begins in {file.years[0]}, and is used before that too.")
            for key in sorted(settings.model_fields_set.intersection(idle)):
                self._note(f"{rate}.{key} is not applied to the rates of {own.label}.")
        return found


def unions_from(rates: MonthlyRates, group: str, market: Market, note: Note) -> Unions:
    if market.queues == 1 and any(whose.sex is MALE for whose, _ in rates.schedules):
        note("With one queue men's rates of marriage are not used, since only women look.")
    # Under two queues, or with weddings at childbirth, the rates are not those of marrying.
    has_mean_age = market.queues == 1 and not market.at_childbirth
    return Unions(rates.of_marriage(group), market, rates.label, has_mean_age)


def divorce_from(rates: MonthlyRates, group: str) -> Divorce:
    hazards = rates.of_divorce(group)
    return Divorce() if hazards == (NO_HAZARD, NO_HAZARD) else Divorce(hazards, rates.label)


def group_moves_from(
    rates: MonthlyRates, group: str, groups: list[str], family_follows: bool
) -> GroupMoves:
    if not group:
        raise InputError("moves between groups need [groups]")
    hazards = rates.of_moves(group, tuple(groups))
    return GroupMoves(hazards, family_follows, rates.label) if hazards else GroupMoves()
