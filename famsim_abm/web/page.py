"""The page that `famsim serve` shows, and the parts of it that `visualisation/app.py` uses."""

# Solara names components as classes are named, and its annotations miss most of them.
# ruff: noqa: N802
# mypy: disable-error-code="attr-defined, no-untyped-call"

from pathlib import Path

import solara
from mesa.visualization import SolaraViz

from famsim_abm.web import charts, panels, server
from famsim_abm.web.inspector import Inspector
from famsim_abm.web.markup import show
from famsim_abm.web.model import PageModel, Visit
from famsim_abm.web.sidebar import use_in_mesas_sidebar

use_in_mesas_sidebar()

# Each with the number of its tab. `page.css` names the tabs.
PANELS = (
    (panels.Headline, 0),
    (panels.chart_panel(charts.mean_size, "half"), 0),
    (panels.chart_panel(charts.tails, "half"), 0),
    (panels.chart_panel(charts.sizes, "third"), 0),
    (panels.chart_panel(charts.pyramid, "third"), 0),
    (panels.chart_panel(charts.types, "third"), 0),
    (panels.FurtherCharts, 0),
    (panels.Headline, 1),
    (Inspector, 1),
    (panels.Headline, 2),
    (panels.Downloads, 2),
    (panels.Rates, 2),
)


@solara.component
def PageFrame(visit: Visit) -> None:
    """Goes after `SolaraViz`. Fits its layout to a laptop, and ends the visit with the page."""
    solara.use_effect(lambda: visit.end, [visit])
    solara.Title("famsim")
    solara.Style(Path(__file__).with_name("page.css").read_text(encoding="utf-8"))
    with solara.Sidebar():
        show("help")


@solara.component
def Page() -> None:
    model = solara.use_memo(lambda: PageModel(Visit(server.served, rules=server.served_rules)), [])
    SolaraViz(model, components=list(PANELS), model_params=model.visit.model_params, name="famsim")
    PageFrame(model.visit)
