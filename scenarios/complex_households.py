"""Do residence rules or demography decide how many households are complex?

Two levels of mortality are crossed with two ages at marriage and three residence systems. A
household is complex if Hammel and Laslett would call it extended or multiple.

    python scenarios/complex_households.py [REPLICATES] [PERSONS]
"""

import sys
from itertools import product

import pandas as pd

from famsim_abm import Scenario, run
from famsim_abm.measures import classify_households

REPLICATES = int(sys.argv[1]) if len(sys.argv) > 1 else 2
PERSONS = int(sys.argv[2]) if len(sys.argv) > 2 else 500
MORTALITY = {"high": {"e0_male": 28, "e0_female": 30}, "low": {"e0_male": 48, "e0_female": 50}}
MARRIAGE = {"early": {"mean_age": 22}, "late": {"mean_age": 29}}
# The share of couples who join the husband's parents, and when they part.
SYSTEMS = {"nuclear": (0, "nuclear"), "stem": (1, "stem"), "joint": (1, "fathers_death")}
FACTORS = ["mortality", "marriage", "residence"]


def pct_complex(mortality: str, marriage: str, residence: str, seed: int) -> float:
    joining, rule = SYSTEMS[residence]
    period = {
        "years": 100,
        "mortality": MORTALITY[mortality],
        "marriage": MARRIAGE[marriage],
        "fertility": {"tmfr": 7},
        "residence": {"with_his_parents": joining},
        "partition": {"rule": rule},
    }
    stated = {"model": "closed", "start": {"persons": PERSONS}, "period": [period]}
    results = run(Scenario.from_dict(stated), seed=seed, engine="compiled", keep_population=True)
    types = classify_households(results.population)["hammel_laslett"]
    return 100 * types.isin(["extended", "multiple"]).mean()


def shares_of_variance(runs: pd.DataFrame) -> pd.Series:
    """The design is balanced, so these add up to 100."""
    total = runs["pct"].var()

    def explained(by: str | list[str]) -> float:
        return 100 * runs.groupby(by)["pct"].transform("mean").var() / total

    shares = {factor: explained(factor) for factor in FACTORS}
    shares["interactions"] = explained(FACTORS) - sum(shares.values())
    return pd.Series(shares | {"chance": 100 - explained(FACTORS)})


design = list(product(MORTALITY, MARRIAGE, SYSTEMS, range(1, REPLICATES + 1)))
runs = pd.DataFrame(design, columns=[*FACTORS, "seed"])
runs["pct"] = [pct_complex(*case) for case in design]

cells = runs.groupby(FACTORS, sort=False)["pct"]
print(f"% of households that are complex, over {REPLICATES} seeds:")
print(cells.mean().unstack(sort=False).round(1).to_string())
print(f"The largest standard error is {cells.sem().max():.2f}.")

subsets = {"All three systems": runs, "Stem and joint only": runs[runs["residence"] != "nuclear"]}
for name, some in subsets.items():
    by_seed = pd.DataFrame([shares_of_variance(one) for _, one in some.groupby("seed")])
    table = {"% of the variance": shares_of_variance(some), "standard error": by_seed.sem()[:-1]}
    print(f"\n{name}:\n{pd.DataFrame(table, by_seed.columns).round(1).to_string(na_rep='')}")
