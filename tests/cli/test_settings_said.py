"""The command line says what a setting changed, and when it changed nothing."""

import json
from pathlib import Path

import pytest

from famsim_abm import Scenario
from famsim_abm.scenario.differences import differing_settings
from tests.cli.test_no_loss import DESIGN

SMALL = ("--set", "start.couples=10", "--no-report")


@pytest.fixture
def short(famsim):
    Path("s.toml").write_text("[start]\nyear = 1900\ncouples = 5\n[[period]]\nyears = 6\n")
    Path("r.csv").write_text("age,marital_rate\n15-39,0.25\n")
    return "s.toml"


@pytest.mark.parametrize(
    ("settings", "idle"),
    [
        (["partition.cpt=0.01", "title=Mine", "seed=2", "orphans.max_age=12"], []),
        (["partition.cpt=-0.015"], ["partition.cpt=-0.015"]),
        (["partition.cpt=0.01", "partition.rule=nuclear"], ["partition.cpt=0.01"]),
        (["partition.heir=eldest"], ["partition.heir=eldest"]),
        (["partition.heir=eldest", "partition.rule=stem"], []),
        (["fertility.tmfr=6", "fertility.pf=0.2"], ["fertility.tmfr=6"]),
        (["fertility.tmfr=6", "fertility.tmfr=6"], ["fertility.tmfr=6"]),
        (["mortality.e0_male=40", "mortality.e0_female=40"], []),
        (["start.year=1900", "stopping.sons=0"], ["start.year=1900", "stopping.sons=0"]),
    ],
)
def test_a_set_that_changes_nothing_says_so(famsim, short, settings, idle):
    finished = famsim("check", short, "--json", *(f"--set={setting}" for setting in settings))
    notes = json.loads(finished.out)["notes"]
    assert [note.split()[1] for note in notes if "changes nothing" in note] == idle


def test_it_is_said_in_runs_comparisons_and_sweeps(famsim, short):
    idle = ("--set", "partition.rule=nuclear", "--set", "partition.cpt=0.01", "--no-report")
    said = "--set partition.cpt=0.01 changes nothing: the run is the same without it (partition.cpt"
    assert said in famsim("run", short, *idle, "-o", "one").out
    assert said in Path("one/run.json").read_text()
    assert said in famsim("run", short, *idle, "--replicates", 2, "-o", "many").out
    Path("d.toml").write_text(DESIGN)
    assert said in famsim("sweep", "d.toml", *idle).out
    compared = famsim("compare", short, short, *idle, "--set-b", "seed=5", "--replicates", 2).out
    assert said in compared
    assert "--set-b seed=5 changes nothing" in compared
    assert "A and B differ in nothing that changes a run." in compared


def test_a_sweep_says_that_its_files_encodings_were_guessed(famsim, short):
    title = 'title = "C\u00f4te"\n'
    Path(short).write_bytes((title + Path(short).read_text()).encode("cp1252"))
    Path("d.toml").write_bytes((title + DESIGN).encode("cp1252"))
    said = famsim("sweep", "d.toml", "--no-report").out
    assert all(f"{name}.toml does not name its encoding" in said for name in "sd")


def test_a_comparisons_heading_says_what_differs(famsim):
    famsim("run", *SMALL, "-o", "a")
    famsim("run", *SMALL, "--set", "partition.rule=nuclear", "-o", "b")
    finished = famsim("compare", "a/run.json", "b/run.json", "--replicates", 2, "-o", "d")
    said = "B has partition.rule = nuclear where A has shah, in 1951-1980."
    assert f"B: Rural India, 1951-1981\n   {said}\n\n" in finished.out
    assert said in Path("d/report.html").read_text().partition("<section>")[0]


def test_differences_follow_inheritance_and_the_content_of_files(short):
    india = Scenario.load("rural-india")
    changed = india.with_settings({"period.7.fertility.tmfr": 5, "start.couples": 9, "until": 1978})
    assert differing_settings(india, changed) == [
        "B has start.couples = 9 where A has 200.",
        "B runs from 1791 to 1978 where A runs from 1791 to 1981.",
        "B has fertility.tmfr = 5 where A has 6, in 1971-1975.",
    ]
    Path("other").mkdir()
    Path("other/r.csv").write_text(Path("r.csv").read_text())
    a, b = (
        Scenario.load(short).with_settings({"fertility.table": f}) for f in ("r.csv", "other/r.csv")
    )
    assert differing_settings(a, b.with_settings({"partition.rule": "shah"})) == []
    Path("other/r.csv").write_text("age,marital_rate\n15-39,0.2\n")
    assert differing_settings(a, b) == [
        "B has fertility.table = another r.csv where A has r.csv, in 1900-1905."
    ]


def test_a_stopped_runs_own_record_resumes_to_the_end(famsim):
    famsim("run", *SMALL, "-o", "whole")
    famsim("run", *SMALL, "--until", 1961, "-o", "first")
    resume = ("run", "first/run.json", "--resume", "first", "--no-report")
    assert "goes on to 1981" in famsim(*resume, "-o", "rest").out
    famsim("run", "rest/run.json", "-o", "again", "--no-report")
    assert len({Path(f, "population.csv").read_bytes() for f in ("whole", "rest", "again")}) == 1
    assert "--until 1981" in famsim(*resume, "--until", 1961).err
