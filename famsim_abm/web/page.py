"""The page that `famsim serve` shows, and the parts of it that `visualisation/app.py` uses."""

# ruff: noqa: N802 - Solara names components as classes are named

from pathlib import Path

import solara
from mesa.visualization import SolaraViz

from famsim_abm.web import panels, server
from famsim_abm.web.inspector import Inspector
from famsim_abm.web.markup import show
from famsim_abm.web.model import PageModel, Visit

# Each with the number of its tab. `page.css` names the tabs.
PANELS = (
    (panels.Headline, 0),
    (panels.MeanSize, 0),
    (panels.Tails, 0),
    (panels.Sizes, 0),
    (panels.Pyramid, 0),
    (panels.Types, 0),
    (panels.Headline, 1),
    (Inspector, 1),
    (panels.Headline, 2),
    (panels.Downloads, 2),
    (panels.Rates, 2),
)


@solara.component
def PageStyle() -> None:
    """Fits Mesa's layout to a laptop's screen. It goes after `SolaraViz`."""
    solara.Title("famsim")
    solara.Style(Path(__file__).with_name("page.css").read_text(encoding="utf-8"))
    with solara.Sidebar():
        show("help")


@solara.component
def Page() -> None:
    model = solara.use_memo(lambda: PageModel(Visit(server.served)), [])
    SolaraViz(model, components=list(PANELS), model_params=model.visit.model_params, name="famsim")
    PageStyle()
