import numpy as np
import pytest

from famsim_abm.core.codes import AGES
from famsim_abm.rates.mortality import LifeTable


def table_with(*qx):
    hazards = np.full(AGES, np.inf)
    hazards[: len(qx)] = -np.log1p(-np.array(qx))
    return LifeTable.from_hazards(hazards)


def test_a_short_table_worked_out_on_paper():
    table = table_with(0.2, 0.5)  # l = 1, 0.8, 0.4, 0; L = 0.8 + 0.34 * 0.2, 0.6, 0.2
    assert table.person_years[:4] == pytest.approx([0.868, 0.6, 0.2, 0])
    assert table.life_expectancy == pytest.approx(1.668)
    assert table.newborn_death == pytest.approx(0.132)
    assert table.death_by_age[:2] == pytest.approx([1 - 0.6 / 0.868, 2 / 3])
    assert (table.death_by_age[2:] == 1).all()


def test_where_few_infants_die_they_die_sooner():
    assert table_with(0.02).newborn_death == pytest.approx(0.02 * (1 - 0.05 - 2.9 * 0.02))


def test_nobody_reaches_110():
    table = LifeTable.from_hazards(np.zeros(AGES))
    assert table.life_expectancy == 109.5
    assert table.survivors[AGES] == 0
    assert table.death_by_age[-1] == 1


def test_tables_are_values():
    assert table_with(0.2) == table_with(0.2) != table_with(0.3)
    assert len({table_with(0.2), table_with(0.2)}) == 1
    with pytest.raises(ValueError, match="read-only"):
        table_with(0.2).survivors[0] = 2
