from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.integrate import quad

from famsim_abm.analytic.nuclear import STATES, AgeSchedule, NuclearModel, Schedules, YearlyInputs
from famsim_abm.core.errors import InputError
from famsim_abm.rates.mortality import LifeTable

PAKISTAN = Schedules()
GROUPS = PAKISTAN.fecund.bounds


def losing(share):
    """A life table in which this share die at birth, and nobody after."""
    survivors = np.append(1.0, np.full(110, 1.0 - share))
    return LifeTable(survivors, survivors[1:].copy())


def deathless(_):
    return losing(0), losing(0)


def shares_by_state(model):
    return model.states().pivot_table("share", "age", "state", aggfunc="sum")[list(STATES)]


def distribution(model, measure, age, family_type="all"):
    table = model.distributions(single_years=isinstance(age, int))
    keys = table[["family_type", "measure", "age"]] == [family_type, measure, age]
    return table.loc[keys.all(axis=1), "share"].to_numpy()


@pytest.fixture(scope="module")
def pakistan():
    return NuclearModel()


def test_pakistan_matches_an_independent_implementation(pakistan):
    at_20 = pakistan.inputs.to_frame().set_index("age").loc[20]
    assert at_20.tolist() == approx([0.30423, 0.36749, 0.00710, 0.00412], abs=1e-4)
    born = pakistan.means().set_index(["family_type", "age"])["children_born"]
    expected = [0.695, 1.863, 3.472, 4.985, 6.177, 6.923, 7.172]
    assert born["all"].tolist()[1:] == approx(expected, abs=0.005)
    assert born[:, "45-49"].tolist() == approx([7.172, 7.515, 5.233], abs=0.005)
    parity = distribution(pakistan, "children_born", "45-49")
    expected = [0.044, 0.028, 0.032, 0.041, 0.057, 0.080, 0.105, 0.122, 0.127, 0.362]
    assert [*parity[:9], parity[9:].sum()] == approx(expected, abs=0.002)


def test_the_projection_returns_the_schedules(pakistan):
    ages, shares = np.arange(10, 51.0), shares_by_state(pakistan).to_numpy()
    ever = PAKISTAN.share_ever_married(ages)
    married = ever * PAKISTAN.share_still_married(ages)
    assert shares[:, 2:].sum(axis=1) == approx(ever, abs=1e-12)
    assert shares[:, 2:4].sum(axis=1) == approx(married, abs=1e-12)

    states = pakistan.states()
    parity = (states["share"] * states["children"]).groupby(states["age"]).sum()
    births = PAKISTAN.marital_fertility.by_single_year()[10:49] * married[1:-1]
    assert parity.loc[11:49].tolist() == approx(births.cumsum(), abs=1e-10)
    assert parity[50] == approx(7.113, abs=0.001)


def test_the_marriage_curve_has_the_stated_mean():
    waiting = quad(lambda age: 1 - PAKISTAN.share_ever_married(age) / 0.99, 12, 100)[0]
    assert 12 + waiting == approx(16.9, abs=0.01)


@given(st.lists(st.tuples(*[st.floats(0, 1)] * 4), min_size=1, max_size=12))
def test_no_woman_is_lost(years):
    states = NuclearModel(YearlyInputs(*np.array(years).T), deathless).states()
    assert states["share"].min() >= -1e-15
    assert states.groupby("age")["share"].sum().tolist() == approx(
        [1] * (len(years) + 1), abs=1e-12
    )


def test_two_years_worked_on_paper():
    inputs = YearlyInputs([0.5, 0], [0.4, 0], [0.9, 0.25], [0.2, 0.5], first_age=20)
    model = NuclearModel(inputs, deathless)
    shares = shares_by_state(model)
    assert shares.loc[21].tolist() == approx([0.4, 0.1, 0.4, 0.1, 0, 0])
    assert shares.loc[22].tolist() == approx([0.2, 0.3, 0.15, 0.225, 0.05, 0.075])
    assert distribution(model, "children_born", 22)[:2] == approx([0.68, 0.32])
    assert distribution(model, "family_size", 22, "female-headed")[:3] == approx([0, 0.68, 0.32])
    assert distribution(model, "family_size", 22)[:4] == approx([0, 0.17, 0.59, 0.24])
    assert np.isnan(distribution(model, "family_size", 21, "female-headed")).all()


def all_marry_at_10(years, birth):
    return YearlyInputs(np.eye(years)[0], np.full(years, birth), np.zeros(years), np.zeros(years))


def test_sons_and_daughters_are_binomial_with_their_own_mortality():
    model = NuclearModel(all_marry_at_10(8, 0.5), lambda _: (losing(0.4), losing(0.1)), 2000, 0.6)
    for measure, chance in (
        ("sons_born", 0.5 * 0.6),
        ("sons_living", 0.5 * 0.6 * 0.6),
        ("daughters_living", 0.5 * 0.4 * 0.9),
        ("children_living", 0.5 * (0.36 + 0.36)),
    ):
        assert distribution(model, measure, 18)[:9] == approx(stats.binom.pmf(range(9), 8, chance))


def test_each_child_has_the_mortality_of_its_year_of_birth():
    model = NuclearModel(all_marry_at_10(8, 1), lambda year: (losing(year < 1997),) * 2, 2000)
    living = model.means(single_years=True).query("family_type == 'all'")["children_living"]
    assert living.tolist()[1:] == approx([1, 2, 3, 3, 3, 3, 3, 3])


def test_children_leave_home_at_the_age_of_marriage():
    oldest = NuclearModel(all_marry_at_10(20, 1), deathless).means(single_years=True).iloc[20]
    assert oldest[["age", "children_living"]].tolist() == [30, 20]
    # Ten are under 10, and the one aged 10 is halfway through the year of marrying.
    assert oldest[["children_at_home", "family_size"]].tolist() == approx([10.5, 12.5])


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("marital_fertility", [0.3] * 8, "birth is above 1 at ages 45, 46, 47, 48"),
        ("still_married", [1, 1, 0.9, 0.95, 0.9, 0.9, 0.9, 0.9], "disruption is below 0"),
        ("fecund", [1, 0.9, 0.97, 0.95, 0.9, 0.85, 0.68, 0.31], "sterility is below 0"),
    ],
)
def test_impossible_schedules_are_refused_or_clipped_aloud(name, values, message):
    schedules = replace(PAKISTAN, **{name: AgeSchedule(GROUPS, tuple(values))})
    with pytest.raises(InputError, match=message):
        schedules.yearly_inputs()
    assert message in schedules.yearly_inputs(clip=True).notes[0]


def test_schedules_that_start_at_15_say_what_that_leaves_out():
    names = ("marital_fertility", "fecund", "still_married")
    later = {name: AgeSchedule(GROUPS[1:], getattr(PAKISTAN, name).values[1:]) for name in names}
    inputs = Schedules(**later).yearly_inputs()
    assert inputs.birth[5:] == approx(PAKISTAN.yearly_inputs().birth[5:])
    assert "Wives below 15 have no births" in inputs.notes[0]
