"""What a run's folder can tell a trace: whether it can be repeated, and who descends from whom."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from famsim_abm._version import __version__
from famsim_abm.errors import InputError
from famsim_abm.files.saved_genealogy import scan
from famsim_abm.files.text import read_text
from famsim_abm.scenario import Scenario

_MAX_BYTES = 5_000_000


@dataclass(frozen=True)
class SavedRun:
    folder: Path
    scenario: Scenario
    notes: tuple[str, ...]

    @classmethod
    def at(cls, path: Path) -> "SavedRun":
        """From a run's folder or its run.json."""
        file = path / "run.json" if path.is_dir() else path
        if path.is_dir() and not file.is_file():
            raise InputError("this is not a run's folder: it has no run.json", path)
        scenario = Scenario.load(file)
        record = json.loads(read_text(file, _MAX_BYTES))
        versions = record.get("versions")
        made_by = versions.get("famsim", __version__) if isinstance(versions, dict) else __version__
        note = f"The run was made by famsim {made_by} and is retraced by {__version__}."
        return cls(file.parent, scenario, (note,) if made_by != __version__ else ())

    def founders_of(self, column: str, prefix: str) -> Iterator[tuple[int, int]]:
        """From the final population: each id in `column` with this prefix, and its founder."""
        # The table only saves time, so one that was edited or cannot be read is passed over.
        with suppress(OSError, ValueError, KeyError):
            for _, table in scan(self.folder, "population", [column, "founder"]):
                found = table[table[column].str.startswith(prefix, na=False)].dropna()
                for id_, founder in zip(found[column], found["founder"], strict=True):
                    yield _key(id_), _key(founder)


def _key(id_: str) -> int:
    if len(id_) != 17:
        raise ValueError(f"{id_!r} is not a whole id")
    return int.from_bytes(bytes.fromhex(id_[1:]))
