"""The history of one person or household, found without repeating the whole run."""

from famsim_abm.tracing.history import History
from famsim_abm.tracing.tracing import trace

__all__ = ["History", "trace"]
