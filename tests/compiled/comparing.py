"""Running a plan on both engines, cut up in any way."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from famsim_abm import FamsimModel, Scenario
from famsim_abm.compiled import shards, simulate
from famsim_abm.compiled.open import shards as open_shards
from famsim_abm.compiled.open import simulation


def plan_of(years=30, *, start=None, population=None, seed=1, **rates):
    settings = {
        "seed": seed,
        "start": {"year": 1900, "couples": 10} | (start or {}),
        "period": [{"years": years, **rates}],
    }
    plan = Scenario.from_dict(settings).plan
    return plan if population is None else replace(plan, start=population)


def on_agents(plan):
    model = FamsimModel(plan)
    model.run_until()
    return model.built_in.outcome()


def assert_same(found, expected):
    assert found.tallies.first_year == expected.tallies.first_year
    for name, counts in expected.tallies.arrays().items():
        np.testing.assert_array_equal(getattr(found.tallies, name), counts, name, strict=True)
    assert found.population == expected.population
    assert found.resampled_from == expected.resampled_from
    assert found.kin == expected.kin


def assert_engines_agree(plan):
    outcome = simulate(plan)
    assert_same(outcome, on_agents(plan))
    return outcome


@contextmanager
def cut_up(person_years_per_shard, tiny_buffers=False):
    """With `tiny_buffers`, the kernel also has to stop and go on again all the time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simulation, "SMALL_JOB", 0)
        patch.setattr(shards, "PERSON_YEARS_PER_SHARD", person_years_per_shard)
        if tiny_buffers:
            for name in ("FIRST_RECORDS", "FIRST_ROWS"):
                patch.setattr(open_shards, name, 1)
            patch.setattr(shards, "FIRST_SIZES", 1)
            patch.setattr(shards, "PERSON_YEARS_PER_HEARTBEAT", 100)
        yield
