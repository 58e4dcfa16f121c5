"""A file's further columns, which can fill users' own fields."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.core.errors import InputError
from famsim_abm.files.csv_text import unguarded
from famsim_abm.files.table import Column
from famsim_abm.files.tabular.numbers import MISSING, is_number

# A spreadsheet saves true and false in its own language.
TRUTH = {
    **dict.fromkeys(("true", "yes", "1", "wahr", "vrai", "verdadero", "verdadeiro", "vero"), 1),
    **dict.fromkeys(("false", "no", "0", "falsch", "faux", "falso"), 0),
}
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_CODE = re.compile(r"\+.*|0[0-9]+|[0-9]{16,}")  # a telephone number, or an id
_LARGEST_EXACT = 2**53


def saved_values(column: Column) -> Any:
    """Of a population file. With commas it may be famsim's own, which must read back exactly."""
    if column.origin.separator != ",":
        with suppress(InputError):  # no field may need it, so it is no reason to refuse the file
            return values_as_meant(column)
    return _values_as_spelt(column)


def values_as_meant(column: Column) -> Any:
    """Numbers in any spelling, with `NA` and the like missing, unless they look like codes."""
    filled = [text for text in column.distinct if text.lower() not in MISSING]
    if any(map(_CODE.fullmatch, filled)) or not all(map(is_number, filled)):
        return _values_as_spelt(column)
    numbers = column.numbers(allow_missing=True)
    is_fraction = (numbers % 1 > 0) | (np.abs(numbers) > _LARGEST_EXACT)
    dtype: Any = "Float64" if is_fraction.any() else "Int64"
    return pd.array(numbers, dtype)


def typed_values(values: "pd.Series[Any]") -> Any:
    """Of a column that has a type already. Whatever is no number or truth value becomes text."""
    values = values.astype("Float64") if values.dtype.kind == "f" else values.convert_dtypes()
    return (values if values.dtype.kind in "biuf" else values.astype("string")).array


def stacked(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The rows of all parts. A column that has numbers in one and text in another is text."""
    dtypes = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        columns = [part[name] for part in parts if name in part]
        found = {c.dtype for c in columns if c.notna().any()} or {columns[0].dtype}
        kinds = {dtype.kind for dtype in found}
        common = "Int64" if kinds == {"i"} else "Float64" if kinds <= {*"iuf"} else "string"
        dtypes[name] = found.pop() if len(found) == 1 else common
    return pd.concat(part.reindex(columns=list(dtypes)).astype(dtypes) for part in parts)


def _values_as_spelt(column: Column) -> Any:
    """Numbers only where no spelling is lost, since `007` or `1.10` may be meant as text."""
    texts: list[str] = column.distinct.tolist()
    filled = [text for text in texts if text]
    parse: Any = unguarded
    dtype: Any = "string"
    if all(map(_WHOLE_NUMBER.fullmatch, filled)):
        parse, dtype = int, "Int64"
    elif all(map(_is_spelt_as_python_would, filled)):
        parse, dtype = float, "Float64"
    elif set(filled) <= {"True", "False"}:
        parse, dtype = "True".__eq__, "boolean"
    distinct: Any = pd.array([parse(text) if text else None for text in texts], dtype)
    return distinct[column.index.astype(np.intp)]


def _is_spelt_as_python_would(text: str) -> bool:
    try:
        return repr(float(text)) == text != "nan"
    except ValueError:
        return False
