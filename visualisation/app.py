"""famsim's page, composed in Mesa's usual way. Copy it to add panels of your own.

solara run visualisation/app.py --no-check-version
"""

import solara
from mesa.visualization import SolaraViz

from famsim_abm.web import PANELS, PageFrame, PageModel, Visit, keep_offline

SCENARIO = "rural-india"  # a preset's name, or a scenario file

keep_offline()


@solara.component
def Page():  # noqa: N802 - the name that Solara looks for
    # Made in here, so that each visitor has a model of their own.
    model = solara.use_memo(lambda: PageModel(Visit(SCENARIO)), [])
    SolaraViz(
        model,
        components=[*PANELS],  # add yours as (component, number of its tab)
        model_params=model.visit.model_params,
        name="famsim",
    )
    PageFrame(model.visit)
