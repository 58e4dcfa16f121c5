"""The table of persons that founders, rosters, saved runs and both engines share."""

from famsim_abm.population.table import Population

__all__ = ["Population"]
