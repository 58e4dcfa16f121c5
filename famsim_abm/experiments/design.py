"""A sweep's design file: a scenario, the factors to cross, and what to regress on them."""

import math
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product
from os import PathLike
from pathlib import Path
from typing import Any

from famsim_abm.draws import derived_seed
from famsim_abm.errors import InputError
from famsim_abm.experiments.batch import (
    MAX_RUNS,
    BurnIn,
    checked_burn_in,
    checked_replicates,
    digest,
)
from famsim_abm.experiments.factors import Factor, Label, check_keys, dotted
from famsim_abm.experiments.quantities import Quantity, first_shown_year, measure_names
from famsim_abm.experiments.record import write_scenario, write_text
from famsim_abm.files.inputs import note_input
from famsim_abm.files.text import read_text_and_notes
from famsim_abm.files.toml_file import parse_toml
from famsim_abm.scenario import Plan, Scenario, presets
from famsim_abm.scenario.changes import change, parse_setting, plain
from famsim_abm.scenario.paths import absolute, with_paths
from famsim_abm.scenario.plan import Start
from famsim_abm.scenario.toml_text import toml_value
from famsim_abm.scenario.validation import Location, Source

FORMAT = 1
MAX_CELLS = 1000
_MAX_BYTES = 1_000_000
_CHANGED = "a scenario that the design changed"
_KEYS = (
    "format",
    "title",
    "scenario",
    "seed",
    "replicates",
    "burn_in",
    "measures",
    "set",
    "factor",
)
_COLUMNS = (
    *("replicate", "seed", "group", "year", "measure"),
    *("mean", "std_error", "lower", "upper", "std_dev", "replicates"),
)


@dataclass(frozen=True)
class Cell:
    levels: tuple[Label, ...]  # one of each factor
    plan: Plan
    quantities: tuple[Quantity, ...]


@dataclass(frozen=True, eq=False)
class Design:
    label: str  # names it in errors
    folder: Path  # which the file names in its levels are relative to
    title: str
    scenario: Scenario  # with the design's seed, and the settings common to all cells
    factors: tuple[Factor, ...]
    replicates: int
    burn_in: BurnIn | None  # None: shared, if the factors allow it
    measures: tuple[str, ...]

    @classmethod
    def load(cls, source: str | PathLike[str] | Mapping[str, Any]) -> "Design":
        """From a design file, or from the keys and tables that one has."""
        notes: tuple[str, ...] = ()
        if isinstance(source, Mapping):
            raw, label, folder = plain(source), "design", Path.cwd()
        else:
            path = Path(source)
            text, notes = read_text_and_notes(path, _MAX_BYTES)
            raw, label, folder = parse_toml(text, str(path)), str(path), path.parent
        with _blaming(label):
            _check_top(raw)
            replicates = checked_replicates(raw.get("replicates", 4))
        factors = []
        for number, factor in enumerate(raw["factor"], 1):
            with _blaming(label, f"factor {number}"):
                factors.append(Factor.parse(factor))
        scenario = _scenario(raw.get("scenario", "rural-india"), folder)._with_notes(notes)
        common = dict(dotted(raw.get("set", {}))) | {key: raw[key] for key in raw.keys() & {"seed"}}
        design = cls(
            label,
            folder,
            raw.get("title") or Path(label).stem,
            scenario,
            tuple(factors),
            replicates,
            raw.get("burn_in"),
            tuple(raw.get("measures", ["mean_size"])),
        )
        return design._with_common(common, folder)

    def with_settings(self, changes: Mapping[str, Any] | Iterable[str]) -> "Design":
        """With these settings changed in every cell."""
        texts = [changes] if isinstance(changes, str) else changes
        pairs = changes if isinstance(changes, Mapping) else dict(map(parse_setting, texts))
        return self._with_common(pairs, Path.cwd())

    @property
    def names(self) -> list[str]:
        return [factor.name for factor in self.factors]

    @cached_property
    def cells(self) -> list[Cell]:
        """Every combination of levels; the last factor changes fastest."""
        with _blaming(self.label):
            self._check_factors()
        cells = []
        starts: dict[str, Start] = {}
        for levels in self._combinations():
            place = ", ".join(
                f"{name} {level}" for name, level in zip(self.names, levels, strict=True)
            )
            with _blaming(self.label, place):
                plan = self._scenario_of(levels).plan
            # Cells that read the same population hold it once.
            plan = replace(plan, start=starts.setdefault(digest(plan.start), plan.start))
            with _blaming(self.label, "measures"):
                named = (Quantity.parse(m, plan, first_shown_year(plan)) for m in self.measures)
                cells.append(Cell(levels, replace(plan, label=self.label), tuple(named)))
        return cells

    def seeds(self, seed: int, replicates: int) -> list[list[int]]:
        """By cell and replicate. No two runs share one, so that their errors are independent."""
        return [
            [derived_seed(derived_seed(seed, cell), number) for number in range(1, replicates + 1)]
            for cell in range(1, len(self.cells) + 1)
        ]

    def write_into(self, folder: Path) -> str:
        """Write it, its scenario and copies of the files that they name. Return its name."""
        note_input(Path(self.label))
        top = {
            "format": FORMAT,
            "title": self.title,
            "scenario": write_scenario(self.scenario, folder / "scenario.toml"),
            "replicates": self.replicates,
            "burn_in": self.burn_in,
            "measures": list(self.measures),
        }
        lines = [f"{key} = {toml_value(value)}" for key, value in plain(top).items()]
        copies = self._copy_files_of_levels(folder)
        for factor in self.factors:
            stated = self._renamed(factor.stated(), copies) | {"name": factor.name}
            lines += ["", "[[factor]]", *(f"{key} = {toml_value(v)}" for key, v in stated.items())]
        write_text(folder / "design.toml", "\n".join(lines))
        return "design.toml"

    def _with_common(self, changes: Mapping[str, Any], folder: Path) -> "Design":
        for factor, key in product(self.factors, changes):
            if all(key in level for level in factor.levels.values()):
                cause = f"{key} is set for all cells, but every level of {factor.name} replaces it"
                raise InputError(cause, self.label)
        with _blaming(self.label):
            return replace(self, scenario=_changed(self.scenario, changes, folder))

    def _combinations(self) -> Iterator[tuple[Label, ...]]:
        return product(*(factor.levels for factor in self.factors))

    def _scenario_of(self, levels: tuple[Label, ...]) -> Scenario:
        changes = {
            key: value
            for factor, level in zip(self.factors, levels, strict=True)
            for key, value in factor.levels[level].items()
        }
        return _changed(self.scenario, changes, self.folder)

    def _check_factors(self) -> None:
        cells = math.prod(len(factor.levels) for factor in self.factors)
        if cells > MAX_CELLS or cells * self.replicates > MAX_RUNS:
            raise InputError(
                f"the design has {cells:,} cells of {self.replicates:,} runs, and the limits are "
                f"{MAX_CELLS:,} cells and {MAX_RUNS:,} runs in all"
            )
        taken = [*_COLUMNS, *measure_names(self.scenario.plan)]
        for name in self.names:
            if name in taken:
                raise InputError(f"the output already has a column {name!r}; rename that factor")
            taken.append(name)
        touched: dict[str, list[tuple[str, Location]]] = {
            factor.name: [
                (key, location)
                for key in factor.keys
                for location in change(self.scenario.to_dict(), key, 0)
            ]
            for factor in self.factors
        }
        for one, other in combinations(touched, 2):
            for (key, a), (_, b) in product(touched[one], touched[other]):
                if a[: len(b)] == b[: len(a)]:
                    raise InputError(f"the factors {one} and {other} both change {key}")

    def _copy_files_of_levels(self, folder: Path) -> dict[Path, str]:
        named = [_files(self._scenario_of(levels)) for levels in self._combinations()]
        copies = {}
        for number, file in enumerate(sorted(set().union(*named) - _files(self.scenario)), 1):
            copies[file] = f"inputs/levels/{number}/{file.name}"
            (folder / copies[file]).parent.mkdir(parents=True)
            (shutil.copytree if file.is_dir() else shutil.copyfile)(file, folder / copies[file])
        return copies

    def _renamed(self, value: Any, copies: dict[Path, str]) -> Any:
        if isinstance(value, dict):
            return {key: self._renamed(inner, copies) for key, inner in value.items()}
        if isinstance(value, list):
            return [self._renamed(inner, copies) for inner in value]
        if isinstance(value, str) and "\0" not in value:
            return copies.get(absolute(self.folder, value), value)
        return value


def _files(scenario: Scenario) -> set[Path]:
    files: set[Path] = set()

    def noted(name: str) -> str:
        files.add(Path(name))
        return name

    with_paths(scenario.to_dict(), noted)
    return files


@contextmanager
def _blaming(label: str, place: str = "") -> Iterator[None]:
    """Errors that name no file are the design's, and so are those of a scenario that it changed."""
    try:
        yield
    except InputError as error:
        if error.file not in (None, _CHANGED):
            raise
        places = ", ".join(filter(None, [place, error.place]))
        raise InputError(error.cause, label, places or None) from None


def _changed(scenario: Scenario, changes: Mapping[str, Any], folder: Path) -> Scenario:
    """As `with_settings`, but with file names relative to `folder`."""
    if not changes:
        return scenario
    raw = scenario.to_dict()
    changed: dict[Location, str] = {}
    for key, value in changes.items():
        changed |= dict.fromkeys(change(raw, key, value), key)
    source = replace(scenario._source, label=_CHANGED, text="", changed=changed)
    return Scenario(raw, scenario.name, folder, source)


def _scenario(stated: str | dict[str, Any], folder: Path) -> Scenario:
    if isinstance(stated, dict):
        return Scenario(stated, "scenario", folder, Source("the design's scenario"))
    path = absolute(folder, stated)
    could_be_preset = stated in presets.NAMES or not Path(stated).suffix
    return Scenario.load(stated if could_be_preset and not path.is_file() else path)


def _check_top(raw: dict[str, Any]) -> None:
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
