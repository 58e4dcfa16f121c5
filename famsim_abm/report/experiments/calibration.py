"""The report of a calibration."""

from textwrap import fill

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from famsim_abm.experiments.calibration import Calibration
from famsim_abm.experiments.quantities import Quantity
from famsim_abm.experiments.targets import distribution_of
from famsim_abm.report.assumptions import assumptions_section
from famsim_abm.report.experiments import bands, text
from famsim_abm.report.page import Page, Picture, Section, Table
from famsim_abm.report.style import BLUE, GREY, RED, SKY, plain

_MOST_PANELS = 24


def calibration_page(result: Calibration) -> Page:
    settings = Table(
        text.settings_table(result.settings),
        "scenario.toml has the fitted values. The standard error says how much they would move "
        "if the search were repeated on other seeds.",
    )
    fit = Table(
        text.fit_table(result.fit),
        "The mean over seeds that the search never saw. The gap is that mean less the target; its "
        "standard error has the noise of both the search and the check, and one correct fit in "
        "twenty falls outside. A single run of the fitted scenario scatters by the SD shown.",
    )
    pictures = [
        Picture("fit", _fit(result), "Means on fresh seeds with 95% intervals, and the targets.")
    ]
    if len(result.settings) == 1:
        caption = "What the search tried. The lines mark the target and the fitted value."
        pictures.append(Picture("search", _search(result), caption))
    sections = [
        Section("Fitted settings", [settings]),
        Section("The fit on fresh seeds", [fit, *pictures]),
        assumptions_section(result.scenario, "Assumptions of the fitted scenario"),
    ]
    subtitle = f"Calibrated in {len(result.trials)} trials, from seed {result.scenario.seed}."
    return Page(f"Calibrated: {result.scenario.title}", subtitle, sections, result.notes)


def _fit(result: Calibration) -> Figure:
    """A panel for each yearly measure, for each distribution, and for each other target."""
    plan = result.scenario.plan
    quantities = [Quantity.parse(name, plan) for name in result.fit["quantity"]]
    panels: dict[tuple[str, str], list[int]] = {}
    for position, quantity in enumerate(quantities):
        title = text.title_in(plan, quantity.measure)
        if family := distribution_of(quantity):
            title = f"% of households, {family}@{quantity.name.partition('@')[2]}"
        panels.setdefault((title, quantity.group), []).append(position)
    figure, all_axes = bands.panels(min(len(panels), _MOST_PANELS))
    for axes, ((title, group), positions) in zip(all_axes, panels.items(), strict=False):
        own, rows = [quantities[position] for position in positions], result.fit.iloc[positions]
        if own[0].detail(plan):
            _points(axes, own, rows)
        else:
            yearly = bands.rows_of(result.summary, own[0].measure, group)
            bands.draw_band(axes, yearly, label="Fitted")
            for number, (quantity, value) in enumerate(zip(own, rows["target"], strict=True)):
                years, label = [quantity.first, quantity.last], None if number else "Target"
                axes.plot(years, [value, value], "D-", color=RED, markersize=5, label=label)
        axes.set_title(plain(fill(title + f": {group}" * bool(plan.groups), 44)), fontsize=10)
    all_axes[0].legend(frameon=False, fontsize=8)
    return figure


def _points(axes: Axes, quantities: list[Quantity], rows: pd.DataFrame) -> None:
    names = [
        q.measure.partition(".")[2] if distribution_of(q) else q.name.partition("@")[2]
        for q in quantities
    ]
    reach = (rows["upper"] - rows["lower"]) / 2
    axes.bar(names, rows["mean"], 0.7, yerr=reach, color=SKY, label="Fitted")
    axes.plot(names, rows["before"], "o", color=GREY, fillstyle="none", label="At the start")
    axes.plot(names, rows["target"], "D", color=RED, markersize=5, label="Target")
    axes.set_xlim(-0.9, len(names) - 0.1)
    if sum(map(len, names)) > 24:
        labels = [name.replace("_", " ") for name in names]
        axes.set_xticks(range(len(names)), labels, rotation=30, ha="right")


def _search(result: Calibration) -> Figure:
    key, fitted = result.settings["setting"].iloc[0], result.settings["value"].iloc[0]
    trials = result.trials.sort_values(key)
    figure, all_axes = bands.panels(min(len(result.fit), _MOST_PANELS))
    for axes, name, value in zip(
        all_axes, result.fit["quantity"], result.fit["target"], strict=False
    ):
        axes.plot(trials[key], trials[name], "o-", color=BLUE, markersize=4, linewidth=1)
        axes.axhline(value, color=RED, linewidth=1)
        axes.axvline(fitted, color=GREY, linewidth=1, linestyle=":")
        axes.set(xlabel=plain(key), ylabel=plain(name))
        axes.locator_params(axis="x", nbins=5)
    return figure
