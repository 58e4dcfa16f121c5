"""The page's controls, and the settings that they change. A blank control changes nothing."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from famsim_abm.core.errors import InputError
from famsim_abm.scenario import Plan
from famsim_abm.scenario.misses import asked_of
from famsim_abm.scenario.plan import Founders, StableStart
from famsim_abm.scenario.settings import Model

UNCHANGED = "As in the scenario"
MOST_PERSONS = 200_000  # at any time in an open run; each visitor's model holds them all

RESIDENCE_RULES: dict[str, dict[str, Any]] = {
    "Joint (Shah)": {"partition.rule": "shah"},
    "Nuclear": {"partition.rule": "nuclear"},
    "Stem, eldest son": {"partition.rule": "stem", "partition.heir": "eldest"},
    "Stem, youngest son": {"partition.rule": "stem", "partition.heir": "youngest"},
    "Until father's death": {"partition.rule": "fathers_death"},
}
STOPPING_RULES: dict[str, dict[str, int]] = {
    "Never stop": {},
    "At one son": {"sons": 1},
    "At two sons": {"sons": 2},
    "At one of each sex": {"sons": 1, "daughters": 1},
    "At one child": {"max_children": 1},
    "At two children": {"max_children": 2},
    "At three children": {"max_children": 3},
    "At four children": {"max_children": 4},
}
PARTITION_RULES = RESIDENCE_RULES | {"Constant chance": {"partition.rule": "constant"}}


class _Control(NamedTuple):
    label: str
    phrase: str  # for the headline
    settings: tuple[str, ...] = ()  # that take its number
    only_in: Model | None = None
    choices: Mapping[str, Mapping[str, Any]] | None = None  # or else it is typed


def _closed(label: str, setting: str, phrase: str = "") -> _Control:
    return _Control(label, phrase or f"{label.lower()} {{}}", (setting,), "closed")


_STOPPING = {name: {"stopping": rule} for name, rule in STOPPING_RULES.items()}
# In the order of the page.
_CONTROLS = {
    # What these two change depends on the scenario's start; see `sizing.py`.
    "persons": _Control("Population size", "{} persons", (), "open"),
    "founders": _Control("Persons at the start", "from {} persons", (), "closed"),
    "seed": _Control("Seed", "seed {}", ("seed",)),
    "fertility": _Control("Fertility (TMFR)", "TMFR {}", ("fertility.tmfr",), "open"),
    "tfr": _closed("Fertility (TFR)", "fertility.tfr", "TFR {}"),
    "life_expectancy": _Control(
        "Life expectancy", "life expectancy {}", ("mortality.e0_male", "mortality.e0_female")
    ),
    "marriage_age": _Control("Men's marriage age", "men marry at {}", ("marriage.mean_age",)),
    "stopping": _Control("Stopping rule", "stopping: {}", choices=_STOPPING),
    "divorce": _closed("Divorce rate", "divorce.rate"),
    "migration": _closed("Net migration rate", "migration.net_rate"),
    "with_his_parents": _closed("With his parents", "residence.with_his_parents"),
    "with_her_parents": _closed("With her parents", "residence.with_her_parents"),
    "leave_home": _closed("Leave home", "residence.leave_home"),
    "lodging": _closed("Lodging", "residence.lodging"),
    "lodging_with_kin": _closed("Lodging with kin", "residence.lodging_with_kin"),
    "rejoin": _closed("Rejoin a child", "residence.rejoin"),
    "residence": _Control("Residence rule", "residence: {}", (), "open", RESIDENCE_RULES),
    "partition": _Control("Partition rule", "partition: {}", (), "closed", PARTITION_RULES),
    "critical_size": _Control(
        "Partition: critical size", "critical size {}", ("partition.nominal_critical_size",)
    ),
    "leaving": _closed("Partition: chance", "partition.probability", "chance of partition {}"),
}
LABELS = {"preset": "Preset"} | {name: control.label for name, control in _CONTROLS.items()}


@dataclass(frozen=True)
class Controls:
    """What the visitor chose or typed."""

    preset: str
    persons: str = ""
    seed: str = ""
    fertility: str = ""
    life_expectancy: str = ""
    marriage_age: str = ""
    stopping: str = UNCHANGED
    residence: str = UNCHANGED
    critical_size: str = ""
    founders: str = ""
    tfr: str = ""
    divorce: str = ""
    migration: str = ""
    with_his_parents: str = ""
    with_her_parents: str = ""
    leave_home: str = ""
    lodging: str = ""
    lodging_with_kin: str = ""
    rejoin: str = ""
    partition: str = UNCHANGED
    leaving: str = ""

    def changed(self) -> dict[str, str]:
        """The text of each control that was not left alone, the preset apart."""
        texts = {name: getattr(self, name).strip() for name in _CONTROLS}
        return {name: text for name, text in texts.items() if text not in ("", UNCHANGED)}

    def check_model(self, model: Model) -> None:
        for control in (_CONTROLS[name] for name in self.changed()):
            if control.only_in not in (None, model):
                cause = f"only the {control.only_in} model has this control"
                raise InputError(cause, place=control.label)

    def size(self) -> int | None:
        """Return the number of persons that the visitor asked for, in either model."""
        changed = self.changed()
        given = (name for name in ("persons", "founders") if name in changed)
        return next((_whole_number(changed[name], LABELS[name]) for name in given), None)

    def settings(self) -> dict[str, Any]:
        """Return the changes for `Scenario.with_settings`, all but the size."""
        settings: dict[str, Any] = {}
        for name, text in self.changed().items():
            control = _CONTROLS[name]
            if control.choices:
                settings |= control.choices[text]
            elif control.settings:
                read = _whole_number if name == "seed" else _number
                settings |= dict.fromkeys(control.settings, read(text, control.label))
        return settings

    def in_words(self) -> list[str]:
        changed = self.changed()
        return [_CONTROLS[name].phrase.format(text.lower()) for name, text in changed.items()]

    def __str__(self) -> str:
        return ", ".join([self.preset, *self.in_words()])


def model_params(presets: Sequence[str], plan_of: Callable[[str], Plan]) -> dict[str, Any]:
    """Return the controls as Mesa's `SolaraViz` takes them, with two keys for our own sidebar."""

    def select(values: list[str]) -> dict[str, Any]:
        return {"type": "Select", "values": values, "value": values[0]}

    params: dict[str, dict[str, Any]] = {
        "preset": select([*presets]) | {"label": LABELS["preset"], "plan_of": plan_of}
    }
    for name, control in _CONTROLS.items():
        typed: dict[str, Any] = {"type": "InputText", "value": ""}
        params[name] = select([UNCHANGED, *control.choices]) if control.choices else typed
        params[name] |= {"label": control.label, "only_in": control.only_in}
    return params


def own_values(plan: Plan) -> dict[str, str]:
    """Return what each control of the plan's model stands at while it is left alone, in words.

    The values are read from the solved rates after the burn-in, so they hold for tables too.
    """
    periods = [period for period in plan.periods if not period.burn_in] or plan.periods
    by_period = [[_values_in(regime, plan) for regime in period.regimes] for period in periods]
    by_regime = [values for groups in by_period for values in groups]
    own = {name: _span([values[name] for values in by_regime]) for name in by_regime[0]}
    men, women = own.pop("e0_male"), own.pop("e0_female")
    own["life_expectancy"] = men if men == women else f"M {men}, F {women}"
    for name in set(own) & set(by_regime[0]):
        if any(" to " in _span([values[name] for values in groups]) for groups in by_period):
            own[name] += ", by group"
    own["seed"] = str(plan.seed)
    if not plan.circles:
        return own | {"persons": f"{plan.scale_to:,}" if plan.scale_to else "not scaled"}
    if all(isinstance(values["tfr"], str) for values in by_regime):
        own["tfr"] = f"TMFR {own['fertility']}"
    return own | {"founders": f"{persons_at_the_start(plan):,}"}


def persons_at_the_start(plan: Plan) -> int:
    """Return a closed plan's founders, or the size that its starting table is scaled to."""
    if isinstance(plan.start, Founders):
        return 2 * plan.start.couples
    if isinstance(plan.start, StableStart):
        return plan.start.persons
    return plan.scale_to or len(plan.start)


def _values_in(regime: Any, plan: Plan) -> dict[str, Any]:
    """Return one period's and group's values: numbers, or words where no one number says it."""
    asked, fertility, partition = asked_of(regime), regime.fertility, regime.partition
    stated = {"partition.rule": partition.rule, "partition.heir": partition.heir}
    rule = next(name for name, own in PARTITION_RULES.items() if own.items() <= stated.items())
    stopping = fertility.describe_stopping().partition(" (")[0]
    mens_age = asked["cohort_marriage_age_male"]
    values = {
        "fertility": fertility.tmfr,
        "e0_male": asked["e0_male"],
        "e0_female": asked["e0_female"],
        "marriage_age": "by a table" if mens_age is None or math.isnan(mens_age) else mens_age,
        "stopping": stopping.capitalize() if fertility.has_stopping else "Never stop",
        "partition" if plan.circles else "residence": rule,
        "critical_size": partition.nominal_critical_size,
    }
    if not plan.circles:
        return values
    divorce = re.fullmatch(r"none|(\S+) a year", str(regime.divorce))
    migration = regime.migration
    is_one_rate = not migration.values or (migration.is_rate and len(migration.values) == 1)
    otherwise = "by age and sex" if migration.is_rate else "as numbers"
    return values | {
        "tfr": "by the TMFR" if fertility.asked_tfr is None else fertility.asked_tfr,
        "divorce": float(divorce[1] or 0) if divorce else "by a table",
        "migration": sum(migration.values) if is_one_rate else otherwise,
        "leaving": partition.junior_leaves,
        **regime.residence.settings,
    }


def _span(values: Sequence[float | str]) -> str:
    """Return the lowest and highest number, in the order in which they come, and any words."""
    numbers = [value for value in values if not isinstance(value, str)]
    ends = sorted([min(numbers), max(numbers)], key=numbers.index) if numbers else []
    span = " to ".join(dict.fromkeys(map(_number_in_words, ends)))
    words = (value for value in values if isinstance(value, str))
    return " / ".join(filter(None, dict.fromkeys([span, *words])))


def _number_in_words(number: float) -> str:
    """Return a stated number in full, and one that follows from other settings roughly."""
    is_stated = math.isclose(number, float(f"{number:.6g}"), rel_tol=2e-8)
    return f"{number:.6g}" if is_stated else f"\u2248{number:.3g}"


def quoted(name: str) -> str:
    """Return a control's label as a sentence names it."""
    return f"\u201c{LABELS[name]}\u201d"


def with_labels(text: str) -> str:
    """Return a note or an error with each setting that has a control named by its label."""
    names = {c.settings[0]: name for name, c in _CONTROLS.items() if len(c.settings) == 1}
    names |= {key.partition(".")[2]: name for key, name in names.items() if "_" in key}
    return re.sub(
        r"\w+[._][\w.]*\w", lambda key: quoted(names[key[0]]) if key[0] in names else key[0], text
    )


def in_the_pages_words(error: InputError, controls: Controls) -> str:
    """Return the error, blaming a control where it blames a setting that a control changed."""
    key = (error.place or "").removeprefix("changed setting ")
    names = {setting: name for name, c in _CONTROLS.items() for setting in c.settings}
    if pair := re.match(r"(\w+) and (\w+) (add up to [^;]*)", error.cause):
        one, other, cause = pair.groups()
        if key in names and {one, other} <= set(_CONTROLS):
            blank = [name for name in (one, other) if name not in controls.changed()]
            advice = "Lower one of them"
            if blank:
                advice = f"{quoted(blank[0])} is blank, and keeps the scenario's value. Give both"
            return f"{quoted(one)} and {quoted(other)} {cause}. {advice}"
    text = with_labels(str(error))
    if key in names:
        text = f"{LABELS[names[key]]}: {re.sub('^an? [a-z]+_[a-z_]+ of ', '', error.cause)}"
    return text.replace(", or raise unmarried", "")  # which no control can do


def _whole_number(text: str, label: str) -> int:
    if not re.fullmatch(r"\d{1,30}|\d{1,3}([,\s]\d{2,3}){0,9}[,\s]\d{3}", text):
        raise InputError(f"{text[:40]!r} is not a whole number, such as 5000", place=label)
    return int(re.sub(r"\D", "", text))


def _number(text: str, label: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{text[:40]!r} is not a number", place=label)
    return number
