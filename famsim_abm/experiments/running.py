"""A released import path. The code is in `famsim_abm.running`."""

from famsim_abm.running import choose_engine, keeps_population, run

__all__ = ["choose_engine", "keeps_population", "run"]
