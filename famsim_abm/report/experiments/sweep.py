"""The report of a sweep."""

from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from famsim_abm.experiments.quantities import ALL
from famsim_abm.experiments.sweeping import Sweep
from famsim_abm.report.assumptions import assumptions_section
from famsim_abm.report.experiments import bands, text
from famsim_abm.report.page import Page, Picture, Section, Table
from famsim_abm.report.style import BLUE, GREY, RED, new_figure, plain
from famsim_abm.scenario.toml_text import toml_value

_MOST_ROWS = 40  # that a figure labels, or a table shows unfolded
_LONGEST_LABEL = 70
_BINS = 8
_READING = (
    "An elasticity of 0.3 means that 1% more of the term gives 0.3% more of the measure. A "
    "contrast is the difference in the measure's logarithm from the factor's first level. A "
    "standardised coefficient depends on the levels chosen. The standard error, t and F count as "
    "error whatever the line misses; the sampling error is the noise between replicates alone."
)


def sweep_page(result: Sweep) -> Page:
    design = result.design
    levels = pd.DataFrame(
        {
            "Factor": factor.name,
            "Level": str(label),
            "Settings": ", ".join(f"{key} = {toml_value(value)}" for key, value in changes.items())
            or "as in the scenario",
        }
        for factor in design.crossed
        for label, changes in factor.levels.items()
    )
    by_measure = result.cells.groupby("measure", sort=False)
    sections = [
        Section(
            "Design", [Table(levels, "Every combination of levels is a cell.", text_columns=3)]
        ),
        *(_measure_section(result, str(measure), cells) for measure, cells in by_measure),
        assumptions_section(design.scenario, "Assumptions before the factors change them"),
    ]
    subtitle = (
        f"{len(design.cells):,} cells \u00d7 {design.replicates:,} replicates, from seed "
        f"{design.scenario.seed}."
    )
    return Page(design.title, subtitle, sections, result.notes)


def _measure_section(result: Sweep, measure: str, cells: pd.DataFrame) -> Section:
    names, stem = result.design.names, text.file_stem(measure)
    name, years = text.heading(result.design.cells[0].plan, measure)
    group = cells["group"].iloc[0]
    shown = cells[cells["group"] == group]
    title = f"{name}, {years}" + (f": {group}" if group != ALL else "")
    blocks: list[str | Picture | Table] = [
        Picture(
            f"{stem}_by_factor",
            by_factor(shown, names, name),
            "Each dot is a cell, and the line joins the means of the cells at each level.",
        )
    ]
    for _, fit in result.fit[result.fit["measure"] == measure].iterrows():
        terms, caption = text.terms_table(result.elasticities, fit), text.fit_sentence(fit)
        if fit["group"] == group:
            blocks += [Table(terms, caption, text_columns=2), _READING]
        else:
            blocks.append(Table(terms, f"{fit['group']}: {caption}", text_columns=2, folded=True))
    if len(shown) <= _MOST_ROWS:
        caption = "Each cell's mean" + ", with its 95% interval" * (result.design.replicates > 1)
        blocks.append(Picture(f"{stem}_by_cell", _by_cell(shown, names, title), f"{caption}."))
    blocks.append(Table(text.cells_table(shown, names), "The cells", len(names), folded=True))
    return Section(title, blocks)


def by_factor(cells: pd.DataFrame, names: list[str], label: str, are_drawn: bool = False) -> Figure:
    figure, all_axes = bands.panels(len(names), sharey=True)
    for axes, name in zip(all_axes, names, strict=True):
        places, levels = pd.factorize(cells[name])
        is_numeric = pd.api.types.is_numeric_dtype(cells[name])
        x = cells[name] if is_numeric else pd.Series(places, cells.index)
        dots = {"alpha": 0.25, "markersize": 2} if are_drawn else {"alpha": 0.45, "markersize": 4}
        axes.plot(x, cells["mean"], "o", color=GREY, **dots)  # type: ignore[arg-type]
        is_continuous = are_drawn and is_numeric and len(levels) > _BINS
        alike = pd.qcut(x, _BINS, labels=False, duplicates="drop") if is_continuous else x
        means = cells["mean"].groupby(alike).mean()
        axes.plot(x.groupby(alike).mean(), means, "D-", color=RED, markersize=5)
        axes.locator_params(axis="x", nbins=5)
        if not is_numeric:
            labels = [plain(str(level)[:24]) for level in levels]
            is_crowded = sum(map(len, labels)) > 30
            tilt = {"rotation": 30, "ha": "right"} if is_crowded else {}
            axes.set_xticks(range(len(levels)), labels, **tilt)  # type: ignore[arg-type]
        elif len(levels) <= 5:
            axes.set_xticks(levels)
        axes.margins(x=0.15)
        axes.set_xlabel(plain(name[:40]))
    all_axes[0].set_ylabel(fill(label, 36))
    return figure


def _by_cell(cells: pd.DataFrame, names: list[str], title: str) -> Figure:
    figure, (axes,) = new_figure(size=(9.5, 1.2 + 0.24 * len(cells)))
    labels = [
        plain(
            ", ".join(f"{name} {level}" for name, level in zip(names, row, strict=True))[
                :_LONGEST_LABEL
            ]
        )
        for row in cells[names].itertuples(index=False)
    ]
    places = np.arange(len(cells))
    axes.hlines(places, cells["lower"], cells["upper"], color=BLUE, linewidth=1.5)
    axes.plot(cells["mean"], places, "o", color=BLUE, markersize=5)
    axes.set_yticks(places, labels)
    axes.set(xlabel=plain(title), ylim=(len(cells) - 0.5, -0.5))
    return figure
