"""Which sheets of a workbook to read, and keeping a large file that has been read."""

import os
import re
from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import Path

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.rate_tables import layouts, names, places, rows
from famsim_abm.files.rate_tables.across import age_headings, years_across
from famsim_abm.files.rate_tables.columns import (
    find_age,
    sex_of_table,
    surroundings,
    unexplained,
)
from famsim_abm.files.rate_tables.measures import Subject
from famsim_abm.files.rate_tables.stated import UNSTATED, Stated
from famsim_abm.files.table import Table, normalise, read_sheets, sheet_names
from famsim_abm.files.tabular.numbers import is_number

MAX_BYTES = 1_000_000_000

Sheet = str | Sequence[str] | None  # the sheet or sheets that the user named

_WORTH_KEEPING = 200_000  # bytes
_NO_TOTALS = frozenset(map(normalise, (*names.AGE, *names.COUNTRY, *names.INDICATOR)))


def sheets_by_file(paths: Sequence[Path], sheet: Sheet) -> dict[Path, Sheet]:
    """Among several files, a name is for those that have such a sheet, and one of them must."""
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
            return _kept(path, named, stated, (status.st_ino, status.st_size, status.st_mtime_ns))
    return _read(path, named, stated)


@lru_cache(maxsize=16)
def _kept(
    path: Path, named: tuple[str, ...], stated: Stated, version: tuple[int, ...]
) -> tuple[Table, ...]:
    return _read(path, named, stated)


def _read(path: Path, named: Sequence[str], stated: Stated) -> tuple[Table, ...]:
    if not named:  # the past and each variant of a projection may have sheets of their own
        held = sheet_names(path)
        central = [name for name in held if rows.says_central(name)]
        if central and any(map(rows.other_variant, held)):
            named = [name for name in held if not rows.other_variant(name)]
            if past := [name for name in held if rows.says_estimates(name)]:
                named = [name for name in named if name in (*past, *central)]
    known = (*layouts.KNOWN, *stated.names)
    read = partial(read_sheets, path, known, sheet=named or None, max_bytes=MAX_BYTES)
    tables = read(keep_faults=True)
    if any(map(_lost_its_total, tables.values())):
        tables = read(keep_faults=True, keep_totals=True)
    return layouts.with_roles(list(tables.values()), stated)


def _lost_its_total(table: Table) -> bool:
    """Tell whether rows for Total, under such as Urban and Rural, were taken for footnotes."""
    first = table.columns[0]
    is_label = normalise(first.name) not in _NO_TOTALS and not re.search(r"\d", first[0])
    return is_label and any(note.lower().startswith("total") for note in table.footnotes)


def relevant(tables: Sequence[Table], subject: Subject, country: str | None) -> Sequence[Table]:
    """Without explanations, other subjects, other countries, summaries and both sexes together."""
    if len(tables) == 1:
        return tables
    tables = [table for table in tables if _has_figures(table)] or tables[:1]
    are_by_sex = any(map(_has_a_sex, tables))
    for is_better in (
        lambda table: _is_about(table, subject),
        lambda table: country and normalise(country) == normalise(table.sheet),
        lambda table: country and places.has_place(table, country),
        lambda table: find_age(table) is not None or age_headings(table),
        lambda table: not (are_by_sex and _is_for_both_sexes(table)),
    ):
        tables = list(filter(is_better, tables)) or tables
    return tables


def _has_figures(table: Table) -> bool:
    """A page of numbered notes has one column of numbers, and a table of rates two or more."""
    with_numbers = [c for c in table.columns if any(map(is_number, c.distinct[:50]))]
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
