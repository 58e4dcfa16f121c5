"""The paper's two figures drawn again, and its tables as pictures."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from famsim_abm.rates.fertility import Childbearing, PaperCurve, curve_for_tmfr
from famsim_abm.rates.partition import Partition
from famsim_abm.report.experiments import bands
from famsim_abm.report.style import BLUE, GREY, ORANGE, RED, new_figure

_TMFR_OF_FIGURE_1 = 5.0


def birth_curves() -> Figure:
    """Figure 1."""
    curve, _ = curve_for_tmfr(_TMFR_OF_FIGURE_1, PaperCurve(), Childbearing())
    figure, (axes,) = new_figure(size=(6.5, 3.8))
    for children, label in ((1, "Second birth"), (2, "Third birth")):
        axes.plot(curve.ages, curve.probabilities()[curve.ages, children], label=label)
    axes.set(title=f"Marital fertility at a TMFR of {_TMFR_OF_FIGURE_1}", ylim=(0, None))
    axes.set(xlabel="Wife's age", ylabel="Yearly probability of a birth")
    axes.legend(frameon=False)
    return figure


def partition_curves() -> Figure:
    """Figure 2, and the setting that stands for low partition here."""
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


def gaps(comparison: pd.DataFrame) -> Figure:
    """Each gap as a share of its tolerance, with the noise of a figure at the paper's size."""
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


def beside_the_census(census: pd.DataFrame) -> Figure:
    """Tables 10 to 12."""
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
        for number, (column, label, colour) in enumerate(series):
            axes.bar(places + 0.27 * (number - 1), rows[column], 0.27, color=colour, label=label)
        axes.set_xticks(places, [label.rpartition(": ")[2] for label in labels], fontsize=8)
        axes.set_title(title, fontsize=10)
    all_axes[0].legend(frameon=False, fontsize=9)
    return figure
