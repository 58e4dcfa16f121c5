"""Curves of fertility by age.

C. S. Pillai and S. S. Kapoor, "A Fertility Distribution Function for Rural India (States) 1971",
Demography India, 1976.
"""

from famsim_abm.analytic.curve.fitting import RURAL_INDIA_1971, fit_beta, fit_brass, fit_curve
from famsim_abm.analytic.curve.forms import BetaCurve, Curve, GeneralisedBrass, PolynomialCurve
from famsim_abm.analytic.curve.ranking import (
    curve_parameters,
    fit_curves,
    fit_paper_models,
    fitted_rates,
    generalised_brass_forms,
    rank_curves,
)
from famsim_abm.rates.schedule import AgeSchedule

__all__ = [
    "RURAL_INDIA_1971",
    "AgeSchedule",
    "BetaCurve",
    "Curve",
    "GeneralisedBrass",
    "PolynomialCurve",
    "curve_parameters",
    "fit_beta",
    "fit_brass",
    "fit_curve",
    "fit_curves",
    "fit_paper_models",
    "fitted_rates",
    "generalised_brass_forms",
    "rank_curves",
]
