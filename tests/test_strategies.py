"""The property tests hold the engines to each other only where their scenarios go."""

import pytest
from hypothesis import given, settings

from famsim_abm.settings import DECLARED, RATES
from tests import strategies
from tests.closed import strategies as closed

# These name files that a run must write first. The tests of resuming and of rosters add them.
ADDED_BY_THE_TESTS = {("start", "resume"), ("start", "population")}


def short(path):
    """A rate is the same setting in any period or group."""
    return next((path[n:] for n, step in enumerate(path) if step in RATES), path)


def stated(value, path=()):
    if isinstance(value, list):
        for item in value:
            yield from stated(item, path)
    elif isinstance(value, dict):
        for key, item in value.items():
            inner = path if key in strategies.GROUPS else (*path, key)
            yield short(inner)
            yield from stated(item, inner)


@pytest.mark.parametrize(
    ("model", "scenarios"), [("open", strategies.scenarios), ("closed", closed.scenarios)]
)
def test_some_scenario_states_each_setting(model, scenarios):
    drawn = set()

    @settings(max_examples=150)
    @given(scenarios())
    def collect(scenario):
        drawn.update(stated(scenario))

    collect()
    expected = {each.path for each in DECLARED.values() if each.is_in(model)} - ADDED_BY_THE_TESTS
    assert len(expected) > 70
    assert sorted(map(".".join, expected - drawn)) == []
