"""This module reads the tables of rates that one scenario names, each once."""

from collections.abc import Callable
from functools import cache
from math import ceil, floor
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from famsim_abm import files
from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates.source import (
    MULTIPLES,
    Fertility,
    Mortality,
    Note,
    RateSource,
    Stated,
    unsaid,
)
from famsim_abm.rates.closed.in_union import InUnion
from famsim_abm.rates.closed.migration import Migration
from famsim_abm.rates.schedule import AgeSchedule
from famsim_abm.settings.births_and_deaths import (
    CurveSettings,
    FertilitySettings,
    MortalitySettings,
)
from famsim_abm.settings.declaration import READING_KEYS, AgeTable
from famsim_abm.settings.households import MigrationSettings
from famsim_abm.settings.unions import MarriageSettings

T = TypeVar("T", Mortality, Fertility, Migration)
_FromFile = (
    MortalitySettings | FertilitySettings | CurveSettings | MarriageSettings | MigrationSettings
)


class RateSources:
    """These are a scenario's files. One of several years gives `year`, or follows the calendar."""

    def __init__(self, note: Note = unsaid) -> None:
        self._note = note
        self._checked: set[RateSource[Any]] = set()
        self._read: Callable[..., Any] = cache(
            lambda reader, *arguments, **options: reader(*arguments, **options, note=note)
        )

    def mortality(self, settings: MortalitySettings, year: int) -> Mortality | None:
        if settings.table is None:
            _refuse_choices(settings, *READING_KEYS)
            return None
        names = [settings.table] if isinstance(settings.table, str) else settings.table
        source: RateSource[Mortality] = self._read(
            files.rate_files.read_mortality,
            tuple(map(Path, names)),
            _country(settings),
            **_reading(settings),
        )
        return self._at(source, settings.year, year)

    def fertility(self, settings: FertilitySettings | CurveSettings, year: int) -> Fertility | None:
        table = settings.rates if isinstance(settings, CurveSettings) else settings.table
        if not isinstance(table, str):
            _refuse_choices(settings, "year", "country", *READING_KEYS)
            curve = settings.curve if isinstance(settings, FertilitySettings) else None
            return self.fertility(curve, year) if curve else None
        path = Path(table)
        source: RateSource[Fertility] = self._read(
            files.rate_files.read_fertility,
            path,
            _country(settings),
            **_reading(settings),
            per=settings.per,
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
            read: AgeSchedule = self._read(
                files.rate_files.read_proportions_single, Path(table), sex, **_reading(settings)
            )
            return read
        _refuse_choices(settings, *READING_KEYS)
        return files.rate_files.schedule_from_labels(table)

    def in_union(self, settings: MarriageSettings, year: int) -> InUnion | None:
        """Return a year's proportions, interpolated between a file's years and kept beyond them."""
        table = settings.proportions_in_union
        if not isinstance(table, str):
            _refuse_choices(settings, "year", "country", *READING_KEYS * (table is not None))
            return None if table is None else InUnion(files.rate_files.schedule_from_labels(table))
        path = Path(table)
        source = self._read(
            files.rate_files.read_proportions_in_union,
            path,
            _country(settings),
            **_reading(settings),
        )
        if settings.year or not source.dated:
            return InUnion(source.at(settings.year))
        periods = source.periods
        if not periods[0].start <= year < periods[-1].stop:
            nearest = periods[0] if year < periods[0].start else periods[-1]
            self._note(
                f"{path.name} begins in {periods[0].start} and ends in {periods[-1][-1]}. In other "
                "years, women marry so as to settle at its nearest proportions."
            )
            return InUnion(source.at(nearest.start))
        middles = [(period.start + period.stop) / 2 for period in periods]
        place = float(np.interp(year + 1, middles, range(len(periods))))
        before, after = (source.at(periods[n].start) for n in (floor(place), ceil(place)))
        if before.bounds != after.bounds:
            raise InputError(f"the age groups before and after {year} are not the same", path)
        values = np.array(before.values) * (1 - place % 1) + np.array(after.values) * (place % 1)
        return InUnion(AgeSchedule(before.bounds, tuple(values.tolist())), year)

    def migration(self, settings: MigrationSettings, year: int) -> Migration | None:
        if settings.table is None:
            _refuse_choices(settings, "year", "country", *READING_KEYS)
            return None
        source: RateSource[Migration] = self._read(
            files.rate_files.read_migration,
            Path(settings.table),
            _country(settings),
            **_reading(settings),
        )
        return self._at(source, settings.year, year)

    def _at(self, source: RateSource[T], stated: int | None, year: int) -> T:
        if source.dated and source not in self._checked:
            self._checked.add(source)
            source.note_faults(self._note)  # a fault in a year that is used ends the resolving
        if stated or source.dated:
            return source.at(stated or year)
        found = source.at(None)
        if source.span and year not in source.span:
            self._note(f"{found.label} has no other years, so its rates are used for all.")
        return found


def _refuse_choices(settings: _FromFile, *keys: str) -> None:
    for key in keys:
        if getattr(settings, key) is not None:
            raise InputError(f"{key} is to choose from a table in a file, and there is none")


def _country(settings: _FromFile) -> str | None:
    return None if settings.country is None else str(settings.country)


def _reading(settings: _FromFile) -> dict[str, Any]:
    """Return a reader's arguments `sheet` and `stated`, as the settings give them."""
    named = settings.sheet if isinstance(settings.sheet, list) else [settings.sheet]
    stated = Stated.of(settings.columns, settings.rows, settings.unit)
    if stated.unit in MULTIPLES and not isinstance(settings, MigrationSettings):
        raise InputError(
            f'"{stated.unit}" is a unit for numbers of people, and this table is of rates; '
            'give a unit such as "per 1,000"'
        )
    return {"sheet": tuple(str(name) for name in named if name is not None), "stated": stated}
