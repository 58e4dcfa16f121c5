"""The property tests hold the engines to each other only where their scenarios go."""

from typing import get_args

import pytest
from hypothesis import given, settings
from pydantic import BaseModel

from famsim_abm.scenario.models import misplaced
from famsim_abm.scenario.settings import RATES, ScenarioSettings
from tests import strategies
from tests.closed import strategies as closed

# These name files that a run must write first. The tests of resuming and of rosters add them.
ADDED_BY_THE_TESTS = {("start", "resume"), ("start", "population")}


def classes_in(annotation):
    if isinstance(annotation, type) and not get_args(annotation):
        return [annotation] if issubclass(annotation, BaseModel) else []
    return [found for part in get_args(annotation) for found in classes_in(part)]


def short(path):
    """A rate is the same setting in any period or group."""
    return next((path[n:] for n, step in enumerate(path) if step in RATES), path)


def declared(model=ScenarioSettings, path=()):
    for name, field in model.model_fields.items():
        yield short((*path, name))
        for inner in classes_in(field.annotation):
            yield from declared(inner, (*path, name))


def stated(value, path=()):
    if isinstance(value, list):
        for item in value:
            yield from stated(item, path)
    elif isinstance(value, dict):
        for key, item in value.items():
            inner = path if key in strategies.GROUPS else (*path, key)
            yield short(inner)
            yield from stated(item, inner)


def belongs(model, path):
    places = [(path[:1], dict.fromkeys(path[1:2], 0))]
    return not any(misplaced(model, {path[0]: None}, places))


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
    expected = {path for path in declared() if belongs(model, path)} - ADDED_BY_THE_TESTS
    assert len(expected) > 70
    assert sorted(map(".".join, expected - drawn)) == []
