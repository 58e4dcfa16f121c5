"""This package reads what users bring, and writes output whole or not at all.

    text             decodes a text file as people save it, and parses TOML
    tables/          finds the table in any usual format, and the readers below start from it
    rates/           reads life tables, fertility, marriage, migration and head counts
    populations/     writes, reads and checks `population.csv` and its genealogy
    households_file  reads observed sizes and types of households
    gedcom           writes a genealogy for family-tree programs
    csv_text         writes CSV whose text stays text in a spreadsheet
    output           stages files and folders, and never replaces a user's own

The readers need pandas, which is slow to import. Code that may have no file to read names them as
`files.rate_files`, which loads the module on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

_FOLDER_OF_READER = {
    "genealogy_file": "populations",
    "population_file": "populations",
    "monthly_rates": "rates",
    "rate_files": "rates",
}

if TYPE_CHECKING:
    from famsim_abm.files.populations import genealogy_file as genealogy_file
    from famsim_abm.files.populations import population_file as population_file
    from famsim_abm.files.rates import monthly_rates as monthly_rates
    from famsim_abm.files.rates import rate_files as rate_files
else:

    def __getattr__(name: str) -> Any:
        if name not in _FOLDER_OF_READER:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return import_module(f"{__name__}.{_FOLDER_OF_READER[name]}.{name}")
