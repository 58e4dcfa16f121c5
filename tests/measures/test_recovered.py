import numpy as np
import pytest

from famsim_abm.core.codes import MaritalStatus, Sex
from famsim_abm.measures import fertility_table, life_table, recovered_rates
from famsim_abm.measures.tallies import Counted, Tallies

MALE, FEMALE = Sex
SINGLE, MARRIED, WIDOWED, _ = MaritalStatus


@pytest.fixture
def tallies():
    """One year, and the 1 January that closes it."""
    return Tallies.zeros(1900, 2, 1, 1)


def rate(tallies, measure):
    return recovered_rates(tallies).set_index("measure").loc[measure]


def test_a_life_table_on_paper(tallies):
    events = tallies.events[0, 0]
    events[Counted.BIRTH, MALE, 25] = 100
    events[Counted.NEWBORN_DEATH, MALE, 0] = 20
    tallies.persons[0, 0, MALE, SINGLE, :3] = 100
    events[Counted.DEATH, MALE, :3] = 50, 90, 100
    tallies.persons[1, 0, MALE, SINGLE, :3] = 80, 50, 10  # not exposed: the span has ended

    men = life_table(tallies).query("sex == 'male'").set_index("age")
    assert men.loc[-1:2, "death_probability"].tolist() == [0.2, 0.5, 0.9, 1]
    assert men.loc[0:4, "person_years"].tolist() == pytest.approx([0.8, 0.4, 0.04, 0, 0])
    assert np.isnan(men.loc[3, "death_probability"])
    # e0 = p (1 + p0 (1 + p1)), whose slopes in the three are 1.55, 0.88 and 0.4.
    error = np.sqrt(1.55**2 * 0.0016 + 0.88**2 * 0.0025 + 0.4**2 * 0.0009)
    assert rate(tallies, "e0_male").tolist()[:2] == pytest.approx([1.24, error])


@pytest.mark.parametrize(("deaths", "e0"), [(95, 1 + 3 * 0.05), (50, np.nan)])
def test_a_table_is_closed_only_if_few_are_left(tallies, deaths, e0):
    tallies.events[0, 0, Counted.BIRTH, MALE, 25] = 100
    tallies.persons[0, 0, MALE, SINGLE, 0] = 100
    tallies.events[0, 0, Counted.DEATH, MALE, 0] = deaths
    assert rate(tallies, "e0_male")["value"] == pytest.approx(e0, nan_ok=True)


def test_the_death_of_the_only_child_does_not_close_the_table(tallies):
    tallies.events[0, 0, Counted.BIRTH, MALE, 25] = 100
    tallies.persons[0, 0, MALE, SINGLE, 0] = tallies.events[0, 0, Counted.DEATH, MALE, 0] = 1
    assert (
        rate(tallies, "e0_male")["reason"] == "too few persons were aged 0 to close the life table"
    )


def test_women_who_marry_are_not_exposed_to_death_but_men_are(tallies):
    tallies.persons[0, 0, :, SINGLE, 20] = 100
    tallies.events[0, 0, Counted.FIRST_MARRIAGE, :, 20] = 40
    tallies.events[0, 0, Counted.REMARRIAGE, :, 20] = 10
    tallies.events[0, 0, Counted.DEATH, :, 20] = 5
    assert life_table(tallies).query("age == 20")["death_probability"].tolist() == [0.05, 0.1]


@pytest.fixture
def childbearing(tallies):
    """At each age 15-49, 100 wives bear 25 children, and 20 of 60 single women marry and leave."""
    now, then = tallies.persons[:, 0]
    now[FEMALE, MARRIED, 15:50] = then[FEMALE, MARRIED, 16:51] = 100
    now[FEMALE, SINGLE, 15:50], then[FEMALE, SINGLE, 16:51] = 60, 40
    tallies.events[0, 0, Counted.FIRST_MARRIAGE, FEMALE, 15:50] = 20
    tallies.events[0, 0, Counted.BIRTH, MALE, 15:50] = 25
    then[MALE, SINGLE, 0] = 25 * 35
    return tallies


def test_fertility_on_paper(childbearing):
    at_30 = fertility_table(childbearing).loc[30]
    assert at_30[["woman_years", "rate", "marital_rate"]].tolist() == [150, 25 / 150, 0.25]
    assert rate(childbearing, "tfr")["value"] == pytest.approx(35 / 6)
    error = np.sqrt(35 * 0.25 * 0.75 / 100)
    assert rate(childbearing, "tmfr").tolist()[:2] == pytest.approx([8.75, error])


def test_an_age_without_wives_is_not_taken_as_childless(childbearing):
    childbearing.persons[0, 0, FEMALE, [MARRIED, WIDOWED], 49] = 0, 100
    assert rate(childbearing, "tmfr")["reason"] == "no wife was aged 49"


def test_a_rescaled_population_is_not_taken_for_exposure(childbearing):
    childbearing.persons[1] *= 10
    assert np.isnan(rate(childbearing, "tfr")["value"])


def test_ages_at_marriage_on_paper(tallies):
    # Half marry at 19 and the rest at 20, but the younger cohort is six times as large.
    tallies.persons[0, 0, MALE, SINGLE, :21] = [600] * 20 + [100]
    tallies.events[0, 0, Counted.FIRST_MARRIAGE, MALE, 19:21] = 300, 100
    assert rate(tallies, "marriage_age_male").tolist()[:2] == pytest.approx(
        [20.25, np.sqrt(0.25 * 0.75 / 399)]
    )
    assert rate(tallies, "cohort_marriage_age_male").tolist()[:2] == pytest.approx(
        [20.5, np.sqrt(0.5 * 0.5 / 600)]
    )


@pytest.mark.parametrize(("kind", "age"), [(Counted.FIRST_UNION, 25), (Counted.FIRST_MARRIAGE, 55)])
def test_one_old_bachelors_wedding_does_not_move_a_closed_runs_mean(tallies, kind, age):
    tallies.persons[0, 0, MALE, SINGLE, :85] = [100] * 84 + [1]
    tallies.events[0, 0, kind, MALE, [24, 84]] = 50, 1
    assert rate(tallies, "cohort_marriage_age_male")["value"] == pytest.approx(age)


@pytest.mark.filterwarnings("error")
def test_events_of_those_who_joined_a_group_give_no_probability_above_one(tallies):
    tallies.persons[0, 0, MALE, SINGLE, :21] = 1
    tallies.events[0, 0, [Counted.DEATH, Counted.FIRST_UNION], MALE, 19] = 2
    tallies.events[0, 0, Counted.FIRST_UNION, MALE, 20] = 1
    assert life_table(tallies)["death_probability"].max() == 1
    assert rate(tallies, "cohort_marriage_age_male")["value"] == 20


@pytest.mark.parametrize("years", [1, 3])
def test_nobody_gives_reasons_and_no_values(years):
    rates = recovered_rates(Tallies.zeros(1900, years, 2, 1))
    assert rates["value"].isna().all()
    assert rates["reason"].notna().all()


def test_one_wedding_gives_an_age_but_no_standard_error(tallies):
    tallies.persons[0, 0, MALE, SINGLE, :21] = 1
    tallies.events[0, 0, Counted.FIRST_MARRIAGE, MALE, 20] = 1
    found = rate(tallies, "cohort_marriage_age_male")
    assert found["value"] == 21 and np.isnan(found["standard_error"])
