"""What holds in every closed run, on scenarios drawn at random."""

from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from famsim_abm import FamsimModel, Scenario, run
from famsim_abm.compiled import shards, simulate
from famsim_abm.compiled.closed import shards as closed_shards
from famsim_abm.population.circles import each_circle
from tests.closed.strategies import housing, scenarios
from tests.compiled.comparing import assert_same, cut_up, on_agents
from tests.strategies import messy_populations, starting_from

# It would hide the failure that is being printed.
pytestmark = pytest.mark.filterwarnings("ignore:Generating overly large repr")

rosters = st.none() | st.none() | messy_populations(10)


def scenario_of(stated, roster, folder):
    return Scenario.from_dict(starting_from(roster, stated, folder))


def plan_of(stated, roster):
    with TemporaryDirectory() as folder:
        return scenario_of(stated, roster, folder).plan


def files_written(scenario, folder, **running):
    run(scenario, **running).save(folder)
    return {file.name: file.read_bytes() for file in folder.glob("*.csv")}


@settings(max_examples=15)
@given(scenarios(), rosters, st.integers(1, 2), st.booleans())
def test_the_invariants_hold_every_year_and_the_engines_agree(stated, roster, workers, is_cramped):
    plan = plan_of(stated, roster)
    model = FamsimModel(plan, check=True)
    model.run_until()
    with cut_up(1), pytest.MonkeyPatch.context() as patch:
        if is_cramped:  # so that the kernel stops and goes on again all the time
            patch.setattr(closed_shards, "_SPARE", 1)
            patch.setattr(shards, "FIRST_SIZES", 1)
            patch.setattr(shards, "PERSON_YEARS_PER_HEARTBEAT", 100)
        assert_same(simulate(plan, workers=workers), model.built_in.outcome())


@settings(max_examples=4)
@given(scenarios(), rosters, st.data())
def test_both_engines_write_the_same_files_and_resume_from_them(stated, roster, data):
    with TemporaryDirectory() as name:
        scenario, folder = scenario_of(stated, roster, name), Path(name)
        whole = files_written(scenario, folder / "agents", engine="agents")
        assert {"yearly.csv", "population.csv", "genealogy.csv", "unions.csv"} <= set(whole)
        assert files_written(scenario, folder / "compiled", engine="compiled") == whole

        year = data.draw(st.integers(1901, scenario.plan.last_year))
        stopped = run(scenario.with_settings({"until": year}), engine="compiled")
        if year < scenario.plan.last_year and stopped.died_out is None:
            stopped.save(folder / "stopped")
            rest = scenario.with_settings({"start.resume": folder / "stopped"})
            resumed = files_written(rest, folder / "resumed", engine="agents")
            for file in ("population.csv", "genealogy.csv", "unions.csv"):
                assert resumed[file] == whole[file]


@given(scenarios(most_persons=200), rosters, st.data())
def test_a_resumed_run_equals_an_unbroken_one(stated, roster, data):
    plan = plan_of(stated, roster)
    whole, year = simulate(plan), data.draw(st.integers(1901, plan.last_year))
    if year < whole.tallies.last_year:
        rest = simulate(plan.resumed(simulate(plan.until(year)).population))
        assert rest.population == whole.population
        later = whole.tallies.between(year, plan.last_year)
        assert (rest.tallies.events == later.events).all()


@given(scenarios(most_persons=200), rosters, st.data())
def test_residence_never_changes_the_genealogy(stated, roster, data):
    rehoused = deepcopy(stated)
    for period in rehoused["period"]:
        for rates in (period, *period.get("groups", {}).values()):
            rates.update(data.draw(housing))
    one, other = (simulate(plan_of(s, roster)).population for s in (stated, rehoused))
    assert one.genealogy == other.genealogy


@settings(max_examples=6)
@given(scenarios(scaled=False), rosters, st.data())
def test_one_circle_can_be_run_alone(stated, roster, data):
    plan = plan_of(stated, roster)
    whole = simulate(plan)
    circles = list(each_circle(whole.population))
    inhabited = [number for number, circle in enumerate(circles) if len(circle)]
    if inhabited:
        number = data.draw(st.sampled_from(inhabited))
        alone = replace(plan, circles=replace(plan.circles, only=(number, len(circles))))
        assert on_agents(alone).population == circles[number]
