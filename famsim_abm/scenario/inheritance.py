"""How a period keeps the rates that it does not restate.

A rate can be stated in several ways. Stating it in a new way drops the keys of the old one, and
stating it in two ways at once is an error.
"""

from collections.abc import Mapping
from typing import Any

from famsim_abm.scenario.settings import RATES

READING = ("sheet", "columns", "rows", "unit")  # the keys that say how any file is read
_FILE = ("table", "year", "country", "per", *READING)
_CONSTANTS = ("aa", "bb", "cc")
_RULE = ("sons", "daughters", "max_children")

# For each rate, pairs of key sets that cannot stand together.
_RIVALS: dict[str, list[tuple[tuple[str, ...], tuple[str, ...]]]] = {
    "mortality": [
        (("e0_male", "e0_female"), _FILE),
        (("monthly",), ("e0_male", "e0_female", "table")),
    ],
    "marriage": [
        (("mean_age",), ("proportions_single", "sex", *READING, "lognormal")),
        (("lognormal",), ("proportions_single", "sex", *READING)),
        (("ever_married",), ("proportions_single",)),
        (
            ("mean_age", "lognormal", "proportions_single", "sex", "ever_married"),
            ("proportions_in_union", "year", "country"),
        ),
        (("monthly",), ("mean_age", "lognormal", "proportions_single", "proportions_in_union")),
    ],
    "divorce": [(("rate",), ("by_duration",)), (("monthly",), ("rate", "by_duration"))],
    "group_moves": [(("monthly",), ("to",))],
    "migration": [
        (("net_rate",), ("net", "net_by_year", "scale", *_FILE)),
        (("net",), ("net_by_year", *_FILE)),
        (("net_by_year",), _FILE),
    ],
    "fertility": [
        (("tmfr",), ("tfr", "pf")),
        (("tfr",), ("pf",)),
        (("tmfr", "tfr", "pf", "curve", *_CONSTANTS), _FILE),
        (("curve",), ("pf", *_CONSTANTS)),
        (("monthly",), ("tmfr", "tfr", "pf", "curve", "table", *_CONSTANTS)),
        (("share_boys",), ("boys_per_100_girls",)),
        (("childs_group",), ("childs_group_from",)),
    ],
    "stopping": [(("mix",), _RULE)],
    "partition": [(("cpt",), ("nominal_critical_size",))],
    "start": [
        (("couples", "husband_age", "wife_age"), ("population", "persons")),
        (("persons",), ("population",)),
    ],
}
# A new table does not keep what described the old one.
_DESCRIBED_BY = {
    "table": _FILE,
    "monthly": _FILE,
    "proportions_single": ("sex", *READING),
    "proportions_in_union": _FILE,
}


def rivals(section: str, key: str) -> set[str]:
    """The keys of `section` that cannot be stated beside `key`."""
    pairs = _RIVALS.get(section, [])
    return {rival for pair in pairs for a, b in (pair, pair[::-1]) if key in a for rival in b}


def restated(section: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    dropped = {key for stated in new for key in rivals(section, stated)}
    dropped.update(key for stated in new for key in _DESCRIBED_BY.get(stated, ()))
    return {key: value for key, value in old.items() if key not in dropped} | dict(new)


def inherited(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """The rates of `old` with those of `new` on top. A stopping rule is always restated whole."""
    rates = {name: old[name] for name in RATES if name in old}
    for name in RATES:
        if name in new:
            kept = {} if name == "stopping" else rates.get(name, {})
            rates[name] = restated(name, kept, new[name])
            for key in {"columns", "rows"} & kept.keys() & new[name].keys():
                if _DESCRIBED_BY.keys().isdisjoint(new[name]):  # it is still the same file
                    rates[name][key] = {**kept[key], **new[name][key]}
    return rates
