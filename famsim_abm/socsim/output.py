"""SOCSIM's files for a run."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

from famsim_abm.errors import InputError
from famsim_abm.files.socsim.exporting import from_population
from famsim_abm.files.socsim.frames import SocsimFiles, is_opop
from famsim_abm.files.socsim.importing import year_after
from famsim_abm.files.socsim.start import start_files
from famsim_abm.population.table import Population
from famsim_abm.results import Results
from famsim_abm.scenario import Scenario
from famsim_abm.socsim.translation import write_scenario


def files_of(results: Results) -> SocsimFiles:
    """A closed run's. If it began with an .opop, they go on from its ids and month numbers."""
    if results.population is None:
        raise InputError("SOCSIM's files need the final population, which this run did not keep")
    return Output(results.scenario).files(results.population)


@dataclass(frozen=True)
class Output:
    scenario: Scenario
    last_month: int | None = None
    stems: tuple[str, ...] = ("result",)
    saves_scenario: bool = False  # one that has no file of its own

    def __post_init__(self) -> None:
        if self.scenario._settings.model != "closed":
            raise InputError(
                "SOCSIM's files need a genealogy, which only the closed model has",
                self.scenario._source.label,
            )

    @property
    def names(self) -> list[str]:
        kinds = ["opop", "omar", *["otx"] * bool(self.scenario.plan.groups)]
        names = [f"{stem}.{kind}" for stem in self.stems for kind in kinds]
        return names + ["scenario.toml"] * self.saves_scenario

    def files(self, population: Population) -> SocsimFiles:
        start = self.scenario._settings.start
        if start.population is None or not is_opop(Path(start.population)):
            return from_population(population)
        files = start_files(Path(start.population))
        first_year = start.year or year_after(files.last_event)
        return from_population(population, files, first_year, self.last_month)

    def write(self, population: Population, folder: Path) -> tuple[str, ...]:
        """Returns the notes."""
        files = self.files(population)
        for stem in self.stems:
            files.write_into(folder, stem)
        return files.notes

    def write_replicate(
        self, folder: Path, count: int, number: int, population: Population
    ) -> tuple[str, ...]:
        return self.write(population, folder / f"replicate-{number:0{len(str(count))}}")

    def write_run(self, results: Results, folder: Path) -> Results:
        """Write all of a run's files. Returns the results with the notes on SOCSIM's."""
        assert results.population is not None
        notes = (*results._outcome.notes, *self.write(results.population, folder))
        results = replace(results, _outcome=replace(results._outcome, notes=notes))
        results.write_into(folder)
        if self.saves_scenario:
            write_scenario(json.loads((folder / "run.json").read_bytes())["scenario"], folder)
        return results
