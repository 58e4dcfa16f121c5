import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from famsim_abm.experiments import design_runs
from tests.experiments.small import VILLAGE

NASTY = "=<b>$^$"
GROUPED = VILLAGE + f'[groups."{NASTY}"]\nshare = 0.5\n[groups.others]\nshare = 0.5\n'
DESIGN = f"""
format = 1
scenario = "village.toml"
replicates = 2

[[factor]]
name = "{NASTY}"
levels."{NASTY}" = {{ fertility = {{ table = "few.csv", per = "wife" }} }}
levels.many = {{ fertility = {{ table = "many.csv", per = "wife" }} }}

[[factor]]
setting = "partition.cpt"
levels = [-0.02, 0.01]
"""
RANGES = DESIGN.replace("replicates = 2", "").replace("levels = [", "range = [")
COMMANDS = {
    "run": ["run", "in/village.toml", "--replicates", 2, "--burn-in", "shared", "--seed", 8],
    "compare": [
        *("compare", "in/village.toml", "in/village.toml", "--replicates", 2),
        *("--set-b", "fertility.table=in/few.csv", "--set-b", "fertility.per=wife"),
    ],
    "sweep": ["sweep", "in/design.toml", "--seed", 8, "--set", "marriage.mean_age=25"],
    "ranges": ["sweep", "in/ranges.toml", "--samples", 8],
    "calibrate": [
        *("calibrate", "in/village.toml", "--replicates", 4),
        *("--vary", "fertility.tmfr", "--target", f"{NASTY}:cbr@1945-54=30"),
    ],
}


@pytest.fixture(autouse=True)
def inputs(famsim):
    Path("in").mkdir()
    Path("in/village.toml").write_text(GROUPED)
    Path("in/design.toml").write_text(DESIGN)
    Path("in/ranges.toml").write_text(RANGES)
    Path("in/few.csv").write_text("age,rate\n15-29,0.2\n30-44,0.1\n")
    Path("in/many.csv").write_text("age,rate\n15-29,0.3\n30-44,0.2\n")


def tables(folder):
    return {file.name: file.read_bytes() for file in Path(folder).glob("*.csv")}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_folder_has_a_report_and_all_it_takes_to_repeat_it(famsim, monkeypatch, name):
    finished = famsim(*COMMANDS[name], "-o", "out")
    assert finished.status == 0, finished.err
    assert "burn-in" in finished.out
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "data:image/png" in page
    assert "<b>" not in page
    assert not any(b"\n=" in text or b",=" in text for text in tables("out").values())
    assert famsim(*COMMANDS[name], "-o", "out").status == 2

    shutil.rmtree("in")
    monkeypatch.chdir(Path("out").rename("moved"))
    record = json.loads(Path("experiment.json").read_text(encoding="utf-8"))
    assert record["format"] == 1
    assert famsim(*record["command"][1:], "-o", "../again", "--no-report").status == 0
    assert tables("../again") == tables(".")
    assert not Path("../again/report.html").exists()


def test_the_calibrated_scenario_runs_and_meets_its_target(famsim):
    fitting = ["--vary", "partition.cpt", "--target", "mean_size@1955=5.9", "--replicates", 12]
    assert famsim("calibrate", "in/village.toml", *fitting, "-o", "fit", "--no-report").status == 0
    larger = ["--set", "start.couples=5000", "--engine", "compiled", "--population", "none"]
    assert famsim("run", "fit/scenario.toml", *larger, "-o", "run", "--no-report").status == 0
    error = pd.read_csv("fit/fit.csv")["gap_std_error"][0]
    assert abs(pd.read_csv("run/yearly.csv")["mean_size"].iloc[-1] - 5.9) < 3 * error < 0.3


def test_a_target_out_of_reach_exits_2_and_writes_nothing(famsim):
    fitting = ["--vary", "fertility.tmfr=5:7", "--target", "cbr@1945-54=90", "--replicates", 4]
    finished = famsim("calibrate", "in/village.toml", *fitting, "-o", "out")
    assert finished.status == 2
    assert "out of reach. With fertility.tmfr from 5 to 7" in finished.err
    assert not Path("out").exists()


def test_the_same_command_resumes_an_interrupted_sweep(famsim, monkeypatch):
    command = ["sweep", "in/design.toml", "--workers", 1, "--no-report", "-o"]
    read, seen = design_runs.read_measures, []

    def interrupted_at_the_sixth(plan, outcome):
        seen.append(plan)
        if len(seen) == 6:
            raise KeyboardInterrupt
        return read(plan, outcome)

    monkeypatch.setattr(design_runs, "read_measures", interrupted_at_the_sixth)
    stopped = famsim(*command, "out")
    assert stopped.status == 1
    assert "same command again" in stopped.err
    assert not Path("out").exists()

    assert "5 runs were already done" in famsim(*command, "out").out
    assert len(seen) == 6 + 3
    famsim(*command, "unbroken")
    assert tables("out") == tables("unbroken")
    assert sorted(path.name for path in Path().iterdir()) == ["in", "out", "unbroken"]


def test_a_design_saved_by_notepad_is_the_same_design(famsim):
    Path("in/notepad.toml").write_bytes(DESIGN.replace("\n", "\r\n").encode("utf-16"))
    for name in ("design", "notepad"):
        assert famsim("sweep", f"in/{name}.toml", "--replicates", 1, "--no-report").status == 0
    assert tables("results/design") == tables("results/notepad") != {}


@pytest.mark.parametrize("name", ["run", "compare", "sweep"])
def test_one_replicate_of_a_population_that_dies_out_still_gets_a_report(famsim, name):
    dying = ["start.couples=1", "burn_in.fertility.tmfr=0", "burn_in.years=120"]
    Path("in/design.toml").write_text('burn_in = "redrawn"' + DESIGN)
    command = [str(word).replace("shared", "redrawn") for word in COMMANDS[name]]
    finished = famsim(
        *command, "--replicates", 1, *(f"--set={text}" for text in dying), "-o", "out"
    )
    assert finished.status == 0, finished.err
    assert "died out" in finished.out
    assert Path("out/report.html").is_file()


def test_a_scheduler_gives_the_same_tables(famsim):
    pytest.importorskip("distributed")
    from tests.compiled.test_cluster import new_scheduler, workers

    with new_scheduler() as cluster, workers(cluster, ""):
        for name in ("run", "sweep", "calibrate"):
            command = COMMANDS[name]
            there = ["--scheduler", cluster.scheduler_address, "-o", f"{name}-there"]
            assert famsim(*command, *there, "--no-report").status == 0
            famsim(*command, "-o", name, "--no-report")
            assert tables(name) == tables(f"{name}-there") != {}
