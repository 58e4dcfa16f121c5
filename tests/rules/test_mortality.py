"""The probabilities of death. With n = 110 - age, a man has 1 / n and a woman (2n - 1) / n²."""

import pytest

from tests.rules.made_up import made_up_model, someone


@pytest.mark.parametrize(
    ("sex", "by_age"),
    [
        ("male", {0: 1 / 110, 10: 0.01, 60: 0.02, 100: 0.1, 108: 0.5, 109: 1}),
        ("female", {0: 219 / 12100, 10: 0.0199, 60: 0.0396, 100: 0.19, 108: 0.75, 109: 1}),
    ],
)
def test_death_is_one_less_the_ratio_of_person_years(sex, by_age):
    model = made_up_model()
    found = {age: someone(model, sex, age).death_probability() for age in by_age}
    assert found == pytest.approx(by_age)


def test_death_is_certain_past_the_table():
    man = someone(made_up_model(age_gap=0), "male", 109, "married")
    man.age += 1  # kept alive by a user's rule
    assert (man.death_probability(), man.absent_spouse_death_probability()) == (1, 1)


@pytest.mark.parametrize(("sex", "expected"), [("male", 1 - 0.8), ("female", 1 - 0.95)])
def test_a_newborn_has_one_less_the_person_years_at_age_zero(sex, expected):
    child = someone(made_up_model(), sex, 0, is_newborn=True)
    assert child.death_probability() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("sex", "age", "age_gap", "expected"),
    [
        ("female", 55, 5, 0.02),  # her husband is 60
        ("female", 52, 8, 0.02),
        ("female", 60, 0, 0.02),
        ("female", 103, 5, 0.5),  # 108
        ("female", 104, 5, 1),  # 109, the last age
        ("female", 109, 5, 1),
        ("male", 65, 5, 0.0396),  # his wife is 60
        ("male", 68, 8, 0.0396),
        ("male", 109, 1, 0.75),  # 108
        ("male", 109, 0, 1),
        ("male", 13, 12, 217 / 11881),  # 1
        ("male", 12, 12, 219 / 12100),  # 0, the first age
        ("male", 11, 12, 219 / 12100),
    ],
)
def test_an_absent_spouse_dies_as_the_other_sex_an_age_gap_away(sex, age, age_gap, expected):
    person = someone(made_up_model(age_gap), sex, age, "married")
    assert person.absent_spouse_death_probability() == pytest.approx(expected)


def test_only_an_absent_spouse_meets_that_risk_and_before_the_year_is_added():
    """A husband of 109 is sure to die, and one of 108 has one chance in two."""
    model = made_up_model()
    husband = next(iter(model.households)).head
    husband.spouse.age = 104
    single = someone(model, "female", 104)
    apart = {
        age: [someone(model, "female", age, "married") for _ in range(400)] for age in (103, 104)
    }
    for household in model.households:
        household.grow_older()

    assert (husband.spouse.marital_status, single.marital_status) == ("married", "never_married")
    widows = {age: sum(w.marital_status == "widowed" for w in apart[age]) for age in apart}
    assert widows == {103: pytest.approx(200, abs=40), 104: 400}  # four standard errors
