"""famsim: a household demography simulator.

The names here are the public interface. They load on first use, so that the command line starts
without waiting for Mesa and pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# The first forwards imports, and the second must see the files before they are read.
from famsim_abm import _released_paths, compile_cache  # noqa: F401
from famsim_abm._version import __version__

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household, Split
    from famsim_abm.agents.person import Person
    from famsim_abm.core.codes import MaritalStatus, Sex
    from famsim_abm.core.errors import FamsimError, InputError
    from famsim_abm.core.events import Event
    from famsim_abm.files.gedcom import write_gedcom
    from famsim_abm.files.populations.population_file import read_population, write_population
    from famsim_abm.model import FamsimModel
    from famsim_abm.own_rules import OwnRules
    from famsim_abm.population.table import Population
    from famsim_abm.projection import backtest, project
    from famsim_abm.report.run import write_report
    from famsim_abm.results import Results
    from famsim_abm.running import run
    from famsim_abm.scenario import Scenario

_HOMES = {
    "Event": "core.events",
    "FamsimError": "core.errors",
    "FamsimModel": "model",
    "Household": "agents.household",
    "InputError": "core.errors",
    "MaritalStatus": "core.codes",
    "OwnRules": "own_rules",
    "Person": "agents.person",
    "Population": "population.table",
    "Results": "results",
    "Scenario": "scenario",
    "Sex": "core.codes",
    "Split": "agents.household",
    "backtest": "projection",
    "project": "projection",
    "read_population": "files.populations.population_file",
    "run": "running",
    "write_gedcom": "files.gedcom",
    "write_population": "files.populations.population_file",
    "write_report": "report.run",
}

__all__ = [
    "Event",
    "FamsimError",
    "FamsimModel",
    "Household",
    "InputError",
    "MaritalStatus",
    "OwnRules",
    "Person",
    "Population",
    "Results",
    "Scenario",
    "Sex",
    "Split",
    "__version__",
    "backtest",
    "project",
    "read_population",
    "run",
    "write_gedcom",
    "write_population",
    "write_report",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
