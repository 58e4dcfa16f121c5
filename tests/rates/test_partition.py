import numpy as np
import pytest

from famsim_abm import InputError
from famsim_abm.rules.common.partition import Partition


def test_with_cpt_zero_the_probability_rises_geometrically_from_a_hundredth_to_one():
    assert Partition(cpt=0).probability[[4, 12, 20]] == pytest.approx([0.01, 0.1, 1])


def test_the_probability_at_size_ten_worked_out_on_paper():
    # bpt = (4.60517 + 3.84) / 16 = 0.527823
    assert Partition().probability[10] == pytest.approx(0.01 * np.exp(3.166938 - 0.54))


@pytest.mark.parametrize(("cpt", "size"), [(-0.015, 11.5), (0.009, 15.2)])
def test_nominal_critical_size_agrees_with_an_independent_implementation(cpt, size):
    assert Partition(cpt=cpt).nominal_critical_size == pytest.approx(size, abs=0.05)


@pytest.mark.parametrize(("size", "cpt"), [(10.0, -0.027), (13.5, -0.002)])
def test_cpt_is_solved_from_a_nominal_critical_size(size, cpt):
    assert Partition().with_nominal_critical_size(size).cpt == pytest.approx(cpt, abs=0.0005)


def test_a_critical_size_out_of_reach_is_refused_with_the_range():
    with pytest.raises(InputError, match=r"5 to 19\.\d"):
        Partition().with_nominal_critical_size(25)
