"""These functions put projections and back-tests in words, for the terminal and the report."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.measures.catalogue import UN_MEASURES, in_words
from famsim_abm.projection import Backtest, Projection
from famsim_abm.projection.backtesting import OURS, horizon_of
from famsim_abm.projection.baselines import SIZES
from famsim_abm.projection.learning import Learnt

_SUMMARY = ("persons", "households", "mean_size", *SIZES, "couple_only", "couple_children")
_SUMMARY += ("single_parent", "old_alone", "old_alone_no_living_child")


def label(measure: str) -> str:
    is_share = not (measure.startswith("mean_") or measure in ("persons", "households"))
    return UN_MEASURES.labels.get(measure, in_words(measure)) + ", %" * is_share


def number(measure: str, value: float) -> str:
    if pd.isna(value):
        return ""
    if measure in ("persons", "households"):
        if abs(value) < 1e5:
            return f"{float(f'{value:.3g}'):,.0f}"
        return f"{value / 1e6:,.{int(np.clip(8.999 - np.log10(abs(value)), 0, 3))}f}M"
    return f"{value:.2f}" if measure.startswith("mean_") else f"{value:.1f}"


def summary(projection: Projection) -> pd.DataFrame:
    first, last = projection.base_year, projection.last_year
    rows: Any = projection.tables["projection"].set_index(["measure", "year"])

    def cell(measure: str, year: int) -> str:
        mean, lower, upper = (number(measure, value) for value in rows.loc[measure, year])
        return mean if measure == "persons" or not mean else f"{mean} ({lower} to {upper})"

    years = dict.fromkeys([first, (first + last) // 2, last])
    cells = {str(year): [cell(name, year) for name in _SUMMARY] for year in years}
    return pd.DataFrame({"Measure": list(map(label, _SUMMARY))} | cells)


def on_change(projection: Projection) -> str:
    last = projection.tables["change"].iloc[-1]
    change, size, ages, residence = (
        "+" * bool(value > 0) + number("households", value) for value in last.iloc[1:]
    )
    return (
        f"Households change by {change} from {projection.base_year} to {projection.last_year}: "
        f"{size} through the population's size, {ages} through its ages, and {residence} through "
        "residence."
    )


def on_errors(projection: Projection) -> str:
    ahead = projection.last_year - projection.base_year
    rows = [row for row in Learnt.shipped().errors if row["years_ahead"] == horizon_of(ahead)]
    ours, simple = sorted(rows, key=lambda row: row["method"] != OURS)
    return (
        f"In the back-test, projections {ours['years_ahead']} years ahead missed the mean size by "
        f"{ours['mean_size_error']:.1f}% on average, and put {ours['total_variation']:.1f}% of "
        "households in a wrong size class. Holding the adults per household constant missed by "
        f"{simple['mean_size_error']:.1f}% and {simple['total_variation']:.1f}%. Both knew the "
        "population that followed, and these intervals too hold no doubt about that."
    )


def on_coverage(backtest: Backtest) -> str:
    rows = backtest.tables["measures"].set_index("measure")

    def covered(names: Iterable[str]) -> str:
        some = rows.loc[list(names)]
        return f"{(some['pct_covered'] * some['countries']).sum() / some['countries'].sum():.0f}%"

    return (
        f"The 80% intervals held {covered(['mean_size'])} of the mean sizes, {covered(SIZES)} of "
        f"the size classes, and {covered(rows.index)} of all observed figures."
    )


def errors(table: pd.DataFrame) -> pd.DataFrame:
    names = {
        "mean_size_error": "Mean size: error, %",
        "mean_size_bias": "Mean size: bias, %",
        "total_variation": "Total variation, points",
    }
    return formatted(table).rename(columns=lambda name: names.get(name, in_words(name)))


def formatted(table: pd.DataFrame) -> pd.DataFrame:
    def cell(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, float):
            return "" if pd.isna(value) else f"{value:.1f}"
        return str(value)

    return table.astype(object).map(cell)


def by_measure(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table of measures as text, with each row in its own measure's format."""
    shown = formatted(table).assign(measure=table["measure"].map(label))
    for name in table.select_dtypes(float).columns.drop("pct_covered", errors="ignore"):
        shown[name] = list(map(number, table["measure"], table[name]))
    return shown.rename(columns=in_words)
