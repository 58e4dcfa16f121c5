"""The household inspector."""

# Solara names components as classes are named, and its annotations miss most of them.
# ruff: noqa: N802
# mypy: disable-error-code="attr-defined, no-untyped-call"

from functools import partial

import solara
from mesa.visualization.utils import force_update

from famsim_abm.web import following
from famsim_abm.web.closed_inspector import ClosedInspector
from famsim_abm.web.markup import show
from famsim_abm.web.model import PageModel
from famsim_abm.web.panels import latest
from famsim_abm.web.picker import Picker


@solara.component
def Inspector(model: PageModel) -> None:
    now = latest(model)

    def follow(key: int) -> None:
        model.visit.followed = key
        force_update()

    if not len(now.population):
        show("problem", text="No household is left.")
        return
    if now.is_closed:
        ClosedInspector(model)
        return
    key, lineage = following.locate(now, model.visit.followed, model.lineage)
    model.visit.followed, model.lineage = key, lineage
    with solara.Div(classes=["famsim-inspector"]):
        Picker(model, follow)
        with solara.Div(classes=["famsim-portrait"]):
            show("household", **following.portrait(now, key, lineage))
        with solara.Div(classes=["famsim-story"]):
            with solara.Div(classes=["famsim-relatives"]):
                for label, other in following.relatives(key, lineage):
                    solara.Button(label, partial(follow, other), outlined=True, color="primary")
            show("history", **following.history(key, lineage))
