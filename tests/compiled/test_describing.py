"""Households and kin that are counted shard by shard are those of the whole population."""

from dataclasses import replace

import pandas as pd
import pytest

from famsim_abm import Scenario, run
from famsim_abm.compiled import simulate
from famsim_abm.compiled.open import shards as open_shards
from famsim_abm.measures import Composition
from tests.compiled.comparing import cut_up, plan_of
from tests.strategies import messy_population

GROUPS = {"rich": {"share": 0.3}, "poor": {"share": 0.7}}
DYING = {"mortality": {"e0_male": 20, "e0_female": 20}, "fertility": {"tmfr": 0}}


def assert_same_tables(found, population):
    for name, table in Composition.of(population).tables().items():
        pd.testing.assert_frame_equal(found[name], table, check_exact=True)


@pytest.mark.parametrize(
    ("model", "start", "rates"),
    [
        ("open", {"couples": 30}, {}),
        ("open", {"couples": 30, "scale_to": 900}, {}),
        ("open", {"couples": 2, "scale_to": 900}, DYING),
        (
            "closed",
            {"persons": 400, "circle_size": 100},
            {"divorce": {"by_duration": {"0-9": 0.1}}},
        ),
        ("closed", {"persons": 200, "circle_size": 100, "scale_to": 900}, {}),
    ],
)
def test_everyone_is_counted_though_nobody_is_kept(model, start, rates, monkeypatch):
    periods = [{"years": 90, "burn_in": True, **rates}, {"years": 30}]
    scenario = Scenario.from_dict(
        {"model": model, "start": {"year": 1900} | start, "groups": GROUPS, "period": periods}
    )
    population = run(scenario, engine="compiled").population
    assert (len(population) == 0) == (rates is DYING)
    monkeypatch.setattr(open_shards, "FIRST_ROWS", 8)
    with cut_up(5000):
        results = run(scenario, engine="compiled", workers=2, keep_population=False)
    assert results.population is None
    assert_same_tables(results.tables, population)


def test_a_roster_is_counted_in_shards():
    with cut_up(2000):
        outcome = simulate(plan_of(population=messy_population(3, households=60)), describe=True)
    assert_same_tables(outcome.composition.tables(), outcome.population)


def test_lines_that_began_before_the_start_come_back_to_be_counted_whole():
    start = replace(simulate(plan_of(80)).population, year=1900)
    outcome = simulate(plan_of(population=start), keep_population=False, describe=True)
    assert outcome.composition is None and len(outcome.population) > 0
