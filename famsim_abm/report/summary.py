"""A run's headline figures in a few rows, for the terminal and the report."""

from itertools import pairwise

import numpy as np
import pandas as pd

from famsim_abm.results import Results
from famsim_abm.scenario.plan import spans_in_words

_ROUND_STEPS = (1, 2, 5, 10, 20, 25, 50, 100, 200, 250, 500, 1000)


def number(value: float, decimals: int = 0) -> str:
    return "-" if pd.isna(value) else f"{value:,.{decimals}f}"


def summary_table(results: Results, most_rows: int) -> pd.DataFrame:
    """As text. Birth and death rates are the means of the years since the row above."""
    first, last = results.first_shown_year, results.tallies.last_year
    step = next(step for step in _ROUND_STEPS if step * (most_rows - 1) >= last - first)
    years = [*range(first, last, step), last]
    yearly = results.yearly.set_index("year")
    table = {"Year": list(map(str, years))} | _stock_columns(yearly.loc[years], results)
    table["Rates of"] = ["-", *(spans_in_words(range(a, b)) for a, b in pairwise(years))]
    for title, name in (("Mean birth rate", "cbr"), ("Mean death rate", "cdr")):
        means = [yearly[name].loc[a : b - 1].mean() for a, b in pairwise(years)]
        table[title] = [number(mean, 1) for mean in (np.nan, *means)]
    return pd.DataFrame(table)


def group_table(results: Results) -> pd.DataFrame:
    """As text: each group on the last 1 January."""
    by_group = results.yearly_by_group
    final = by_group[by_group["year"] == results.tallies.last_year]
    return pd.DataFrame({"Group": list(final["group"])} | _stock_columns(final, results))


def _stock_columns(rows: pd.DataFrame, results: Results) -> dict[str, list[str]]:
    plan = results._plan
    columns = {
        "Persons": ("persons", 0),
        "Households": ("households", 0),
        "Mean size": ("mean_size", 2),
        f"% of size 1-{plan.small}": (f"pct_size_le{plan.small}", 1),
        f"% of size {plan.large}+": (f"pct_size_ge{plan.large}", 1),
    }
    return {
        title: [number(value, decimals) for value in rows[name]]
        for title, (name, decimals) in columns.items()
    }
