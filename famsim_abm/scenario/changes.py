"""This module lays settings over earlier ones, as a later period, a group and `--set` do.

A period keeps the rates that it does not restate. A rate can be stated in several ways, and stating
it in a new way drops the keys of the old one. A dotted key reaches these places:

    seed, start.couples          that setting
    fertility.tmfr               in every period after the burn-in
    burn_in.fertility.tmfr       in every period of the burn-in
    period.3.fertility.tmfr      in the third period
    groups.rich.partition.cpt    for that group, in every period after the burn-in
"""

import tomllib
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.settings import DECLARED, RATES, ScenarioSettings, rivals
from famsim_abm.settings.declaration import READING_KEYS, TABLE_KEYS

Location = tuple[str | int, ...]  # keys, and positions from 0 in lists

# A new table does not keep what described the old one.
_DESCRIBED_BY = {
    "table": TABLE_KEYS,
    "monthly": TABLE_KEYS,
    "proportions_single": ("sex", *READING_KEYS),
    "proportions_in_union": TABLE_KEYS,
}


def restated(section: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """Return one section's `old` keys with the `new` on top, less those that they replace."""
    dropped = {key for stated in new for key in rivals(section, stated)}
    dropped.update(key for stated in new for key in _DESCRIBED_BY.get(stated, ()))
    return {key: value for key, value in old.items() if key not in dropped} | dict(new)


def inherited(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """Return the rates of `old` with those of `new` on top. A stopping rule is restated whole."""
    rates = {name: old[name] for name in RATES if name in old}
    for name in RATES:
        if name in new:
            kept = {} if name == "stopping" else rates.get(name, {})
            rates[name] = restated(name, kept, new[name])
            for key in {"columns", "rows"} & kept.keys() & new[name].keys():
                if _DESCRIBED_BY.keys().isdisjoint(new[name]):  # it is still the same file
                    rates[name][key] = {**kept[key], **new[name][key]}
    return rates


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
    """Return a copy of a value in the types that TOML has, whatever types a program passed."""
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
    keys = (f"{name}.{word}" for name in ("start", *RATES))
    same_key = [key for key in keys if key in DECLARED]
    return f"Did you mean {same_key[0]!r}?" if same_key else suggest(word, known)


def _spell_out_stopping(periods: list[dict[str, Any]], number: int) -> None:
    """Write the inherited stopping rule into a period, so that one key of it can be changed."""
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
