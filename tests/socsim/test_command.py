"""`famsim socsim`, and `famsim run --socsim-files`."""

import json
from pathlib import Path

import pandas as pd
import pytest

from famsim_abm import Results, socsim
from famsim_abm.measures.genealogy_rates import genealogy_rates
from tests.socsim.conftest import SOME_DEATHS, founders

RATES = f"""{SOME_DEATHS}birth 1 F single 0\n15 0 0\n45 0 0.01
birth 1 F married 0\n15 0 0\n45 0 0.02
marriage 1 F single\n15 0 0\n50 0 0.02\nmarriage 1 M single\n15 0 0\n50 0 0.02
divorce 1 F married\n50 0 0.01\ntransit 1 F married 2\n50 0 0.05
"""
KINDS = ("opop", "omar", "otx")


@pytest.fixture
def command(famsim, project):
    def run(folder, *arguments, durations=(48,), first=""):
        segments = "".join(f"duration {months}\ninclude r\nrun\n" for months in durations)
        lines = f"segments {len(durations)}\ninput_file init\n{first}\n{segments}"
        where = ["-o", folder] if folder else []
        finished = famsim(
            "socsim", project(lines, founders(120), r=RATES), *where, "--no-report", *arguments
        )
        assert finished.status == 0, finished.err
        return finished

    return run


def written(folder):
    return [Path(folder, f"result.{kind}").read_bytes() for kind in KINDS]


def test_the_saved_scenario_repeats_the_run(command, famsim):
    finished = command("out", "--seed", 5, "--last-year", 2020, "--engine", "agents")
    assert "months 1201 to 1248 are the years 2017 to 2020" in finished.out
    files, results = socsim.read_files("out"), Results.load("out")
    assert len(files.omar) > 10 and len(files.otx) > 1 and files.last_event == 1248
    living = files.person_ids[files.opop["dod"].to_numpy() == 0]
    assert len(living) == results.yearly["persons"].iloc[-1]
    assert set(living.loc[:120]) <= set(results.population.to_frame()["person"])
    assert set(socsim.files_of(results).person_ids) == set(
        pd.read_csv("out/genealogy.csv")["person"]
    )
    rates = genealogy_rates(socsim.to_population(files, 2020).genealogy, 2017, 2021)
    assert rates.weddings == len(files.omar) == results.yearly["marriages"].sum()

    again = ["out/scenario.toml", "--socsim-files", "--engine", "compiled", "--no-report"]
    assert famsim("run", *again, "-o", "again").status == 0
    assert written("again") == written("out")


def test_yearly_segments_and_households_change_nothing_in_socsims_files(command):
    command("one")
    command("many", "--set", "residence.leave_home=0.5", durations=[12] * 4)
    assert written("many") == written("one")
    assert Path("many/population.csv").read_bytes() != Path("one/population.csv").read_bytes()


def test_a_last_part_of_a_year_is_cut_off_and_a_result_can_start_a_run(command):
    command("cut", durations=[41])
    start = socsim.read_files("cut")
    assert start.last_event == 1241
    command("on", durations=[12], first="input_file cut/result")
    files = socsim.read_files("on")
    fixed = ["pid", "fem", "dob", "mom", "pop", "nesibm", "nesibp", "fmult"]
    assert files.opop[fixed].head(len(start.opop)).equals(start.opop[fixed])
    assert files.omar.iloc[: len(start.omar), :4].equals(start.omar.iloc[:, :4])
    assert files.opop["dob"][len(start.opop) :].between(1242, 1253).all()
    assert files.opop["pid"].tolist() == list(range(1, len(files.opop) + 1))


def test_each_replicate_has_its_files(command):
    command("out", "--replicates", 2, "--workers", 1, "--circle-size", 40)
    assert written("out/replicate-1") != written("out/replicate-2")
    runs = pd.read_csv("out/runs.csv").query("group == 'all'").groupby("replicate").last()
    living = [(socsim.read_files(f"out/replicate-{n}").opop["dod"] == 0).sum() for n in (1, 2)]
    assert living == runs["persons"].tolist()
    assert "circle_size = 40" in Path("out/scenario.toml").read_text()


@pytest.mark.parametrize(
    ("first", "made"),
    [
        ("sex_ratio 1.05", "sim_results_run.sup_1_/result.opop"),
        ("output_file kept/mine", "kept/mine.opop"),
        ("output_file ../mine", "sim_results_run.sup_1_/mine.opop"),
    ],
)
def test_where_the_files_go_by_default(command, first, made):
    command(None, durations=[12], first=first)
    opop = socsim.read_files(made).opop
    assert opop["fem"][120:].any() == (first != "sex_ratio 1.05")


def test_any_closed_run_can_write_socsims_files(famsim):
    Path("s.toml").write_text(
        'model = "closed"\nstart = { year = 1990, persons = 300 }\n[[period]]\nyears = 5\n'
        "fertility = { tfr = 3 }\nmarriage = { mean_age = 25 }\nmigration = { net_rate = -0.02 }"
    )
    assert famsim("run", "s.toml", "--socsim-files", "--no-report", "-o", "out").status == 0
    files = socsim.read_files("out")
    assert (files.opop["dod"] == 0).sum() == pd.read_csv("out/yearly.csv")["persons"].iloc[-1]
    notes = " ".join(json.loads(Path("out/run.json").read_text())["notes"])
    assert files.otx is None and "December 1994" in notes and "has no migration" in notes
    refused = famsim("run", "--socsim-files")
    assert refused.status == 2 and "only the closed model" in refused.err
