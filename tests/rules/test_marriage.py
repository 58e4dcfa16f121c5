"""The probability of marriage, where a never-married man aged `a` has `a / 100`."""

import pytest

from famsim_abm import FamsimModel
from tests.rules.made_up import made_up_model, plan_of, someone


@pytest.mark.parametrize(
    ("sex", "status", "children", "expected"),
    [
        ("male", "never_married", 0, 0.30),
        ("male", "married", 0, 0),
        ("male", "widowed", 0, 0.18),  # 0.6 x 0.30
        ("male", "divorced", 0, 0.18),
        ("female", "never_married", 0, 0.35),  # as a man five years older
        ("female", "never_married", 1, 0.35),
        ("female", "married", 0, 0),
        ("female", "married", 1, 0),
        ("female", "widowed", 0, 0.175),  # 0.5 x 0.35
        ("female", "widowed", 1, 0),
        ("female", "widowed", 4, 0),
        ("female", "divorced", 0, 0.175),
        ("female", "divorced", 1, 0),
    ],
)
def test_at_thirty(sex, status, children, expected):
    person = someone(made_up_model(), sex, 30, status, children_ever_born=children)
    assert person.marriage_probability() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("sex", "age_gap", "by_age"),
    [
        ("male", 5, {0: 0, 9: 0, 10: 0.10, 54: 0.54, 55: 0, 109: 0}),
        ("male", 8, {9: 0, 10: 0.10, 54: 0.54, 55: 0}),
        ("female", 5, {0: 0, 4: 0, 5: 0.10, 49: 0.54, 50: 0, 109: 0}),
        ("female", 8, {1: 0, 2: 0.10, 46: 0.54, 47: 0}),
        ("female", 0, {9: 0, 10: 0.10, 54: 0.54, 55: 0}),
    ],
)
def test_a_womans_ages_are_a_mans_less_the_age_gap(sex, age_gap, by_age):
    model = made_up_model(age_gap)
    found = {age: someone(model, sex, age).marriage_probability() for age in by_age}
    assert found == pytest.approx(by_age)


def test_an_age_past_the_table_has_none():
    person = someone(made_up_model(), "female", 109)
    person.age += 1  # kept alive by a user's rule
    assert person.marriage_probability() == 0


@pytest.mark.parametrize(
    ("settings", "gap", "widower", "widow"),
    [
        ({}, 5, 0.6244, 0.5),  # the paper's
        ({"age_gap": 2, "widower_factor": 0.1, "widow_factor": 0.9}, 2, 0.1, 0.9),
    ],
)
def test_a_scenarios_factors_and_age_gap(settings, gap, widower, widow):
    model = FamsimModel(plan_of(marriage=settings))
    first = someone(model, "male", 25).marriage_probability()
    others = [("male", 25, "widowed"), ("female", 25 - gap), ("female", 25 - gap, "widowed")]
    ratios = [someone(model, *other).marriage_probability() / first for other in others]
    assert ratios == pytest.approx([widower, 1, widow])


@pytest.mark.parametrize(("age", "age_gap", "brides_age"), [(30, 5, 25), (30, 0, 30), (10, 12, 0)])
def test_a_bride_is_younger_by_the_age_gap(age, age_gap, brides_age):
    groom = someone(made_up_model(age_gap), "male", age)
    groom.marry()
    assert (groom.spouse.sex.label, groom.spouse.age) == ("female", brides_age)
    assert (groom.age_at_first_marriage, groom.marriage_probability()) == (age + 1, 0)
