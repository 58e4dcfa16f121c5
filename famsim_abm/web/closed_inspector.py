"""The inspector of a closed population: a household, or one person's kin across households."""

# Solara names components as classes are named, and its annotations miss most of them.
# ruff: noqa: N802
# mypy: disable-error-code="attr-defined, no-untyped-call, untyped-decorator"

from collections.abc import Callable
from functools import partial

import solara
import solara.lab
from mesa.visualization.utils import force_update

from famsim_abm.diagram import tree
from famsim_abm.diagram.svg import to_svg
from famsim_abm.errors import InputError
from famsim_abm.population.ids import id_text
from famsim_abm.web import closed_following, kin_of
from famsim_abm.web.downloads import gedcom
from famsim_abm.web.markup import show
from famsim_abm.web.model import PageModel, Visit
from famsim_abm.web.panels import latest
from famsim_abm.web.picker import Picker
from famsim_abm.web.text_input import TextInput

_SMALLEST_SCALE = 0.85  # a wider tree scrolls


@solara.component_vue("clickable.vue")
def _Clickable(
    svg: str,
    kind: str,
    event_choose: Callable[[str], object],
    subject: str = "",
    narrowest: float = 0,
) -> None:
    """A picture whose cards give their person's id when clicked. It scrolls to `subject`."""


def _show_tree(visit: Visit, person: str) -> None:
    visit.ego, visit.shows_tree = int(person[1:], 16), True
    force_update()


def _show_household(visit: Visit, key: int | None) -> None:
    visit.followed, visit.shows_tree = key or visit.followed, False
    force_update()


@solara.component
def ClosedInspector(model: PageModel) -> None:
    now, visit = latest(model), model.visit
    visit.followed = closed_following.locate(model, visit.followed)

    def to_tree() -> None:
        now = model.now()
        ego = visit.ego if kin_of.home_of(now, visit.ego) == visit.followed else None
        _show_tree(visit, id_text("p", kin_of.ego_or_other(now, ego, visit.followed)))

    def to_household() -> None:
        _show_household(visit, kin_of.home_of(model.now(), visit.ego))

    with solara.Div(classes=["famsim-inspector", "famsim-of-a-closed-run"]):
        with solara.Div(classes=["famsim-views"]):
            for label, go, is_shown in (
                ("Household", to_household, not visit.shows_tree),
                ("Family tree", to_tree, visit.shows_tree),
            ):
                action = None if is_shown else go
                solara.Button(label, action, color="primary", outlined=not is_shown, depressed=True)
        if visit.shows_tree:
            visit.ego = kin_of.ego_or_other(now, visit.ego, visit.followed)
            _FamilyTree(model, visit.ego)
        else:
            _Household(model, visit.followed)


@solara.component
def _Household(model: PageModel, key: int) -> None:
    latest(model)
    portrait = closed_following.portrait(model, key)
    with solara.Div(classes=["famsim-view"]):
        Picker(model, partial(_show_household, model.visit))
        with solara.Div(classes=["famsim-portrait"]):
            if svg := portrait["svg"]:
                choose = partial(_show_tree, model.visit)
                _Clickable(svg=svg, kind="diagram", event_choose=choose)
            show("household", **portrait | {"svg": None})
        _History(model, id_text("h", key)).key(f"{id(model)} {key}")


@solara.component
def _FamilyTree(model: PageModel, ego: int) -> None:
    now, visit = latest(model), model.visit
    all_the_dead, problem = solara.use_reactive(False), solara.use_reactive("")
    fits, prefix = solara.use_reactive(False), solara.use_reactive("")
    ego = kin_of.ego_or_other(now, ego, None)
    is_gone = kin_of.home_of(now, ego) is None  # and so, often, are all the kin
    living_only = not (is_gone or all_the_dead.value)
    kin = kin_of.KinOf(now, ego, living_only)
    picture, choices, id_ = kin.drawing.picture(), kin.choices(), id_text("p", kin.ego)

    def go_to(person: str) -> None:
        prefix.set("")
        problem.set("")
        _show_tree(visit, person)

    def find(text: str) -> None:
        prefix.set(text)
        problem.set("")
        try:
            if text.strip():
                _show_tree(visit, id_text("p", kin_of.by_id(model.now(), text)))
        except InputError as error:
            problem.set(f"Not found up to {model.year}: {error}.")

    def choose(label: str | None) -> None:
        if label:
            go_to(id_text("p", kin_of.by_id(model.now(), label.rpartition(" ")[2])))

    with solara.Div(classes=["famsim-view"]):
        with solara.Div(classes=["famsim-picker", "famsim-of-persons"]):
            TextInput("Person id, or its start", prefix.value, find)
            solara.Select("Go to a relative", [*choices], on_value=choose).key(id_)
            if is_gone:
                solara.Switch(label="All the dead", value=True, disabled=True).key("always")
            else:
                solara.Switch(label="All the dead", value=all_the_dead).key("chosen")
            solara.Switch(label="Fit", value=fits)
            _TreeDownload(model)
            if problem.value:
                show("problem", text=problem.value)
        with solara.Div(classes=["famsim-kin"]):
            narrowest = 0 if fits.value else _SMALLEST_SCALE * picture.width
            _Clickable(
                svg=to_svg(picture),
                kind="famsim-tree",
                subject=id_,
                narrowest=narrowest,
                event_choose=go_to,
            )
            show("key", svg=to_svg(tree.legend(860)), living_only=living_only)
        show("person", **kin.in_words())
        _History(model, id_).key(f"{id(model)} {id_}")


@solara.component
def _TreeDownload(model: PageModel) -> None:
    """Never redrawn by a step, which would cancel a download that is being made."""
    solara.FileDownload(
        lambda: gedcom(model.now(), model.visit.ego), "famsim-family-tree.ged", "Download tree"
    )


@solara.component
def _History(model: PageModel, id_: str) -> None:
    now = latest(model)
    retracing = solara.lab.use_task(
        lambda: closed_following.retraced(model.now(), id_), dependencies=None, raise_error=False
    )
    with solara.Div(classes=["famsim-story"]):
        if closed_following.can_be_retraced(now) and not retracing.finished:
            label = "Retracing\u2026" if retracing.pending else "Tell the whole history"
            with solara.Div(classes=["famsim-relatives"]):
                solara.Button(
                    label, retracing, outlined=True, color="primary", disabled=retracing.pending
                )
        if retracing.error:
            show("problem", text=f"{retracing.exception}.")
        show("history", **closed_following.history(model, id_, retracing.value))
