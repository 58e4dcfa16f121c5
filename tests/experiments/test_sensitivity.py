"""Uncertain factors, against cases whose answer is known."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from famsim_abm import InputError
from famsim_abm.experiments import sobol, sweep
from famsim_abm.experiments.design import Design
from famsim_abm.experiments.factors import UncertainFactor
from famsim_abm.report.experiments.sweeps import intervals_table
from tests.experiments import binomial_births
from tests.experiments.small import parish, village
from tests.experiments.test_sweeping import interrupt

TMFR = {"name": "tmfr", "setting": "fertility.tmfr", "range": [4, 8]}
E0 = {"name": "e0", "range": {"mortality": {"e0_female": [35, 55], "e0_male": [40, 50]}}}
RULE = {"name": "rule", "setting": "partition.rule", "levels": ["shah", "nuclear"]}
NORMAL = {"setting": "fertility.tmfr", "normal": {"mean": 6, "sd": 1}}


def drawn(*factors, **keys):
    return {"scenario": village().to_dict(), "samples": 8, "factor": list(factors)} | keys


@pytest.mark.parametrize("noise", [0, 3])
def test_ishigamis_function_has_its_known_indices_with_noise_apart(noise):
    x, y, z = np.pi * (2 * sobol.draws(3, 4096, seed=1).T - 1)
    values = np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)
    values += np.random.default_rng(1).normal(0, noise, len(values))
    of_x, of_y, of_x_with_z = (1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 8 * np.pi**8 / 22500
    of_settings = of_x + of_y + of_x_with_z

    found = sobol.indices(values, 3, seed=1)
    for order, variances in {
        "first_order": [of_x, of_y, 0, noise**2],
        "total": [of_x + of_x_with_z, of_y, of_x_with_z, noise**2],
    }.items():
        shares = np.array(variances) / (of_settings + noise**2)
        np.testing.assert_allclose(found[order], shares, atol=0.04)
        assert (found[f"{order}_upper"] - found[f"{order}_lower"]).max() < 0.15
    spread = sobol.spread(values, 3)
    assert spread["std_dev_noise"][0] == pytest.approx(noise, rel=0.03)
    assert spread["std_dev_settings"][0] == pytest.approx(of_settings**0.5, rel=0.03)


@pytest.mark.parametrize("samples", [8, 128])
@pytest.mark.parametrize("effect", [0, 0.5, 3])
def test_the_interval_of_the_doubt_from_settings_holds_its_true_value(samples, effect):
    """In each of 500 columns, the measure is a normal factor times `effect`, plus noise."""
    random = np.random.default_rng(1)
    first, second = random.normal(size=(2, samples, 1, 500))
    values = effect * np.hstack([first, second, first, second]).reshape(-1, 500)
    spread = sobol.spread(values + random.normal(size=values.shape), 1)
    lower, upper = spread["std_dev_settings_lower"], spread["std_dev_settings_upper"]
    assert np.mean((lower <= effect) & (effect <= upper)) > 0.9
    assert np.mean(lower > effect) < 0.025
    if effect == 3:
        assert np.mean(lower > 0) > 0.5 and np.median(upper) < 2 * effect


def test_noise_is_not_shown_as_doubt_from_a_setting_that_changes_no_life():
    joining = {"setting": "residence.with_his_parents", "range": [0, 1]}
    result = sweep(drawn(joining, scenario=parish().to_dict(), measures=["persons"]))
    (shown,) = intervals_table(result.intervals)["SD from settings"]
    assert shown.startswith("not seen (0 to ")


def test_one_years_births_have_the_variances_of_a_binomial_with_uncertain_n_and_p():
    known = binomial_births.known()
    result = sweep(binomial_births.DESIGN, samples=64)
    found = result.indices.set_index("factor")
    for order in ("first_order", "total"):
        assert known[order].between(found[f"{order}_lower"], found[f"{order}_upper"]).all()
    np.testing.assert_allclose(found["total"], known["total"], atol=0.15)
    (row,) = result.intervals.itertuples()
    assert row.mean == pytest.approx(30, rel=0.03)
    assert row.std_dev_noise == pytest.approx(binomial_births.NOISE**0.5, rel=0.2)


def test_a_setting_that_changes_no_life_has_no_share_in_the_number_of_persons():
    leaving = {"name": "leaving", "setting": "residence.leave_home", "range": [0, 0.3]}
    growth = {"name": "growth", "setting": "migration.net_rate", "range": [0, 0.05]}
    stated = drawn(leaving, growth, scenario=parish().to_dict(), samples=16)
    result = sweep(stated | {"measures": ["persons", "living.alone.15-29"]})
    total = result.indices.set_index(["measure", "factor"])["total"]
    assert abs(total["persons@1925", "leaving"]) < 0.05 < 0.7 < total["persons@1925", "growth"]
    alone = total["living.alone.15-29@1925"]
    assert alone["leaving"] > 0.5 > alone["growth"]


@pytest.mark.parametrize(
    ("stated", "known"),
    [
        ({"range": [4, 8]}, stats.uniform(4, 4)),
        ({"normal": {"mean": 6, "sd": 2}, "range": [4, 10]}, stats.truncnorm(-1, 2, 6, 2)),
        ({"lognormal": {"median": 6, "sigma": 0.1}}, stats.gibrat),
        ({"triangular": {"low": 4, "mode": 7, "high": 8}}, stats.trapezoid(0.75, 0.75, 4, 4)),
    ],
)
def test_draws_have_the_stated_distribution(stated, known):
    shares = np.array([0.025, 0.3, 0.5, 0.975])
    wanted = 6 * known.ppf(shares) ** 0.1 if "lognormal" in stated else known.ppf(shares)
    factor = UncertainFactor.parse({"setting": "fertility.tmfr"} | stated)
    np.testing.assert_allclose(factor.labels_at(shares), wanted, rtol=1e-5)
    assert UncertainFactor.parse(factor.stated()) == factor


def test_settings_of_one_factor_move_together():
    changes = UncertainFactor.parse(E0).changes(40)
    assert changes == {"mortality.e0_female": 40, "mortality.e0_male": 42.5}


def test_an_interrupted_sweep_and_a_saved_design_give_the_same_runs(tmp_path):
    stated, file = drawn(E0, RULE, measures=["mean_size", "persons@1940"]), tmp_path / "progress"
    interrupt(stated, file)
    resumed = sweep(stated, checkpoint=file)
    assert 0 < resumed.resumed < len(resumed.runs) == 8 * 5
    resumed.save(tmp_path / "out")
    for name, table in sweep(tmp_path / "out" / "design.toml").tables.items():
        assert_frame_equal(table, resumed.tables[name], check_exact=True)
    assert set(resumed.runs["rule"]) == {"shah", "nuclear"}
    assert any("no indices for persons@1940" in note for note in resumed.notes)


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        (drawn(TMFR | {"range": [8, 4]}), "factor 1.*the lower first"),
        (drawn(TMFR | {"range": [4, float("nan")]}), "two numbers"),
        (drawn(TMFR | {"levels": [4, 8]}), "levels, or a range"),
        (drawn(TMFR | {"range": [4, 40]}), "out of reach.*narrow"),
        (drawn({"setting": "start.couples", "range": [50, 100]}), "whole number"),
        (drawn({"setting": "fertility.tmfr", "rang": [4, 8]}), "Did you mean 'range'"),
        (drawn({"name": "x", "range": [4, 8]}), "say what is drawn"),
        (drawn(NORMAL | {"normal": {"mean": 6}}), "sd = "),
        (drawn(NORMAL | {"normal": {"mean": 6, "sd": 0}}), "above 0"),
        (drawn(NORMAL | {"range": [1, 2]}), "under 1%"),
        (drawn(TMFR | {"name": "noise"}), "already has a column"),
        (drawn(TMFR, NORMAL), "both change"),
        (drawn(TMFR, samples=100), "one of 8, 16"),
        (drawn(TMFR, replicates=4), "samples in place of replicates"),
        (drawn(RULE), "only if a factor has a range"),
        (drawn(TMFR, RULE | {"setting": "period.2.years", "levels": [5, 9]}), "same years"),
    ],
)
def test_a_bad_design_is_refused_before_any_run(stated, cause):
    with pytest.raises(InputError, match=cause):
        sweep(stated, progress=pytest.fail)


def test_more_rates_than_fit_in_memory_are_refused_before_they_are_made(monkeypatch):
    monkeypatch.setattr(Design, "_cell", pytest.fail)
    with pytest.raises(InputError, match=r"4,096 samples need about .* GB"):
        sweep(drawn(TMFR, samples=4096), max_memory=0.5)
