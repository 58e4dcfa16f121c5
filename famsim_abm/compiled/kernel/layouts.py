"""Kinds of record, their fields, and the types that Numba sees in place of their addresses."""

# Numba's extension interface has no annotations.
# mypy: disable-error-code="attr-defined, misc, name-defined, override"
# mypy: disable-error-code="no-untyped-call, untyped-decorator"

from functools import cached_property
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import types

from famsim_abm.rules.fields import record_dtype

CACHE_LINE = 64  # bytes

LAYOUTS: dict[str, "Layout"] = {}


class Reference(types.Type):
    """The address of a record."""

    def __init__(self, layout_name: str) -> None:
        self.layout_name = layout_name
        super().__init__(f"{type(self).__name__}({layout_name})")

    @property
    def layout(self) -> "Layout":
        return LAYOUTS[self.layout_name]


class AgentReference(Reference):
    """That of a person or household, for which the rules are methods."""


class Future(AgentReference):
    """A person or household as it would be in a coming year, if nothing happened until then."""


class ClosedReference(Reference):
    """That of a circle or of anything in it, for which the closed model's rules are methods."""


class StoppingRuleReference(Reference):
    """It has `StoppingRule.stops` as a method."""


class Table(types.Type):
    """The address of an array, to be indexed one axis at a time."""

    def __init__(self, cell: "Slot", inner_shape: tuple[int, ...]) -> None:
        self.cell, self.inner_shape = cell, inner_shape
        super().__init__(f"Table({cell.type}, {cell.stored}, {cell.empty}, {inner_shape})")


class Chain(types.SimpleIterableType):
    """Records that each link to the `next`. The one in hand may be unlinked."""

    def __init__(self, record: Reference) -> None:
        self.record = record
        super().__init__(f"Chain({record})", ChainIterator(f"iter({record})", record))


class ChainIterator(types.SimpleIteratorType):
    pass


class Slot(NamedTuple):
    """A field: what is stored, and what a function sees."""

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
    """Every whole number but a key is seen as int64, so that no function is compiled twice."""
    seen = numba.from_dtype(np.dtype(stored))
    seen = types.int64 if isinstance(seen, types.Integer) and seen.bitwidth < 64 else seen
    return Slot(stored, seen, empty)


def link(layout: "Layout", may_be_none: bool = False) -> Slot:
    return Slot(np.uintp, layout.type, 0 if may_be_none else None)


def chain(layout: "Layout", first: str) -> Slot:
    """Another view of the link `first`."""
    return Slot(np.uintp, Chain(layout.type), same_as=first)


def inner(layout: "Layout") -> Slot:
    return Slot(layout, layout.type)


def table(cell: Slot, *shape: int) -> Slot:
    return Slot(cell.stored, Table(cell, shape[1:]), shape=shape)


def table_elsewhere(cell: Slot) -> Slot:
    return Slot(np.uintp, Table(cell, ()))


class Layout:
    """A kind of record. Fields may be added until its `dtype` is first used."""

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
        placed: dict[str, Any] = {}
        for number, line in enumerate(self.lines):
            part = record_dtype(
                {
                    n: dtypes[n]
                    for n in dtypes
                    if n in (dtypes if line is ... else line) and n not in placed
                }
            )
            assert part.itemsize <= CACHE_LINE
            placed |= {
                n: (f[0], CACHE_LINE * number + f[1]) for n, f in (part.fields or {}).items()
            }
        formats, offsets = zip(*placed.values(), strict=True)
        size = CACHE_LINE * len(self.lines)
        return np.dtype(
            {"names": list(placed), "formats": formats, "offsets": offsets, "itemsize": size}
        )

    def __repr__(self) -> str:
        return self.name
