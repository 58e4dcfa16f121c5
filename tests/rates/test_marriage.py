import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import lognorm

from famsim_abm import InputError, MaritalStatus, Sex
from famsim_abm.rates import marriage
from famsim_abm.rates.schedule import AgeSchedule

AGES = range(10, 55)


def single_by_age(probabilities):
    return np.append(1, np.cumprod(1 - probabilities))


@pytest.mark.parametrize("mean_age", [13, 21.3, 27.1, 40])
def test_the_mean_age_at_the_wedding_is_the_one_asked_for(mean_age):
    single = single_by_age(marriage.first_marriage_by_mean_age(mean_age, AGES, 0.97))
    weddings = -np.diff(single)
    assert single[-1] == pytest.approx(0.03)
    assert np.average(np.arange(1, 111), weights=weddings) == pytest.approx(mean_age)
    assert not weddings[:10].any()
    assert not weddings[55:].any()


def test_the_curve_is_coale_and_mcneils():
    def density(age, k=1.0):
        z = (age - 10) / k - 6.06
        return np.exp(-0.174 * z - np.exp(-0.2881 * z))

    shares = np.array([quad(density, age, age + 1)[0] for age in AGES])
    shares *= 0.97 / shares.sum()
    mean_age = np.average(np.array(AGES) + 1, weights=shares)
    single = single_by_age(marriage.first_marriage_by_mean_age(mean_age, AGES, 0.97))
    assert -np.diff(single)[10:55] == pytest.approx(shares, abs=1e-8)


@pytest.mark.parametrize("mean_age", [5, 45])
def test_a_mean_age_out_of_reach_is_refused_with_the_range(mean_age):
    with pytest.raises(InputError, match=r"out of reach.*11\.\d to 42\.\d"):
        marriage.first_marriage_by_mean_age(mean_age, AGES, 0.97)


def test_remarriage_and_womens_ages_follow_the_paper():
    first = marriage.first_marriage_by_mean_age(23.9, AGES, 0.97)
    table = marriage.Marriage.from_first_marriage(first, 5, 0.6244, 0.5, "").probability
    assert table[Sex.FEMALE, MaritalStatus.NEVER_MARRIED, 0, 17] == first[22] > 0
    for status in (MaritalStatus.WIDOWED, MaritalStatus.DIVORCED):
        assert table[Sex.MALE, status, 0, 30] == 0.6244 * first[30]
        assert table[Sex.FEMALE, status, 0, 17] == 0.5 * first[22]
        assert not table[Sex.FEMALE, status, 1].any()
    assert not table[:, MaritalStatus.MARRIED].any()


def test_proportions_single_from_a_constant_probability_give_it_back():
    proportions = (0.85 ** np.arange(30)).reshape(6, 5).mean(axis=1)
    schedule = AgeSchedule(tuple(range(15, 50, 5)), tuple(proportions))
    first = marriage.first_marriage_by_proportions_single(schedule, 0, AGES)
    assert first[15:55] == pytest.approx(0.15, abs=1e-4)
    assert not first[:15].any()


def test_a_cohort_shows_the_proportions_single_that_it_was_given():
    proportions = (0.97, 0.76, 0.42, 0.17, 0.08, 0.05, 0.04, 0.035)
    schedule = AgeSchedule(tuple(range(5, 50, 5)), proportions)
    first = marriage.first_marriage_by_proportions_single(schedule, 5, AGES)
    by_group = single_by_age(first)[10:50].reshape(8, 5).mean(axis=1)
    assert by_group == pytest.approx(proportions, abs=0.01)
    assert all(len(set(group)) == 1 for group in first[10:50].reshape(8, 5))


def test_proportions_married_are_not_taken_for_proportions_single():
    with pytest.raises(InputError, match="rises"):
        marriage.first_marriage_by_proportions_single(
            AgeSchedule((15, 20, 25), (0.2, 0.6)), 0, AGES
        )


def test_the_lognormal_keeps_its_mean_age():
    first = marriage.first_marriage_by_lognormal(0.861, 0.687, 15, 5, AGES, None)
    wives = marriage.Marriage.from_first_marriage(first, 5, 0, 0, "").mean_age - 5
    assert wives == pytest.approx(15 + lognorm(0.687, scale=np.exp(0.861)).mean(), abs=0.02)
