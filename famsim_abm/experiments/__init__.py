"""An experiment runs a scenario many times: to replicate, compare, sweep, calibrate or reproduce.

The names load on first use, since a single run imports this package too.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from famsim_abm.experiments.calibration import Calibration, calibrate
    from famsim_abm.experiments.comparison import Comparison, compare
    from famsim_abm.experiments.replication import Replicates, replicate
    from famsim_abm.experiments.reproduction import Reproduction, reproduce
    from famsim_abm.experiments.sensitivity import Sensitivity
    from famsim_abm.experiments.sweeping import Sweep, sweep

__all__ = [
    "Calibration",
    "Comparison",
    "Replicates",
    "Reproduction",
    "Sensitivity",
    "Sweep",
    "calibrate",
    "compare",
    "replicate",
    "reproduce",
    "sweep",
]

_HOMES = {
    "calibration": ("Calibration", "calibrate"),
    "comparison": ("Comparison", "compare"),
    "replication": ("Replicates", "replicate"),
    "reproduction": ("Reproduction", "reproduce"),
    "sensitivity": ("Sensitivity",),
    "sweeping": ("Sweep", "sweep"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
