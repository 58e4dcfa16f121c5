"""Rules can use these lists as Python's. Their room is set aside beforehand, and not checked."""

# Numba's extension interface has no annotations.
# mypy: disable-error-code="attr-defined, call-arg, misc, name-defined, override"
# mypy: disable-error-code="no-untyped-call, untyped-decorator"

import operator
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils, imputils
from numba.extending import lower_builtin, models, register_model

from famsim_abm.numba_glue.jit import add_method, replaces
from famsim_abm.numba_glue.layouts import Layout, Reference, Slot, table_elsewhere, value
from famsim_abm.numba_glue.references import Memory


class ListReference(Reference, types.IterableType):
    @property
    def iterator_type(self) -> "_ListIterator":
        return _ListIterator(self)


class _ListIterator(types.SimpleIteratorType):
    def __init__(self, listed: ListReference) -> None:
        self.listed = listed
        super().__init__(f"iter({listed})", listed.layout.slots["items"].type.cell.type)


def list_of(name: str, item: Slot) -> Layout:
    """Return the layout of a list of such items."""
    return Layout(name, ListReference, items=table_elsewhere(item), size=value(np.int64))


register_model(ListReference)(models.OpaqueModel)


@register_model(_ListIterator)
class _ListIteratorModel(models.StructModel):
    def __init__(self, manager: Any, kind: _ListIterator) -> None:
        members = [("listed", types.voidptr), ("place", types.EphemeralPointer(types.intp))]
        super().__init__(manager, kind, members)


@lower_builtin("getiter", ListReference)
def _start(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    iterator = context.make_helper(builder, signature.return_type)
    iterator.listed = values[0]
    iterator.place = cgutils.alloca_once_value(builder, cgutils.intp_t(0))
    return iterator._getvalue()


@lower_builtin("iternext", _ListIterator)
@imputils.iternext_impl(imputils.RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    memory, (kind,) = Memory(context, builder), signature.args
    iterator = context.make_helper(builder, kind, value=values[0])
    place = builder.load(iterator.place)
    size = memory.load(*memory.field(kind.listed, iterator.listed, "size"))
    result.set_valid(is_there := builder.icmp_signed("<", place, size))
    with builder.if_then(is_there):
        items, address = memory.field(kind.listed, iterator.listed, "items")
        cell = memory.cell(items.type, memory.load(items, address), types.intp, place)
        result.yield_(memory.load(*cell))
        builder.store(builder.add(place, cgutils.intp_t(1)), iterator.place)


def _append(listed: Any, item: Any) -> None:
    listed.items[listed.size] = item
    listed.size += 1


def _insert(listed: Any, place: int, item: Any) -> None:
    items = listed.items
    for later in range(listed.size, place, -1):
        items[later] = items[later - 1]
    items[place] = item
    listed.size += 1


def _pop(listed: Any, place: int) -> None:
    items = listed.items
    listed.size -= 1
    for later in range(place, listed.size):
        items[later] = items[later + 1]


def _clear(listed: Any) -> None:
    listed.size = 0


add_method(ListReference, "append", _append)
add_method(ListReference, "insert", _insert)
add_method(ListReference, "pop", _pop)
add_method(ListReference, "clear", _clear)
replaces(len, ListReference)(lambda listed: listed.size)
replaces(operator.getitem, ListReference)(lambda listed, place: listed.items[place])
