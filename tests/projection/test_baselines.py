"""The simple methods and the back-test's errors, on figures that are worked out on paper."""

from dataclasses import replace
from math import log

import numpy as np
import pandas as pd
import pytest

from famsim_abm.projection import backtesting, baselines
from famsim_abm.projection.baselines import SIZES
from famsim_abm.projection.learning import Learnt
from famsim_abm.projection.outlook import DRIFTS, MEASURES, Trial

approx = pytest.approx


def households(mean_size, *shares):
    return {"mean_size": mean_size} | dict(zip(SIZES, shares, strict=True))


def test_adults_are_those_of_twenty_and_over():
    persons = np.zeros((2, 110))
    persons[:, 19], persons[0, 20], persons[1, 109] = 3, 1, 3
    assert baselines.adults_share(persons) == approx(0.4)


def test_households_with_as_many_adults_shrink_as_children_become_fewer():
    # Two adults are half of a household of 4, and four fifths of one of 2.5.
    assert baselines.size_with_constant_adults(4, np.array([0.5, 0.8])) == approx([4, 2.5])


def test_total_variation_counts_a_household_that_changes_class_once():
    found, observed = households(4.4, 10, 20, 30, 40), households(4, 15, 23, 30, 32)
    assert baselines.total_variation(found, observed) == approx(8)
    assert baselines.mean_size_error(found, observed) == approx(10)


def test_size_classes_move_along_their_curves_and_still_add_up():
    # At half the mean size, the first class doubles and the last halves: 50, 25, 25 and 12.5.
    curves = [[0, 0, power, 0] for power in (-1, 0, 0, 1)]
    moved = baselines.at_mean_size(households(4, 25, 25, 25, 25), 2, curves)
    assert moved == approx(households(2, 400 / 9, 200 / 9, 200 / 9, 100 / 9))


@pytest.fixture
def scores(monkeypatch):
    """In 20 years adults go from a half to five eighths of two countries. Their households of 4
    become 3 in one and stay in the other, and famsim keeps both at 4."""
    learnt = replace(Learnt.shipped(), drift_of_adults=log(0.9) / 20)
    monkeypatch.setattr(Learnt, "shipped", lambda: learnt)
    runs = np.full((len(DRIFTS), len(MEASURES), 2), 25.0)
    runs[:, MEASURES.index("mean_size")] = 4
    results = np.concatenate([np.zeros(len(MEASURES)), [0.5, 0.625], [3, 3], runs.ravel()])
    trials = []
    for name, later in (("A", households(3, 35, 25, 25, 15)), ("B", households(4, *[25] * 4))):
        seen = pd.DataFrame([households(4, *[25] * 4), later])
        trials.append(Trial(name, seen.assign(year=[1990, 2010], source="", unknown=0.0), results))
    return backtesting.scores(trials)[0]


@pytest.mark.parametrize(
    ("method", "errors"),
    [
        ("no change", [100 / 3, 0]),
        ("constant adults", [20 / 3, -20]),  # 3.2 in both
        ("constant adults, with drift", [-4, -28]),  # a tenth less, 2.88
    ],
)
def test_each_baselines_errors_in_the_mean_size(scores, method, errors):
    by_country = scores["countries"].query("year == 2010 and method == @method")
    assert by_country["mean_size_error"].tolist() == approx(errors)
    row = scores["methods"].set_index("method").loc[method]
    assert row["mean_size_error"] == approx((abs(errors[0]) + abs(errors[1])) / 2)
    assert row["mean_size_bias"] == approx(sum(errors) / 2)


def test_a_projection_that_is_too_high_has_a_positive_bias(scores):
    by_measure = scores["measures"].set_index("measure").loc[["mean_size", "size_1"]]
    assert by_measure["bias"].tolist() == approx([0.5, -5])
    assert by_measure["error"].tolist() == approx([0.5, 5])
    assert scores["methods"].set_index("method").at["famsim", "total_variation"] == approx(5)
