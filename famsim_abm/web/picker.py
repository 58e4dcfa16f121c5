"""Choosing a household by its id, or by size and type."""

# Solara names components as classes are named, and its annotations miss most of them.
# ruff: noqa: N802
# mypy: disable-error-code="attr-defined, no-untyped-call"

from collections.abc import Callable
from functools import partial

import solara

from famsim_abm.errors import InputError
from famsim_abm.measures.household_types import HAMMEL_LASLETT, KOLENDA
from famsim_abm.web import following
from famsim_abm.web.markup import show
from famsim_abm.web.model import PageModel
from famsim_abm.web.panels import latest
from famsim_abm.web.text_input import TextInput

_ANY = "Any"


@solara.component
def Picker(model: PageModel, follow: Callable[[int], None]) -> None:
    now = latest(model)
    size, kind, prefix = (
        solara.use_reactive(_ANY),
        solara.use_reactive(_ANY),
        solara.use_reactive(""),
    )
    problem = solara.use_reactive("")

    def matches() -> list[int]:
        return following.matching(
            model.now(),
            None if size.value == _ANY else int(size.value),
            None if kind.value == _ANY else kind.value,
        )

    def show_next(*_: object) -> None:
        keys, shown = matches(), model.visit.followed or 0
        problem.set("")
        prefix.set("")
        if keys:
            follow(next((key for key in keys if key > shown), keys[0]))

    def find(text: str) -> None:
        prefix.set(text)
        problem.set("")
        try:
            if text.strip():
                follow(following.by_id(model.now(), text))
        except InputError as error:
            problem.set(f"In {model.year}, {error}.")

    def choose(choice: solara.Reactive[str], value: str) -> None:
        choice.set(value)
        show_next()

    sizes = {*map(str, now.households["size"].unique()), size.value} - {_ANY}
    count = len(matches())
    with solara.Div(classes=["famsim-picker"]):
        TextInput("Household id, or its start", prefix.value, find)
        solara.Select(
            "Size",
            value=size.value,
            values=[_ANY, *sorted(sizes, key=int)],
            on_value=partial(choose, size),
        )
        solara.Select(
            "Type",
            value=kind.value,
            values=[_ANY, *HAMMEL_LASLETT, *KOLENDA],
            on_value=partial(choose, kind),
        )
        solara.Button(
            f"Next of {count:,}" if count else "None such",
            show_next,
            color="primary",
            disabled=not count,
        )
        if problem.value:
            show("problem", text=problem.value)
