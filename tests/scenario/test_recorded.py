"""A saved run opens whole, although its scenario is now refused or gives other rates."""

import json
import shutil
from pathlib import Path

import pytest

from famsim_abm import InputError, Results, Scenario, run
from famsim_abm.report.run import report_page
from tests.conftest import ROOT


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "scenarios" / "tables" / "life_table.csv", "life.csv")
    stated = {
        "start": {"year": 2000, "couples": 10},
        "groups": {"b": {"share": 0.5}, "a": {"share": 0.5}},
        "tails": {"small": 2, "large": 6},
        "period": [{"years": 3, "burn_in": True}, {"years": 1, "mortality": {"table": "life.csv"}}],
    }
    results = run(Scenario.from_dict(stated), engine="agents")
    results.save("run")
    return results


def with_mortality(mortality):
    record = json.loads(Path("run/run.json").read_text())
    record["scenario"]["period"][1]["mortality"] = mortality
    Path("run/run.json").write_text(json.dumps(record))
    return Results.load("run")


def assert_whole(loaded, saved):
    loaded.save("again")
    for table in Path("run").glob("*.csv"):
        assert Path("again", table.name).read_bytes() == table.read_bytes()
    assert list(loaded.tables) == list(saved.tables)
    assert "those that this run recorded" in loaded.notes[0]
    assert Results.load("again").notes == loaded.notes


def test_with_a_year_on_an_undated_table_as_an_earlier_release_allowed(saved):
    loaded = with_mortality({"table": "inputs/life.csv", "year": 1950})
    with pytest.raises(InputError, match="no years in the file"):
        run(loaded.scenario)
    assert_whole(loaded, saved)
    html = report_page(loaded).html()
    assert saved.scenario.plan.describe()[-1]["mortality"] in html
    assert "starts from 20 persons on 1 January 2000" in html


def test_with_a_scenario_that_now_gives_other_rates(saved):
    assert Results.load("run").notes == saved.notes
    assert_whole(with_mortality({"e0_male": 80, "e0_female": 80}), saved)
