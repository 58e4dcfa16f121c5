"""This module says in words in which settings two scenarios differ."""

import filecmp
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

from famsim_abm.scenario.changes import inherited
from famsim_abm.scenario.plan import spans_in_words
from famsim_abm.scenario.scenario import Scenario
from famsim_abm.scenario.scenario_files import named_files, toml_value, what_is_read, with_paths
from famsim_abm.settings import RUN_TABLES, RateSettings, ScenarioSettings, default_rates

_MOST_VALUES_LISTED = 4
_BY_AGE = ("table", "rates", "proportions_single", "proportions_in_union", "by_duration")
_Flat = dict[str, Any]


def differing_settings(a: Scenario, b: Scenario) -> list[str]:
    """Return a sentence for each setting that differs, apart from the title and the seed.

    Rates are compared year by year.
    """
    names = _file_names([*named_files(a.to_dict()), *named_files(b.to_dict())])
    raws = [with_paths(scenario.to_dict(), names.__getitem__) for scenario in (a, b)]
    first, second = map(_of_the_whole, raws)
    sentences = [
        _sentence(key, [first.get(key)], [second.get(key)]) for key in _keys(first, second)
    ]
    spans = [f"{scenario.plan.first_year} to {scenario.plan.last_year}" for scenario in (a, b)]
    if spans[0] != spans[1]:
        sentences.append(f"B runs from {spans[1]} where A runs from {spans[0]}.")

    rates_a, rates_b = _rates_by_year(a, raws[0]), _rates_by_year(b, raws[1])
    years: dict[str, list[int]] = defaultdict(list)
    for year in sorted(rates_a.keys() & rates_b.keys()):
        for key in _keys(rates_a[year], rates_b[year]):
            years[key].append(year)
    for key, differing in years.items():
        in_a, in_b = ([rates[year].get(key) for year in differing] for rates in (rates_a, rates_b))
        sentences.append(_sentence(key, in_a, in_b, f", in {spans_in_words(differing)}"))
    return sentences


def _file_names(files: list[str]) -> dict[str, str]:
    """Return each file's name without its folder. Copies of one file get one name."""
    names: dict[str, str] = {}
    for file in dict.fromkeys(files):
        name = Path(file).name
        if name in names.values():
            name = f"another {name}"
        names[file] = next((names[other] for other in names if _are_copies(file, other)), name)
    return names


def _are_copies(one: str, other: str) -> bool:
    try:
        return filecmp.cmp(what_is_read(one), what_is_read(other), shallow=False)
    except OSError:
        return False


def _of_the_whole(raw: Mapping[str, Any]) -> _Flat:
    settings = ScenarioSettings.model_validate(raw)
    flat = dict(_flattened(settings.model_dump(include={"model", *RUN_TABLES})))
    del flat["start.year"]  # the years of the runs are compared instead
    return flat | {f"groups.{name}.share": group.share for name, group in settings.groups.items()}


def _rates_by_year(scenario: Scenario, raw: Mapping[str, Any]) -> dict[int, _Flat]:
    """Return each year's settings with the defaults filled in, so stating one changes nothing."""
    plan, start = scenario.plan, raw.get("start", {})
    year = plan.first_year
    if "resume" in start:
        year = scenario.with_settings({"start.resume": None}).plan.first_year
    common = default_rates(plan.model)
    own = {name: inherited({}, group) for name, group in raw.get("groups", {}).items()}
    by_year = {}
    for period in raw["period"]:
        common = inherited(common, period)
        own = {name: inherited(own[name], period.get("groups", {}).get(name, {})) for name in own}
        rates = RateSettings.model_validate(common).model_dump()
        flat = dict(_flattened(rates | {"groups": own, "burn_in": period.get("burn_in", False)}))
        for each in range(max(year, plan.first_year), min(year + period["years"], plan.last_year)):
            by_year[each] = flat
        year += period["years"]
    return by_year


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        is_by_age = key in _BY_AGE
        if isinstance(value, Mapping) and not is_by_age:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _keys(a: _Flat, b: _Flat) -> list[str]:
    return [key for key in a | b if a.get(key) != b.get(key)]


def _sentence(key: str, in_a: list[Any], in_b: list[Any], when: str = "") -> str:
    if all(value is None for value in in_b):
        return f"A has {key} = {values_in_words(in_a)} where B does not state it{when}."
    of_a = "does not state it" if all(v is None for v in in_a) else f"has {values_in_words(in_a)}"
    return f"B has {key} = {values_in_words(in_b)} where A {of_a}{when}."


def values_in_words(values: Iterable[Any]) -> str:
    """Return successive values of a setting without repeats, leaving out the middle of many."""
    words = [word for word, _ in groupby(map(_in_words, values))]
    if len(words) > _MOST_VALUES_LISTED:
        words[2:-1] = ["..."]
    return ", ".join(words)


def _in_words(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or "none"
    if isinstance(value, list):
        return f"[{', '.join(map(_in_words, value))}]"
    if isinstance(value, Mapping):
        return toml_value({key: inner for key, inner in value.items() if inner is not None})
    return toml_value(value).removesuffix(".0")
