"""These functions count the kin and living arrangements of everyone in a closed population."""

from famsim_abm.measures.kinship.counts import KinCounts, count_kin, kin_by_person, kin_tables
from famsim_abm.measures.relatives import relatives_of

__all__ = ["KinCounts", "count_kin", "kin_by_person", "kin_tables", "relatives_of"]
