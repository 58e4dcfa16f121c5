"""This package converts SOCSIM's population files (.opop, .omar and .otx) to and from a closed
population.

It lies apart from `famsim_abm.socsim`, which makes and runs scenarios, because a scenario can start
from these files.
"""
