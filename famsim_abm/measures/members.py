"""A population as the records that the loops in `measures/loops/` read."""

from dataclasses import make_dataclass
from functools import cached_property
from itertools import starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import MALE, NEVER_MARRIED, NOBODY
from famsim_abm.measures.compiling import Loop, compiled_if_worthwhile
from famsim_abm.measures.links import is_imported
from famsim_abm.measures.loops import Person
from famsim_abm.measures.numbering import numbered
from famsim_abm.population.table import Index, Population
from famsim_abm.rules.fields import record_dtype

Numbers = NDArray[np.int32]

_FIELDS = Person.__annotations__
_RECORD = record_dtype({n: np.int32 if kind is int else np.bool_ for n, kind in _FIELDS.items()})
_Object: Any = make_dataclass("Person", _RECORD.names or (), slots=True)


class Members:
    """Persons are numbered: 0 is nobody, then come the rows, then the absent whom the rows name."""

    def __init__(self, population: Population) -> None:
        self.population, rows, count = population, population.rows, len(population)
        self._columns: dict[str, NDArray[Any]] = {}
        named = (rows[column] for column in ("person", "spouse", "mother", "father"))
        numbers, self.keys = numbered(np.concatenate([np.full(1, NOBODY, np.uint64), *named]))
        if numbers[count] != count:  # the compiled loops check no bounds
            raise ValueError("somebody's id is empty, or appears twice")
        self.listed = slice(1, count + 1)
        self.spouse, self.mother, self.father = numbers[count + 1 :].reshape(3, count)
        self.starts = population.household_starts + 1
        self.heads = population.head_rows() + 1
        self.household = self.for_everyone(population.household_numbers + 1)
        self.is_male = self.column("sex") == int(MALE)
        self.age = self.column("age")
        self.is_imported = is_imported(population)

    def column(self, name: str) -> NDArray[Any]:
        """In one piece, which NumPy reads several times faster."""
        if name not in self._columns:
            self._columns[name] = np.ascontiguousarray(self.population.rows[name])
        return self._columns[name]

    def for_everyone(self, values: NDArray[Any]) -> NDArray[Any]:
        """The rows' values by number, with 0 for nobody and the absent."""
        everyone = np.zeros(len(self.keys), values.dtype)
        everyone[self.listed] = values
        return everyone

    def if_listed(self, numbers: Index) -> Index:
        return np.asarray(numbers * (numbers < self.listed.stop))

    def if_at_home(self, numbers: Index) -> Index:
        """Of a number for each row: 0 unless that person is in the row's household."""
        return np.asarray(numbers * (self.household.take(numbers) == self.household[self.listed]))

    @cached_property
    def at_home(self) -> tuple[Index, Index, Index]:
        """Spouses, mothers and fathers."""
        spouse, mother, father = map(self.if_at_home, (self.spouse, self.mother, self.father))
        return spouse, mother, father

    def run(self, loop: Loop, *given: NDArray[Any], results: tuple[int, int]) -> Numbers:
        """What the loop writes in an array of this shape, which is its last argument.

        A loop leaves marks on the records, so each is run at most once.
        """
        found = np.zeros(results, np.int32)
        arrays = [np.ascontiguousarray(array) for array in given]
        if kernel := compiled_if_worthwhile(loop, self._records, *arrays, found):
            kernel(self._records, *arrays, found)
        else:  # Python reads its own objects several times faster than NumPy's
            lists = found.tolist()
            loop(self._objects, *(array.tolist() for array in arrays), lists)
            found[:] = lists
        return found

    @cached_property
    def _records(self) -> NDArray[np.void]:
        rows, records = self.population.rows, np.zeros(len(self.keys), _RECORD)
        columns = {
            "household": self.household[self.listed],
            "spouse": self.spouse,
            "mother": self.mother,
            "father": self.father,
            "generation": rows["generation"],
            "is_male": self.is_male,
            "has_married": self.column("marital_status") != int(NEVER_MARRIED),
            "unrelated": rows["unrelated"],
            "is_imported": self.is_imported,
        }
        for name, values in columns.items():
            records[name][self.listed] = values
        return records

    @cached_property
    def _objects(self) -> list[Any]:
        return list(starmap(_Object, self._records.tolist()))
