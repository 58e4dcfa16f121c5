"""This module cuts a rate file down to one subject, country and projection, and sorts it by year.

`select` chooses the sheets, then the rows, and then parts them by period. Whatever the layout, each
resulting table has a column for each measure, and a row for each age if it has ages.
"""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.rates import layouts, names, rows
from famsim_abm.files.rates.columns import (
    Shown,
    as_first_years,
    as_periods,
    as_printed,
    by_middle_year,
    check_no_overlap,
    find_age,
    has_numbers,
    rivals,
    sex_of_table,
    surroundings,
    unexplained,
    with_columns,
    years_down,
    years_in,
)
from famsim_abm.files.rates.layouts import age_headings, years_across
from famsim_abm.files.rates.names import Subject
from famsim_abm.files.rates.source import (
    MOST_FAULTS_NOTED,
    UNSTATED,
    Note,
    RateSource,
    Stated,
    Years,
    describe_years,
    left_out,
)
from famsim_abm.files.tables import Table, normalise, notes_of, read_sheets, sheet_names
from famsim_abm.files.tables.grid import listed

_MAX_BYTES = 1_000_000_000

Sheet = str | Sequence[str] | None  # the sheet or sheets that the user named

_WORTH_KEEPING = 200_000  # bytes
_NO_TOTALS = frozenset(map(normalise, (*names.AGE, *names.COUNTRY, *names.INDICATOR)))

K = TypeVar("K")
T = TypeVar("T")

_NEVER_BY_AGE = (names.indicators, names.total_population, names.ages_at_marriage)
_WITH_INDICATORS = (names.indicators, names.mortality, names.fertility)
_FROM_BIRTH = (names.mortality, names.persons)
_NOT_AN_AGE = re.compile(  # survey reports print their summary rates under the ages
    r"total|all|allages|unk|unknown|notstated|(tm?fr|gm?fr|cbr|grr|nrr)\d*"
    r"|((total|general)(marital)?fertility|crudebirth|(gross|net)reproduction)rate.*"
)


@dataclass(frozen=True)
class Selection:
    """A selection holds one country's tables by period, one for each sheet and indicator."""

    path: Path
    periods: dict[Years, list[Table]]
    country: str | None  # as the file spells it
    source: str  # for labels, such as "HMD Sweden"
    printed: dict[Years, range]  # the whole period, where it stands for only its middle year
    variant: str  # the projection that was read, if the file says
    telling: Sequence[str]  # the columns that tell apart the rows of one age, sex and year
    note: Note

    def of(self, years: Years) -> list[Table]:
        """Return a period's tables, each with one series. Faults matter only when this is asked."""
        tables = (rows.one_series(table, self.telling, self.note) for table in self.periods[years])
        return [rows.without_sums_of_ages(table, self.note) for table in tables]

    def sampled(self, find: Callable[[list[Table]], dict[K, T]]) -> dict[K, T]:
        """Return what is found in the first, middle and last periods. Some may be faulty."""
        found: dict[K, T] = {}
        every, faults = list(self.periods.values()), []
        for position in dict.fromkeys((len(every) - 1, len(every) // 2, 0)):
            try:
                found.update(find(every[position]))
            except InputError as fault:
                faults.append(fault)
        if faults and not found:
            raise faults[0]
        return found

    def one_table(self, years: Years, what: str) -> Table:
        """Return a period's table, refusing two sheets that both hold `what`."""
        table, *others = self.of(years)
        if other := next((each for each in others if each.sheet != table.sheet), None):
            raise rivals(table, other, what)
        return table

    def as_source(self, build: Callable[[Years], T]) -> RateSource[T]:
        """Return the source whose value in each period is what `build` makes of it."""
        return RateSource(
            self.path, self.periods, build, self.mentioned, self.variant, self.has_ages
        )

    @property
    def tables(self) -> list[Table]:
        """Return the tables of any one period, to look at their column names and titles."""
        return next(iter(self.periods.values()))

    @property
    def has_ages(self) -> bool:
        return any(find_age(table) is not None for table in self.tables)

    @property
    def mentioned(self) -> list[range]:
        """Return the years that the file's titles and names mention."""
        shown = years_in(" ".join(surroundings(self.tables[0])))
        return list(map(as_printed, shown))

    def label(self, years: Years, source: str | None = None) -> str:
        return f"{source or self.source} {describe_years(self.printed.get(years, years))}".strip()


def select(
    path: Path,
    subject: Subject,
    country: str | None,
    sheet: Sheet,
    note: Note,
    stated: Stated = UNSTATED,
    partners: Sequence[Table] = (),
) -> Selection:
    """Return a file's tables of one subject and country.

    `partners` are the tables of other files that `stated` is about as well.
    """
    every = tables_in(path, sheet, stated)
    layouts.check_stated([*every, *partners], stated)
    chosen = _relevant_sheets(every, subject, country)
    found: dict[Shown | None, dict[int, list[Table]]] = {}
    variants, telling = set(), []
    for whole, said in zip(chosen, _years_of_sheets(chosen), strict=True):
        _check_not_by_cohort(whole)
        table, name = _sound_rows_of(whole, country, note)
        table = rows.whole_population(table, name, note)
        for variant, own in rows.variants(table, name, note):
            variants.add(variant)
            parts, columns = rows.totals_only(
                list(_by_period_and_indicator(own, subject, said, note)), note
            )
            telling += columns
            for shown, part in parts:
                found.setdefault(shown, {}).setdefault(rows.preference(variant), []).append(part)
    if None in found and len(found) > 1:
        raise InputError(
            f"of the sheets {listed([table.sheet for table in chosen])}, only some say their year; "
            "name the one to read with `sheet`",
            path,
        )
    for text in notes_of(chosen):
        note(text)
    for best, *others in (sorted(parts.items()) for parts in found.values()):
        if unread := [t.sheet for _, some in others for t in some if t.sheet != best[1][0].sheet]:
            read = best[1][0].sheet
            note(f"{path.name}: in the same years {read!r} was read, and not {listed(unread)}.")
    dated = [shown for shown in found if shown]
    middles = by_middle_year(dated)
    if middles:
        note(f"{path.name}: its periods overlap, so each was used for its middle year.")
    years = middles or as_periods(dated)
    check_no_overlap(years.values(), path)
    return Selection(
        path,
        # Where a year has both an estimate and a projection, the estimate is used.
        {shown and years[shown]: parts[min(parts)] for shown, parts in found.items()},
        name,
        _source_label(table, name),
        {each: as_printed(shown) for shown, each in middles.items()},
        max(sorted(variants - {"", rows.ESTIMATES}), key=rows.preference, default=""),
        telling,
        note,
    )


def sheets_by_file(paths: Sequence[Path], sheet: Sheet) -> dict[Path, Sheet]:
    """Return the sheets to read of each file. A named sheet must be in at least one of them."""
    if not sheet or len(set(paths)) == 1:
        return dict.fromkeys(paths, sheet)
    named = [sheet] if isinstance(sheet, str) else sheet
    held = {path: {normalise(name): name for name in sheet_names(path)} for path in paths}
    for name in named:
        if not any(normalise(name) in sheets for sheets in held.values()):
            advice = suggest(name, (each for some in held.values() for each in some.values()), 3)
            raise InputError(f"none of the files has a sheet {name!r}. {advice}".strip())
    return {path: [name for name in named if normalise(name) in held[path]] for path in paths}


def tables_in(path: Path, sheet: Sheet, stated: Stated = UNSTATED) -> tuple[Table, ...]:
    """Return a file's tables, with the columns named for their roles where these are known.

    Large files are kept, since a scenario names one many times and each takes seconds to read.
    """
    named = (sheet,) if isinstance(sheet, str) else tuple(sheet or ())
    if os.path.isfile(path):  # noqa: PTH113 - unlike pathlib, it never raises
        status = path.stat()
        if status.st_size > _WORTH_KEEPING:
            return _read_once(
                path, named, stated, (status.st_ino, status.st_size, status.st_mtime_ns)
            )
    return _read(path, named, stated)


@lru_cache(maxsize=16)
def _read_once(
    path: Path, named: tuple[str, ...], stated: Stated, version: tuple[int, ...]
) -> tuple[Table, ...]:
    """Read a file, and keep its tables for as long as its `version` is the same."""
    return _read(path, named, stated)


def _read(path: Path, named: Sequence[str], stated: Stated) -> tuple[Table, ...]:
    """Read the named sheets, or else all but those of variants other than the medium one."""
    if not named:  # the past and each variant of a projection may have sheets of their own
        held = sheet_names(path)
        central = [name for name in held if rows.says_central(name)]
        if central and any(map(rows.other_variant, held)):
            named = [name for name in held if not rows.other_variant(name)]
            if past := [name for name in held if rows.says_estimates(name)]:
                named = [name for name in named if name in (*past, *central)]
    known = (*layouts.KNOWN, *stated.names)
    read = partial(read_sheets, path, known, sheet=named or None, max_bytes=_MAX_BYTES)
    tables = read(keep_faults=True)
    if any(map(_lost_its_total, tables.values())):
        tables = read(keep_faults=True, keep_totals=True)
    return layouts.with_roles(list(tables.values()), stated)


def _lost_its_total(table: Table) -> bool:
    """Say whether rows for Total, under such as Urban and Rural, were taken for footnotes."""
    first = table.columns[0]
    is_label = normalise(first.name) not in _NO_TOTALS and not re.search(r"\d", first[0])
    return is_label and any(note.lower().startswith("total") for note in table.footnotes)


def _relevant_sheets(
    tables: Sequence[Table], subject: Subject, country: str | None
) -> Sequence[Table]:
    """Leave out the sheets of explanations, other subjects or countries, summaries and both
    sexes."""
    if len(tables) == 1:
        return tables
    tables = [table for table in tables if _has_figures(table)] or tables[:1]
    are_by_sex = any(map(_has_a_sex, tables))
    for is_better in (
        lambda table: _is_about(table, subject),
        lambda table: country and normalise(country) == normalise(table.sheet),
        lambda table: country and rows.has_place(table, country),
        lambda table: find_age(table) is not None or age_headings(table),
        lambda table: not (are_by_sex and _is_for_both_sexes(table)),
    ):
        tables = list(filter(is_better, tables)) or tables
    return tables


def _has_figures(table: Table) -> bool:
    """Say whether a sheet holds rates. A page of numbered notes has just one column of numbers."""
    with_numbers = [c for c in table.columns if has_numbers(c)]
    return len(with_numbers) > 1 or any(
        not cell.isdigit() for c in with_numbers for cell in c.distinct
    )


def _is_about(table: Table, subject: Subject) -> bool:
    indicator = table.find(*names.INDICATOR)
    texts = [*table.names, *table.above, *(indicator.distinct if indicator else ())]
    if unexplained(table) or age_headings(table) or years_across(table, subject):
        texts += surroundings(table)[:2]
    return any(map(subject, texts))


def _has_a_sex(table: Table) -> bool:
    return sex_of_table(table) is not None


def _is_for_both_sexes(table: Table) -> bool:
    says_so = names.is_both_sexes(table.sheet) or re.search(
        r"(?i)both sexes|persons|total population", " ".join(table.titles)
    )
    return bool(says_so) and not _has_a_sex(table)


def _sound_rows_of(whole: Table, country: str | None, note: Note) -> tuple[Table, str | None]:
    """Return the country's rows. A misaligned row is refused only if it may be one of them."""
    try:
        table, name = rows.one_country(whole, country)
    except InputError as error:
        raise next(iter(whole.faults.values()), error) from None
    for line, fault in whole.faults.items():
        cells = whole.take(whole.lines == line).columns
        if line in table.lines or any(name and name in column.distinct for column in cells):
            raise fault
    for fault in list(whole.faults.values())[:MOST_FAULTS_NOTED]:
        note(left_out(fault))
    return table, name


def _check_not_by_cohort(table: Table) -> None:
    titles = " ".join(table.titles)
    if table.find("cohort", "year of birth", "birth year") or re.search(
        r"(?i)\(cohort|^(?!.*period).*cohort (life|fertility|mortality|death)", titles
    ):
        raise InputError(
            "these rates are by birth cohort, and famsim needs them by calendar year and age, "
            "as in the HMD's fltper and mltper files and the HFD's asfrRR",
            table.path,
        )


def _by_period_and_indicator(
    table: Table, subject: Subject, said: Shown | None, note: Note
) -> Iterator[tuple[Shown | None, Table]]:
    """Yield a table for each period and indicator, with a row for each age if it has ages."""
    table = _without_totals(_wanted_indicators(table, subject, note), note)
    by_age = [table]
    if subject not in _NEVER_BY_AGE:
        by_age = layouts.ages_down(table, subject, subject in _FROM_BIRTH)
    for each in by_age:
        for shown, of_year in _by_year(each, subject, said, note):
            if of_year.publisher == layouts.EUROSTAT:
                of_year = layouts.with_finest_ages(of_year)
            for part in _by_indicator(of_year):
                yield shown, part


def _by_year(
    table: Table, subject: Subject, said: Shown | None, note: Note
) -> Sequence[tuple[Shown | None, Table]]:
    """Part a table by its column of years or its columns for years, or else date it as `said`."""
    if down := years_down(table, note):
        return list(down.items())
    if wide := layouts.years_across(table, subject):
        steps = np.diff(sorted(first for first, last in wide if last is None))
        # The UN's five-year rates, as distinct from the WHO's for every fifth year.
        if len(steps) > 1 and (steps == 5).all() and table.find("country code", "LocID"):
            are_counts = subject in (names.persons, names.total_population)
            if not (are_counts or table.find(*names.INDICATOR)):
                wide = as_first_years(wide, note)
        return list(wide.items())
    return [(said, table)]


def _years_of_sheets(tables: Sequence[Table]) -> list[Shown | None]:
    """Return each sheet's year, from its name, or from its titles if that is how sheets differ."""
    said = [years_in(table.sheet) for table in tables]
    titled = [years_in(" ".join(table.titles)) for table in tables]
    if (
        not any(said)
        and {len(years) for years in titled} == {1}
        and len(set(map(tuple, titled))) > 1
    ):
        said = titled
    return [years[0] if len(years) == 1 else None for years in said]


def _wanted_indicators(table: Table, subject: Subject, note: Note) -> Table:
    """Keep the rows whose indicator is about the subject, with a note on the others."""
    column = table.find(*names.INDICATOR)
    if column is None:
        return table
    column = column.labelled()
    column.refuse(column.missing(), "the indicator is missing")
    by_age = table
    if subject not in _NEVER_BY_AGE:
        by_age = layouts.with_ages_of_indicators(table, subject, subject in _FROM_BIRTH)
    wanted = np.array([subject(text) for text in column.distinct])
    if by_age is not table:
        wanted = np.isin(column.distinct, column.text()[np.isin(table.lines, by_age.lines)])
    elif (
        find_age(table) is None and not layouts.age_headings(table) and subject in _WITH_INDICATORS
    ):
        wanted &= [names.indicator(text) is not None for text in column.distinct]
    if wanted.all() or not wanted.any():
        return by_age
    read = list(column.distinct[wanted])
    if by_age is not table:
        read = list(by_age.column(*names.INDICATOR).distinct)
    note(
        f"{table.path.name}: of its indicators, {listed(read, 6)} "
        f"{'was' if len(read) == 1 else 'were'} read, "
        f"and not {listed(list(column.distinct[~wanted]), 4)}."
    )
    return table.take(wanted[column.index]) if by_age is table else by_age


def _by_indicator(table: Table) -> Iterator[Table]:
    """Yield the rows of each indicator, which gives its name to the columns of values."""
    column, values = table.find(*names.INDICATOR), unexplained(table)
    if column is None or not values:
        yield table
        return
    column = column.labelled()
    for position, text in enumerate(column.distinct):
        named = [
            (
                c.called(f"{text} {c.name}" if names.is_only_a_sex(c.name) else text)
                if c in values
                else c,
                above,
            )
            for c, above in table.columns_and_above()
            if c in values or normalise(c.name) != "value"
        ]
        yield with_columns(table, named).take(column.index == position)


def _without_totals(table: Table, note: Note) -> Table:
    """Leave out the rows whose age is a total, unknown, or the name of a summary rate."""
    age = find_age(table)
    if age is None:
        return table
    totals = np.array([bool(_NOT_AN_AGE.fullmatch(normalise(cell))) for cell in age.distinct])
    if totals.all():  # indicators, in a layout that has room for ages
        others = table.columns_and_above()
        table = with_columns(table, ((c, a) for c, a in others if c.name != age.name))
        return _without_totals(table, note)
    if totals.any():
        note(f"{table.path.name}: rows for age {listed(list(age.distinct[totals]))} were left out.")
    return table.take(~totals[age.index]) if totals.any() else table


def _source_label(table: Table, country: str | None) -> str:
    """Return the publisher or file and the country, such as "HMD Sweden"."""
    if table.publisher in (layouts.HMD, layouts.HFD):
        country = table.titles[0].partition(",")[0]
    source = table.publisher if country or table.publisher == layouts.WHO else ""
    return f"{source or table.path.name} {country or ''}".strip()
