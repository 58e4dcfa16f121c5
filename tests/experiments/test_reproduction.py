from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from famsim_abm import Scenario
from famsim_abm.experiments import paper, reproduce, reproduction
from famsim_abm.experiments.batch import digest, have_one_burn_in
from famsim_abm.experiments.design import Design
from tests.conftest import ROOT

pytestmark = pytest.mark.xdist_group("reproduction")


@pytest.fixture(scope="module")
def result():
    """The large runs are the command's own; only the noise of the small ones is measured less."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reproduction, "PAPERS_SIZE", reproduction.PAPERS_SIZE._replace(repetitions=3))
        return reproduce()


def test_all_94_legible_figures_are_within_tolerance(result):
    own = result.comparison.query("source == 'famsim'")
    assert len(own) == own["figure"].nunique() == 94
    assert ((own["obtained"] - own["published"]).abs() <= own["tolerance"]).all()
    assert own["within"].all()
    assert result.outside.empty


def test_the_large_runs_are_much_less_noisy_than_the_papers(result):
    own = result.comparison.query("source == 'famsim'")
    assert (own["std_error"] > 0).all()
    assert (own["std_error"] < own["tolerance"] / 10).all()
    assert (own["std_error"] / own["paper_size_sd"]).median() < 0.3


def test_illegible_figures_are_obtained_but_not_judged(result):
    lost = result.unchecked[result.unchecked["published"].isna()]
    assert lost["table"].value_counts().to_dict() == {"5": 24, "6": 13, "7": 8}
    assert lost["obtained"].notna().all()
    assert set(lost["figure"]).isdisjoint(result.comparison["figure"])
    assert result.census["obtained"].notna().all()


def test_the_command_writes_the_comparison_and_the_report(result, famsim, monkeypatch):
    monkeypatch.setattr(reproduction, "reproduce", lambda **_: result)
    finished = famsim("reproduce", "-o", "out")
    assert finished.status == 0
    assert "94 of the 94" in finished.out
    table = pd.read_csv("out/comparison.csv")
    assert ",".join(table.columns[:9]) == (
        "source,table,figure,published,obtained,std_error,tolerance,role,within"
    )
    assert set(table["source"]) == {"famsim", "curve", "stopping", "formation"}
    assert not table.query("role == 'unreproduced'")["within"].all()
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert all(f"<h2>Table {number}:" in page for number in (3, *range(5, 13)))
    assert all(Path(f"out/figures/figure_{number}.png").is_file() for number in (1, 2))


def test_a_figure_outside_its_tolerance_exits_1_and_is_named(result, famsim, monkeypatch):
    rows = result.comparison
    failed = replace(result, comparison=rows.assign(within=rows["figure"] != "mean size 1941"))
    monkeypatch.setattr(reproduction, "reproduce", lambda **_: failed)
    finished = famsim("reproduce", "-o", "out", "--no-report")
    assert finished.status == 1
    assert "1 figure is outside" in finished.err
    assert "mean size 1941" in finished.out
    assert Path("out/comparison.csv").is_file()


@pytest.mark.parametrize("name", ["paper_regimes.toml", "paper_elasticities.toml"])
def test_the_designs_in_scenarios_are_the_ones_that_are_run(name):
    bundled = Path(paper.__file__).with_name(name)
    assert (ROOT / "scenarios" / name).read_bytes() == bundled.read_bytes()


def test_the_regimes_are_the_eight_presets_and_both_designs_have_one_burn_in():
    regimes, constant = (
        Design.load(ROOT / "scenarios" / f"paper_{name}.toml")
        for name in ("regimes", "elasticities")
    )
    assert [len(design.cells) * design.replicates for design in (regimes, constant)] == [32, 36]
    assert have_one_burn_in([cell.plan for cell in (*regimes.cells, *constant.cells)])
    for cell in regimes.cells:
        preset = Scenario.load("{}-partition-{}-mortality-{}-fertility".format(*cell.levels))
        assert digest(cell.plan.periods) == digest(preset.plan.periods)
