"""The controls in Mesa's sidebar, which are those of the chosen preset's model."""

# Solara names components as classes are named, and its annotations miss most of them.
# ruff: noqa: N802
# mypy: disable-error-code="attr-defined, no-untyped-call"

from collections.abc import Callable
from functools import partial
from typing import Any

import solara
from mesa.visualization import solara_viz

from famsim_abm.web.text_input import TextInput

_MesasInputs = solara_viz.UserInputs


@solara.component
def _Inputs(user_params: dict[str, Any], on_change: Callable[[str, Any], object]) -> None:
    ours = {name: options for name, options in user_params.items() if isinstance(options, dict)}
    models = ours.get("preset", {}).get("models", {})
    model = solara.use_reactive(next(iter(models.values()), None))

    def change(name: str, value: Any) -> None:
        on_change(name, value)
        if name == "preset" and models.get(value, model.value) != model.value:
            for other, options in ours.items():
                if options.get("only_in") == model.value:  # it goes out of sight
                    on_change(other, options["value"])
            model.set(models[value])

    with solara.Column(classes=[f"famsim-{model.value}-controls"]):
        for name, options in user_params.items():
            if ours.get(name, {}).get("only_in") not in (None, model.value):
                continue
            if ours.get(name, {}).get("type") == "InputText":
                field = TextInput(
                    options.get("label", name), options["value"], partial(change, name)
                )
            else:
                field = _MesasInputs({name: options}, on_change=change)
            field.key(name)


def use_in_mesas_sidebar() -> None:
    """`SolaraViz` has no argument for another kind of field."""
    solara_viz.UserInputs = _Inputs
