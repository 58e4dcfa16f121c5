"""Does a closed population live at the rates that it was given?

Runs closed_high.toml and closed_low.toml, and measures each from its genealogy alone.

    python scenarios/closed_rates.py [KEY=VALUE ...]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from famsim_abm import Scenario, Sex, run
from famsim_abm.measures import genealogy_rates


def asked_and_obtained(scenario: Scenario) -> pd.DataFrame:
    plan, stated = scenario.plan, scenario.to_dict()["period"][0]
    results = run(scenario, engine="compiled")
    first, last = plan.burn_in_end, plan.last_year
    found = genealogy_rates(results.population.genealogy, first, last)
    by_group = found.by_age[15:50].groupby(np.arange(35) // 5).mean()
    fertility, marriage = stated["fertility"]["table"], stated["marriage"]

    # Lotka's equation, from the stated rates and the life table, with 106 boys to 100 girls.
    lived = plan.periods[0].regimes[0].mortality.life_tables[Sex.FEMALE].person_years
    daughters = lived[15:50] * np.repeat(list(fertility.values()), 5) / 2.06
    lotka = brentq(lambda r: daughters @ np.exp(-r * np.arange(15.5, 50)) - 1, -1, 1)
    persons = results.yearly.set_index("year")["persons"]

    rows = {
        "tfr": (5 * sum(fertility.values()), found.tfr),
        "e0_male": (stated["mortality"]["e0_male"], found.e0_male),
        "e0_female": (stated["mortality"]["e0_female"], found.e0_female),
        "gap_mean": (marriage["age_gap"], found.gap_mean),
        "gap_sd": (marriage["age_gap_sd"], found.gap_sd),
        "growth": (lotka, np.log(persons[last] / persons[first]) / (last - first)),
    }
    for name, asked in (("fertility", fertility), ("in_union", marriage["proportions_in_union"])):
        for (ages, value), obtained in zip(asked.items(), by_group[name], strict=True):
            rows[f"{name} {ages}"] = value, obtained
    return pd.DataFrame(rows, index=["asked", "obtained"]).T


if __name__ == "__main__":
    tables = {
        level: asked_and_obtained(
            Scenario.load(Path(__file__).with_name(f"closed_{level}.toml")).with_settings(
                sys.argv[1:]
            )
        )
        for level in ("high", "low")
    }
    print(pd.concat(tables, axis=1).round(4).to_string())
