"""This package checks a scenario, and resolves it into the plan of a run."""

from famsim_abm.scenario.plan import Period, Plan
from famsim_abm.scenario.scenario import Scenario, as_plan, as_scenario

__all__ = ["Period", "Plan", "Scenario", "as_plan", "as_scenario"]
