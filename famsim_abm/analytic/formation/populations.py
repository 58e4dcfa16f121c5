"""The paper's six populations of about 1981, with stand-ins for what it does not print."""

import pandas as pd

from famsim_abm.analytic.checks import check_choice, check_range
from famsim_abm.analytic.formation.marriage import fit_lognormal
from famsim_abm.analytic.formation.model import FormationModel
from famsim_abm.analytic.printed import PrintedTable
from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError
from famsim_abm.rates.coale_demeny import model_life_table
from famsim_abm.rates.schedule import AgeSchedule

_E0 = {"india": 56.4, "kerala": 69.9, "madhya-pradesh": 51.5}
POPULATIONS = tuple(f"{place}-{part}" for place in _E0 for part in ("rural", "urban"))
GROUPS = (15, 20, 25, 30, 35, 40, 45, 50)

# Assumed: the paper prints neither the ages of fertility nor its life tables. South is the
# Coale-Demeny family with South Asia's high child mortality and low adult mortality.
ASSUMED_PATTERN = AgeSchedule(GROUPS, (0.17, 0.25, 0.22, 0.16, 0.11, 0.06, 0.03))
ASSUMED_FAMILY = "south"


def scaled_to(pattern: AgeSchedule, tmfr: float) -> AgeSchedule:
    """The same pattern by age, adding up to `tmfr`."""
    check_range("total marital fertility", tmfr, 0, 20)
    total = float(pattern.by_single_year().sum())
    if not total:
        raise InputError("every fertility rate is 0, so there is no pattern to scale")
    return AgeSchedule(pattern.bounds, tuple(value * tmfr / total for value in pattern.values))


def paper_e0(population: str) -> float:
    check_choice("the population", population, POPULATIONS)
    return _E0[population.rpartition("-")[0]]


def paper_marriages(population: str) -> AgeSchedule:
    """The share of women who marry in each age group, from the paper's Table 2."""
    check_choice("the population", population, POPULATIONS)
    return AgeSchedule(GROUPS, tuple(PrintedTable("formation_table2").rows[population].values()))


def paper_model(population: str = "india-rural") -> FormationModel:
    """The printed total fertility and life expectancy, and a lognormal fitted to Table 2."""
    survivors = model_life_table(ASSUMED_FAMILY, Sex.FEMALE, paper_e0(population))
    tmfr = PrintedTable("formation_table1").rows[population]["tmfr"]
    marriage = fit_lognormal(paper_marriages(population))
    return FormationModel(scaled_to(ASSUMED_PATTERN, tmfr), survivors, marriage)


def compare_populations() -> pd.DataFrame:
    """The summary of each of the paper's populations."""
    table = pd.concat([paper_model(name).summary() for name in POPULATIONS], ignore_index=True)
    table.insert(0, "population", list(POPULATIONS))
    return table
