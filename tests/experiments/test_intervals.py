import numpy as np
import pytest
from scipy import stats

from famsim_abm import run
from famsim_abm.experiments import replicate
from famsim_abm.experiments.intervals import estimates, paired_differences
from tests.experiments.small import village


def test_a_case_worked_out_on_paper():
    # The mean of 1, 2, 6 is 3 and their variance 7; tables give t = 4.303 for 2 degrees of freedom.
    got = estimates(np.array([1.0, 2.0, np.nan, 6.0]))
    error = (7 / 3) ** 0.5
    assert {name: column[0] for name, column in got.items()} == pytest.approx(
        {
            "mean": 3,
            "std_error": error,
            "lower": 3 - 4.303 * error,
            "upper": 3 + 4.303 * error,
            "std_dev": 7**0.5,
            "replicates": 3,
        },
        abs=1e-3,
    )


def test_one_value_has_no_interval_and_none_has_no_mean():
    got = estimates(np.array([[4.0, np.nan], [np.nan, np.nan]]))
    assert got["mean"][0] == 4
    assert np.isnan([got["mean"][1], *got["std_error"], *got["lower"], *got["upper"]]).all()
    assert list(got["replicates"]) == [1, 0]


def test_equal_values_have_no_spread_at_all():
    got = estimates(np.full(7, 0.1))
    assert (got["mean"][0], got["std_error"][0]) == (0.1, 0)


def test_paired_intervals_are_those_of_the_paired_t_test():
    a, b = np.array([5.0, 7.0, 4.0, 9.0, 1.0]), np.array([5.5, 8.0, 4.2, 9.9, np.nan])
    got = paired_differences(a, b)
    expected = stats.ttest_rel(b[:4], a[:4]).confidence_interval()
    assert (got["lower"][0], got["upper"][0]) == pytest.approx(expected)
    assert got["mean_a"][0] == 6.25
    unpaired = (b[:4].mean() - 6.25) / stats.ttest_ind(b[:4], a[:4]).statistic
    assert got["unpaired_std_error"][0] == pytest.approx(unpaired)


def test_intervals_cover_a_very_large_run_95_times_in_100():
    measures = ["mean_size", "pct_size_le3", "pct_size_ge8", "pct_multi_couple", "cbr", "cdr"]
    large = run(village({"start.couples": 100_000}), keep_population=False).yearly
    truth = large.melt("year", measures, "measure", "truth").query("year in (1940, 1947, 1954)")

    covered, scenario = [], village()
    for seed in range(80):
        rows = replicate(scenario, 3, seed=seed, composition=False, workers=1).summary.merge(truth)
        covered.append(rows["truth"].between(rows["lower"], rows["upper"]))
    assert np.shape(covered) == (80, 18)
    # Normal intervals in place of Student's would cover 81%.
    assert 0.925 < np.mean(covered) < 0.975
