"""The probability of partition.

Putting `bpt` into the paper's formula gives, with x = size - 4,

    P = 0.01 ^ (1 - x / 16) * exp(-cpt x (16 - x))
"""

from math import exp, sqrt

import pytest

from tests.rules.made_up import made_up_model


def household_of(size, couples=2, **partition):
    model = made_up_model(partition=partition)
    household = next(iter(model.households))
    for _ in range(couples - 1):
        model.add_person("male", 18, household).marry()
    while household.size < size:
        model.add_person("female", 3, household)
    return household


@pytest.mark.parametrize(
    ("size", "settings", "expected"),
    [
        (4, {}, 0.01),
        (8, {}, sqrt(0.001) * exp(0.72)),  # 0.015 x 4 x 12
        (12, {}, 0.1 * exp(0.96)),  # 0.015 x 8 x 8
        (19, {}, 0.01 ** (1 / 16) * exp(0.225)),  # 0.94
        (20, {}, 1),
        (21, {}, 1),
        (40, {}, 1),  # where the formula has fallen to 0.006
        (12, {"cpt": 0}, 0.1),
        (12, {"cpt": 0.009}, 0.1 * exp(-0.576)),
        (12, {"cpt": -0.05}, 1),  # 0.1 exp(3.2) is 2.45
        # Halfway from the base size to the certain size, it is the root of `apt`.
        (8, {"cpt": 0, "apt": 0.04, "base_size": 6, "certain_size": 10}, 0.2),
        (10, {"cpt": 0, "apt": 0.04, "base_size": 6, "certain_size": 10}, 1),
    ],
)
def test_under_the_shah_rule(size, settings, expected):
    assert household_of(size, **settings).partition_probability() == pytest.approx(expected)


@pytest.mark.parametrize("size", [2, 12, 25])
def test_one_couple_never_splits(size):
    assert household_of(size, couples=1).partition_probability() == 0


def test_more_couples_do_not_raise_it():
    assert household_of(12, couples=4, cpt=0).partition_probability() == pytest.approx(0.1)


def test_a_man_whose_wife_lives_elsewhere_makes_no_couple():
    household = household_of(11, couples=1)
    household.model.add_person("male", 18, household, marital_status="married")
    assert household.partition_probability() == 0


@pytest.mark.parametrize("rule", ["nuclear", "stem", "fathers_death"])
@pytest.mark.parametrize("couples", [1, 2])
def test_the_other_rules_leave_nothing_to_chance(rule, couples):
    assert household_of(4, couples, rule=rule).partition_probability() == 1
