"""This module writes CSV in which text stays text when a spreadsheet opens it."""

import csv
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO, StringIO
from math import isnan
from operator import attrgetter
from pathlib import Path
from typing import IO, Any

import pandas as pd

# A leading apostrophe is itself guarded, so that `unguarded` can undo exactly what was done.
_STARTS_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")
_ROWS_FOR_ARROW = 2000  # from which Arrow is worth loading


def write_csv(
    frame: pd.DataFrame,
    target: Path | IO[str],
    *,
    header: bool = True,
    float_format: str | None = "%.10g",
) -> None:
    """Write a table as UTF-8 with Unix line ends, so that equal tables are equal bytes anywhere."""
    safe = frame.rename(columns=guarded)
    for name in safe.columns:
        column = safe[name]
        if isinstance(column.dtype, pd.CategoricalDtype):
            safe[name] = column.cat.rename_categories(guarded)
        elif isinstance(column.dtype, pd.StringDtype):
            risky = column.str.startswith(_STARTS_FORMULA, na=False)
            safe[name] = column.mask(risky, "'" + column) if risky.any() else column
        elif column.dtype == object:
            safe[name] = column.map(guarded)
    if isinstance(target, Path) and header and (lines := _plain_lines(safe)):
        names = safe[:0].to_csv(index=False, lineterminator="\n")
        target.write_bytes(names.encode() + lines)
        return
    for name in safe.columns:
        if float_format and safe[name].dtype == "float64":  # pandas is slower at this
            texts = ["" if isnan(value) else float_format % value for value in safe[name].tolist()]
            safe[name] = pd.Series(texts, safe.index, object)
    safe.to_csv(target, index=False, header=header, lineterminator="\n", float_format=float_format)


def csv_text(frame: pd.DataFrame) -> str:
    """Return the text that `write_csv` would write."""
    text = StringIO()
    write_csv(frame, text)
    return text.getvalue()


@contextmanager
def event_writer(path: Path, columns: Sequence[str]) -> Iterator[Callable[[object], object]]:
    """Give a listener that writes these attributes of each event as a row.

    Events are written as they happen, so that a long run need not hold them.
    """
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        cells = attrgetter(*columns)
        yield lambda event: writer.writerow(map(guarded, cells(event)))


def guarded(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_STARTS_FORMULA) else cell


def unguarded(cell: str) -> str:
    """Remove the apostrophe that `guarded` put before a cell."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_STARTS_FORMULA) else cell


def _plain_lines(frame: pd.DataFrame) -> bytes | None:
    """Return the lines of a long table of whole numbers and unquoted words, or else None.

    Arrow writes such a table faster than pandas.
    """
    is_plain = all(t.kind == "i" or isinstance(t, pd.StringDtype) for t in frame.dtypes)
    if len(frame) < _ROWS_FOR_ARROW or frame.shape[1] < 2 or not is_plain:
        return None
    import pyarrow as pa
    from pyarrow import csv

    lines, options = BytesIO(), csv.WriteOptions(include_header=False, quoting_style="none")
    # In one piece, since Arrow writes stray bytes where a piece is empty.
    table = pa.Table.from_pandas(frame, preserve_index=False).combine_chunks()
    try:
        csv.write_csv(table, lines, options)
    except pa.ArrowInvalid:  # a word needs quotes
        return None
    return lines.getvalue()
