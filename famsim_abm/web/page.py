"""The page that `famsim serve` shows, and the parts of it that `visualisation/app.py` uses."""

# Solara names components as classes are named, and its annotations miss most of them.
# ruff: noqa: N802
# mypy: disable-error-code="attr-defined, no-untyped-call, untyped-decorator"

from pathlib import Path

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import force_update

from famsim_abm.web import charts, panels, server
from famsim_abm.web.inspector import Inspector
from famsim_abm.web.layout import use_in_mesas_page
from famsim_abm.web.markup import show
from famsim_abm.web.model import PageModel, Visit

use_in_mesas_page()

# Each with the number of its tab. `layout.py` names the tabs.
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


@solara.component_vue("frame.vue")
def _Frame() -> None:
    """Name the bar's buttons, and let the controls be closed where they cover the page."""


@solara.component
def PageFrame(visit: Visit) -> None:
    """Fit the layout of the `SolaraViz` before it to the screen, and end the visit with it."""
    visit._redraw = force_update
    solara.use_effect(lambda: visit.end, [visit])
    solara.Title("famsim")
    solara.Style(Path(__file__).with_name("page.css").read_text(encoding="utf-8"))
    with solara.Sidebar():
        _Frame()
        show("help")


@solara.component
def Page() -> None:
    model = solara.use_memo(lambda: PageModel(Visit(server.served, rules=server.served_rules)), [])
    SolaraViz(model, components=list(PANELS), model_params=model.visit.model_params, name="famsim")
    PageFrame(model.visit)
