"""This package projects a country's households with the closed model, and tests such projections
on the past."""

from famsim_abm.projection.backtesting import Backtest, backtest
from famsim_abm.projection.projecting import Projection, project

__all__ = ["Backtest", "Projection", "backtest", "project"]
