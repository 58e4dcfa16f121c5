"""Made-up trials, whose right drift is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from famsim_abm.projection import backtesting
from famsim_abm.projection.baselines import SIZES
from famsim_abm.projection.learning import Learnt, learn
from famsim_abm.projection.outlook import DRIFTS, MEASURES, TRAITS, Trial


def trial(number, error):
    """In 20 years a drift of 1 takes 0.2 off the log mean size, and 0.08 does go, but for error."""
    size = 3 + number % 7 / 2
    runs = np.full((len(DRIFTS), len(MEASURES), 2), 25.0)
    runs[:, 0] = size * np.exp(np.outer(DRIFTS, [0, -0.2]))
    seen = {"year": [1990, 2010], "source": "", "unknown": 0.0} | dict.fromkeys(SIZES, 25.0)
    seen["mean_size"] = size * np.exp([0, error - 0.08])
    results = np.concatenate([np.zeros(len(MEASURES)), [0.5, 0.5, 3, 3], runs.ravel()])
    return Trial(f"country {number}", pd.DataFrame(seen), results)


def test_the_drift_is_recovered_despite_a_wild_country():
    trials = [trial(n, 0) for n in range(30)] + [trial(30, 0.6)]
    assert learn(trials).drift_of(trials[3].outlook) == pytest.approx(0.4, abs=0.02)


def test_intervals_cover_four_in_five_of_new_countries():
    errors = np.random.default_rng(1).permutation(norm.ppf(np.arange(1, 200) / 200, 0, 0.05))
    learnt = learn([trial(n, error) for n, error in enumerate(errors)])
    _, variance = learnt.predict(trial(0, 0), -1)
    variance += learnt.of_the_rest(np.array([20]))
    assert np.sqrt(variance[0, 0]) == pytest.approx(0.05, rel=0.05)


def test_a_country_is_predicted_without_its_own_later_observations():
    def predictions(error):
        tables, _ = backtesting.scores(
            [trial(0, error), *(trial(n, n / 300) for n in range(1, 20))]
        )
        rows = tables["predictions"].query("measure == 'mean_size' and year == 2010")
        return rows[["mean", "lower", "upper"]].to_numpy()

    one, other = predictions(-0.1), predictions(0.2)
    assert one[0].tolist() == other[0].tolist()
    assert (one[1:] != other[1:]).all()


def test_the_shipped_constants_are_those_of_this_code():
    learnt = Learnt.shipped()
    assert tuple(learnt.effects) == TRAITS
    assert {"mean_size", *SIZES} <= set(learnt.spreads) <= set(MEASURES)
    assert [row["years_ahead"] for row in learnt.errors[::2]] == [
        backtesting.horizon_of(years) for years in (0, 10, 11, 30, 80)
    ]
