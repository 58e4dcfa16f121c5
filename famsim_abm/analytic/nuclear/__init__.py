"""The nuclear family over a woman's life: children born, living and at home, and family size.

A macro-simulation applied to Pakistan in 1975, attributed to J. Bongaarts.
"""

from famsim_abm.analytic.mortality import model_mortality
from famsim_abm.analytic.nuclear.inputs import Schedules, YearlyInputs
from famsim_abm.analytic.nuclear.model import FAMILY_TYPES, MEASURES, STATES, NuclearModel
from famsim_abm.rates.schedule import AgeSchedule

__all__ = [
    "FAMILY_TYPES",
    "MEASURES",
    "STATES",
    "AgeSchedule",
    "NuclearModel",
    "Schedules",
    "YearlyInputs",
    "model_mortality",
]
