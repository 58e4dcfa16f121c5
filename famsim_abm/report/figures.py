"""The figures of one run, drawn from its tables."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from famsim_abm.core.codes import MaritalStatus, Sex
from famsim_abm.rates.regime import Regime
from famsim_abm.report.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    draw_bars,
    new_figure,
    plain,
)

WIDE = (9.5, 3.6)
_STATUS_COLOURS = (SKY, BLUE, ORANGE, PURPLE)
_LARGEST_BAR = 20
_OLDEST_BAND = 85


def plot_years(axes: Axes, yearly: pd.DataFrame, column: str, **style: object) -> None:
    values = yearly[column].astype(float)
    marker = "o" if values.count() <= 3 else None
    axes.plot(yearly["year"], values, marker=marker, **style)  # type: ignore[arg-type]
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=7, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(useOffset=False, style="plain")


def size_over_time(yearly: pd.DataFrame, small: int, large: int) -> Figure:
    figure, (mean, tails) = new_figure(1, 2, WIDE)
    plot_years(mean, yearly, "mean_size")
    mean.set(title="Mean household size", ylabel="Persons")
    plot_years(tails, yearly, f"pct_size_le{small}", color=ORANGE, label=f"{small} or fewer")
    plot_years(tails, yearly, f"pct_size_ge{large}", color=GREEN, label=f"{large} or more")
    tails.set(title="Small and large households", ylabel="% of households", ylim=(0, None))
    tails.legend(frameon=False)
    return figure


def vital_rates(yearly: pd.DataFrame) -> Figure:
    figure, (rates, persons) = new_figure(1, 2, WIDE)
    plot_years(rates, yearly, "cbr", label="Births")
    plot_years(rates, yearly, "cdr", color=RED, label="Deaths")
    rates.set(title="Birth and death rates", ylabel="Per 1,000 at mid-year", ylim=(0, None))
    rates.legend(frameon=False)
    plot_years(persons, yearly, "persons", color=GREY)
    persons.set(title="Population", ylabel="Persons", ylim=(0, None))
    persons.yaxis.set_major_locator(MaxNLocator(integer=True, nbins=6))
    persons.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    return figure


def size_by_group(yearly_by_group: pd.DataFrame) -> Figure:
    figure, (axes,) = new_figure(size=(9.5, 4.4))
    groups = list(yearly_by_group.groupby("group", sort=False))
    many = colormaps["viridis"](np.linspace(0, 0.92, len(groups)))
    colours = COLOURS if len(groups) <= len(COLOURS) else many
    for (name, yearly), colour in zip(groups, colours, strict=False):
        plot_years(axes, yearly, "mean_size", color=colour, label=plain(str(name)))
    axes.set(title="Mean household size by group", ylabel="Persons")
    columns = 1 + (len(groups) - 1) // 18
    figure.legend(loc="outside right upper", frameon=False, fontsize=8, ncols=columns)
    return figure


def draw_sizes(axes: Axes, by_label: dict[str, pd.DataFrame]) -> None:
    """One or two size distributions, each one year's rows of `sizes`, side by side."""
    largest = min(
        max((int(t["size"].max()) for t in by_label.values() if len(t)), default=1), _LARGEST_BAR
    )
    sizes, width = np.arange(1, largest + 1), 0.8 / len(by_label)
    colours = ("#B8BEC8", BLUE)[-len(by_label) :]
    for number, (label, table) in enumerate(by_label.items()):
        counts = table["households"].groupby(table["size"].clip(upper=largest)).sum()
        shares = 100 * counts.reindex(sizes, fill_value=0) / max(counts.sum(), 1)
        offset = (number - (len(by_label) - 1) / 2) * width
        axes.bar(sizes + offset, shares, width, label=plain(label), color=colours[number])
    axes.set_xticks(sizes, [f"{size}+" if size == _LARGEST_BAR else str(size) for size in sizes])
    axes.set(xlabel="Persons in the household", ylabel="% of households")
    axes.legend(frameon=False)


def size_distribution(sizes: pd.DataFrame, years: list[int]) -> Figure:
    figure, (axes,) = new_figure(size=WIDE)
    draw_sizes(axes, {str(year): sizes[sizes["year"] == year] for year in years})
    axes.set_title("Distribution of household size")
    return figure


def draw_pyramid(axes: Axes, ages: pd.DataFrame) -> None:
    """From one year's rows of `ages`, in five-year bands."""
    bands = np.arange(0, _OLDEST_BAND + 1, 5)
    band = (ages["age"] // 5 * 5).clip(upper=_OLDEST_BAND)
    total, widest = max(ages["persons"].sum(), 1), 1.0
    for sex, direction in zip(Sex.labels(), (-1, 1), strict=True):
        reached = np.zeros(len(bands))
        for status, colour in zip(MaritalStatus.labels(), _STATUS_COLOURS, strict=True):
            has_status = ages["marital_status"] == status
            counts = ages["persons"].where(has_status & (ages["sex"] == sex), 0).groupby(band).sum()
            shares = 100 * counts.reindex(bands, fill_value=0).to_numpy() / total
            label = (
                status.replace("_", " ").capitalize()
                if direction > 0 and has_status.any()
                else None
            )
            inner, outer = direction * reached, direction * (reached + shares)
            draw_bars(axes, inner, outer, bands + 0.2, bands + 4.8, facecolor=colour, label=label)
            reached += shares
        widest = max(widest, reached.max())
    axes.axvline(0, color="white", linewidth=1.2)
    axes.set(xlim=(-1.08 * widest, 1.08 * widest), ylim=(0, _OLDEST_BAND + 5), ylabel="Age")
    axes.set_yticks(bands[::2])
    axes.set_xlabel("Males   \u2190   % of persons   \u2192   Females")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):g}"))
    axes.grid(visible=False)
    if len(ages):
        is_aged = reached[-3:].max() > reached[:3].max()
        axes.legend(frameon=False, fontsize=8, loc="lower right" if is_aged else "upper right")


def age_pyramids(ages: pd.DataFrame, years: list[int]) -> Figure:
    figure, all_axes = new_figure(1, len(years), (9.5 if len(years) > 1 else 6, 4.4))
    for axes, year in zip(all_axes, years, strict=True):
        draw_pyramid(axes, ages[ages["year"] == year])
        axes.set_title(f"Age and marital status, {year}")
    widest = max(axes.get_xlim()[1] for axes in all_axes)
    for axes in all_axes:
        axes.set_xlim(-widest, widest)
    return figure


def draw_shares(axes: Axes, shares: "pd.Series[float]") -> None:
    """Labelled horizontal bars of percentages, first at the top."""
    bars = axes.barh([plain(str(name)) for name in shares.index], shares.fillna(0), color=BLUE)
    axes.bar_label(bars, fmt="%.1f", padding=3, fontsize=8)
    axes.invert_yaxis()
    axes.set(xlabel="% of households", xlim=(0, max(1.15 * shares.fillna(0).max(), 1)))
    axes.grid(visible=False)


def household_types(types: pd.DataFrame) -> Figure:
    figure, all_axes = new_figure(1, 2, (9.5, 3.9))
    schemes = {"hammel_laslett": "Hammel-Laslett", "kolenda": "Kolenda"}
    for axes, (scheme, title) in zip(all_axes, schemes.items(), strict=True):
        draw_shares(axes, types[types["scheme"] == scheme].set_index("type")["pct"])
        axes.set_title(title)
    return figure


def recovered_schedules(
    life_table: pd.DataFrame, fertility: pd.DataFrame, asked: Regime | None, per_wife: bool = True
) -> Figure:
    """The run's survival and fertility by age as dots, and what was asked as lines."""
    figure, (survival, births) = new_figure(1, 2, WIDE)
    for sex, colour in zip(Sex, (BLUE, ORANGE), strict=True):
        rows = life_table[(life_table["sex"] == sex.label) & (life_table["age"] >= 0)]
        survival.plot(
            rows["age"], rows["person_years"], ".", ms=3.5, color=colour, label=sex.label.title()
        )
        if asked:
            survival.plot(asked.mortality.life_tables[sex].person_years, color=colour, linewidth=1)
    survival.set(title="Survival, L(age)", xlabel="Age", xlim=(0, 100), ylim=(0, 1.02))
    survival.legend(frameon=False, loc="lower left")

    rows = fertility[fertility["age"].between(10, 54)]
    if per_wife:
        births.plot(rows["age"], rows["marital_rate"], ".", color=GREEN, label="Per wife")
    births.plot(rows["age"], rows["rate"], ".", color=GREY, label="Per woman")
    if asked and per_wife:
        label = "Asked, if married throughout" + ", before stopping" * asked.fertility.has_stopping
        rates = asked.fertility.marital_rates[10:55]
        births.plot(range(10, 55), rates, color=GREEN, linewidth=1, label=label)
    births.set(
        title="Births per year", xlabel="Age on 1 January", ylim=(0, 1.35 * births.get_ylim()[1])
    )
    births.legend(frameon=False, fontsize=8)
    return figure
