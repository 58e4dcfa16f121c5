"""What differs between Mesa 3.3 and 3.5."""

from importlib import import_module
from typing import Any

import mesa

# Mesa 3.3 numbers agents in a class-level table that would keep every model alive for good.
AGENT_COUNTERS = getattr(mesa.Agent, "_ids", None)

_MesasScenario: Any = None
if hasattr(mesa.Model, "scenario"):
    _MesasScenario = import_module("mesa.experimental.scenarios").Scenario

    class _NoScenario(_MesasScenario):  # type: ignore[misc]
        """On Reset, SolaraViz passes a Scenario of Mesa's as `scenario`, even in place of the one
        in `model_params`, unless the model's own is false."""

        def __bool__(self) -> bool:
            return False


def is_mesas_scenario(scenario: object) -> bool:
    return _MesasScenario is not None and isinstance(scenario, _MesasScenario)


def model_arguments(seed: int) -> dict[str, Any]:
    """For `mesa.Model.__init__`."""
    return {"rng": seed} if _MesasScenario is None else {"scenario": _NoScenario(rng=seed)}
