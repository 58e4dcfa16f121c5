import numpy as np
import pandas as pd

from famsim_abm import Scenario, run


def swedish_scenario(rates, folder):
    """Births are independent of marriage and of each other, as the recursions take them to be."""
    dying = 1 - rates["survival"]
    life = pd.DataFrame({"age": rates["age"], "qx_male": dying, "qx_female": dying})
    life.to_csv(folder / "life.csv", index=False)
    births = rates[rates["fertility"] > 0]
    fertility = {
        "table": dict(zip(map(str, births["age"]), births["fertility"], strict=True)),
        "per": "woman",
        "unmarried": 1,
        "interval_months": 1,
        "boys_per_100_girls": 104,
    }
    period = {"years": 220, "mortality": {"table": str(folder / "life.csv")}}
    return Scenario.from_dict(
        {
            "model": "closed",
            "start": {"persons": 70_000},
            "kin": {"female_line": True},
            "period": [period | {"fertility": fertility}],
        }
    )


def gaps_from(expected, results):
    """By kind and 20-year age group: the run's mean less that expected of the same women."""
    cells = results.kin.tables()["kin_female_line"].query("age < 80")
    sums = (cells["living"] * cells["persons"]).groupby([cells["age"] // 20, cells["kin"]])
    counted = sums.agg(lambda cells: cells.sum(skipna=False)).unstack()[expected.columns]
    ages = results.ages.query("year == year.max() and sex == 'female' and age < 80")
    women = ages.groupby("age")["persons"].sum()
    wanted = expected.loc[women.index].mul(women, axis=0).groupby(women.index // 20).sum()
    return (counted - wanted).div(women.groupby(women.index // 20).sum(), axis=0)


def test_female_kin_under_swedens_rates_are_those_of_the_recursions(outside_data, tmp_path):
    rates = pd.read_csv(outside_data / "kin" / "sweden_2015_rates.csv")
    expected = pd.read_csv(outside_data / "kin" / "expected_kin.csv", index_col="age")
    scenario, seeds = swedish_scenario(rates, tmp_path), range(1, 11)
    runs = (run(scenario, seed=seed, engine="compiled", keep_population=False) for seed in seeds)
    gaps = np.array([gaps_from(expected, results) for results in runs])
    mean, error = gaps.mean(axis=0), gaps.std(axis=0, ddof=1) / np.sqrt(len(seeds))
    print(
        pd.DataFrame(mean, columns=expected.columns).round(3).to_string(),
        f"largest error {error.max():.3f}",
    )
    assert error.max() < 0.02
    # The recursions work in whole years, which accounts for up to 0.06.
    assert (np.abs(mean) <= 0.06 + 3 * error).all()
