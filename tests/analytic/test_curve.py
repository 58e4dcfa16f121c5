import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from famsim_abm.analytic.comparison import printed_curves
from famsim_abm.analytic.curve import (
    RURAL_INDIA_1971,
    AgeSchedule,
    BetaCurve,
    GeneralisedBrass,
    PolynomialCurve,
    fit_beta,
    fit_brass,
    fit_curve,
    fit_curves,
    fit_paper_models,
    generalised_brass_forms,
    rank_curves,
    squared_errors,
)
from famsim_abm.core.errors import InputError

BOUNDS = RURAL_INDIA_1971.bounds


def rates_of(curve):
    return AgeSchedule(BOUNDS, tuple(curve.group_rates(BOUNDS)))


@pytest.mark.parametrize(
    ("criterion", "expected"),
    [
        ("ratio", (0.04713571, -0.00145516, 0.00001209716)),
        ("direct", (0.04778499, -0.00149845, 0.00001273135)),
    ],
)
def test_each_criterion_gives_the_coefficients_of_an_independent_fit(criterion, expected):
    curve = fit_curve(RURAL_INDIA_1971, start_age=15.4, criterion=criterion)
    assert curve.coefficients == approx(expected, rel=1e-5)


@pytest.mark.parametrize("criterion", ["ratio", "direct"])
def test_the_search_recovers_a_known_starting_age(criterion):
    truth = PolynomialCurve(16.23, 50, (0.047, -0.00146, 0.0000125))
    found = fit_curve(rates_of(truth), criterion=criterion)
    assert found.start_age == approx(16.23, abs=1e-3)
    assert found.coefficients == approx(truth.coefficients, rel=1e-3)


def test_the_searched_start_beats_every_start_that_the_paper_tried():
    error = squared_errors(fit_curve(RURAL_INDIA_1971), RURAL_INDIA_1971)[0]
    tried = rank_curves(fit_paper_models(RURAL_INDIA_1971), RURAL_INDIA_1971)
    assert tried["curve"][0].startswith("V:")
    assert error < tried["error_cumulative"][0]


def test_as_many_coefficients_as_groups_fit_exactly():
    curve = fit_curve(RURAL_INDIA_1971, degree=8)
    assert curve.group_rates(BOUNDS) == approx(RURAL_INDIA_1971.values, abs=1e-6)


def test_brass_and_beta_fits_recover_known_curves():
    brass = fit_brass(rates_of(BetaCurve(15.5, 48.5, 6.0)))
    assert (brass.start_age, brass.end_age, brass.total) == approx((15.5, 48.5, 6), abs=1e-3)
    beta = fit_beta(rates_of(BetaCurve(15, 49, 4.0, 1.6, 3.1)), start_age=15)
    assert (beta.end_age, beta.m, beta.n) == approx((49, 1.6, 3.1), abs=1e-2)


def test_brass_is_both_a_beta_and_a_generalised_brass():
    scale = 12 * 5 / 33**4
    for curve in (BetaCurve(15, 48, 5.0), GeneralisedBrass.from_factors(scale, 15, 48, 0)):
        assert (curve.total, curve.mean_age, curve.modal_age) == approx((5, 28.2, 26))
        assert curve.parameters["C"] == approx(scale)
        assert curve.rate([14, 20, 49]) == approx([0, scale * 5 * 28**2, 0])
        assert curve.turns_negative_at is None


def test_generalised_brass_matches_its_closed_forms():
    c, a, b, lift = 5e-5, 15.0, 47.0, 20.0
    d, curve = b - a, GeneralisedBrass.from_factors(c, a, b, lift)
    assert curve.parameters == approx({"C": c, "b": b, "L": lift})
    assert curve.total == approx(c * (d**4 + 6 * lift * d**2) / 12)
    mean = (3 * a + 2 * b + 10 * lift * (a + 2 * b) / d**2) / (5 * (1 + 6 * lift / d**2))
    assert curve.mean_age == approx(mean)
    assert curve.modal_age == approx((a + 2 * b - np.sqrt(d**2 - 3 * lift)) / 3)


def test_beta_measures_match_numerical_integration():
    curve = BetaCurve(14, 50, 4.0, 1.7, 3.2)
    assert quad(curve.rate, 14, 30)[0] == approx(curve.cumulative(30))
    assert quad(lambda x: x * curve.rate(x), 14, 50)[0] / 4 == approx(curve.mean_age)
    ages = np.linspace(14, 50, 3601)
    assert ages[curve.rate(ages).argmax()] == approx(curve.modal_age, abs=0.01)


def test_the_printed_models_turn_negative_where_an_independent_check_found():
    found = {name: curve.turns_negative_at for name, curve in printed_curves().items()}
    expected = {"I": 47.12, "II": 45.44, "III": 48.07, "VII": 33.94, "VIII": 42.96}
    assert {name: age for name, age in found.items() if age} == approx(expected, abs=0.006)


def test_a_negative_curve_gives_rates_only_when_cut():
    curve = printed_curves()["VII"]  # negative from 33.94, and positive again from 40.9
    with pytest.raises(InputError, match=r"turns negative at age 33\.94"):
        curve.single_year_rates(cut_at_zero=False)
    rates = curve.single_year_rates(cut_at_zero=True)
    assert len(rates) == 110
    assert np.flatnonzero(rates).tolist() == list(range(17, 34))
    assert rates.sum() == approx(quad(curve.rate, 17, curve.turns_negative_at)[0])


def test_only_curves_of_degree_four_are_factored():
    curves = fit_curves(RURAL_INDIA_1971, criteria=["ratio"], start_ages=[15.4])
    forms = generalised_brass_forms(curves)
    assert forms["curve"].tolist() == ["degree 4, ratio, from 15.4"]
    assert forms.loc[0, ["b", "L"]].tolist() == approx([48.959, 14.378], abs=1e-3)


@pytest.mark.parametrize(
    ("rates", "options", "message"),
    [
        (AgeSchedule((15, 30, 50), (0.2, 0.1)), {}, "needs 3 age groups"),
        (AgeSchedule(BOUNDS, (0.0,) * 7), {}, "every fertility rate is 0"),
        (AgeSchedule(BOUNDS, (95.0,) * 7), {}, "at age 15 must be from 0 to 1"),
        (RURAL_INDIA_1971, {"degree": 2}, "degree must be from 3"),
        (RURAL_INDIA_1971, {"start_age": float("nan")}, "starting age"),
        (RURAL_INDIA_1971, {"criterion": "ratios"}, "Did you mean 'ratio'"),
    ],
)
def test_bad_input_is_refused(rates, options, message):
    with pytest.raises(InputError, match=message):
        fit_curve(rates, **options)
