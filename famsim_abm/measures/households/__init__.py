"""These count households in the UN's classes, and their members by whom they live with."""

from famsim_abm.measures.households.un_classes import HouseholdCounts, count_households

__all__ = ["HouseholdCounts", "count_households"]
