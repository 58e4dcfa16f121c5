"""A scenario is what a user states, checked and immutable."""

import json
import os
import shutil
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from famsim_abm import files
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.output import note_input, staged_file
from famsim_abm.files.text import parse_toml, read_text_and_notes
from famsim_abm.population.table import Population
from famsim_abm.scenario import presets
from famsim_abm.scenario.changes import change, parse_setting, plain
from famsim_abm.scenario.closed.resolver import ClosedResolver
from famsim_abm.scenario.open_resolver import OpenResolver
from famsim_abm.scenario.plan import Plan
from famsim_abm.scenario.resolver import Resolver, recorded_rules, with_checked_start
from famsim_abm.scenario.scenario_files import (
    absolute,
    named_files,
    relative,
    toml_text,
    what_is_read,
    with_paths,
)
from famsim_abm.scenario.validation import Source, validated
from famsim_abm.settings.scenario import FORMAT

_MAX_BYTES = 5_000_000
_RESOLVERS: dict[str, type[Resolver]] = {"open": OpenResolver, "closed": ClosedResolver}


class Scenario:
    """A scenario holds a run's settings. Make one with `load`, `from_toml` or `from_dict`.

    It never changes, and `with_settings` gives a changed copy.
    """

    def __init__(self, raw: Mapping[str, Any], name: str, folder: Path, source: Source) -> None:
        raw = {"format": FORMAT} | plain(raw)
        validated(raw, source)
        self.name = name
        self._source = source
        self._raw = with_paths(raw, lambda path: str(absolute(folder, path)))
        self._settings = validated(self._raw, source)
        self._note_named_files()

    @classmethod
    def load(cls, source: str | PathLike[str]) -> "Scenario":
        """Read a scenario file or a run's `run.json`, or take the preset of this name."""
        path = Path(source)
        if isinstance(source, str) and source in presets.NAMES and not path.is_file():
            return cls.preset(source)
        if not os.path.exists(path) and not path.suffix and len(path.parts) <= 1:  # noqa: PTH110
            hint = suggest(str(source), presets.NAMES)
            raise InputError(f"there is no such file or preset. {hint}", source)
        text, notes = read_text_and_notes(path, _MAX_BYTES)
        if path.suffix.lower() == ".json":
            return cls._from_run_record(text, path)
        origin = Source(str(path), text, file=path.absolute(), notes=notes)
        return cls(parse_toml(text, str(path)), path.stem, path.parent, origin)

    @classmethod
    def preset(cls, name: str) -> "Scenario":
        """Return a bundled scenario. `famsim presets` lists them."""
        file, changes = presets.recipe(name)
        base = cls.from_toml(file.read_text(encoding="utf-8"), name)
        return cls.from_dict(base.with_settings(changes)._raw, name)

    @classmethod
    def from_toml(cls, text: str, name: str = "scenario") -> "Scenario":
        """Read the text of a scenario file, whose file names are relative to the working folder."""
        return cls(parse_toml(text, name), name, Path.cwd(), Source(name, text))

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any], name: str = "scenario") -> "Scenario":
        """Make a scenario from the keys and tables that a scenario file has."""
        return cls(settings, name, Path.cwd(), Source(name))

    @classmethod
    def _from_run_record(cls, text: str, path: Path) -> "Scenario":
        try:
            record = json.loads(text)
            raw, name = dict(record["scenario"]), Path(record["name"]).name
            if own_rules := recorded_rules(record):
                raw["own_rules"] = list(own_rules)
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError("this is not the run.json of a famsim run", path) from None
        return cls(raw, name, path.parent, Source(str(path), file=path.absolute()))

    def with_settings(self, changes: Mapping[str, Any] | Iterable[str]) -> "Scenario":
        """Return a changed copy, given `{"fertility.tmfr": 6}` or `["fertility.tmfr=6"]`.

        A rate changes in every period after the burn-in; `burn_in.` or `period.N.` before it
        chooses other periods. A value of None removes the key.
        """
        texts = [changes] if isinstance(changes, str) else changes
        pairs = changes.items() if isinstance(changes, Mapping) else map(parse_setting, texts)
        raw, changed = deepcopy(self._raw), dict(self._source.changed)
        for key, value in pairs:
            try:
                changed |= dict.fromkeys(change(raw, key, value), key)
            except InputError as error:
                raise InputError(
                    error.cause, self._source.label, f"changed setting {key}"
                ) from None
            except (TypeError, AttributeError, KeyError):
                # An earlier change left the settings without their shape; say which.
                validated(raw, replace(self._source, changed=changed))
                raise
        return Scenario(raw, self.name, Path.cwd(), replace(self._source, changed=changed))

    def _with_notes(self, notes: Iterable[str]) -> "Scenario":
        """Return this scenario with further notes for whatever is run from it."""
        source = replace(self._source, notes=(*self._source.notes, *notes))
        return self if source == self._source else Scenario(self._raw, self.name, Path(), source)

    @property
    def seed(self) -> int:
        return self._settings.seed

    @property
    def title(self) -> str:
        return self._settings.title or self.name

    @cached_property
    def plan(self) -> Plan:
        """The plan has every file read and every rate solved, or raises `InputError` if it
        cannot."""
        return _RESOLVERS[self._settings.model](self._settings, self._raw, self._source).plan()

    def to_dict(self) -> dict[str, Any]:
        """Return the settings as they were stated, with absolute file names."""
        return deepcopy(self._raw)

    def to_toml(self) -> str:
        """Return the text of a scenario file with these settings."""
        return toml_text(self._raw)

    def save(self, path: str | PathLike[str], *, force: bool = False) -> None:
        """Write a scenario file, with file names relative to it."""
        folder = Path(path).absolute().parent.resolve()
        raw = with_paths(self._raw, lambda name: relative(name, folder))
        with staged_file(Path(path), force) as staged:
            self._note_named_files()
            staged.write_text(toml_text(raw), encoding="utf-8", newline="\n")

    def bundle_into(self, folder: Path) -> dict[str, Any]:
        """Copy the named files to `folder/inputs`, and return settings that name the copies."""
        self._note_inputs()
        copies: dict[str, str] = {}

        def copy(name: str) -> str:
            if name not in copies:
                original = what_is_read(name)
                target = Path("inputs", original.name)
                genealogy = files.genealogy_file.genealogy_paths(original).values()
                if (folder / target).exists() or genealogy:
                    target = Path("inputs", str(len(copies) + 1), target.name)
                (folder / target).parent.mkdir(parents=True, exist_ok=True)
                for path in (original, *genealogy):
                    (shutil.copytree if path.is_dir() else shutil.copyfile)(
                        path, folder / target.with_name(path.name)
                    )
                copies[name] = target.as_posix()
            return copies[name]

        return with_paths(self._raw, copy)

    def _note_inputs(self) -> None:
        """Keep an output from replacing the scenario's own file, or a file that it names."""
        if self._source.file:
            note_input(self._source.file)
        self._note_named_files()

    def _note_named_files(self) -> None:
        for name in named_files(self._raw):
            read = what_is_read(name)
            for path in (read, *files.genealogy_file.genealogy_paths(read).values()):
                note_input(path)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self._settings == other._settings

    def __hash__(self) -> int:
        return hash((self.seed, len(self._settings.period)))

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}, seed {self.seed}>"


def as_scenario(scenario: Scenario | str | PathLike[str]) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else Scenario.load(scenario)


def as_plan(
    scenario: Scenario | Plan | str | PathLike[str],
    seed: int | None = None,
    population: Population | None = None,
) -> Plan:
    """Return the plan to run, under another seed or resumed from a population if one is given."""
    plan = scenario if isinstance(scenario, Plan) else as_scenario(scenario).plan
    if seed is not None:
        if not hasattr(seed, "__index__") or not 0 <= seed < 2**63:
            raise InputError(f"the seed must be a whole number from 0 to 2^63 - 1, not {seed!r}")
        plan = replace(plan, seed=int(seed))
    return plan if population is None else with_checked_start(plan.resumed(population))
