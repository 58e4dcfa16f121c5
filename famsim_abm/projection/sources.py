"""Choose, for each quantity and year, among the data files that give it.

A file's name decides nothing, except that it may say a variant. The medium variant is preferred,
and then a file that reaches the end of the projection. Files that are equal in these and disagree
are refused, so that the user chooses.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import combinations, groupby
from math import log
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates import rows
from famsim_abm.files.rates.head_counts import Unit
from famsim_abm.files.rates.source import (
    MOST_FAULTS_NOTED,
    MULTIPLES,
    Note,
    RateSource,
    describe_years,
    how_to_state,
    left_out,
)
from famsim_abm.files.tables import LackingError
from famsim_abm.projection.data_files import TOTALS, DataFile, where_to_state

T = TypeVar("T")

_MEDIUM, _UNSAID, _OTHER_VARIANT = range(3)  # in order of preference
_ROUNDING = 0.002  # two files that differ by less than this share give the same
_SETTINGS = ("columns = ", "rows = ", "unit = ", "sheet = ", "use = ")
_MOST_PERSONS = 2e10
_SLIP_OF_UNIT = 200  # populations that differ by more times than this are in different units
_MOST_YEARLY_GROWTH = 1.04


@dataclass(frozen=True, eq=False)
class Offer:
    """An offer is what one file gives of one kind of data, for one sex if it gives the sexes
    apart."""

    file: DataFile
    kind: str
    source: RateSource[Any]
    sex: Sex | None = None
    unit: Unit | None = None  # of numbers of persons
    notes: dict[str, None] = field(default_factory=dict)  # passed on only if the file is used

    @property
    def name(self) -> str:
        return self.file.path.name

    @property
    def variant(self) -> int:
        said = self.source.variant
        return _UNSAID if not said else _MEDIUM if said == rows.MEDIUM else _OTHER_VARIANT

    def period_of(self, year: int) -> range | None:
        return next((period for period in self.source.periods if year in period), None)

    def sound_values(self, near: int = 0) -> Iterator[Any]:
        """Yield the values that have no fault, from the period that is nearest to a year."""
        starts = sorted((p.start for p in self.source.periods), key=lambda y: abs(y - near))
        if not starts:
            yield self.source.at(None)
        for year in starts:
            with suppress(InputError):
                yield self.source.at(year)

    def has(self, is_wanted: Callable[[Any], bool]) -> bool:
        """Tell whether the file's values are of some sort, going by the first sound one."""
        return any(is_wanted(value) for value, _ in zip(self.sound_values(), [0], strict=False))

    def mapped(self, convert: Callable[[Any], Any]) -> "Offer":
        return replace(self, source=self.source.mapped(convert))


class Gathering:
    """This reads one place's data files, and records which were used for what."""

    def __init__(
        self, files: Sequence[tuple[DataFile, str | None]], observed: int, to: int, note: Note
    ) -> None:
        self.observed, self.to, self.note = observed, to, note
        self._files = files
        self._faults: list[tuple[DataFile, str, InputError]] = []
        self.used: dict[Path, set[str]] = {}

    def read(
        self, kind: str, reader: Callable[..., Any], objection: Callable[[Any], str] | None = None
    ) -> list[Offer]:
        """Read every file of one kind. `objection` says why a value is of no use, if it is not.

        A file that cannot be read is refused, unless it lacks that kind or others do without it.
        """
        offers: list[Offer] = []
        faults = []
        for file, key in self._files:
            if kind in file.kinds:
                try:
                    offers += self._offers(file, key, kind, reader, objection)
                except InputError as fault:
                    faults.append((file, kind, fault))
        for file, _, error in faults:
            is_spare = file.kinds == {TOTALS} or bool(rows.other_variant(file.path.stem))
            is_spare = is_spare or self._do_without(file, offers)
            if not (is_spare or isinstance(error, LackingError)):
                raise _advised(error, "To do without this file, give it use = false.")
        self._faults += faults
        return offers

    def _do_without(self, file: DataFile, offers: Sequence[Offer]) -> bool:
        """Tell whether these offers span the projection for both sexes, in the file's detail."""
        equals = [
            offer
            for offer in offers
            if offer.variant != _OTHER_VARIANT and offer.source.has_ages >= file.has_ages
        ]
        by_sex = ([o.source.span for o in equals if o.sex in (None, sex)] for sex in Sex)
        return all(
            any(span and span.start <= self.observed for span in spans)
            and any(span and span.stop >= self.to for span in spans)
            for spans in by_sex
        )

    def _offers(
        self,
        file: DataFile,
        key: str | None,
        kind: str,
        reader: Callable[..., Any],
        objection: Callable[[Any], str] | None,
    ) -> list[Offer]:
        notes: dict[str, None] = {}
        found = reader(file.path, key, sheet=file.sheet, note=notes.setdefault, stated=file.stated)
        found, unit = found if isinstance(found, tuple) else (found, None)
        by_sex = found if isinstance(found, dict) else {None: found}
        offers = [Offer(file, kind, source, sex, unit, notes) for sex, source in by_sex.items()]
        # One year shows whether the file is of any use. Its faults matter only if it is used.
        source = offers[0].source
        starts = [period.start for period in source.periods]
        try:
            value = source.at(min(starts, key=lambda y: abs(y - self.observed), default=None))
        except LackingError:
            raise
        except InputError as fault:
            if file.kinds == {TOTALS}:  # many a table of other things has a column of population
                raise LackingError(fault.cause, fault.file, fault.place) from None
            return offers
        if objection and (cause := objection(value)):
            raise LackingError(cause, file.path)
        return offers

    def series(
        self,
        what: str,
        offers: Sequence[Offer],
        level: Callable[[T], Any],
        tolerance: float,
        needs_years: bool = True,
    ) -> "Series[T]":
        """Join some offers. Their values disagree if their `level` differs by the share given."""
        if needs_years:
            for offer in offers:
                if not offer.source.periods:
                    cause = f"it has no years; add a column 'year', or {how_to_state('year')}"
                    self._faults.append(
                        (offer.file, offer.kind, InputError(cause, offer.file.path))
                    )
            offers = [offer for offer in offers if offer.source.periods]
        return Series(self, what, offers, level, tolerance)

    def raise_any_fault(self, *kinds: str) -> None:
        """Refuse a file of these kinds that was set aside, since it has turned out to be needed."""
        for _, kind, fault in self._faults:
            if kind in kinds:
                raise _advised(fault)

    def note_what_was_used(self) -> None:
        paths = [file.path for file, _ in self._files]
        given = (f"{p.name} ({', '.join(sorted(self.used[p]))})" for p in paths if p in self.used)
        self.note(f"The demography is from {'; '.join(given)}.")
        for file, kind, fault in self._faults:
            said = left_out(_advised(fault))
            if file.path in self.used:
                said = said.replace("was not used", f"was not used for {kind}", 1)
            self.note(said)
        told = {*self.used, *(file.path for file, _, _ in self._faults)}
        if spare := [path.name for path in paths if path not in told]:
            self.note(f"These files were not used: {', '.join(spare)}.")


class Series(Generic[T]):
    """A series is one quantity over the years, each year from the best of the files that have
    it."""

    def __init__(
        self,
        data: Gathering,
        what: str,
        offers: Sequence[Offer],
        level: Callable[[T], Any],
        tolerance: float,
    ) -> None:
        self._data, self._what, self._level, self._tolerance = data, what, level, tolerance
        self._offers = sorted(offers, key=self._order)
        self._by_year: dict[int | None, list[Offer]] = {}
        for offer in self._offers:
            years: list[int | None] = [year for period in offer.source.periods for year in period]
            for year in years or [None]:
                self._by_year.setdefault(year, []).append(offer)
        self.years = {year for year in self._by_year if year is not None}
        self._used: dict[int | None, T] = {}

    def __bool__(self) -> bool:
        return bool(self._offers)

    def _rank(self, offer: Offer) -> tuple[int, bool]:
        span = offer.source.span
        return offer.variant, not (span and span.stop >= self._data.to)

    def _order(self, offer: Offer) -> tuple[Any, ...]:
        """Return a key that sorts offers by rank, and then by the further reach and the finer
        detail."""
        source, value = offer.source, next(offer.sound_values(self._data.observed), None)
        reach = source.span.stop if source.span else 0
        level = 0 if value is None else np.nansum(self._level(value))
        return self._rank(offer), -reach, not source.has_ages, -len(source.periods), level

    @property
    def middle_years(self) -> list[int]:
        """Return the middle year of each period that is the best source for that year."""
        middles = ((o, p[len(p) // 2]) for o in self._offers for p in o.source.periods)
        return sorted(year for offer, year in middles if self._by_year[year][0] is offer)

    def file_of(self, year: int) -> str:
        return self._by_year[year][0].name

    def at(self, year: int | None) -> T:
        """Return a year's value, having compared it with that of every other file."""
        if year not in self._used:
            best, *others = self._by_year[year]
            with _advising():
                value: T = best.source.at(year)
            for other in others:
                self._compare(best, other, year)
            self._data.used.setdefault(best.file.path, set()).add(self._what)
            for text in best.notes:
                self._data.note(text)
            self._used[year] = value
        return self._used[year]

    def nearest(self, year: int) -> T:
        return self.at(min(sorted(self.years), key=lambda held: abs(held - year), default=None))

    def among(self, years: Iterable[int], needed: range) -> dict[int, T]:
        """Return these years' values. A fault in a year that is not needed gives only a note."""
        found = {}
        faults: dict[str, None] = {}
        for year in years:
            try:
                found[year] = self.at(year)
            except InputError as fault:
                if year in needed:
                    raise
                faults[left_out(fault)] = None
        for text in list(faults)[:MOST_FAULTS_NOTED]:
            self._data.note(text)
        return found

    def unused_at(self, year: int) -> T | None:
        """Return the best file's value for a year that is taken from elsewhere, if it is sound."""
        try:
            return self._by_year[year][0].source.at(year) if year in self.years else None
        except InputError as fault:
            self._data.note(left_out(fault))
            return None

    def note_faults_outside(self, years: range) -> None:
        """Tell of the first few faults in the other years of the indicator files that were used."""
        for offer in self._offers:
            if offer.file.path in self._data.used:
                offer.source.note_faults(self._data.note, years)

    def note_spikes(self, most: float) -> None:
        """Tell of a value that is `most` times above or below those before and after it."""
        years = sorted(filter(None, self._used))
        runs = groupby(years, key=lambda year: float(self._level(self._used[year])))
        levels = [(level, list(own)) for level, own in runs]
        for (before, _), (level, own), (after, _) in zip(
            levels, levels[1:], levels[2:], strict=False
        ):
            if level > most * max(before, after) or most * level < min(before, after):
                self._data.note(
                    f"{self.file_of(own[0])}: the {self._what} of {level:.3g} in "
                    f"{describe_years(range(own[0], own[-1] + 1))} was used, though it is far "
                    f"from the {before:.3g} before it and the {after:.3g} after it."
                )

    def _compare(self, best: Offer, other: Offer, year: int | None) -> None:
        if other.variant == _OTHER_VARIANT != best.variant:
            self._data.note(
                f"{other.name} is of the variant {other.source.variant!r}, so the {self._what} is "
                f"taken from {best.name}{', the medium one' * (best.variant == _MEDIUM)}."
            )
            return
        # A year is compared with five by way of the mean of those five.
        years: Sequence[int | None] = [None]
        if year is not None:
            longer = max((offer.period_of(year) or range(0) for offer in (best, other)), key=len)
            years = [each for each in longer if {best, other} <= {*self._by_year[each]}]
        try:
            ours, theirs = (
                np.mean([self._level(offer.source.at(each)) for each in years], axis=0)
                for offer in (best, other)
            )
        except InputError as fault:
            if fault.file == str(other.file.path):
                self._data.note(left_out(fault))
            return
        gap = np.nansum(np.abs(ours - theirs)) / max(np.nansum(ours + theirs) / 2, 1e-9)
        if gap > self._tolerance and self._rank(best) == self._rank(other):
            figures = f": {ours:,.6g} against {theirs:,.6g}" if np.ndim(ours) == 0 else ""
            raise InputError(
                f"this file and {other.name} disagree on the {self._what}"
                f"{f' of {year}' * bool(year)}{figures}. Keep one of them, or give the other "
                f"use = false. {where_to_state(other.name)}",
                best.file.path,
            )
        if gap > _ROUNDING:
            why = f"They differ by less than {self._tolerance:.0%}"
            if best.variant != other.variant:
                why = "It is of the medium variant"
            elif self._rank(best) != self._rank(other):
                why = f"It reaches {self._data.to}"
            self._data.note(
                f"Where {best.name} and {other.name} differ on the {self._what}, {best.name} was "
                f"used. {why}."
            )


def _advised(fault: InputError, more: str = "") -> InputError:
    """Return the error with more advice, and with where any settings that it advises must go."""
    cause = f"{fault.cause.rstrip('.')}. {more}".strip() if more else fault.cause
    if fault.file and any(key in cause for key in _SETTINGS) and "Settings go" not in cause:
        cause = f"{cause.rstrip('.')}. {where_to_state(Path(fault.file).name)}"
    return InputError(cause, fault.file, fault.place)


@contextmanager
def _advising() -> Iterator[None]:
    try:
        yield
    except InputError as fault:
        raise _advised(fault) from None


@dataclass
class _Size:
    """This is a file's whole population in one year, as it is written."""

    name: str
    path: Path
    year: float
    written: float
    unit: Unit

    @property
    def persons(self) -> float:
        return self.written * MULTIPLES[self.unit.name]

    def fits(self, other: "_Size") -> bool:
        """Tell whether the two could be counts of one population."""
        most = log(1.5) + abs(self.year - other.year) * log(_MOST_YEARLY_GROWTH)
        return abs(log(self.persons / other.persons)) < min(most, log(30))

    def __str__(self) -> str:
        return f"{self.persons:,.0f} persons in {int(self.year)}"


def persons_per_unit(
    offers: Sequence[Offer], observed: int, note: Note
) -> dict[tuple[Path, str], int]:
    """Return what to multiply the counts of each file and kind by, so that they are persons.

    A unit that a file does not say is the one under which it agrees with the other files.
    """
    multiples = {(o.file.path, o.kind): MULTIPLES[o.unit.name] for o in offers if o.unit}
    sizes: dict[tuple[Path, str], _Size] = {}
    for offer in offers:
        if offer.unit and (count := next(offer.sound_values(observed), None)):
            written = count.total * (1 if offer.sex is None else len(Sex))
            size = _Size(offer.name, offer.file.path, count.year, written, offer.unit)
            if (same := sizes.setdefault((offer.file.path, offer.kind), size)) is not size:
                same.written = (same.written + written) / 2
    # Where no file says, the one with the largest numbers cannot be in a larger unit than others.
    surest = max(
        sizes.values(), key=lambda s: (s.unit.given_by != "guess", s.written), default=None
    )
    for key, size in sizes.items():
        if size.unit.given_by != "guess":
            continue
        why = ""
        if surest and surest.path != size.path and not size.fits(surest):
            units = (replace(size, unit=Unit(name, "guess")) for name in MULTIPLES)
            if fitting := next((each for each in units if each.fits(surest)), None):
                size.unit, why = fitting.unit, f", to agree with {surest.name}"
        multiples[key] = MULTIPLES[size.unit.name]
        note(
            f"{size.name} does not say its unit, and its numbers were taken for {size.unit.name}"
            f"{why}, which gives {size}."
        )
    for size in sizes.values():
        if size.persons > _MOST_PERSONS:
            cause = f'in {size.unit.name} it gives {size}; if that is wrong, give unit = "persons"'
            raise _advised(InputError(cause, size.path))
    for pair in combinations(sizes.values(), 2):
        smaller, larger = sorted(pair, key=lambda size: size.persons)
        is_meant = smaller.unit.given_by == larger.unit.given_by == "user"
        if larger.persons > _SLIP_OF_UNIT * smaller.persons and not is_meant:
            cause = (
                f"in {smaller.unit.name} it gives {smaller}, and {larger.name} in "
                f'{larger.unit.name} gives {larger}. Give each file unit = "persons" or '
                'unit = "thousands"'
            )
            raise _advised(InputError(cause, smaller.path))
    return multiples
