import numpy as np
import pytest

from famsim_abm import InputError, Scenario
from famsim_abm.rates.fertility import Childbearing, PaperCurve, curve_for_tmfr
from famsim_abm.rules.common.childbearing import StoppingRule


def fertility(stopping=None, **settings):
    period = {"years": 1, "fertility": settings, "stopping": stopping}
    return Scenario.from_dict({"period": [period]}).plan.periods[0].regimes[0].fertility


def test_the_papers_constants_give_a_tmfr_of_eight_and_a_half():
    assert fertility(pf=0).tmfr == pytest.approx(8.5, abs=0.001)


@pytest.mark.parametrize(("tmfr", "pf"), [(7.5, 0.0678), (6.0, 0.2352), (4.5, 0.5965)])
def test_pf_agrees_with_an_independent_implementation(tmfr, pf):
    curve, factor = curve_for_tmfr(tmfr, PaperCurve(), Childbearing())
    assert (curve.pf, factor) == pytest.approx((pf, 1), abs=5e-5)


def test_outside_three_to_eight_and_a_half_the_level_is_scaled():
    at_three, below, above = (curve_for_tmfr(t, PaperCurve(), Childbearing()) for t in (3, 1.5, 11))
    assert below[0] == at_three[0]
    assert below[1] < 1 < above[1]
    assert above[0].pf == 0


def test_the_probability_is_the_papers_formula():
    birth = fertility(aa=-5, bb=0.38, cc=-0.0075, pf=0.1).birth
    assert birth[30, 4] == pytest.approx(np.exp(-5 + 0.38 * 30 - 0.0075 * 900 - 0.3))
    assert not birth[:15].any()
    assert not birth[50:].any()


def test_the_tmfr_of_a_constant_probability_has_a_closed_form():
    # b(n) = p (1 - b(n-1)), summed over 35 years.
    p = 0.3
    expected = sum(p * (1 - (-p) ** year) / (1 + p) for year in range(1, 36))
    assert fertility(aa=np.log(p), bb=0, cc=0, pf=0).tmfr == pytest.approx(expected)
    assert fertility(aa=np.log(p), bb=0, cc=0, pf=0, rest_years=0).tmfr == pytest.approx(35 * p)


def test_the_ceiling_is_a_birth_every_other_year():
    assert fertility(tmfr=18).tmfr == pytest.approx(18)
    with pytest.raises(InputError, match=r"out of reach.*0 to 18$"):
        fertility(tmfr=18.1)


def test_a_table_applies_as_the_mean_of_two_ages_and_allows_for_the_rest():
    resolved = fertility(table={"20-29": 0.3, "30-39": 0.2})
    assert resolved.marital_rates[[18, 19, 25, 29, 39, 40]] == pytest.approx(
        [0, 0.15, 0.3, 0.25, 0.1, 0]
    )
    assert resolved.birth[25, 0] == pytest.approx(0.3 / 0.7)
    assert resolved.tmfr == pytest.approx(5)


def test_a_table_that_the_rest_does_not_allow_is_refused():
    with pytest.raises(InputError, match="at age 21 is out of reach"):
        fertility(table={"20-29": 0.6})


@pytest.mark.parametrize("spread", [0.01, 0.416, 1])
def test_multipliers_have_mean_one_and_the_chosen_spread(spread):
    multipliers = fertility(tmfr=5, spread=spread).multipliers
    assert (multipliers.mean(), multipliers.std()) == pytest.approx((1, spread))


def test_stopping_at_a_son_takes_two_births_on_average():
    # Sure to give birth every year, so the number of births is geometric.
    sure = {"aa": 0, "bb": 0, "cc": 0, "pf": 0, "rest_years": 0, "boys_per_100_girls": 100}
    assert fertility({"sons": 1}, **sure).tmfr_with_stopping == pytest.approx(2)
    mix = [{"share": 0.25, "sons": 1, "daughters": 1}, {"share": 0.75, "max_children": 5}]
    assert fertility({"mix": mix}, **sure).tmfr_with_stopping == pytest.approx(0.25 * 3 + 0.75 * 5)


def test_a_rule_stops_on_both_targets_or_on_the_maximum():
    rule = StoppingRule(sons=2, daughters=1, max_children=4)
    assert [rule.stops(*born) for born in ((2, 1), (3, 0), (1, 2), (0, 4))] == [
        True,
        False,
        False,
        True,
    ]
    assert not StoppingRule().stops(20, 20)
