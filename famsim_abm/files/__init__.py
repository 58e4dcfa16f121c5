"""Reading what users bring, and writing output whole or not at all.

The readers need pandas, which is slow to import. Code that may have no file to read names them as
`files.rate_files`, which loads the module on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

_READERS = (
    "genealogy_reading",
    "monthly_rates",
    "population_file",
    "population_start",
    "rate_files",
)

if TYPE_CHECKING:
    from famsim_abm.files import genealogy_reading as genealogy_reading
    from famsim_abm.files import monthly_rates as monthly_rates
    from famsim_abm.files import population_file as population_file
    from famsim_abm.files import population_start as population_start
    from famsim_abm.files import rate_files as rate_files
else:

    def __getattr__(name: str) -> Any:
        if name not in _READERS:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return import_module(f"{__name__}.{name}")
