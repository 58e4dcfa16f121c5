"""This module holds the population on one 1 January: a row for each person, in a fixed order."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import NOBODY, UNKNOWN, Sex
from famsim_abm.core.dates import NO_DATE, date_text
from famsim_abm.core.ids import ids_text
from famsim_abm.population.genealogy import Genealogy
from famsim_abm.rules.common.headship import claim_to_headship, seniority
from famsim_abm.rules.fields import PERSON_FIELDS, TABLE_FIELDS, Field, record_dtype

if TYPE_CHECKING:  # it is slow to import, and checking a scenario needs none of it
    import pandas as pd

Rows = NDArray[np.void]
Index = NDArray[np.intp]

COLUMNS = tuple(TABLE_FIELDS)
ROW = record_dtype({column: field.dtype for column, field in TABLE_FIELDS.items()})
PERSON_LINKS = tuple(c for c, f in TABLE_FIELDS.items() if f.letter == "p" and c != "person")
CODES = {column: field.codes for column, field in TABLE_FIELDS.items() if field.codes}
SOURCE_COLUMNS = ("source_household", "source_person")
MAX_HOUSEHOLD_SIZE = 1000  # in a file; the engines themselves have no limit


def blank_rows(count: int) -> Rows:
    """Return rows with each field's default: every link empty, and everything optional unknown."""
    rows = np.zeros(count, ROW)
    for column, field in TABLE_FIELDS.items():
        rows[column] = field.stored_default
    rows["group"] = UNKNOWN
    return rows


def table_order(rows: Rows) -> Index:
    """Return the order of rows in a population: by household id, and then eldest first."""
    columns: Any = (rows["household"], *seniority(_as_person(rows)))
    return np.lexsort(columns[::-1])


def _as_person(rows: Rows) -> Any:
    """Return the columns under the names that the rules of headship use for a person's fields."""
    columns = {field.name: rows[field.column] for field in PERSON_FIELDS if field.column}
    is_wife = (rows["sex"] == Sex.FEMALE) & (rows["spouse"] != NOBODY)
    return SimpleNamespace(**columns, lives_with_husband=is_wife)


@dataclass(frozen=True, eq=False, repr=False)
class Population:
    """A population is everyone alive on 1 January of `year`. `to_frame` gives a data frame."""

    rows: Rows  # in table_order; never changed in place
    year: int | None = None
    groups: tuple[str, ...] = ()
    sources: pd.DataFrame | None = None  # SOURCE_COLUMNS, indexed by person id
    extra: pd.DataFrame | None = None  # further columns, for users' own fields; indexed likewise
    notes: tuple[str, ...] = ()  # what was guessed or changed in reading it
    genealogy: Genealogy | None = None  # of a closed population, with a row for each of these too

    @classmethod
    def from_rows(
        cls,
        rows: Rows,
        year: int | None = None,
        groups: tuple[str, ...] = (),
        sources: pd.DataFrame | None = None,
        extra: pd.DataFrame | None = None,
    ) -> Population:
        return cls(rows[table_order(rows)], year, groups, sources, extra)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        when = "" if self.year is None else f" in {self.year}"
        return f"<Population of {len(self):,} persons in {self.household_count:,} households{when}>"

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Population)
            and (self.year, self.groups) == (other.year, other.groups)
            and np.array_equal(self.rows, other.rows)
            and self.genealogy == other.genealogy
        )

    @cached_property
    def household_starts(self) -> Index:
        """Return the first row of each household, and then the number of rows."""
        households = self.rows["household"]
        if not len(households):
            return np.zeros(1, np.intp)
        changes = np.flatnonzero(households[1:] != households[:-1]) + 1
        return np.concatenate([[0], changes, [len(households)]])

    @property
    def household_count(self) -> int:
        return len(self.household_starts) - 1

    @property
    def household_sizes(self) -> Index:
        return np.diff(self.household_starts)

    @cached_property
    def household_numbers(self) -> Index:
        """Return, for each row, the position of its household: 0, 1, 2, ..."""
        return np.repeat(np.arange(self.household_count), self.household_sizes)

    @cached_property
    def _person_index(self) -> pd.Index[Any]:
        import pandas as pd

        index: pd.Index[Any] = pd.Index(np.ascontiguousarray(self.rows["person"]))
        return index

    def rows_of(self, persons: NDArray[np.uint64]) -> Index:
        """Return the row of each person id, or -1 for NOBODY and for anyone not in the table."""
        return self._person_index.get_indexer(np.ascontiguousarray(persons))  # type: ignore[arg-type]

    def head_rows(self) -> Index:
        """Return the row of each household's head by the rule, whatever the guardian column
        says."""
        if not len(self):
            return np.zeros(0, np.intp)
        rows = self.rows
        claims = np.asarray(claim_to_headship(_as_person(rows)), np.intp)
        precedence = claims * len(rows) + np.arange(len(rows))  # the rows are eldest first
        heads: Index = np.minimum.reduceat(precedence, self.household_starts[:-1]) % len(rows)
        return heads

    def group_numbers_among(self, groups: tuple[str, ...]) -> Index:
        """Return each person's group by its position in a list that has all the groups."""
        numbers: Index = np.array([*map(groups.index, self.groups), UNKNOWN])[self.rows["group"]]
        return numbers

    def select(self, keep: NDArray[np.bool_] | slice) -> Population:
        """Return part of the population. The caller must keep households whole."""
        return replace(self, rows=self.rows[keep])

    def to_frame(self) -> pd.DataFrame:
        """Return the table as `population.csv` has it: ids and codes as text, and unknowns
        missing."""
        import pandas as pd

        frame = pd.DataFrame(
            {c: frame_column(field, self.rows[c], self.groups) for c, field in TABLE_FIELDS.items()}
        )
        if self.sources is not None:
            sources = self.sources.reindex(self._person_index)
            for name in SOURCE_COLUMNS:
                frame[name] = sources[name].to_numpy()
        for further, values in self.extra_by_row().items():
            frame[further] = values.array
        return frame

    def extra_by_row(self) -> pd.DataFrame:
        """Return the further columns, with a row for each of the table's rows."""
        import pandas as pd

        return pd.DataFrame() if self.extra is None else self.extra.reindex(self._person_index)

    def unused_columns(self, used: Collection[str] = ()) -> tuple[str, ...]:
        """Return a note on the further columns that a run does not carry along, if there are
        any."""
        names = [str(n) for n in (() if self.extra is None else self.extra) if n not in used]
        note = (
            f"The run leaves out these columns of the starting population: {', '.join(names)}. "
            "To keep one, declare it as a field in rules of your own."
        )
        return (note,) if names else ()


def frame_column(field: Field, values: NDArray[Any], groups: tuple[str, ...]) -> Any:
    """Return a field's stored values as a data frame has them."""
    import pandas as pd

    values = np.ascontiguousarray(values)
    if field.letter:
        return pd.array(ids_text(field.letter, values), dtype="string")
    if field.codes:
        return pd.Categorical.from_codes(values, pd.Index(field.codes.labels()))
    if field.is_group or field.column == "group":
        numbers = values if groups else np.full_like(values, UNKNOWN)
        return pd.Categorical.from_codes(numbers, pd.Index(groups, dtype=object))
    if field.is_date:
        index, distinct = pd.factorize(values)
        texts = [None if date == NO_DATE else date_text(date) for date in distinct.tolist()]
        return pd.array(texts, dtype="string").take(index)
    if field.empty == UNKNOWN:
        return pd.arrays.IntegerArray(values.astype(np.int64), values == UNKNOWN)
    return values.astype(np.int64) if values.dtype.kind == "i" else values
