import json
import random
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from famsim_abm import Results, Scenario, run

TABLES = ("yearly.csv", "sizes.csv", "ages.csv", "population.csv")
VILLAGE = """
[start]
year = 1900
couples = 20
[[period]]
years = 40
burn_in = true
[[period]]
years = 15
fertility = { tmfr = 6, spread = 0.3 }
stopping = { mix = [{ share = 0.5, sons = 2 }, { share = 0.5 }] }
"""
GROUPS = """
[groups."=1+1 <b>$x_$"]
share = 0.5
partition = { cpt = 0.02 }
[groups._other]
share = 0.5
"""


@pytest.fixture
def village(tmp_path):
    (tmp_path / "village.toml").write_text(VILLAGE)
    return tmp_path / "village.toml"


@pytest.fixture
def tables(famsim):
    """Run without a report, and give the bytes of the main tables."""

    def command(scenario, folder, *arguments):
        finished = famsim("run", scenario, "-o", folder, "--no-report", *arguments)
        assert finished.status == 0, finished.err
        return {name: Path(folder, name).read_bytes() for name in TABLES}

    return command


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


def test_a_run_writes_tables_a_report_and_a_summary(famsim, village):
    finished = famsim("run", village)
    assert finished.status == 0
    folder = Path("results/village")
    yearly = pd.read_csv(folder / "yearly.csv", index_col="year")
    assert list(yearly.index) == list(range(1900, 1956))
    assert yearly.loc[1955, ["births", "cbr", "partitions"]].isna().all()
    gain = yearly.eval("births + brides_in - deaths - brides_out - orphans_out")
    assert (yearly["persons"].diff().shift(-1) == gain).iloc[:-1].all()
    mid_year = yearly["persons"].loc[1950:1951].mean()
    assert yearly.loc[1950, "cbr"] == pytest.approx(1000 * yearly.loc[1950, "births"] / mid_year)

    sizes, ages = pd.read_csv(folder / "sizes.csv"), pd.read_csv(folder / "ages.csv")
    assert (ages.groupby("year")["persons"].sum() == yearly["persons"]).all()
    assert (sizes.eval("size * households").groupby(sizes["year"]).sum() == yearly["persons"]).all()
    by_household = pd.read_csv(folder / "population.csv").groupby("household").size()
    assert by_household.mean() == pytest.approx(yearly.loc[1955, "mean_size"])

    assert f"{by_household.mean():.2f}" in finished.out
    assert "1900" not in finished.out
    html = (folder / "report.html").read_text()
    assert html.count("data:image/png") == len(list((folder / "figures").glob("*.png"))) == 6
    assert "http:" not in html
    assert "https:" not in html


def test_the_same_seed_gives_the_same_bytes_in_another_process(tables, village):
    here = tables(village, "here")
    command = [sys.executable, "-m", "famsim_abm", "run", village, "-o", "there", "--no-report"]
    subprocess.run(command, check=True, capture_output=True)
    assert contents("here") == contents("there")
    assert tables(village, "other", "--seed", 2)["population.csv"] != here["population.csv"]


@pytest.mark.parametrize("year", [1925, 1940, 1947])
def test_a_stopped_and_resumed_run_equals_an_unbroken_one(tables, village, year):
    village.write_text(VILLAGE + GROUPS)
    scaled = ("--set", "start.scale_to=150")
    whole = tables(village, "whole", *scaled)
    first = tables(village, "first", "--until", year, *scaled)
    rest = tables(village, "rest", "--resume", "first", *scaled)
    assert rest["population.csv"] == whole["population.csv"]
    rows = first["yearly.csv"].splitlines()[:-1] + rest["yearly.csv"].splitlines()[1:]
    assert rows == whole["yearly.csv"].splitlines()


def test_a_population_starts_another_scenario_in_any_order_of_rows(tables, village):
    whole = tables(village, "whole")
    header, *rows = tables(village, "first", "--until", 1940)["population.csv"].splitlines()
    random.Random(1).shuffle(rows)
    Path("people.csv").write_bytes(b"\n".join([header, *rows]))
    last_period = VILLAGE[VILLAGE.rindex("[[period]]") :]
    Path("rest.toml").write_text(f'[start]\npopulation = "people.csv"\n{last_period}')
    assert tables("rest.toml", "rest")["population.csv"] == whole["population.csv"]


def test_a_broken_link_is_refused_before_anything_runs(famsim, tables, village):
    tables(village, "first", "--until", 1901)
    people = pd.read_csv("first/population.csv")
    people.loc[3, "guardian"] = "p" + "1" * 16
    people.to_csv("people.csv", index=False)
    finished = famsim("run", village, "--resume", "people.csv", "-o", "out")
    assert finished.status == 2
    assert all(part in finished.err for part in ("people.csv", "line 5", "guardian"))
    assert not Path("out").exists()


def test_run_json_repeats_a_run_after_its_inputs_are_gone(tables, village):
    Path("rates.csv").write_text("age,marital_rate\n15-39,0.25\n")
    first = tables(village, "first", "--set", "fertility.table=rates.csv", "--seed", 7)
    Path("rates.csv").unlink()
    village.unlink()
    Path("first").rename("moved")
    assert tables("moved/run.json", "again") == first
    assert json.loads(Path("again/run.json").read_text())["seed"] == 7


def test_a_saved_run_opens_whole(tmp_path):
    results = run(Scenario.from_toml(VILLAGE + GROUPS))
    results.save(tmp_path / "first")
    loaded = Results.load(tmp_path / "first")
    assert loaded.scenario == results.scenario
    pd.testing.assert_frame_equal(loaded.yearly, results.yearly)
    loaded.save(tmp_path / "second")
    assert contents(tmp_path / "second") == contents(tmp_path / "first")


def test_groups_add_up_and_their_names_stay_text(famsim, village):
    village.write_text('title = "<script>x</script>"' + VILLAGE + GROUPS)
    finished = famsim("run", village, "-o", "out")
    assert "=1+1 <b>$x_$" in finished.out
    by_group, yearly = pd.read_csv("out/yearly_by_group.csv"), pd.read_csv("out/yearly.csv")
    assert set(by_group["group"]) == {"'=1+1 <b>$x_$", "_other"}
    counts = ["persons", "households", "births", "deaths", "partitions"]
    summed = by_group.groupby("year")[counts].sum().to_numpy()
    assert (summed == yearly[counts].fillna(0).to_numpy()).all()
    people = pd.read_csv("out/population.csv")
    assert (people.groupby("founder")["group"].nunique() == 1).all()
    html = Path("out/report.html").read_text()
    assert "<script>" not in html
    assert "<b>" not in html
    assert "=1+1 &lt;b&gt;$x_$" in html


@pytest.mark.parametrize("burn_in_years", [5, 200])
def test_a_population_that_dies_out_ends_cleanly_and_says_so(famsim, burn_in_years):
    Path("s.toml").write_text(
        f"[start]\ncouples = 3\n[[period]]\nyears = {burn_in_years}\nburn_in = true\n"
        "fertility = { tmfr = 0 }\n[[period]]\nyears = 150"
    )
    finished = famsim("run", "s.toml", "-o", "out")
    yearly = pd.read_csv("out/yearly.csv")
    assert finished.status == 0
    assert list(yearly["persons"].iloc[-2:] > 0) == [True, False]
    said = f"died out in {yearly['year'].iloc[-2]}"
    assert said in finished.out
    assert said in Path("out/report.html").read_text()
    assert Results.load("out").died_out == yearly["year"].iloc[-2]


@pytest.mark.parametrize("setting", ["start.couples=1000000000", "period.1.years=1500"])
def test_a_run_that_would_outgrow_memory_is_refused(famsim, setting):
    finished = famsim("run", "--set", setting)
    assert finished.status == 2
    assert all(part in finished.err for part in ("projected to reach", "4 GB", "--max-memory"))
    assert not list(Path().iterdir())


def test_the_memory_limit_is_a_flag(famsim, village):
    assert famsim("run", village, "--no-report", "--max-memory", 0.00001).status == 2
    assert famsim("run", village, "--no-report", "--max-memory", 0.01).status == 0


def test_earlier_output_is_replaced_only_with_force(famsim, tables, village):
    tables(village, "out", "--events")
    Path("out/notes.txt").write_text("mine")
    before = contents("out")
    refused = famsim("run", village, "-o", "out", "--seed", 2)
    assert (refused.status, contents("out")) == (2, before)
    assert "--force" in refused.err

    assert tables(village, "out", "--seed", 2, "--force") == tables(village, "new", "--seed", 2)
    assert contents("out") == contents("new") | {Path("notes.txt"): b"mine"}


def test_ctrl_c_leaves_earlier_output_as_it_was(famsim, tables, village, monkeypatch):
    tables(village, "out")
    before = contents(".")
    monkeypatch.setattr(
        "numpy.savez_compressed", lambda *_, **__: signal.raise_signal(signal.SIGINT)
    )
    for folder in ("out", "new/inner"):
        finished = famsim("run", village, "-o", folder, "--seed", 2, "--force")
        assert (finished.status, contents(".")) == (1, before)
        assert "interrupted" in finished.err
    assert sorted(path.name for path in Path().iterdir()) == ["out", "village.toml"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-o", "village.toml"], "needs a folder"),
        (["--engine", "compiled", "--events"], "agents"),
        (["--burn-in", "shared"], "--replicates"),
        (["--seed", "-1"], "at least 0"),
    ],
)
def test_bad_arguments_exit_2(famsim, village, arguments, cause):
    finished = famsim("run", village, *arguments)
    assert finished.status == 2
    assert cause in finished.err


def test_init_writes_a_scenario_that_check_resolves(famsim):
    assert famsim("init").status == 0
    as_in_the_paper = {"period.1.marriage.min_age": None, "period.1.fertility.max_pf": None}
    preset = Scenario.load("rural-india")
    assert (
        Scenario.load("scenario.toml").with_settings(as_in_the_paper | {"title": preset.title})
        == preset
    )
    assert famsim("init", "paper.toml", "--preset", "rural-india").status == 0
    assert Scenario.load("paper.toml") == preset
    checked = famsim("check", "scenario.toml")
    assert "1976-1980\n  mortality  e0 53.0 male, 53.0 female" in checked.out
    assert checked.out.count("Shah rule, cpt -0.015") == 8
    assert famsim("init", "--preset", "son-preference").status == 2
    assert famsim("init", "--preset", "son-preference", "--force").status == 0
    assert (
        "2 sons"
        in json.loads(famsim("check", "scenario.toml", "--json").out)["periods"][-1]["stopping"]
    )


def test_the_examples_in_inits_comments_are_valid(famsim):
    famsim("init")
    texts = Path("scenario.toml").read_text().split("# With model")
    for model, text in zip(("open", "closed"), texts, strict=True):
        examples = [line[4:] for line in text.splitlines() if line[:4] == "#   "]
        assert len(examples) > 3
        for example in examples:
            Scenario.from_toml(f'model = "{model}"\n[[period]]\nyears = 1\n{example}')


def test_init_for_a_country(famsim):
    Path("wpp.csv").write_text(
        "Location,Time,TFR,LExMale,LExFemale,SRB\n"
        "Ruritania,1950-1955,6,40,42,1.04\nRuritania,1955-1960,5.5,44,46,1.05\n"
    )
    wpp = ("init", "--wpp", "wpp.csv", "--country")
    assert "'Ruritania'" in famsim(*wpp, "Ruritanya").err
    assert "from 1950 to 1960" in famsim(*wpp, "Ruritania", "--to", 1970).err
    assert famsim(*wpp, "ruritania", "--from", 1952, "--to", 1958).status == 0
    assert "ASSUMPTION, to revisit: marriage and residence" in Path("scenario.toml").read_text()
    burn_in, first, second = Scenario.load("scenario.toml").plan.periods
    assert (burn_in.burn_in, first.label, second.label) == (True, "1952-1954", "1955-1957")
    assert second.regimes[0].fertility.asked_tfr == 5.5
    assert second.regimes[0].fertility.share_boys == pytest.approx(105 / 205)


@pytest.mark.parametrize(
    ("command", "unneeded"),
    [
        ("--help", "numpy pydantic"),
        ("check transition", "pandas pyarrow mesa numba matplotlib"),
        ("run --until 1795 --no-report", "numba matplotlib statsmodels jinja2 scipy.stats"),
    ],
)
def test_a_command_loads_only_the_libraries_it_needs(command, unneeded, tmp_path):
    arguments = [sys.executable, "-X", "importtime", "-m", "famsim_abm", *command.split()]
    imports = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded = set(imports.stderr.split())
    assert "typer" in loaded
    assert not loaded & set(unneeded.split())


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("tra", "trace"), ("run tra", "transition"), ("run --no-r", "--no-report")],
)
def test_the_shell_completes_commands_presets_and_flags(famsim, monkeypatch, typed, offered):
    monkeypatch.setenv("_FAMSIM_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"famsim {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert famsim().out.split() == [offered]
