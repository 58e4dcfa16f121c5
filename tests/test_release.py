"""What a release offered, and the numbers that it gave, must stay.

`tests/stored/interfaces/` lists each release's public names, and `tests/stored/baselines/` holds
scenarios with their results: the open model's from release 1cf6a9b, and those of the closed model,
a SOCSIM project and a projection from version 0.3.0. Only a release makes these files:

    git worktree add ../release COMMIT && python -m venv ../old
    ../old/bin/pip install '../release[viz]'
    ../old/bin/python tests/stored/interface.py > tests/stored/interfaces/COMMIT.json
    ../old/bin/python tests/stored/baseline.py tests/stored/baselines/NAME.toml

The names `socsim` and `projection` stand for those two baselines, which have no scenario.
Add a listing for each release, and a baseline for each new feature once it is released. Make a
baseline anew with the present code only when its result was wrong, and say why in the commit.
"""

import json
import os
import subprocess
import sys
from functools import partial

import pytest

from famsim_abm import __version__
from tests.conftest import ROOT
from tests.stored.baseline import projection_summary, socsim_summary, summary

STORED = ROOT / "tests" / "stored"

# Reachable in release 1cf6a9b, though in none of its docs: a cache of rates, in another layout.
NOT_KEPT = [
    "famsim_abm.FamsimModel.lookups is gone",
    "famsim_abm.Household.lookup is gone",
    "famsim_abm.web.PageModel.lookups is gone",
]


def test_the_citation_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize("engine", ["agents", "compiled"])
@pytest.mark.parametrize("scenario", sorted(STORED.glob("baselines/*.toml")), ids=lambda p: p.stem)
def test_a_scenario_gives_the_releases_results(scenario, engine):
    assert_as_stored(summary(scenario, engine), scenario.stem)


@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_a_socsim_project_gives_the_releases_results(engine):
    assert_as_stored(socsim_summary(engine), "socsim")


def test_a_projection_gives_the_releases_results():
    assert_as_stored(projection_summary(), "projection", partial(pytest.approx, rel=1e-4, abs=1e-6))


def assert_as_stored(found, name, within=lambda figures: figures):
    """A later version may give more figures, but none of these may change or go."""
    stored = json.loads((STORED / "baselines" / f"{name}.json").read_text())
    assert {key: found.get(key) for key in stored} == within(stored)


def test_every_released_name_argument_and_flag_is_still_there():
    # In a process of its own, since importing the page changes Mesa's visualisation.
    tool = subprocess.run(
        [sys.executable, STORED / "interface.py", "--inherited"],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert tool.returncode == 0, tool.stderr
    listings = [json.loads(path.read_text()) for path in STORED.glob("interfaces/*.json")]
    assert len(listings) >= 2
    found = (line for listing in listings for line in breaks(listing, json.loads(tool.stdout)))
    unexpected = [line for line in found if line not in NOT_KEPT]
    assert not unexpected, "\n".join(unexpected)


def breaks(released, present):
    """The ways in which a program written against one listing can fail on the other."""
    for name, was in released.items():
        now = present.get(name)
        if now is None:
            yield f"{name} is gone"
        elif isinstance(was, list) and isinstance(now, list):
            yield from (f"{name}: {fault}" for fault in _broken_calls(was, now))
        elif now != was and (was, now) != ("read-only", "attribute"):
            yield f"{name} was {was} and is {now}"


def _broken_calls(was, now):
    old, new = _parameters(was), _parameters(now)
    for name, (position, default) in old.items():
        if name not in new:
            yield f"{name} is gone"
        elif position is not None and new[name][0] != position:
            yield f"{name} has moved"
        elif default and new[name][1] != default:
            yield f"the default of {name} has changed"
    for name, (_, default) in new.items():
        if name not in old and not default and not name.startswith("*"):
            yield f"{name} is new and required"
    if "/" in now and ("/" not in was or now.index("/") > was.index("/")):
        yield "fewer arguments can be given by name"


def _parameters(words):
    """Each one's position and default. `*args` and `**options` go by their stars alone."""
    found, is_positional = {}, True
    for position, word in enumerate(word for word in words if word != "/"):
        name, _, default = word.partition("=")
        if name.startswith("*"):
            is_positional, name = False, "*" * name.count("*")
        if word != "*":
            found[name] = (position if is_positional else None, default)
    return found


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        ("a b=1 * c=2 **rest", None),
        ("a=0 b=1 c=2 d=3 *more e=4 **others", None),
        ("a b=1 **rest", "c is gone"),
        ("a b=1 * c=2", "** is gone"),
        ("z b=1 * c=2 **rest", "a is gone"),
        ("a * b=1 c=2 **rest", "b has moved"),
        ("a z=0 b=1 * c=2 **rest", "b has moved"),
        ("a b=5 * c=2 **rest", "the default of b has changed"),
        ("a b=1 * c **rest", "the default of c has changed"),
        ("a b=1 * c=2 d **rest", "d is new and required"),
        ("a / b=1 * c=2 **rest", "fewer arguments can be given by name"),
    ],
)
def test_a_change_of_parameters_is_judged_by_the_calls_that_it_breaks(now, expected):
    found = breaks({"f": ["a", "b=1", "*", "c=2", "**rest"]}, {"f": now.split()})
    assert next(found, None) == (expected and f"f: {expected}")


def test_a_name_that_goes_or_changes_its_kind_is_a_break():
    released = {"a": "attribute", "b": "read-only", "c": "member 1", "d": ["self"], "e": "choice"}
    present = {"a": "read-only", "b": "attribute", "c": "member 2", "d": "read-only", "f": "value"}
    assert [line[0] for line in breaks(released, present)] == ["a", "c", "d", "e"]
