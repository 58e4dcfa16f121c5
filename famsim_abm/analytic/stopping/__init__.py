"""What rules for stopping, such as waiting for two sons, do to fertility.

N. Das, "A Model to Study Changes in Current Fertility Under Different Sex Preferences".
"""

from famsim_abm.analytic.mortality import model_mortality
from famsim_abm.analytic.stopping.model import PAPER_RULES, StoppingModel, family_sizes
from famsim_abm.analytic.stopping.projection import (
    BasePopulation,
    Projection,
    compare_rules,
    india_1981,
)
from famsim_abm.rates.schedule import AgeSchedule
from famsim_abm.rates.stopping import StoppingRule

__all__ = [
    "PAPER_RULES",
    "AgeSchedule",
    "BasePopulation",
    "Projection",
    "StoppingModel",
    "StoppingRule",
    "compare_rules",
    "family_sizes",
    "india_1981",
    "model_mortality",
]
