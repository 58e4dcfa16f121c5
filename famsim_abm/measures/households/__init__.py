"""Households in the UN's classes, their heads, and who lives with whom, in any year."""

from famsim_abm.measures.households.un_classes import HouseholdCounts, count_households

__all__ = ["HouseholdCounts", "count_households"]
