"""The inspector shows one household of either model, or in a closed run a family tree."""

# Solara names components as classes are named, and its annotations miss most of them.
# ruff: noqa: N802
# mypy: disable-error-code="attr-defined, no-untyped-call, untyped-decorator"

from collections.abc import Callable
from functools import partial

import solara
import solara.lab
from mesa.visualization.utils import force_update

from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import id_text
from famsim_abm.diagram import tree
from famsim_abm.diagram.shapes import Picture, to_svg
from famsim_abm.measures.catalogue import HAMMEL_LASLETT, KOLENDA
from famsim_abm.web import following
from famsim_abm.web.downloads import gedcom
from famsim_abm.web.histories import key_in
from famsim_abm.web.model import PageModel, Visit
from famsim_abm.web.widgets import TextInput, latest, show

_ANY = "Any"


@solara.component
def Inspector(model: PageModel) -> None:
    now, visit = latest(model), model.visit
    if not len(now.population):
        show("problem", text="No household is left.")
        return
    visit.followed = following.locate(model, visit.followed)
    with solara.Div(classes=["famsim-inspector"]):
        if now.has_genealogy:
            _ViewButtons(model, visit.shows_tree)
        if now.has_genealogy and visit.shows_tree:
            visit.ego = following.ego_or_other(now, visit.ego, visit.followed)
            _FamilyTree(model, visit.ego)
        else:
            _Household(model, visit.followed)


def _show_tree(visit: Visit, person: int) -> None:
    visit.ego, visit.shows_tree = person, True
    force_update()


def _show_household(visit: Visit, key: int | None) -> None:
    visit.followed, visit.shows_tree = key or visit.followed, False
    force_update()


@solara.component
def _ViewButtons(model: PageModel, shows_tree: bool) -> None:
    visit = model.visit

    def to_tree() -> None:
        now = model.now()
        ego = visit.ego if following.home_of(now, visit.ego) == visit.followed else None
        _show_tree(visit, following.ego_or_other(now, ego, visit.followed))

    def to_household() -> None:
        _show_household(visit, following.home_of(model.now(), visit.ego))

    with solara.Div(classes=["famsim-views"]):
        for label, go, is_shown in (
            ("Household", to_household, not shows_tree),
            ("Family tree", to_tree, shows_tree),
        ):
            action = None if is_shown else go
            solara.Button(label, action, color="primary", outlined=not is_shown, depressed=True)


@solara.component_vue("diagram.vue")
def _Zoomable(
    svg: str, width: float, name: str, subject: str, event_choose: Callable[[str], object]
) -> None:
    """Show a picture that can be zoomed and scrolled, and whose cards give their person's id."""


def _diagram(picture: Picture, choose: Callable[[int], object], subject: str = "") -> None:
    """Add a household's diagram, or the family tree of `subject`, to the component being drawn."""
    _Zoomable(
        svg=to_svg(picture, is_focusable=True),
        width=picture.width,
        name=picture.title,
        subject=subject,
        event_choose=lambda person: choose(key_in(person)),
    )


@solara.component
def _Household(model: PageModel, key: int) -> None:
    latest(model)
    visit, sought, problem = model.visit, solara.use_ref(""), solara.use_reactive("")

    def retrace() -> None:
        prefix = sought.current
        try:
            found = following.retrace(model, prefix, "household")
        except InputError as error:
            problem.set(f"Up to {model.year}, {error}.")
        else:
            problem.set("")
            _show_household(visit, found)

    searching = solara.lab.use_task(retrace, dependencies=None)

    def search(prefix: str) -> None:
        sought.current = prefix
        searching()

    def follow(other: int) -> None:
        if model.histories.knows(other):
            _show_household(visit, other)
        else:
            search(id_text("h", other))

    portrait = following.portrait(model, key)
    with solara.Div(classes=["famsim-view"]):
        _Picker(model, problem, search, searching.pending)
        with solara.Div(classes=["famsim-portrait"]):
            if portrait.picture:
                _diagram(portrait.picture, partial(_show_tree, visit))
            show(
                "household",
                summary=portrait.summary,
                parties=portrait.parties,
                outlook=portrait.outlook,
            )
        _History(model, id_text("h", key), follow).key(f"{id(model)} {key}")


@solara.component
def _Picker(
    model: PageModel,
    problem: solara.Reactive[str],
    search: Callable[[str], None],
    is_searching: bool,
) -> None:
    """Let the visitor choose a household by its id, or by size and type."""
    now, visit = latest(model), model.visit
    size, kind = solara.use_reactive(_ANY), solara.use_reactive(_ANY)
    prefix, may_be_earlier = solara.use_reactive(""), solara.use_reactive(False)

    def matches() -> list[int]:
        return following.matching(
            model.now(),
            None if size.value == _ANY else int(size.value),
            None if kind.value == _ANY else kind.value,
        )

    def show_next(*_: object) -> None:
        keys, shown = matches(), visit.followed or 0
        find("")
        if keys:
            _show_household(visit, next((key for key in keys if key > shown), keys[0]))

    def find(text: str) -> None:
        prefix.set(text)
        problem.set("")
        may_be_earlier.set(False)
        try:
            if text.strip():
                _show_household(visit, following.household_by_id(model, text))
        except InputError as error:
            first = model.start.year
            years = f"From {first} to {model.year}" if first < model.year else f"In {model.year}"
            problem.set(f"{years}, {error}.")
            has_burn_in = first > model.start.scenario.plan.first_year
            may_be_earlier.set(has_burn_in and error.cause.startswith("no household"))

    def search_earlier() -> None:
        may_be_earlier.set(False)
        search(prefix.value)

    def choose(choice: solara.Reactive[str], value: str) -> None:
        choice.set(value)
        show_next()

    sizes = {*map(str, now.households["size"].unique()), size.value} - {_ANY}
    count = len(matches())
    with solara.Div(classes=["famsim-picker"]):
        TextInput("Household id, or its start", prefix.value, find)
        for label, choice, values in (
            ("Size", size, sorted(sizes, key=int)),
            ("Type", kind, [*HAMMEL_LASLETT, *KOLENDA]),
        ):
            on_value = partial(choose, choice)
            solara.Select(label, value=choice.value, values=[_ANY, *values], on_value=on_value)
        label = f"Next of {count:,}" if count else "None such"
        solara.Button(label, show_next, color="primary", disabled=not count)
        if is_searching:
            show("status", text="Simulating the earlier years again, to find the household\u2026")
        elif problem.value:
            show("problem", text=problem.value)
            if may_be_earlier.value:
                solara.Button("Search the burn-in", search_earlier, outlined=True, color="primary")


@solara.component
def _FamilyTree(model: PageModel, ego: int) -> None:
    now, visit = latest(model), model.visit
    all_the_dead, problem = solara.use_reactive(False), solara.use_reactive("")
    prefix = solara.use_reactive("")
    ego = following.ego_or_other(now, ego, None)
    is_gone = following.home_of(now, ego) is None  # and so, often, are all the kin
    living_only = not (is_gone or all_the_dead.value)
    kin = following.KinOf(now, ego, living_only)
    id_ = id_text("p", kin.ego)

    def go_to(person: int) -> None:
        prefix.set("")
        problem.set("")
        _show_tree(visit, person)

    def find(text: str) -> None:
        prefix.set(text)
        problem.set("")
        try:
            if text.strip():
                _show_tree(visit, following.person_by_id(model.now(), text))
        except InputError as error:
            problem.set(f"Not found up to {model.year}: {error}.")

    def choose(label: str | None) -> None:
        if label:
            go_to(following.person_by_id(model.now(), label.rpartition(" ")[2]))

    with solara.Div(classes=["famsim-view"]):
        with solara.Div(classes=["famsim-picker", "famsim-of-persons"]):
            TextInput("Person id, or its start", prefix.value, find)
            solara.Select("Go to a relative", [*kin.choices()], on_value=choose).key(id_)
            if is_gone:
                solara.Switch(label="All the dead", value=True, disabled=True).key("always")
            else:
                solara.Switch(label="All the dead", value=all_the_dead).key("chosen")
            _TreeDownload(model)
            if problem.value:
                show("problem", text=problem.value)
        with solara.Div(classes=["famsim-kin"]):
            _diagram(kin.drawing.picture(), go_to, subject=id_)
            wide, narrow = (to_svg(tree.legend(width)) for width in (860, 350))
            show("key", wide=wide, narrow=narrow, living_only=living_only)
        show("person", **kin.in_words())
        _History(model, id_).key(f"{id(model)} {id_}")


@solara.component
def _TreeDownload(model: PageModel) -> None:
    """Offer the tree as GEDCOM. No step redraws this, which would cancel a download."""
    solara.FileDownload(
        lambda: gedcom(model.now(), model.visit.ego), "famsim-family-tree.ged", "Download tree"
    )


@solara.component
def _History(model: PageModel, id_: str, follow: Callable[[int], None] | None = None) -> None:
    """Tell a person's history, or with `follow` a household's and its links to others."""
    latest(model)
    noun = "household" if follow else "person"
    retracing = solara.lab.use_task(
        lambda: following.retrace(model, id_, noun), dependencies=None, raise_error=False
    )
    is_retracing = retracing.pending
    button = partial(solara.Button, outlined=True, color="primary")
    with solara.Div(classes=["famsim-story"]):
        with solara.Div(classes=["famsim-relatives"]):
            if model.histories.can_be_retraced(id_):
                label = "Retracing\u2026" if is_retracing else "Tell the whole history"
                button(label, retracing, disabled=is_retracing)
            if follow:
                for label, other in following.relatives(model, key_in(id_)):
                    button(label, partial(follow, other))
        if retracing.error:
            show("problem", text=f"{retracing.exception}.")
        show("history", **following.history(model, id_))
