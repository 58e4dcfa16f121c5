"""Whether a setting has an effect on a run, and the notes that say when it has none."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, dataclass, fields, replace
from itertools import zip_longest

import numpy as np

from famsim_abm.core.codes import PartnerChoice
from famsim_abm.core.errors import InputError
from famsim_abm.population.table import Population
from famsim_abm.rates.closed.regime import ClosedRegime
from famsim_abm.rates.regime import Regime
from famsim_abm.scenario.changes import parse_setting
from famsim_abm.scenario.plan import Plan, Start, spans_in_words
from famsim_abm.scenario.settings import RateSettings

# Whether a change of settings changes a run.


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


# The settings that other settings can cancel, and the notes that say when they do.


@dataclass(frozen=True)
class _Condition:
    """Some settings of one section, and what they need of the others in order to count."""

    section: str
    keys: str  # with spaces between them
    words: str  # to follow "counts only"
    holds: Callable[[RateSettings], object]


def _rule_is(rule: str) -> Callable[[RateSettings], bool]:
    return lambda rates: rates.partition.rule == rule


def _has_unmarried_mothers(rates: RateSettings) -> bool:
    return bool(rates.fertility.unmarried or rates.fertility.monthly)


_CONDITIONS = (
    _Condition(
        "partition",
        "cpt nominal_critical_size apt base_size certain_size",
        "under the shah rule",
        _rule_is("shah"),
    ),
    _Condition("partition", "heir", "under the stem rule", _rule_is("stem")),
    _Condition("partition", "probability", "under the constant rule", _rule_is("constant")),
    _Condition(
        "partition",
        "wait_for_first_child",
        "where partition.probability is above 0",
        lambda rates: rates.partition.rule != "constant" or rates.partition.probability,
    ),
    _Condition(
        "marriage",
        "best_gap smallest_gap largest_gap slope",
        'under choice = "preference"',
        lambda rates: rates.marriage.choice == "preference",
    ),
    _Condition(
        "marriage",
        "age_gap_sd",
        'where choice is not "preference"',
        lambda rates: rates.marriage.choice != "preference",
    ),
    _Condition(
        "marriage",
        "widow_factor",
        "where marriage.remarriage is above 0",
        lambda rates: rates.marriage.remarriage or rates.marriage.proportions_in_union,
    ),
    _Condition(
        "marriage",
        "other_group_passes",
        "where marriage.endogamy is below 1",
        lambda rates: rates.marriage.endogamy < 1,
    ),
    _Condition(
        "marriage", "at_childbirth", "where fertility.unmarried is above 0", _has_unmarried_mothers
    ),
    _Condition(
        "fertility",
        "infant_death_ends_rest",
        "where rest_years is above 0",
        lambda rates: rates.fertility.rest_years,
    ),
    _Condition(
        "stopping",
        "sons daughters",
        "where max_children is more than the sons and daughters that are wanted",
        lambda rates: (
            rates.stopping.max_children is None
            or rates.stopping.max_children > rates.stopping.sons + rates.stopping.daughters
        ),
    ),
    _Condition(
        "residence",
        "lodging_with_kin",
        "where residence.lodging is above 0",
        lambda rates: rates.residence.lodging,
    ),
    _Condition(
        "migration",
        "net net_by_year table",
        "where migration.scale is above 0",
        lambda rates: rates.migration.scale,
    ),
    _Condition(
        "group_moves",
        "family_follows",
        "where people move between groups",
        lambda rates: any(rates.group_moves.to.values()) or rates.group_moves.monthly,
    ),
)
# The settings that mean nothing unless there are several groups.
_OF_GROUPS = {
    "marriage": ("endogamy", "other_group_passes"),
    "fertility": ("childs_group_from",),
}
# When a setting counts, by its last two words. The first two depend on files and solved rates.
WHEN_IT_COUNTS = {
    "mortality.family": "where mortality is given as e0",
    "fertility.max_pf": "where the paper's formula would need a higher pf",
    **{
        f"{section}.{key}": "where there are groups"
        for section, keys in _OF_GROUPS.items()
        for key in keys
    },
    **{f"{c.section}.{key}": c.words for c in _CONDITIONS for key in c.keys.split()},
}


class Cancellations:
    """Collects, period by period, the stated settings that others leave idle or undo."""

    def __init__(self, has_groups: bool) -> None:
        self._has_groups = has_groups
        # By a setting's name, its value as text, and the words for when it counts.
        self._idle: dict[tuple[str, str, str], list[int]] = defaultdict(list)
        self._used: set[tuple[str, str, str]] = set()
        self._undone: dict[tuple[str, str, str], list[int]] = defaultdict(list)

    def add(self, rates: RateSettings, years: range, group: str) -> None:
        """Look at the settings that one group has in these years."""
        for section, key, words, holds in self._conditions(rates):
            settings = getattr(rates, section)
            if (value := getattr(settings, key)) != type(settings).model_fields[key].default:
                statement = f"{section}.{key}", str(value), words
                if holds:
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

    def _conditions(self, rates: RateSettings) -> Iterator[tuple[str, str, str, object]]:
        for section, keys in _OF_GROUPS.items():
            for key in keys:
                yield section, key, "where there are groups", self._has_groups
        for condition in _CONDITIONS:
            for key in condition.keys.split():
                yield condition.section, key, condition.words, condition.holds(rates)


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
