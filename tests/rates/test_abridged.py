import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from famsim_abm.core.errors import InputError
from famsim_abm.rates.abridged import from_lx, from_mx, from_qx

TO_85 = [0, 1, *range(5, 90, 5)]


def siler(age):
    """Survivors under a hazard with infant, constant and senescent parts."""
    return np.exp(0.12 * np.expm1(-1.5 * age) - 0.003 * age - 0.001 * np.expm1(0.09 * age))


def lived(start, stop):
    return quad(siler, start, stop)[0]


@pytest.mark.parametrize("bounds", [TO_85, list(range(101)), [0, *range(5, 90, 5)]])
def test_qx_lx_and_mx_each_give_the_e0_of_a_known_curve(bounds):
    lx = siler(np.array(bounds))
    deaths = -np.diff(lx)
    mx = deaths / np.vectorize(lived)(bounds[:-1], bounds[1:])
    for table in from_qx(bounds, deaths / lx[:-1]), from_lx(bounds, lx * 500), from_mx(bounds, mx):
        assert table.life_expectancy == pytest.approx(lived(0, 120), abs=0.1)


def test_published_person_years_are_kept():
    lx = siler(np.array(TO_85))
    person_years = np.vectorize(lived)(TO_85[:-1], TO_85[1:])
    ax = (person_years - np.diff(TO_85) * lx[1:]) / -np.diff(lx)
    table = from_lx(TO_85, lx, ax, remaining_years=7.0)
    assert np.add.reduceat(table.person_years, TO_85) == pytest.approx([*person_years, 7 * lx[-1]])


@given(st.lists(st.floats(0, 1), min_size=18, max_size=18))
def test_any_probabilities_are_kept_and_give_a_proper_table(qx):
    table = from_qx(TO_85, np.array(qx))
    assert table.survivors[TO_85[1:]] == pytest.approx(np.cumprod(1 - np.array(qx)))
    assert (np.diff(table.survivors) <= 0).all()
    assert ((table.death_by_age >= 0) & (table.death_by_age <= 1)).all()


def test_a_table_that_stops_in_middle_age_is_refused():
    with pytest.raises(InputError, match="stops at age 45"):
        from_qx(TO_85[:11], np.full(10, 0.05))


@pytest.mark.parametrize("sex", "mf")
def test_swedens_tables_cut_at_85_give_the_published_e0(outside_data, sex):
    hmd = pd.read_csv(outside_data / f"rates/SWE.{sex}ltper_5x1.txt", sep=r"\s+", skiprows=2)
    for _, rows in hmd[hmd.Year % 10 == 0].groupby("Year"):
        qx, ex = rows.qx.to_numpy()[:18], rows.ex.to_numpy()
        assert from_qx(TO_85, qx).life_expectancy == pytest.approx(ex[0], abs=0.5)
        assert from_qx(TO_85, qx, None, ex[18]).life_expectancy == pytest.approx(ex[0], abs=0.05)
