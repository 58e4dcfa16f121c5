"""The page's controls, and the settings that they change. A blank control changes nothing."""

import math
import re
from dataclasses import dataclass
from typing import Any

from famsim_abm.errors import InputError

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
LABELS = {
    "preset": "Preset",
    "persons": "Population size",
    "seed": "Seed",
    "fertility": "Fertility (TMFR)",
    "life_expectancy": "Life expectancy",
    "marriage_age": "Men's marriage age",
    "stopping": "Stopping rule",
    "residence": "Residence rule",
    "critical_size": "Partition: critical size",
}
_PHRASES = {
    "persons": "{} persons",
    "seed": "seed {}",
    "fertility": "TMFR {}",
    "life_expectancy": "life expectancy {}",
    "marriage_age": "men marry at {}",
    "stopping": "stopping: {}",
    "residence": "residence: {}",
    "critical_size": "critical size {}",
}
_SETTINGS_OF_NUMBERS = {
    "persons": ("start.scale_to",),
    "seed": ("seed",),
    "fertility": ("fertility.tmfr",),
    "life_expectancy": ("mortality.e0_male", "mortality.e0_female"),
    "marriage_age": ("marriage.mean_age",),
    "critical_size": ("partition.nominal_critical_size",),
}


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

    def changed(self) -> dict[str, str]:
        """The text of each control that was not left alone, the preset apart."""
        texts = {name: getattr(self, name).strip() for name in LABELS if name != "preset"}
        return {name: text for name, text in texts.items() if text not in ("", UNCHANGED)}

    def settings(self) -> dict[str, Any]:
        """For `Scenario.with_settings`."""
        settings: dict[str, Any] = {}
        for name, text in self.changed().items():
            if name == "residence":
                settings |= RESIDENCE_RULES[text]
            elif name == "stopping":
                settings["stopping"] = STOPPING_RULES[text]
            else:
                read = _whole_number if name in ("persons", "seed") else _number
                settings |= dict.fromkeys(_SETTINGS_OF_NUMBERS[name], read(text, LABELS[name]))
        return settings

    def in_words(self) -> list[str]:
        return [_PHRASES[name].format(text.lower()) for name, text in self.changed().items()]

    def __str__(self) -> str:
        return ", ".join([self.preset, *self.in_words()])


def model_params(presets: list[str]) -> dict[str, dict[str, Any]]:
    """The controls as Mesa's `SolaraViz` takes them."""
    choices = {
        "preset": presets,
        "stopping": [UNCHANGED, *STOPPING_RULES],
        "residence": [UNCHANGED, *RESIDENCE_RULES],
    }
    return {
        name: {"type": "Select", "label": label, "values": choices[name], "value": choices[name][0]}
        if name in choices
        else {"type": "InputText", "label": label, "value": ""}
        for name, label in LABELS.items()
    }


def in_the_pages_words(error: InputError) -> str:
    """The error, blaming a control where it blames a setting that a control changed."""
    key = (error.place or "").removeprefix("changed setting ")
    names = [name for name, keys in _SETTINGS_OF_NUMBERS.items() if key in keys]
    return f"{LABELS[names[0]]}: {error.cause}" if names else str(error)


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
