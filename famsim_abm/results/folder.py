"""This module knows which files a run's folder has, writes its counts, and reads it back."""

import json
import platform
from contextlib import suppress
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from famsim_abm._version import __version__
from famsim_abm.core.errors import InputError
from famsim_abm.files.csv_text import unguarded
from famsim_abm.files.populations.genealogy_file import with_genealogy_beside
from famsim_abm.files.populations.population_file import read_population
from famsim_abm.measures.composition import HOUSEHOLD_TABLES, OPEN_KIN_TABLES
from famsim_abm.measures.households import HouseholdCounts
from famsim_abm.measures.households.un_classes import UN_TABLES
from famsim_abm.measures.kinship import KinCounts
from famsim_abm.measures.kinship.counts import FEMALE_LINE_TABLE, KIN_TABLES
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.stored import NAMES, UNNAMED_EVENTS
from famsim_abm.measures.tallies import Tallies
from famsim_abm.population.table import Population, blank_rows
from famsim_abm.scenario import Plan, Scenario
from famsim_abm.scenario.plan import Circles, RecordedPlan

# The first two formats hold one model's counts by position. Format 3 names them, for either model.
FORMAT, _NAMED_FORMAT = 1, 3
_UNNAMED_FORMATS = {1: "open", 2: "closed"}

_RECOVERED_TABLES = ("recovered_rates", "recovered_life_table", "recovered_fertility")
_AS_RECORDED = (
    "The rates shown are those that this run recorded. Its scenario no longer gives them, since "
    "famsim or the run's inputs have changed, so repeating it gives other results or is refused."
)


class _ModelFiles(NamedTuple):
    """These are the files that only one model's runs have."""

    kin_tables: tuple[str, ...]  # which are read back as they are, since no counts are stored
    stores_kin: bool
    genealogy: tuple[str, ...]  # the tables that go with the population


_FILES = {
    "open": _ModelFiles(OPEN_KIN_TABLES, stores_kin=False, genealogy=()),
    "closed": _ModelFiles((), stores_kin=True, genealogy=("genealogy", "unions")),
}


def has_genealogy_files(model: str) -> bool:
    return bool(_FILES[model].genealogy)


def file_names(plan: Plan, population: bool = False) -> list[str]:
    """Return the files that every run of this plan writes, to check them before it is run."""
    counted, own = ["yearly", "sizes", "ages"], _FILES[plan.model]
    tables = [*counted, *(f"{name}_by_group" for name in counted if plan.groups)]
    tables += [*_RECOVERED_TABLES, *HOUSEHOLD_TABLES, *["population"] * population, *own.kin_tables]
    arrays, asked = ["tallies"], plan.circles or Circles()
    if own.stores_kin:
        tables += [*KIN_TABLES, *[FEMALE_LINE_TABLE] * asked.female_line]
        arrays += ["kin"]
    tables += own.genealogy * population
    if asked.household_years:
        tables += UN_TABLES
        arrays += ["households"]
    return [*(f"{name}.csv" for name in tables), *(f"{name}.npz" for name in arrays), "run.json"]


def versions() -> dict[str, str]:
    """Return the versions of famsim, Python and the libraries that results depend on."""
    libraries = {name: metadata.version(name) for name in ("mesa", "numpy", "scipy", "numba")}
    return {"famsim": __version__, "python": platform.python_version()} | libraries


def write_counts(outcome: Outcome, model: str, folder: Path) -> dict[str, Any]:
    """Write the counts behind a run's tables, and return what `run.json` must say of them."""
    files = {"tallies": outcome.tallies._to_store()}
    if _FILES[model].stores_kin:
        files["kin"] = (outcome.kin or KinCounts()).arrays()
    if outcome.households and outcome.households.by_year:
        files["households"] = outcome.households.arrays()
    record: dict[str, Any] = {"format": _NAMED_FORMAT, "model": model}
    if _UNNAMED_FORMATS[FORMAT] == model and tuple(files["tallies"][NAMES]) == UNNAMED_EVENTS:
        # It needs nothing that format 1 lacks, so earlier releases can still open it.
        del files["tallies"][NAMES]
        record = {"format": FORMAT}
    for name, arrays in files.items():
        np.savez_compressed(folder / f"{name}.npz", **arrays)
    return record


def read_run(folder: Path) -> tuple[Scenario, Outcome, dict[str, Any]]:
    """Return a saved run's scenario, its outcome, and what `run.json` recorded.

    That record also has the `plan` as it was run, and the `tables` that are only stored.
    """
    try:
        record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        if (version := record["format"]) not in (*_UNNAMED_FORMATS, _NAMED_FORMAT):
            is_later = isinstance(version, int) and version > _NAMED_FORMAT
            raise InputError(
                f"this run has format {version!r}, and this famsim reads formats {FORMAT} to "
                f"{_NAMED_FORMAT}" + ". A later famsim wrote it; upgrade to open it" * is_later,
                folder,
            )
        model = _UNNAMED_FORMATS.get(version) or record["model"]
        own = _FILES[model]
        tallies = Tallies._from_stored(_arrays(folder / "tallies.npz"))
        kin = KinCounts.from_arrays(_arrays(folder / "kin.npz")) if own.stores_kin else None
        households = None
        if (file := folder / "households.npz").exists():
            households = HouseholdCounts.from_arrays(_arrays(file))
        stored = {name: record[name] for name in ("notes", "versions", "engine", "own_rules")}
        scenario = Scenario.load(folder / "run.json")
        stored["plan"] = plan = _plan_as_run(scenario, record["periods"], tallies, model)
        names: list[str] = [*HOUSEHOLD_TABLES, *own.kin_tables]
        if isinstance(plan, RecordedPlan):
            names = [*_RECOVERED_TABLES, *names]
            stored["notes"] = list(dict.fromkeys([_AS_RECORDED, *stored["notes"]]))
        names += ["collected"] * bool(record.get("has_collected"))
        stored["tables"] = {name: _table(folder / f"{name}.csv") for name in names}
        pool = record["resampled_from"]
    except InputError:
        raise
    except (OSError, EOFError, ValueError, LookupError, TypeError, BadZipFile) as error:
        raise InputError(f"this is not a whole run's folder: {error}", folder) from None

    population, file = None, folder / "population.csv"
    if not tallies.persons[-1].any():
        population = Population(blank_rows(0), tallies.last_year, plan.groups)
        population = with_genealogy_beside(population, file) if file.exists() else population
    elif file.exists():
        population = read_population(file)
    outcome = Outcome(tallies, population, (pool[0], pool[1]) if pool else None, kin=kin)
    return scenario, replace(outcome, households=households), stored


def _plan_as_run(
    scenario: Scenario, periods: list[dict[str, Any]], tallies: Tallies, model: str
) -> Plan:
    """Return the scenario's plan if it still gives the recorded rates, or else the record's.

    A later famsim may read the same files otherwise, or refuse them, and the run still opens.
    """
    with suppress(InputError):
        if scenario.plan.describe() == periods:
            return scenario.plan
    plan = RecordedPlan.of(periods, scenario._settings, tallies)
    return plan if plan.model == model else replace(plan, circles=Circles())


def _arrays(path: Path) -> dict[str, Any]:
    with path.open("rb") as file, np.load(file) as arrays:
        return dict(arrays)


def _table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, converters={"group": unguarded}, dtype={"period": str})
