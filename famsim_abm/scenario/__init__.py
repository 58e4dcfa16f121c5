"""The validated scenario, its periods, and the bundled presets."""

from famsim_abm.scenario.plan import Period, Plan
from famsim_abm.scenario.scenario import Scenario, as_plan, as_scenario

__all__ = ["Period", "Plan", "Scenario", "as_plan", "as_scenario"]
