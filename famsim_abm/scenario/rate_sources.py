"""The tables that one scenario names, each read once."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

from famsim_abm.files import rate_files
from famsim_abm.rates.schedule import AgeSchedule
from famsim_abm.scenario.settings import CurveSettings, FertilitySettings, MortalitySettings


class RateSources:
    """A file of several years gives the stated `year`, or else follows the calendar."""

    def __init__(self) -> None:
        self._mortality = cache(rate_files.read_mortality)
        self._fertility = cache(rate_files.read_fertility)
        self._proportions_single = cache(rate_files.read_proportions_single)

    def mortality(self, settings: MortalitySettings, year: int) -> rate_files.Mortality | None:
        if settings.table is None:
            return None
        names = [settings.table] if isinstance(settings.table, str) else settings.table
        source = self._mortality(tuple(map(Path, names)), _country(settings))
        return source.at(settings.year or (year if source.dated else None))

    def fertility(
        self, settings: FertilitySettings | CurveSettings, year: int
    ) -> rate_files.Fertility | None:
        if isinstance(settings, FertilitySettings) and settings.curve:
            return self.fertility(settings.curve, year)
        table = settings.rates if isinstance(settings, CurveSettings) else settings.table
        if not isinstance(table, str):
            return None
        source = self._fertility(Path(table), _country(settings))
        return source.at(settings.year or (year if source.dated else None))

    def proportions_single(self, table: str | Mapping[str, float]) -> AgeSchedule:
        if isinstance(table, str):
            return self._proportions_single(Path(table))
        return rate_files.schedule_from_labels(table)


def _country(settings: MortalitySettings | FertilitySettings | CurveSettings) -> str | None:
    return None if settings.country is None else str(settings.country)
