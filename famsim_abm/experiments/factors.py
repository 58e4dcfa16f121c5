"""A design's factors: named levels, each a set of changes to the scenario."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.scenario.settings import RATES
from famsim_abm.scenario.toml_text import toml_value

Label = str | int | float

NOISE = "noise"  # stands beside the factors in a table of indices
_SECTIONS = (*RATES, "start", "tails")


@dataclass(frozen=True)
class Factor:
    name: str
    levels: dict[Label, dict[str, Any]]  # for each, values by dotted key
    regress_on: tuple[float, ...] | None = None  # a number that stands for each level

    @classmethod
    def parse(cls, raw: Any, other_keys: Iterable[str] = ()) -> "Factor":
        """`other_keys` are those of other kinds of factor, to suggest for a misspelt one."""
        if not isinstance(raw, dict):
            raise InputError("write each factor under [[factor]]")
        if "uniform" in raw:
            raise InputError("a uniform distribution is written as range = [4.5, 7.5]")
        check_keys(raw, ("name", "setting", "levels", "regress_on", *other_keys))
        name, setting = named(raw)
        levels = _levels(raw.get("levels"), setting)
        check_settings(key for changes in levels.values() for key in changes)
        return cls(name, levels, _numbers(raw.get("regress_on"), list(levels)))

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(key for changes in self.levels.values() for key in changes))

    def always_sets(self, key: str) -> bool:
        return all(key in changes for changes in self.levels.values())

    def labels_at(self, shares: Iterable[float]) -> list[Label]:
        """Each level for an equal part of the way from 0 to 1."""
        labels = list(self.levels)
        return [labels[int(share * len(labels))] for share in shares]

    def changes(self, label: Label) -> dict[str, Any]:
        return self.levels[label]

    def describe(self) -> str:
        return f"one of {', '.join(map(str, self.levels))}, which set {', '.join(self.keys)}"

    def stated(self) -> dict[str, Any]:
        """The table that `parse` would make this from."""
        table: dict[str, Any] = {"name": self.name, "levels": self.levels}
        if len(self.keys) == 1 and all(self.levels.values()):
            values = {label: changes[self.keys[0]] for label, changes in self.levels.items()}
            is_named = all(isinstance(label, str) for label in values)
            table |= {"setting": self.keys[0], "levels": values if is_named else [*values.values()]}
        return table | ({"regress_on": list(self.regress_on)} if self.regress_on else {})


def named(raw: Mapping[str, Any]) -> tuple[str, str | None]:
    """A factor's name, and its one setting if it has one."""
    setting, name = raw.get("setting"), raw.get("name", raw.get("setting"))
    if not isinstance(setting, str | None):
        raise InputError('setting must be one key in quotes, such as "fertility.tmfr"')
    if not isinstance(name, str) or not 0 < len(name.strip()) <= 100:
        raise InputError("a factor needs a name of up to 100 characters in quotes, or a setting")
    return name, setting


def check_settings(keys: Iterable[str]) -> None:
    if any(key.strip() == "seed" for key in keys):
        raise InputError("the seed cannot be a factor: replicates are what vary it")


def check_keys(table: Mapping[str, Any], known: Iterable[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"there is no key {key!r}. {suggest(key, known)}")


def dotted(table: Mapping[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """Nested tables as `--set` keys, down to single settings, some of which are tables."""
    for key, value in table.items():
        is_group = path[-1:] == ("groups",)
        steps = (*path, toml_value(key)) if is_group else (*path, *key.split("."))
        if isinstance(value, Mapping) and value and not set(steps[:-1]) & set(_SECTIONS):
            yield from dotted(value, steps)
        else:
            yield ".".join(steps), value


def is_positive(value: Any) -> bool:
    return type(value) in (int, float) and 0 < value < math.inf


def _levels(raw: Any, setting: str | None) -> dict[Label, dict[str, Any]]:
    if not (isinstance(raw, list | dict) and raw):
        raise InputError(
            "give levels as a list such as [6, 7.5], or as { low = 6, high = 7.5 }; or a range"
        )
    if isinstance(raw, list):
        named = {_label(value): value for value in raw}
        if len(named) < len(raw):
            raise InputError("a level is given twice")
        raw = named
    if setting is not None:
        return {label: {setting: value} for label, value in raw.items()}
    if not all(isinstance(changes, dict) for changes in raw.values()):
        raise InputError(
            'say what the levels are values of, as in setting = "fertility.tmfr", or give each '
            "its own settings, as in levels.low = { fertility.tmfr = 6 }"
        )
    return {label: dict(dotted(changes)) for label, changes in raw.items()}


def _label(value: Any) -> Label:
    if type(value) in (str, int, float):
        label: Label = value
        return label
    try:
        return toml_value(value)
    except AttributeError:  # a key that is not text
        raise InputError(f"{value!r} cannot be a level") from None


def _numbers(raw: Any, labels: list[Label]) -> tuple[float, ...] | None:
    if raw is None:
        return None
    if isinstance(raw, dict):
        check_keys(raw, list(map(str, labels)))
        raw = [raw.get(str(label)) for label in labels]
    if not (isinstance(raw, list) and len(raw) == len(labels) and all(map(is_positive, raw))):
        raise InputError("regress_on needs a number above 0 for each level, to take its logarithm")
    return tuple(raw)
