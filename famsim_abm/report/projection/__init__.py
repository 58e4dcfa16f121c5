"""This package writes the reports of a projection and of a back-test."""

from famsim_abm.report.projection.pages import backtest_page, projection_page

__all__ = ["backtest_page", "projection_page"]
