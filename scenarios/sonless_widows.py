"""What is the chance that a woman of 60 is a widow without a living son?

The closed model counts such women, and the model of `famsim analytic nuclear` computes their share
from the same rates. In both, only wives bear children, and nobody divorces or remarries.

    python scenarios/sonless_widows.py [REPLICATES] [PERSONS]
"""

import sys

import numpy as np
import pandas as pd

from famsim_abm import Scenario, run
from famsim_abm.analytic.nuclear import NuclearModel, YearlyInputs
from famsim_abm.core.codes import Sex
from famsim_abm.measures.kinship import kin_by_person

REPLICATES = int(sys.argv[1]) if len(sys.argv) > 1 else 2
PERSONS = int(sys.argv[2]) if len(sys.argv) > 2 else 5000
AGE, GAP = 60, 3
# Men's life expectancy, which is two years less than women's, and the TMFR.
CASES = [(30, 6), (50, 6), (50, 3), (70, 3)]
SITUATIONS = ["widowed", "widowed without a living son"]


def marital_rates(tmfr: float) -> pd.Series:
    pattern = pd.Series([16, 22, 21, 18, 14, 7, 2], range(15, 50, 5))  # % of births, invented
    return tmfr * pattern / pattern.sum() / 5


def scenario_of(e0: float, tmfr: float, **marriage: float) -> Scenario:
    period = {
        "years": 100,
        "mortality": {"e0_male": e0, "e0_female": e0 + 2},
        "marriage": {"mean_age": 24, "age_gap": GAP} | marriage,
        "fertility": {"table": {f"{a}-{a + 4}": rate for a, rate in marital_rates(tmfr).items()}},
    }
    return Scenario.from_dict(
        {"model": "closed", "start": {"persons": PERSONS}, "period": [period]}
    )


def simulated(scenario: Scenario, seed: int) -> pd.Series:
    """Of the women within two years of the exact age."""
    population = run(scenario, seed=seed, engine="compiled", keep_population=True).population
    persons = population.to_frame()
    women = (persons["sex"] == "female") & persons["age"].between(AGE - 2, AGE + 1)
    return 100 * kin_by_person(population).loc[women, SITUATIONS].astype(float).mean()


def computed(scenario: Scenario, tmfr: float) -> list[float]:
    regime = scenario.plan.periods[0].regimes[0]
    tables, ages = regime.mortality.life_tables, np.arange(10, AGE)
    husbands = tables[Sex.MALE].survivors
    # There a bride may give birth throughout the year of her wedding, so each year is given the
    # weddings from half a year before it starts.
    inputs = YearlyInputs(
        marriage=regime.marriage.first_marriage_by_age(Sex.FEMALE)[ages - 1],
        birth=marital_rates(tmfr).reindex(ages // 5 * 5, fill_value=0),
        disruption=1 - husbands[ages + GAP + 1] / husbands[ages + GAP],
        sterility=np.zeros(len(ages)),
    )
    model = NuclearModel(inputs, lambda year: tables, share_boys=regime.fertility.share_boys)
    states = model.states().query("age == @AGE and state.str.startswith('formerly')")
    families = model.distributions(single_years=True).query("family_type == 'female-headed'")
    sonless = families.query("age == @AGE and measure == 'sons_living' and number == 0")
    widows = 100 * states["share"].sum()
    return [widows, widows * sonless["share"].item()]


def with_error(scenario: Scenario) -> list[str]:
    runs = pd.DataFrame([simulated(scenario, seed) for seed in range(1, REPLICATES + 1)])
    return [f"{runs[name].mean():.1f} +/- {runs[name].sem():.1f}" for name in SITUATIONS]


rows = {}
for e0, tmfr in CASES:
    alike = scenario_of(e0, tmfr, remarriage=0, age_gap_sd=0)
    rows[e0, tmfr, "analytic"] = [f"{share:.1f}" for share in computed(alike, tmfr)]
    rows[e0, tmfr, "simulated"] = with_error(alike)
    rows[e0, tmfr, "with remarriage"] = with_error(scenario_of(e0, tmfr, age_gap_sd=0))
print(f"% of women aged {AGE}, with standard errors from {REPLICATES} seeds:")
print(pd.DataFrame(rows, SITUATIONS).T.rename_axis(["e0", "TMFR", ""]).to_string())
