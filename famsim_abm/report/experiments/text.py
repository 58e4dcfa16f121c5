"""These functions give experiments' tables as text, for the terminal and the reports."""

import math
import re
from typing import Any

import pandas as pd

from famsim_abm.experiments.quantities import ALL, RATES, title_of
from famsim_abm.measures.catalogue import in_words, yearly_measure
from famsim_abm.report.summary import number
from famsim_abm.scenario import Plan


def measure_title(measure: str) -> str:
    """Return the label of a column of the yearly table."""
    return yearly_measure(measure).label


def heading(plan: Plan, measure: str) -> tuple[str, str]:
    """Return a design's measure in words, and its years."""
    name, _, years = measure.replace(" at the end", "@the last year").partition("@")
    return title_of(name, plan), "mean of " * ("-" in years and name not in RATES) + years


def file_stem(measure: str) -> str:
    return re.sub(r"\W+", "_", measure.replace("+", "_plus"))


def labelled(quantity: str) -> str:
    """Return a name such as `cbr@1971-1980`, with a remark if it is an average."""
    span = re.search(r"(\w*)@\d+-\d+$", quantity)
    return quantity + " (mean of the years)" * bool(span and span[1] not in RATES)


def is_headline(measure: str) -> bool:
    return measure.startswith("pct_") or measure in ("mean_size", "persons", "cbr", "cdr")


def decimals_for(error: float, value: float) -> int:
    """Return the decimals that show two digits of the standard error, or else four of the value."""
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
    """Return each measure's last row for the whole population, from means or differences."""
    rows = yearly[(yearly["group"] == ALL) & (yearly["measure"].map(is_headline) | every_measure)]
    return pd.DataFrame(
        {"Measure": measure_title(str(measure)), "Year": str(years["year"].iloc[-1])}
        | cells(years.iloc[-1])
        for measure, years in rows.groupby("measure", sort=False)
    )


def group_table(yearly: pd.DataFrame) -> pd.DataFrame:
    """Return each group's mean household size in the last year."""
    rows = yearly[(yearly["measure"] == "mean_size") & (yearly["year"] == yearly["year"].max())]
    return pd.DataFrame({"Mean size of": row["group"]} | cells(row) for _, row in rows.iterrows())


def final_table(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"Category": in_words(row["category"].replace(": both: ", ", at "))} | cells(row)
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
                "Measure": labelled(row["quantity"]),
                "Target": f"{row['target']:,.10g}",
                "At the start": number(row["before"], decimals),
                "Fresh seeds": fresh["Mean"],
                "95% interval": fresh["95% interval"],
                "Gap": f"{gap} \u00b1 {error}",
                "Within noise": "yes" if row["within_noise"] else "no",
                "SD of one run": fresh["SD of one run"],
            }
        )
    return pd.DataFrame(rows)


def cells_table(cells: pd.DataFrame, factors: list[str]) -> pd.DataFrame:
    levels = cells[factors].astype(str).reset_index(drop=True)
    return pd.concat([levels, pd.DataFrame(mean_cells(row) for _, row in cells.iterrows())], axis=1)


def terms_table(elasticities: pd.DataFrame, fit: Any) -> pd.DataFrame:
    """Return the terms of one regression, which is given as its row of `Sweep.fit`."""
    is_of_it = (elasticities["group"] == fit["group"]) & (elasticities["measure"] == fit["measure"])
    return pd.DataFrame(
        {"Term": row["term"], "Kind": "left out" if row["note"] else row["kind"]}
        | estimate_cells(row, "coefficient")
        | {
            "t": number(row["t"], 1),
            "Standardised": number(row["standardised"], 3),
            "Sampling error": number(row["sampling_error"], decimals_for(row["sampling_error"], 0)),
        }
        for _, row in elasticities[is_of_it].iterrows()
    )


def fit_sentence(fit: Any) -> str:
    if pd.isna(fit["f"]):
        return f"The line passes through all {fit['runs']:,} runs, so there is no t or F."
    return (
        f"R\u00b2 {fit['r2']:.3f}, F({fit['df_terms']}, {fit['df_residual']}) {fit['f']:,.1f}, "
        f"residual standard error {fit['residual_error']:.2g}, from {fit['runs']:,} runs."
    )


def verdict_table(comparison: pd.DataFrame) -> pd.DataFrame:
    """Return how many figures of each printed table are within their tolerance."""
    rows = []
    for (source, table), figures in comparison.groupby(["source", "table"], sort=False):
        judged = figures[figures["role"] != "unreproduced"]
        used = (judged["gap"].abs() / judged["tolerance"].where(judged["tolerance"] > 0)).max()
        rows.append(
            {
                "Source": source,
                "Table": table,
                "Within": f"{judged['within'].sum()} of {len(judged)}",
                "Fitted to": str((judged["role"] == "calibration").sum()),
                "Widest gap, % of tolerance": number(100 * used),
                "Known not to reproduce": str(len(figures) - len(judged)),
            }
        )
    return pd.DataFrame(rows)


def figures_table(figures: pd.DataFrame) -> pd.DataFrame:
    """Return rows of the tables of `Reproduction`, with the columns that they have values for."""
    rows = []
    for _, row in figures.iterrows():
        error = row["std_error"]
        decimals = decimals_for(10 * error, row["obtained"])
        noise = decimals_for(row.get("paper_size_sd", 0), row.get("paper_size_mean", 0))
        small, spread = (
            number(row.get(f"paper_size_{n}", math.nan), noise) for n in ("mean", "sd")
        )
        verdict = {True: "yes", False: "NO", None: "-"}[row.get("within")]
        rows.append(
            {
                "Figure": re.sub(
                    r"(\w+) partition/(\w+) mortality/(\w+) fertility", r"\1/\2/\3", row["figure"]
                ),
                "Census": _as_printed(row.get("census")),
                "Printed": _as_printed(row["published"]),
                "Obtained": number(row["obtained"], decimals)
                + (f" \u00b1 {number(error, decimals)}" if error > 0 else ""),
                "Gap": number(row.get("gap", math.nan), decimals),
                "Tolerance": _as_printed(row.get("tolerance")),
                "Within": "known not to be" if row.get("role") == "unreproduced" else verdict,
                "Fitted": "yes" if row.get("role") == "calibration" else "-",
                "At 200 couples (SD)": "-" if small == "-" else f"{small} ({spread})",
            }
        )
    table = pd.DataFrame(rows)
    return table.loc[:, (table != "-").any() | (table.columns == "Printed")]


def _as_printed(value: Any) -> str:
    return "-" if pd.isna(value) else f"{value:g}"


def verdict(comparison: pd.DataFrame) -> str:
    is_known = comparison["role"] == "unreproduced"
    is_own = comparison["source"] == "famsim"
    own, others = comparison["within"][is_own], comparison["within"][~is_own & ~is_known]
    return (
        f"{own.sum()} of the {len(own)} legible figures of the FAMSIM paper are within tolerance, "
        f"and {others.sum()} of {len(others)} of its companions'. Another {is_known.sum()} of "
        "theirs are known not to follow from what their papers print."
    )
