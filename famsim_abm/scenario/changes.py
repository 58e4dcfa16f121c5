"""How settings are laid over earlier ones: by a later period or a group, and by `--set
KEY=VALUE`.
"""

import tomllib
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.scenario.settings import RATES, RateSettings, ScenarioSettings, StartSettings

# How a period keeps the rates that it does not restate.
# A rate can be stated in several ways. Stating it in a new way drops the keys of the old one, and
# stating it in two ways at once is an error.


Location = tuple[str | int, ...]  # keys, and positions from 0 in lists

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


# Changing settings by dotted key, as `--set KEY=VALUE` does.
# seed, start.couples          that setting fertility.tmfr               in every period after the
# burn-in burn_in.fertility.tmfr       in every period of the burn-in period.3.fertility.tmfr
# in the third period groups.rich.partition.cpt    for that group, in every period after the burn-in


def parse_setting(text: str) -> tuple[str, Any]:
    """Split `KEY=VALUE`. The value is read as in a scenario file, or else as plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise InputError(f"{text!r} is not of the form KEY=VALUE, such as fertility.tmfr=6")
    try:
        (parsed,) = tomllib.loads(f"value = {value}").values()
    except (ValueError, RecursionError):
        try:
            return key, float(value)  # TOML has no ".5"
        except ValueError:
            return key, {"true": True, "false": False}.get(value.lower(), value)
    return key, parsed


def change(raw: dict[str, Any], key: str, value: Any) -> list[Location]:
    """Change one setting of a valid scenario in place, and return where. None removes it."""
    steps = _steps(key)
    locations = _locations(raw, steps)
    for location in locations:
        if "stopping" in location[:-1] and location[0] == "period" and "groups" not in location:
            _spell_out_stopping(raw["period"], int(location[1]))
        _put(raw, location, plain(value), key)
    return locations


def plain(value: Any) -> Any:
    """A copy in the types that TOML has, whatever a program passed."""
    if isinstance(value, Mapping):
        return {key: plain(inner) for key, inner in value.items() if inner is not None}
    if isinstance(value, list | tuple):
        return [plain(inner) for inner in value]
    if hasattr(value, "__fspath__"):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _steps(key: str) -> list[str]:
    try:
        table: Any = tomllib.loads(f"{key} = 0")
    except ValueError:
        raise InputError(
            f"{key!r} is not a setting's name, such as seed, fertility.tmfr or period.2.years"
        ) from None
    steps = []
    while isinstance(table, dict) and table:
        step, table = next(iter(table.items()))
        steps.append(step)
    return steps


def _locations(raw: dict[str, Any], steps: list[str]) -> list[Location]:
    periods = range(len(raw["period"]))
    burn_in = [number for number in periods if raw["period"][number].get("burn_in")]
    after_burn_in = [number for number in periods if number not in burn_in] or burn_in
    first, rest = steps[0], steps[1:]
    if first in RATES or (first == "groups" and len(steps) > 2 and steps[2] != "share"):
        return [("period", number, *steps) for number in after_burn_in]
    if first == "burn_in" and rest:
        if not burn_in:
            raise InputError("this scenario has no burn-in", place=".".join(steps))
        return [("period", number, *rest) for number in burn_in]
    if first == "period" and rest:
        if not (rest[0].isdecimal() and int(rest[0]) - 1 in periods):
            raise InputError(
                f"give the period's number, from 1 to {len(periods)}, as in period.1.years",
                place=".".join(steps),
            )
        return [("period", int(rest[0]) - 1, *rest[1:])]
    known = [*ScenarioSettings.model_fields, *RATES, "burn_in"]
    if first not in known or first == "burn_in":
        raise InputError(
            f"there is no such setting. {_nearest(first, known)}", place=".".join(steps)
        )
    return [tuple(steps)]


def _nearest(word: str, known: list[str]) -> str:
    inner = [f"start.{key}" for key in StartSettings.model_fields]
    for rate in RATES:
        inner += [f"{rate}.{key}" for key in type(getattr(RateSettings(), rate)).model_fields]
    same_key = [key for key in inner if key.endswith(f".{word}")]
    return f"Did you mean {same_key[0]!r}?" if same_key else suggest(word, known)


def _spell_out_stopping(periods: list[dict[str, Any]], number: int) -> None:
    """A period restates a stopping rule whole, so changing one key needs the others there."""
    rates: dict[str, Any] = {}
    for period in periods[: number + 1]:
        rates = inherited(rates, period)
    periods[number]["stopping"] = deepcopy(rates.get("stopping", {}))


def _put(raw: dict[str, Any], location: Location, value: Any, key: str) -> None:
    table: Any = raw
    for step in location[:-1]:
        table = (
            table.setdefault(step, {})
            if isinstance(table, dict)
            else table[_index(table, step, key)]
        )
        if not isinstance(table, dict | list):
            raise InputError(f"{step} holds a single value, not further settings", place=key)
    last = location[-1]
    if isinstance(table, list):
        table[_index(table, last, key)] = value
    elif value is None:
        table.pop(last, None)
    else:
        section = str(location[-2]) if len(location) > 1 else ""
        changed = restated(section, table, {str(last): value})
        table.clear()
        table.update(changed)


def _index(items: list[Any], step: str | int, key: str) -> int:
    if isinstance(step, int):
        return step
    if not (step.isdecimal() and 1 <= int(step) <= len(items)):
        raise InputError(f"{step!r} is not a position from 1 to {len(items)}", place=key)
    return int(step) - 1
