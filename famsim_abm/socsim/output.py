"""Make SOCSIM's files for a run, and decide where those of a project are put."""

import json
import os
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from famsim_abm.core.errors import InputError
from famsim_abm.files.output import Manifest, check_file, checksum, staged_file
from famsim_abm.files.socsim.exporting import from_population
from famsim_abm.files.socsim.importing import start_files, year_after
from famsim_abm.files.socsim.tables import COLUMNS, SocsimFiles, is_opop
from famsim_abm.population.table import Population
from famsim_abm.results import Results
from famsim_abm.scenario import Scenario
from famsim_abm.socsim.translation import Project, earlier_runs, write_scenario


def files_of(results: Results) -> SocsimFiles:
    """Return a closed run as SOCSIM's files. If it began with an .opop, they go on from its ids
    and month numbers."""
    if results.population is None:
        raise InputError("SOCSIM's files need the final population, which this run did not keep")
    return Output(results.scenario).files(results.population)


@dataclass(frozen=True)
class Output:
    """This writes SOCSIM's files for the runs of one scenario."""

    scenario: Scenario
    last_month: int | None = None
    stems: tuple[str, ...] = ("result",)
    saves_scenario: bool = False  # one that has no file of its own
    written_months: dict[int, int] = field(default_factory=dict)  # the last, by segment

    def __post_init__(self) -> None:
        if self.scenario._settings.model != "closed":
            raise InputError(
                "SOCSIM's files need a genealogy, which only the closed model has",
                self.scenario._source.label,
            )

    @property
    def names(self) -> list[str]:
        kinds = ["opop", "omar", *["otx"] * bool(self.scenario.plan.groups)]
        names = [name for stem in self.stems for name in _names(stem, kinds, self.written_months)]
        return names + ["scenario.toml"] * self.saves_scenario

    def files(self, population: Population, last_month: int | None = None) -> SocsimFiles:
        """Return the files as they stand after SOCSIM's `last_month`, by default the run's last."""
        start = self.scenario._settings.start
        if start.population is None or not is_opop(Path(start.population)):
            return from_population(population)
        files = start_files(Path(start.population))
        first_year = start.year or year_after(files.last_event)
        return from_population(population, files, first_year, last_month or self.last_month)

    def write(self, population: Population, folder: Path) -> tuple[str, ...]:
        """Write the final files and those of the segments that ask, and return the notes."""
        for segment, month in self.written_months.items():
            files = self.files(population, month)
            for stem in self.stems:
                files.write_into(folder, stem, segment)
        files = self.files(population)
        for stem in self.stems:
            files.write_into(folder, stem)
        return files.notes

    def write_replicate(
        self, folder: Path, count: int, number: int, population: Population
    ) -> tuple[str, ...]:
        return self.write(population, folder / f"replicate-{number:0{len(str(count))}}")

    def write_run(self, results: Results, folder: Path) -> Results:
        """Write all of a run's files, and return the results with the notes on SOCSIM's files
        added."""
        assert results.population is not None
        notes = (*results._outcome.notes, *self.write(results.population, folder))
        results = replace(results, _outcome=replace(results._outcome, notes=notes))
        results.write_into(folder)
        if self.saves_scenario:
            write_scenario(json.loads((folder / "run.json").read_bytes())["scenario"], folder)
        return results


def _names(stem: str, kinds: Iterable[str], segments: Iterable[int]) -> list[str]:
    return [f"{stem}.{kind}{segment}" for segment in ("", *segments) for kind in kinds]


class Destination:
    """This chooses the folder for a project's output, and fills the files of its `output_file`.

    The steps of a chain name files in one folder, and a run's output needs a folder to itself. So
    where the named folder is taken, the run has its usual one, and SOCSIM's files are copied over.
    """

    def __init__(
        self, project: Project, seed: int, chosen: Path | None, force: bool, is_replicated: bool
    ) -> None:
        self._supervisory = supervisory = project.supervisory
        named = PurePosixPath((supervisory.output_file or "").replace("\\", "/"))
        stem = named.name.strip(".") or "result"
        self.stems = tuple(dict.fromkeys(["result", stem]))
        self.folder = chosen or supervisory.path.with_name(
            f"sim_results_{supervisory.path.name}_{seed}_"
        )
        self.notes: list[str] = []
        self._copies: list[Path] = []
        if supervisory.output_file is None:
            return
        place = Path(os.path.normpath(supervisory.home / named.parent))
        files = [place / name for name in _names(stem, COLUMNS, project.written_months)]
        is_below_home = named.parent.parts and not (named.is_absolute() or ".." in named.parts)
        if chosen:
            obstacle = "" if chosen.resolve() == place.resolve() else "-o names another folder"
        elif ":" in str(named) or not self._is_within_bounds(place):
            obstacle = "it is outside both the project's folder and the working folder"
        elif files[0].resolve() == supervisory.opop:
            obstacle = "it would replace the starting population"
        elif is_below_home and _is_free(place, files, force):
            self.folder, obstacle = place, ""
        elif is_replicated:
            obstacle = "each replicate has files of its own"
        elif foreign := next(self._foreign(files), None):
            obstacle = f"{foreign} is there, and is no copy from an earlier run"
        else:
            self._copies, obstacle = files, ""
            for path in files:
                check_file(path, force=True)
        if obstacle:
            self.notes.append(
                f"Warning: nothing is written to `output_file {named}`, since {obstacle}. A later "
                "step must take its start from this run's folder."
            )

    def _is_within_bounds(self, place: Path) -> bool:
        """Say whether a place is below the project's folder or the working folder.

        A project may be someone else's, so it cannot write just anywhere.
        """
        place, *bounds = (
            Path(os.path.abspath(path))  # noqa: PTH100 - a linked folder counts as where the link is
            for path in (place, self._supervisory.path.parent, Path())
        )
        return any(map(place.is_relative_to, bounds))

    def _foreign(self, files: list[Path]) -> Iterator[Path]:
        """Yield each of the files that exists, and is not as a run on any seed wrote it."""
        runs = earlier_runs(self._supervisory).values()
        for path in filter(os.path.lexists, files):
            written = {run.checksums.get(path.name) for run in runs}
            if path.is_symlink() or not path.is_file() or checksum(path) not in written:
                yield path

    def copy_named_files(self) -> Path | None:
        """Copy the finished run's files to where `output_file` says, and return the .opop."""
        for path in self._copies:
            if (source := self.folder / path.name).exists():
                with staged_file(path, force=True) as staged:
                    shutil.copyfile(source, staged)
            else:
                path.unlink(missing_ok=True)  # the .otx of an earlier run that had groups
        return self._copies[0] if self._copies else None


def _is_free(folder: Path, files: list[Path], force: bool) -> bool:
    """Return whether a run can take over a folder without displacing another step's output."""
    if earlier := Manifest(folder).checksums:
        return any(PurePosixPath(name).name == files[0].name for name in earlier)
    if not folder.is_dir() or not any(folder.iterdir()):
        return True
    return force and not any(map(os.path.lexists, files))
