"""Experiments' tables as text, for the terminal and the reports."""

import math
from typing import Any

import pandas as pd

from famsim_abm.experiments.quantities import ALL
from famsim_abm.report.summary import number

_TITLES = {
    "persons": "Persons",
    "households": "Households",
    "mean_size": "Mean household size",
    "pct_multi_couple": "% with two or more couples",
    "births": "Births",
    "deaths": "Deaths",
    "brides_in": "Brides in",
    "brides_out": "Brides out",
    "orphans_out": "Orphans out",
    "partitions": "Households that split",
    "new_households": "New households",
    "cbr": "Birth rate per 1,000",
    "cdr": "Death rate per 1,000",
    "mean_critical_size": "Mean size at splitting",
    "marriage_age_male": "Men's age at marriage",
    "marriage_age_female": "Women's age at marriage",
}


def measure_title(measure: str) -> str:
    if measure.startswith("pct_size_"):
        return f"% of size {measure[11:]} or {'less' if measure[9:11] == 'le' else 'more'}"
    return _TITLES[measure]


def is_headline(measure: str) -> bool:
    return measure.startswith("pct_") or measure in ("mean_size", "persons", "cbr", "cdr")


def decimals_for(error: float, value: float) -> int:
    """As many as show two digits of the standard error, or without one, four of the value."""
    scale = error if error > 0 else abs(value) / 100
    return min(max(1 - math.floor(math.log10(scale)), 0), 8) if scale > 0 else 0


def estimate_cells(row: Any, column: str = "mean") -> dict[str, str]:
    decimals = decimals_for(row["std_error"], row[column])
    lower, upper = number(row["lower"], decimals), number(row["upper"], decimals)
    return {
        column.capitalize(): number(row[column], decimals),
        "Std. error": number(row["std_error"], decimals),
        "95% interval": "-" if lower == "-" else f"{lower} to {upper}",
    }


def mean_cells(row: Any) -> dict[str, str]:
    spread = number(row["std_dev"], decimals_for(row["std_dev"], row["mean"]))
    return estimate_cells(row) | {"SD of one run": spread}


def difference_cells(row: Any) -> dict[str, str]:
    decimals = decimals_for(row["unpaired_std_error"], row["mean_a"])
    levels = {"A": number(row["mean_a"], decimals), "B": number(row["mean_b"], decimals)}
    return levels | estimate_cells(row, "difference") | {"Narrowing": number(row["narrowing"], 1)}


def cells(row: Any) -> dict[str, str]:
    return difference_cells(row) if "difference" in row else mean_cells(row)


def latest_table(yearly: pd.DataFrame, every_measure: bool = True) -> pd.DataFrame:
    """Each measure's last row for the whole population, from means or differences by year."""
    rows = yearly[(yearly["group"] == ALL) & (yearly["measure"].map(is_headline) | every_measure)]
    return pd.DataFrame(
        {"Measure": measure_title(str(measure)), "Year": str(years["year"].iloc[-1])}
        | cells(years.iloc[-1])
        for measure, years in rows.groupby("measure", sort=False)
    )


def group_table(yearly: pd.DataFrame) -> pd.DataFrame:
    """Mean household size in the last year."""
    rows = yearly[(yearly["measure"] == "mean_size") & (yearly["year"] == yearly["year"].max())]
    return pd.DataFrame({"Mean size of": row["group"]} | cells(row) for _, row in rows.iterrows())


def final_table(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"Category": row["category"].replace("_", " "), "Measure": row["measure"].replace("_", " ")}
        | cells(row)
        for _, row in rows.iterrows()
    )


def settings_table(settings: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Setting": row["setting"],
            "Start": f"{row['start']:g}",
            "Fitted": f"{row['value']:.8g}",
            "Std. error": number(row["std_error"], decimals_for(row["std_error"], row["value"])),
        }
        for _, row in settings.iterrows()
    )


def fit_table(fit: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for _, row in fit.iterrows():
        decimals, fresh = decimals_for(row["std_error"], row["mean"]), mean_cells(row)
        gap, error = (number(row[name], decimals) for name in ("gap", "gap_std_error"))
        rows.append(
            {
                "Measure": row["quantity"],
                "Target": f"{row['target']:,.10g}",
                "Before": number(row["before"], decimals),
                "Fresh seeds": fresh["Mean"],
                "95% interval": fresh["95% interval"],
                "Gap": f"{gap} \u00b1 {error}",
                "Within noise": "yes" if row["within_noise"] else "no",
                "SD of one run": fresh["SD of one run"],
            }
        )
    return pd.DataFrame(rows)
