"""The probability of a birth: min(1, exp(-4.9014 + 0.384 a - 0.008 a² + (1 - n) pf))."""

from dataclasses import replace
from math import exp, sqrt
from statistics import mean, pstdev

import pytest

from tests.rules.made_up import made_up_model, someone

AT_24 = exp(-0.2934)  # -4.9014 + 9.216 - 4.608, and 0.746
AT_40 = exp(-2.3414)  # -4.9014 + 15.36 - 12.8, and 0.096


def probability(model, age=40, **fields):
    return someone(model, "female", age, "married", **fields).birth_probability()


def test_by_age():
    by_age = {
        14: 0,
        15: exp(-0.9414),  # -4.9014 + 5.76 - 1.8
        24: AT_24,
        40: AT_40,
        49: exp(-5.2934),  # -4.9014 + 18.816 - 19.208
        50: 0,
        109: 0,
    }
    model = made_up_model()
    assert {age: probability(model, age) for age in by_age} == pytest.approx(by_age)


def test_an_age_past_the_table_has_none():
    wife = someone(made_up_model(), "female", 109, "married")
    wife.age += 1  # kept alive by a user's rule
    assert wife.birth_probability() == 0


@pytest.mark.parametrize(
    ("sex", "status"),
    [("male", "married"), *(("female", s) for s in ("never_married", "widowed", "divorced"))],
)
def test_only_wives_bear_children(sex, status):
    assert someone(made_up_model(), sex, 24, status).birth_probability() == 0


@pytest.mark.parametrize(
    ("children", "exponent"),
    [(0, 0.1), (1, 0), (2, -0.1), (6, -0.5), (39, -3.8), (40, -3.9), (41, -3.9), (60, -3.9)],
)
def test_each_child_lowers_it_up_to_the_fortieth(children, exponent):
    model = made_up_model(fertility={"pf": 0.1})
    assert probability(model, children_ever_born=children) == pytest.approx(AT_40 * exp(exponent))


def test_the_curve_is_cut_off_at_one():
    model = made_up_model(fertility={"pf": 0.5})
    assert probability(model, 24) == 1  # exp(-0.2934 + 0.5) is 1.23


@pytest.mark.parametrize(
    ("settings", "infant_died", "first_age"),
    [
        ({}, False, 40),  # the paper: not in the year after a birth
        ({}, True, 40),
        ({"rest_years": 0}, False, 39),
        ({"rest_years": 3}, False, 42),
        ({"rest_years": 3, "infant_death_ends_rest": True}, False, 42),
        ({"rest_years": 3, "infant_death_ends_rest": True}, True, 39),
    ],
)
def test_the_rest_after_a_birth_at_38(settings, infant_died, first_age):
    model = made_up_model(fertility={"aa": -1, "bb": 0, "cc": 0, "pf": 0, **settings})
    mother = {"children_ever_born": 1, "age_at_last_birth": 38, "last_infant_died": infant_died}
    found = {age: probability(model, age, **mother) for age in range(39, 44)}
    assert found == pytest.approx({age: exp(-1) * (age >= first_age) for age in range(39, 44)})


@pytest.mark.parametrize(
    ("rule", "going_on", "stopped"),  # each family as its sons and daughters
    [
        ({}, [(0, 0), (9, 9)], []),
        ({"sons": 2}, [(0, 0), (1, 5)], [(2, 0), (3, 1)]),
        ({"daughters": 2}, [(0, 0), (5, 1)], [(0, 2), (1, 3)]),
        ({"sons": 2, "daughters": 1}, [(1, 2), (4, 0)], [(2, 1)]),
        ({"sons": 2, "max_children": 4}, [(1, 2), (0, 3)], [(2, 0), (1, 3), (0, 5)]),
        ({"max_children": 0}, [], [(0, 0)]),
    ],
)
def test_stopping(rule, going_on, stopped):
    model = made_up_model(stopping=rule)
    expected = dict.fromkeys(going_on, AT_40) | dict.fromkeys(stopped, 0)
    found = {
        family: probability(model, sons_ever_born=family[0], children_ever_born=sum(family))
        for family in expected
    }
    assert found == pytest.approx(expected)


def test_stopping_rules_are_shared_out_by_rank():
    """Of 10,000 ranks, 3,000 stop at one child, 5,000 at two and 2,000 at three."""
    shares = {1: 0.3, 2: 0.5, 3: 0.2}
    model = made_up_model(
        stopping={"mix": [{"max_children": n, "share": share} for n, share in shares.items()]}
    )
    most = {0: 1, 2999: 1, 3000: 2, 7999: 2, 8000: 3, 9999: 3, None: 5}  # no rank, no rule
    found = {
        rank: sum(
            probability(model, children_ever_born=n, stopping_rank=rank) > 0 for n in range(5)
        )
        for rank in most
    }
    assert found == most


@pytest.mark.parametrize(
    ("age", "rank", "expected"),
    [
        *((40, rank, 0.25 * AT_40) for rank in (0, 2499)),
        *((40, rank, 0.75 * AT_40) for rank in (2500, 4999)),
        *((40, rank, 1.75 * AT_40) for rank in (7500, 9999)),
        (24, 7499, 1.25 * AT_24),  # 0.93
        (24, 7500, 1),  # 1.75 x 0.746 is 1.31
    ],
)
def test_her_rank_chooses_her_multiplier(age, rank, expected):
    wife = someone(made_up_model(), "female", age, "married", fertility_rank=rank)
    wife.rate_tables = replace(
        wife.rate_tables, multipliers=[0.25, 0.75, 1.25, 1.75], multiplier_levels=4
    )
    assert wife.birth_probability() == pytest.approx(expected)


def test_a_scenarios_multipliers_have_mean_one_and_its_spread():
    model = made_up_model(fertility={"pf": 0, "spread": 0.4})
    ratios = [probability(model, fertility_rank=rank) / AT_40 for rank in range(0, 10_000, 100)]
    assert (mean(ratios), pstdev(ratios)) == pytest.approx((1, 0.4))


def test_106_boys_are_born_per_100_girls():
    wife = someone(made_up_model(), "female", 24, "married")
    assert wife.rate_tables.share_boys == pytest.approx(106 / 206)


def test_newborns_meet_their_probabilities_of_sex_and_of_death():
    model = made_up_model(fertility={"pf": 0, "boys_per_100_girls": 300})
    born = {"male": [], "female": []}
    for _ in range(4000):
        mother = someone(model, "female", 24, "married")
        child = mother.give_birth()
        born[child.sex.label].append(not child.is_present)
        assert (mother.age_at_last_birth, mother.last_infant_died) == (24, not child.is_present)
        assert (mother.children_ever_born, mother.sons_ever_born) == (1, child.sex == "male")

    for count, trials, share in (
        (len(born["male"]), 4000, 0.75),
        (sum(born["male"]), len(born["male"]), 0.2),
        (sum(born["female"]), len(born["female"]), 0.05),
    ):
        standard_error = sqrt(share * (1 - share) / trials)
        assert count / trials == pytest.approx(share, abs=4 * standard_error)
