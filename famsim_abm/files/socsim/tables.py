"""Read, check and write SOCSIM's three population files, which hold numbers between blanks without
a header.

The columns and codes have the names that rsocsim gives them.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO
from itertools import islice
from os import PathLike
from pathlib import Path
from string import ascii_lowercase, digits
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import MaritalStatus
from famsim_abm.core.draws import IdKind, founder_id
from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import ids_text
from famsim_abm.files.text import read_bytes, utf8_and_notes
from famsim_abm.population.table import Index

COLUMNS = {
    "opop": (
        *("pid", "fem", "group", "nev", "dob", "mom", "pop", "nesibm", "nesibp", "lborn"),
        *("marid", "mstat", "dod", "fmult"),
    ),
    "omar": ("mid", "wpid", "hpid", "dstart", "dend", "rend", "wprior", "hprior"),
    "otx": ("pid", "month", "old_group", "new_group", "sequence"),
}
HIGHEST_GROUP = 59

SINGLE, DIVORCED, WIDOWED, MARRIED, COHABITING = range(1, 6)  # mstat
STATUS_OF_MSTAT = np.array(
    [
        *(MaritalStatus.NEVER_MARRIED, MaritalStatus.NEVER_MARRIED, MaritalStatus.DIVORCED),
        *(MaritalStatus.WIDOWED, MaritalStatus.MARRIED, MaritalStatus.MARRIED),
    ],
    np.int8,
)
MSTAT_OF_STATUS = np.array([SINGLE, MARRIED, WIDOWED, DIVORCED])

DIVORCE, DEATH, INTACT = 2, 3, 16  # rend; DEATH is also the nev of the dead
COHABITATION_ENDS = PARTING, WEDDING, PARTNERS_DEATH = 4, 5, 6

Columns = dict[str, NDArray[Any]]

MAX_BYTES = 2_000_000_000
_LARGEST = 2**31 - 1
# R writes the names of the columns unless it is told not to, and `""` for an empty frame.
_HEADER = re.compile(rb'\A\s*("?(pid|mid)"?[ \t][^\n]*|"")(?=\n|\Z)')

_MOST_MARRIAGES = 99
_LAST_MONTH = 120_000
_SPOUSES = (("wpid", "wprior", 1, "wife"), ("hpid", "hprior", 0, "husband"))


@dataclass(frozen=True, eq=False, repr=False)
class SocsimFiles:
    """These tables hold persons, marriages and moves between groups, with SOCSIM's ids and month
    numbers."""

    opop: pd.DataFrame
    omar: pd.DataFrame
    otx: pd.DataFrame | None = None  # None where there is no such file
    notes: tuple[str, ...] = ()
    _keys: NDArray[np.uint64] | None = None  # where they do not follow from the pids

    @property
    def person_ids(self) -> "pd.Series[str]":
        """Return by pid the id that each person has in famsim's tables."""
        pids = self.opop["pid"]
        keys = keys_of(pids.to_numpy()) if self._keys is None else self._keys
        return pd.Series(ids_text("p", keys), pd.Index(pids), dtype="string", name="person")

    @property
    def last_event(self) -> int:
        """Return the month of the latest birth, death, wedding or end of a marriage."""
        dates = (self.opop["dob"], self.opop["dod"], self.omar["dstart"], self.omar["dend"])
        return max(int(months.to_numpy().max(initial=0)) for months in dates)

    @property
    def groups(self) -> set[int]:
        moved = [] if self.otx is None else [self.otx["old_group"], self.otx["new_group"]]
        return {int(n) for column in (self.opop["group"], *moved) for n in column.unique()}

    def write_into(self, folder: Path, stem: str = "result", segment: int | None = None) -> None:
        """Write `stem.opop` and the others. A segment's number follows the ending: `.opop3`."""
        folder.mkdir(parents=True, exist_ok=True)
        for kind in COLUMNS:
            if (frame := getattr(self, kind)) is not None:
                _write_numbers(frame, folder / f"{stem}.{kind}{segment or ''}")

    def __repr__(self) -> str:
        return f"<SocsimFiles of {len(self.opop):,} persons and {len(self.omar):,} marriages>"


def read_files(path: str | PathLike[str]) -> SocsimFiles:
    """Read and check an .opop, with the .omar and any .otx of the same name.

    `path` is one of them, their name without its ending, or a folder that has `result.opop`.
    """
    path = Path(path)
    if path.suffix[1:].rstrip(digits) in COLUMNS:
        path = _of_kind(path, "opop")
    else:
        named = Path(f"{path}.opop")
        path = path / "result.opop" if path.is_dir() and not named.exists() else named
    opop, notes = _read_numbers(path, "opop"), []
    beside = files_beside(path)
    omar, otx = (
        (_read_numbers if (other := _of_kind(path, kind)) in beside else _no_numbers)(other, kind)
        for kind in ("omar", "otx")
    )
    if omar.path not in beside:
        if opop.frame["marid"].any():
            raise InputError(f"there is no such file, and {path.name} names marriages", omar.path)
        notes.append(f"There is no {omar.path.name}, so nobody has married before the start.")
    _check_files(opop, omar, otx)
    moves = otx.frame if otx.path in beside else None
    return SocsimFiles(opop.frame, omar.frame, moves, tuple(notes))


def is_opop(path: Path) -> bool:
    return path.suffix == ".opop"


def files_beside(opop: Path) -> list[Path]:
    return [path for kind in ("omar", "otx") if (path := _of_kind(opop, kind)).exists()]


def _of_kind(path: Path, kind: str) -> Path:
    """Return the path of another of the three files, with the same segment's number if any."""
    return path.with_suffix(f".{kind}{path.suffix[1:].lstrip(ascii_lowercase)}")


def arrays(frame: pd.DataFrame) -> Columns:
    return {str(name): column.to_numpy() for name, column in frame.items()}


def in_order_of_wedding(omar: pd.DataFrame) -> Index:
    return np.lexsort([omar["mid"], omar["dend"] == 0, omar["dstart"]])


def keys_of(pids: NDArray[Any], kind: IdKind = IdKind.FOUNDING_HUSBAND) -> NDArray[np.uint64]:
    """Return famsim's keys for these persons, or for their households. A pid of 0 stays 0."""
    return np.where(pids > 0, founder_id(kind, pids.astype(np.uint64)), np.uint64(0))


def places(ids: NDArray[Any], *wanted: NDArray[Any]) -> list[Index]:
    """Return for each array in `wanted` the positions of its values among the distinct `ids`, or
    -1."""
    index = pd.Index(np.ascontiguousarray(ids))
    return [index.get_indexer(pd.Index(np.ascontiguousarray(some))) for some in wanted]


def at(values: NDArray[Any], rows: Index, otherwise: Any = 0) -> NDArray[Any]:
    """Return `values[rows]`, with `otherwise` for the row -1."""
    return np.append(values, np.array(otherwise, values.dtype))[rows]


def chained(owners: Index, owner_count: int) -> tuple[Index, Index]:
    """Return each item's predecessor of the same owner, and each owner's last item.

    The items are in order of time. All values are positions, with -1 for none.
    """
    owned = np.flatnonzero(owners >= 0)
    # Sorting plain numbers is several times faster than a stable argsort.
    in_order = np.sort(owners[owned].astype(np.int64) << 32 | owned)
    owner, item = in_order >> 32, in_order & 0xFFFFFFFF
    follows = owner[1:] == owner[:-1]
    before, last = np.full(len(owners), -1), np.full(owner_count, -1)
    before[item[1:][follows]] = item[:-1][follows]
    is_last = np.append(~follows, True)[: len(item)]
    last[owner[is_last]] = item[is_last]
    return before, last


def counted(owners: NDArray[Any]) -> NDArray[np.int64]:
    """Return each item's number among its owner's items, from 1. The items are in order of time."""
    return np.asarray(pd.Series(owners).groupby(owners).cumcount(), np.int64) + 1


@dataclass(frozen=True, eq=False)
class _NumberFile:
    path: Path
    frame: pd.DataFrame
    data: bytes  # to find a row's line in

    def refuse(self, column: str, faulty: NDArray[np.bool_], cause: str) -> None:
        """Raise at the first faulty row, if any. `{}` in the cause stands for the cell."""
        if faulty.any():
            row = int(faulty.argmax())
            line, cells = next(islice(_lines(self.data), row, None))
            number = list(self.frame).index(column)
            place = f"line {line}, column {number + 1} ({column})"
            raise InputError(cause.replace("{}", cells[number]), self.path, place)


def _read_numbers(path: Path, kind: str) -> _NumberFile:
    """Read one file, whose `kind` is a key of `COLUMNS`. An .opop may lack its last column."""
    names = COLUMNS[kind]
    data = _HEADER.sub(b"", utf8_and_notes(read_bytes(path, MAX_BYTES), path)[0], count=1)
    if not data or data.isspace():
        return _no_numbers(path, kind)
    widths = (len(names), len(names) - (kind == "opop"))
    values = _at_once(data)
    if len(values) not in widths:
        values = list(_cell_by_cell(data, path, names, widths).T)
    columns = dict(zip(names, values, strict=False))
    whole = {name: c.clip(-_LARGEST, _LARGEST).astype(np.int64) for name, c in columns.items()}
    if kind == "opop":
        whole["fmult"] = columns.get("fmult", np.zeros(len(values[0]))).astype(float)
    file = _NumberFile(path, pd.DataFrame(whole, copy=False), data)
    for name, column in columns.items():
        file.refuse(name, column != whole[name], f"{{}} is not a whole number up to {_LARGEST:,}")
    return file


def _no_numbers(path: Path, kind: str) -> _NumberFile:
    return _NumberFile(path, pd.DataFrame(columns=COLUMNS[kind], dtype=np.int64), b"")


def _write_numbers(frame: pd.DataFrame, path: Path) -> None:
    import pyarrow
    from pyarrow import csv

    table = pyarrow.table({name: column.to_numpy() for name, column in frame.items()})
    with path.open("wb") as file:
        options = csv.WriteOptions(include_header=False, delimiter=" ", batch_size=8192)
        csv.write_csv(table, file, options)


def _at_once(data: bytes) -> list[NDArray[Any]]:
    """Return the columns as pandas reads them quickly, or none if anything is amiss."""
    try:
        frame = pd.read_csv(
            BytesIO(data), sep=r"\s+", header=None, na_filter=False, quoting=3, low_memory=False
        )
    except ValueError:
        return []
    columns = [column.to_numpy() for _, column in frame.items()]
    return columns * all(c.dtype.kind in "if" and np.isfinite(c).all() for c in columns)


def _lines(data: bytes) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(BytesIO(data), 1):
        if cells := line.decode().split():
            yield number, cells


def _cell_by_cell(
    data: bytes, path: Path, names: tuple[str, ...], widths: tuple[int, int]
) -> NDArray[Any]:
    """Return the rows, read slowly so that a fault can be refused with its place."""
    rows = []
    for line, cells in _lines(data):
        if len(cells) not in widths:
            raise InputError(
                f"a line has {len(names)} numbers with blanks between them ({' '.join(names)}), "
                f"and this has {len(cells)}",
                path,
                f"line {line}",
            )
        row = [0.0] * len(names)
        for number, cell in enumerate(cells):
            if not math.isfinite(value := number_in(cell)):
                place = f"line {line}, column {number + 1} ({names[number]})"
                raise InputError(f"{cell[:40]!r} is not a number", path, place)
            row[number] = value
        rows.append(row)
    return np.array(rows).reshape(-1, len(names))


def number_in(word: str) -> float:
    """Return the number that a word stands for, or NaN."""
    try:
        return math.nan if "_" in word else float(word)
    except ValueError:
        return math.nan


def _check_files(opop: _NumberFile, omar: _NumberFile, otx: _NumberFile) -> None:
    """Refuse files that SOCSIM cannot have written. Each check may rely on those before it."""
    if opop.frame.empty:
        raise InputError("there is nobody in this file", opop.path)
    for file, name in ((opop, "pid"), (omar, "mid")):
        ids = file.frame[name]
        file.refuse(name, ids.to_numpy() < 1, "an id must be above 0, not {}")
        file.refuse(name, ids.duplicated().to_numpy(), "the id {} is also on an earlier line")
    for file, name, low, high in (
        (opop, "fem", 0, 1),
        (opop, "group", 1, HIGHEST_GROUP),
        (opop, "dob", 1, _LAST_MONTH),
        (opop, "mstat", 0, COHABITING),
        (opop, "dod", 0, _LAST_MONTH),
        (opop, "fmult", 0, 1000),
        (omar, "dstart", 0, _LAST_MONTH),
        (omar, "dend", 0, _LAST_MONTH),
        (otx, "month", 1, _LAST_MONTH),
        (otx, "old_group", 1, HIGHEST_GROUP),
        (otx, "new_group", 1, HIGHEST_GROUP),
    ):
        values = file.frame[name].to_numpy()
        file.refuse(name, (values < low) | (values > high), f"{{}} is outside {low} to {high:,}")
    _check_descent(opop)
    _check_marriages(opop, omar)
    dob = opop.frame["dob"].to_numpy()[_followed(otx, "pid", opop, may_be_empty=False)]
    otx.refuse("month", otx.frame["month"].to_numpy() < dob, "month {} is before the birth")


def _followed(file: _NumberFile, name: str, to: _NumberFile, may_be_empty: bool = True) -> Index:
    """Return the rows that a column of pointers leads to, with -1 for a pointer of 0. Refuse a
    broken one."""
    pointers = file.frame[name].to_numpy()
    (rows,) = places(to.frame.iloc[:, 0].to_numpy(), pointers)
    what = "person" if "pid" in to.frame else "marriage"
    is_broken = (rows < 0) & ((pointers != 0) | (not may_be_empty))
    file.refuse(name, is_broken, f"there is no {what} {{}} in {to.path.name}")
    return rows


def _check_descent(opop: _NumberFile) -> None:
    p = arrays(opop.frame)
    opop.refuse("dod", (p["dod"] > 0) & (p["dod"] < p["dob"]), "month {} is before the birth")
    for name, sibling, fem, word in (
        ("mom", "nesibm", 1, "mother"),
        ("pop", "nesibp", 0, "father"),
    ):
        parent = _followed(opop, name, opop)
        opop.refuse(name, at(p["fem"], parent, fem) != fem, f"the {word}, {{}}, has the wrong sex")
        is_too_young = (parent >= 0) & (p["dob"] - p["dob"][parent] < 12)
        opop.refuse(name, is_too_young, f"the {word}, {{}}, is not a year older than the child")
        died = at(p["dod"], parent) * fem
        opop.refuse(name, (died > 0) & (died < p["dob"]), "the mother, {}, died before the birth")
        other = _followed(opop, sibling, opop)
        is_astray = (other >= 0) & ((p[name][other] != p[name]) | (p[sibling] == p["pid"]))
        opop.refuse(sibling, is_astray, f"person {{}} is not another child of the same {word}")
    child = _followed(opop, "lborn", opop)
    is_own = (p["mom"][child] == p["pid"]) | (p["pop"][child] == p["pid"])
    opop.refuse("lborn", (child >= 0) & ~is_own, "person {} is not this person's child")


def _check_marriages(opop: _NumberFile, omar: _NumberFile) -> None:
    p, m = arrays(opop.frame), arrays(omar.frame)
    is_intact = m["dend"] == 0
    omar.refuse("dend", ~is_intact & (m["dend"] < m["dstart"]), "month {} is before the wedding")
    is_known = np.isin(m["rend"], [DIVORCE, DEATH, *COHABITATION_ENDS])
    omar.refuse("rend", ~is_intact & ~is_known, "a marriage that ended has a reason from 2 to 6")
    in_order = in_order_of_wedding(omar.frame)
    has_spouse = np.zeros(len(opop.frame), bool)
    for name, prior, fem, word in _SPOUSES:
        spouse = _followed(omar, name, opop, may_be_empty=False)
        omar.refuse(name, p["fem"][spouse] != fem, f"the {word}, {{}}, has the wrong sex")
        is_unborn = (m["dstart"] > 0) & (m["dstart"] < p["dob"][spouse])
        omar.refuse(name, is_unborn, f"the {word}, {{}}, was born after the wedding")
        is_dead = is_intact & (p["dod"][spouse] > 0)
        omar.refuse(name, is_dead, f"the {word}, {{}}, is dead, but the marriage has not ended")
        is_late = (p["dod"][spouse] > 0) & (p["dod"][spouse] < m["dend"])
        omar.refuse("dend", is_late, f"month {{}} is after the {word}'s death")
        before = np.full(len(spouse), -1)
        before[in_order] = at(in_order, chained(spouse[in_order], len(has_spouse))[0], -1)
        is_twice = at(is_intact, before) | (m["dstart"] > 0) & (at(m["dend"], before) > m["dstart"])
        omar.refuse(name, is_twice, f"the {word}, {{}}, is still in another marriage")
        omar.refuse(
            name,
            counted(spouse) > _MOST_MARRIAGES,
            f"the {word}, {{}}, has over {_MOST_MARRIAGES} marriages",
        )
        earlier = _followed(omar, prior, omar)
        is_astray = (earlier >= 0) & ((m[name][earlier] != m[name]) | (m[prior] == m["mid"]))
        omar.refuse(prior, is_astray, f"marriage {{}} is not another of the same {word}")
        has_spouse[spouse[is_intact]] = True
    latest = _followed(opop, "marid", omar)
    is_own = (at(m["wpid"], latest) == p["pid"]) | (at(m["hpid"], latest) == p["pid"])
    opop.refuse("marid", (latest >= 0) & ~is_own, "marriage {} is not this person's")
    is_married = (p["mstat"] >= MARRIED) & (p["dod"] == 0)
    lasting = f"{omar.path.name} has {{}} lasting marriage of this person"
    opop.refuse("mstat", is_married & ~has_spouse, "this says married, but " + lasting.format("no"))
    opop.refuse(
        "mstat", has_spouse & ~is_married, "this says unmarried, but " + lasting.format("a")
    )
