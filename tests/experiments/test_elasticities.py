import numpy as np
import pytest
from scipy import stats

from famsim_abm.experiments.factors import Factor
from famsim_abm.experiments.sweeping import regress, terms_of


def factor(name, levels, **keys):
    return Factor.parse({"name": name, "setting": name, "levels": levels} | keys)


def test_an_exact_power_law_is_recovered():
    terms = terms_of([factor("x", [1, 2, 5]), factor("y", [3, 4])])
    values = [[7 * x**0.5 * y**-2] for x in (1, 2, 5) for y in (3, 4)]
    table, fit = regress(terms, np.array(values))
    assert list(table["coefficient"]) == pytest.approx([0.5, -2])
    assert (table["standardised"] ** 2).sum() == pytest.approx(fit["r2"]) == pytest.approx(1)
    assert table["t"].isna().all()


def test_one_factor_agrees_with_simple_regression():
    values = np.array([[1.0, 1.3], [2.1, 1.7], [2.4, 3.1]])
    table, fit = regress(terms_of([factor("x", [1, 2, 5])]), values)
    line = stats.linregress(np.log([1, 1, 2, 2, 5, 5]), np.log(values).ravel())
    got = table.iloc[0]
    assert list(got[["coefficient", "std_error", "p", "standardised"]]) == pytest.approx(
        [line.slope, line.stderr, line.pvalue, line.rvalue]
    )
    assert (fit["r2"], fit["f"]) == pytest.approx((line.rvalue**2, (line.slope / line.stderr) ** 2))


def test_the_sampling_error_is_noise_alone_where_the_line_bends():
    terms = terms_of([factor("x", [1, 2, 4])])
    noise = np.random.default_rng(1).normal(0, 0.01, (3, 400))
    table, fit = regress(terms, np.exp(np.array([[0.0], [1.0], [1.1]]) + noise))
    # The slope is (last - first) / log 4, and each of those is a mean of 400.
    assert table["sampling_error"][0] == pytest.approx(0.01 * (2 / 400) ** 0.5 / np.log(4), rel=0.1)
    assert table["std_error"][0] > 10 * table["sampling_error"][0]
    assert fit["lack_of_fit_p"] < 1e-9

    _, straight = regress(terms, np.exp(np.array([[0.0], [1.0], [2.0]]) + noise))
    assert straight["lack_of_fit_p"] > 0.01


def test_levels_without_a_logarithm_become_contrasts():
    terms = terms_of([factor("cpt", [-0.015, 0, 0.01])])
    table, _ = regress(terms, np.array([[2.0], [4.0], [3.0]]))
    assert list(table["term"]) == ["cpt: 0 against -0.015", "cpt: 0.01 against -0.015"]
    assert list(table["kind"]) == ["contrast"] * 2
    assert list(table["coefficient"]) == pytest.approx(np.log([2, 1.5]))


def test_collinear_and_constant_terms_keep_a_row_that_says_why():
    levels = {
        name: {"a": a, "b": b} for name, a, b in (("p", 53, 53), ("q", 45.5, 46), ("r", 35, 36))
    }
    both = Factor.parse({"name": "e0", "levels": levels})
    terms = terms_of([both, factor("x", [1, 2], regress_on=[3, 3])])
    table, fit = regress(terms, np.arange(1.0, 13).reshape(6, 2))
    assert list(table["term"]) == ["a", "b", "x"]
    assert list(table["coefficient"].notna()) == [True, False, False]
    assert "collinear with a" in table["note"][1]
    assert "does not vary" in table["note"][2]
    assert fit["df_terms"] == 1
