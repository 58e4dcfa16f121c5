"""Runs of the closed model show the rates that they were given."""

import runpy

import pytest

from famsim_abm import Scenario, run, write_population
from famsim_abm.measures import genealogy_rates, recovered_rates
from famsim_abm.population.founding import founding_couples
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
