"""This package tells the history of one person or household, without repeating the whole run.

A run falls into parts that never meet: lines of descent in the open model (`lines.py`), and
circles in the closed (`circles.py`). A `Tracer` finds the part that holds an id, and a `History`
repeats that part on the agents and tells what happened.
"""

from famsim_abm.tracing.history import History
from famsim_abm.tracing.tracing import trace

__all__ = ["History", "trace"]
