"""Rates per woman come out of a run as they went in."""

import numpy as np
import pandas as pd
import pytest

from famsim_abm import Scenario, run
from famsim_abm.scenario.drafts import draft_for_country
from famsim_abm.scenario.resources import projected_growth

RURAL_INDIA_1971 = [0.0954, 0.2540, 0.2571, 0.2264, 0.1630, 0.0832, 0.0423]


def simulated(fertility, **rates):
    periods = [
        {"years": 110, "burn_in": True, "fertility": {"tfr": 5}, **rates},
        {"years": 10, "fertility": fertility},
    ]
    start = {"year": 1840, "couples": 4000, "scale_to": 200_000}
    return run(Scenario.from_dict({"start": start, "period": periods}), engine="compiled")


def recovered(results, measure):
    rates = results.tables["recovered_rates"]
    return rates[rates["measure"] == measure]["obtained"].to_numpy()


@pytest.mark.parametrize("fertility", [{"tfr": 2.1}, {"tfr": 7, "spread": 0.4}])
def test_a_run_has_the_tfr_asked_for(fertility):
    assert recovered(simulated(fertility), "tfr") == pytest.approx(fertility["tfr"], rel=0.03)


def test_a_table_per_woman_is_not_taken_for_one_per_wife():
    table = {f"{15 + 5 * n}-{19 + 5 * n}": rate for n, rate in enumerate(RURAL_INDIA_1971)}
    results = simulated({"table": table, "per": "woman"})
    by_age = results.tables["recovered_fertility"].set_index("age")["rate"]
    inner_ages = [by_age.loc[start : start + 3].mean() for start in range(15, 50, 5)]
    assert inner_ages == pytest.approx(RURAL_INDIA_1971, rel=0.05)
    assert recovered(simulated({"table": table}), "tfr") < 0.85 * 5.607


def test_a_fitted_curve_gives_the_age_pattern_and_tfr_the_level():
    results = simulated({"curve": {}, "tfr": 4})
    by_age = results.tables["recovered_fertility"].set_index("age")["rate"].fillna(0)
    assert by_age.sum() == pytest.approx(4, rel=0.03)
    # A mother is on average a year older at the birth than on 1 January.
    tables_mean = np.average(np.arange(17.5, 50, 5), weights=RURAL_INDIA_1971)
    assert np.average(by_age.index + 1, weights=by_age) == pytest.approx(tables_mean, abs=0.3)


def test_births_that_too_few_wives_cannot_bear_move_to_other_ages():
    table = {"15-19": 0.2, "20-39": 0.1}
    results = simulated({"table": table, "per": "woman"}, marriage={"mean_age": 35})
    assert recovered(results, "tfr") == pytest.approx(3, rel=0.03)
    assert any("other ages" in note for note in results.notes)


def test_a_dated_file_follows_the_calendar(outside_data):
    path = outside_data / "rates" / "USAasfrRR.txt"
    results = simulated({"table": path})
    printed = pd.read_csv(path, sep=r"\s+", skiprows=2).groupby("Year")["ASFR"].sum()
    assert recovered(results, "tfr") == pytest.approx(printed.loc[1950:1959].to_numpy(), rel=0.05)
    assert recovered(results, "tfr").mean() == pytest.approx(
        printed.loc[1950:1959].mean(), rel=0.02
    )


@pytest.mark.parametrize("country", ["India", "Pakistan", "Kenya"])
def test_a_countrys_run_has_the_uns_tfr_and_e0_in_every_period(outside_data, country):
    path = outside_data / "wpp2024_all_countries.csv"
    un = pd.read_csv(path).query("country == @country and 1950 <= year_start < 2020")
    results = run(Scenario.from_toml(draft_for_country(path, country, 1950, 2020)))
    assert recovered(results, "tfr") == pytest.approx(un["tfr"].to_numpy(), rel=0.03)
    for e0 in ("e0_male", "e0_female"):
        assert recovered(results, e0) == pytest.approx(un[e0].to_numpy(), abs=0.5)


def test_the_projected_size_is_close_to_a_runs():
    scenario = Scenario.load("son-preference").with_settings({"start.couples": 5000})
    persons = run(scenario, keep_population=False).yearly["persons"].iloc[-1]
    # The projection keeps the orphans who leave, and their descendants.
    assert 1 <= projected_growth(scenario.plan).final / persons < 1.15
