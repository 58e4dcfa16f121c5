"""This module finds where calibration's search for a setting starts, and where it may go."""

import math
from dataclasses import dataclass
from typing import Any, get_args

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.scenario import Scenario
from famsim_abm.scenario.changes import Location, change, inherited
from famsim_abm.settings import RATE_SETTINGS, Model

# By key and by model, where calibration's search for a setting starts and may go. Where a scenario
# allows less than this, the search finds out.
_VARIABLE = {
    key: ranges
    for key, setting in RATE_SETTINGS.items()
    if any((ranges := {model: setting.search_range(model) for model in get_args(Model)}).values())
}


@dataclass(frozen=True)
class VariedSetting:
    """Calibration varies this setting, from a start and within limits."""

    key: str
    start: float
    step: float
    low: float
    high: float
    replaces_trend: bool  # the periods that it sets had different values

    @classmethod
    def parse(cls, text: str, scenario: Scenario) -> "VariedSetting":
        """Read `KEY` or `KEY=LOW:HIGH`, and refuse a setting that cannot be varied."""
        key, limited, limits = (part.strip() for part in text.partition("="))
        locations = change(scenario.to_dict(), key, 0)
        path = ".".join(map(str, locations[0]))
        model = scenario.plan.model
        name = next((name for name in _VARIABLE if path.endswith(f".{name}")), None)
        ranges = {name: found for name, own in _VARIABLE.items() if (found := own[model])}
        if name and name not in ranges:
            other = next(other for other in get_args(Model) if other != model)
            raise InputError(f"this can be fitted only in the {other} model", place=key)
        if name is None or locations[0][0] != "period":
            hint = suggest(".".join(path.split(".")[-2:]), ranges)
            raise InputError(
                "calibration varies only rates that are continuous; famsim sweep takes any "
                f"setting. {hint}",
                place=key,
            )
        usual, step, low, high = ranges[name]
        if limited:
            low, high = _limits(limits, key)
        stated = [_stated(scenario.to_dict(), location, name) for location in locations]
        start = sum(usual if value is None else value for value in stated) / len(stated)
        start = min(max(start, low), high)
        return cls(key, start, min(step, (high - low) / 4), low, high, len(set(stated)) > 1)

    def rounded(self, value: float) -> float:
        """Round to a thousandth of a step or finer, which no run can tell from the exact value."""
        decimals = 3 - math.floor(math.log10(self.step))
        return min(max(round(float(value), decimals), self.low), self.high)


def _limits(text: str, key: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        low = high = math.nan
    if not -1e6 < low < high - 1e-9 < 1e6:
        raise InputError(
            f"give limits as KEY=LOW:HIGH, such as partition.cpt=-0.05:0.05, not {text!r}",
            place=key,
        )
    return low, high


def _stated(raw: dict[str, Any], location: Location, name: str) -> float | None:
    """Return the value that holds at a location, whether stated there or kept from earlier."""
    periods = raw["period"][: int(location[1]) + 1]
    tables = list(periods)
    if location[2] == "groups":
        tables.append(raw.get("groups", {}).get(location[3], {}))
        tables += [period.get("groups", {}).get(location[3], {}) for period in periods]
    value: Any = {}
    for table in tables:
        value = inherited(value, table)
    for step in name.split("."):
        value = value.get(step, {})
    return float(value) if isinstance(value, int | float) else None
