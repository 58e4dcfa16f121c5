"""A text field that keeps what is being typed while the page is redrawn.

Each redrawing gives every widget its arguments again, so Solara's own field goes back to its last
entered text at every step of Play. This one's text is not among its arguments.
"""

# Solara names components as classes are named, and its annotations miss most of them.
# ruff: noqa: N802
# mypy: disable-error-code="attr-defined, no-untyped-call"

from collections.abc import Callable

import solara


@solara.component
def TextInput(
    label: str, value: str, on_value: Callable[[str], object], if_blank: str | None = None
) -> None:
    """`on_value` is called on Enter and on leaving the field. A new `value` replaces the text."""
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
