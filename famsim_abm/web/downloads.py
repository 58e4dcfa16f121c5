"""What a visitor can take away: the run so far, and the scenario that repeats it."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from famsim_abm.measures.outcome import Outcome
from famsim_abm.results import Results
from famsim_abm.scenario import Scenario
from famsim_abm.web.model import Snapshot


def scenario_so_far(now: Snapshot) -> Scenario:
    """It stops in the year on screen, unless no year has yet passed for it to stop after."""
    scenario = now.opening.scenario
    has_begun = now.year > scenario.plan.first_year
    return scenario.with_settings({"until": now.year}) if has_begun else scenario


def tables_zip(now: Snapshot) -> bytes:
    """The files that `famsim run --no-report` writes."""
    outcome = Outcome(now.tallies, now.population, now.opening.resampled_from)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch, "tables")
        Results(scenario_so_far(now), "agents", outcome, now.population).save(folder)
        return Path(shutil.make_archive(str(folder), "zip", folder)).read_bytes()
