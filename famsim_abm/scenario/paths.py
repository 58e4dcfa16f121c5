"""The files that a scenario names."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Any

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


def _slots(raw: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    yield raw.get("start", {}), "population"
    yield raw.get("start", {}), "resume"
    for _, rates in rate_tables(raw):
        yield rates.get("mortality", {}), "table"
        yield rates.get("marriage", {}), "proportions_single"
        yield rates.get("fertility", {}), "table"
        yield rates.get("fertility", {}).get("curve", {}), "rates"
