"""The columns that a user asks to carry from a roster into the population."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.files.further_columns import values_as_meant
from famsim_abm.files.table import Column
from famsim_abm.files.tabular.grid import listed
from famsim_abm.files.tabular.numbers import is_number
from famsim_abm.rosters.columns import named
from famsim_abm.rosters.roster import Roster

_KINDS = {"Int64": "whole numbers", "Float64": "numbers", "boolean": "true or false"}
_LABELS_SHOWN = 3


@dataclass(frozen=True)
class KeptColumns:
    columns: dict[str, Column]  # by their names in the population

    @classmethod
    def of(cls, roster: Roster) -> "KeptColumns":
        asked = roster.mapping.keep.items()
        return cls({name: named(roster.table, "--keep", header)[0] for name, header in asked})

    def frame(self, persons: NDArray[np.uint64]) -> pd.DataFrame | None:
        """As `Population.extra` holds them."""
        values = {name: values_as_meant(column) for name, column in self.columns.items()}
        return pd.DataFrame(values, index=persons) if values else None

    def notes(self, frame: pd.DataFrame | None) -> Iterator[str]:
        for name, values in () if frame is None else frame.items():
            column = self.columns[str(name)]
            note = f"The column {column.name!r} was kept" + f" as {name!r}" * (name != column.name)
            note += f", and holds {_KINDS.get(str(values.dtype), 'text')}"
            if blanks := int(values.isna().sum()):
                note += f" (blank for {blanks:,})"
            words = [text for text in column.distinct if text and not is_number(text)]
            if values.dtype == "string" and 0 < len(words) < len(column.distinct) / 2:
                note += f", since it has {listed(words, _LABELS_SHOWN)} among its numbers"
            codes = column.value_labels.keys() & set(column.distinct)
            # The highest, which are most often those for "don't know".
            highest = sorted(codes, key=lambda code: (len(code), code))[-_LABELS_SHOWN:]
            if shown := [f"{code} for {column.value_labels[code][:40]!r}" for code in highest]:
                note += f". Codes stay as they are, such as {', '.join(shown)}"
            yield note + "."
