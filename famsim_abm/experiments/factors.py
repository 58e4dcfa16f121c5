"""A design's factors change its scenario, either by named levels or by values that are drawn."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.rates.schedule import Floats
from famsim_abm.scenario.scenario_files import toml_value
from famsim_abm.settings import RATES

Label = str | int | float

NOISE = "noise"  # stands beside the factors in a table of indices
_SECTIONS = (*RATES, "start", "tails")

_PARAMETERS = {
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sigma"),
    "triangular": ("low", "mode", "high"),
}
KINDS = ("range", *_PARAMETERS)
_LEAST_SHARE_KEPT = 0.01  # of a distribution, by the range that cuts it
_DIGITS = 6  # of the distribution's spread, which no run can tell from more


@dataclass(frozen=True)
class Factor:
    """A factor has named levels, each a set of changes to the scenario."""

    name: str
    levels: dict[Label, dict[str, Any]]  # for each, values by dotted key
    regress_on: tuple[float, ...] | None = None  # a number that stands for each level

    @classmethod
    def parse(cls, raw: Any, other_keys: Iterable[str] = ()) -> "Factor":
        """Read a factor's table. `other_keys` are those of other kinds of factor, to suggest for
        a misspelt one."""
        if not isinstance(raw, dict):
            raise InputError("write each factor under [[factor]]")
        if "uniform" in raw:
            raise InputError("a uniform distribution is written as range = [4.5, 7.5]")
        check_keys(raw, ("name", "setting", "levels", "regress_on", *other_keys))
        name, setting = _name_and_setting(raw)
        levels = _levels(raw.get("levels"), setting)
        _check_settings(key for changes in levels.values() for key in changes)
        return cls(name, levels, _numbers(raw.get("regress_on"), list(levels)))

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(key for changes in self.levels.values() for key in changes))

    def always_sets(self, key: str) -> bool:
        return all(key in changes for changes in self.levels.values())

    def labels_at(self, shares: Iterable[float]) -> list[Label]:
        """Return the level at each share. Every level takes an equal part of the way from 0 to
        1."""
        labels = list(self.levels)
        return [labels[int(share * len(labels))] for share in shares]

    def changes(self, label: Label) -> dict[str, Any]:
        return self.levels[label]

    def describe(self) -> str:
        return f"one of {', '.join(map(str, self.levels))}, which set {', '.join(self.keys)}"

    def stated(self) -> dict[str, Any]:
        """Return the table that `parse` would make this factor from."""
        table: dict[str, Any] = {"name": self.name, "levels": self.levels}
        if len(self.keys) == 1 and all(self.levels.values()):
            values = {label: changes[self.keys[0]] for label, changes in self.levels.items()}
            is_named = all(isinstance(label, str) for label in values)
            table |= {"setting": self.keys[0], "levels": values if is_named else [*values.values()]}
        return table | ({"regress_on": list(self.regress_on)} if self.regress_on else {})


@dataclass(frozen=True)
class UncertainFactor:
    """This factor's value is in doubt, and is drawn from a range or a distribution.

    Further settings move with the first, each as far along its own range.
    """

    name: str
    ranges: dict[str, tuple[float, float]]  # by setting; endless where nothing cuts it
    kind: str  # one of KINDS
    parameters: dict[str, float]

    @classmethod
    def parse(cls, raw: dict[str, Any]) -> "UncertainFactor":
        kinds = [kind for kind in _PARAMETERS if kind in raw]
        if "levels" in raw or kinds[1:]:
            raise InputError("give a factor levels, or a range, or one distribution")
        check_keys(raw, ("name", "setting", *KINDS))
        name, setting = _name_and_setting(raw)
        if setting is not None:
            ranges = {setting: _ends(raw["range"]) if "range" in raw else (-math.inf, math.inf)}
        elif kinds or not (isinstance(raw["range"], dict) and raw["range"]):
            raise InputError(
                'say what is drawn, as in setting = "fertility.tmfr", or give ranges that move '
                "together, as in range = { mortality.e0_male = [36, 53], mortality.e0_female = "
                "[35, 53] }"
            )
        else:
            stated = enumerate(dotted(raw["range"]))
            ranges = {key: _ends(ends, may_fall=number > 0) for number, (key, ends) in stated}
        _check_settings(ranges)
        kind = kinds[0] if kinds else "range"
        factor = cls(name, ranges, kind, _parameters(kind, raw[kind]) if kinds else {})
        if not np.ptp(factor._kept) >= _LEAST_SHARE_KEPT:
            raise InputError(f"the range leaves under {_LEAST_SHARE_KEPT:.0%} of the distribution")
        return factor

    @property
    def keys(self) -> list[str]:
        return list(self.ranges)

    def always_sets(self, key: str) -> bool:
        return key in self.ranges

    def labels_at(self, shares: Floats) -> list[Label]:
        """Return the first setting's values below which these shares of the draws lie."""
        first, last = self._kept
        values = self._distribution.ppf((first + shares * (last - first)).clip(1e-9, 1 - 1e-9))
        spread = np.ptp(self._distribution.ppf([0.25, 0.75]))
        decimals = _DIGITS - math.floor(math.log10(max(spread, 1e-100)))
        return list(values.round(decimals).clip(*self.ranges[self.keys[0]]).tolist())

    def changes(self, label: Label) -> dict[str, Any]:
        first, *others = self.keys
        return {first: label} | {
            key: float(np.interp(float(label), self.ranges[first], self.ranges[key]))
            for key in others
        }

    def stated(self) -> dict[str, Any]:
        """Return the table that `parse` would make this factor from."""
        first, *others = self.keys
        if others:
            return {"name": self.name, "range": {k: list(v) for k, v in self.ranges.items()}}
        table: dict[str, Any] = {"name": self.name, "setting": first}
        if self.parameters:
            table[self.kind] = self.parameters
        return table | ({"range": list(self.ranges[first])} if self._is_cut else {})

    def describe(self) -> str:
        spans = [f"{key} from {low:g} to {high:g}" for key, (low, high) in self.ranges.items()]
        if not self.parameters:
            return f"{', with '.join(spans)}, evenly"
        shape = ", ".join(f"{name} {value:g}" for name, value in self.parameters.items())
        return f"{spans[0] if self._is_cut else self.keys[0]}, {self.kind} with {shape}"

    @property
    def _is_cut(self) -> bool:
        return any(map(math.isfinite, self.ranges[self.keys[0]]))

    @property
    def _kept(self) -> Floats:
        return np.asarray(self._distribution.cdf(self.ranges[self.keys[0]]))

    @cached_property
    def _distribution(self) -> Any:
        from scipy import stats

        given = self.parameters
        if self.kind == "normal":
            return stats.norm(given["mean"], given["sd"])
        if self.kind == "lognormal":
            return stats.lognorm(given["sigma"], scale=given["median"])
        if self.kind == "triangular":
            width = given["high"] - given["low"]
            return stats.triang((given["mode"] - given["low"]) / width, given["low"], width)
        low, high = self.ranges[self.keys[0]]
        return stats.uniform(low, high - low)


def is_uncertain(raw: Any) -> bool:
    return isinstance(raw, dict) and any(kind in raw for kind in KINDS)


def _name_and_setting(raw: Mapping[str, Any]) -> tuple[str, str | None]:
    """Return a factor's name, and its one setting if it has one."""
    setting, name = raw.get("setting"), raw.get("name", raw.get("setting"))
    if not isinstance(setting, str | None):
        raise InputError('setting must be one key in quotes, such as "fertility.tmfr"')
    if not isinstance(name, str) or not 0 < len(name.strip()) <= 100:
        raise InputError("a factor needs a name of up to 100 characters in quotes, or a setting")
    return name, setting


def _check_settings(keys: Iterable[str]) -> None:
    if any(key.strip() == "seed" for key in keys):
        raise InputError("the seed cannot be a factor: replicates are what vary it")


def check_keys(table: Mapping[str, Any], known: Iterable[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"there is no key {key!r}. {suggest(key, known)}")


def dotted(table: Mapping[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """Yield nested tables as `--set` keys and values, down to single settings, some of which are
    tables."""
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


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e15


def _ends(raw: Any, may_fall: bool = False) -> tuple[float, float]:
    is_pair = isinstance(raw, list) and len(raw) == 2 and all(map(_is_number, raw))
    if not (is_pair and (may_fall or raw[0] < raw[1])):
        raise InputError("a range is two numbers, the lower first, such as [4.5, 7.5]")
    return float(raw[0]), float(raw[1])


def _parameters(kind: str, raw: Any) -> dict[str, float]:
    names = _PARAMETERS[kind]
    if not (
        isinstance(raw, dict) and set(raw) == set(names) and all(map(_is_number, raw.values()))
    ):
        raise InputError(
            f"write {kind} = {{ {', '.join(f'{n} = ...' for n in names)} }}, in numbers"
        )
    given = {name: float(raw[name]) for name in names}
    for name in given.keys() & {"sd", "sigma", "median"}:
        if given[name] <= 0:
            raise InputError(f"{kind}.{name} must be above 0")
    if given.get("sigma", 0) > 10:
        raise InputError("lognormal.sigma is the standard deviation of the logarithm, 10 at most")
    if kind == "triangular":
        low, mode, high = given.values()
        if not (low <= mode <= high and low < high):
            raise InputError("triangular needs low below high, and the mode from one to the other")
    return given
