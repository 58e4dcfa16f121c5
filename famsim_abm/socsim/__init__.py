"""This package turns SOCSIM's projects into scenarios of the closed model, and reads and writes
its files."""

from famsim_abm.files.socsim.exporting import from_population
from famsim_abm.files.socsim.importing import to_population
from famsim_abm.files.socsim.tables import SocsimFiles, read_files
from famsim_abm.socsim.measures import summary
from famsim_abm.socsim.output import files_of
from famsim_abm.socsim.translation import translate

__all__ = [
    "SocsimFiles",
    "files_of",
    "from_population",
    "read_files",
    "summary",
    "to_population",
    "translate",
]
