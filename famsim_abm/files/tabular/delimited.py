"""Text tables: cells parted by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections import Counter
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd

from famsim_abm.core.errors import InputError
from famsim_abm.files.tabular.grid import Cells, Grid, Integers, Texts, check_size
from famsim_abm.files.tabular.layout import HEAD_ROWS
from famsim_abm.files.tabular.numbers import is_number

ALIGNED = " "
_SEPARATORS = ("\t", ";", "|", ",", ALIGNED)  # the earlier are less likely to be inside a cell
_DECLARED = re.compile(rb'"?sep ?=(.)"?[,;\t ]*\n', re.IGNORECASE)
_UNCLOSED = 'a quotation mark (") is not closed in its own row'
_SAMPLE = 1 << 20
_BLOCK = 1 << 22
_CELLS_AT_ONCE = 2_000_000


def read_delimited(data: bytes, path: Path, max_rows: int) -> Grid:
    """`data` is UTF-8 with `\\n` line ends."""
    if not data.endswith(b"\n"):
        data += b"\n"
    check_size(path, data.count(b"\n") - HEAD_ROWS, 1, max_rows)
    data = data.replace("\N{NO-BREAK SPACE}".encode(), b" ")
    if declared := _DECLARED.match(data):
        separator, data = declared[1].decode("ascii", "ignore") or ",", data[declared.end() - 1 :]
    else:
        separator = _find_separator(data[:_SAMPLE].decode(errors="ignore"))
    widths = _widths(data, separator)
    check_size(path, len(widths) - HEAD_ROWS, int(widths.max()), max_rows)
    columns = _parse(data, separator, int(widths.max()), path)
    lines = np.arange(1, len(columns[0].index) + 1, dtype=np.int32)
    if len(lines) < len(widths):  # some quoted cells run over several lines
        breaks = sum(
            np.array([text.count("\n") for text in cells.distinct])[cells.index]
            for cells in columns
        )
        lines = lines + np.cumsum(breaks) - breaks
        _check_no_swallowed_rows(columns, lines, separator, int(np.median(widths)), path)
    columns = [Cells.of(cells.index, cells.distinct) for cells in columns]
    return Grid(columns, lines, separator=separator, widths=widths[lines - 1])


def _split(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == ALIGNED else line
    reader = csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(reader, [])]


def _find_separator(sample: str) -> str:
    """The first separator that cuts most lines, a header among them, into equally many cells."""
    lines = [line for line in sample.split("\n") if line.strip()][:HEAD_ROWS]
    if any(re.search(r"(?i)\\time\w* *\t", line) for line in lines):
        return "\t"  # Eurostat's, with commas in the first cell and spaces in the others
    agreeing, headed = {}, set()
    for separator in _SEPARATORS:
        rows = [_split(line, separator) for line in lines]
        rows = [row for row in rows if len(row) > 1]
        # Titles are words, so the rows with figures say most about the separator.
        counts = Counter(len(row) for row in rows if any(map(is_number, row)))
        for width, count in (counts or Counter(map(len, rows))).most_common(1):
            agreeing[separator] = count if counts else count / len(lines)
            if any(len(row) >= width and not any(map(is_number, row)) for row in rows):
                headed.add(separator)
    likely = [mark for mark in agreeing if agreeing[mark] >= max(agreeing.values()) / 2]
    return next((mark for mark in likely if mark in headed), likely[0] if likely else ",")


def _widths(data: bytes, separator: str) -> Integers:
    """The most cells that a row starting on each line can have."""
    cuts, quotes = [], []
    start = 0
    while start < len(data):
        stop = data.index(b"\n", min(start + _BLOCK, len(data) - 1)) + 1
        block = np.frombuffer(data, np.uint8, stop - start, start)
        firsts = np.append(0, np.flatnonzero(block == ord("\n"))[:-1] + 1)
        if separator == ALIGNED:
            blank = block <= ord(" ")
            is_cut = np.append(False, blank[1:] & ~blank[:-1])
        else:
            is_cut = block == ord(separator)
        cuts.append(np.add.reduceat(is_cut, firsts, dtype=np.int32))
        quotes.append(np.logical_xor.reduceat(block == ord('"'), firsts))
        start = stop
    widths: Integers = np.concatenate(cuts) + 1
    unclosed = np.flatnonzero(np.concatenate(quotes))
    for opens, closes in zip(unclosed[::2], unclosed[1::2], strict=False):
        if closes - opens < HEAD_ROWS:
            widths[opens] = widths[opens : closes + 1].sum() - (closes - opens)
    return widths


def _parse(data: bytes, separator: str, width: int, path: Path) -> list[Cells]:
    indices: list[list[Integers]] = [[] for _ in range(width)]
    texts: list[list[Texts]] = [[] for _ in range(width)]
    try:
        with pd.read_csv(
            BytesIO(data),
            sep=r"\s+" if separator == ALIGNED else separator,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            chunksize=max(_CELLS_AT_ONCE // width, 1),
        ) as chunks:
            for chunk in chunks:
                for column in range(width):
                    index, distinct = pd.factorize(chunk[column].to_numpy())
                    indices[column].append(index.astype(np.min_scalar_type(len(distinct))))
                    texts[column].append(distinct)
    except pd.errors.ParserError:
        raise _unbalanced_quotes(data, path) from None
    columns = []
    for parts, distincts in zip(indices, texts, strict=True):
        starts = np.cumsum([0, *map(len, distincts)], dtype=np.int32)
        joined = np.concatenate([part + start for part, start in zip(parts, starts, strict=False)])
        columns.append(
            Cells(joined.astype(np.min_scalar_type(starts[-1])), np.concatenate(distincts))
        )
    return columns


def _check_no_swallowed_rows(
    columns: list[Cells], lines: Integers, separator: str, width: int, path: Path
) -> None:
    """Two stray quotation marks turn all the rows between them into one cell."""
    for cells in columns:
        for position, text in enumerate(cells.distinct):
            if "\n" in text and text.count(separator) >= max(width - 1, 1):
                raise InputError(_UNCLOSED, path, f"line {lines[cells.index == position][0]}")


def _unbalanced_quotes(data: bytes, path: Path) -> InputError:
    odd = (f"line {number}" for number, line in enumerate(BytesIO(data), 1) if line.count(b'"') % 2)
    return InputError(_UNCLOSED, path, next(odd, None))
