"""The page replaces two parts of Mesa's layout: the fields of the sidebar, and the tabs.

`SolaraViz` has no argument for either. A page of another model keeps Mesa's own tabs.
"""

# Solara names components as classes are named, and its annotations miss most of them.
# ruff: noqa: N802
# mypy: disable-error-code="attr-defined, no-untyped-call"

from collections.abc import Callable
from functools import partial
from itertools import groupby
from typing import Any, cast

import solara
from mesa import Model
from mesa.visualization import solara_viz

from famsim_abm.web.controls import UNCHANGED, own_values
from famsim_abm.web.model import PageModel
from famsim_abm.web.widgets import TextInput

_MesasInputs, _MesasTabs = solara_viz.UserInputs, solara_viz.ComponentsView


def use_in_mesas_page() -> None:
    solara_viz.UserInputs, solara_viz.ComponentsView = _Inputs, _View


@solara.component
def _Inputs(user_params: dict[str, Any], on_change: Callable[[str, Any], object]) -> None:
    """Show the controls of the chosen preset's model, each with the preset's own value."""
    ours = {name: options for name, options in user_params.items() if isinstance(options, dict)}
    presets = ours.get("preset", {})
    preset = solara.use_reactive(presets.get("value"))

    def model_and_values(name: str) -> tuple[str | None, dict[str, str]]:
        if "plan_of" not in presets:
            return None, {}
        plan = presets["plan_of"](name)
        return plan.model, own_values(plan)

    model, own = solara.use_memo(lambda: model_and_values(preset.value), [preset.value])

    def change(name: str, value: Any) -> None:
        on_change(name, value)
        if name == "preset":
            if model_and_values(value)[0] != model:
                for other, options in ours.items():
                    if options.get("only_in") == model:  # it goes out of sight
                        on_change(other, options["value"])
            preset.set(value)

    def show(name: str) -> None:
        options = ours.get(name, {})
        if options.get("type") == "InputText":
            label = options.get("label", name)
            field = TextInput(label, options["value"], partial(change, name), own.get(name))
        elif name in own:
            field = _Choice(options, own[name], partial(change, name))
        else:
            field = _MesasInputs({name: user_params[name]}, on_change=change)
        field.key(name)

    names = [name for name in user_params if ours.get(name, {}).get("only_in") in (None, model)]
    more = [name for name in names if ours.get(name, {}).get("heading")]
    is_open = solara.use_reactive(cast(bool | None, None))  # None until it is first opened
    with solara.Column(classes=[f"famsim-{model}-controls"]):
        for name in names:
            if name not in more:
                show(name)
        if more:
            solara.Button(
                "More settings",
                on_click=lambda: is_open.set(not is_open.value),
                text=True,
                classes=["famsim-more-button"],
                attributes={"aria-expanded": str(bool(is_open.value)).lower()},
            ).key("more button")
        # Once opened the fields stay on the page, though hidden, so that they keep their texts.
        if is_open.value is not None:
            with solara.Div(classes=["famsim-more", "" if is_open.value else "d-none"]).key("more"):
                for heading, below in groupby(more, lambda name: ours[name]["heading"]):
                    solara.v.Html(tag="h4", children=[heading]).key(heading)
                    for name in below:
                        with solara.Div(attributes={"title": ours[name]["hint"]}).key(
                            f"{name} box"
                        ):
                            show(name)


@solara.component
def _Choice(options: dict[str, Any], own: str, on_value: Callable[[str], object]) -> None:
    """Show a list of rules whose first entry names the scenario's own."""
    chosen = solara.use_reactive(options["value"], on_value)
    texts = {UNCHANGED: f"{own}, {UNCHANGED.lower()}"}
    solara.v.Select(
        label=options["label"],
        items=[{"value": value, "text": texts.get(value, value)} for value in options["values"]],
        v_model=chosen.value,
        on_v_model=chosen.set,
        class_="famsim-unchanged" * (chosen.value == UNCHANGED),
    )


@solara.component
def _View(components: list[Any], model: Model) -> None:
    if isinstance(model, PageModel):
        _Tabs(components, model)
    else:
        _MesasTabs(components, model)


@solara.component
def _Tabs(components: list[Any], model: PageModel) -> None:
    """Show named tabs of panels. Mesa's are numbered, and take a sideways drag for a swipe."""
    placed = [each if isinstance(each, tuple) else (each, 0) for each in components]
    panels = solara.use_memo(
        lambda: [(solara_viz._wrap_component(panel), tab) for panel, tab in placed], [placed]
    )
    household = "Household and kin" if model.now().has_genealogy else "Household"
    names = dict(enumerate(["Population", household, "Rates and downloads"]))
    tabs = {tab: names.get(tab, f"Page {tab}") for tab in sorted({tab for _, tab in placed})}
    position = solara.use_reactive(0)
    if not tabs:
        return
    with solara.v.Tabs(v_model=position.value, on_v_model=position.set):
        for name in tabs.values():
            solara.v.Tab(children=[name])
    shown = [*tabs][position.value or 0]
    described = {"role": "tabpanel", "aria-label": tabs[shown]}
    boxes = [
        solara.Div([panel(model)], classes=["famsim-panel"]).key(str(number))
        for number, (panel, tab) in enumerate(panels)
        if tab == shown
    ]
    solara.v.Html(tag="div", class_="famsim-panels", attributes=described, children=boxes)
