import shutil
from pathlib import Path

import pytest

from famsim_abm import Scenario, run


def test_a_life_is_told_with_its_chances_and_rules(famsim, saved, scenario_file):
    events = saved("whole").events
    heirs = events.query("kind == 'guardian' and rule == 'surviving_spouse'")["person"]
    death = events[(events["kind"] == "death") & events["person"].isin(heirs)].iloc[0]
    told = famsim("trace", scenario_file, "--person", death["person"])
    assert told.status == 0
    assert f"Person {death['person']}\nScenario village, seed 5, founder h" in told.out
    assert "gives birth to a" in told.out
    assert "pass to that person's surviving spouse" in told.out
    assert f"dies. Probability {death['probability']:.3g}, draw {death['draw']:.3g}." in told.out
    assert f"Household {death['household']}, size" in told.out


def test_a_household_that_ended_is_told_to_its_end(famsim, saved):
    whole = saved("whole")
    ended = whole.events[~whole.events["household"].isin(whole.population["household"])].iloc[-1]
    told = famsim("trace", whole.folder / "run.json", "--household", ended["household"][:9])
    assert "Nobody is left, and the household ends." in told.out
    assert f", in {ended['year']}\n" in told.out


def test_seed_and_settings_are_those_of_run(famsim, saved, scenario_file):
    changes = ("--seed", 9, "--set", "start.couples=3")
    famsim("run", scenario_file, *changes, "-o", "other", "--no-report")
    household = Path("other/population.csv").read_text().splitlines()[-1][:17]
    stories = [
        famsim("trace", *source, "--household", household)
        for source in (["other"], [scenario_file, *changes], [saved("whole").folder, *changes])
    ]
    assert "seed 9" in stories[0].out
    assert stories[0].out == stories[1].out == stories[2].out


def test_parquet_parts_name_the_founder(famsim, scenario_file):
    parts = pytest.importorskip("pyarrow.parquet")
    famsim("run", scenario_file, "--population", "parquet", "-o", "parts", "--no-report")
    row = parts.read_table("parts/population").to_pylist()[-1]
    told = famsim("trace", "parts", "--person", row["person"][:9])
    assert f"founder {row['founder']}" in told.out and "Searching" not in told.err


@pytest.mark.parametrize("damage", ["semicolons", "wrong founders", "empty"])
def test_an_edited_population_file_is_passed_over(famsim, saved, damage):
    whole = saved("whole")
    shutil.copytree(whole.folder, "copy")
    table = whole.population.assign(founder="h0000000000000001")
    text = "" if damage == "empty" else table.to_csv(sep=";" if damage == "semicolons" else ",")
    Path("copy/population.csv").write_text(text)
    row = whole.population.iloc[0]
    assert f"founder {row['founder']}" in famsim("trace", "copy", "--person", row["person"][:9]).out


def test_the_diagram_is_saved_and_never_silently_replaced(famsim, saved):
    whole = saved("whole")
    command = ("trace", whole.folder, "--household", whole.population["founder"][0], "--diagram")
    assert famsim(*command, "family.svg", "--year", 1901).status == 0
    first = Path("family.svg").read_text()
    assert ", in 1901</text>" in first

    refused = famsim(*command, "family.svg")
    assert refused.status == 2 and "--force" in refused.err and not refused.out
    assert Path("family.svg").read_text() == first
    assert famsim(*command, "family.svg", "--force").status == 0
    assert Path("family.svg").read_text() != first
    assert famsim(*command, "new/family.PNG").status == 0
    assert Path("new/family.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("", "either a person"),
        ("--person p1 --household h1", "either a person"),
        ("--person Ram", "not a person id"),
        ("--person h12", "not a person id"),
        ("--person p0123456789", "no person in this run"),
        ("--household h0123456789abcdef", "no household in this run"),
        ("--person p1 --founder h0123456789", "no founding household"),
        ("--person p0123456789 --founder FOUNDER", "no person that descends from"),
        ("--household FOUNDER --year 1899 --diagram d.svg", "each year from 1900 to"),
        ("--household FOUNDER --diagram d.pdf", ".svg or .png"),
        ("--household FOUNDER --set start.couples=10000000000", "--max-memory"),
    ],
)
def test_bad_input_is_refused(famsim, saved, scenario_file, arguments, complaint):
    founder = saved("whole").population["founder"][0]
    refused = famsim("trace", scenario_file, *arguments.replace("FOUNDER", founder).split())
    assert (refused.status, refused.out) == (2, "") and complaint in refused.err
    assert not list(Path().iterdir())


def test_a_folder_that_is_no_run_is_refused(famsim):
    refused = famsim("trace", ".", "--person", "p1")
    assert refused.status == 2 and "has no run.json" in refused.err


def test_a_run_with_rules_of_its_own_is_not_retraced(famsim, scenario_file):
    def never(household):
        return None

    run(Scenario.load(scenario_file).with_settings({"until": 1902}), partition_rule=never).save(
        "own"
    )
    for source in ("own", "own/run.json"):
        refused = famsim("trace", source, "--person", "p1")
        assert refused.status == 2
        assert "partition_rule=never" in refused.err and "cannot be retraced" in refused.err
