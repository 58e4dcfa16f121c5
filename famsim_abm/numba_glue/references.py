"""This module teaches Numba to treat the address of a NumPy record as the rules treat an agent.

`person.spouse` loads an address, and is None where that is 0; `is` compares addresses; and
`for person in household.members` follows a chain. Nothing checks an address or an index.
"""

# Numba's extension interface has no annotations.
# mypy: disable-error-code="attr-defined, call-arg, misc, name-defined, override"
# mypy: disable-error-code="no-untyped-call, untyped-decorator"

import operator
from collections.abc import Callable, Mapping
from math import prod
from typing import Any, NamedTuple

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, imputils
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

from famsim_abm.numba_glue.layouts import (
    CACHE_LINE,
    LAYOUTS,
    AgentReference,
    Chain,
    ChainIterator,
    ClosedReference,
    Future,
    Layout,
    Reference,
    Slot,
    StoppingRuleReference,
    Table,
    table,
)

_OF_THE_YEAR = {"year_of_ages": 1, "rate_tables": 2}  # their places in a Future
_READ_DATA_AND_KEEP_IT = 0, 3, 1  # in the arguments of LLVM's prefetch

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


@register_model(ChainIterator)
class _ChainIteratorModel(models.StructModel):
    def __init__(self, manager: Any, kind: ChainIterator) -> None:
        super().__init__(manager, kind, [("upcoming", types.EphemeralPointer(types.voidptr))])


class Memory(NamedTuple):
    """This emits the instructions that load and store the fields of records."""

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
        optional = context.make_helper(builder, _seen_type(slot))
        optional.data, optional.valid = result, builder.icmp_signed("!=", raw, _empty(slot, raw))
        return optional._getvalue()

    def store(self, slot: Slot, address: Any, given_type: Any, given: Any) -> None:
        context, builder = self
        stored, pointer = self._typed(slot, address)
        given = context.cast(builder, given, given_type, _seen_type(slot))
        if slot.empty is None:
            raw = context.cast(builder, given, slot.type, stored)
        else:
            optional = context.make_helper(builder, _seen_type(slot), value=given)
            raw = context.cast(builder, optional.data, slot.type, stored)
            raw = builder.select(optional.valid, raw, _empty(slot, raw))
        context.pack_value(builder, stored, raw, pointer)

    def _typed(self, slot: Slot, address: Any) -> tuple[Any, Any]:
        is_address = isinstance(slot.type, Reference | Table | Chain)
        stored = slot.type if is_address else numba.from_dtype(slot.dtype)
        pointer_type = self.context.get_data_type(stored).as_pointer()
        return stored, self.builder.bitcast(address, pointer_type)


def _seen_type(slot: Slot) -> Any:
    return slot.type if slot.empty is None else types.Optional(slot.type)


def _empty(slot: Slot, like: Any) -> Any:
    return like.type(slot.empty or None)


# Fields


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        if isinstance(kind, AgentReference) and name in _OF_THE_YEAR:
            return types.int64 if name == "year_of_ages" else LAYOUTS[name].type
        slot = kind.layout.slots.get(name)
        return slot and _seen_type(slot)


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
    """Let `is` compare two links, either of which may be None, by their addresses."""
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
    """Let `is` compare a record's code, which is a number, with a member of an enum."""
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
            table(kind.cell, *kind.inner_shape).type if kind.inner_shape else _seen_type(kind.cell)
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


@lower_builtin("iternext", ChainIterator)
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


# Making references, and copying the records behind them

intrinsic: Any = extending.intrinsic


def at_address(layout: Layout) -> Any:
    """Return a compiled function that gives the record at an address."""

    @intrinsic
    def cast(typing: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.inttoptr(values[0], cgutils.voidptr_t)

        return layout.type(types.uintp), emit

    return cast


def field_copier(names: Mapping[str, str]) -> Any:
    """Return a compiled function that copies these fields between records, under new names."""

    @intrinsic
    def copy(typing: Any, source: Any, target: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            memory = Memory(context, builder)
            for name, new_name in names.items():
                slot, origin = memory.field(source, values[0], name)
                new_slot, destination = memory.field(target, values[1], new_name)
                assert slot.dtype == new_slot.dtype, name
                size = cgutils.intp_t(slot.dtype.itemsize)
                cgutils.raw_memcpy(builder, destination, origin, size, 1)
            return context.get_dummy_value()

        return types.none(source, target), emit

    return copy


@intrinsic
def copy_record(typing: Any, source: Any, target: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        size = cgutils.intp_t(source.layout.dtype.itemsize)
        cgutils.raw_memcpy(builder, values[1], values[0], size, 1)
        return context.get_dummy_value()

    return types.none(source, source), emit


@intrinsic
def in_year(typing: Any, agent: Any, year: Any, rate_tables: Any) -> Any:
    """Return the agent as a rule would find it in a coming year, which has these rates."""
    kind = Future(agent.layout_name)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        future = context.make_helper(builder, kind)
        future.address, future.year, future.rate_tables = values
        return future._getvalue()

    return kind(agent, types.int64, rate_tables), emit


@intrinsic
def not_none(typing: Any, link: Any) -> Any:
    """Return a link that is known not to be None, so that its users need not be compiled twice."""
    kind = link.type if isinstance(link, types.Optional) else link
    return kind(kind), lambda context, builder, signature, values: values[0]


@intrinsic(prefer_literal=True)
def prefetch(typing: Any, link: Any, lines: Any) -> Any:
    """Ask the processor to fetch a record's first cache lines. The link may be None."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, number = values[0], cgutils.int32_t
        if isinstance(link, types.Optional):
            address = context.make_helper(builder, link, value=address).data
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        for line in range(lines.literal_value):
            place = builder.gep(address, [cgutils.intp_t(CACHE_LINE * line)])
            builder.call(function, [place, *map(number, _READ_DATA_AND_KEEP_IT)])
        return context.get_dummy_value()

    return types.none(link, lines), emit
