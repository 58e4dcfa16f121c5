"""This module reads IPUMS's default download, which has lines of digits and no header. The
extract's codebook says where each variable stands in a line, and what its codes mean.
"""

import gzip
import re
import zlib
from codecs import BOM_UTF8
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.errors import InputError
from famsim_abm.files.tables import Table
from famsim_abm.files.tables.formats import GZIP, unpacked
from famsim_abm.files.tables.grid import MAX_BYTES, MAX_ROWS, Cells, Grid, check_size
from famsim_abm.files.tables.table import as_table
from famsim_abm.files.text import read_bytes, read_text

_CODEBOOK_SUFFIXES = (".xml", ".cbk", ".cbk.txt", ".xml.txt")  # browsers add .txt
_MAX_CODEBOOK_BYTES = 200_000_000
_BASIC_LAYOUT = re.compile(r"^ +(\w+) +([A-Z\d]) +(\d{1,6})(?:-(\d{1,6}))? +\d+\b", re.MULTILINE)
# The basic codebook leaves out implied decimals. These are the weights' own.
_DECIMALS = {
    **dict.fromkeys(("HHWT", "PERWT", "WTHH", "WTPER"), 2),
    **dict.fromkeys(("ASECWTH", "ASECWT", "HWTSUPP", "WTSUPP", "HWTFINL", "WTFINL"), 4),
}

_SAMPLE = 1 << 16
_RECORD = re.compile(rb"[A-Z]?\d{8}[^,;\t|]*")


@dataclass(frozen=True)
class _Variable:
    name: str
    start: int  # from 0
    stop: int
    decimals: int = 0
    records: str = ""  # in a hierarchical file, the letters or digits of the records that hold it
    is_number: bool = True
    label: str = ""
    value_labels: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Codebook:
    variables: tuple[_Variable, ...]
    notes: tuple[str, ...] = ()


def is_fixed_width(path: Path) -> bool:
    """Say whether a file begins with a run of digits, where a table has its header."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            start = file.read(_SAMPLE)
        if start.startswith(GZIP):
            with gzip.open(path) as unzipped:
                start = unzipped.read(_SAMPLE)
    except (OSError, EOFError, zlib.error):
        return False  # the table reader names the fault
    lines = start.removeprefix(BOM_UTF8).splitlines()[:2]
    return bool(lines) and all(map(_RECORD.fullmatch, lines))


def read_fixed_width(path: Path, codebook: Path | None = None) -> Table:
    """Read an extract by `codebook`, or else by the one beside it that has its name."""
    codebook = codebook or _codebook_beside(path)
    layout = _read_codebook(codebook)
    data, notes = unpacked(read_bytes(path, MAX_BYTES), path, MAX_BYTES)
    characters = np.frombuffer(data.removeprefix(BOM_UTF8), np.uint8)
    starts, lengths, lines = _lines(characters)
    if not len(lines):
        raise InputError("the file is empty", path)
    check_size(path, len(lines), len(layout.variables), MAX_ROWS)

    kinds = characters[starts]  # in a hierarchical file, a letter or digit for each kind of record
    rows = {
        records: np.isin(kinds, list(records.encode())) if records else np.ones(len(lines), bool)
        for records in {variable.records for variable in layout.variables}
    }
    expected = np.zeros(len(lines), np.intp)
    for records, holds in rows.items():
        stop = max(v.stop for v in layout.variables if v.records == records)
        expected[holds] = np.maximum(expected[holds], stop)
    # Records of a hierarchical file may be padded to one length.
    faulty = (lengths < expected) | (lengths > expected.max()) | (expected == 0)
    if faulty.any():
        row = faulty.argmax()
        raise InputError(
            f"this line has {lengths[row]} characters, where {codebook.name} describes "
            f"{expected[row]}; the file is incomplete, or the codebook is of another extract",
            path,
            f"line {lines[row]}",
        )
    grid = Grid(
        [_cells(characters, starts, rows[v.records], v) for v in layout.variables],
        np.concatenate([[0], lines]),
        value_labels={i: v.value_labels for i, v in enumerate(layout.variables)},
        labels=tuple(variable.label for variable in layout.variables),
        notes=(*notes, f"{path.name} was read by the codebook {codebook.name}.", *layout.notes),
    )
    return as_table(grid, path, (), MAX_ROWS)


def _codebook_beside(path: Path) -> Path:
    stem = re.sub(r"(?i)(\.dat)?(\.gz)?$", "", path.name, count=1)
    for suffix in _CODEBOOK_SUFFIXES:
        if (codebook := path.with_name(stem + suffix)).is_file():
            return codebook
    raise InputError(
        "this is a fixed-width file (IPUMS's default format), which cannot be read without its "
        f"codebook. From the extract's download page, save the DDI codebook beside it as {stem}.xml"
        ", or name one by --codebook FILE; or make the extract again as CSV or Stata",
        path,
    )


def _read_codebook(path: Path) -> _Codebook:
    """Read the DDI codebook (.xml) or the basic one (.cbk)."""
    text = read_text(path, _MAX_CODEBOOK_BYTES).lstrip()
    codebook = _from_ddi(text, path) if text.startswith("<") else _from_basic(text, path)
    if not codebook.variables or any(not 0 <= v.start < v.stop for v in codebook.variables):
        raise InputError(
            "this does not give the positions of variables, as an IPUMS codebook does; on the "
            "extract's download page, save the link 'DDI' as a file",
            path,
        )
    return codebook


def _plain_code(text: str) -> str:
    """Return a code without the leading zeros of a number."""
    match = re.fullmatch(r"(-?)0*(\d+)", text.strip())
    return match[1] + match[2] if match else text.strip()


def _from_ddi(text: str, path: Path) -> _Codebook:
    if "<!ENTITY" in text:
        return _Codebook(())
    try:
        root = ElementTree.fromstring(text)
        is_hierarchical = root.find(".//{*}fileStrc[@type='hierarchical']") is not None
        return _Codebook(
            tuple(
                _ddi_variable(element, place, is_hierarchical)
                for element in root.iterfind(".//{*}var")
                if (place := element.find("{*}location")) is not None
            )
        )
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"the codebook is damaged or incomplete ({error})", path) from None


def _ddi_variable(
    element: ElementTree.Element, place: ElementTree.Element, is_hierarchical: bool
) -> _Variable:
    is_number = element.find("{*}varFormat[@type='character']") is None
    spelt = _plain_code if is_number else str.strip
    return _Variable(
        element.get("name") or element.get("ID", ""),
        int(place.get("StartPos", "")) - 1,
        int(place.get("EndPos", "")),
        min(int(element.get("dcml") or 0), 20),
        element.get("rectype", "").replace(" ", "") if is_hierarchical else "",
        is_number,
        element.findtext("{*}labl", ""),
        {
            spelt(category.findtext("{*}catValu", "")): category.findtext("{*}labl", "")
            for category in element.iterfind("{*}catgry")
        },
    )


def _from_basic(text: str, path: Path) -> _Codebook:
    is_hierarchical = bool(re.search(r"File Type:\s+hierarchical", text))
    labels = {
        name: {_plain_code(c): label for c, label in re.findall(r"(?m)^(\S+)\t+(.*)", lines)}
        for name, lines in re.findall(r"(?m)^ (\w+)\t.*\n((?:[^ \n].*\n?)*)", text)
    }
    variables: dict[str, _Variable] = {}
    for name, record, first, last in _BASIC_LAYOUT.findall(text):
        variable = _Variable(name, int(first) - 1, int(last or first), _DECIMALS.get(name, 0))
        if is_hierarchical and name != "RECTYPE":
            variable = replace(variable, records=record)
        # A variable that is listed for both records is read from the first.
        variables.setdefault(name, replace(variable, value_labels=labels.get(name, {})))
    notes = [
        f"{path.name} does not state implied decimals, as the DDI codebook does. The usual ones "
        "were taken for IPUMS's weights, and none for other variables."
    ]
    if re.search(r"Case Selection:\s+Yes", text):
        notes.append(f"{path.name} says that cases were selected, so members may be missing.")
    return _Codebook(tuple(variables.values()), tuple(notes))


def _lines(characters: NDArray[np.uint8]) -> tuple[NDArray[np.intp], ...]:
    """Return the start, length and number of each line that is not empty."""
    ends = np.append(np.flatnonzero(characters == ord("\n")), len(characters))
    starts = np.concatenate([[0], ends[:-1] + 1])
    filled = np.flatnonzero(ends > starts)
    lengths = (ends - starts)[filled] - (characters[ends[filled] - 1] == ord("\r"))
    filled = filled[lengths > 0]
    return starts[filled], lengths[lengths > 0], filled + 1


def _cells(
    characters: NDArray[np.uint8],
    starts: NDArray[np.intp],
    holds: NDArray[np.bool_],
    variable: _Variable,
) -> Cells:
    """Return a variable's name, and under it a cell for each line."""
    starts = starts[holds]
    numbers = np.zeros(len(starts), np.int64)
    for first in range(variable.start, variable.stop, 4):
        for position in range(first, min(first + 4, variable.stop)):
            numbers = numbers * 256 + characters[starts + position]
        numbers = pd.factorize(numbers)[0]
    examples = np.zeros(numbers.max(initial=-1) + 1, np.intp)
    examples[numbers] = starts
    texts = (
        _as_text(characters[start + variable.start : start + variable.stop].tobytes(), variable)
        for start in examples.tolist()
    )
    index = np.ones(len(holds), np.intp)
    index[holds] = numbers + 2
    return Cells.of(np.concatenate([[0], index]), [variable.name, "", *texts])


def _as_text(cell: bytes, variable: _Variable) -> str:
    """Return a cell's text. A number loses its leading zeros and gains its implied decimals."""
    text = cell.decode("latin-1")  # as IPUMS writes it
    if not variable.is_number:
        return text
    text = _plain_code(text)
    sign, digits = "-" * text.startswith("-"), text.removeprefix("-")
    if variable.decimals < 1 or not digits.isdecimal():
        return text
    digits = digits.zfill(variable.decimals + 1)
    whole, fraction = digits[: -variable.decimals], digits[-variable.decimals :]
    return f"{sign}{whole}.{fraction.rstrip('0')}".removesuffix(".")
