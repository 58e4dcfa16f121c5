"""SOCSIM's three population files as data frames."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from string import ascii_lowercase, digits

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import ids_text
from famsim_abm.files.socsim.checks import check_files
from famsim_abm.files.socsim.columns import COLUMNS, keys_of
from famsim_abm.files.socsim.numbers import no_numbers, read_numbers, write_numbers


@dataclass(frozen=True, eq=False, repr=False)
class SocsimFiles:
    """Persons, marriages and moves between groups, with SOCSIM's ids and month numbers."""

    opop: pd.DataFrame
    omar: pd.DataFrame
    otx: pd.DataFrame | None = None  # None where there is no such file
    notes: tuple[str, ...] = ()
    _keys: NDArray[np.uint64] | None = None  # where they do not follow from the pids

    @property
    def person_ids(self) -> "pd.Series[str]":
        """By pid, the id that each person has in famsim's tables."""
        pids = self.opop["pid"]
        keys = keys_of(pids.to_numpy()) if self._keys is None else self._keys
        return pd.Series(ids_text("p", keys), pd.Index(pids), dtype="string", name="person")

    @property
    def last_event(self) -> int:
        """The month of the latest birth, death, wedding or end of a marriage."""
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
                write_numbers(frame, folder / f"{stem}.{kind}{segment or ''}")

    def __repr__(self) -> str:
        return f"<SocsimFiles of {len(self.opop):,} persons and {len(self.omar):,} marriages>"


def is_opop(path: Path) -> bool:
    return path.suffix == ".opop"


def files_beside(opop: Path) -> list[Path]:
    return [path for kind in ("omar", "otx") if (path := _of_kind(opop, kind)).exists()]


def _of_kind(path: Path, kind: str) -> Path:
    """Return the path of another of the three files, with the same segment's number if any."""
    return path.with_suffix(f".{kind}{path.suffix[1:].lstrip(ascii_lowercase)}")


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
    opop, notes = read_numbers(path, "opop"), []
    beside = files_beside(path)
    omar, otx = (
        (read_numbers if (other := _of_kind(path, kind)) in beside else no_numbers)(other, kind)
        for kind in ("omar", "otx")
    )
    if omar.path not in beside:
        if opop.frame["marid"].any():
            raise InputError(f"there is no such file, and {path.name} names marriages", omar.path)
        notes.append(f"There is no {omar.path.name}, so nobody has married before the start.")
    check_files(opop, omar, otx)
    moves = otx.frame if otx.path in beside else None
    return SocsimFiles(opop.frame, omar.frame, moves, tuple(notes))
