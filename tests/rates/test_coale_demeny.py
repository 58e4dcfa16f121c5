import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from famsim_abm.codes import AGES, Sex
from famsim_abm.errors import InputError
from famsim_abm.rates.coale_demeny import FAMILIES, model_life_table


@pytest.mark.parametrize(("lowest", "highest", "tolerance"), [(25, 65, 0.0025), (75, 75, 0.017)])
@pytest.mark.parametrize("family", FAMILIES)
def test_survivors_agree_with_the_un(outside_data, family, lowest, highest, tolerance):
    un = pd.read_csv(outside_data / "model_life_tables.csv")
    un = un[(un.family == f"CD_{family.title()}") & un.e0.between(lowest, highest) & (un.age <= 80)]
    gaps = [
        np.abs(model_life_table(family, Sex[sex.upper()], e0).survivors[rows.age] - rows.lx / 1e5)
        for (sex, e0), rows in un.groupby(["sex", "e0"])
    ]
    assert np.max(gaps) < tolerance


@given(st.sampled_from(FAMILIES), st.sampled_from(Sex), st.floats(20, 90))
def test_a_cohort_that_lives_by_the_probabilities_has_the_e0_asked_for(family, sex, e0):
    table = model_life_table(family, sex, e0)
    assert table.death_by_age.shape == (AGES,)
    assert ((table.death_by_age > 0) & (table.death_by_age <= 1)).all()
    counted_each_january = np.cumprod(1 - np.append(table.newborn_death, table.death_by_age))
    assert counted_each_january[-1] == 0
    assert counted_each_january.sum() == pytest.approx(e0, abs=1e-6)


@pytest.mark.parametrize("e0", [19.9, 90.1, float("nan")])
def test_an_e0_out_of_reach_is_refused(e0):
    with pytest.raises(InputError, match="from 20 to 90"):
        model_life_table("west", Sex.MALE, e0)


def test_a_misspelt_family_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'west'"):
        model_life_table("wets", Sex.MALE, 40)
