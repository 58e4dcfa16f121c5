"""`famsim serve` shows this page, and `visualisation/app.py` uses its panels."""

# Solara names components as classes are named, and its annotations miss most of them.
# ruff: noqa: N802
# mypy: disable-error-code="attr-defined, no-untyped-call, untyped-decorator"

import re
from pathlib import Path

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import force_update

from famsim_abm.diagram.shapes import to_svg
from famsim_abm.measures.yearly import yearly_table
from famsim_abm.report.summary import number
from famsim_abm.web import charts, server
from famsim_abm.web.downloads import gedcom, scenario_so_far, tables_zip
from famsim_abm.web.inspector import Inspector
from famsim_abm.web.layout import use_in_mesas_page
from famsim_abm.web.model import PageModel, Snapshot, Visit
from famsim_abm.web.widgets import latest, show

_SCENARIO_FILE = "famsim-scenario.toml"
_SETTING = re.compile(r"\b[a-z]+\.[a-z]+_[a-z]|\b[a-z_]+ = |--set")  # as a note advises one


@solara.component
def Headline(model: PageModel) -> None:
    now, visit = latest(model), model.visit
    changes = now.controls.in_words()

    def pin(snapshot: Snapshot | None) -> None:
        visit.pinned = snapshot
        force_update()

    with solara.Div(classes=["famsim-top", f"famsim-{now.start.plan.model}"]):
        show(
            "headline",
            title=" \u00b7 ".join([now.start.scenario.title, *changes]),
            year=now.year,
            figures=_figures(now),
            is_last=now.year == now.start.plan.last_year,
        )
        with solara.Div(classes=["famsim-pins"]):
            solara.Button("Pin run", lambda: pin(model.now()), outlined=True, color="primary")
            solara.Button("Unpin", lambda: pin(None), text=True, disabled=not visit.pinned)
        pinned = visit.pinned
        show(
            "messages",
            problem=model.problem and model.problem.rstrip("."),
            pinned=pinned and f"{pinned.controls}, to {pinned.year}",
        )
        show("notes", notes=now.notes, names_settings=any(map(_SETTING.search, now.notes)))


def _figures(now: Snapshot) -> dict[str, str]:
    plan = now.start.plan
    stock = now.collected.iloc[-1]
    figures = {
        "Persons": number(stock["persons"]),
        "Households": number(stock["households"]),
        "Mean size": number(stock["mean_size"], 2),
        f"% size 1-{plan.small}": number(stock[f"pct_size_le{plan.small}"], 1),
        f"% size {plan.large}+": number(stock[f"pct_size_ge{plan.large}"], 1),
    }
    since = max(now.year - 1, now.tallies.first_year)
    last_year = yearly_table(now.tallies.between(since, now.year)).iloc[0]
    return figures | {
        f"Birth rate, {since}": number(last_year["cbr"], 1),
        f"Death rate, {since}": number(last_year["cdr"], 1),
    }


@solara.component
def Charts(model: PageModel) -> None:
    now, snapshot = charts.charted(latest(model)), model.visit.pinned
    pinned = solara.use_memo(lambda: charts.charted(snapshot) if snapshot else None, [snapshot])
    with solara.Div(classes=["famsim-charts"]):
        for name, picture in charts.pictures(now, pinned).items():
            width = "half" if picture.width == charts.WIDE[0] else "third"
            with solara.Div(classes=[f"famsim-{width}"]).key(name):
                show("chart", title=picture.title, svg=to_svg(picture))
        if now.kin_years:
            show("kin_table", year=now.year, tables=charts.kin_tables(now))


@solara.component
def Downloads(model: PageModel) -> None:
    """Offer the downloads. No step redraws this, which would cancel one that is being made."""
    with solara.Div(classes=["famsim-downloads"]):
        show("repeat", file=_SCENARIO_FILE)
        solara.FileDownload(
            lambda: scenario_so_far(model.now()).to_toml(), _SCENARIO_FILE, "Download scenario"
        )
        solara.FileDownload(lambda: tables_zip(model.now()), "famsim-tables.zip", "Download tables")
        if model.now().has_genealogy:
            solara.FileDownload(
                lambda: gedcom(model.now()), "famsim-genealogy.ged", "Download genealogy"
            )


@solara.component
def Rates(model: PageModel) -> None:
    now = latest(model)
    plan = now.start.scenario.plan
    rows = plan.describe()
    present = plan.period_in(now.year).label
    columns = ["period", "group", "mortality", "marriage", "divorce", "fertility", "stopping"]
    columns += ["migration", "group moves", "residence", "partition"]
    show(
        "rates",
        start=plan.describe_start(),
        seed=plan.seed,
        columns=[name for name in columns if any(name in row for row in rows)],
        rows=[
            (
                row | {"period": row["period"] + " burn-in" * row["burn_in"]},
                row["period"] == present,
            )
            for row in rows
        ],
    )


use_in_mesas_page()

# Each with the number of its tab. `layout.py` names the tabs.
PANELS = (
    (Headline, 0),
    (Charts, 0),
    (Headline, 1),
    (Inspector, 1),
    (Headline, 2),
    (Downloads, 2),
    (Rates, 2),
)


@solara.component_vue("frame.vue")
def _Frame() -> None:
    """Name the bar's buttons, and let the controls be closed where they cover the page."""


@solara.component
def PageFrame(visit: Visit) -> None:
    """Fit the layout of the `SolaraViz` before it to the screen, and end the visit with it."""
    visit._redraw = force_update
    solara.use_effect(lambda: visit.end, [visit])
    solara.Title("famsim")
    solara.Style(Path(__file__).with_name("page.css").read_text(encoding="utf-8"))
    with solara.Sidebar():
        _Frame()
        show("help")


@solara.component
def Page() -> None:
    model = solara.use_memo(lambda: PageModel(Visit(server.served, rules=server.served_rules)), [])
    SolaraViz(model, components=list(PANELS), model_params=model.visit.model_params, name="famsim")
    PageFrame(model.visit)
