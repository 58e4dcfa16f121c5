"""A design whose indices are known: one year's births to n wives, each with probability p.

Run `python -m tests.experiments.binomial_births` to see them beside those of 1,024 samples.
"""

import pandas as pd

from famsim_abm.experiments import sweep

_YEAR = {
    "years": 1,
    "mortality": {"e0_male": 70, "e0_female": 70},
    "marriage": {"mean_age": 22},
    "fertility": {"table": {"20-29": 0.3}, "rest_years": 0},
    "partition": {"cpt": 0},
}
DESIGN = {
    "scenario": {"start": {"year": 1900, "wife_age": 25, "husband_age": 30}, "period": [_YEAR]},
    "measures": ["births"],
    "factor": [
        {"name": "n", "setting": "start.couples", "levels": [80, 120]},
        {"name": "p", "setting": "fertility.table.20-29", "range": [0.2, 0.4]},
    ],
}
_VAR_N, _VAR_P = 20**2, 0.2**2 / 12
NOISE = 100 * (0.3 - 0.3**2 - _VAR_P)  # the mean of n p (1 - p)


def known():
    of_n, of_p, of_both = 0.3**2 * _VAR_N, 100**2 * _VAR_P, _VAR_N * _VAR_P
    variances = {
        "first_order": [of_n, of_p, NOISE],
        "total": [of_n + of_both, of_p + of_both, NOISE],
    }
    return pd.DataFrame(variances, ["n", "p", "noise"]) / (of_n + of_p + of_both + NOISE)


if __name__ == "__main__":
    print(known(), sweep(DESIGN, samples=1024).indices.to_string(), sep="\n")
