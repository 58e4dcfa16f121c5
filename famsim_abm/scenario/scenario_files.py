"""This module writes a scenario as TOML, and finds the other files that a scenario names."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from famsim_abm.scenario.validation import rate_tables
from famsim_abm.settings import RATE_SETTINGS, RUN_SETTINGS, RUN_TABLES, ScenarioSettings
from famsim_abm.settings.scenario import PeriodSettings

_FILES_OF_THE_RUN = [each.path for each in RUN_SETTINGS.values() if each.names_a_file]
_FILES_OF_RATES = [each.path for each in RATE_SETTINGS.values() if each.names_a_file]
_PERIOD_ORDER = ("years", "burn_in", *PeriodSettings.model_fields)


def toml_text(raw: Mapping[str, Any]) -> str:
    """Return the text of a scenario file, laid out as the presets are."""
    tables = (*RUN_TABLES, "groups", "period")
    top = {key: raw[key] for key in ScenarioSettings.model_fields if key in raw.keys() - tables}
    blocks = [_lines(top)]
    blocks += [[f"[{name}]", *_lines(raw[name])] for name in RUN_TABLES if raw.get(name)]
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


def example_text(value: Any) -> str:
    """Return a value as TOML, with quotes around ages and years as the manual writes them."""
    return re.sub(r"(?<= )(\d[\d-]*) =", r'"\1" =', toml_value(value))


def _escaped(character: str) -> str:
    if character in '"\\':
        return "\\" + character
    return character if character.isprintable() else f"\\U{ord(character):08x}"


def _key(key: str) -> str:
    is_bare = key.isascii() and key.replace("_", "").replace("-", "").isalnum()
    return key if is_bare else toml_value(key)


def _lines(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {toml_value(value)}" for key, value in table.items()]


def with_paths(raw: dict[str, Any], convert: Callable[[str], str]) -> dict[str, Any]:
    """Return a copy of a valid scenario with every file name converted."""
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
    """Return the file that is read for a name. Of a run's folder, that is its population."""
    inner = (Path(name, "population.csv"), Path(name, "population"))
    return next(filter(os.path.exists, inner), Path(name))


def absolute(folder: Path, name: str) -> Path:
    """Return a file's full path. Backslashes separate folders, so a Windows scenario runs
    anywhere."""
    # Unlike Path's own methods, these two do not raise on an unknown user or a loop of links.
    return Path(os.path.realpath(folder / os.path.expanduser(name.replace("\\", "/"))))  # noqa: PTH111


def relative(name: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(name, folder)).as_posix()
    except ValueError:  # another drive, on Windows
        return name


def _slots(raw: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """Yield each table of a valid scenario and key in it under which a file may be named."""
    holders = [
        (raw, _FILES_OF_THE_RUN),
        *((rates, _FILES_OF_RATES) for _, rates in rate_tables(raw)),
    ]
    for holder, settings in holders:
        for *steps, key in settings:
            table = holder
            for step in steps:
                table = table.get(step, {})
            yield table, key
