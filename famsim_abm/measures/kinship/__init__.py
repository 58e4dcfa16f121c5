"""Kin and living arrangements in a closed population, counted for everyone who is present."""

from famsim_abm.measures.kinship.counts import (
    KinCounts,
    count_kin,
    kin_by_person,
    kin_tables,
    relatives_of,
)

__all__ = ["KinCounts", "count_kin", "kin_by_person", "kin_tables", "relatives_of"]
