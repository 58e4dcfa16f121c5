"""A file's further columns, which can fill users' own fields."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.errors import InputError
from famsim_abm.files.csv_text import unguarded
from famsim_abm.files.table import Column

# A spreadsheet saves true and false in its own language.
TRUTH = {
    **dict.fromkeys(("true", "yes", "1", "wahr", "vrai", "verdadero", "verdadeiro", "vero"), 1),
    **dict.fromkeys(("false", "no", "0", "falsch", "faux", "falso"), 0),
}
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def further_columns(columns: Sequence[Column], persons: NDArray[np.uint64]) -> pd.DataFrame | None:
    """As `Population.extra` holds them; `persons` has the key of each row."""
    values = {unguarded(column.name): _values(column) for column in columns}
    return pd.DataFrame(values, index=persons) if values else None


def _values(column: Column) -> Any:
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
    elif column.decimal == ",":
        with suppress(InputError):
            return pd.array(column.numbers(allow_missing=True), "Float64")
    distinct: Any = pd.array([parse(text) if text else None for text in texts], dtype)
    return distinct[column.index.astype(np.intp)]


def _is_spelt_as_python_would(text: str) -> bool:
    try:
        return repr(float(text)) == text
    except ValueError:
        return False
