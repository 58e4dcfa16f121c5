import numpy as np
import pytest

from famsim_abm import InputError, read_population
from famsim_abm.core.codes import Origin, Sex
from famsim_abm.core.dates import month_number
from famsim_abm.measures import genealogy_rates
from famsim_abm.population.genealogy import Genealogy, blank_rows
from tests.files.typed_genealogy import write_typed


def test_a_family_worked_out_on_paper(tmp_path):
    genealogy = read_population(write_typed(tmp_path / "run")).genealogy
    rates = genealogy_rates(genealogy, 1970, 1990)
    by_age = rates.by_age
    # Only Bea was 21, 22 or 29 in these years. She married a month after turning 21.
    assert by_age.query("births > 0")["age"].tolist() == [22, 29]
    assert by_age["fertility"][[21, 22]].tolist() == [0, 1]
    assert by_age["in_union"][[20, 21, 22, 29]].tolist() == pytest.approx([0, 10 / 12, 1, 0])
    assert by_age["woman_years"].sum() == pytest.approx(3 * 20 + (16 + 5 / 12))  # and Dot
    # Cy is 15 months older than Bea, and Ed 38.
    assert (rates.weddings, rates.gap_mean) == (2, pytest.approx(26.5 / 12))
    assert rates.gap_sd == pytest.approx(23 / 12 / np.sqrt(2))
    assert np.isnan(rates.e0_female)
    with pytest.raises(InputError, match="must be after"):
        genealogy_rates(genealogy, 1970, 1970)


def test_an_extinct_cohorts_e0_is_its_mean_age_at_death():
    persons = blank_rows("persons", 5)
    persons["person"], persons["sex"] = np.arange(1, 6), Sex.MALE
    persons["born"] = month_number(1900, 4)
    persons["died"] = persons["born"] + [0, 30, 600, 810, 840]
    # The last came after the first two had died, so the three that remain stand for half.
    persons["origin"][-1], persons["entered"][-1] = Origin.IMMIGRANT, month_number(1920, 12)
    genealogy = Genealogy(persons, blank_rows("unions", 0), blank_rows("group_moves", 0))
    rates = genealogy_rates(genealogy, 1900, 2000)
    assert rates.e0_male == pytest.approx((30 / 4 + (600 + 810 + 840) / 6) / 12)
    assert rates.by_age["survivors_male"][[0, 1, 3, 60, 80]].tolist() == pytest.approx(
        [1, 3 / 4, 1 / 2, 1 / 3, 0]
    )
    assert np.isnan(rates.tfr)
