"""Projects that are run: against rsocsim's results, and against what follows on paper."""

from math import exp, sqrt

import numpy as np
import pandas as pd
import pytest

from benchmarks.socsim_cases import compared
from famsim_abm import run, socsim
from tests.socsim.conftest import SOME_DEATHS, founders

CASES = "a_workshop b_two_queues c_divorce d_hetfert_bint e_groups f_one_queue g_segments h_parity"
MAIN_MEASURES = (
    r"population|tfr|mean_age|births_no|birth_interval|e0|age_|remarriages|divorce|parity_(mean|var)"
    r"|group2_pct|kin_.*_20_39"
)
BIRTHS = "birth 1 F single 0\n15 0 0\n45 0 0.01\nbirth 1 F married 0\n15 0 0\n45 0 0.01\n"
WEDDINGS = "marriage_queues 1\nmarriage 1 F single\n15 0 0\n50 0 0.005\n"


@pytest.fixture
def simulated(translated):
    """Ten years of 4,000 founders, who do not die unless the lines say so."""

    def files(lines, groups=1, born=(600, 1200)):
        scenario = translated(lines, founders(4000, groups, born))
        result = socsim.files_of(run(scenario, engine="compiled"))
        return result.opop.set_index("pid"), result.omar, result.otx

    return files


def is_near(hits, share):
    """Within four standard errors."""
    assert len(hits) > 200
    return abs(hits.mean() - share) <= 4 * sqrt(share * (1 - share) / len(hits))


def of(opop, column, pids):
    return opop[column].loc[pids].to_numpy()


@pytest.mark.parametrize("case", CASES.split())
def test_the_main_measures_agree_with_rsocsims(outside_data, case):
    table = compared(outside_data / "socsim" / case, seeds=3, workers=1)
    table = table[table.index.str.match(MAIN_MEASURES)]
    assert len(table) > 15 and table[table["share"] > 1].to_dict("index") == {}


def test_a_factor_multiplies_the_hazard(simulated):
    opop, _, _ = simulated("death 1 F single\n99 0 0.002\nfactor death 1 F single 4")
    assert is_near(opop["dod"][opop["fem"] == 1] == 0, 0.998 ** (4 * 120))


def test_random_fathers_are_old_enough_and_no_nearer_death_than_others(simulated):
    lines = "random_father 1\nrandom_father_min_age 25\ndeath 1 M single\n99 0 0.004\n"
    opop, omar, _ = simulated(lines + BIRTHS)
    children = opop[opop["mom"] > 0]
    assert omar.empty and (children["pop"] > 0).all()
    born, died = (of(opop, column, children["pop"]) for column in ("dob", "dod"))
    assert (children["dob"] - born).min() == 300
    left = pd.Series(np.where(died, died, 9999) - children["dob"])[children["dob"] <= 1308]
    assert left.min() >= 0 and is_near(left[left > 0] <= 12, 1 - 0.996**12)


def test_random_fathers_ages_follow_the_distribution_of_gaps(simulated):
    lines = "random_father 1\nmarriage_eval distribution\nagedif_marriage_mean 1 5\n"
    opop, _, _ = simulated(lines + "birth 1 F single 0\n20 0 0\n35 0 0.01")
    children = opop[opop["mom"] > 0]
    gaps = (of(opop, "dob", children["mom"]) - of(opop, "dob", children["pop"])) / 12
    assert (gaps.mean(), gaps.std()) == pytest.approx((5, 3), abs=0.45)


@pytest.mark.parametrize(("endogamy", "within"), [(1, 1), (-1, 0), (0, 0.5), (0.8, 0.8)])
def test_endogamy_is_the_share_within_two_equal_groups(simulated, endogamy, within):
    opop, omar, _ = simulated(f"{WEDDINGS}marriage_eval distribution\nendogamy {endogamy}", 2)
    assert is_near(of(opop, "group", omar["wpid"]) == of(opop, "group", omar["hpid"]), within)


@pytest.mark.parametrize(("seen", "mean_cost"), [(0, 0), (20, 15), (60, 5)])
def test_fewer_candidates_give_a_worse_match(simulated, seen, mean_cost):
    """The nearest of n men, who are spread over 600 months, is 300 / n months from the best gap."""
    lines = f"""duration 12\nmarriage_queues 1\nmarriage_slope_ratio 1\nmarriage_sample_size {seen}
        marriage 1 F single\n20 0 0\n38 0 0.03"""
    opop, omar, _ = simulated(lines)
    costs = abs(of(opop, "dob", omar["wpid"]) - of(opop, "dob", omar["hpid"]) - 36)
    assert costs.mean() == pytest.approx(mean_cost, abs=0.5 + 4 * mean_cost / sqrt(len(costs)))


def test_gaps_that_are_not_aimed_at_are_taken_alike(simulated):
    """No man is 30 years older than these brides, so each takes the gap least used so far."""
    lines = """marriage_queues 1\nmarriage_eval distribution\nagedif_marriage_mean 1 30
        agedif_marriage_sd 1 1\nduration 12\nmarriage 1 F single\n30 0 0\n50 0 0.03"""
    opop, omar, _ = simulated(lines)
    gaps = (of(opop, "dob", omar["wpid"]) - of(opop, "dob", omar["hpid"])) / 12
    weddings = pd.Series(gaps.astype(int)).value_counts().reindex(range(-20, 6), fill_value=0)
    assert weddings.min() >= max(weddings.max() / 2, 2)


def test_a_man_who_chooses_follows_the_aim_of_the_brides_group(simulated):
    lines = """marriage_eval distribution\nendogamy -1\nagedif_marriage_mean 1 -4
        agedif_marriage_mean 2 6\nmarriage 1 F single\n99 0 0.5\nmarriage 1 M single\n25 0 0
        35 0 0.01"""
    opop, omar, _ = simulated(lines, 2)
    gaps = pd.Series(of(opop, "dob", omar["wpid"]) - of(opop, "dob", omar["hpid"])) / 12
    by_group = gaps.groupby(of(opop, "group", omar["wpid"])).mean()
    assert by_group.tolist() == pytest.approx([-4.4, 6.5], abs=0.3)  # cutting adds half a year


def test_durations_count_from_the_last_change(simulated):
    lines = """divorce 1 F married\n0 7 0\n0 8 1\nmarriage 1 F divorced\n0 30 0\n0 31 1
        duration_specific marriage 1 F divorced\ntransit 1 M single 2\n99 0 0.01
        transit 2 M single 1\n0 5 0\n0 6 1\nduration_specific transit 2 M single 1"""
    _, omar, otx = simulated(WEDDINGS + lines)
    omar = omar.set_index("mid")
    ended, again = omar[omar["dend"] > 0], omar[omar["wprior"] > 0]
    assert set(ended["dend"] - ended["dstart"]) == {7}
    assert set(again["dstart"] - of(omar, "dend", again["wprior"])) == {30}
    assert set(otx.groupby("pid")["month"].diff(-1)[otx["new_group"] == 1]) == {5}


@pytest.mark.parametrize("follows", [0, 1])
def test_a_wife_and_her_children_follow_her_husband(simulated, follows):
    lines = f"hhmigration {follows}\ntransit 1 M married 2\n99 0 0.01\n"
    opop, omar, otx = simulated(lines + BIRTHS + WEDDINGS)
    moved = omar[of(opop, "group", omar["hpid"]) == 2]
    family = opop[opop.index.isin(moved["wpid"]) | opop["mom"].isin(moved["wpid"])]
    assert (family["mom"] > 0).sum() > 50 and set(family["group"]) == {1 + follows}
    assert otx["pid"].is_unique


@pytest.mark.parametrize("parent", ["father", "same_sex_parent", "opposite_sex_parent"])
def test_whose_group_a_child_takes(simulated, parent):
    lines = f"random_father 1\nendogamy -1\nchild_inherits_group from_{parent}\n"
    opop, _, _ = simulated(lines + BIRTHS, 2)
    children = opop[opop["mom"] > 0]
    fathers = children["group"] == of(opop, "group", children["pop"])
    expected = {"father": [1, 1], "same_sex_parent": [1, 0], "opposite_sex_parent": [0, 1]}
    assert fathers.groupby(children["fem"]).mean().tolist() == expected[parent]


def test_a_daughters_multiplier(simulated):
    opop, _, _ = simulated("alpha 0.75\nbetaT 2\n" + BIRTHS)
    women, girls = opop[opop["fem"] == 1].groupby(opop["mom"] > 0)["fmult"]
    assert (women[1].mean(), women[1].var()) == pytest.approx((1, 0.41), abs=0.06)
    # Undoing the power and the mixture leaves a new draw of the same kind.
    mothers = of(opop, "fmult", opop["mom"][girls[1].index])
    own = (2.5 * np.sqrt(girls[1] / 2.5) - 0.75 * mothers) / 0.25
    assert (own.mean(), own.var()) == pytest.approx((1, 0.41), abs=0.1)
    assert own.between(-0.01, 2.42).all() and abs(np.corrcoef(own, mothers)[0, 1]) < 0.18


def test_the_correction_returns_the_rates_given(simulated):
    """Women of 25 to 40 bear 0.015 a month, though each birth is followed by 23 months of none."""
    lines = "duration 420\nhetfert 0\nbint 24\nbirth 1 F single 0\n15 0 0\n60 0 0.015"
    opop, _, _ = simulated(lines, born=(1020, 1080))
    births = (opop["mom"].between(1, 4000) & (opop["dob"] > 1380)).sum()
    hazard = 0.015 / (1 - 24 * (1 - exp(-0.015)))
    assert births / 2000 / 120 == pytest.approx(1 / (23 + 1 / (1 - exp(-hazard))), rel=0.04)
    assert births / 2000 / 120 == pytest.approx(0.015, rel=0.04)


@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_under_one_queue_mens_rates_of_marriage_change_nothing(translated, engine):
    womens = f"marriage_queues 1\n{SOME_DEATHS}marriage 1 F single\n18 0 0\n100 0 0.002\n"
    mens = "marriage 1 M single\n18 0 0\n100 0 0.1\n"
    without, both = (
        run(translated(lines, founders(60)), engine=engine) for lines in (womens, womens + mens)
    )
    assert len(without.population.genealogy.unions) and both.population == without.population
    assert sum("men's rates of marriage are not used" in note for note in both.notes) == 1
