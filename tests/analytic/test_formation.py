from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.integrate import quad

from famsim_abm.analytic.comparison import parity_classes
from famsim_abm.analytic.formation import (
    GROUPS,
    POPULATIONS,
    AgeSchedule,
    FormationModel,
    Lognormal,
    all_wed_at,
    fit_lognormal,
    paper_e0,
    paper_model,
)
from famsim_abm.analytic.printed import PrintedTable
from famsim_abm.core.errors import InputError
from famsim_abm.rates.marriage import lognormal_share_married

STEADY = AgeSchedule((15, 50), (0.1,))
ONE_PER_CENT = np.exp(-0.01 * np.arange(51))


def test_the_closed_form_case():
    found = FormationModel(STEADY, ONE_PER_CENT, all_wed_at(15)).summary().iloc[0]
    births = ["ever_mother", "net_fertility", "net_fertility_sd"]
    assert found[births].tolist() == approx([0.7658, 2.542, 2.112], abs=0.001)
    ages = ["mean_age_first_birth", "mean_age_last_birth", "mean_age_last_birth_exact"]
    assert found[ages].tolist() == approx([23.33, 40.46, 38.19], abs=0.01)
    spans = found[["span", "span_exact"]].tolist()
    assert spans == approx([40.46 - 23.33, 38.19 - 23.33], abs=0.02)


def test_without_deaths_births_are_poisson():
    model = FormationModel(STEADY, np.ones(51), all_wed_at(20))
    parities = model.parities()
    assert parities["share"].tolist() == approx(stats.poisson.pmf(parities["births"], 3))
    at_30 = model.parities_by_age().query("age == 30")
    assert at_30["share"].tolist() == approx(stats.poisson.pmf(at_30["births"], 1))


def test_lognormal_marriage_matches_numerical_integration():
    wedding = stats.lognorm(0.7, loc=15, scale=np.exp(1.2))
    model = FormationModel(STEADY, ONE_PER_CENT, Lognormal(1.2, 0.7))
    net = quad(lambda x: np.exp(-0.01 * x) * 0.1 * wedding.cdf(x), 15, 50)[0]
    assert model.summary()["net_fertility"][0] == approx(net, abs=1e-4)
    two = quad(lambda y: wedding.pdf(y) * stats.poisson.pmf(2, 0.1 * (40 - y)), 15, 40)[0]
    found = model.parities_by_age().set_index(["age", "births"])["share"][40, 2]
    assert found == approx(np.exp(-0.4) * two, abs=1e-5)


@given(
    st.lists(st.floats(0, 1), min_size=7, max_size=7),
    st.floats(0, 0.1),
    st.floats(0, 3),
    st.floats(0.2, 1.5),
)
def test_identities_hold_for_any_inputs(rates, hazard, u, sigma):
    survivors = np.exp(-hazard * np.arange(51))
    model = FormationModel(AgeSchedule(GROUPS, tuple(rates)), survivors, Lognormal(u, sigma), 2)
    shares, totals = model.parities()["share"], model.births_by_age().sum()
    assert shares.sum() == approx(1, abs=1e-12)
    assert totals["first_birth"] == approx(1 - shares[0], abs=1e-12)
    assert totals["last_birth_exact"] == approx(1 - shares[0], abs=1e-12)
    assert totals["last_birth"] <= totals["last_birth_exact"] + 1e-12
    assert totals["births"] == approx(model.summary()["net_fertility"][0], abs=1e-10)


def test_with_no_mothers_the_ages_are_undefined():
    found = FormationModel(STEADY, ONE_PER_CENT, all_wed_at(60)).summary().iloc[0]
    assert found["net_fertility"] == 0
    assert np.isnan(found["mean_age_first_birth"])


def test_the_lognormal_is_scipys():
    wedding, ages = stats.lognorm(0.6, loc=12, scale=np.exp(1.5)), [5, 12, 13.5, 20, 60]
    assert lognormal_share_married(ages, 1.5, 0.6, 12) == approx(wedding.cdf(ages))
    cut = Lognormal(1.5, 0.6, 12, end_age=20)
    assert cut.mean_age == approx(wedding.expect(ub=20, conditional=True))
    assert cut.median_age == approx(wedding.ppf(wedding.cdf(20) / 2))


def test_the_fit_gives_the_parameters_of_an_independent_fit():
    expected = [0.861, 0.687, 0.968, 0.700, 1.310, 0.598, 1.347, 1.003, 0.735, 0.673, 1.046, 0.619]
    curves = [paper_model(name).marriage for name in POPULATIONS]
    assert [value for c in curves for value in (c.u, c.sigma)] == approx(expected, abs=0.001)


def test_the_fit_allows_for_women_who_never_marry():
    truth = Lognormal(2.2, 0.5, 15, 50, ever_married=0.8)
    found = fit_lognormal(AgeSchedule(GROUPS, tuple(np.diff(truth(GROUPS)))))
    assert (found.u, found.sigma, found.ever_married) == approx((2.2, 0.5, 0.8), abs=1e-5)


def assert_plausible(model, name):
    """The printed results cannot be reproduced, but ours must lie near them."""
    printed = PrintedTable("formation_table3").rows[name]
    for marriage, (mothers, births, cells) in (
        (model.marriage, (0.1, 0.8, 0.11)),
        (all_wed_at(15), (0.06, 0.6, 0.06)),
    ):
        case = replace(model, marriage=marriage)
        found = case.summary().iloc[0]
        assert found["ever_mother"] == approx(printed["ever_mother"], abs=mothers)
        assert found["net_fertility"] == approx(printed["net_fertility"], abs=births)
        assert parity_classes(case) == approx(list(printed.values())[:7], abs=cells)
    first_birth = PrintedTable("formation_table1").rows[name]["mean_age_first_birth"]
    assert found["mean_age_first_birth"] == approx(first_birth, abs=1.1)


@pytest.mark.parametrize("name", POPULATIONS)
def test_the_defaults_are_plausible(name):
    assert_plausible(paper_model(name), name)


def test_they_are_plausible_with_the_uns_south_asian_life_tables(outside_data):
    tables = pd.read_csv(outside_data / "model_life_tables.csv")
    tables = tables.query("family == 'UN_South_Asian' and sex == 'female' and age <= 50")
    lx = tables.pivot(index="e0", columns="age", values="lx") / 100_000
    for name in POPULATIONS:
        abridged = [np.interp(paper_e0(name), lx.index, lx[age]) for age in lx.columns]
        survivors = np.interp(np.arange(51), lx.columns, abridged)
        assert_plausible(replace(paper_model(name), survivors=survivors), name)


@pytest.mark.parametrize(
    ("survivors", "marriage", "message"),
    [
        (ONE_PER_CENT[:40], all_wed_at(15), "each exact age from 0 to 50"),
        (100_000 * ONE_PER_CENT, all_wed_at(15), "must start at 1"),
        (ONE_PER_CENT, lambda ages: 1 / ages, "never fall"),
    ],
)
def test_bad_input_is_refused(survivors, marriage, message):
    with pytest.raises(InputError, match=message):
        FormationModel(STEADY, survivors, marriage)
