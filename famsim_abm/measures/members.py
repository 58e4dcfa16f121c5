"""This module turns a population into the numbered records that loops over households read.

Those loops classify households, relationships and the open model's kin, as Python or compiled.
Their argument `persons` is indexed by number, where 0 is nobody and a household's members have
consecutive numbers. Every other array is indexed by household, or by row, which is the number less
one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, make_dataclass, replace
from functools import cached_property
from itertools import pairwise, starmap
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import MALE, NEVER_MARRIED, NOBODY, UNKNOWN, Origin, UnionEnd
from famsim_abm.core.draws import GOLDEN
from famsim_abm.measures.compiling import Loop, compiled_if_worthwhile
from famsim_abm.population.genealogy import take
from famsim_abm.population.table import Index, Population
from famsim_abm.rules.fields import record_dtype

Flags = NDArray[np.bool_]
Ids = NDArray[np.uint64]
Numbers = NDArray[np.int32]
Array = Any  # a NumPy array when compiled, and otherwise a list

BLOCK_HOUSEHOLDS = 20_000
_SCATTER = np.uint64(GOLDEN)


class Member:
    """This is one person's record. Every field starts as 0 or False for nobody and the absent."""

    household: int  # from 1
    spouse: int
    mother: int
    father: int
    generation: int
    is_male: bool
    has_married: bool
    unrelated: bool
    is_imported: bool

    # Marks of `households/types.py`. These links stay within the related members of a household.
    is_family: bool
    couple: int  # the husband's number
    family_mother: int
    family_father: int
    named_mother: int  # present or not
    named_father: int
    has_child: bool
    is_lone_parent: bool
    last_counted: int
    last_child: int  # with the next two, a chain of each named parent's children
    mothers_child_before: int
    fathers_child_before: int

    # Marks of `households/relationships.py`: what the person is to the head of their own household.
    is_spouse: bool
    is_child: bool
    is_child_in_law: bool
    is_absent_sons_wife: bool
    is_sibling: bool
    is_siblings_partner: bool

    # Marks of `kinship/open_model.py`.
    sons_as_mother: int
    sons_as_father: int
    sons_here: int  # a father's, in the household that is being counted
    last_son: int  # with the next, a chain of each mother's sons
    mothers_son_before: int


Persons = Sequence[Member]

_FIELDS = Member.__annotations__
_RECORD = record_dtype({n: np.int32 if kind is int else np.bool_ for n, kind in _FIELDS.items()})
_Object: Any = make_dataclass("Member", _RECORD.names or (), slots=True)


class Members:
    """This numbers a population: 0 is nobody, then come its rows, then the absent they name."""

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
        """Return a column of the rows in one piece, which NumPy reads several times faster."""
        if name not in self._columns:
            self._columns[name] = np.ascontiguousarray(self.population.rows[name])
        return self._columns[name]

    def for_everyone(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the rows' values by number, with 0 for nobody and the absent."""
        everyone = np.zeros(len(self.keys), values.dtype)
        everyone[self.listed] = values
        return everyone

    def if_listed(self, numbers: Index) -> Index:
        return np.asarray(numbers * (numbers < self.listed.stop))

    def if_at_home(self, numbers: Index) -> Index:
        """Return a number for each row, replaced by 0 if that person lives in another household."""
        return np.asarray(numbers * (self.household.take(numbers) == self.household[self.listed]))

    @cached_property
    def at_home(self) -> tuple[Index, Index, Index]:
        """Return the numbers of each row's spouse, mother and father, or 0 if not at home."""
        spouse, mother, father = map(self.if_at_home, (self.spouse, self.mother, self.father))
        return spouse, mother, father

    def run(self, loop: Loop, *given: NDArray[Any], results: tuple[int, int]) -> Numbers:
        """Run a loop, and return what it wrote in its last argument, an array of this shape.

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


@dataclass(frozen=True, eq=False)
class FamilyTies:
    """These ties run through the dead and the absent, and come from a closed genealogy.

    Persons are places in the genealogy, from 1, with 0 for nobody. A union counts unless it ended
    in life.
    """

    of_rows: Index
    mother: Index  # of each place after 0
    father: Index
    # Of each union, in the genealogy's order.
    wife: Index
    husband: Index
    end_reason: NDArray[Any]

    @classmethod
    def of(cls, population: Population) -> "FamilyTies | None":
        if population.genealogy is None:
            return None
        persons, unions = population.genealogy.persons, population.genealogy.unions
        keys = pd.Index(np.ascontiguousarray(persons["person"]))

        def places(ids: Ids) -> Index:
            return np.asarray(keys.get_indexer(pd.Index(np.ascontiguousarray(ids))) + 1)

        linked = persons["mother"], persons["father"], unions["wife"], unions["husband"]
        of_rows, mother, father, wife, husband = map(places, (population.rows["person"], *linked))
        return cls(of_rows, mother, father, wife, husband, unions["end_reason"])

    @cached_property
    def links(self) -> Index:
        """Return an array of [mother, father or spouse, place]. The spouse is living or late."""
        links = np.zeros((3, 1 + len(self.mother)), np.intp)
        links[0, 1:], links[1, 1:] = self.mother, self.father
        # Unions are in the order of their start, so each person's last is the one that stays.
        links[2][self.wife] = self.husband * self._counts
        links[2][self.husband] = self.wife * self._counts
        return links

    def heads_and_partners(self, members: Members) -> tuple[Index, Index]:
        """Return the places of every head and their partners, household after household.

        The first array says where each household begins in the second.
        """
        heads = self.of_rows.take(members.heads - 1)
        headed = np.zeros(1 + len(self.mother), np.intp)
        headed[heads] = np.arange(1, len(heads) + 1)
        households, places = [np.arange(1, len(heads) + 1)], [heads]
        for one, other in ((self.wife, self.husband), (self.husband, self.wife)):
            of_a_head = np.flatnonzero((headed.take(one) != 0) & self._counts)
            households.append(headed[one[of_a_head]])
            places.append(other[of_a_head])
        household = np.concatenate(households)
        return np.bincount(household, minlength=1).cumsum(), np.concatenate(places)[
            household.argsort()
        ]

    def parents_or_stepparents(self, members: Members) -> tuple[Index, Index]:
        """Return each row's mother and father.

        For someone with no parent at home, a late parent's spouse who is there stands as one.
        """
        number = np.zeros(1 + len(self.mother), np.intp)
        number[self.of_rows] = np.arange(1, len(self.of_rows) + 1)
        _, mother_at_home, father_at_home = members.at_home
        is_alone, is_male = mother_at_home + father_at_home == 0, members.is_male
        mothers, fathers = members.mother.copy(), members.father.copy()
        for parents in self.links[:2]:
            spouses = self.links[2].take(parents.take(self.of_rows))
            stepparent = members.if_at_home(number.take(spouses))
            rows = np.flatnonzero(stepparent * is_alone)
            is_man = is_male[stepparent[rows] - 1]
            for column, chosen in ((mothers, rows[~is_man]), (fathers, rows[is_man])):
                column[chosen] = stepparent[chosen]
        return mothers, fathers

    @cached_property
    def _counts(self) -> NDArray[np.bool_]:
        return np.asarray((self.end_reason == UNKNOWN) | (self.end_reason == int(UnionEnd.DEATH)))


def is_imported(population: Population) -> Flags:
    """Say who came from a roster or by resampling, and so without kin in other households."""
    origin = np.ascontiguousarray(population.rows["origin"])
    return np.asarray((origin == int(Origin.IMPORTED)) | (origin == int(Origin.RESAMPLED)))


def blocks(population: Population) -> Iterator[Population]:
    """Yield one or more runs of whole households, small enough for the processor's cache."""
    starts = population.household_starts
    bounds = [0, *starts[BLOCK_HOUSEHOLDS:-1:BLOCK_HOUSEHOLDS], len(population)]
    for start, stop in pairwise(bounds):
        yield population.select(slice(start, stop))


def blocks_of_lines(population: Population) -> Iterator[Population]:
    """Yield blocks that each hold whole lines of descent, and so all of their members' kin."""
    count = population.household_count // BLOCK_HOUSEHOLDS + 1
    block = (population.rows["founder"] % count).astype(np.min_scalar_type(count))
    ends = np.cumsum(np.bincount(block, minlength=count))
    for rows in np.split(np.argsort(block, kind="stable"), ends[:-1]):
        yield replace(population, rows=take(population.rows, rows))


def numbered(keys: Ids) -> tuple[Index, Ids]:
    """Return what `pandas.factorize` does. A large count is compiled, and three times as fast."""
    bits = len(keys).bit_length() or 1  # so that a slot is always free
    slots, numbers = np.zeros(2**bits, np.int32), np.empty(len(keys), np.intp)
    arguments = keys, np.uint64(64 - bits), slots, numbers, np.empty_like(keys)
    if not (kernel := compiled_if_worthwhile(_number, *arguments)):
        return pd.factorize(keys)
    kernel(*arguments)
    return numbers, arguments[-1][: numbers.max(initial=-1) + 1]


def _number(keys: Ids, shift: np.uint64, slots: Index, numbers: Index, distinct: Ids) -> None:
    """Number the keys by a hash table, each of whose slots holds a number plus one."""
    count = 0
    for place, key in enumerate(keys):
        slot = np.intp(key * _SCATTER >> shift)
        while slots[slot] and distinct[slots[slot] - 1] != key:
            slot = (slot + 1) & (len(slots) - 1)
        if not slots[slot]:
            distinct[count] = key
            count += 1
            slots[slot] = count
        numbers[place] = slots[slot] - 1
