"""The charts, read off against their own axes and compared with a run's tables."""

from pathlib import Path

import numpy as np
import pytest

from famsim_abm import Scenario, run
from famsim_abm.diagram.shapes import Box, Line, Text
from famsim_abm.report.style import BLUE, GREEN, ORANGE, SKY
from famsim_abm.web import charts
from famsim_abm.web.model import PageModel, Visit

VILLAGE = Path(__file__).with_name("village.toml")
PALE = "#B8BEC8"


@pytest.fixture(scope="module")
def snapshots():
    """The pinned run has other bounds for its tails."""
    scenario = Scenario.load(VILLAGE)
    model = PageModel(Visit(scenario.with_settings({"tails.small": 4})), fertility="3")
    pinned = PageModel(Visit(scenario))
    model.run_until(1955)
    pinned.run_until(1960)
    return model.now(), pinned.now()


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
        (charts.mean_size, "mean_size", BLUE),
        (charts.tails, "pct_size_le4", ORANGE),
        (charts.tails, "pct_size_ge8", GREEN),
    ],
)
def test_lines(snapshots, results, chart, column, colour):
    picture = chart(*snapshots)
    for result, dashed in zip(results, (False, True), strict=True):
        lines = (s for s in picture.shapes if isinstance(s, Line) and s.colour == colour)
        across, down = np.transpose(next(line for line in lines if line.dashed == dashed).points)
        yearly = result.yearly.query("year >= 1951")
        assert axis(picture, "x")(across) == pytest.approx(yearly["year"].tolist())
        assert axis(picture, "y")(down) == pytest.approx(yearly[column].tolist())


def test_sizes_and_types(snapshots, results):
    sizes, types = charts.sizes(*snapshots), charts.types(*snapshots)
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


def test_pyramid(snapshots, results):
    picture = charts.pyramid(*snapshots)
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
