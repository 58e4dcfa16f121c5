"""Every experiment returns an `Experiment`, which saves its tables and what it takes to repeat
it."""

import json
from abc import ABC, abstractmethod
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from famsim_abm.files.csv_text import write_csv
from famsim_abm.files.output import staged_folder
from famsim_abm.results import versions
from famsim_abm.scenario import Scenario
from famsim_abm.scenario.scenario_files import toml_text

FORMAT = 1


class Experiment(ABC):
    notes: tuple[str, ...]  # what a reader should know before trusting the numbers

    @property
    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """Return every table, by the name of its file."""

    @abstractmethod
    def _write_inputs(self, folder: Path) -> list[str]:
        """Write what it takes to repeat the experiment, and return the arguments that do so from
        that folder."""

    def save(self, folder: str | PathLike[str], *, force: bool = False) -> None:
        """Write the tables, the inputs and `experiment.json`, whole or not at all."""
        with staged_folder(Path(folder), force) as staged:
            self.write_into(staged)

    def write_into(self, folder: Path) -> None:
        for name, table in self.tables.items():
            write_csv(table, folder / f"{name}.csv")
        record = {
            "format": FORMAT,
            "command": ["famsim", *self._write_inputs(folder)],
            "versions": versions(),
            "notes": self.notes,
        }
        write_text(folder / "experiment.json", json.dumps(record, indent=2, ensure_ascii=False))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with tables {', '.join(self.tables)}>"


def write_scenario(scenario: Scenario, path: Path) -> str:
    """Write a scenario with copies of the files that it names beside it, and return its file's
    name."""
    settings: dict[str, Any] = {"title": scenario.title} | scenario.bundle_into(path.parent)
    write_text(path, toml_text(settings))
    return path.name


def write_text(path: Path, text: str) -> None:
    path.write_text(text.rstrip("\n") + "\n", encoding="utf-8", newline="\n")
