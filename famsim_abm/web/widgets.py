"""The page's panels are made of these small parts."""

# Solara names components as classes are named, and its annotations miss most of them.
# ruff: noqa: N802
# mypy: disable-error-code="attr-defined, no-untyped-call"

from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import solara
from mesa.visualization.utils import update_counter
from solara.components.misc import HTML

from famsim_abm.web.model import PageModel, Snapshot

# All HTML goes through macros that escape it, so users' text stays text.
_MACROS = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
).get_template("markup.html")


def show(macro: str, **values: Any) -> None:
    """Add one macro of `markup.html` to the component that is being drawn."""
    html = getattr(_MACROS.module, macro)(**values)
    HTML(unsafe_innerHTML=str(html), classes=[f"famsim-{macro}"])


@solara.component
def TextInput(
    label: str, value: str, on_value: Callable[[str], object], if_blank: str | None = None
) -> None:
    """Show a text field that keeps what is being typed while the page is redrawn.

    Solara's own field goes back to its last entered text at every step of Play. `on_value` is
    called on Enter and on leaving the field. A new `value` replaces the text.
    """
    entered = solara.use_ref(value)
    field = solara.v.TextField(label=label, placeholder=if_blank)

    def enter(_widget: object, _event: str, text: str) -> None:
        if text != entered.current:
            entered.current = text
            on_value(text)

    def replace_text() -> None:
        entered.current = solara.get_widget(field).v_model = value

    solara.use_effect(replace_text, [value])
    # This event brings its text. The widget's own copy lags behind while the server is busy.
    solara.v.use_event(field, "change", enter)


def latest(model: PageModel) -> Snapshot:
    """Return the run as it stands, and have the calling component drawn again after each step."""
    update_counter.get()
    return model.now()
