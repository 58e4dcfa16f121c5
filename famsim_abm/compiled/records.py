"""Both kernels make their records from the declared fields and rate tables, in these ways."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any, Literal, TypeAlias, get_args, get_origin

import numpy as np

from famsim_abm.core.codes import UNKNOWN
from famsim_abm.numba_glue.layouts import (
    Layout,
    Slot,
    StoppingRuleReference,
    inner,
    link,
    table,
    value,
)
from famsim_abm.rules.common.childbearing import StoppingRule
from famsim_abm.rules.fields import Field
from famsim_abm.rules.hazard import MONTHS, Hazard
from famsim_abm.settings import PLAIN_SETTINGS, RATES

# Why a kernel returned. After any but the first it can be called again, once it has what it needs.
FINISHED, PAUSED, NEEDS_ROOM, NEEDS_SIZES, NEEDS_ROWS = range(5)

# For the reader: a type checker cannot see into a record.
Person: TypeAlias = Any
Household: TypeAlias = Any

BITS, WHOLE, SMALL, FLAG = value(np.uint64), value(np.int64), value(np.int32), value(np.bool_)

STOPPING_RULE = Layout(
    "stopping_rule",
    StoppingRuleReference,
    sons=WHOLE,
    daughters=WHOLE,
    max_children=value(np.int64, empty=UNKNOWN),
)
HAZARD = Layout("hazard", cumulative=table(value(np.float64), MONTHS + 1), by_duration=FLAG)


def rate_slot(annotation: Any) -> Slot:
    """Return the slot for a field of the rate tables, from its annotation."""
    if get_origin(annotation) is Annotated:
        return table(rate_slot(get_args(annotation)[0]), *annotation.__metadata__)
    if get_origin(annotation) is list:
        return rate_slot(get_args(annotation)[0])
    if annotation is StoppingRule:
        return inner(STOPPING_RULE)
    if annotation == "RateSettings":
        return inner(SETTINGS)
    if get_origin(annotation) is Literal:
        return value(np.dtype((np.str_, max(map(len, get_args(annotation))))))
    if annotation is Hazard:
        return link(HAZARD)
    return {float: value(np.float64), bool: FLAG}.get(annotation, WHOLE)


def _plain_settings_of(rate: str) -> Layout:
    own = (setting for setting in PLAIN_SETTINGS if setting.path[0] == rate)
    return Layout(f"{rate}_settings", **{s.name: rate_slot(s.info.annotation) for s in own})


SETTINGS = Layout("settings", **{rate: inner(_plain_settings_of(rate)) for rate in RATES})


def declared_slots(declared: Iterable[Field], person: Layout, household: Layout) -> dict[str, Slot]:
    """Return the slots for fields of `rules/fields.py`, whose links lead to these layouts."""
    linked = {"p": person, "h": household}
    return {
        field.name: link(linked[field.letter], may_be_none=field.empty is not None)
        if field.is_link and field.letter
        else value(field.dtype, field.empty)
        for field in declared
    }


def pack(source: Any, target: Any, stored: Callable[[Any], Any] = lambda item: item) -> None:
    """Copy rate tables into a record, field by field.

    A table may be shorter than its place. `stored` gives the number that stands for an object.
    """
    if target.dtype.names and target.ndim:
        for number, item in enumerate(source):
            pack(item, target[number, ...])
    elif target.dtype.names:
        for name in target.dtype.names:
            pack(getattr(source, name), target[name], stored)
    else:
        values = np.asarray(UNKNOWN if source is None else source)
        values = np.frompyfunc(stored, 1, 1)(values) if values.dtype == object else values
        target[(*map(slice, values.shape), ...)] = values
