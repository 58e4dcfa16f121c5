"""Not even --force replaces a user's file in an output folder, or an input."""

import errno
import os
import shutil
from pathlib import Path

import pytest

from famsim_abm import InputError, Results, Scenario, run, write_report
from famsim_abm.experiments import replicate
from famsim_abm.files.output import MANIFEST
from tests.cli.test_run import contents
from tests.conftest import ROOT

SCENARIO = "[start]\nyear = 1900\ncouples = 5\n[[period]]\nyears = 6\n"
RATES = "age,marital_rate\n15-39,0.25\n"
DESIGN = 'scenario = "s.toml"\n[[factor]]\nname = "t"\nsetting = "fertility.tmfr"\nlevels = [6, 7]'
RUN = ("run", "s.toml", "--no-report")


@pytest.fixture(autouse=True)
def inputs(famsim):
    Path("s.toml").write_text(SCENARIO)
    Path("d.toml").write_text(DESIGN)
    Path("out").mkdir()


@pytest.fixture
def refused(famsim):
    """The command is refused before any work, names the file, and changes nothing."""

    def command(file, *arguments):
        before = contents(".")
        finished = famsim(*arguments, "--force")
        assert (finished.status, contents(".")) == (2, before)
        assert finished.err.startswith(f"famsim: {Path(file)}: ")
        return finished.err

    return command


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("population.csv", RUN),
        ("kin.csv", RUN),
        ("events.csv", (*RUN, "--events")),
        ("report.html", ("run", "s.toml")),
        ("scenario.toml", (*RUN, "--replicates", 2)),
        ("b.toml", ("compare", "s.toml", "s.toml")),
        ("design.toml", ("sweep", "d.toml")),
        ("fit.csv", ("calibrate", "s.toml", "--vary=fertility.tmfr", "--target=cbr@1903=90")),
        ("census.csv", ("reproduce",)),
    ],
)
def test_a_users_file_in_the_way_is_named(refused, name, command):
    Path("out", name).write_text("my only copy")
    assert "did not write" in refused(f"out/{name}", *command, "-o", "out")


def test_a_users_file_that_is_not_in_the_way_stays_the_users(famsim, refused):
    Path("out/population.csv").write_text("mine")
    for _ in range(2):
        assert famsim(*RUN, "-o", "out", "--population", "none", "--force").status == 0
    refused("out/population.csv", *RUN, "-o", "out")


def test_an_edited_file_is_neither_replaced_nor_removed(famsim, refused):
    famsim(*RUN, "-o", "out", "--events")
    Path("out/events.csv").write_text("with my comments")
    assert "has been changed" in refused("out/events.csv", *RUN, "-o", "out", "--events")
    assert famsim(*RUN, "-o", "out", "--force").status == 0
    assert Path("out/events.csv").read_text() == "with my comments"


def test_a_folder_whose_list_has_only_names_is_replaced_unless_edited(famsim, refused):
    famsim(*RUN, "-o", "out")
    names = sorted(path.name for path in Path("out").iterdir() if path.name != MANIFEST)
    Path("out", MANIFEST).write_text("".join(f"{name}\n" for name in names))
    shutil.copytree("out", "edited")
    assert famsim(*RUN, "-o", "out", "--seed", 2, "--force").status == 0
    an_hour_on = Path("edited", MANIFEST).stat().st_mtime + 3600
    os.utime("edited/yearly.csv", (an_hour_on, an_hour_on))
    refused("edited/yearly.csv", *RUN, "-o", "edited")


def test_a_runs_own_inputs_are_kept(famsim, refused):
    famsim(*RUN, "-o", "out", "--until", 1903)
    famsim(*RUN, "-o", "parts", "--until", 1903, "--population", "parquet")
    part = next(Path("parts/population").iterdir())
    assert "also the input" in refused("out/population.csv", *RUN, "--resume", "out", "-o", "out")
    refused(part, *RUN, "--resume", "parts", "-o", "parts")
    refused("out/run.json", "run", "out/run.json", "-o", "out")
    refused("out/run.json", "compare", "s.toml", "out/run.json", "-o", "out")


def test_an_input_where_its_copy_would_go_stays_the_users(famsim):
    Path("out/inputs").mkdir()
    Path("out/inputs/r.csv").write_text(RATES)
    own = ("--set", "fertility.table=out/inputs/r.csv")
    for settings in (own, own, ()):
        assert famsim(*RUN, "-o", "out", "--force", *settings).status == 0
    assert Path("out/inputs/r.csv").read_text() == RATES


def test_a_single_file_never_replaces_an_input_under_any_name(refused):
    Path("wpp.csv").write_text("Location,Time,TFR,LExMale,LExFemale\nX,1950-1955,6,40,42\n")
    refused("wpp.csv", "init", "wpp.csv", "--wpp", "wpp.csv", "--country", "X")
    shutil.copy(ROOT / "scenarios" / "village_roster.csv", "x.csv")
    refused("x.csv", "import", "x.csv", "-o", "x.csv")
    os.link("s.toml", "s.svg")
    refused("s.svg", "trace", "s.toml", "--household", "h", "--seed", 1, "--diagram", "s.svg")


def test_the_library_keeps_users_files_and_inputs_too():
    Path("r.csv").write_text(RATES)
    scenario = Scenario.load("s.toml").with_settings({"fertility.table": "r.csv"})
    results = run(scenario)
    results.save("first")
    Results.load("first").save("first", force=True)
    Path("out/sizes.csv").write_text("mine")
    Path("out/runs.csv").write_text("mine")
    before = contents(".")
    for write in (
        lambda: results.save("out", force=True),
        lambda: replicate(scenario, 1, engine="agents").save("out", force=True),
        lambda: run("first/run.json", seed=2).save("first", force=True),
        lambda: scenario.save("r.csv", force=True),
        lambda: write_report(results, "s.toml", force=True),
    ):
        with pytest.raises(InputError, match="not even --force"):
            write()
    assert contents(".") == before
    scenario.save("s.toml", force=True)  # a scenario's own file is there to be edited


def test_a_full_disk_is_reported_with_the_path(famsim, monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_text", fail)
    for command, path in (((*RUN, "-o"), "new"), (("init",), "mine.toml")):
        finished = famsim(*command, path)
        assert finished.status == 1
        assert f"famsim: {path}: cannot write: No space left on device" in finished.err
        assert not Path(path).exists()
