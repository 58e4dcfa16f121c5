"""Whether a change of settings changes a run."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, fields, replace
from itertools import zip_longest

import numpy as np

from famsim_abm.core.codes import PartnerChoice
from famsim_abm.core.errors import InputError
from famsim_abm.population.table import Population
from famsim_abm.rates.closed.regime import ClosedRegime
from famsim_abm.rates.regime import Regime
from famsim_abm.scenario.cancelling import WHEN_IT_COUNTS
from famsim_abm.scenario.changes import parse_setting
from famsim_abm.scenario.plan import Plan, Start


def idle_settings(
    settings: Sequence[str], plans_with: Callable[[list[str]], Sequence[Plan]]
) -> list[int]:
    """The positions of the `KEY=VALUE` texts without which the plans would run just the same."""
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
    if name in WHEN_IT_COUNTS:
        reason += f" ({name} counts only {WHEN_IT_COUNTS[name]})"
    return f"{flag} {setting} changes nothing{where}: {reason}."


def run_alike(a: Plan, b: Plan) -> bool:
    """Whether the engines are given the same, however it was stated."""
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
        yield from map(_looked_up_when_closed if plan.circles else _looked_up, period.regimes)


def _looked_up(regime: Regime) -> object:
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
        regime.orphan_age,
    )


def _looked_up_when_closed(regime: ClosedRegime) -> object:
    """Equal hazards are one object."""
    tables, rule = regime.tables, regime.partition.rule
    idle = {
        ("partition", "certain_size"): rule != "shah",
        ("eldest_is_heir",): rule != "stem",
        ("junior_leaves",): rule != "constant",
        ("stopping_rules", "stopping_bounds"): not tables.has_stopping,
        ("best_gap", "smallest_gap", "largest_gap", "cost_of_smaller_gap"): (
            tables.partner_choice is not PartnerChoice.PREFERENCE
        ),
        ("family_follows_move",): not tables.destinations,
    }
    skipped = {name for names, is_idle in idle.items() if is_idle for name in names}
    return [getattr(tables, field.name) for field in fields(tables) if field.name not in skipped]
