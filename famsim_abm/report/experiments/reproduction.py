"""This report sets the papers' printed figures beside those obtained."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from famsim_abm.experiments.reproduction import Reproduction
from famsim_abm.rates.fertility import Childbearing, PaperCurve, curve_for_tmfr
from famsim_abm.report.experiments import bands, text
from famsim_abm.report.page import Page, Picture, Section, Table
from famsim_abm.report.style import BLUE, GREY, ORANGE, RED, new_figure
from famsim_abm.report.summary import number
from famsim_abm.rules.common.partition import Partition

_TABLES = {
    "3": "Table 3: the burn-in",
    "5": "Table 5: birth and death rates under high partition",
    "6": "Table 6: yearly compound growth of households and population",
    "7": "Table 7: household size in 1981",
    "8": "Table 8: elasticities of mean household size",
    "9": "Table 9: mean age at first marriage",
    "10": "Table 10: children born to wives, 1951",
    "11": "Table 11: ages in 1951",
    "12": "Table 12: marital status in 1951",
    "text": "The two labels of critical size",
}
_GRIDS = ("5", "6", "7")  # laid out as in the paper, with a row for each regime
_COMPANIONS = {
    "curve": "Fertility curves (Pillai and Kapoor)",
    "stopping": "Stopping rules (Das)",
    "formation": "Family formation (Pathak and Ladusingh)",
}
_TMFR_OF_FIGURE_1 = 5.0


def reproduction_page(result: Reproduction) -> Page:
    comparison = result.comparison
    own = comparison[comparison["source"] == "famsim"]
    summary: list[str | Picture | Table] = [
        text.verdict(comparison),
        Picture(
            "gaps",
            _gaps(own),
            "Every legible figure of the FAMSIM paper. The red lines are the tolerance. A dot "
            "outside its grey bar differs by more than the noise at the paper's size, "
            "even where it is within tolerance.",
        ),
        Table(text.verdict_table(comparison), "By printed table.", text_columns=2),
    ]
    if len(result.outside):
        summary.insert(1, Table(text.figures_table(result.outside), "Outside their tolerance."))
    sections = [
        Section("Summary", summary),
        *(_table_section(own, result.unchecked, table) for table in _TABLES),
        _figures_section(),
        _census_section(result.census),
        *(_companion_section(comparison, source) for source in _COMPANIONS),
    ]
    subtitle = (
        f"The FAMSIM paper on household size in rural India and its companions, from seed "
        f"{result.seed}. Obtained figures are given \u00b1 their standard error."
    )
    return Page("The papers reproduced", subtitle, sections, result.notes)


def _table_section(checked: pd.DataFrame, unchecked: pd.DataFrame, table: str) -> Section:
    judged, shown = (rows[rows["table"] == table] for rows in (checked, unchecked))
    every = pd.concat([rows for rows in (judged, shown) if len(rows)])
    blocks: list[str | Table] = []
    if table in _GRIDS:
        caption = "Obtained, and in brackets printed, where the scan of the paper can be read."
        blocks.append(Table(_grid(every), caption, text_columns=3))
    for rows, caption in ((judged, "Gaps and tolerances"), (shown, "Shown, but not judged")):
        if len(rows):
            blocks.append(Table(text.figures_table(rows), caption, folded=table in _GRIDS))
    return Section(_TABLES[table], [*blocks, *_remarks(every)])


def _grid(rows: pd.DataFrame) -> pd.DataFrame:
    parts = rows["figure"].str.extract(
        r"(?P<column>.*): (?P<Partition>\w+) \w+/(?P<Mortality>\w+) \w+/(?P<Fertility>\w+)"
    )
    parts["cell"] = [
        f"{number(obtained, decimals)} ({number(printed, decimals)})".removesuffix(" (-)")
        for obtained, printed in zip(rows["obtained"], rows["published"], strict=True)
        for decimals in [2 if obtained < 10 else 1]
    ]
    regime = ["Partition", "Mortality", "Fertility"]
    grid = parts.pivot(index=regime, columns="column", values="cell")
    grid = grid.sort_index(ascending=[True, False, True])
    order = sorted(grid.columns, key=lambda name: (name.startswith("%"), name))
    return grid[order].reset_index()


def _remarks(rows: pd.DataFrame) -> list[str]:
    """Return each note once, with the figure or the number of figures that it is about."""
    return [
        f"{figures.iloc[0] if len(figures) == 1 else f'{len(figures)} figures'}: {note}."
        for note, figures in rows[rows["note"] != ""].groupby("note", sort=False)["figure"]
    ]


def _figures_section() -> Section:
    return Section(
        "Figures 1 and 2",
        [
            "These are drawn from the model's formulas. The printed curves cannot be read from "
            "the scan, so no number is compared.",
            Picture(
                "figure_1",
                _birth_curves(),
                "Figure 1: for a wife who did not give birth the year before. The paper does not "
                "print the constants of this curve; they were fitted to its Table 10.",
            ),
            Picture("figure_2", _partition_curves(), "Figure 2: the Shah rule."),
        ],
    )


def _census_section(census: pd.DataFrame) -> Section:
    return Section(
        "The censuses",
        [
            Picture("census", _beside_the_census(census), "The population of 1951."),
            "Printed figures are the paper's own simulation. A regime is named by its partition, "
            "mortality and fertility.",
            *(
                Table(text.figures_table(rows), f"{note}.")
                for note, rows in census.groupby("note", sort=False)
            ),
        ],
    )


def _companion_section(comparison: pd.DataFrame, source: str) -> Section:
    blocks: list[str | Table] = []
    for table, rows in comparison[comparison["source"] == source].groupby("table", sort=False):
        name = (
            f"Table {table}"
            if str(table).isdecimal()
            else str(table).replace("text", "In the text")
        )
        judged = rows[rows["role"] != "unreproduced"]
        caption = f"{name}: {judged['within'].sum()} of {len(judged)} within tolerance"
        if len(judged) < len(rows):
            caption += f", and {len(rows) - len(judged)} more known not to reproduce"
        figures = text.figures_table(rows)
        figures.insert(1, "Note", rows["note"].to_numpy())
        blocks.append(Table(figures, caption, text_columns=2, folded=True))
        known = _remarks(rows[rows["role"] == "unreproduced"])
        blocks += [f"Known not to reproduce. {remark}" for remark in known]
    return Section(_COMPANIONS[source], blocks)


def _birth_curves() -> Figure:
    """Return the paper's Figure 1, of the probability of a birth by the wife's age."""
    curve, _ = curve_for_tmfr(_TMFR_OF_FIGURE_1, PaperCurve(), Childbearing())
    figure, (axes,) = new_figure(size=(6.5, 3.8))
    for children, label in ((1, "Second birth"), (2, "Third birth")):
        axes.plot(curve.ages, curve.probabilities()[curve.ages, children], label=label)
    axes.set(title=f"Marital fertility at a TMFR of {_TMFR_OF_FIGURE_1}", ylim=(0, None))
    axes.set(xlabel="Wife's age", ylabel="Yearly probability of a birth")
    axes.legend(frameon=False)
    return figure


def _partition_curves() -> Figure:
    """Return the paper's Figure 2, with the setting that stands for low partition here."""
    figure, (axes,) = new_figure(size=(6.5, 3.8))
    sizes = np.arange(4, 21)
    for cpt, line, colour, remark in (
        (-0.015, "o-", BLUE, " (high partition)"),
        (0.0, "-", ORANGE, ""),
        (0.009, ":", GREY, " (low partition; not in the paper's figure)"),
    ):
        probability = Partition(cpt=cpt).probability[sizes]
        axes.plot(sizes, probability, line, color=colour, ms=4, label=f"cpt {cpt:g}{remark}")
    axes.set(title="Partition of a household with two or more couples", ylim=(0, 1.3))
    axes.set(xlabel="Household size", ylabel="Yearly probability", xticks=sizes[::2])
    axes.set_yticks(np.linspace(0, 1, 6))
    axes.legend(frameon=False, fontsize=8, loc="upper left")
    return figure


def _gaps(comparison: pd.DataFrame) -> Figure:
    """Return a figure of each gap as a share of its tolerance, with the paper's own noise."""
    figure, (axes,) = new_figure(size=(9.5, 4.0))
    tables = comparison.groupby("table", sort=False)
    x = np.arange(len(comparison)) + 4 * tables.ngroup().to_numpy()
    y = (comparison["gap"] / comparison["tolerance"]).to_numpy()
    reach = 2 * comparison["paper_size_sd"] / comparison["tolerance"]
    label = "Two standard deviations at the paper's size"
    axes.vlines(x, -reach, reach, color="#D1D5DB", linewidth=3.5, label=label)
    for role, colour, label in (
        ("validation", BLUE, "Not fitted"),
        ("calibration", ORANGE, "Fitted"),
    ):
        chosen = (comparison["role"] == role).to_numpy()
        axes.plot(x[chosen], y[chosen], "o", color=colour, markersize=4, label=label)
    for limit in (-1, 1):
        axes.axhline(limit, color=RED, linewidth=1)
    middles = pd.Series(x, comparison.index).groupby(comparison["table"], sort=False).mean()
    axes.set_xticks(middles, list(middles.index))
    axes.set(xlabel="Table", ylabel="Obtained less printed, in tolerances")
    axes.margins(x=0.015)
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=9)
    return figure


def _beside_the_census(census: pd.DataFrame) -> Figure:
    """Return the paper's Tables 10 to 12 as bars, beside the census and our figures."""
    panels = {
        "Men by age, %": r"^% of males 1951: \d",
        "Women by age, %": r"^% of females 1951: \d",
        "Marital status, %": r"^% of \w+ 1951: [a-z]",
        "Children born to wives, by age": "^parity",
    }
    figure, all_axes = bands.panels(len(panels), columns=2, height=3.0)
    series = (
        ("census", "Census", GREY),
        ("published", "Paper", ORANGE),
        ("obtained", "famsim", BLUE),
    )
    for axes, (title, pattern) in zip(all_axes, panels.items(), strict=True):
        rows = census[census["figure"].str.contains(pattern)]
        labels = rows["figure"].str.replace(r"^% of (\w+) 1951: (?=[a-z])", r"\1\n", regex=True)
        places = np.arange(len(rows))
        for place, (column, label, colour) in enumerate(series):
            axes.bar(places + 0.27 * (place - 1), rows[column], 0.27, color=colour, label=label)
        axes.set_xticks(places, [label.rpartition(": ")[2] for label in labels], fontsize=8)
        axes.set_title(title, fontsize=10)
    all_axes[0].legend(frameon=False, fontsize=9)
    return figure
