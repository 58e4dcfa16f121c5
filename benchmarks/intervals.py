"""Whether 95% intervals cover the truth 95% of the time, and how much pairing narrows them.

Run `python benchmarks/intervals.py`. The truth is one run of 500 times the usual size.
"""

import pandas as pd

from famsim_abm import Scenario
from famsim_abm.experiments import compare, replicate

MEASURES = ["mean_size", "pct_size_le3", "pct_size_ge8", "pct_multi_couple", "cbr", "cdr"]
YEAR = 1980
EXPERIMENTS, REPLICATES = 400, 4
PAIRS = 100
CHANGES = ("partition.cpt=-0.01", "partition.cpt=0.009", "fertility.tmfr=7.5")


def coverage(scenario: Scenario) -> "pd.Series[float]":
    large = scenario.with_settings({"start.couples": 100_000, "seed": 0})
    truth = replicate(large, 1, composition=False).summary.query("year == @YEAR")
    truth = truth.set_index("measure")["mean"][MEASURES]
    covered = []
    for seed in range(1, EXPERIMENTS + 1):
        summary = replicate(scenario, REPLICATES, seed=seed, composition=False).summary
        rows = summary.query("year == @YEAR").set_index("measure").loc[MEASURES]
        covered.append(truth.between(rows["lower"], rows["upper"]))
    return 100 * pd.DataFrame(covered).mean()


def narrowing(scenario: Scenario) -> pd.DataFrame:
    """For mean size at the end, as `compare` reports it and as unrelated seeds bear out."""
    rows = {}
    for change in CHANGES:
        changed = scenario.with_settings(change)
        paired = compare(scenario, changed, PAIRS, composition=False)
        row = paired.differences.query("measure == 'mean_size'").iloc[-1]
        apart = replicate(changed, PAIRS, seed=scenario.seed + 1, composition=False)
        a = paired.runs.query("scenario == 'a' and year == 1981")["mean_size"].to_numpy()
        b = apart.runs.query("year == 1981")["mean_size"].to_numpy()
        rows[change] = {
            "difference": row["difference"],
            "std_error": row["std_error"],
            "narrowing reported": row["narrowing"],
            "narrowing measured": (b - a).std(ddof=1) / PAIRS**0.5 / row["std_error"],
        }
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    rural_india = Scenario.load("rural-india")
    print(
        f"% of {EXPERIMENTS} intervals for {YEAR}, each from {REPLICATES} replicates, that cover:"
    )
    print(coverage(rural_india).to_string(float_format="%.1f"))
    print(f"\nMean size in 1981, from {PAIRS} pairs:")
    print(narrowing(rural_india).to_string(float_format="%.4f"))
