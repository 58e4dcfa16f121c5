"""A layout declares a kind of record, and the type that Numba sees in place of its address."""

# Numba's extension interface has no annotations.
# mypy: disable-error-code="attr-defined, call-arg, misc, name-defined, override"
# mypy: disable-error-code="no-untyped-call, untyped-decorator"

from functools import cached_property
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from famsim_abm.rules.fields import record_dtype

CACHE_LINE = 64  # bytes

LAYOUTS: dict[str, "Layout"] = {}


class Reference(types.Type):
    """This is the type of a record's address."""

    def __init__(self, layout_name: str) -> None:
        self.layout_name = layout_name
        super().__init__(f"{type(self).__name__}({layout_name})")

    @property
    def layout(self) -> "Layout":
        return LAYOUTS[self.layout_name]


class AgentReference(Reference):
    """This is the type of an open model's person or household, whose methods are the rules."""


class Future(AgentReference):
    """This is the type of a person or household as it would be in a coming year, unchanged."""


class ClosedReference(Reference):
    """This is the type of a circle or anything in it, whose methods are the closed rules."""


class StoppingRuleReference(Reference):
    """This is the type of a stopping rule, which has `StoppingRule.stops` as a method."""


class Table(types.Type):
    """This is the type of an array's address, to be indexed one axis at a time."""

    def __init__(self, cell: "Slot", inner_shape: tuple[int, ...]) -> None:
        self.cell, self.inner_shape = cell, inner_shape
        super().__init__(f"Table({cell.type}, {cell.stored}, {cell.empty}, {inner_shape})")


class Chain(types.SimpleIterableType):
    """This is the type of records that each link to the `next`. A loop may unlink the current
    one."""

    def __init__(self, record: Reference) -> None:
        self.record = record
        super().__init__(f"Chain({record})", ChainIterator(f"iter({record})", record))


class ChainIterator(types.SimpleIteratorType):
    pass


class Slot(NamedTuple):
    """A slot is a field of a record: what is stored, and the type that compiled code sees."""

    stored: Any  # a NumPy type, or the Layout of a record that lies in place
    type: Any
    empty: int | None = None  # what is stored for None
    shape: tuple[int, ...] = ()  # of a table that lies in place
    same_as: str | None = None  # the field whose bytes it shares

    @property
    def dtype(self) -> np.dtype[Any]:
        element = self.stored.dtype if isinstance(self.stored, Layout) else self.stored
        return np.dtype((element, self.shape) if self.shape else element)


def value(stored: Any, empty: int | None = None) -> Slot:
    """Return a slot for a number. Small integers are seen as int64, so nothing compiles twice."""
    seen = numba.from_dtype(np.dtype(stored))
    seen = types.int64 if isinstance(seen, types.Integer) and seen.bitwidth < 64 else seen
    return Slot(stored, seen, empty)


def link(layout: "Layout", may_be_none: bool = False) -> Slot:
    """Return a slot for the address of another record."""
    return Slot(np.uintp, layout.type, 0 if may_be_none else None)


def chain(layout: "Layout", first: str) -> Slot:
    """Return a slot by which a loop follows the chain that begins at the link `first`."""
    return Slot(np.uintp, Chain(layout.type), same_as=first)


def inner(layout: "Layout") -> Slot:
    """Return a slot for a record that lies inside this one."""
    return Slot(layout, layout.type)


def table(cell: Slot, *shape: int) -> Slot:
    """Return a slot for an array that lies inside the record."""
    return Slot(cell.stored, Table(cell, shape[1:]), shape=shape)


def table_elsewhere(cell: Slot) -> Slot:
    """Return a slot for the address of an array."""
    return Slot(np.uintp, Table(cell, ()))


class Layout:
    """A layout is a kind of record. Fields may be added until its `dtype` is first used."""

    def __init__(self, name: str, kind: type[Reference] = Reference, /, **slots: Slot) -> None:
        LAYOUTS[name] = self
        self.name, self.type, self.slots = name, kind(name), slots
        self.lines: tuple[Any, ...] = ()  # the fields of each cache line; `...` for the rest

    def add(self, **slots: Slot) -> None:
        assert "dtype" not in vars(self) and not slots.keys() & self.slots.keys()
        self.slots |= slots

    @cached_property
    def dtype(self) -> np.dtype[np.void]:
        dtypes = {name: slot.dtype for name, slot in self.slots.items() if not slot.same_as}
        if not self.lines:
            return record_dtype(dtypes)
        formats: dict[str, Any] = {}
        offsets: list[int] = []
        for number, line in enumerate(self.lines):
            names = [
                name for name in dtypes if name not in formats and (line is ... or name in line)
            ]
            part: Any = record_dtype({name: dtypes[name] for name in names})
            assert part.itemsize <= CACHE_LINE
            for name, (dtype, offset) in (part.fields or {}).items():
                formats[name] = dtype
                offsets.append(CACHE_LINE * number + offset)
        size = CACHE_LINE * len(self.lines)
        return np.dtype(
            {
                "names": [*formats],
                "formats": [*formats.values()],
                "offsets": offsets,
                "itemsize": size,
            }
        )

    def __repr__(self) -> str:
        return self.name
