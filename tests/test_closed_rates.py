"""Runs of the closed model show the rates that they were given."""

import runpy

import numpy as np
import pytest

from famsim_abm import Scenario, run, write_population
from famsim_abm.core.codes import Origin
from famsim_abm.measures import genealogy_rates, recovered_rates
from famsim_abm.population.founding import founding_couples
from famsim_abm.report.summary import headline_means
from tests.conftest import ROOT


@pytest.mark.parametrize("level", ["high", "low"])
def test_the_genealogy_of_200_000_persons_shows_what_was_asked(level):
    measure = runpy.run_path(str(ROOT / "scenarios" / "closed_rates.py"))["asked_and_obtained"]
    table = measure(Scenario.load(ROOT / "scenarios" / f"closed_{level}.toml"))
    asked, gap = table["asked"], (table["obtained"] - table["asked"]).abs()
    assert gap.notna().all()
    assert gap["tfr"] < 0.015 * asked["tfr"]
    assert 5 * gap.filter(like="fertility").sum() < 0.015 * asked["tfr"]
    assert gap.filter(like="in_union").max() < 0.02
    assert gap[["e0_male", "e0_female", "gap_mean", "gap_sd"]].max() < 0.2
    assert gap["growth"] < 0.0003


def closed(start, *periods):
    return Scenario.from_dict({"model": "closed", "start": start, "period": list(periods)})


def test_a_tfr_is_kept_as_marriage_changes_and_the_tallies_agree_with_the_genealogy():
    first = {
        "years": 5,
        "mortality": {"e0_male": 60, "e0_female": 64},
        "marriage": {"mean_age": 21},
        "fertility": {"tfr": 3, "unmarried": 0.15, "interval_months": 20},
        "divorce": {"rate": 0.02},
    }
    # The settled share of wives under this age would give far too high a TFR.
    later = {"years": 8, "marriage": {"mean_age": 30}}
    moving = {"years": 8, "migration": {"net_rate": 0.03}}
    results = run(
        closed({"year": 1900, "persons": 60_000}, first, later, moving), engine="compiled"
    )
    genealogy = results.population.genealogy
    assert genealogy_rates(genealogy, 1905, 1913).tfr == pytest.approx(3, rel=0.03)

    found = genealogy_rates(genealogy, 1913, 1921)
    counted = recovered_rates(results.tallies.between(1913, 1921)).set_index("measure")["value"]
    assert counted["tfr"] == pytest.approx(found.tfr, rel=0.005)
    assert counted["e0_female"] == pytest.approx(found.e0_female, abs=0.4)


def test_rates_per_woman_are_solved_for_the_population_that_is_there(tmp_path):
    """Every woman of this start is a wife, and in a settled population few of that age would be."""
    write_population(founding_couples(10_000, 1900, 24, 21), tmp_path / "couples.csv")
    period = {
        "years": 3,
        "marriage": {"mean_age": 30},
        "fertility": {"table": {"22": 0.2, "23": 0.2}, "per": "woman"},
    }
    results = run(closed({"population": tmp_path / "couples.csv"}, period), engine="compiled")
    by_age = genealogy_rates(results.population.genealogy, 1900, 1903).by_age
    assert by_age["fertility"][22] == pytest.approx(0.2, abs=0.012)


def obtained(results, measure, group="all"):
    rates = results.tables["recovered_rates"]
    return rates[(rates["measure"] == measure) & (rates["group"] == group)]["obtained"].tolist()


def test_a_file_of_indicators_is_followed_over_time_except_by_a_group_with_its_own_rates():
    file = {"table": ROOT / "scenarios" / "tables" / "indicators.csv"}
    own = {"fertility": {"tfr": 5, "spread": 0.5}, "mortality": {"e0_male": 45, "e0_female": 48}}
    raw = {
        "model": "closed",
        "start": {"year": 2020, "persons": 100_000},
        "groups": {"town": {"share": 0.7}, "hills": {"share": 0.3, **own}},
        "period": [{"years": 15, "mortality": file, "fertility": file}],
    }
    results = run(Scenario.from_dict(raw), engine="compiled", keep_population=False)
    assert obtained(results, "tfr", "town") == pytest.approx([3.8, 3.5, 3.2], rel=0.03)
    assert obtained(results, "e0_female", "town") == pytest.approx([68, 69, 70], abs=1.5)
    assert obtained(results, "tfr", "hills") == pytest.approx([5, 5, 5], rel=0.04)
    assert obtained(results, "e0_female", "hills") == pytest.approx([48, 48, 48], abs=2)


def test_stopping_at_a_son_leaves_half_of_the_couples_with_one_child():
    period = {
        "years": 20,
        "mortality": {"e0_male": 90, "e0_female": 90},
        "fertility": {"table": {"15-49": 0.5}, "boys_per_100_girls": 100},
        "stopping": {"sons": 1, "max_children": 3},
    }
    persons = run(closed({"couples": 4000}, period), engine="compiled").population.genealogy.persons
    wives = persons["person"][persons["origin"] == Origin.FOUNDER]
    children = persons["mother"][np.isin(persons["mother"], wives)]
    sizes = np.bincount(np.unique(children, return_counts=True)[1])
    assert sizes / sizes.sum() == pytest.approx([0, 0.5, 0.25, 0.25], abs=0.025)


@pytest.mark.filterwarnings("error")
def test_the_transition_has_no_note_and_shows_kin_falling_from_its_first_year():
    results = run(Scenario.load("transition"), engine="compiled", keep_population=False)
    assert not results.notes
    kin = results.tables["kin_by_age"].query("group == 'all' and sex == 'both'")
    means = headline_means(kin, "year")
    assert means.notna().all(axis=None)
    fewer = means.loc[2100] < 0.7 * means.loc[1950]
    assert fewer[["siblings", "cousins", "grandchildren"]].all()


@pytest.mark.filterwarnings("error")
def test_northwest_europe_has_no_note_and_no_household_of_two_couples():
    results = run(Scenario.load("northwest-europe"), engine="compiled", keep_population=False)
    assert not results.notes
    assert not results.tallies.multi_couple[-1].any()
