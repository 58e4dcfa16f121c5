"""Factors whose value is in doubt, and is drawn from a range or a distribution."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from famsim_abm.core.errors import InputError
from famsim_abm.experiments.factors import Label, check_keys, check_settings, dotted, named
from famsim_abm.rates.schedule import Floats

_PARAMETERS = {
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sigma"),
    "triangular": ("low", "mode", "high"),
}
KINDS = ("range", *_PARAMETERS)
_LEAST_SHARE_KEPT = 0.01  # of a distribution, by the range that cuts it
_DIGITS = 6  # of the distribution's spread, which no run can tell from more


@dataclass(frozen=True)
class UncertainFactor:
    """Further settings move with the first, each as far along its own range."""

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
        name, setting = named(raw)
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
        check_settings(ranges)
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
        """The first setting's values below which these shares of the draws lie."""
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
        """The table that `parse` would make this from."""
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
