"""The files that a scenario names."""

import os
from collections.abc import Callable, Iterator
from copy import deepcopy
from pathlib import Path
from typing import Any

from famsim_abm.scenario.settings import RATES
from famsim_abm.scenario.validation import rate_tables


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
