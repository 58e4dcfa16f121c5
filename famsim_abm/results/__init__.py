"""What a run returns, and the folder it is saved in."""

from famsim_abm.results.folder import FORMAT, file_names, versions
from famsim_abm.results.results import Results

__all__ = ["FORMAT", "Results", "file_names", "versions"]
