"""How close `famsim init --wpp` comes to the UN's rates, and to its age distribution of 2020.

    python benchmarks/countries.py INDICATORS POPULATION [COUNTRY ...]

POPULATION is a CSV with country, year, sex, age (the start of a five-year group), pop_thousands.
"""

import sys
from pathlib import Path

import pandas as pd

from famsim_abm import Scenario, run
from famsim_abm.scenario.drafts import draft_for_country

BROAD_AGES = {"0-14": (0, 10), "15-64": (15, 60), "65+": (65, 200)}


def compare(country: str, indicators: Path, population: pd.DataFrame) -> dict[str, str]:
    results = run(Scenario.from_toml(draft_for_country(indicators, country, 1950, 2020)))
    rates = results.tables["recovered_rates"].set_index("measure")
    tfr, e0 = rates.loc["tfr"], rates.loc[["e0_male", "e0_female"]]

    final = results.ages.query("year == 2020")
    ours = final.groupby((final["age"] // 5 * 5).clip(upper=100))["persons"].sum()
    rows = population[(population["country"] == country) & (population["year"] == 2020)]
    theirs = rows.groupby("age")["pop_thousands"].sum()
    ours, theirs = 100 * ours / ours.sum(), 100 * theirs / theirs.sum()
    return {
        "worst TFR gap": f"{(tfr['obtained'] / tfr['asked'] - 1).abs().max():.1%}",
        "worst e0 gap": f"{(e0['obtained'] - e0['asked']).abs().max():.2f}",
        **{
            f"% {name} (UN)": f"{ours.loc[low:high].sum():.1f} ({theirs.loc[low:high].sum():.1f})"
            for name, (low, high) in BROAD_AGES.items()
        },
        "dissimilarity": f"{ours.sub(theirs, fill_value=0).abs().sum() / 2:.1f}",
    }


if __name__ == "__main__":
    indicators, population, *countries = sys.argv[1:]
    table = {
        country: compare(country, Path(indicators), pd.read_csv(population))
        for country in countries or ["India", "Pakistan", "Kenya"]
    }
    print(pd.DataFrame(table).T.to_string())
