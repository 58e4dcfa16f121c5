"""How marriage, fertility and mortality together shape a girl's lifetime births.

K. B. Pathak and L. Ladusingh, "A Modified Stochastic Model of Family Formation".
"""

from famsim_abm.analytic.formation.marriage import (
    Lognormal,
    all_wed_at,
    fit_lognormal,
    marriage_shares,
)
from famsim_abm.analytic.formation.model import FormationModel
from famsim_abm.analytic.formation.populations import (
    POPULATIONS,
    compare_populations,
    paper_model,
)
from famsim_abm.analytic.mortality import model_mortality
from famsim_abm.rates.schedule import AgeSchedule

__all__ = [
    "POPULATIONS",
    "AgeSchedule",
    "FormationModel",
    "Lognormal",
    "all_wed_at",
    "compare_populations",
    "fit_lognormal",
    "marriage_shares",
    "model_mortality",
    "paper_model",
]
