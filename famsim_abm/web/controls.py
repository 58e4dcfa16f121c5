"""This module makes the page's controls from the settings. A blank control changes nothing."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from famsim_abm.core.errors import InputError
from famsim_abm.scenario import Plan
from famsim_abm.scenario.misses import asked_of
from famsim_abm.scenario.plan import Founders, StableStart
from famsim_abm.settings import PLAIN_SETTINGS, RATE_SETTINGS, RATES, Model, Setting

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
    is_whole: bool = False  # its number has no fraction
    hint: str = ""  # shown while the pointer rests on it
    heading: str = ""  # under which it stands in "More settings"; a main control has none

    @property
    def keys(self) -> set[str]:
        """Return the keys of all the settings, or whole rates, that the control can change."""
        return {*self.settings, *(key for own in (self.choices or {}).values() for key in own)}


def _control_of(setting: Setting) -> _Control:
    """Return the control that a setting's field declares."""
    about, main, label = setting.about, setting.about.control, setting.label
    values = {"Yes": True, "No": False} if setting.plain_type is bool else {}
    values_and_choices = values | {choice: choice for choice in setting.choices}
    return _Control(
        label + f", {about.unit}" * bool(about.unit and not main),
        (main and main.phrase) or f"{label.lower()} {{}}",
        (setting.key,),
        (main and main.only_in) or about.only_in,
        {text: {setting.key: value} for text, value in values_and_choices.items()} or None,
        setting.plain_type is int,
        f"{setting.key}: {setting.plain_description}",
        "" if main else RATE_SETTINGS[setting.path[0]].label,
    )


_STOPPING = {name: {"stopping": rule} for name, rule in STOPPING_RULES.items()}
# The main controls that are not one rate's setting, by the rate with whose controls they stand.
_COMBINED: dict[str, dict[str, _Control]] = {
    "": {
        # What these two change depends on the scenario's start; see `starting_point.py`.
        "persons": _Control("Population size", "{} persons", (), "open"),
        "founders": _Control("Persons at the start", "from {} persons", (), "closed"),
        "seed": _Control("Seed", "seed {}", ("seed",), is_whole=True),
    },
    "fertility": {},
    "mortality": {
        "life_expectancy": _Control(
            "Life expectancy", "life expectancy {}", ("mortality.e0_male", "mortality.e0_female")
        )
    },
    "marriage": {},
    "stopping": {"stopping": _Control("Stopping rule", "stopping: {}", choices=_STOPPING)},
    "divorce": {},
    "migration": {},
    "residence": {},
    "partition": {
        "residence": _Control("Residence rule", "residence: {}", (), "open", RESIDENCE_RULES),
        "partition": _Control("Partition rule", "partition: {}", (), "closed", PARTITION_RULES),
    },
}


def _all_controls() -> Iterator[tuple[str, _Control]]:
    """Yield each control and its name in the order of the page: the main ones, then the rest."""
    main = [(each, each.about.control) for each in RATE_SETTINGS.values() if each.about.control]
    for rate in dict.fromkeys([*_COMBINED, *RATES]):
        yield from _COMBINED.get(rate, {}).items()
        yield from ((own.name, _control_of(each)) for each, own in main if each.path[0] == rate)
    combined = {key for own in _COMBINED.values() for each in own.values() for key in each.keys}
    for each in PLAIN_SETTINGS:
        if not each.about.control and combined.isdisjoint([each.key, each.path[0]]):
            yield "_".join(each.path), _control_of(each)


_CONTROLS = dict(_all_controls())
LABELS = {"preset": "Preset"} | {name: control.label for name, control in _CONTROLS.items()}
# The order in which `Controls` takes texts that have no keyword.
_BY_POSITION = (
    *("persons", "seed", "fertility", "life_expectancy", "marriage_age", "stopping", "residence"),
    *("critical_size", "founders", "tfr", "divorce", "migration", "with_his_parents"),
    *("with_her_parents", "leave_home", "lodging", "lodging_with_kin", "rejoin", "partition"),
    "leaving",
)


@dataclass(frozen=True, init=False)
class Controls:
    """The preset that a visitor chose, and the text of each control under the control's name.

    A control under "More settings" is named by its setting, as in `marriage_widow_factor`.
    """

    preset: str
    _changed: tuple[tuple[str, str], ...]

    def __init__(self, preset: str, *texts: str, **named: str) -> None:
        named = dict(zip(_BY_POSITION[: len(texts)], texts, strict=True), **named)
        if unknown := sorted(named.keys() - _CONTROLS.keys()):
            raise TypeError(f"the page has no control {unknown[0]!r}")
        given = ((name, named.get(name, "").strip()) for name in _CONTROLS)
        changed = tuple((name, text) for name, text in given if text not in ("", UNCHANGED))
        vars(self).update(preset=preset, _changed=changed)

    def __getattr__(self, name: str) -> str:
        if name not in _CONTROLS:
            raise AttributeError(f"the page has no control {name!r}")
        return self.changed().get(name, UNCHANGED if _CONTROLS[name].choices else "")

    def changed(self) -> dict[str, str]:
        """Return the text of each control that was not left alone, the preset apart."""
        return dict(self._changed)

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
                read = _whole_number if control.is_whole else _number
                settings |= dict.fromkeys(control.settings, read(text, control.label))
        return settings

    def in_words(self) -> list[str]:
        changed = self.changed()
        return [_CONTROLS[name].phrase.format(text.lower()) for name, text in changed.items()]

    def __str__(self) -> str:
        return ", ".join([self.preset, *self.in_words()])


def model_params(presets: Sequence[str], plan_of: Callable[[str], Plan]) -> dict[str, Any]:
    """Return the controls as Mesa's `SolaraViz` takes them, with more keys for our own sidebar."""

    def select(values: list[str]) -> dict[str, Any]:
        return {"type": "Select", "values": values, "value": values[0]}

    params: dict[str, dict[str, Any]] = {
        "preset": select([*presets]) | {"label": LABELS["preset"], "plan_of": plan_of}
    }
    for name, control in _CONTROLS.items():
        typed: dict[str, Any] = {"type": "InputText", "value": ""}
        params[name] = select([UNCHANGED, *control.choices]) if control.choices else typed
        params[name] |= {"label": control.label, "only_in": control.only_in}
        params[name] |= {"hint": control.hint, "heading": control.heading}
    return params


def own_values(plan: Plan) -> dict[str, str]:
    """Return what each control of the plan's model stands at while it is left alone, in words.

    The values are read from the solved rates after the burn-in, so they hold for tables too.
    """
    periods = [period for period in plan.periods if not period.burn_in] or plan.periods
    by_period = [
        [
            _stated_values(regime, plan.model) | _SOLVED_VALUES[plan.model](regime)
            for regime in period.regimes
        ]
        for period in periods
    ]
    by_regime = [values for groups in by_period for values in groups]
    own = {name: _span([values[name] for values in by_regime]) for name in by_regime[0]}
    men, women = own.pop("e0_male"), own.pop("e0_female")
    own["life_expectancy"] = men if men == women else f"M {men}, F {women}"
    for name in set(own) & set(by_regime[0]):
        if any(" to " in _span([values[name] for values in groups]) for groups in by_period):
            own[name] += ", by group"
    own["seed"] = str(plan.seed)
    if "tfr" not in own:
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


def _stated_values(regime: Any, model: Model) -> dict[str, Any]:
    """Return one period's and group's values of the controls that each take one plain setting."""
    values = {}
    for name, control in _CONTROLS.items():
        setting = RATE_SETTINGS.get(control.settings[0]) if control.settings else None
        if setting in PLAIN_SETTINGS and control.only_in in (None, model):
            assert setting is not None
            value = setting.value_in(regime.settings)
            values[name] = ("Yes" if value else "No") if isinstance(value, bool) else value
    return values


def _solved_values(regime: Any, rule_control: str = "residence") -> dict[str, Any]:
    """Return one period's and group's other values: numbers, or words where no number will do."""
    asked, fertility, partition = asked_of(regime), regime.fertility, regime.partition
    stated = {"partition.rule": partition.rule, "partition.heir": partition.heir}
    rule = next(name for name, own in PARTITION_RULES.items() if own.items() <= stated.items())
    stopping = fertility.describe_stopping().partition(" (")[0]
    mens_age = asked["cohort_marriage_age_male"]
    return {
        "fertility": fertility.tmfr,
        "e0_male": asked["e0_male"],
        "e0_female": asked["e0_female"],
        "marriage_age": "by a table" if mens_age is None or math.isnan(mens_age) else mens_age,
        "stopping": stopping.capitalize() if fertility.has_stopping else "Never stop",
        rule_control: rule,
        "critical_size": partition.nominal_critical_size,
    }


def _solved_values_when_closed(regime: Any) -> dict[str, Any]:
    """Return `_solved_values`, and those of the controls that only the closed model has."""
    fertility = regime.fertility
    divorce = re.fullmatch(r"none|(\S+) a year", str(regime.divorce))
    migration = regime.migration
    is_one_rate = not migration.values or (migration.is_rate and len(migration.values) == 1)
    otherwise = "by age and sex" if migration.is_rate else "as numbers"
    return _solved_values(regime, "partition") | {
        "tfr": "by the TMFR" if fertility.asked_tfr is None else fertility.asked_tfr,
        "divorce": float(divorce[1] or 0) if divorce else "by a table",
        "migration": sum(migration.values) if is_one_rate else otherwise,
    }


_SOLVED_VALUES: dict[str, Callable[[Any], dict[str, Any]]] = {
    "open": _solved_values,
    "closed": _solved_values_when_closed,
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
    """Return a note or an error with each setting that has a main control named by its label."""
    main = {name: control for name, control in _CONTROLS.items() if not control.heading}
    names = {c.settings[0]: name for name, c in main.items() if len(c.settings) == 1}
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
