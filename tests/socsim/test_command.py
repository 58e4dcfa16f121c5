"""`famsim socsim`, and `famsim run --socsim-files`."""

import json
from itertools import pairwise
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


def test_write_output_gives_the_population_as_it_then_was_and_changes_nothing(command):
    command("plain", durations=[29, 7, 24])
    command("short", durations=[29])
    command("asked", durations=[29, 7, 24], first="write_output 1")
    assert written("asked") == written("plain")
    early = [Path(f"asked/result.{kind}1").read_bytes() for kind in KINDS]
    assert early == written("short") != written("plain")
    assert not Path("asked/result.opop2").exists()
    assert socsim.read_files("asked/result.opop1").omar.equals(socsim.read_files("short").omar)


@pytest.fixture
def step(famsim, project):
    """Run a step whose file is in steps/, and whose paths start from the working folder."""

    def run(number, start, end, *arguments):
        lines = f"input_file {start}\noutput_file {end}\nduration 12\ninclude ./r\nrun"
        project("run", founders(60), r=RATES, **{f"steps/{number}.sup": lines})
        options = ["--no-report", "--engine", "agents", *arguments]
        finished = famsim("socsim", f"steps/{number}.sup", *options)
        assert finished.status == 0, finished.err
        return " ".join(finished.out.split())

    return run


@pytest.mark.parametrize(("folder", "is_there"), [("./Out/", True), ("Out\\", False), ("", False)])
def test_chained_steps_read_and_write_from_the_working_folder(step, folder, is_there):
    if is_there:
        Path("Out").mkdir()
        Path("Out/.keep").touch()
    stems = ["init", *(folder + name for name in ("first", "second", "third"))]
    paths = [stem.replace("\\", "/") + ".opop" for stem in stems]
    for number in (1, 2, 3):
        step(number, stems[number - 1], stems[number])
    ends = [socsim.read_files(path).last_event for path in paths]
    assert all(0 < later - earlier <= 12 for earlier, later in pairwise(ends))
    before = [Path(path).read_bytes() for path in paths]
    step(2, stems[1], stems[2], "--seed", 2)
    step(1, stems[0], stems[1], "--force")
    is_kept = [Path(path).read_bytes() == old for path, old in zip(paths, before, strict=True)]
    assert is_kept == [True, True, False, True]
    assert not Path("steps/Out").exists()


def test_a_step_does_not_repeat_the_year_and_so_the_luck_of_the_one_before(famsim, project):
    def half_year(start, end, *arguments):
        lines = (
            f"input_file {start}\noutput_file {end}\nduration 6\ndeath 1 F single\n99 0 0.1\nrun"
        )
        options = ["--no-report", "--engine", "agents", "--force", *arguments]
        return " ".join(famsim("socsim", project(lines, founders(600)), *options).out.split())

    half_year("init", "Out/a")
    half_year("Out/a", "b")
    women = socsim.read_files("b").opop.query("fem == 1")
    assert (women["dod"] == 0).mean() == pytest.approx(0.9**12, abs=0.08)  # 3 standard errors
    assert "has the same random numbers" in half_year("Out/a", "b", "--last-year", 101)


@pytest.mark.parametrize(
    ("end", "cause"),
    [("init", "replace the starting"), ("mine", "mine.opop is there"), ("../far", "outside both")],
)
def test_output_file_never_replaces_a_users_file_or_leaves_the_project(step, end, cause):
    Path("mine.opop").write_text("mine")
    assert cause in step(1, "init", end, "--force")
    assert Path("mine.opop").read_text() == "mine" and Path("init.opop").read_text() == founders(60)
    assert not Path("../far.opop").exists()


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
