import re

import numpy as np
import pandas as pd
import pytest

from famsim_abm import Scenario, run
from famsim_abm.measures import relationship_to_head
from famsim_abm.measures.kinship import kin_by_person, kin_tables
from famsim_abm.report.run import report_page
from famsim_abm.report.summary import kin_by_group, kin_by_year, pooled

CLOSED = {
    "model": "closed",
    "start": {"year": 1800, "persons": 600},
    "kin": {"years": [1810, 1900], "female_line": True},
    "groups": {"<b>": {"share": 0.5}, "$b$": {"share": 0.5}},
    "period": [
        {
            "years": 160,
            "mortality": {"e0_male": 60, "e0_female": 64},
            "fertility": {"tfr": 2.8, "unmarried": 0.1},
            "divorce": {"rate": 0.01},
            "residence": {"with_his_parents": 0.4, "with_her_parents": 0.3, "lodging": 0.01},
            "migration": {"net_rate": 0.001},
        }
    ],
}


@pytest.fixture(scope="module")
def results():
    return run(Scenario.from_dict(CLOSED), engine="compiled")


def test_the_engine_counts_the_kin_that_its_population_has(results):
    for name, table in kin_tables(results.population, female_line=True).items():
        counted = results.tables[name].query("year == 1960").reset_index(drop=True)
        pd.testing.assert_frame_equal(counted, table)


def test_relationships_from_the_genealogy_fit_the_engines_generations(results):
    population = results.population
    generation = population.rows["generation"]
    below_head = generation - generation[population.head_rows()[population.household_numbers]]
    relationships = relationship_to_head(population)
    for name, expected in {"daughter": 1, "child-in-law": 1, "grandchild": 2, "sibling": 0}.items():
        assert set(below_head[relationships == name]) == {expected}, name


def test_the_summary_has_the_means_of_single_persons(results):
    age, kin = results.population.rows["age"], kin_by_person(results.population)
    shown = kin_by_year(results, 12).set_index("Year")
    assert shown.index.tolist() == ["1810", "1900", "1960"]
    assert shown.loc["1960", "Cousins at 30-39"] == f"{kin['cousins'][age // 10 == 3].mean():.1f}"
    grandchildren = kin["grandchildren"][age // 10 == 7].mean()
    assert shown.loc["1960", "Grandchildren at 70-79"] == f"{grandchildren:.1f}"
    assert set(shown.loc["1810"].drop("TFR")) == {"-"}  # all of those ages are founders
    assert float(shown.loc["1960", "TFR"]) == pytest.approx(2.8, abs=0.3)
    assert kin_by_group(results)["Group"].tolist() == ["<b>", "$b$"]


def test_a_mean_is_missing_if_any_inhabited_cell_is():
    cells = pd.DataFrame({"persons": [1, 3, 0], "mean": [4, 8, np.nan], "year": 1, "kin": "a"})
    assert pooled(cells, "mean", "year", "kin").loc[1, "a"] == 7
    assert np.isnan(pooled(cells.assign(persons=1), "mean", "year", "kin").loc[1, "a"])


def test_the_report_shows_kin_and_nothing_of_the_open_model(results):
    page = report_page(results)
    assert {
        *("kin_over_time", "kin_by_age", "kin_shares", "kin_female_line"),
        *("living_arrangements", "unions_and_migration"),
    } <= {picture.name for picture in page.pictures}
    blocks = [block for section in page.sections for block in section.blocks]
    text = " ".join(getattr(block, "caption", block) for block in blocks)
    assert f"divorces {results.yearly['divorces'].sum():,}" in text
    assert not re.search("(?i)brides|is open|leave the model|marital rates", text)


def test_the_terminal_shows_kin_and_a_population_that_dies_out_has_a_report(famsim, tmp_path):
    (tmp_path / "barren.toml").write_text(
        'model = "closed"\nstart = { year = 1800, persons = 30 }\nkin = { years = [1805] }\n'
        "[[period]]\nyears = 120\nmarriage = { ever_married = 0 }\nfertility = { tmfr = 0 }\n"
    )
    finished = famsim("run", "barren.toml", "--engine", "compiled")
    assert finished.status == 0, finished.err
    assert re.search(r"Siblings +Cousins +Children +Grandchildren", finished.out)
    assert "died out" in finished.out
    assert "Living arrangements in 1805" in (tmp_path / "results/barren/report.html").read_text(
        "utf-8"
    )
