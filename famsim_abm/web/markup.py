"""The panels' HTML. Everything goes through macros that escape it, so users' text stays text."""

from pathlib import Path
from typing import Any

import jinja2
from solara.components.misc import HTML

_MACROS = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
).get_template("markup.html")


def show(macro: str, **values: Any) -> None:
    """Add one macro of `markup.html` to the component that is being drawn."""
    html = getattr(_MACROS.module, macro)(**values)
    HTML(unsafe_innerHTML=str(html), classes=[f"famsim-{macro}"])  # type: ignore[no-untyped-call]
