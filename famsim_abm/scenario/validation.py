"""Checking a scenario's settings, and saying in plain words what is wrong and where."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.scenario.changes import Location, rivals
from famsim_abm.scenario.models import misplaced
from famsim_abm.scenario.settings import (
    FORMAT,
    MAX_GROUP_YEARS,
    MAX_YEARS,
    RATES,
    ScenarioSettings,
)

SHARE_TOLERANCE = 0.001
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
    """Where settings came from, so that an error can point there."""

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
        """Look for each key in turn from where the one before it stands."""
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
    """Every table of a valid scenario that can state rates."""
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
    yield from misplaced(settings.model, raw, sections)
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
    """The part of pydantic's path that exists in the file, without its names for unions."""
    location: list[str | int] = []
    for step in path:
        is_key = isinstance(raw, Mapping) and step in raw
        if is_key or (isinstance(raw, list) and isinstance(step, int)):
            location.append(step)
            raw = raw[step]
    return tuple(location)


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in (*get_args(annotation), *getattr(annotation, "metadata", ())):
        yield from _parts(argument)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    classes = (
        part for part in _parts(annotation) if isinstance(part, type) and not get_origin(part)
    )
    return next((part for part in classes if issubclass(part, BaseModel)), None)


def _model_holding(location: Location) -> tuple[type[BaseModel], str]:
    """The settings class in which `location` ends, and the key there."""
    model: type[BaseModel] = ScenarioSettings
    steps = iter(location)
    for step in steps:
        known = model.model_fields.get(str(step))
        inner = known and _model_in(known.annotation)
        if not inner:
            return model, str(step)
        if step in ("period", "groups", "mix"):
            next(steps, None)
        model = inner
    return model, ""


def _nearest_key(location: Location) -> str:
    model, key = _model_holding(location)
    homes = [rate for rate in RATES if key in _model_holding(("period", 0, rate))[0].model_fields]
    if homes and "mortality" in model.model_fields and key not in ("year", "sex"):
        return f"It belongs inside a rate, as in {homes[0]} = {{ {key} = ... }}."
    if key in RATES and "mortality" not in model.model_fields:
        return "Rates belong under a [[period]]."
    if key in ScenarioSettings.model_fields:
        return "It belongs at the top of the file, before any [table]."
    return suggest(key, model.model_fields)


def _range_of(location: Location) -> str:
    model, key = _model_holding(location)
    if not key:  # a number, where a table could stand too
        model, key = _model_holding(location[:-1])[0], str(location[-1])
    known = model.model_fields[key]
    limits = (*known.metadata, *_parts(known.annotation))
    words = {"ge": "at least", "gt": "more than", "le": "at most", "lt": "less than"}
    found = {name: getattr(part, name) for part in limits for name in words if hasattr(part, name)}
    shown = {name: f"{n:g}" if abs(n) < 10_000 else f"{int(n):,}" for name, n in found.items()}
    if shown.keys() == {"ge", "le"}:
        return f"from {shown['ge']} to {shown['le']}"
    return " and ".join(f"{words[name]} {shown[name]}" for name in words if name in shown)


def _in_words(location: Location) -> str:
    steps = [str(step + 1) if isinstance(step, int) else step for step in location]
    if steps[:1] == ["period"] and len(steps) > 1:
        return ", ".join(filter(None, [f"period {steps[1]}", ".".join(steps[2:])]))
    return ".".join(steps)
