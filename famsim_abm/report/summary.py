"""These tables give a run's headline figures and its kin, for the terminal and the report."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from famsim_abm.measures import recovered_rates
from famsim_abm.results import Results
from famsim_abm.scenario.plan import spans_in_words

_ROUND_STEPS = (1, 2, 5, 10, 20, 25, 50, 100, 200, 250, 500, 1000)
TFR_YEARS = 10
KIN_CAPTION = (
    "Mean living kin of persons of those ages; emigrants do not count.\n"
    f"The TFR is that of the {TFR_YEARS} years before.\n"
    "A dash: nobody is of those ages, or the founders' unknown kin bear on the count."
)
# Each kind at ages when people have many of them.
HEADLINES = {
    "grandparents": (10, 19),
    "siblings": (30, 39),
    "cousins": (30, 39),
    "children": (70, 79),
    "grandchildren": (70, 79),
}


def number(value: float, decimals: int = 0) -> str:
    return "-" if pd.isna(value) else f"{value:,.{decimals}f}"


def summary_table(results: Results, most_rows: int) -> pd.DataFrame:
    """Return a few years as text, with the mean birth and death rates since the row above."""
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
    """Return each group's persons and households on the last 1 January, as text."""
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


def pooled(cells: pd.DataFrame, value: str, rows: str, columns: str) -> pd.DataFrame:
    """Return means over the cells' persons, which are missing if any inhabited cell's is."""
    persons = cells["persons"]
    sums = cells[[rows, columns, "persons"]].assign(
        total=(cells[value] * persons).fillna(0), unknown=cells[value].isna() & (persons > 0)
    )
    sums = sums.groupby([rows, columns]).sum()
    means = (sums["total"] / sums["persons"]).mask(sums["unknown"] > 0).unstack()
    return pd.DataFrame(means, index=cells[rows].unique())


def headline_means(kin_by_age: pd.DataFrame, by: str) -> pd.DataFrame:
    """Return mean kin with a column for each of HEADLINES, and a row for each year or group."""
    both = kin_by_age[kin_by_age["sex"] == "both"]
    chosen = [both[(both["kin"] == k) & both["age"].between(*at)] for k, at in HEADLINES.items()]
    return pooled(pd.concat(chosen), "living", by, "kin")


def headline_title(kind: str) -> str:
    return f"{kind.capitalize()} at {HEADLINES[kind][0]}-{HEADLINES[kind][1]}"


def spread_out(years: Sequence[int], most: int) -> list[int]:
    """Return at most `most` of the years, evenly spaced, with the first and the last."""
    places = np.linspace(0, len(years) - 1, min(most, len(years))).round().astype(int)
    return [years[place] for place in places]


def kin_by_year(results: Results, most_rows: int) -> pd.DataFrame:
    """Return the headline kin of a few years as text, with the TFR of the years before each."""
    kin, tallies = results.tables["kin_by_age"], results.tallies
    means = headline_means(kin[kin["group"] == "all"], "year")
    years = spread_out(list(means.index), most_rows)

    def tfr(year: int) -> float:
        if not tallies.first_year < year <= tallies.last_year:
            return np.nan
        before = tallies.between(max(year - TFR_YEARS, tallies.first_year), year)
        return float(recovered_rates(before).set_index("measure")["value"]["tfr"])

    table = as_text(means.loc[years, list(HEADLINES)].rename(columns=headline_title), "Year", 1)
    table.insert(1, "TFR", [number(tfr(year), 1) for year in years])
    return table


def kin_by_group(results: Results) -> pd.DataFrame:
    """Return each group's headline kin in the last year, as text."""
    kin = results.tables["kin_by_age"]
    of_groups = kin[(kin["year"] == kin["year"].max()) & (kin["group"] != "all")]
    means = headline_means(of_groups, "group")[list(HEADLINES)]
    return as_text(means.rename(columns=headline_title), "Group", 1)


def as_text(means: pd.DataFrame, rows: str, decimals: int) -> pd.DataFrame:
    """Return means as text, with their index as a first column whose title is `rows`."""
    columns = {str(name).capitalize(): [number(m, decimals) for m in means[name]] for name in means}
    return pd.DataFrame({rows: list(map(str, means.index))} | columns)
