"""The engines share their rules but not their schedules, and must give exactly the same."""

import json
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from famsim_abm import Scenario, run
from famsim_abm.compiled import simulate
from famsim_abm.core.codes import MaritalStatus, Origin, Sex
from famsim_abm.measures.tallies import Counted
from famsim_abm.population.founding import founding_couples
from famsim_abm.population.table import SOURCE_COLUMNS, Population
from tests.compiled.comparing import assert_engines_agree, assert_same, cut_up, on_agents, plan_of
from tests.strategies import messy_population, messy_populations, scenarios, starting_from

# It would hide the failure that is being printed.
pytestmark = pytest.mark.filterwarnings("ignore:Generating overly large repr")

workers = st.integers(1, 3)
shard_sizes = st.sampled_from([1, 3_000, 10**9])

RULES = [
    {"rule": "shah", "certain_size": 12},
    {"rule": "nuclear"},
    {"rule": "stem", "heir": "eldest"},
    {"rule": "stem", "heir": "youngest"},
    {"rule": "fathers_death"},
]


def files_written(scenario, folder, **running):
    run(scenario, **running).save(folder)
    return {file.name: file.read_bytes() for file in folder.glob("*.csv")}


@settings(max_examples=12)
@given(scenarios(), st.none() | messy_populations(), workers, shard_sizes)
def test_both_engines_write_the_same_files(stated, population, workers, shard_size):
    with TemporaryDirectory() as name:
        folder = Path(name)
        scenario = Scenario.from_dict(starting_from(population, stated, folder))
        expected = files_written(scenario, folder / "agents", engine="agents")
        with cut_up(shard_size):
            found = files_written(scenario, folder / "compiled", engine="compiled", workers=workers)
        assert json.loads((folder / "compiled/run.json").read_text())["engine"] == "compiled"
    assert {"yearly.csv", "sizes.csv", "ages.csv", "population.csv"} <= set(expected)
    assert found == expected


@settings(max_examples=40)
@given(scenarios(), st.none() | messy_populations(), workers, shard_sizes, st.booleans())
def test_both_engines_give_the_same_outcome(stated, population, workers, shard_size, tiny_buffers):
    plan = Scenario.from_dict(stated).plan
    plan = plan if population is None else replace(plan, start=population)
    with cut_up(shard_size, tiny_buffers):
        found = simulate(plan, workers=workers)
    assert_same(found, on_agents(plan))


@settings(max_examples=12)
@given(scenarios(), st.none() | messy_populations(), st.floats(0, 1))
def test_either_engine_continues_the_others_population(stated, population, share):
    plan = Scenario.from_dict(stated).plan
    plan = plan if population is None else replace(plan, start=population)
    unbroken = simulate(plan)
    if unbroken.tallies.last_year - plan.first_year < 2:
        return
    year = plan.first_year + 1 + round(share * (unbroken.tallies.last_year - plan.first_year - 2))
    for first, second in ((simulate, on_agents), (on_agents, simulate)):
        rest = second(plan.resumed(first(plan.until(year)).population))
        assert rest.population == unbroken.population
        assert np.array_equal(
            rest.tallies.events, unbroken.tallies.events[year - plan.first_year :]
        )


@pytest.fixture(scope="module")
def tangled():
    return messy_population(1, households=400, largest=14)


@pytest.mark.parametrize("waits", [False, True])
@pytest.mark.parametrize("rule", RULES, ids=lambda rule: "-".join(map(str, rule.values())))
def test_the_rare_branches_of_each_residence_rule(tangled, rule, waits):
    """Many tangled households and many deaths, over so few years that no slip is outlived."""
    plan = plan_of(
        4,
        population=tangled,
        seed=RULES.index(rule) + 10 * waits,
        mortality={"e0_male": 20, "e0_female": 25},
        marriage={"mean_age": 16, "age_gap": 9, "widow_factor": 1},
        fertility={"tmfr": 9, "rest_years": 2, "infant_death_ends_rest": waits, "spread": 0.5},
        stopping={
            "mix": [{"share": 0.5, "sons": 2, "daughters": 1}, {"share": 0.5, "max_children": 3}]
        },
        partition=rule | {"wait_for_first_child": waits},
        orphans={"max_age": 25},
    )
    outcome = assert_engines_agree(plan)
    assert (
        outcome.tallies.events.sum(axis=(0, 1, 3, 4))[: Counted.IMMIGRANT].all()
        and outcome.tallies.founded.any()
    )


def test_copies_whose_fresh_ids_change_the_head(tangled):
    plan = plan_of(2, start={"scale_to": 5000}, population=tangled, partition={"rule": "nuclear"})
    assert_engines_agree(plan)


def test_households_of_servants_alone_become_their_own_at_the_first_loss(tangled):
    rows = tangled.rows.copy()
    rows["unrelated"] = True
    servants = replace(tangled, rows=rows)
    keeps_its_head = servants.head_rows() == tangled.head_rows()
    servants = servants.select(keeps_its_head[servants.household_numbers])
    unrelated = assert_engines_agree(plan_of(3, population=servants)).population.rows["unrelated"]
    assert unrelated.any() and not unrelated.all()


def test_the_papers_run():
    assert_engines_agree(Scenario.load("rural-india").with_settings({"start.couples": 20}).plan)


def brothers(couples):
    """One household of married brothers, each a dependant of the first."""
    rows = founding_couples(couples, 1900).rows.copy()
    rows["household"] = rows["founder"] = 1
    rows["origin"] = Origin.IMPORTED
    men = np.flatnonzero(rows["sex"] == Sex.MALE)
    head = men[rows["person"][men].argmin()]
    rows["guardian"][men[men != head]] = rows["person"][head]
    return Population.from_rows(rows, 1900)


@pytest.mark.parametrize("size", [200, 1000])
@pytest.mark.parametrize("rule", ["shah", "nuclear"])
def test_a_huge_household_that_splits_all_at_once(size, rule):
    outcome = assert_engines_agree(
        plan_of(2, population=brothers(size // 2), partition={"rule": rule})
    )
    assert outcome.tallies.founded[0, 0] > 0.45 * size


CEILING = {"table": {"15-49": 1.0}, "rest_years": 0}
LONG_LIVES = {"e0_male": 90, "e0_female": 90}


def test_a_huge_household_that_keeps_growing_with_fertility_at_its_ceiling():
    plan = plan_of(
        8,
        population=brothers(100),
        fertility=CEILING,
        mortality=LONG_LIVES,
        partition={"certain_size": 1000, "apt": 1e-9, "cpt": 0.001},
    )
    tallies = assert_engines_agree(plan).tallies
    assert tallies.households.shape[2] > 900
    wives = tallies.persons[1:-1, 0, Sex.FEMALE, MaritalStatus.MARRIED].sum()
    assert tallies.events[1:, 0, Counted.BIRTH].sum() == wives


def test_one_couple_that_grows_huge():
    plan = plan_of(140, start={"couples": 1}, fertility=CEILING, mortality=LONG_LIVES)
    assert len(assert_engines_agree(plan.until(1970)).population) > 1_000
    outcome = simulate(plan)
    with cut_up(10**9, tiny_buffers=True):
        assert_same(simulate(plan), outcome)
    assert len(outcome.population) == outcome.tallies.persons[-1].sum() > 100_000


@pytest.mark.parametrize("scale_to", [None, 500])
def test_dying_out_ends_the_tallies(scale_to):
    start = {"couples": 3} | ({"scale_to": scale_to} if scale_to else {})
    plan = plan_of(150, start=start, fertility={"tmfr": 0})
    outcome = assert_engines_agree(plan)
    assert outcome.population.year == outcome.tallies.last_year < plan.last_year
    assert not len(outcome.population)


@pytest.mark.parametrize("years_to_spare", [-1, 0, 1])
def test_dying_out_around_the_end_of_the_burn_in(years_to_spare):
    plan = plan_of(150, fertility={"tmfr": 0})
    years = simulate(plan).tallies.last_year - 1900 + years_to_spare
    burn_in = replace(plan.periods[0], years=years, burn_in=True)
    rest = replace(burn_in, first_year=burn_in.end_year, years=5, burn_in=False)
    assert_engines_agree(replace(plan, periods=(burn_in, rest), scale_to=50))


@pytest.mark.parametrize("scale_to", [1, 300])
def test_scaling_in_the_very_last_year(scale_to):
    assert_engines_agree(plan_of(20, burn_in=True, start={"scale_to": scale_to}))


def test_source_ids_are_passed_along():
    population = messy_population(1)
    sources = pd.DataFrame("x", index=population.rows["person"], columns=list(SOURCE_COLUMNS))
    plan = plan_of(5, population=replace(population, sources=sources))
    parts = []
    outcome = simulate(plan, on_part=lambda _, part: parts.append(part))
    expected = on_agents(plan).population.to_frame()
    assert expected["source_person"].notna().any()
    pd.testing.assert_frame_equal(outcome.population.to_frame(), expected)
    pd.testing.assert_frame_equal(parts[0].to_frame(), expected)
