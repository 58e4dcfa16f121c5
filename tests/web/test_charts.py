"""The charts, read off against their own axes and compared with a run's tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from famsim_abm import Scenario, run
from famsim_abm.diagram.shapes import Box, Line, Text, to_svg
from famsim_abm.measures.catalogue import KINDS, SITUATIONS
from famsim_abm.report.charts import CHARTS, Chart, ChartedRun, Marks, charts_of
from famsim_abm.report.run import report_page
from famsim_abm.report.style import BLUE, GREEN, ORANGE, PALE, SKY
from famsim_abm.web import charts
from famsim_abm.web.downloads import scenario_so_far
from famsim_abm.web.model import PageModel, Visit

VILLAGE = Path(__file__).with_name("village.toml")


@pytest.fixture(scope="module")
def pictures():
    """The pinned run has other bounds for its tails."""
    scenario = Scenario.load(VILLAGE)
    model = PageModel(Visit(scenario.with_settings({"tails.small": 4})), fertility="3")
    pinned = PageModel(Visit(scenario))
    model.run_until(1955)
    pinned.run_until(1960)
    return charts.pictures(charts.charted(model.now()), charts.charted(pinned.now()))


@pytest.fixture(scope="module")
def results():
    scenario = Scenario.load(VILLAGE).with_settings({"tails.small": 4})
    changes = {"fertility.tmfr": 3, "until": 1955}, {"until": 1960}
    return [run(scenario.with_settings(changed)) for changed in changes]


def axis(picture, direction):
    """A function from pixels to values, through the last two numbered ticks."""
    ticks = []
    for mark, label in zip(picture.shapes, picture.shapes[1:], strict=False):
        if isinstance(mark, Line) and isinstance(label, Text) and label.text[-1].isdigit():
            (x0, y0), (x1, _) = mark.points
            if label.anchor == "middle" and (x0 == x1) == (direction == "x"):
                ticks.append((x0 if direction == "x" else y0, float(label.text)))
    return np.poly1d(np.polyfit(*zip(*ticks[-2:], strict=True), 1))


def bars(picture, colour):
    return [s for s in picture.shapes if isinstance(s, Box) and s.fill == colour][
        :-1
    ]  # not the key


@pytest.mark.parametrize(
    ("chart", "column", "colour"),
    [
        ("mean_size", "mean_size", BLUE),
        ("tails", "pct_size_le4", ORANGE),
        ("tails", "pct_size_ge8", GREEN),
    ],
)
def test_lines(pictures, results, chart, column, colour):
    picture = pictures[chart]
    for result, dashed in zip(results, (False, True), strict=True):
        lines = (s for s in picture.shapes if isinstance(s, Line) and s.colour == colour)
        *_in_the_key, line = (line for line in lines if line.dashed == dashed)
        across, down = np.transpose(line.points)
        yearly = result.yearly.query("year >= 1951")
        assert axis(picture, "x")(across) == pytest.approx(yearly["year"].tolist())
        assert axis(picture, "y")(down) == pytest.approx(yearly[column].tolist())


def test_sizes_and_types(pictures, results):
    sizes, types = pictures["size_distribution"], pictures["hammel_laslett"]
    for result, colour in zip(results, (BLUE, PALE), strict=True):
        last = result.yearly.iloc[-1]
        shares = {
            round(axis(sizes, "x")(bar.x + bar.width / 2)): axis(sizes, "y")(bar.y)
            for bar in bars(sizes, colour)
        }
        assert sum(shares[size] for size in range(1, 5)) == pytest.approx(last["pct_size_le4"])
        assert sum(shares[size] for size in range(8, 17)) == pytest.approx(last["pct_size_ge8"])

        table = result.tables["household_types"]
        table = table[(table["group"] == "all") & (table["scheme"] == "hammel_laslett")]
        drawn = [axis(types, "x")(bar.x + bar.width) for bar in bars(types, colour)]
        assert drawn == pytest.approx(table["pct"].tolist(), abs=1e-6)


def test_pyramid(pictures, results):
    picture = pictures["age_pyramid"]
    across, up = axis(picture, "x"), axis(picture, "y")
    ages = results[0].ages.query("year == 1955")
    ages = ages.assign(band=(ages["age"] // 5).clip(upper=17), pct=100 * ages["persons"])
    for status, colour in (("never_married", SKY), ("married", BLUE), ("widowed", ORANGE)):
        drawn = {
            ("male" if across(bar.x + bar.width / 2) < 0 else "female", int(up(bar.y) // 5)): (
                across(bar.x + bar.width) - across(bar.x)
            )
            for bar in bars(picture, colour)
        }
        expected = ages[ages["marital_status"] == status].groupby(["sex", "band"])["pct"].sum()
        assert drawn == pytest.approx((expected / ages["persons"].sum()).to_dict())


@pytest.fixture(scope="module")
def parish():
    """The same closed run with groups, on the page and as results."""
    model = PageModel(Visit(VILLAGE.with_name("parish.toml")))
    model.run_until(1903)
    now = model.now()
    return charts.charted(now), run(scenario_so_far(now), engine="agents")


def test_the_page_and_the_report_draw_the_same_values(parish):
    live, finished = parish[0], ChartedRun.of(parish[1])
    assert len(charts_of(live, "page")) == 14
    for chart in charts_of(live, "page"):
        pd.testing.assert_frame_equal(live.values(chart), finished.values(chart), obj=chart.name)


def test_a_new_chart_of_any_table_is_in_the_report_and_on_the_page(parish, monkeypatch):
    def members(run):
        return run.rows("relationships", scheme="detailed").set_index("relationship")[["pct"]]

    new = Chart("members", "Members by relationship", Marks.BARS, members, "% of persons")
    monkeypatch.setattr("famsim_abm.report.charts.CHARTS", [new])
    live, results = parish
    heads = f"{100 * results.population.household_count / len(results.population):.1f}"

    assert f">{heads}<" in to_svg(charts.pictures(live, None)["members"])
    (picture,) = [p for p in report_page(results).pictures if p.name == "members"]
    assert picture.caption == "Members by relationship."
    assert picture.figure.axes[0].texts[0].get_text() == heads


def test_every_kind_of_kin_and_every_kin_share_is_in_a_table_of_both(parish, monkeypatch):
    monkeypatch.setattr("famsim_abm.report.charts.CHARTS", [])
    live, results = parish
    labels = {*KINDS.labels.values(), *SITUATIONS.labels.values()}
    blocks = [block for section in report_page(results).sections for block in section.blocks]
    in_the_report = [block.frame for block in blocks if hasattr(block, "frame")]
    for tables in (in_the_report, charts.kin_tables(live).values()):
        assert labels <= {column for table in tables for column in table}

    shares = results.tables["kin_shares"].query("year == 1903 and group == 'all' and age == 40")
    shares = shares.set_index(["situation", "sex"])["pct"]
    (table,) = [table.set_index("Age") for table in in_the_report if "Orphaned" in table]
    assert table["Orphaned"]["40 to 44"] == f"{shares['orphaned', 'both']:.1f}"


def test_no_two_charts_have_one_name():
    assert len({chart.name for chart in CHARTS}) == len(CHARTS)
