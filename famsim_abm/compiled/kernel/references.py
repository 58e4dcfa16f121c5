"""Teaches Numba to treat the address of a NumPy record as the rules treat an agent.

`person.spouse` loads an address, and is None where that is 0; `is` compares addresses; and
`for person in household.members` follows a chain. Nothing checks an address or an index.
"""

# Numba's extension interface has no annotations.
# mypy: disable-error-code="attr-defined, misc, name-defined, override"
# mypy: disable-error-code="no-untyped-call, untyped-decorator"

import operator
from collections.abc import Callable
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import cgutils, imputils, types
from numba.core.typing.templates import AttributeTemplate
from numba.cpython.builtins import generic_is
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)

from famsim_abm.population.fields import record_dtype

CACHE_LINE = 64  # bytes

_layouts: dict[str, "Layout"] = {}
_OF_THE_YEAR = {"year_of_ages": 1, "rate_tables": 2}  # their places in a Future


class Reference(types.Type):
    """The address of a record."""

    def __init__(self, layout_name: str) -> None:
        self.layout_name = layout_name
        super().__init__(f"{type(self).__name__}({layout_name})")

    @property
    def layout(self) -> "Layout":
        return _layouts[self.layout_name]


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
        super().__init__(f"Chain({record})", _ChainIterator(f"iter({record})", record))


class _ChainIterator(types.SimpleIteratorType):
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
        _layouts[name] = self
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


for _kind in (Reference, AgentReference, ClosedReference, StoppingRuleReference, Table, Chain):
    register_model(_kind)(models.OpaqueModel)


@register_model(Future)
class _FutureModel(models.StructModel):
    def __init__(self, manager: Any, kind: Future) -> None:
        members = [
            ("address", types.voidptr),
            ("year", types.int64),
            ("rate_tables", types.voidptr),
        ]
        super().__init__(manager, kind, members)


@register_model(_ChainIterator)
class _ChainIteratorModel(models.StructModel):
    def __init__(self, manager: Any, kind: _ChainIterator) -> None:
        super().__init__(manager, kind, [("upcoming", types.EphemeralPointer(types.voidptr))])


class Memory(NamedTuple):
    """Emits the loads and stores."""

    context: Any
    builder: Any

    def beyond(self, address: Any, offset: Any) -> Any:
        offset = cgutils.intp_t(offset) if isinstance(offset, int) else offset
        return self.builder.gep(address, [offset], inbounds=True)

    def field(self, kind: Reference, record: Any, name: str) -> tuple[Slot, Any]:
        address = self.builder.extract_value(record, 0) if isinstance(kind, Future) else record
        fields: Any = kind.layout.dtype.fields
        slot = kind.layout.slots[name]
        return slot, self.beyond(address, fields[slot.same_as or name][1])

    def cell(self, kind: Table, address: Any, index_type: Any, index: Any) -> tuple[Slot, Any]:
        slot = table(kind.cell, *kind.inner_shape) if kind.inner_shape else kind.cell
        size = cgutils.intp_t(kind.cell.dtype.itemsize * prod(kind.inner_shape))
        index = self.context.cast(self.builder, index, index_type, types.intp)
        return slot, self.beyond(address, self.builder.mul(index, size))

    def load(self, slot: Slot, address: Any) -> Any:
        context, builder = self
        if slot.shape or isinstance(slot.stored, Layout):
            return address
        stored, pointer = self._typed(slot, address)
        raw = context.unpack_value(builder, stored, pointer)
        result = context.cast(builder, raw, stored, slot.type)
        if slot.empty is None:
            return result
        optional = context.make_helper(builder, seen_type(slot))
        optional.data, optional.valid = result, builder.icmp_signed("!=", raw, _empty(slot, raw))
        return optional._getvalue()

    def store(self, slot: Slot, address: Any, given_type: Any, given: Any) -> None:
        context, builder = self
        stored, pointer = self._typed(slot, address)
        given = context.cast(builder, given, given_type, seen_type(slot))
        if slot.empty is None:
            raw = context.cast(builder, given, slot.type, stored)
        else:
            optional = context.make_helper(builder, seen_type(slot), value=given)
            raw = context.cast(builder, optional.data, slot.type, stored)
            raw = builder.select(optional.valid, raw, _empty(slot, raw))
        context.pack_value(builder, stored, raw, pointer)

    def _typed(self, slot: Slot, address: Any) -> tuple[Any, Any]:
        is_address = isinstance(slot.type, Reference | Table | Chain)
        stored = slot.type if is_address else numba.from_dtype(slot.dtype)
        pointer_type = self.context.get_data_type(stored).as_pointer()
        return stored, self.builder.bitcast(address, pointer_type)


def seen_type(slot: Slot) -> Any:
    return slot.type if slot.empty is None else types.Optional(slot.type)


def _empty(slot: Slot, like: Any) -> Any:
    return like.type(slot.empty or None)


# Fields


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        if isinstance(kind, AgentReference) and name in _OF_THE_YEAR:
            return types.int64 if name == "year_of_ages" else _layouts[name].type
        slot = kind.layout.slots.get(name)
        return slot and seen_type(slot)


@lower_getattr_generic(Reference)
def _get_field(context: Any, builder: Any, kind: Reference, record: Any, name: str) -> Any:
    if isinstance(kind, Future) and name in _OF_THE_YEAR:
        return builder.extract_value(record, _OF_THE_YEAR[name])
    if isinstance(kind, Future) and name == "is_newborn":  # nobody is, on 1 January
        return cgutils.false_bit
    memory = Memory(context, builder)
    if name not in kind.layout.slots:  # a person has the household's
        record = memory.load(*memory.field(kind, record, "household"))
        kind = kind.layout.slots["household"].type
    return memory.load(*memory.field(kind, record, name))


@lower_setattr_generic(Reference)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    memory, (kind, given_type) = Memory(context, builder), signature.args
    memory.store(*memory.field(kind, values[0], name), given_type, values[1])


def _same_record(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    addresses = []
    for kind, address in zip(signature.args, values, strict=True):
        if not isinstance(getattr(kind, "type", kind), Reference):
            return generic_is(context, builder, signature, values)
        if isinstance(kind, types.Optional):
            optional = context.make_helper(builder, kind, value=address)
            address = builder.select(optional.valid, optional.data, optional.data.type(None))
        addresses.append(address)
    return builder.icmp_unsigned("==", *addresses)


for _left in (Reference, types.Optional):
    for _right in (Reference, types.Optional):
        lower_builtin(operator.is_, _left, _right)(_same_record)


@lower_builtin(operator.is_, types.Integer, types.IntEnumMember)
def _same_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A record holds a code as its number, where an agent holds the enum's member."""
    numbers = map(context.cast, [builder] * 2, values, signature.args, [types.int64] * 2)
    return builder.icmp_signed("==", *numbers)


# Tables and chains


@type_callable(operator.getitem)
def _type_of_cell(context: Any) -> Callable[..., Any]:
    def typer(kind: Any, index: Any) -> Any:
        if isinstance(kind, Chain) and index == types.IntegerLiteral(0):
            return kind.record
        if not isinstance(kind, Table):
            return None
        return (
            table(kind.cell, *kind.inner_shape).type if kind.inner_shape else seen_type(kind.cell)
        )

    return typer


@type_callable(operator.setitem)
def _type_of_setting(context: Any) -> Callable[..., Any]:
    return lambda kind, index, given: types.none if isinstance(kind, Table) else None


@lower_builtin(operator.getitem, Table, types.Any)
def _get_cell(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    memory, (kind, index_type) = Memory(context, builder), signature.args
    return memory.load(*memory.cell(kind, values[0], index_type, values[1]))


@lower_builtin(operator.getitem, Chain, types.IntegerLiteral)
def _first_in_chain(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return values[0]


@lower_builtin(operator.setitem, Table, types.Any, types.Any)
def _set_cell(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    memory, (kind, index_type, given_type) = Memory(context, builder), signature.args
    memory.store(*memory.cell(kind, values[0], index_type, values[1]), given_type, values[2])
    return context.get_dummy_value()


@lower_builtin("getiter", Chain)
def _start_chain(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    iterator = context.make_helper(builder, signature.return_type)
    iterator.upcoming = cgutils.alloca_once_value(builder, values[0])
    return iterator._getvalue()


@lower_builtin("iternext", _ChainIterator)
@imputils.iternext_impl(imputils.RefType.UNTRACKED)
def _follow_chain(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    memory, (kind,) = Memory(context, builder), signature.args
    upcoming = context.make_helper(builder, kind, value=values[0]).upcoming
    record = builder.load(upcoming)
    result.set_valid(is_there := cgutils.is_not_null(builder, record))
    with builder.if_then(is_there):
        result.yield_(record)
        _, address = memory.field(kind.yield_type, record, "next")
        builder.store(builder.load(builder.bitcast(address, upcoming.type)), upcoming)
