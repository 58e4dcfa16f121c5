"""Read a sweep's design file, which names a scenario, the factors to cross and the measures to
regress on them."""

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

from famsim_abm.core.draws import derived_seed
from famsim_abm.core.errors import InputError
from famsim_abm.experiments import sobol
from famsim_abm.experiments.batch import (
    MAX_RUNS,
    BurnIn,
    checked_burn_in,
    checked_replicates,
    digest,
)
from famsim_abm.experiments.factors import (
    KINDS,
    NOISE,
    Factor,
    Label,
    UncertainFactor,
    check_keys,
    dotted,
    is_uncertain,
)
from famsim_abm.experiments.quantities import (
    Layout,
    Quantity,
    check_size,
    measure_names,
)
from famsim_abm.experiments.record import write_scenario, write_text
from famsim_abm.files.output import note_input
from famsim_abm.files.text import parse_toml, read_text_and_notes
from famsim_abm.scenario import Plan, Scenario, presets
from famsim_abm.scenario.changes import Location, change, parse_setting, plain
from famsim_abm.scenario.plan import Start
from famsim_abm.scenario.scenario_files import absolute, named_files, toml_value
from famsim_abm.scenario.validation import Source

MAX_CELLS = 1000
_SAMPLES = tuple(2**power for power in range(3, 13))  # Sobol's sequence is even only for these
_USUAL_SAMPLES = 128
_MOST_SAMPLED_RUNS = 25_000  # each has a plan in memory
_MAX_BYTES = 1_000_000
_COLUMNS = (
    *("replicate", "seed", "group", "year", "measure"),
    *("mean", "std_error", "lower", "upper", "std_dev", "replicates"),
)

# Keys were only ever added, and an earlier famsim refuses by name those that it does not know.
FORMAT = 1
_CHANGED = "a scenario that the design changed"
_KEYS = (
    *("format", "title", "scenario", "seed", "replicates", "samples", "burn_in", "measures"),
    *("set", "factor"),
)


@dataclass(frozen=True)
class Cell:
    """A cell is the scenario under one level of each factor."""

    levels: tuple[Label, ...]  # one of each factor
    plan: Plan
    quantities: tuple[Quantity, ...]


@dataclass(frozen=True, eq=False)
class Design:
    """A design is a scenario with the factors that a sweep varies in it."""

    label: str  # names it in errors
    folder: Path  # which the file names in its levels are relative to
    title: str
    scenario: Scenario  # with the design's seed, and the settings common to all cells
    factors: tuple[Factor | UncertainFactor, ...]
    replicates: int
    burn_in: BurnIn | None  # None: shared, if the factors allow it
    measures: tuple[str, ...]
    samples: int | None = None  # if a factor is uncertain; then each run is a cell

    @classmethod
    def load(cls, source: str | PathLike[str] | Mapping[str, Any]) -> "Design":
        """Read a design from its file, or from the keys and tables that such a file has."""
        notes: tuple[str, ...] = ()
        if isinstance(source, Mapping):
            raw, label, folder = plain(source), "design", Path.cwd()
        else:
            path = Path(source)
            text, notes = read_text_and_notes(path, _MAX_BYTES)
            raw, label, folder = parse_toml(text, str(path)), str(path), path.parent
        with _blaming(label):
            _check_top_level(raw)
        factors: list[Factor | UncertainFactor] = []
        for number, factor in enumerate(raw["factor"], 1):
            with _blaming(label, f"factor {number}"):
                is_drawn = is_uncertain(factor)
                factors.append(
                    UncertainFactor.parse(factor) if is_drawn else Factor.parse(factor, KINDS)
                )
        is_sampled = any(map(is_uncertain, raw["factor"]))
        scenario = _scenario_from(raw.get("scenario", "rural-india"), folder)._with_notes(notes)
        common = dict(dotted(raw.get("set", {}))) | {key: raw[key] for key in raw.keys() & {"seed"}}
        design = cls(
            label,
            folder,
            raw.get("title") or Path(label).stem,
            scenario,
            tuple(factors),
            1 if is_sampled else 4,
            raw.get("burn_in"),
            tuple(raw.get("measures", ["mean_size"])),
            _USUAL_SAMPLES if is_sampled else None,
        )
        with _blaming(label):
            design = design.with_runs(raw.get("replicates"), raw.get("samples"))
        return design._with_common(common, folder)

    def with_runs(self, replicates: Any, samples: Any) -> "Design":
        """Return the design with these replicates or samples. None leaves either as it is."""
        if self.samples is None:
            if samples is not None:
                raise InputError("samples are drawn only if a factor has a range or a distribution")
            return (
                self
                if replicates is None
                else replace(self, replicates=checked_replicates(replicates))
            )
        if replicates is not None:
            raise InputError(
                "a design with a range or a distribution has samples in place of replicates. For "
                "less noise, simulate a larger population"
            )
        if samples is not None and not (hasattr(samples, "__index__") and samples in _SAMPLES):
            raise InputError(
                f"samples must be one of {', '.join(map(str, _SAMPLES))}, not {samples!r}"
            )
        return replace(self, samples=int(samples or self.samples))

    def with_settings(self, changes: Mapping[str, Any] | Iterable[str]) -> "Design":
        """Return the design with these settings changed in every cell."""
        texts = [changes] if isinstance(changes, str) else changes
        pairs = changes if isinstance(changes, Mapping) else dict(map(parse_setting, texts))
        return self._with_common(pairs, Path.cwd())

    @property
    def names(self) -> list[str]:
        return [factor.name for factor in self.factors]

    @property
    def crossed(self) -> list[Factor]:
        """Return the factors that have levels."""
        return [factor for factor in self.factors if isinstance(factor, Factor)]

    @cached_property
    def cells(self) -> list[Cell]:
        """Return a cell for every combination of levels, the last factor changing fastest.

        A design with uncertain factors has a cell for each run's draws.
        """
        with _blaming(self.label):
            self._check_size()
            self._check_factors()
        starts: dict[str, Start] = {}
        all_levels = self._combinations()
        cells = {levels: self._cell(levels, starts) for levels in dict.fromkeys(all_levels)}
        return [cells[levels] for levels in all_levels]

    def seeds(self, seed: int, replicates: int) -> list[list[int]]:
        """Return seeds by cell and replicate. No two runs share one, so that their errors are
        independent."""
        return [
            [derived_seed(derived_seed(seed, cell), number) for number in range(1, replicates + 1)]
            for cell in range(1, len(self.cells) + 1)
        ]

    def write_into(self, folder: Path) -> str:
        """Write the design, its scenario and copies of the files that they name, and return the
        design file's name."""
        note_input(Path(self.label))
        top = {
            "format": FORMAT,
            "title": self.title,
            "scenario": write_scenario(self.scenario, folder / "scenario.toml"),
            "replicates": None if self.samples else self.replicates,
            "samples": self.samples,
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
            if factor.always_sets(key):
                cause = f"{key} is set for all cells, but every level of {factor.name} replaces it"
                raise InputError(cause, self.label)
        with _blaming(self.label):
            return replace(self, scenario=_with_changes(self.scenario, changes, folder))

    def _combinations(self) -> list[tuple[Label, ...]]:
        if self.samples is None:
            return list(product(*(factor.levels for factor in self.crossed)))
        shares = sobol.draws(len(self.factors), self.samples, self.scenario.seed).T
        drawn = (factor.labels_at(own) for factor, own in zip(self.factors, shares, strict=True))
        return list(zip(*drawn, strict=True))

    def _cell(self, levels: tuple[Label, ...], starts: dict[str, Start]) -> Cell:
        place = ", ".join(f"{name} {level}" for name, level in zip(self.names, levels, strict=True))
        advice = (
            " If a drawn value is at fault, narrow or add that factor's range, or give levels to "
            "a setting in whole numbers."
        )
        with _blaming(self.label, place, advice * bool(self.samples)):
            plan = self._scenario_of(levels).plan
        # Cells that read the same population hold it once.
        plan = replace(plan, start=starts.setdefault(digest(plan.start), plan.start))
        with _blaming(self.label, "measures"):
            named = (Quantity.parse(m, plan, plan.first_shown_year) for m in self.measures)
            return Cell(levels, replace(plan, label=self.label), tuple(named))

    def _scenario_of(self, levels: tuple[Label, ...]) -> Scenario:
        changes = {
            key: value
            for factor, level in zip(self.factors, levels, strict=True)
            for key, value in factor.changes(level).items()
        }
        return _with_changes(self.scenario, changes, self.folder)

    def _check_size(self) -> None:
        if self.samples:
            runs = self.samples * sobol.runs_in_a_sample(len(self.factors))
            if runs > _MOST_SAMPLED_RUNS:
                raise InputError(
                    f"these samples and factors take {runs:,} runs, and the limit is "
                    f"{_MOST_SAMPLED_RUNS:,}"
                )
            check_size([Layout.of(self.scenario.plan)], runs)
            return
        cells = math.prod(len(factor.levels) for factor in self.crossed)
        if cells > MAX_CELLS or cells * self.replicates > MAX_RUNS:
            raise InputError(
                f"the design has {cells:,} cells of {self.replicates:,} runs, and the limits are "
                f"{MAX_CELLS:,} cells and {MAX_RUNS:,} runs in all"
            )

    def _check_factors(self) -> None:
        taken = [*_COLUMNS, *measure_names(self.scenario.plan)]
        if self.samples:
            taken += ["sample", NOISE, *(name for name in self.names if "@" in name)]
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
        all_levels = self._combinations()
        if self.samples:  # a drawn number names no file
            first = all_levels[0]
            all_levels = [
                (*first[:place], label, *first[place + 1 :])
                for place, factor in enumerate(self.factors)
                if isinstance(factor, Factor)
                for label in factor.levels
            ]
        named = [_files_of(self._scenario_of(levels)) for levels in all_levels]
        copies = {}
        for number, file in enumerate(sorted(set().union(*named) - _files_of(self.scenario)), 1):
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


def _files_of(scenario: Scenario) -> set[Path]:
    return set(map(Path, named_files(scenario.to_dict())))


@contextmanager
def _blaming(label: str, place: str = "", advice: str = "") -> Iterator[None]:
    """Put the design's name on errors that name no file, and on those of a scenario that it
    changed."""
    try:
        yield
    except InputError as error:
        if error.file not in (None, _CHANGED):
            raise
        places = ", ".join(filter(None, [place, error.place]))
        stop = "." if advice and not error.cause.endswith((".", "?")) else ""
        raise InputError(error.cause + stop + advice, label, places or None) from None


def _with_changes(scenario: Scenario, changes: Mapping[str, Any], folder: Path) -> Scenario:
    """Return the scenario with these settings changed, taking file names as relative to
    `folder`."""
    if not changes:
        return scenario
    raw = scenario.to_dict()
    changed: dict[Location, str] = {}
    for key, value in changes.items():
        changed |= dict.fromkeys(change(raw, key, value), key)
    source = replace(scenario._source, label=_CHANGED, text="", changed=changed)
    return Scenario(raw, scenario.name, folder, source)


def _scenario_from(stated: str | dict[str, Any], folder: Path) -> Scenario:
    if isinstance(stated, dict):
        return Scenario(stated, "scenario", folder, Source("the design's scenario"))
    path = absolute(folder, stated)
    could_be_preset = stated in presets.NAMES or not Path(stated).suffix
    return Scenario.load(stated if could_be_preset and not path.is_file() else path)


def _check_top_level(raw: dict[str, Any]) -> None:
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
