"""The keys of a design file, and the scenarios that they name and change."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from famsim_abm.core.errors import InputError
from famsim_abm.experiments.batch import checked_burn_in
from famsim_abm.experiments.factors import check_keys
from famsim_abm.scenario import Scenario, presets
from famsim_abm.scenario.changes import change
from famsim_abm.scenario.paths import absolute, named_files
from famsim_abm.scenario.validation import Location, Source

# Keys were only ever added, and an earlier famsim refuses by name those that it does not know.
FORMAT = 1
_CHANGED = "a scenario that the design changed"
_KEYS = (
    *("format", "title", "scenario", "seed", "replicates", "samples", "burn_in", "measures"),
    *("set", "factor"),
)


def files_of(scenario: Scenario) -> set[Path]:
    return set(map(Path, named_files(scenario.to_dict())))


@contextmanager
def blaming(label: str, place: str = "", advice: str = "") -> Iterator[None]:
    """Errors that name no file are the design's, and so are those of a scenario that it changed."""
    try:
        yield
    except InputError as error:
        if error.file not in (None, _CHANGED):
            raise
        places = ", ".join(filter(None, [place, error.place]))
        stop = "." if advice and not error.cause.endswith((".", "?")) else ""
        raise InputError(error.cause + stop + advice, label, places or None) from None


def with_changes(scenario: Scenario, changes: Mapping[str, Any], folder: Path) -> Scenario:
    """As `with_settings`, but with file names relative to `folder`."""
    if not changes:
        return scenario
    raw = scenario.to_dict()
    changed: dict[Location, str] = {}
    for key, value in changes.items():
        changed |= dict.fromkeys(change(raw, key, value), key)
    source = replace(scenario._source, label=_CHANGED, text="", changed=changed)
    return Scenario(raw, scenario.name, folder, source)


def scenario_from(stated: str | dict[str, Any], folder: Path) -> Scenario:
    if isinstance(stated, dict):
        return Scenario(stated, "scenario", folder, Source("the design's scenario"))
    path = absolute(folder, stated)
    could_be_preset = stated in presets.NAMES or not Path(stated).suffix
    return Scenario.load(stated if could_be_preset and not path.is_file() else path)


def check_top(raw: dict[str, Any]) -> None:
    if isinstance(raw.get("format"), str):
        raise InputError("format must be a whole number, without quotes")
    if raw.get("format", FORMAT) != FORMAT:
        raise InputError(f"this famsim reads designs of format {FORMAT}, not {raw['format']!r}")
    if "period" in raw:
        raise InputError('this is a scenario; a design names one, as in scenario = "my.toml"')
    check_keys(raw, _KEYS)
    if not (isinstance(raw.get("factor"), list) and raw["factor"]):
        raise InputError("a design needs at least one [[factor]], with double brackets")
    if "burn_in" in raw:
        checked_burn_in(raw["burn_in"])
    measures, scenario = raw.get("measures", ["mean_size"]), raw.get("scenario", "rural-india")
    is_name = isinstance(scenario, str) and scenario.strip() and "\0" not in scenario
    are_texts = isinstance(measures, list) and all(isinstance(text, str) for text in measures)
    for key, is_right, wanted in (
        ("title", isinstance(raw.get("title", ""), str), "text in quotes"),
        ("scenario", is_name or isinstance(scenario, dict), "a file or a preset's name, in quotes"),
        ("set", isinstance(raw.get("set", {}), dict), "a table of settings, under [set]"),
        ("measures", are_texts and measures, 'a list such as ["mean_size@1981"]'),
    ):
        if not is_right:
            raise InputError(f"{key} must be {wanted}")
