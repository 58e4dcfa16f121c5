"""The compiled engine: the results of the agents, byte for byte, for jobs too large for them."""

from famsim_abm.compiled.simulation import simulate, simulate_many

__all__ = ["simulate", "simulate_many"]
