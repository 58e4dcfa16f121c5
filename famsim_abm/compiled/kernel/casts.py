"""Making references, and copying the records behind them."""

# Numba's extension interface has no annotations.
# mypy: disable-error-code="attr-defined, misc, no-untyped-call, untyped-decorator"

from collections.abc import Mapping
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types

from famsim_abm.compiled.kernel.layouts import CACHE_LINE, Future, Layout
from famsim_abm.compiled.kernel.references import Memory

intrinsic: Any = extending.intrinsic


def at_address(layout: Layout) -> Any:
    """A compiled function that gives the record at an address."""

    @intrinsic
    def cast(typing: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.inttoptr(values[0], cgutils.voidptr_t)

        return layout.type(types.uintp), emit

    return cast


def field_copier(names: Mapping[str, str]) -> Any:
    """A compiled function of two records that copies these fields, each to its new name, as they
    are stored."""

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
    """The agent as a rule would find it in a coming year, which has these rates."""
    kind = Future(agent.layout_name)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        future = context.make_helper(builder, kind)
        future.address, future.year, future.rate_tables = values
        return future._getvalue()

    return kind(agent, types.int64, rate_tables), emit


@intrinsic
def not_none(typing: Any, link: Any) -> Any:
    """Spares a large function being compiled a second time, for a link that might be None."""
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
            builder.call(function, [place, number(0), number(3), number(1)])
        return context.get_dummy_value()

    return types.none(link, lines), emit
