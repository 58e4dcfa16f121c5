"""A visitor can take away the run so far, the scenario that repeats it, and a genealogy."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from famsim_abm.core.ids import id_text
from famsim_abm.files.gedcom import write_gedcom
from famsim_abm.scenario import Scenario
from famsim_abm.web.model import Snapshot


def scenario_so_far(now: Snapshot) -> Scenario:
    """Return the scenario, made to stop in the year on screen if any year has passed."""
    scenario = now.start.scenario
    has_begun = now.year > scenario.plan.first_year
    return scenario.with_settings({"until": now.year}) if has_begun else scenario


def tables_zip(now: Snapshot) -> bytes:
    """Return a zip archive of the files that `famsim run --no-report` writes."""
    with TemporaryDirectory() as scratch:
        folder = Path(scratch, "tables")
        now.results(scenario_so_far(now)).save(folder)
        return Path(shutil.make_archive(str(folder), "zip", folder)).read_bytes()


def gedcom(now: Snapshot, ego: int | None = None) -> bytes:
    """Return a GEDCOM file of everyone who has lived, or of one person's family tree."""
    with TemporaryDirectory() as scratch:
        file = Path(scratch, "genealogy.ged")
        write_gedcom(now.population, file, None if ego is None else id_text("p", ego))
        return file.read_bytes()
