"""The page's controls, and the settings that they change. A blank control changes nothing."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from famsim_abm.errors import InputError
from famsim_abm.scenario.settings import Model

UNCHANGED = "As in the scenario"
MOST_PERSONS = 200_000  # at any time in a run; each visitor's model holds them all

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
    "persons": _Control("Population size", "{} persons", ("start.scale_to",), "open"),
    # What this one changes depends on the scenario's start; see `sizing.py`.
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

    def founder_count(self) -> int | None:
        text = self.changed().get("founders")
        return None if text is None else _whole_number(text, LABELS["founders"])

    def settings(self) -> dict[str, Any]:
        """For `Scenario.with_settings`."""
        settings: dict[str, Any] = {}
        for name, text in self.changed().items():
            control = _CONTROLS[name]
            if control.choices:
                settings |= control.choices[text]
            elif control.settings:
                read = _whole_number if name in ("persons", "seed") else _number
                settings |= dict.fromkeys(control.settings, read(text, control.label))
        return settings

    def in_words(self) -> list[str]:
        changed = self.changed()
        return [_CONTROLS[name].phrase.format(text.lower()) for name, text in changed.items()]

    def __str__(self) -> str:
        return ", ".join([self.preset, *self.in_words()])


def model_params(presets: Mapping[str, Model]) -> dict[str, dict[str, Any]]:
    """The controls as Mesa's `SolaraViz` takes them. `sidebar.py` reads `models` and `only_in`."""

    def select(values: list[str]) -> dict[str, Any]:
        return {"type": "Select", "values": values, "value": values[0]}

    params: dict[str, dict[str, Any]] = {
        "preset": select([*presets]) | {"label": LABELS["preset"], "models": presets}
    }
    for name, control in _CONTROLS.items():
        typed: dict[str, Any] = {"type": "InputText", "value": ""}
        params[name] = select([UNCHANGED, *control.choices]) if control.choices else typed
        params[name] |= {"label": control.label, "only_in": control.only_in}
    return params


def in_the_pages_words(error: InputError) -> str:
    """The error, blaming a control where it blames a setting that a control changed."""
    key = (error.place or "").removeprefix("changed setting ")
    labels = {setting: c.label for c in _CONTROLS.values() for setting in c.settings}
    labels |= dict.fromkeys(("start.persons", "start.couples"), LABELS["founders"])
    if key not in labels:
        return str(error)
    if not key.startswith("residence."):
        return f"{labels[key]}: {error.cause}"

    def quoted(word: re.Match[str]) -> str:
        label = labels.get(f"residence.{word[0]}")
        return f"\u201c{label}\u201d" if label else word[0]

    if (cause := re.sub(r"\w+", quoted, error.cause)) == error.cause:
        return f"{labels[key]}: {cause}"
    return f"{cause.partition(';')[0]}. Give both, since a blank keeps the scenario's value"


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
