"""Months, partners and births, against closed forms and cases on paper."""

from math import exp

import numpy as np
import pytest
from scipy.stats import norm, truncnorm

from famsim_abm.core.dates import NOT_DUE
from famsim_abm.rules.closed import groups, life_course
from famsim_abm.rules.closed.market import wished_gap
from famsim_abm.rules.closed.timing import month_of_event, yearly_probability
from famsim_abm.rules.hazard import Hazard
from tests.closed.on_paper import Village

EVEN_DRAWS = (np.arange(4000) + 0.5) / 4000


def shares_by_month(probability, hazard, clock=0, first=0):
    months = [month_of_event(draw, probability, hazard, clock, first) for draw in EVEN_DRAWS]
    return np.bincount(months, minlength=NOT_DUE + 1)[:NOT_DUE] / len(EVEN_DRAWS)


@pytest.mark.parametrize("first", [0, 5])
def test_a_constant_hazard_gives_geometric_months(first):
    hazard = Hazard.of_months(np.full(24, 0.1))
    assert yearly_probability(hazard, 0, 1.0) == pytest.approx(1 - exp(-1.2))
    expected = [0] * first + [exp(-0.1 * n) * (1 - exp(-0.1)) for n in range(12 - first)]
    assert shares_by_month(1 - exp(-1.2), hazard, first=first) == pytest.approx(expected, abs=3e-4)


def test_a_users_probability_keeps_the_tables_months():
    """Born in April, with a risk only in the first two months of life."""
    hazard = Hazard.of_months(np.array([0.02, 0.01]))
    shares = shares_by_month(0.875, hazard, clock=-3, first=3)
    # The year leaves an eighth: a quarter after April, and half of that after May.
    assert shares == pytest.approx([0, 0, 0, 0.75, 0.125] + [0] * 7, abs=3e-4)


def test_a_users_probability_is_spread_evenly_where_the_table_has_none():
    shares = shares_by_month(1 - exp(-0.6), Hazard.of_months(np.zeros(1)))
    assert shares == pytest.approx([exp(-n / 20) * (1 - exp(-0.05)) for n in range(12)], abs=3e-4)


def test_a_bride_takes_the_free_man_nearest_to_her_wish():
    village = Village("""
        ann f 20

        young m 17

        near m 25

        far m 29

        taken m 23
        wife f 22 =taken
    """)
    assert village.year(marry="ann").husband_of("ann") == "near"


KIN = """
    gran f 70 widowed
    mum f 45 +gran widowed
    ann f 20 +mum ^dad

    aunt f 44 +gran widowed

    cousin.f f 40 +aunt widowed

    groom m 23 {}
"""


@pytest.mark.parametrize(
    ("marks", "may_marry"),
    [
        pytest.param("+mum", False, id="half-brother by her mother"),
        pytest.param("^dad", False, id="half-brother by her dead father"),
        pytest.param("+gran", False, id="uncle"),
        pytest.param("+aunt", False, id="first cousin"),
        pytest.param("+cousin.f", True, id="first cousin's son"),
        pytest.param("", True, id="stranger"),
    ],
)
def test_first_cousins_and_closer_kin_are_barred(marks, may_marry):
    village = Village(KIN.format(marks)).year(marry="ann")
    assert (village.husband_of("ann") == "groom") is may_marry


@pytest.mark.parametrize(("age", "husband"), [(13, None), (16, "boy")])
def test_nobody_is_chosen_before_the_lowest_age(age, husband):
    assert Village(f"ann f 16\n\nboy m {age}").year(marry="ann").husband_of("ann") == husband


def wishes_of(age, *settings):
    """A woman's wished gaps in months, with her age in months, over many of her possible draws."""
    woman = Village(f"ann f {age}", *settings)["ann"]
    wishes = []
    for woman.own_seed in np.random.default_rng(1).integers(2**63, size=4000).tolist():
        wishes.append(wished_gap(woman))
    return np.array(wishes), woman.circle.month - woman.born


def test_a_wish_for_too_young_a_man_is_spread_over_the_younger_half_of_the_others():
    wishes, her_age = wishes_of(16, "marriage.age_gap=0", "marriage.age_gap_sd=4")
    possible = truncnorm((12 * 15 - her_age) / 48, np.inf, scale=48)
    assert (her_age + wishes).min() >= 12 * 15
    redrawn = norm.cdf(12 * 15 - her_age, scale=48)
    for share, of_the_redrawn in ((0.1, 0.2), (0.25, 0.5), (0.5, 1), (0.75, 1)):
        below = (1 - redrawn) * share + redrawn * of_the_redrawn
        assert np.quantile(wishes, below) == pytest.approx(possible.ppf(share), abs=2.5)


def test_a_possible_wish_is_kept_whatever_the_youngest_age():
    spread = "marriage.age_gap=0", "marriage.age_gap_sd=4"
    wishes, her_age = wishes_of(16, *spread)
    unbounded, _ = wishes_of(16, *spread, "marriage.youngest_groom=0")
    is_possible = her_age + unbounded >= 12 * 15
    assert 0.5 < is_possible.mean() < 0.8
    assert (wishes == unbounded)[is_possible].all()


def test_a_bride_with_no_possible_wish_takes_the_youngest_man():
    village = Village("ann f 16\n\nboy m 17\n\nman m 30", "marriage.age_gap=-5")
    assert village.year(marry="ann").husband_of("ann") == "boy"


def test_the_divorced_marry_others_but_not_each_other():
    village = Village("bob m 33\nann f 30 =bob\n\nold m 70").year(divorce="ann")
    assert village["ann"].marital_status == village["bob"].marital_status == "divorced"
    assert village.year(marry="ann").husband_of("ann") == "old"
    assert village["ann"].marriages == 2


def test_two_brides_cannot_have_one_man():
    village = Village("ann f 20\n\nbea f 20\n\nbob m 23").year(marry="ann bea")
    assert {village.husband_of("ann"), village.husband_of("bea")} == {"bob", None}


def test_a_death_widows_at_once_and_ends_the_union_in_its_month():
    village = Village("bob m 33\nann f 30 =bob").year(die="bob")
    (union,) = village.model.circles[0].unions
    assert (union.end, union.end_reason.label) == (12 * 1900, "death")
    assert village["ann"].marital_status == "widowed"


@pytest.mark.parametrize(("interval", "months"), [(9, [0, 9, 18, 27]), (14, [0, 14, 28])])
def test_a_certain_birth_waits_only_for_the_interval(interval, months):
    village = Village("bob m 28\nann f 25 =bob", f"fertility.interval_months={interval}")
    for _ in range(3):
        village.year(bear="ann")
    assert [child.born - 12 * 1900 for child in village["ann"].children] == months


def test_only_a_husband_is_recorded_as_the_father():
    village = Village("bob m 28\nann f 25 =bob\n\nbea f 25\n\ncy m 28").year(bear="ann bea")
    assert village["ann.baby"].father is village["bob"]
    assert village["bea.baby"].father is None


@pytest.mark.parametrize("seed", range(4))
def test_a_father_who_dies_in_the_month_of_the_birth_is_still_recorded(seed):
    village = Village("bob m 28\nann f 25 =bob", seed=seed).year(bear="ann", die="bob")
    assert village["ann.baby"].father_key == village["bob"].key


PREFERENCE = "marriage.choice=preference", "marriage.best_gap=3"


@pytest.mark.parametrize(("slope", "chosen"), [(10, "elder"), (0.1, "younger")])
def test_a_gap_below_the_best_costs_the_slope(slope, chosen):
    """One man is about two years below the best gap, and the other five above it."""
    village = Village(
        "ann f 30\n\nyounger m 31\n\nelder m 38", *PREFERENCE, f"marriage.slope={slope}"
    )
    assert village.year(marry="ann").husband_of("ann") == chosen


@pytest.mark.parametrize(("slope", "chosen"), [(10, "younger"), (0.1, "elder")])
def test_a_man_chooses_by_the_same_costs_among_the_women_who_wait(slope, chosen):
    text = "bob m 40\n\nelder f 39\n\nyounger f 32\n\nnot.waiting f 37"
    village = Village(text, *PREFERENCE, f"marriage.slope={slope}", "marriage.queues=2")
    assert village.year(marry="elder younger").husband_of("bob") is None
    assert village.year(marry="bob").husband_of("bob") == chosen


@pytest.mark.parametrize(("age", "husband"), [(30, None), (35, "bob"), (39, None)])
def test_nobody_beyond_the_limits_of_the_gap_is_preferred(age, husband):
    limits = "marriage.smallest_gap=3", "marriage.largest_gap=7"
    village = Village(f"ann f 30\n\nbob m {age}", *PREFERENCE, *limits)
    assert village.year(marry="ann").husband_of("ann") == husband


def test_an_absent_spouse_dies_at_the_other_sexs_rate_for_the_usual_gap(tmp_path):
    (table := tmp_path / "deaths.csv").write_text(
        "sex,age,yearly_rate\nmale,0-49,0.01\nmale,50-99,0.2\nfemale,0-39,0.3\nfemale,40-99,0.02\n"
    )
    village = Village(
        "ann f 45 married\n\nbob m 45 married",
        f"mortality.monthly={table}",
        "marriage.age_gap=10",
        "marriage.mean_age=30",
    )
    risks = [life_course.absent_spouse_death_probability(village[n]) for n in ("ann", "bob")]
    assert risks == pytest.approx([1 - exp(-0.2), 1 - exp(-0.3)])  # at the ages 55 and 35


def test_divorce_by_duration_counts_from_the_wedding():
    village = Village("ann f 30\n\nbob m 33", 'divorce.by_duration={"0-1"=0.5,"2+"=0.1}')
    ann = village.year(marry="ann")["ann"]
    assert life_course.divorce_probability(ann) == pytest.approx(1 - exp(-0.5))
    village.year()
    assert life_course.divorce_probability(ann) == pytest.approx(1 - exp(-0.1))


@pytest.mark.parametrize(("share", "sex"), [(1, "male"), (0, "female")])
def test_the_share_of_boys_decides_the_sex(share, sex):
    village = Village("ann f 25", f"fertility.share_boys={share}").year(bear="ann")
    assert village["ann.baby"].sex == sex


def test_a_daughter_can_inherit_the_whole_of_her_mothers_multiplier():
    inherited = "fertility.inherited_multiplier={mothers_share=1}"
    village = Village("ann f 25", "fertility.share_boys=0", inherited)
    village["ann"].inherited_multiplier = 1.75
    assert village.year(bear="ann")["ann.baby"].inherited_multiplier == pytest.approx(1.75)


def test_a_wifes_children_under_21_follow_her_husband_to_another_group():
    village = Village(
        "bob m 50\nann f 48 =bob\nyoung f 19 +ann\ngrown m 22 +ann",
        "groups={hill={share=1,group_moves={to={vale=0.01},family_follows=true}},vale={share=0}}",
    )
    groups.move_between_groups(village["bob"])
    found = {name: village[name].group for name in ("bob", "ann", "young", "grown")}
    assert found == {"bob": "vale", "ann": "vale", "young": "vale", "grown": "hill"}
