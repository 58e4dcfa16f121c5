"""A run's folder tells a trace how to repeat the run, and often where an id is to be found."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from famsim_abm._version import __version__
from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import Letter, id_text
from famsim_abm.files.populations.population_file import scan
from famsim_abm.files.text import read_text
from famsim_abm.rates.closed.regime import ClosedRegime
from famsim_abm.scenario import Plan, Scenario

_MAX_BYTES = 5_000_000


@dataclass(frozen=True)
class SavedRun:
    """A saved run is a folder, with the scenario and the version of famsim that made it."""

    folder: Path
    scenario: Scenario
    made_by: str  # famsim's version

    @classmethod
    def at(cls, path: Path) -> "SavedRun":
        """Open a run's folder, or its run.json."""
        file = path / "run.json" if path.is_dir() else path
        if path.is_dir() and not file.is_file():
            raise InputError("this is not a run's folder: it has no run.json", path)
        scenario = Scenario.load(file)
        record = json.loads(read_text(file, _MAX_BYTES))
        versions = record.get("versions")
        made_by = versions.get("famsim", __version__) if isinstance(versions, dict) else __version__
        return cls(file.parent, scenario, str(made_by))

    @property
    def notes(self) -> tuple[str, ...]:
        """Return a note if another version of famsim made the run."""
        note = f"The run was made by famsim {self.made_by} and is retraced by {__version__}."
        return (note,) if self.made_by != __version__ else ()

    def as_it_was_run(self, plan: Plan) -> Plan:
        """Return the plan under the rules of the version that made the run.

        Until famsim 0.2 a bride who wished for too young a man took the youngest that there was.
        """
        if plan.circles is None or not self.made_by.startswith(("0.1.", "0.2.")):
            return plan

        def earlier(regime: ClosedRegime) -> ClosedRegime:
            market = replace(regime.marriage.market, redraws_impossible_wishes=False)
            return replace(regime, marriage=replace(regime.marriage, market=market))

        periods = (replace(p, regimes=tuple(map(earlier, p.regimes))) for p in plan.periods)
        return replace(plan, periods=tuple(periods))

    def founders_of(self, column: str, prefix: str) -> Iterator[tuple[int, int]]:
        """Yield each key in the final population's `column` with this prefix, and its founder."""
        return self._look_up("population", column, prefix, "founder", _key)

    def circles_of(self, letter: Letter, prefix: str) -> Iterator[tuple[int, int]]:
        """Yield each person, or household of the last year, with this prefix, and its circle."""
        if letter == "p":
            yield from self._look_up("genealogy", "person", prefix, "circle", int)
            return
        seen = set()
        for household, member in self._look_up("population", "household", prefix, "person", _key):
            if household not in seen:
                seen.add(household)
                for _, circle in self.circles_of("p", id_text("p", member)):
                    yield household, circle

    def _look_up(
        self, stem: str, column: str, prefix: str, wanted: str, parse: Callable[[Any], int]
    ) -> Iterator[tuple[int, int]]:
        prefix = column[0] + prefix.strip().lower().removeprefix(column[0])
        # The table only saves time, so one that was edited or cannot be read is passed over.
        with suppress(OSError, ValueError, KeyError):
            for _, table in scan(self.folder, stem, [column, wanted]):
                found = table[table[column].str.startswith(prefix, na=False)].dropna()
                for id_, value in zip(found[column], found[wanted], strict=True):
                    yield _key(id_), parse(value)


def _key(id_: str) -> int:
    if len(id_) != 17:
        raise ValueError(f"{id_!r} is not a whole id")
    return int.from_bytes(bytes.fromhex(id_[1:]))
