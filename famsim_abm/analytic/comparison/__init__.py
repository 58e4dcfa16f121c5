"""The companion papers' printed figures beside those that the models give.

A figure is `calibration` if something was fitted or chosen to match it, and `unreproduced` if it
is known not to follow from what its paper prints. The nuclear-family paper prints no result.
"""

import pandas as pd

from famsim_abm.analytic.comparison import curve, formation, stopping

_ROUNDING = 1e-12


def companion_comparison() -> pd.DataFrame:
    """One row for each printed figure. The models are exact, so `std_error` is 0."""
    table = pd.DataFrame(
        {"source": source, **row._asdict()}
        for source, rows in (
            ("curve", curve.rows()),
            ("stopping", stopping.rows()),
            ("formation", formation.rows()),
        )
        for row in rows
    )
    table["std_error"] = 0.0
    table["within"] = (table["obtained"] - table["published"]).abs() <= (
        table["tolerance"] + _ROUNDING
    )
    figures = ["published", "obtained", "std_error", "tolerance"]
    return table[["source", "table", "figure", *figures, "role", "within", "note"]]
