"""Projections beside figures that they were neither fitted to nor learnt from.

    python benchmarks/projection_checks.py DATA BACKTEST

BACKTEST is the folder that `famsim backtest` wrote. DATA is a folder with the files named below:
the UN's data as for the back-test, CORESIDENCE's proportions by `country`, `source` and `year`, and
the per cent who live alone in IPUMS USA by `age` and `year`.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from famsim_abm import backtest, project
from famsim_abm.measures.catalogue.households import UN_SIZES
from famsim_abm.projection.learning import FEWEST_COUNTRIES

DEMOGRAPHY = "countries", "wpp2024_all_countries.csv", "rates/WPP2019_Period_Indicators_Medium.csv"
HOUSEHOLDS = "countries/un_households_2022.csv"
ELEVEN_SIZES = "countries/coresidence_national.csv"
LIVING_ALONE = "countries/usa_living_alone_by_age.csv"
FITTED = ["mean_size", "size_1", "size_2_3", "size_4_5", "size_6plus"]
SHORTEST_SPAN = 8


def eleven_sizes(data: Path, predictions: pd.DataFrame) -> pd.DataFrame:
    """The total variation, where the same census is in both databases."""
    keys = ["country", "source", "year"]
    seen = pd.read_csv(data / ELEVEN_SIZES).drop_duplicates(keys)
    seen["country"] = seen["country"].replace({"United States": "United States of America"})
    rows = seen.melt(keys, list(UN_SIZES), "measure", "share").merge(predictions)
    last = predictions.groupby("country")["years_ahead"].max()
    rows["when"] = np.where(rows["years_ahead"] == rows["country"].map(last), "last year", None)
    rows.loc[rows["years_ahead"] == 0, "when"] = "base year"
    rows["variation"] = (rows["mean"] - 100 * rows["share"]).abs() / 2
    by_country = rows.groupby(["when", "country"])["variation"].sum()
    return by_country.groupby("when").agg(["count", "mean"])


def living_alone(data: Path) -> pd.DataFrame:
    """Per cent in the USA, projected from 1960."""
    files = [data / name for name in DEMOGRAPHY]
    usa = project(840, files, data / HOUSEHOLDS, 2018, fit_until=1960, sample=100_000)
    ours = usa.tables["living_arrangements"].query("measure == 'alone'")
    seen = pd.read_csv(data / LIVING_ALONE).query("year in (1960, 2018)")
    seen = seen.rename(columns=lambda name: name.removeprefix("pct_alone_"))
    seen = seen.melt(["year", "age"], ["male", "female"], "sex", "observed")
    first = seen["age"] // 5 * 5
    seen["age_group"] = [f"{age}-{age + 4}" if age < 85 else "85+" for age in first]
    return seen.merge(ours)[["year", "sex", "age", "observed", "mean", "lower", "upper"]]


def other_countries(data: Path, tested: set[str]) -> pd.DataFrame:
    """Those whose spans were too short for the back-test, under the constants that it gave."""
    seen = pd.read_csv(data / HOUSEHOLDS).dropna(subset=FITTED)
    known = pd.read_csv(data / DEMOGRAPHY[2], encoding="latin-1").dropna(subset="LExMale")["LocID"]
    seen = seen[~seen["country"].isin(tested) & seen["country_code"].isin(known)]
    pairs = seen.groupby(["country_code", "source"], as_index=False)["year"].agg(
        base_year="min", test_year="max"
    )
    pairs = pairs.assign(span=pairs["test_year"] - pairs["base_year"]).sort_values("span")
    pairs = pairs.drop_duplicates("country_code", keep="last").query(f"span >= {SHORTEST_SPAN}")
    errors, covered = [], []
    with TemporaryDirectory() as scratch:
        for first in range(0, len(pairs), FEWEST_COUNTRIES - 1):  # too few to learn anew from
            pairs[first:][: FEWEST_COUNTRIES - 1].to_csv(
                path := Path(scratch, "p.csv"), index=False
            )
            tables = backtest([data / n for n in DEMOGRAPHY], data / HOUSEHOLDS, pairs=path).tables
            errors.append(tables["methods"])
            covered.append(tables["measures"].query(f"measure in {FITTED}"))
    print(f"Spans of {pairs['span'].min()} to {pairs['span'].max()} years")
    print(weighted(pd.concat(covered), "measure")["pct_covered"].round().to_string())
    return weighted(pd.concat(errors), "method")


def weighted(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    sums = rows.select_dtypes(float).mul(rows["countries"], axis=0).groupby(rows[by].values).sum()
    countries = rows.groupby(by)["countries"].sum()
    return sums.div(countries, axis=0).assign(countries=countries)


if __name__ == "__main__":
    data, folder = map(Path, sys.argv[1:])
    predictions = pd.read_csv(folder / "predictions.csv")
    print(eleven_sizes(data, predictions).round(1).to_string(), flush=True)
    print(living_alone(data).round(1).to_string(index=False), flush=True)
    print(other_countries(data, set(predictions["country"])).round(1).to_string())
