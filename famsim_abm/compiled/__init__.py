"""The compiled engine gives the agents' results, byte for byte, for jobs too large for them.

`driver.py` runs a plan of either model, in shards that `shards.py` follows and adds up. `open/` and
`closed/` hold what differs between the models, and each has a `kernel/` that Numba compiles.
`records.py` and `primitives.py` are what the two kernels share.
"""

from famsim_abm.compiled.driver import simulate, simulate_many

__all__ = ["simulate", "simulate_many"]
