"""A released import path. The code is in `famsim_abm.rosters`."""

from famsim_abm.rosters import ImportedRoster, describe_roster, import_roster

__all__ = ["ImportedRoster", "describe_roster", "import_roster"]
