"""Rural India in the open model and in the closed one, under the same rates.

    python scenarios/closed_india.py [PERSONS] [WPP_FILE]

With a file of the UN's indicators, both go on to 2011 at all India's e0 and TFR. Marriage and
partition stay as they were in 1980, and nothing is fitted.
"""

import sys

import numpy as np
import pandas as pd

from famsim_abm import MaritalStatus, Scenario, Sex, run

PERSONS = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000  # in 1791
# The open model's ages of marriage, which the closed model does not allow by default.
AS_YOUNG = {"period.1.marriage.min_age": 5, "period.1.marriage.youngest_groom": 10}
SIZES = {"1": 1, "2": 2, "3": 3, "4": 4, "5": 5, "6-8": 6, "9+": 9}


def continued(scenario: Scenario) -> Scenario:
    raw = scenario.to_dict()
    for file in sys.argv[2:]:
        india = {"table": file, "country": "India"}
        raw["period"].append({"years": 30, "mortality": india, "fertility": india})
    return Scenario.from_dict(raw)


def figures(scenario: Scenario) -> dict[str, float]:
    tallies = run(scenario, engine="compiled", keep_population=False).tallies
    years = {year: row for row, year in enumerate(tallies.years)}
    people, homes = tallies.persons.sum(axis=1), tallies.households.sum(axis=1)
    persons, households = people.sum(axis=(1, 2, 3)), homes.sum(axis=1)
    found = {}
    for year in (1951, 1961, 1971):
        growth = np.log(persons[years[year + 10]] / persons[years[year]]) * 10
        found[f"growth % {year}-{year + 10}"] = growth
    for sex in Sex:
        by_status = people[years[1951], sex].sum(axis=1)
        for status in list(MaritalStatus)[:3]:
            found[f"% of {sex.label}s {status.label} 1951"] = (
                100 * by_status[status] / by_status.sum()
            )
    for year in (year for year in (1951, 1971, 1981, 2011) if year in years):
        row = years[year]
        found[f"mean size {year}"] = persons[row] / households[row]
        if year >= 1981:
            shares = np.add.reduceat(homes[row], list(SIZES.values())) / households[row]
            found |= {f"% of size {n} {year}": 100 * s for n, s in zip(SIZES, shares, strict=True)}
            several = tallies.multi_couple[row].sum() / households[row]
            found[f"% with two or more couples {year}"] = 100 * several
    return found


paper = continued(Scenario.load("rural-india").with_settings({"start.couples": PERSONS // 2}))
closed = continued(Scenario.load("rural-india-closed").with_settings({"start.persons": PERSONS}))
runs = {"open": paper, "closed": closed, "closed, as young": closed.with_settings(AS_YOUNG)}
if sys.argv[2:]:
    runs["open, no parity term"] = paper.with_settings({"period.9.fertility.max_pf": 0})
print(pd.DataFrame({name: figures(each) for name, each in runs.items()}).round(2).to_string())
