"""The report of a calibration."""

from matplotlib.figure import Figure

from famsim_abm.experiments.calibration import Calibration
from famsim_abm.experiments.quantities import Quantity
from famsim_abm.report.assumptions import assumptions_section
from famsim_abm.report.experiments import bands, text
from famsim_abm.report.page import Page, Picture, Section, Table
from famsim_abm.report.style import BLUE, GREY, RED, plain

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
        Picture("fit", _fit(result), "Means on fresh seeds with 95% bands, and the targets.")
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
    targets: dict[tuple[str, str], list[tuple[Quantity, float]]] = {}
    for name, value in zip(result.fit["quantity"], result.fit["target"], strict=True):
        quantity = Quantity.parse(name, result.scenario.plan)
        targets.setdefault((quantity.measure, quantity.group), []).append((quantity, value))
    figure, all_axes = bands.panels(min(len(targets), _MOST_PANELS))
    for axes, ((measure, group), goals) in zip(all_axes, targets.items(), strict=False):
        bands.draw_band(axes, bands.rows_of(result.summary, measure, group), label="Fitted")
        for number, (quantity, value) in enumerate(goals):
            years, label = [quantity.first, quantity.last], None if number else "Target"
            axes.plot(years, [value, value], "D-", color=RED, markersize=5, label=label)
        title = text.measure_title(measure) + (f": {group}" if result.scenario.plan.groups else "")
        axes.set_title(plain(title), fontsize=10)
    all_axes[0].legend(frameon=False, fontsize=8)
    return figure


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
