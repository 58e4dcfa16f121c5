"""A scenario as files: its own text in TOML, and the other files that it names."""

import os
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from famsim_abm.scenario.settings import RATES, PeriodSettings, ScenarioSettings
from famsim_abm.scenario.validation import rate_tables

# Writing a scenario as TOML, laid out as the presets are.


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


# The files that a scenario names.


def with_paths(raw: dict[str, Any], convert: Callable[[str], str]) -> dict[str, Any]:
    """A copy of a valid scenario with every file name converted."""
    raw = deepcopy(raw)
    for table, key in _slots(raw):
        value = table.get(key)
        if isinstance(value, str):
            table[key] = convert(value)
        elif isinstance(value, list):
            table[key] = [convert(name) for name in value]
    return raw


def named_files(raw: dict[str, Any]) -> Iterator[str]:
    for table, key in _slots(raw):
        value = table.get(key)
        yield from [value] if isinstance(value, str) else value if isinstance(value, list) else ()


def what_is_read(name: str) -> Path:
    """Of a run's folder, only its population matters."""
    inner = (Path(name, "population.csv"), Path(name, "population"))
    return next(filter(os.path.exists, inner), Path(name))


def absolute(folder: Path, name: str) -> Path:
    """Backslashes separate folders, so that a scenario written on Windows runs anywhere."""
    # Unlike Path's own methods, these two do not raise on an unknown user or a loop of links.
    return Path(os.path.realpath(folder / os.path.expanduser(name.replace("\\", "/"))))  # noqa: PTH111


def relative(name: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(name, folder)).as_posix()
    except ValueError:  # another drive, on Windows
        return name


def _slots(raw: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    yield raw.get("start", {}), "population"
    yield raw.get("start", {}), "resume"
    for _, rates in rate_tables(raw):
        yield from ((rates[name], "monthly") for name in RATES if name in rates)
        yield rates.get("mortality", {}), "table"
        yield rates.get("marriage", {}), "proportions_single"
        yield rates.get("marriage", {}), "proportions_in_union"
        yield rates.get("migration", {}), "table"
        yield rates.get("fertility", {}), "table"
        yield rates.get("fertility", {}).get("curve", {}), "rates"
