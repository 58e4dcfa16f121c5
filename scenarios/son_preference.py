"""What does son preference do to household size, and to the share of joint households?

From 1951 couples follow a stopping rule. Waiting for sons means more children than stopping at
two, so the fair comparison is with couples who have as many children but ignore their sex.

    python scenarios/son_preference.py [REPLICATES]
"""

import sys

import pandas as pd
from scipy.optimize import brentq
from scipy.stats import t

from famsim_abm import Scenario, run
from famsim_abm.measures import classify_households

REPLICATES = int(sys.argv[1]) if len(sys.argv) > 1 else 10
# Sons born under a rule take decades to marry, so the last period's rates go on to 2021.
two_sons = Scenario.load("son-preference").with_settings({"period.8.years": 45})


def three_or_four(share_at_four: float) -> Scenario:
    mix = [
        {"share": 1 - share_at_four, "max_children": 3},
        {"share": share_at_four, "max_children": 4},
    ]
    return two_sons.with_settings({"stopping": {"mix": mix}})


def children_per_wife(scenario: Scenario) -> float:
    return scenario.plan.periods[-1].regimes[0].fertility.tmfr_with_stopping


def measures(scenario: Scenario, seed: int) -> pd.Series:
    results = run(scenario, seed=seed, engine="compiled", keep_population=True)
    households = classify_households(results.population)
    return pd.Series(
        {
            "mean size": households["size"].mean(),
            "% joint": 100 * households["joint"].mean(),
            "% extended": 100 * households["extended"].mean(),
        }
    )


share = brentq(
    lambda s: children_per_wife(three_or_four(s)) - children_per_wife(two_sons), 0, 1, xtol=1e-3
)
scenarios = {
    "no stopping rule": two_sons.with_settings({"stopping": {}}),
    "stop at two sons": two_sons,
    "as many children, of either sex": three_or_four(share),
}
runs = {
    name: pd.DataFrame([measures(scenario, seed) for seed in range(1, REPLICATES + 1)])
    for name, scenario in scenarios.items()
}
means = pd.DataFrame({name: table.mean() for name, table in runs.items()}).T
means.insert(0, "children per wife", [children_per_wife(s) for s in scenarios.values()])
print(f"In 2021, over {REPLICATES} seeds:\n{means.round(2).to_string()}")

for other in ("no stopping rule", "as many children, of either sex"):
    paired = runs["stop at two sons"] - runs[other]
    margins = t.ppf(0.975, REPLICATES - 1) * paired.sem()
    print(f"\nTwo sons against {other} (95% intervals):")
    for name in paired:
        print(f"  {name}: {paired[name].mean():+.2f} +/- {margins[name]:.2f}")
