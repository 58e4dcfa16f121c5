"""This module holds everyone who ever lived in a closed population, their unions, and their moves
between groups.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import UNKNOWN
from famsim_abm.core.dates import NO_DATE
from famsim_abm.rules.fields import (
    GENEALOGY_FIELDS,
    GROUP_MOVE_FIELDS,
    UNION_FIELDS,
    Field,
    record_dtype,
)

Rows = NDArray[np.void]

# Each table's fields by column, and the columns that its rows are sorted by.
TABLES: dict[str, tuple[dict[str, Field], tuple[str, ...]]] = {
    "persons": (GENEALOGY_FIELDS, ("circle", "born", "person")),
    "unions": (UNION_FIELDS, ("circle", "start", "wife", "order")),
    "group_moves": (GROUP_MOVE_FIELDS, ("circle", "month", "person", "order")),
}
DTYPES = {
    name: record_dtype({column: field.dtype for column, field in fields.items()})
    for name, (fields, _) in TABLES.items()
}


def blank_rows(table: str, count: int) -> Rows:
    """Return rows of one of `TABLES`, with each field's default."""
    rows = np.zeros(count, DTYPES[table])
    for column, field in TABLES[table][0].items():
        rows[column] = field.stored_default
    return rows


@dataclass(frozen=True, eq=False, repr=False)
class Genealogy:
    """A genealogy holds the persons, unions and moves between groups of some whole circles.

    No link leads out of a circle, or to anyone who has no row.
    Groups are numbered as in the `Population` that this belongs to; 0 where there are none.
    """

    persons: Rows
    unions: Rows
    group_moves: Rows

    @classmethod
    def from_rows(cls, persons: Rows, unions: Rows, group_moves: Rows) -> "Genealogy":
        given = {"persons": persons, "unions": unions, "group_moves": group_moves}
        return cls(**{name: _sorted(rows, TABLES[name][1]) for name, rows in given.items()})

    @classmethod
    def joined(cls, parts: Sequence["Genealogy"]) -> "Genealogy":
        """Join the genealogies of circles that are given in the order of their numbers."""
        return cls(
            **{
                name: np.concatenate([getattr(part, name) for part in parts], dtype=dtype)
                for name, dtype in DTYPES.items()
            }
        )

    @property
    def is_present(self) -> NDArray[np.bool_]:
        """Mark those of `persons` who have neither died nor left."""
        return np.asarray((self.persons["died"] == NO_DATE) & (self.persons["left"] == NO_DATE))

    @property
    def circle_count(self) -> int:
        return int(self.persons["circle"][-1]) + 1 if len(self.persons) else 0

    def of_circle(self, number: int) -> "Genealogy":
        def part(rows: Rows) -> Rows:
            return rows[slice(*_bounds(rows["circle"], number))]

        return Genealogy(**{name: part(getattr(self, name)) for name in TABLES})

    def later_by(self, months: int) -> "Genealogy":
        """Return this genealogy with every date so many months later."""
        if not months:
            return self
        tables = {name: getattr(self, name).copy() for name in TABLES}
        for name, rows in tables.items():
            for column in (c for c, field in TABLES[name][0].items() if field.is_date):
                rows[column][rows[column] != NO_DATE] += months
        return replace(self, **tables)

    def regrouped(self, numbers: NDArray[Any]) -> "Genealogy":
        """Return this genealogy with group `n` numbered `numbers[n]`."""
        tables = {name: getattr(self, name).copy() for name in TABLES}
        for name, rows in tables.items():
            for column in (c for c, field in TABLES[name][0].items() if field.is_group):
                rows[column] = np.append(numbers, UNKNOWN)[rows[column]]
        return replace(self, **tables)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Genealogy) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in TABLES
        )

    def __repr__(self) -> str:
        return f"<Genealogy of {len(self.persons):,} persons and {len(self.unions):,} unions>"


def places_of(keys: NDArray[np.uint64], among: NDArray[np.uint64]) -> NDArray[np.intp]:
    """Return the position of each key among some others, or -1 if it is not there."""
    import pandas as pd

    return pd.Index(np.ascontiguousarray(among)).get_indexer(pd.Index(np.ascontiguousarray(keys)))


def take(rows: Rows, places: NDArray[np.intp]) -> Rows:
    """Return the rows at these places, copied as plain bytes since NumPy copies records slowly."""
    taken: Rows = np.ascontiguousarray(rows).view(f"V{rows.itemsize}")[places].view(rows.dtype)
    return taken


def numbered_moves(moves: Rows) -> Rows:
    """Set the `order` of group moves that are listed as they happened."""
    if len(moves):
        moves["order"] = order_among(moves, ["person", "month"])
    return moves


def order_among(rows: Rows, alike: list[str]) -> NDArray[np.intp]:
    """Number each row, from 1, among the rows that agree with it in these columns."""
    import pandas as pd

    frame = pd.DataFrame({column: rows[column] for column in alike})
    return np.asarray(frame.groupby(alike).cumcount() + 1)


def _sorted(rows: Rows, columns: tuple[str, ...]) -> Rows:
    return take(rows, np.lexsort([rows[column] for column in reversed(columns)]))


def _bounds(circles: NDArray[Any], number: int) -> tuple[int, int]:
    # np.searchsorted would first copy the column.
    return bisect_left(circles, number), bisect_left(circles, number + 1)
