"""The compiled engine: the agents' results, byte for byte, at hundreds of times their speed."""

from famsim_abm.compiled.simulation import simulate, simulate_many

__all__ = ["simulate", "simulate_many"]
