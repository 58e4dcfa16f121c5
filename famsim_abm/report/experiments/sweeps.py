"""A sweep has one report if its factors are crossed, and another if they are uncertain."""

from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from famsim_abm.experiments.design_runs import name_of
from famsim_abm.experiments.factors import NOISE, Factor, UncertainFactor
from famsim_abm.experiments.quantities import ALL
from famsim_abm.experiments.sensitivity import Sensitivity
from famsim_abm.experiments.sweeping import Sweep
from famsim_abm.report.assumptions import assumptions_section
from famsim_abm.report.experiments import bands, text
from famsim_abm.report.page import Page, Picture, Section, Table
from famsim_abm.report.style import BLUE, GREY, RED, SKY, new_figure, plain
from famsim_abm.report.summary import number
from famsim_abm.scenario.scenario_files import toml_value

_MOST_ROWS = 40  # that a figure labels, or a table shows unfolded
_LONGEST_LABEL = 70
_BINS = 8
_READING = (
    "An elasticity of 0.3 means that 1% more of the term gives 0.3% more of the measure. A "
    "contrast is the difference in the measure's logarithm from the factor's first level. A "
    "standardised coefficient depends on the levels chosen. The standard error, t and F count as "
    "error whatever the line misses; the sampling error is the noise between replicates alone."
)
INTERVALS = (
    "The intervals hold that share of single runs, so they include both the doubt about the "
    "settings and the simulation's noise. The last two columns set these apart, as standard "
    'deviations. That from the settings has its own 95% interval, and is "not seen" where noise '
    "alone could explain the runs."
)
INDICES = (
    "Sobol's indices, as % of the variance between runs, with 95% intervals. Alone: what knowing "
    "that factor would remove. In all: with its interactions, and without noise. An estimate can "
    "stray below 0 or above 100."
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
        *(_cells_section(result, str(measure), cells) for measure, cells in by_measure),
        assumptions_section(design.scenario, "Assumptions before the factors change them"),
    ]
    subtitle = (
        f"{len(design.cells):,} cells \u00d7 {design.replicates:,} replicates, from seed "
        f"{design.scenario.seed}."
    )
    return Page(design.title, subtitle, sections, result.notes)


def _cells_section(result: Sweep, measure: str, cells: pd.DataFrame) -> Section:
    names, stem = result.design.names, text.file_stem(measure)
    name, years = text.heading(result.design.cells[0].plan, measure)
    group = cells["group"].iloc[0]
    shown = cells[cells["group"] == group]
    title = f"{name}, {years}" + (f": {group}" if group != ALL else "")
    blocks: list[str | Picture | Table] = [
        Picture(
            f"{stem}_by_factor",
            _by_factor(shown, names, name),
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


def _by_factor(
    cells: pd.DataFrame, names: list[str], label: str, are_drawn: bool = False
) -> Figure:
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


def sensitivity_page(result: Sensitivity) -> Page:
    design = result.design
    factors = pd.DataFrame({"Factor": f.name, "Drawn": f.describe()} for f in design.factors)
    fans = Picture(
        "over_time",
        _over_time(result.summary),
        "The median, and the middle 80% and 95% of runs. The dotted lines are two standard "
        "deviations of noise from the median: what would remain if the settings were known.",
    )
    by_measure = result.intervals.groupby("measure", sort=False)
    sections = [
        Section("Design", [Table(factors, text_columns=2)]),
        Section("Intervals", [Table(intervals_table(result.intervals), INTERVALS), fans]),
        *(_indices_section(result, str(name), list(rows["group"])) for name, rows in by_measure),
        assumptions_section(design.scenario, "Assumptions before the factors change them"),
    ]
    subtitle = (
        f"{design.samples:,} samples, in {len(result.runs):,} runs, from seed "
        f"{design.scenario.seed}."
    )
    return Page(design.title, subtitle, sections, result.notes)


def intervals_table(intervals: pd.DataFrame) -> pd.DataFrame:
    def cells(row: Any) -> dict[str, str]:
        decimals = text.decimals_for(row["std_dev"], row["mean"])
        shown = {name: number(row[name], decimals) for name in intervals.columns[2:]}
        noise = row["std_dev_noise"]
        estimate, lower, upper = (f"std_dev_settings{end}" for end in ("", "_lower", "_upper"))
        of_settings = shown[estimate]
        if row[upper] > 0:
            of_settings = of_settings if row[lower] > 0 else "not seen"
            of_settings += f" ({shown[lower] if row[lower] else 0} to {shown[upper]})"
        return {
            "Measure": text.labelled(name_of((row["group"], row["measure"]))),
            "Median": shown["median"],
            "80% interval": f"{shown['p10']} to {shown['p90']}",
            "95% interval": f"{shown['p2_5']} to {shown['p97_5']}",
            "SD from settings": of_settings,
            "SD from noise": number(noise, text.decimals_for(noise, 0)),
        }

    return pd.DataFrame(cells(row) for _, row in intervals.iterrows())


def indices_table(rows: pd.DataFrame) -> pd.DataFrame:
    def share(row: Any, order: str) -> str:
        return f"{100 * row[order]:z.1f} \u00b1 {100 * (row[f'{order}_upper'] - row[order]):.1f}"

    return pd.DataFrame(
        {
            "Factor": row["factor"],
            "Alone, %": share(row, "first_order"),
            "In all, %": share(row, "total"),
        }
        for _, row in rows.iterrows()
    )


def _indices_section(result: Sensitivity, measure: str, groups: list[str]) -> Section:
    name, years = text.heading(result.design.cells[0].plan, measure)
    stem, indices = text.file_stem(measure), result.indices[result.indices["measure"] == measure]
    blocks: list[str | Picture | Table] = []
    for group, rows in indices.groupby("group", sort=False):
        if group == groups[0]:
            blocks += [Picture(f"{stem}_indices", _bars(rows), INDICES), Table(indices_table(rows))]
        else:
            blocks.append(Table(indices_table(rows), str(group), folded=True))
    runs = result.runs.assign(mean=result.runs[name_of((groups[0], measure))])
    labels = {f.name: _axis_label(f) for f in result.design.factors}
    figure = _by_factor(runs.rename(columns=labels), [*labels.values()], name, are_drawn=True)
    caption = "Each dot is a run, and the line joins the means of runs with similar values."
    blocks.append(Picture(f"{stem}_by_factor", figure, caption))
    return Section(f"{name}, {years}" + f": {groups[0]}" * (groups[0] != ALL), blocks)


def _axis_label(factor: Factor | UncertainFactor) -> str:
    """Return a factor's name, with its setting if that differs.

    A factor named mortality may be drawn as a life expectancy, which runs the other way.
    """
    is_plain = isinstance(factor, Factor) or factor.name == factor.keys[0]
    return factor.name if is_plain else f"{factor.name}\n({factor.keys[0]})"


def _bars(rows: pd.DataFrame) -> Figure:
    figure, (axes,) = new_figure(size=(9.5, 1.1 + 0.5 * len(rows)))
    places, is_noise = np.arange(len(rows)), (rows["factor"] == NOISE).to_numpy()
    for order, chosen, shift, colour, label in (
        ("first_order", ~is_noise, -0.19, BLUE, "Alone"),
        ("total", ~is_noise, 0.19, SKY, "In all"),
        ("total", is_noise, 0, GREY, None),
    ):
        shares, upper = 100 * rows[order][chosen], 100 * rows[f"{order}_upper"][chosen]
        axes.barh(
            places[chosen] + shift, shares, 0.36, xerr=upper - shares, color=colour, label=label
        )
    axes.set_yticks(places, [plain(fill(name, 30)) for name in rows["factor"]])
    axes.set(xlabel="% of the variance between runs", ylim=(len(rows) - 0.5, -0.5))
    axes.grid(visible=False)
    figure.legend(loc="outside right upper", frameon=False, fontsize=9)
    return figure


def _over_time(summary: pd.DataFrame) -> Figure:
    measures = bands.headline_measures(summary)
    figure, all_axes = bands.panels(len(measures))
    for axes, measure in zip(all_axes, measures, strict=True):
        rows = bands.rows_of(summary, measure)
        years, median = rows["year"], rows["median"]
        for low, high in (("p2_5", "p97_5"), ("p10", "p90")):
            axes.fill_between(years, rows[low], rows[high], color=BLUE, alpha=0.2, lw=0)
        axes.plot(years, median, color=BLUE)
        for side in (-2, 2):
            axes.plot(years, (median + side * rows["std_dev_noise"]).clip(0), ":", c="k", lw=0.8)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=5, steps=[1, 2, 5, 10]))
        axes.set_title(text.measure_title(measure), fontsize=10)
    return figure
