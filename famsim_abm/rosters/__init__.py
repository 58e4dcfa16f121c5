"""Survey rosters: describing one, and turning it into a starting population."""

from famsim_abm.rosters.describing import describe_roster
from famsim_abm.rosters.importing import ImportedRoster, import_roster

__all__ = ["ImportedRoster", "describe_roster", "import_roster"]
