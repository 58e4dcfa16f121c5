"""A run returns `Results`, which can be saved in a folder and opened again."""

from famsim_abm.results.folder import FORMAT, file_names, versions
from famsim_abm.results.results import Results

__all__ = ["FORMAT", "Results", "file_names", "versions"]
