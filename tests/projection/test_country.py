"""From a country's figures to its scenario. Nothing is simulated."""

from math import asin, sin, sqrt

import numpy as np
import pandas as pd
import pytest

from famsim_abm.core.codes import FEMALE, MALE
from famsim_abm.projection.country import Country
from famsim_abm.projection.data_files import DataFiles
from famsim_abm.projection.demography import Span, read_demography
from famsim_abm.projection.fitted_residence import ResidenceTrend
from famsim_abm.rates.mortality import LifeTable

approx = pytest.approx


@pytest.fixture
def scenario(tmp_path):
    """Men live 50 years and marry at 27, and women live 70 and marry at 22."""
    (tmp_path / "rates.csv").write_text("period,tfr,e0_male,e0_female\n2000-2009,3,50,70\n")
    (tmp_path / "weddings.csv").write_text("year,smam_male,smam_female\n2000,27,22\n")
    files = DataFiles([tmp_path], tmp_path / "households.csv")
    demography = read_demography(files, files.place("A", None), 2000, 2010, [].append)
    base = pd.Series({"year": 2000, "single_parent": 10, "couple_children": 40})
    return Country.of(demography, base, 2010, 2000, 1).scenario(
        ResidenceTrend(2000, 2000), tmp_path
    )


def test_men_marry_later_than_women_by_the_gap_that_the_files_give(scenario):
    assert scenario.to_dict()["period"][0]["marriage"] == {"mean_age": 27, "age_gap": 5}


@pytest.mark.parametrize(("sex", "e0"), [("male", 50), ("female", 70)])
def test_each_sex_has_its_own_life_expectancy(scenario, tmp_path, sex, e0):
    table = pd.read_csv(tmp_path / "inputs" / "mortality.csv").query("year == '2005-2009'")
    birthdays = (1 - table[f"qx_{sex}"]).cumprod().sum()
    assert birthdays + 0.5 == approx(e0, abs=0.1)  # infants live less than half of their last year


def test_expected_infants_are_boys_and_girls_in_the_ratio_given():
    immortal = LifeTable.from_hazards(np.full(110, 1e-9))
    span = Span(range(2000, 2005), (immortal, immortal), 2.0, None, boys_per_100_girls=150)
    # Ten women of each age bear 20 children a year.
    infants = span.a_year_later(np.full((2, 110), 10.0))[:, 0]
    assert (infants[MALE], infants[FEMALE]) == approx((12, 8))


@pytest.mark.parametrize(("middle", "steps"), [(1970, 2), (1990, 1), (2000, 0), (2020, -4)])
def test_residence_drifts_at_one_pace_up_to_the_base_year_and_another_after(middle, steps):
    # In the base year 60% of couples live with his parents. A step is 0.15 of that share's angle.
    trend = ResidenceTrend(first_year=1980, base_year=2000, past_drift=1, drift=2)
    share = trend.during(range(middle - 2, middle + 2))["with_his_parents"]
    assert share == approx(sin(asin(sqrt(0.6)) + 0.15 * steps) ** 2, abs=1e-5)
