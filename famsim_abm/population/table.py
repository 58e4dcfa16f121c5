"""The population on one 1 January: a row for each person, in one fixed order."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.codes import NOBODY, UNKNOWN, MaritalStatus, Origin, Sex
from famsim_abm.population.ids import ids_text

Rows = NDArray[np.void]
Index = NDArray[np.intp]

ROW = np.dtype(
    [
        ("person", np.uint64),
        ("household", np.uint64),
        ("spouse", np.uint64),  # NOBODY while married: the spouse lives elsewhere
        ("guardian", np.uint64),
        ("mother", np.uint64),  # parents' ids stay after they die or move
        ("father", np.uint64),
        ("founder", np.uint64),  # the starting or resampled household this one descends from
        ("weight", np.float64),  # the household's survey weight
        ("group", np.int16),  # index into Population.groups
        ("generation", np.int16),
        ("age", np.int16),
        ("children_ever_born", np.int16),  # women only
        ("sons_ever_born", np.int16),
        ("age_at_last_birth", np.int16),  # on 1 January of that year
        ("age_at_first_marriage", np.int16),  # on 1 January after the wedding
        ("marriages", np.int16),
        ("fertility_rank", np.int16),  # a wife's lifelong place among multipliers
        ("stopping_rank", np.int16),  # and among stopping rules
        ("sex", np.int8),
        ("marital_status", np.int8),
        ("origin", np.int8),
        ("last_infant_died", np.bool_),
        ("unrelated", np.bool_),  # a servant or lodger, or kin of one
    ],
    align=True,
)

PERSON_LINKS = ("spouse", "guardian", "mother", "father")
MAY_BE_UNKNOWN = ("age_at_last_birth", "age_at_first_marriage", "fertility_rank", "stopping_rank")
CODES = {"sex": Sex, "marital_status": MaritalStatus, "origin": Origin}
SOURCE_COLUMNS = ("source_household", "source_person")
COLUMNS = (
    *("household", "person", "generation", "age", "sex", "marital_status", *PERSON_LINKS),
    *("children_ever_born", "sons_ever_born", "age_at_last_birth", "last_infant_died"),
    *("age_at_first_marriage", "marriages", "fertility_rank", "stopping_rank", "unrelated"),
    *("origin", "group", "weight", "founder"),
)
MAX_HOUSEHOLD_SIZE = 1000  # in a file; the engines themselves have no limit


def blank_rows(count: int) -> Rows:
    """Rows with every link empty, everything optional unknown, and a weight of 1."""
    rows = np.zeros(count, ROW)
    for name in (*MAY_BE_UNKNOWN, "group"):
        rows[name] = UNKNOWN
    rows["weight"] = 1.0
    return rows


def table_order(rows: Rows) -> Index:
    """By household id, then eldest first: by age, then earlier generation, then smaller id."""
    return np.lexsort((rows["person"], rows["generation"], -rows["age"], rows["household"]))


@dataclass(frozen=True, eq=False, repr=False)
class Population:
    """Everyone alive on 1 January of `year`. `to_frame` gives it as a data frame."""

    rows: Rows  # in table_order; never changed in place
    year: int | None = None
    groups: tuple[str, ...] = ()
    sources: pd.DataFrame | None = None  # SOURCE_COLUMNS, indexed by person id

    @classmethod
    def from_rows(
        cls,
        rows: Rows,
        year: int | None = None,
        groups: tuple[str, ...] = (),
        sources: pd.DataFrame | None = None,
    ) -> "Population":
        return cls(rows[table_order(rows)], year, groups, sources)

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
        )

    @cached_property
    def household_starts(self) -> Index:
        """The first row of each household, then the number of rows."""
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
        """For each row, its household's position: 0, 1, 2, ..."""
        return np.repeat(np.arange(self.household_count), self.household_sizes)

    @cached_property
    def _person_index(self) -> "pd.Index[Any]":
        index: pd.Index[Any] = pd.Index(np.ascontiguousarray(self.rows["person"]))
        return index

    def rows_of(self, persons: NDArray[np.uint64]) -> Index:
        """The row of each person id; -1 for NOBODY and for anyone not in the table."""
        return self._person_index.get_indexer(pd.Index(np.ascontiguousarray(persons)))

    def head_rows(self) -> Index:
        """For each household, who is head by the rule, whatever the guardian column says.

        That is the eldest who is neither unrelated nor a wife living with her husband.
        """
        if not len(self):
            return np.zeros(0, np.intp)
        rows = self.rows
        lives_with_husband = (rows["sex"] == Sex.FEMALE) & (rows["spouse"] != NOBODY)
        standing = 2 * lives_with_husband.astype(np.intp) + rows["unrelated"]
        precedence = standing * len(rows) + np.arange(len(rows))
        heads: Index = np.minimum.reduceat(precedence, self.household_starts[:-1]) % len(rows)
        return heads

    def select(self, keep: NDArray[np.bool_] | slice) -> "Population":
        """Part of the table. Keep households whole."""
        return replace(self, rows=self.rows[keep])

    def to_frame(self) -> pd.DataFrame:
        """The table as `population.csv` has it: ids and codes as text, unknowns missing."""
        frame = pd.DataFrame({name: self._column(name) for name in COLUMNS})
        if self.sources is not None:
            sources = self.sources.reindex(self._person_index)
            for name in SOURCE_COLUMNS:
                frame[name] = sources[name].to_numpy()
        return frame

    def _column(self, name: str) -> Any:
        values = np.ascontiguousarray(self.rows[name])
        if values.dtype == np.uint64:
            letter: Any = "h" if name in ("household", "founder") else "p"
            return pd.array(ids_text(letter, values), dtype="string")
        if name in CODES:
            return pd.Categorical.from_codes(values, pd.Index(CODES[name].labels()))
        if name == "group":
            return pd.Categorical.from_codes(values, pd.Index(self.groups, dtype=object))
        if name in MAY_BE_UNKNOWN:
            return pd.arrays.IntegerArray(values.astype(np.int64), values == UNKNOWN)
        return values.astype(np.int64) if values.dtype == np.int16 else values
