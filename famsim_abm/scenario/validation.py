"""This module checks a scenario's settings, and says in plain words what is wrong and where."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.scenario.changes import Location
from famsim_abm.settings import (
    DECLARED,
    RATES,
    RUN_TABLES,
    Model,
    RateSettings,
    ScenarioSettings,
    Setting,
    rivals,
)
from famsim_abm.settings.declaration import SettingsTable, range_in_words, settings_of
from famsim_abm.settings.scenario import FORMAT, MAX_GROUP_YEARS, MAX_YEARS

SHARE_TOLERANCE = 0.001
_SAY_CLOSED = 'put model = "closed" at the top of the scenario'
_EXPECTED = {
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "list_type": "a list",
    "dict_type": "a table such as { key = value }",
    "model_type": "a table such as { key = value }",
}


@dataclass(frozen=True)
class Source:
    """A source says where settings came from, so that an error can point there."""

    label: str
    text: str = ""
    changed: Mapping[Location, str] = field(default_factory=dict)  # and the key that changed it
    file: Path | None = None
    notes: tuple[str, ...] = ()  # on how the settings were given

    def error(self, cause: str, location: Location = ()) -> InputError:
        for changed, key in self.changed.items():
            shared = min(len(changed), len(location))
            if location and changed[:shared] == location[:shared]:
                return InputError(cause, self.label, f"changed setting {key}")
        line = self._line_of(location)
        place = _in_words(location)
        return InputError(cause, self.label, f"line {line}, {place}" if line else place)

    def _line_of(self, location: Location) -> int | None:
        """Return the line of a location, seeking each key from where the one before it stands."""
        lines = [line.split("#")[0] for line in self.text.split("\n")]
        at, stop, found = 0, len(lines), None
        if location[:1] == ("period",) and len(location) > 1:
            headers = [
                n for n, line in enumerate(lines) if re.match(r"\s*\[\[\s*period\s*]]", line)
            ]
            if not isinstance(location[1], int) or location[1] >= len(headers):
                return None
            at, stop = [*headers, len(lines)][location[1] : location[1] + 2]
            found, location = at, location[2:]
        for key in location:
            pattern = rf"(?<![\w-]){re.escape(str(key))}[\"']?\s*[=.\]]"
            matches = [n for n in range(at, stop) if re.search(pattern, lines[n])]
            if matches and isinstance(key, str):
                at = found = matches[0]
        return None if found is None else found + 1


def validated(raw: Mapping[str, Any], source: Source) -> ScenarioSettings:
    if isinstance(raw.get("format"), int) and raw["format"] != FORMAT:
        raise source.error(
            f"this famsim reads scenarios of format {FORMAT}, not {raw['format']}"
            + ("; upgrade famsim" if raw["format"] > FORMAT else ""),
            ("format",),
        )
    try:
        settings = ScenarioSettings.model_validate(raw)
    except ValidationError as error:
        raise _explained(error, raw, source) from None
    for cause, location in _contradictions(settings, raw):
        raise source.error(cause, location)
    return settings


def rate_tables(raw: Mapping[str, Any]) -> Iterator[tuple[Location, Any]]:
    """Yield the location and contents of every table of a valid scenario that can state rates."""
    for name, group in raw.get("groups", {}).items():
        yield ("groups", name), group
    for number, period in enumerate(raw["period"]):
        yield ("period", number), period
        for name, group in period.get("groups", {}).items():
            yield ("period", number, "groups", name), group


def _contradictions(
    settings: ScenarioSettings, raw: Mapping[str, Any]
) -> Iterator[tuple[str, Location]]:
    sections: list[tuple[Location, Any]] = [(("start",), raw.get("start", {}))]
    for location, table in rate_tables(raw):
        sections += [((*location, name), table[name]) for name in RATES if name in table]
    yield from _misplaced(settings.model, raw, sections)
    for location, section in sections:
        for key in section:
            for rival in sorted(rivals(str(location[-1]), key) & set(section)):
                yield f"give {key} or {rival}, not both", (*location, rival)
        if "mix" in section:
            yield from _shares([rule["share"] for rule in section["mix"]], (*location, "mix"))

    for name in settings.groups:
        if name.strip().casefold() in ("", "all") or name != name.strip() or len(name) > 60:
            cause = "a group's name has 1 to 60 characters, no space at its ends, and is not 'all'"
            yield cause, ("groups", name)
    if settings.groups:
        yield from _shares([group.share for group in settings.groups.values()], ("groups",))

    for number, period in enumerate(settings.period):
        if period.burn_in and number and not settings.period[number - 1].burn_in:
            yield "burn-in periods must come before the others", ("period", number, "burn_in")
        for name in period.groups:
            if name not in settings.groups:
                cause = (
                    f"there is no group {name!r} under [groups]. {suggest(name, settings.groups)}"
                )
                yield cause, ("period", number, "groups", name)
    years = sum(period.years for period in settings.period)
    limit = min(MAX_YEARS, MAX_GROUP_YEARS // max(len(settings.groups), 1))
    if years > limit:
        yield f"the periods add up to {years:,} years, and the limit is {limit:,}", ("period",)


def _misplaced(
    model: Model, raw: Mapping[str, Any], sections: Iterable[tuple[Location, Any]]
) -> Iterator[tuple[str, Location]]:
    """Yield the cause and place of each stated setting that this model does not use."""

    def refusal(what: str, setting: Setting) -> str:
        if model == "open":
            return f"only the closed model has {what}; {_SAY_CLOSED}, or leave it out"
        return f"the closed model does not use {what}; {setting.about.instead}"

    for name in RUN_TABLES:
        if name in raw and not DECLARED[name].is_in(model):
            yield refusal(f"[{name}]", DECLARED[name]), (name,)
    for location, section in sections:
        name = str(location[-1])
        if not DECLARED[name].is_in(model):
            yield refusal(name, DECLARED[name]), location
        for key, value in section.items():
            setting = DECLARED[f"{name}.{key}"]
            if not setting.is_in(model):
                yield refusal(key, setting), (*location, key)
            elif model == "open" and (what := _beyond_the_open_model(setting, value)):
                yield refusal(what, setting), (*location, key)


def _beyond_the_open_model(setting: Setting, value: Any) -> str | None:
    """Return words for a value that only the closed model takes, or None for any other."""
    if (choice := str(value).strip().lower()) in setting.about.closed_choices:
        return f'the {setting.name} "{choice}"'
    if setting.about.is_whole_when_open and (value < 0 or value % 1):
        return f"an {setting.name} that is negative or not a whole number"
    return None


def _shares(shares: list[float], location: Location) -> Iterator[tuple[str, Location]]:
    if abs(sum(shares) - 1) > SHARE_TOLERANCE + 1e-12:
        yield f"the shares add up to {sum(shares):g}, not 1", location


def _explained(error: ValidationError, raw: Mapping[str, Any], source: Source) -> InputError:
    # A misspelt key also makes the right one missing, so it is the one to report. Among the
    # alternatives of a union, the one that got furthest is what the user meant.
    problems = [(_located(raw, problem["loc"]), problem) for problem in error.errors()]
    first = next((at for at, p in problems if p["type"] == "extra_forbidden"), problems[0][0])
    location, problem = max(
        ((at, problem) for at, problem in problems if at[: len(first)] == first),
        key=lambda found: (len(found[0]), found[1]["type"] not in _EXPECTED),
    )
    kind, value, limits = problem["type"], problem["input"], problem.get("ctx", {})
    shown = json.dumps(value, default=str, ensure_ascii=False)[:60]
    if kind == "extra_forbidden":
        cause = f"there is no such key. {_nearest_key(location)}"
    elif kind == "missing" and problem["loc"] == ("period",):
        cause = "a scenario needs at least one [[period]]"
    elif kind == "missing":
        cause = f"{problem['loc'][-1]} is missing"
    elif location == ("period",) and kind == "list_type":
        cause = "write [[period]], with double brackets"
    elif kind == "literal_error":
        choices = re.findall(r"'([^']*)'", limits["expected"])
        cause = f"{shown} is not one of {', '.join(choices)}"
    elif kind in _EXPECTED:
        cause = f"this must be {_EXPECTED[kind]}, not {shown}"
    elif kind.startswith(("greater_than", "less_than")):
        cause = f"{shown} is out of reach: it must be {_range_of(location)}"
    else:
        cause = problem["msg"][0].lower() + problem["msg"][1:]
    return source.error(cause, location)


def _located(raw: Any, path: Location) -> Location:
    """Return the part of pydantic's path that exists in the file, without its names for unions."""
    location: list[str | int] = []
    for step in path:
        is_key = isinstance(raw, Mapping) and step in raw
        if is_key or (isinstance(raw, list) and isinstance(step, int)):
            location.append(step)
            raw = raw[step]
    return tuple(location)


def _section_holding(location: Location) -> tuple[type[SettingsTable], str]:
    """Return the class of settings in which `location` ends, and the key there."""
    section: type[SettingsTable] = ScenarioSettings
    steps = iter(location)
    for step in steps:
        known = settings_of(section).get(str(step))
        if not (known and known.inner):
            return section, str(step)
        if known.holds_many:
            next(steps, None)
        section = known.inner
    return section, ""


def _nearest_key(location: Location) -> str:
    section, key = _section_holding(location)
    homes = [rate for rate in RATES if f"{rate}.{key}" in DECLARED]
    holds_rates = issubclass(section, RateSettings)
    if homes and holds_rates and key not in ("year", "sex"):
        return f"It belongs inside a rate, as in {homes[0]} = {{ {key} = ... }}."
    if key in RATES and not holds_rates:
        return "Rates belong under a [[period]]."
    if key in ScenarioSettings.model_fields:
        return "It belongs at the top of the file, before any [table]."
    return suggest(key, section.model_fields)


def _range_of(location: Location) -> str:
    section, key = _section_holding(location)
    if not key:  # a number, where a table could stand too
        section, key = _section_holding(location[:-1])[0], str(location[-1])
    return range_in_words(settings_of(section)[key].limits)


def _in_words(location: Location) -> str:
    steps = [str(step + 1) if isinstance(step, int) else step for step in location]
    if steps[:1] == ["period"] and len(steps) > 1:
        return ", ".join(filter(None, [f"period {steps[1]}", ".".join(steps[2:])]))
    return ".".join(steps)
