"""The files beside this one hold the papers' tables as printed. Their misprints are mended here."""

from importlib.resources import files
from typing import Any

import pandas as pd

# By table, then by row and column: what the paper must have meant.
_MENDED: dict[str, dict[tuple[Any, str], float]] = {
    "stopping_table1": {((1, 0), "7"): 0.007, ((1, 1), "7"): 0.016},
    "stopping_table2": {("10", "20-24"): 183.85},
    "stopping_table3": {((1996, 0.384, 1.75), "6"): 23.11},
    "formation_table1": {("india-rural", "span"): 15.5},
    "formation_table2": {("india-urban", "35-39"): 0.001},
    "formation_table4": {("kerala", "mean_age_first_birth"): 23.05},
}
_KEY_COLUMNS = {"stopping_table1": [0, 1], "stopping_table3": [0, 1, 2]}


class PrintedTable:
    def __init__(self, name: str) -> None:
        with files(__package__).joinpath(f"{name}.csv").open(encoding="utf-8") as file:
            table = pd.read_csv(file, comment="#", index_col=_KEY_COLUMNS.get(name, [0]))
        self.rows: dict[Any, dict[str, float]] = {
            key: {str(column): float(value) for column, value in row.dropna().items()}
            for key, row in table.iterrows()
        }
        self._misprints = {}
        for (key, column), meant in _MENDED.get(name, {}).items():
            self._misprints[key, column] = self.rows[key][column]
            self.rows[key][column] = meant

    def erratum(self, key: Any, column: str) -> str:
        """Return a note if this cell was mended, and otherwise nothing."""
        printed = self._misprints.get((key, column))
        return "" if printed is None else f"misprinted as {printed:g}"
