"""This module finds whether a setting has an effect on a run, and says so when it has none."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, fields, replace
from itertools import zip_longest
from typing import Any

import numpy as np

from famsim_abm.core.codes import PartnerChoice
from famsim_abm.core.errors import InputError
from famsim_abm.population.table import Population
from famsim_abm.rates.closed.regime import ClosedRegime
from famsim_abm.rates.regime import Regime
from famsim_abm.scenario.changes import parse_setting
from famsim_abm.scenario.plan import Plan, Start, spans_in_words
from famsim_abm.settings import PLAIN_SETTINGS, RATE_SETTINGS, RateSettings
from famsim_abm.settings.declaration import WITH_GROUPS, Only

_CONDITIONAL = [s for s in RATE_SETTINGS.values() if s.about.counts and len(s.path) == 2]
_READ_BY_RULES = [setting for setting in PLAIN_SETTINGS if not setting.about.solved]


def idle_settings(
    settings: Sequence[str], plans_with: Callable[[list[str]], Sequence[Plan]]
) -> list[int]:
    """Return the positions of the `KEY=VALUE` texts without which the plans would run the same."""
    kept, idle = dict(enumerate(settings)), []
    plans = plans_with(list(settings)) if settings else []
    for position, setting in enumerate(settings):
        if parse_setting(setting)[0] in ("title", "own_rules"):
            continue
        try:
            without = plans_with([text for n, text in kept.items() if n != position])
        except InputError:
            continue  # the others need it
        if all(map(run_alike, plans, without)):
            idle.append(position)
            del kept[position]  # of one that is given twice, the second does count
    return idle


def idle_note(flag: str, setting: str, where: str = "") -> str:
    name = ".".join(parse_setting(setting)[0].split(".")[-2:])
    reason = "the run is the same without it"
    if name in RATE_SETTINGS and (conditions := RATE_SETTINGS[name].about.counts):
        reason += f" ({name} counts only {conditions[-1].words})"
    return f"{flag} {setting} changes nothing{where}: {reason}."


def run_alike(a: Plan, b: Plan) -> bool:
    """Say whether two plans give the engines the same work, however it was stated."""
    return _same_start(a.start, b.start) and all(
        one == other for one, other in zip_longest(_in_effect(a), _in_effect(b))
    )


def _same_start(a: Start, b: Start) -> bool:
    if isinstance(a, Population) and isinstance(b, Population):
        return a.groups == b.groups and np.array_equal(a.rows, b.rows)
    return (
        not isinstance(a, Population) and not isinstance(b, Population) and astuple(a) == astuple(b)
    )


def _in_effect(plan: Plan) -> Iterator[object]:
    compared_apart = ("start", "periods", "label", "notes")
    yield [getattr(plan, field.name) for field in fields(plan) if field.name not in compared_apart]
    for period in plan.periods:
        yield period.first_year, period.years, period.burn_in
        for regime in period.regimes:
            yield _SOLVED_TABLES[plan.model](regime)
            yield [
                setting.value_in(regime.settings)
                for setting in _READ_BY_RULES
                if all(
                    _holds(c, regime.settings, plan.group_count > 1) for c in setting.about.counts
                )
            ]


def _holds(condition: Only, rates: RateSettings, has_groups: bool) -> bool:
    """Say whether a condition holds. One that the settings alone cannot tell is taken to."""
    if condition is WITH_GROUPS:
        return has_groups
    return condition.holds is None or bool(condition.holds(rates))


def _open_tables(regime: Regime) -> object:
    fertility, partition = regime.fertility, regime.partition
    tables = (
        regime.mortality.death,
        regime.mortality.newborn_death,
        regime.marriage.probability,
        fertility.birth,
    )
    childbearing = fertility.childbearing
    return (
        [table.tobytes() for table in tables],
        regime.marriage.age_gap,
        childbearing if childbearing.rest_years else replace(childbearing, rest_cut_short=0.0),
        fertility.share_boys,
        fertility.has_stopping and (fertility.stopping_rules, fertility.stopping_bounds),
        partition.rule,
        partition.rule == "shah" and partition.probability.tobytes(),
        partition.rule == "stem" and partition.heir,
        partition.wait_for_first_child,
    )


def _closed_tables(regime: ClosedRegime) -> object:
    """Return the solved tables that the rules look up. Equal hazards in them are one object."""
    tables, rule = regime.tables, regime.partition.rule
    idle = {
        ("settings",): True,  # they are compared one by one
        ("partition", "certain_size"): rule != "shah",
        ("eldest_is_heir",): rule != "stem",
        ("junior_leaves",): rule != "constant",
        ("stopping_rules", "stopping_bounds"): not tables.has_stopping,
        ("best_gap", "smallest_gap", "largest_gap"): (
            tables.partner_choice is not PartnerChoice.PREFERENCE
        ),
        ("family_follows_move",): not tables.destinations,
    }
    skipped = {name for names, is_idle in idle.items() if is_idle for name in names}
    return [getattr(tables, field.name) for field in fields(tables) if field.name not in skipped]


_SOLVED_TABLES: dict[str, Callable[[Any], object]] = {
    "open": _open_tables,
    "closed": _closed_tables,
}


class Cancellations:
    """This collects, period by period, the stated settings that others leave idle or undo."""

    def __init__(self, has_groups: bool) -> None:
        self._has_groups = has_groups
        # By a setting's name, its value as text, and the words for when it counts.
        self._idle: dict[tuple[str, str, str], list[int]] = defaultdict(list)
        self._used: set[tuple[str, str, str]] = set()
        self._undone: dict[tuple[str, str, str], list[int]] = defaultdict(list)

    def add(self, rates: RateSettings, years: range, group: str) -> None:
        """Look at the settings that one group has in these years."""
        for setting in _CONDITIONAL:
            if (value := setting.value_in(rates)) == setting.info.default:
                continue
            for condition in setting.about.counts:
                statement = setting.key, str(value), condition.words
                if _holds(condition, rates, self._has_groups):
                    self._used.add(statement)
                else:
                    self._idle[statement] += years
        for name, how in _undone(rates):
            self._undone[name, group, how] += years

    def notes(self, already_said: tuple[str, ...] = ()) -> Iterator[str]:
        """Say what is cancelled. A value that counts in one period may lie idle in a later one."""
        idle = defaultdict[tuple[str, str], list[int]](list)
        for (name, value, words), years in self._idle.items():
            is_said = any(f"{name} counts only" in note for note in already_said)
            if (name, value, words) not in self._used and not is_said:
                idle[name, words] += years
        for (name, words), years in idle.items():
            yield f"{name} has no effect in {spans_in_words(years)}, since it counts only {words}."
        for (name, group, how), years in self._undone.items():
            where = spans_in_words(years) + f" ({group})" * bool(group)
            yield f"In {where} the rule of partition undoes {name}: {how}"


def _undone(rates: RateSettings) -> Iterator[tuple[str, str]]:
    """Yield each move into a family that partition reverses in the same year, and how it does."""
    partition, residence = rates.partition, rates.residence
    is_certain = partition.rule == "constant" and partition.probability == 1
    if partition.rule != "nuclear" and not is_certain:
        return
    rule = "a probability of 1" if is_certain else "the nuclear rule"
    for key in ("with_his_parents", "with_her_parents"):
        is_asked_for = key in residence.model_fields_set and getattr(residence, key)
        if is_asked_for and not partition.wait_for_first_child:
            yield (
                f"residence.{key}",
                f"under {rule} a couple that joins a parent leaves again in the same year. "
                "Choose another rule of partition to let them stay.",
            )
    if residence.rejoin:
        yield (
            "part of residence.rejoin",
            f"under {rule} a married child leaves in the year that a parent moves in.",
        )
