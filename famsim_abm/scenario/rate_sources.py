"""The tables that one scenario names, each read once."""

from functools import cache
from pathlib import Path
from typing import TypeVar

from famsim_abm.codes import Sex
from famsim_abm.errors import InputError
from famsim_abm.files import rate_files
from famsim_abm.files.rate_tables.source import Note, unsaid
from famsim_abm.rates.schedule import AgeSchedule
from famsim_abm.scenario.settings import (
    AgeTable,
    CurveSettings,
    FertilitySettings,
    MarriageSettings,
    MortalitySettings,
)

T = TypeVar("T", rate_files.Mortality, rate_files.Fertility)
_FromFile = MortalitySettings | FertilitySettings | CurveSettings


class RateSources:
    """A file of several years gives the stated `year`, or else follows the calendar."""

    def __init__(self, note: Note = unsaid) -> None:
        self._note = note
        self._mortality = cache(rate_files.read_mortality)
        self._fertility = cache(rate_files.read_fertility)
        self._proportions_single = cache(rate_files.read_proportions_single)

    def mortality(self, settings: MortalitySettings, year: int) -> rate_files.Mortality | None:
        if settings.table is None:
            _refuse_choices(settings, "sheet")
            return None
        names = [settings.table] if isinstance(settings.table, str) else settings.table
        source = self._mortality(
            tuple(map(Path, names)), _country(settings), sheet=_sheets(settings), note=self._note
        )
        return self._at(source, settings.year, year)

    def fertility(
        self, settings: FertilitySettings | CurveSettings, year: int
    ) -> rate_files.Fertility | None:
        table = settings.rates if isinstance(settings, CurveSettings) else settings.table
        if not isinstance(table, str):
            _refuse_choices(settings, "year", "country", "sheet")
            curve = settings.curve if isinstance(settings, FertilitySettings) else None
            return self.fertility(curve, year) if curve else None
        path = Path(table)
        source = self._fertility(
            path, _country(settings), sheet=_sheets(settings), per=settings.per, note=self._note
        )
        found = self._at(source, settings.year, year)
        if not (found.per or settings.per):
            self._note(
                f"{path.name} does not say whether its rates are per woman or per wife, so per "
                'wife was assumed. If they count all women, add per = "woman".'
            )
        return found

    def proportions_single(
        self, table: AgeTable, settings: MarriageSettings | None = None
    ) -> AgeSchedule:
        settings = settings or MarriageSettings()
        if isinstance(table, str):
            sex = Sex[settings.sex.upper()]
            return self._proportions_single(
                Path(table), sex, sheet=_sheets(settings), note=self._note
            )
        _refuse_choices(settings, "sheet")
        return rate_files.schedule_from_labels(table)

    def _at(self, source: rate_files.RateSource[T], stated: int | None, year: int) -> T:
        if stated or source.dated:
            return source.at(stated or year)
        found = source.at(None)
        if source.span and year not in source.span:
            self._note(f"{found.label} has no other years, so its rates are used for all.")
        return found


def _refuse_choices(settings: _FromFile | MarriageSettings, *keys: str) -> None:
    for key in keys:
        if getattr(settings, key) is not None:
            raise InputError(f"{key} is to choose from a table in a file, and there is none")


def _country(settings: _FromFile) -> str | None:
    return None if settings.country is None else str(settings.country)


def _sheets(settings: _FromFile | MarriageSettings) -> tuple[str, ...]:
    named = settings.sheet if isinstance(settings.sheet, list) else [settings.sheet]
    return tuple(str(name) for name in named if name is not None)
