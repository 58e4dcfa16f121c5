"""A run gives the rates that were asked for, or says that it did not."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from famsim_abm import Person, Scenario, run
from famsim_abm.compiled import simulate_many
from famsim_abm.experiments import calibrate, replicate, sweep
from famsim_abm.files.populations.population_file import read_population, write_population
from famsim_abm.measures import fertility_table
from famsim_abm.measures.tallies import Counted, Tallies
from famsim_abm.scenario.misses import missed_settings
from famsim_abm.scenario.open_resolver import cautions
from tests.conftest import ROOT

UN_TFR = [3.8, 3.5, 3.2, 3.0, 2.8, 2.6]  # of scenarios/tables/indicators.csv


@pytest.fixture
def village(famsim):
    shutil.copytree(ROOT / "scenarios", "scenarios")
    famsim("import", "scenarios/village_roster.csv", "-o", "scenarios/people.csv", "--year", 2020)
    return Scenario.load("scenarios/village.toml")


def tfr(results, group="all"):
    rates = results.tables["recovered_rates"]
    return rates[(rates["measure"] == "tfr") & (rates["group"] == group)]["obtained"].to_numpy()


def misses(notes):
    return [note.partition(" misses its")[0] for note in notes if " misses its" in note]


@pytest.mark.parametrize("changes", [{}, {"fertility.max_pf": 3, "marriage.min_age": 10}])
def test_the_tutorial_gets_its_tfr(village, changes):
    results = run(village.with_settings({"start.scale_to": 100_000} | changes), engine="compiled")
    assert tfr(results) == pytest.approx(UN_TFR, rel=0.03)
    assert not misses(results.notes)


def test_so_does_the_pool_itself_on_average(village):
    plan = village.with_settings({"start.scale_to": None, "until": 2025}).plan
    plans = [replace(plan, seed=seed) for seed in range(600)]
    total = Tallies.total([part for _, part in simulate_many(plans, lambda _, ran: ran.tallies)])
    assert fertility_table(total)["rate"].sum() == pytest.approx(3.8, rel=0.03)


def test_weights_and_a_groups_own_households_count(village):
    people = read_population("scenarios/people.csv")
    rows, number = people.rows.copy(), people.household_numbers
    rows["weight"], rows["group"] = 1 + 9 * (number % 3 == 0), number % 2
    write_population(replace(people, rows=rows, groups=("a", "b")), "scenarios/people.csv")
    groups = {"a": {"share": 0.5}, "b": {"share": 0.5, "fertility": {"tfr": 5}}}
    changes = {"start.scale_to": 300_000, "groups": groups, "period.1.years": 15}
    scenario = village.with_settings(changes | {"fertility.tfr": 3.8, "mortality.year": 2020})
    results = run(scenario, engine="compiled")
    assert [*tfr(results, "a"), *tfr(results, "b")] == pytest.approx([3.8, 5], rel=0.03)


def test_a_missed_tfr_is_noted_in_a_run_and_in_replicates_too_small_to_show_it_alone():
    periods = [{"years": 80, "burn_in": True, "fertility": {"tfr": 4}}, {"years": 10}]
    scenario = Scenario.from_dict({"start": {"couples": 5000}, "period": periods})
    stopping = scenario.with_settings({"stopping.max_children": 2})
    (note,) = [n for n in run(stopping, engine="compiled").notes if " misses its" in n]
    assert "for 4.00 in 1871-1880. The setting is the TFR without stopping rules" in note
    small = stopping.with_settings({"start.couples": 10})
    assert not misses(run(small).notes)
    assert misses(replicate(small, 60, composition=False).notes) == ["The TFR"]


def test_a_missed_tfr_is_noted_in_its_cell_of_a_sweep_and_in_a_calibration(tmp_path):
    periods = [{"years": 80, "burn_in": True, "fertility": {"tfr": 4}}, {"years": 10}]
    stated = {"start": {"couples": 300}, "period": periods}
    levels = {"none": {}, "two": {"stopping.max_children": 2}}
    design = {"scenario": stated, "replicates": 2, "factor": [{"name": "stop", "levels": levels}]}
    notes = sweep(design, checkpoint=tmp_path / "kept").notes
    assert misses(notes) == ["In the cell with stop = two: The TFR"]
    assert "(4) were not checked" in " ".join(sweep(design, checkpoint=tmp_path / "kept").notes)

    stopping = Scenario.from_dict(stated).with_settings(levels["two"])
    size = run(stopping, engine="compiled").yearly["mean_size"].iloc[-1]
    fitted = calibrate(stopping, "partition.cpt", {"mean_size@1881": size}, 4)
    assert misses(fitted.notes) == ["The TFR"]


def test_rules_that_change_deaths_and_marriages_are_noticed():
    class Other(Person):
        def marriage_probability(self):
            return super().marriage_probability() * (self.age >= 20)

    periods = [{"years": 60, "burn_in": True}, {"years": 30}]
    results = run(Scenario.from_dict({"period": periods}), person_class=Other)
    assert misses(results.notes) == ["Men's mean age at marriage", "Women's mean age at marriage"]
    results = run(Scenario.load("rural-india"), engine="compiled")
    results.tallies.events[:, :, Counted.DEATH, 0, :40] *= 3
    assert misses(missed_settings(results.scenario.plan, results.tallies)) == ["Men's e0"]


@pytest.mark.parametrize("couples", [20, 200])
def test_the_papers_run_raises_no_false_alarm(couples):
    plan = Scenario.load("rural-india").with_settings({"start.couples": couples}).plan
    plans = [replace(plan, seed=seed) for seed in range(15)]
    noted = simulate_many(plans, lambda plan, outcome: missed_settings(plan, outcome.tallies))
    assert [notes for _, notes in noted if notes] == []


def test_certain_first_births_and_child_brides_are_warned_of_and_can_be_avoided(famsim):
    Path("low.toml").write_text(
        "[start]\nyear = 1850\ncouples = 500\n[[period]]\nyears = 150\n"
        "mortality = { e0_male = 70, e0_female = 74 }\n"
        "marriage = { mean_age = 26 }\nfertility = { tfr = 2.6 }"
    )
    low = Scenario.load("low.toml")
    for said in (famsim("check", "low.toml").out, " ".join(run(low, engine="compiled").notes)):
        assert "wives as young as 6. With marriage.min_age = 19" in said
        assert "A first birth is certain for a childless wife aged 15-" in said

    mended = low.with_settings({"marriage.min_age": 19, "fertility.max_pf": 0.2})
    results = run(mended, engine="compiled")
    assert not cautions(mended.plan)
    wives = results.ages.query("sex == 'female' and marital_status == 'married'")
    assert wives["age"].min() == 15
    by_age = mended.plan.periods[0].regimes[0].fertility.marital_rates
    assert np.abs(np.diff(by_age[15:50])).max() < 0.02


def test_no_example_or_generated_scenario_needs_a_warning(famsim, village):
    Path("wpp.csv").write_text(
        "Location,Time,TFR,LExMale,LExFemale\nX,1950-1955,8.5,40,42\nY,1950-1955,2.6,70,74\n"
    )
    famsim("init", "starter.toml")
    for country in "XY":
        famsim("init", f"{country}.toml", "--wpp", "wpp.csv", "--country", country)
    examples = [p for p in Path("scenarios").glob("*.toml") if "[[period]]" in p.read_text()]
    for file in ["starter.toml", "X.toml", "Y.toml", *examples]:
        plan = Scenario.load(file).plan
        assert plan.model == "closed" or cautions(plan) == [], file
