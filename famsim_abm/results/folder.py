"""A run's folder: which files it has, and reading them back."""

import json
import platform
from contextlib import suppress
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from famsim_abm._version import __version__
from famsim_abm.core.errors import InputError
from famsim_abm.files.csv_text import unguarded
from famsim_abm.files.populations.genealogy_file import with_genealogy_beside
from famsim_abm.files.populations.population_file import read_population
from famsim_abm.measures.households import HouseholdCounts
from famsim_abm.measures.kinship import KinCounts
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.stored import NAMES, UNNAMED_EVENTS
from famsim_abm.measures.tallies import Tallies
from famsim_abm.population.table import Population, blank_rows
from famsim_abm.scenario import Plan, Scenario
from famsim_abm.scenario.plan import Circles, RecordedPlan

# Formats 1 (open) and 2 (closed) hold counts by position. Format 3 names them, for either model.
FORMAT, _CLOSED_FORMAT, _NAMED_FORMAT = 1, 2, 3

_HOUSEHOLD_TABLES = ("household_types", "relationships", "structure")
_OPEN_KIN_TABLES = ("kin", "widows")
_CLOSED_KIN_TABLES = ("kin_by_age", "kin_shares", "living_arrangements")
_RECOVERED_TABLES = ("recovered_rates", "recovered_life_table", "recovered_fertility")
_AS_RECORDED = (
    "The rates shown are those that this run recorded. Its scenario no longer gives them, since "
    "famsim or the run's inputs have changed, so repeating it gives other results or is refused."
)


def file_names(plan: Plan, population: bool = False) -> list[str]:
    """Those that every run of this plan writes, to check before it is run."""
    counted = ["yearly", "sizes", "ages"]
    tables = [*counted, *(f"{name}_by_group" for name in counted if plan.groups)]
    tables += [*_RECOVERED_TABLES, *_HOUSEHOLD_TABLES, *["population"] * population]
    if plan.circles is None:
        return [
            *(f"{name}.csv" for name in (*tables, *_OPEN_KIN_TABLES)),
            "tallies.npz",
            "run.json",
        ]
    tables += [*_CLOSED_KIN_TABLES, *["kin_female_line"] * plan.circles.female_line]
    tables += ["genealogy", "unions"] * population
    arrays = ["tallies.npz", "kin.npz"]
    if plan.circles.household_years:
        tables += ["household_classes", "household_heads", "household_members"]
        arrays += ["households.npz"]
    return [*(f"{name}.csv" for name in tables), *arrays, "run.json"]


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("mesa", "numpy", "scipy", "numba")}
    return {"famsim": __version__, "python": platform.python_version()} | libraries


def write_counts(outcome: Outcome, is_closed: bool, folder: Path) -> dict[str, Any]:
    """Write the counts behind a run's tables, and return what `run.json` must say of them."""
    files = {"tallies": outcome.tallies._to_store()}
    if is_closed:
        files["kin"] = (outcome.kin or KinCounts()).arrays()
    if outcome.households and outcome.households.by_year:
        files["households"] = outcome.households.arrays()
    record: dict[str, Any] = {"format": _NAMED_FORMAT, "model": "closed" if is_closed else "open"}
    if not is_closed and tuple(files["tallies"][NAMES]) == UNNAMED_EVENTS:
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
        if (version := record["format"]) not in (FORMAT, _CLOSED_FORMAT, _NAMED_FORMAT):
            is_later = isinstance(version, int) and version > _NAMED_FORMAT
            raise InputError(
                f"this run has format {version!r}, and this famsim reads formats {FORMAT} to "
                f"{_NAMED_FORMAT}" + ". A later famsim wrote it; upgrade to open it" * is_later,
                folder,
            )
        is_closed = (
            record["model"] == "closed" if version == _NAMED_FORMAT else version == _CLOSED_FORMAT
        )
        tallies = Tallies._from_stored(_arrays(folder / "tallies.npz"))
        kin = KinCounts.from_arrays(_arrays(folder / "kin.npz")) if is_closed else None
        households = None
        if (file := folder / "households.npz").exists():
            households = HouseholdCounts.from_arrays(_arrays(file))
        stored = {name: record[name] for name in ("notes", "versions", "engine", "own_rules")}
        scenario = Scenario.load(folder / "run.json")
        stored["plan"] = plan = _plan_as_run(scenario, record["periods"], tallies, is_closed)
        names: list[str] = [*_HOUSEHOLD_TABLES, *(() if is_closed else _OPEN_KIN_TABLES)]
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
    scenario: Scenario, periods: list[dict[str, Any]], tallies: Tallies, is_closed: bool
) -> Plan:
    """A later famsim may read the same files otherwise, or refuse them, and the run still opens."""
    with suppress(InputError):
        if scenario.plan.describe() == periods:
            return scenario.plan
    plan = RecordedPlan.of(periods, scenario._settings, tallies)
    return replace(plan, circles=Circles()) if is_closed else plan


def _arrays(path: Path) -> dict[str, Any]:
    with path.open("rb") as file, np.load(file) as arrays:
        return dict(arrays)


def _table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, converters={"group": unguarded}, dtype={"period": str})
