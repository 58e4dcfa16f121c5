import re

import pytest

from famsim_abm import Scenario, run
from famsim_abm.experiments import replicate
from famsim_abm.report.charts import ChartedRun
from famsim_abm.report.experiments.text import final_table
from famsim_abm.report.run import composition_sections
from famsim_abm.report.summary import summary_table


@pytest.mark.parametrize("count", [2, 8])
def test_few_groups_go_across_the_page_and_many_down_it(count):
    groups = {f"g{number}": {"share": 1 / count} for number in range(count)}
    stated = {"start": {"couples": 80}, "groups": groups, "period": [{"years": 30}]}
    results = run(Scenario.from_dict(stated))
    shown = composition_sections(ChartedRun.of(results))[0].blocks[1].frame
    by_group = shown.set_index("Group") if count == 8 else shown.set_index("Measure").T

    assert by_group.index.tolist() == ["All", *groups]
    expected = results.tables["structure"].query("measure == 'pct_female_head'")["value"]
    assert by_group["% female head"].astype(float).tolist() == pytest.approx(
        list(expected), abs=0.051
    )


SMALL = Scenario.from_dict({"start": {"year": 1900, "couples": 40}, "period": [{"years": 70}]})


def test_the_papers_extended_and_joint_are_spelt_out():
    results = run(SMALL)
    shown = composition_sections(ChartedRun.of(results))[0].blocks[1].frame.set_index("Measure")
    share = results.tables["structure"].set_index("measure")["value"]["pct_extended"]
    assert shown["All"]["% with couples of different generations"] == f"{share:.1f}"
    names = [*shown.index, *final_table(replicate(SMALL, 2, engine="agents").final)["Category"]]
    assert [name for name in names if re.search("(?i)extended", name)] == [
        "Hammel-Laslett: extended"
    ]
    assert all(name.startswith("Kolenda") for name in names if "joint" in name.lower())


def test_kin_at_home_and_anywhere_have_a_table_each():
    results = run(SMALL)
    at_home, anywhere = (
        table.frame.set_index(["Sex", "Age group"])
        for table in composition_sections(ChartedRun.of(results))[1].blocks[1:4:2]
    )
    sons = (
        results.tables["kin"].set_index(["kin", "sex", "age_group"]).loc["sons", "male", "50 to 59"]
    )
    assert at_home["Sons"]["male", "50 to 59"] == f"{sons['at_home']:.2f}"
    assert anywhere["Sons"]["male", "50 to 59"] == f"{sons['at_home'] + sons['elsewhere']:.2f}"
    assert anywhere["Parents"]["female", "30 to 39"] == "not known"
    assert "Grandsons through daughters" not in anywhere


def test_the_summarys_averages_name_their_years():
    results = run(SMALL)
    last = summary_table(results, 8).iloc[-1]
    mean = results.yearly.query("1960 <= year <= 1969")["cbr"].mean()
    assert list(last[["Year", "Rates of", "Mean birth rate"]]) == [
        "1970",
        "1960-1969",
        f"{mean:.1f}",
    ]
