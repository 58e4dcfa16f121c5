"""A released import path. The code is in `famsim_abm.events`."""

from famsim_abm.events import Event, Kind, Listener

__all__ = ["Event", "Kind", "Listener"]
