"""One column of a table: its cells as text, numbers or ages, and errors that name a cell."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.errors import InputError
from famsim_abm.files.tabular.ages import AgeGroup, parse_age
from famsim_abm.files.tabular.grid import Cells, Integers, Texts
from famsim_abm.files.tabular.numbers import (
    MISSING,
    Mark,
    column_reading,
    parse_number,
    reads_two_ways,
)

T = TypeVar("T")


@dataclass(frozen=True)
class Origin:
    """What the columns of one table share."""

    path: Path
    row_word: str  # "line", "row" in a workbook, "observation" in a data set
    sheet: str | None  # only where the workbook has several
    decimal: Mark | None = None  # as the table's numbers show it
    separator: str | None = None

    def place(self, line: int) -> str:
        sheet = f"sheet {self.sheet!r}, " if self.sheet else ""
        return f"{sheet}{self.row_word} {line}"


@dataclass(frozen=True, eq=False)
class Column:
    """Cells are trimmed text, and an empty cell is "". Rows count from 0, below the header.

    Row `i` holds `distinct[index[i]]`. To recode a million rows quickly, translate the few
    `distinct` texts into an array and subscript that with `index`.
    """

    name: str  # as the file spells it
    cells: Cells
    lines: Integers
    origin: Origin
    value_labels: Mapping[str, str]  # from a data set, each code's label: {"1": "male"}
    label: str = ""  # from a data set, what it says that the column is
    decimal: str | None = None  # for `parse_number`; settled before any rows are left out
    headings: Cells | None = None  # for each row the file's name of its column, if not `name`

    @property
    def distinct(self) -> Texts:
        """Each text that occurs, once."""
        return self.cells.distinct

    @property
    def index(self) -> Integers:
        """For each row, its text's position in `distinct`, in the smallest type that fits."""
        return self.cells.index

    @property
    def heading(self) -> str:
        """The file's own name for this column, which may since have been given another."""
        return str(self.headings.distinct[0]) if self.headings and len(self) else self.name

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, row: int) -> str:
        return str(self.distinct[self.index[row]])

    def text(self) -> Texts:
        """Every cell. From a data set these are the codes; see `labelled`."""
        return self.distinct[self.index]

    def take(self, rows: Integers | NDArray[np.bool_], lines: Integers | None = None) -> "Column":
        """Some of the rows. `lines` are theirs, where a table's columns share one array."""
        return replace(
            self,
            cells=self.cells.take(rows),
            lines=self.lines[rows] if lines is None else lines,
            headings=self.headings and self.headings.take(rows),
        )

    def called(self, name: str) -> "Column":
        """Under another name. Errors still use the file's."""
        headings = self.headings or Cells.of(np.zeros(len(self), np.int8), [self.name])
        return replace(self, name=name, headings=headings)

    def labelled(self) -> "Column":
        """This column with its value labels in place of the codes that have one."""
        if not self.value_labels:
            return self
        labels = (self.value_labels.get(code, code) for code in self.distinct)
        return replace(self, cells=Cells.of(self.index, labels), value_labels={})

    def missing(self) -> NDArray[np.bool_]:
        """Which cells are empty or hold a mark such as `.` or `NA`."""
        return np.array([text.lower() in MISSING for text in self.distinct], bool)[self.index]

    def numbers(
        self, *, allow_missing: bool = False, allow_text: bool = False
    ) -> NDArray[np.float64]:
        """Every cell as a finite number; the first that is not one raises InputError.

        `allow_missing` gives NaN for `missing` cells, and `allow_text` for all that are not
        numbers. Decimal commas, thousands separators and per cent signs (5% is 0.05) are read.
        """
        decimal, origin = self.decimal, self.origin
        if decimal is None:
            decimal = column_reading(self.distinct, origin.decimal, origin.separator).decimal
        values = np.array([parse_number(text, decimal) for text in self.distinct], dtype=np.float64)
        faulty = np.isnan(values)
        for position in np.flatnonzero(faulty):
            text = self.distinct[position]
            excused = allow_text or (allow_missing and text.lower() in MISSING)
            faulty[position] = reads_two_ways(text) or not excused
        if faulty.any():
            row = int(faulty[self.index].argmax())
            raise self.error(row, _why_not_a_number(self[row]))
        return values[self.index]

    def parsed(self, parse: Callable[[str], T]) -> list[T]:
        """`parse` of every cell, called once per text. Its InputError gains the cell's place."""
        values = {}
        for position in dict.fromkeys(self.index.tolist()):
            try:
                values[position] = parse(self.distinct[position])
            except InputError as error:
                raise self.error(int((self.index == position).argmax()), error.cause) from None
        return [values[position] for position in self.index.tolist()]

    def age_groups(self) -> list[AgeGroup]:
        """Every cell as an age label such as `<1`, `1-4`, `20` or `85+`."""
        return self.parsed(parse_age)

    def place(self, row: int) -> str:
        """Such as "line 7, column 'qx'"."""
        name = self.headings.distinct[self.headings.index[row]] if self.headings else self.name
        return f"{self.origin.place(self.lines[row])}, column {name[:60]!r}"

    def error(self, row: int, cause: str) -> InputError:
        """An error to raise, naming the file and this cell."""
        return InputError(cause, self.origin.path, self.place(row))

    def refuse(self, faulty: NDArray[np.bool_], cause: str) -> None:
        """Raise at the first row marked faulty, if any. `{}` in the cause stands for the cell."""
        if faulty.any():
            row = int(faulty.argmax())
            raise self.error(row, cause.replace("{}", repr(self[row][:40])))


def _why_not_a_number(text: str) -> str:
    if not text:
        return "the cell is empty, and a number is needed"
    if text.lower() in MISSING:
        return f"the value is missing ({text!r}), and a number is needed"
    if reads_two_ways(text):
        return (
            f"{text!r} could be {text[:-4]}{text[-3:]} or {text[:-4]}.{text[-3:]}; write the "
            "column without thousands separators, or with a fourth decimal"
        )
    return f"{text[:40]!r} is not a number"
