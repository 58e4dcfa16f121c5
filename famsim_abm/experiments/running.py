"""A released import path. The code is in `famsim_abm.running`."""

from famsim_abm.running import run

__all__ = ["run"]
