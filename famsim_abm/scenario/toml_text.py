"""Writing a scenario as TOML, laid out as the presets are."""

from collections.abc import Mapping
from typing import Any

from famsim_abm.scenario.settings import PeriodSettings, ScenarioSettings

_PERIOD_ORDER = ("years", "burn_in", *PeriodSettings.model_fields)


def toml_text(raw: Mapping[str, Any]) -> str:
    tables = ("start", "tails", "kin", "households", "groups", "period")
    top = {key: raw[key] for key in ScenarioSettings.model_fields if key in raw.keys() - tables}
    blocks = [_lines(top)]
    blocks += [[f"[{name}]", *_lines(raw[name])] for name in tables[:4] if raw.get(name)]
    for name, group in raw.get("groups", {}).items():
        blocks.append([f"[groups.{_key(name)}]", *_lines(group)])
    for period in raw["period"]:
        own = {key: period[key] for key in _PERIOD_ORDER if key in period.keys() - {"groups"}}
        block = ["[[period]]", *_lines(own)]
        for name, rates in period.get("groups", {}).items():
            prefix = f"groups.{_key(name)}"
            block += [f"{prefix}.{line}" for line in _lines(rates)] or [f"{prefix} = {{}}"]
        blocks.append(block)
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_lines(value)) + " }" if value else "{}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, str):
        return '"' + "".join(map(_escaped, value)) + '"'
    return repr(value).lower()


def _escaped(character: str) -> str:
    if character in '"\\':
        return "\\" + character
    return character if character.isprintable() else f"\\U{ord(character):08x}"


def _key(key: str) -> str:
    is_bare = key.isascii() and key.replace("_", "").replace("-", "").isalnum()
    return key if is_bare else toml_value(key)


def _lines(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {toml_value(value)}" for key, value in table.items()]
