"""The settings that calibration can vary, and where its search for each starts and may go."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.rates.coale_demeny import HIGHEST_E0, LOWEST_E0
from famsim_abm.rules.common.partition import CPT_LIMIT
from famsim_abm.scenario import Scenario
from famsim_abm.scenario.changes import Location, change, inherited


class _Range(NamedTuple):
    usual: float  # the start, if the scenario states the rate in another way or not at all
    step: float  # a change that matters, but is still small
    low: float
    high: float


# Where a scenario allows less than this, the search finds out.
_RANGES = {
    "mortality.e0_male": _Range(50, 3, LOWEST_E0, HIGHEST_E0),
    "mortality.e0_female": _Range(50, 3, LOWEST_E0, HIGHEST_E0),
    "marriage.mean_age": _Range(23, 1, 5, 60),
    "marriage.ever_married": _Range(0.97, 0.03, 0, 1),
    "marriage.widower_factor": _Range(0.6244, 0.15, 0, 1),
    "marriage.widow_factor": _Range(0.5, 0.15, 0, 1),
    "marriage.lognormal.u": _Range(1.5, 0.15, -5, 5),
    "marriage.lognormal.sigma": _Range(0.6, 0.1, 0.01, 5),
    "marriage.lognormal.start_age": _Range(15, 1, 0, 50),
    "fertility.tmfr": _Range(7.5, 0.4, 0, 20),
    "fertility.tfr": _Range(5, 0.3, 0, 20),
    "fertility.pf": _Range(0.1, 0.04, 0, 3),
    "fertility.aa": _Range(-4.9014, 0.1, -15, 0),
    "fertility.bb": _Range(0.384, 0.005, 0, 1),
    "fertility.cc": _Range(-0.008, 0.0002, -0.03, 0),
    "fertility.boys_per_100_girls": _Range(106, 5, 10, 1000),
    "fertility.spread": _Range(0.3, 0.15, 0, 1),
    "partition.cpt": _Range(-0.015, 0.005, -CPT_LIMIT, CPT_LIMIT),
    "partition.nominal_critical_size": _Range(11.5, 0.6, 4, 1000),
    "partition.apt": _Range(0.01, 0.004, 0.00001, 1),
}
_CLOSED_RANGES = {
    "marriage.age_gap": _Range(3, 1, -30, 30),
    "marriage.age_gap_sd": _Range(3, 1, 0, 15),
    "marriage.remarriage": _Range(0.15, 0.05, 0, 10),
    "marriage.endogamy": _Range(0, 0.2, 0, 1),
    "fertility.unmarried": _Range(0, 0.08, 0, 1),
    "fertility.share_boys": _Range(0.515, 0.015, 0, 1),
    "divorce.rate": _Range(0, 0.005, 0, 1),
    "residence.with_his_parents": _Range(1, 0.15, 0, 1),
    "residence.with_her_parents": _Range(0, 0.15, 0, 1),
    "residence.leave_home": _Range(0, 0.015, 0, 1),
    "residence.lodging": _Range(0, 0.015, 0, 1),
    "residence.lodging_with_kin": _Range(0.5, 0.25, 0, 1),
    "residence.rejoin": _Range(0, 0.08, 0, 1),
    "partition.probability": _Range(0.05, 0.025, 0, 1),
    "migration.net_rate": _Range(0, 0.003, -0.1, 0.1),
    "migration.scale": _Range(1, 0.25, 0, 1000),
}


@dataclass(frozen=True)
class VariedSetting:
    key: str
    start: float
    step: float
    low: float
    high: float
    replaces_trend: bool  # the periods that it sets had different values

    @classmethod
    def parse(cls, text: str, scenario: Scenario) -> "VariedSetting":
        """From `KEY` or `KEY=LOW:HIGH`."""
        key, limited, limits = (part.strip() for part in text.partition("="))
        locations = change(scenario.to_dict(), key, 0)
        path = ".".join(map(str, locations[0]))
        ranges = _RANGES | _CLOSED_RANGES
        name = next((name for name in ranges if path.endswith(f".{name}")), None)
        if scenario.plan.circles is None:
            if name in _CLOSED_RANGES:
                raise InputError("this can be fitted only in the closed model", place=key)
            ranges = _RANGES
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
        """To a thousandth of a step or finer, which no run can tell from the exact value."""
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
    """The value that holds at this place, stated there or kept from earlier."""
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
