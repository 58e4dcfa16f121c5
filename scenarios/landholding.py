"""Why do large landowners' households average nine persons, and those of the landless four?

Sets the sizes of Table 1 of the FAMSIM paper (National Sample Survey, rural India) against what
fertility and mortality alone can produce, and what partition can. It solves each class's `cpt`,
as in the preset `landholding`, and checks that preset on another seed.

    python scenarios/landholding.py [COUPLES]
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from famsim_abm import Scenario, run

COUPLES = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
CPT_GRID = [-1, -0.2, -0.12, -0.08, -0.04, -0.025, -0.015, -0.005, 0.005, 0.015, 0.03, 0.06, 1]
RURAL_INDIA = Scenario.load("rural-india").with_settings(
    {"start.couples": COUPLES, "period.8.years": 6}  # to 1982, the year of the survey
)


def size_in_1982(changes: dict[str, object]) -> float:
    results = run(RURAL_INDIA.with_settings(changes), engine="compiled")
    return results.yearly["mean_size"].iloc[-1]


# The model has no servants, so they come off the printed sizes. They were counted in 1971-72.
classes = pd.read_csv(Path(__file__).parent / "tables" / "landholding.csv", index_col="acres")
servants = classes["pct_with_servants"].interpolate() / 100 * classes["servants_where_any"]
observed, observed_1972 = (classes[name] - servants for name in ("size_1982", "size_1971_72"))


def size_at_vital_rates(tmfr: float, e0_male: float, e0_female: float) -> float:
    rates = {"fertility.tmfr": tmfr, "mortality.e0_male": e0_male, "mortality.e0_female": e0_female}
    in_burn_in = {f"burn_in.{key}": value for key, value in rates.items()}
    # A shorter burn-in keeps the fastest-growing population within bounds.
    return size_in_1982(rates | in_burn_in | {"start.year": 1851, "period.1.years": 90})


# Differences between classes are taken to be long-standing, so they hold in the burn-in too.
# Fertility and mortality span the paper's Table 8, at high partition.
by_vital_rates = [
    size_at_vital_rates(tmfr, *e0) for tmfr, e0 in product([4.5, 7.5], [(36, 35), (53, 53)])
]
by_cpt = [size_in_1982({"period.1.partition.cpt": cpt}) for cpt in CPT_GRID]
by_rule = {
    rule: size_in_1982({"period.1.partition.rule": rule})
    for rule in ("nuclear", "stem", "fathers_death")
}

low, high = observed.min(), observed.max()
print(f"Observed in 1982, without servants: {low:.2f} to {high:.2f}")
for cause, sizes in (("Fertility and mortality", by_vital_rates), ("Partition (cpt)", by_cpt)):
    covered = (min(max(sizes), high) - max(min(sizes), low)) / (high - low)
    print(f"{cause} alone: {min(sizes):.2f} to {max(sizes):.2f}, {covered:.0%} of that spread")
    for label, targets in (
        ("1982", observed),
        ("1971-72", observed_1972.dropna()),
        ("1982 if servants were kin", classes["size_1982"]),
    ):
        missed = targets.index[~targets.between(min(sizes), max(sizes))]
        print(f"  classes out of reach in {label}: {', '.join(missed) or 'none'}")
print("Other rules:", ", ".join(f"{rule} {size:.2f}" for rule, size in by_rule.items()))

preset = Scenario.load("landholding").with_settings({"start.couples": COUPLES * 4, "seed": 2})
by_group = run(preset, engine="compiled").yearly_by_group
simulated = by_group.pivot(index="group", columns="year", values="mean_size")
table = pd.DataFrame(
    {
        "servants": servants,
        "observed 1982": observed,
        "preset 1982": simulated[1982],
        "observed 1972": observed_1972,
        "preset 1972": simulated[1972],
    }
).loc[classes.index]
cpt = np.interp(observed, np.maximum.accumulate(by_cpt), CPT_GRID)
print(table.round(2).assign(**{"cpt solved": cpt.round(4)}).to_string())
