"""The live charts. Each takes the run as it stands, and the pinned one if there is one."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import MaritalStatus
from famsim_abm.diagram.shapes import INK, Picture
from famsim_abm.measures.households.types import HAMMEL_LASLETT
from famsim_abm.measures.yearly import size_measures
from famsim_abm.report.style import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY
from famsim_abm.web.model import Snapshot
from famsim_abm.web.plot import Plot, round_ticks

Chart = Callable[[Snapshot, Snapshot | None], Picture]
Shares = NDArray[np.float64]

WIDE, NARROW = (444, 206), (288, 256)
PALE = "#B8BEC8"
_STATUS_COLOURS = (SKY, BLUE, ORANGE, PURPLE)
_LARGEST_BAR = 16
_AGE_BANDS = np.arange(0, 90, 5)


def mean_size(now: Snapshot, pinned: Snapshot | None) -> Picture:
    plot = _over_time(now, pinned, {"mean_size": BLUE}, "Persons", from_zero=False)
    if pinned:
        plot.key([("This run", BLUE, "line"), ("Pinned", BLUE, "dashes")])
    return plot.picture("Mean household size")


def tails(now: Snapshot, pinned: Snapshot | None) -> Picture:
    small, large = now.start.plan.small, now.start.plan.large
    colours = {f"pct_size_le{small}": ORANGE, f"pct_size_ge{large}": GREEN}
    plot = _over_time(now, pinned, colours, "% of households", from_zero=True)
    key = [(f"{small} or fewer", ORANGE, "line"), (f"{large} or more", GREEN, "line")]
    plot.key(key + [("Pinned", GREY, "dashes")] * bool(pinned))
    return plot.picture("Small and large households")


def sizes(now: Snapshot, pinned: Snapshot | None) -> Picture:
    runs = _side_by_side(now, pinned)
    shares = [_size_shares(run) for run, _, _ in runs]
    ticks = round_ticks(0, max(np.max(shares), 1))
    plot = Plot(NARROW, (0.4, _LARGEST_BAR + 0.6), (0, ticks[-1]), "Persons in the household")
    plot.y_axis(ticks, "% of households")
    width = 0.84 / len(runs)
    for number, (_, _, colour) in enumerate(runs):
        for size, share in enumerate(shares[number], 1):
            left = size - 0.42 + number * width
            plot.bar((left, left + width), (0, share), colour)
    plot.x_axis({n: f"{n}{'+' * (n == _LARGEST_BAR)}" for n in range(2, _LARGEST_BAR + 1, 2)})
    plot.key([(label, colour, "bar") for _, label, colour in runs])
    return plot.picture("Distribution of household size")


def pyramid(now: Snapshot, pinned: Snapshot | None) -> Picture:
    shares = _age_shares(now)
    outline = _age_shares(pinned).sum(axis=1) if pinned else np.zeros((2, len(_AGE_BANDS)))
    widest = 1.05 * max(shares.sum(axis=1).max(), outline.max(), 1)
    caption = "Males \u2190 % of persons \u2192 Females"
    plot = Plot(NARROW, (-widest, widest), (0, _AGE_BANDS[-1] + 5), caption)
    plot.top += 6  # for the key's second row
    plot.y_axis(range(0, 90, 20), "Age")
    for by_status, direction in zip(shares, (-1, 1), strict=True):
        ends = direction * by_status.cumsum(axis=0)
        for status, band in zip(*np.nonzero(by_status), strict=True):
            end, age = ends[status, band], _AGE_BANDS[band]
            start = end - direction * by_status[status, band]
            plot.bar((start, end), (age + 0.2, age + 4.8), _STATUS_COLOURS[status])
    plot.line((0, 0), (0, _AGE_BANDS[-1] + 5), "white", 1, dashed=False)
    plot.x_axis({x: f"{abs(x):g}" for x in round_ticks(-widest, widest, 8) if abs(x) <= widest})

    key = [
        (status.label.replace("_", " ").capitalize(), _STATUS_COLOURS[status], "bar")
        for status in MaritalStatus
        if shares[:, status].any()
    ]
    if pinned:
        ages = np.column_stack([_AGE_BANDS, _AGE_BANDS + 5]).ravel()
        across = np.repeat([*-outline[0], *outline[1][::-1]], 2)
        plot.line(across, [*ages, *ages[::-1]], INK, 1, dashed=False)
        key.append((pinned_label(pinned), INK, "line"))
    plot.key(key[:2])
    plot.key(key[2:], row=1)
    return plot.picture("Age and marital status")


def types(now: Snapshot, pinned: Snapshot | None) -> Picture:
    runs = _side_by_side(now, pinned)
    shares = [_type_shares(run) for run, _, _ in runs]
    widest = 1.22 * max(np.max(shares), 1)  # with room for the figure beside the longest bar
    plot = Plot(NARROW, (0, widest), (len(HAMMEL_LASLETT), 0), "% of households", left=66)
    height = 0.76 / len(runs)
    for row, name in enumerate(HAMMEL_LASLETT):
        plot.write(4, row + 0.46, name.capitalize())
        for number, (_, _, colour) in enumerate(runs):
            top, share = row + 0.08 + number * height, shares[number][row]
            plot.bar((0, share), (top, top + height), colour)
            plot.write(plot.at(share, 0)[0] + 4, top + height / 2, f"{share:.1f}")
    plot.x_axis({x: f"{x:g}" for x in round_ticks(0, widest) if x <= widest})
    plot.key([(label, colour, "bar") for _, label, colour in runs])
    return plot.picture("Household types (Hammel-Laslett)")


def _over_time(
    now: Snapshot, pinned: Snapshot | None, colours: dict[str, str], unit: str, from_zero: bool
) -> Plot:
    earlier = _years_of(pinned, now) if pinned else None
    return lines_over_time(now, now.collected, earlier, colours, unit, from_zero)


def lines_over_time(
    now: Snapshot,
    table: pd.DataFrame,
    pinned: pd.DataFrame | None,
    colours: Mapping[Any, str],
    unit: str,
    from_zero: bool,
    size: tuple[int, int] = WIDE,
) -> Plot:
    """The tables have a `year`, and the columns that `colours` names."""
    both = pd.concat([table, pinned])
    values = both[list(colours)].to_numpy(float)
    low, high = (0, 0) if np.isnan(values).all() else (np.nanmin(values), np.nanmax(values))
    # A frame that is never tight, so that chance does not look like change.
    ticks = round_ticks(0, max(high, 10)) if from_zero else round_ticks(low - 0.3, high + 0.3)
    first, last = both["year"].min(), max(both["year"].max(), now.start.plan.last_year)
    plot = Plot(size, (first, last), (ticks[0], ticks[-1]))
    plot.y_axis(ticks, unit)
    years = round_ticks(first, last, 8)
    plot.x_axis({year: f"{year:g}" for year in years if first <= year <= last and not year % 1})
    for column, colour in colours.items():
        if pinned is not None and column in pinned:
            plot.line(pinned["year"], pinned[column], colour, 1.5, dashed=True)
        plot.line(table["year"], table[column], colour, 2.5 if len(colours) < 5 else 1.5, False)
        plot.dot(table["year"].iloc[-1], table[column].iloc[-1], colour)
    return plot


def _years_of(pinned: Snapshot, now: Snapshot) -> pd.DataFrame:
    """With the present run's bounds for the tails, which the pinned one may not have collected."""
    shown, plan = pinned.shown_tallies, now.start.plan
    measures = size_measures(shown.households.sum(axis=1), plan.small, plan.large)
    return pd.DataFrame({"year": shown.years} | measures)


def _side_by_side(now: Snapshot, pinned: Snapshot | None) -> list[tuple[Snapshot, str, str]]:
    earlier = [(pinned, pinned_label(pinned), PALE)] if pinned else []
    return [*earlier, (now, str(now.year), BLUE)]


def pinned_label(pinned: Snapshot) -> str:
    return f"Pinned, {pinned.year}"


def _percentages(counts: NDArray[Any]) -> Shares:
    return np.asarray(100 * counts / max(counts.sum(), 1), float)


def _size_shares(run: Snapshot) -> Shares:
    capped = run.population.household_sizes.clip(max=_LARGEST_BAR)
    return _percentages(np.bincount(capped, minlength=_LARGEST_BAR + 1)[1:])


def _age_shares(run: Snapshot) -> Shares:
    """By sex, marital status and age band."""
    return _percentages(np.add.reduceat(run.tallies.persons[-1].sum(axis=0), _AGE_BANDS, axis=2))


def _type_shares(run: Snapshot) -> Shares:
    counts = run.households["hammel_laslett"].value_counts()
    return _percentages(counts.reindex(list(HAMMEL_LASLETT)).to_numpy())
