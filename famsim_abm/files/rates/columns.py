"""This module finds a rate table's columns of ages, sexes and years, and reads them.

It also puts age groups in order with no gap or overlap, turns printed years into periods, and words
the errors for a column that is lacking or is there twice.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from famsim_abm.core.codes import AGES, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates import names
from famsim_abm.files.rates.source import (
    MOST_FAULTS_NOTED,
    Note,
    Years,
    describe_years,
    how_to_state,
    left_out,
)
from famsim_abm.files.tables import AgeGroup, Column, Table, normalise, parse_age
from famsim_abm.files.tables.cells import is_number
from famsim_abm.files.tables.grid import listed
from famsim_abm.rates.schedule import AgeSchedule, Floats

_AGES = [normalise(name) for name in names.AGE]
_VALUES = [normalise(name) for name in names.VALUE]
_CORNERS = frozenset(map(normalise, names.KNOWN))

Found = list[tuple[Table, Column]]  # the columns that could have some role, each with its table
Blame = Callable[[int, str], InputError]  # makes the error for a row and a cause

Shown = tuple[int, int | None]  # the one or two years that are printed

YEARS_IN_TEXT = re.compile(
    r"(?<!\d)(1[5-9]|2[01])\d\d(\s?([-\u2010-\u2015/_.]|to)\s?(1[5-9]|2[01])\d\d|[-\u2013/]\d\d)?(?!\d)"
)
_AS_A_NUMBER = re.compile(r"[12][,.\s]\d{3}|[12]\.\d{3}0*[eE]\+0?3")  # as a spreadsheet may show it
_YEARS = re.compile(r"(\d{1,4})(?:[.,]0+)?(?:\s*(?:[-\u2010-\u2015/_.]|to)\s*(\d{4}|\d{2}))?")


def find_age(table: Table, beside: Column | None = None) -> Column | None:
    """Return the column of ages, if any. Of several, it is the one for the values in `beside`."""
    found = _age_columns(table)
    if beside is not None and len(found) > 1:
        before = table.columns[: table.columns.index(beside)]
        found = [column for column in found if column in before][-1:] or found
    return found[0].labelled() if found else None


def _age_columns(table: Table) -> list[Column]:
    """Return the columns of ages, of which there are several where blocks stand side by side.

    Their name may be in the upper of two header rows.
    """
    if named := _with_earliest_name(table, _AGES):
        return named
    pairs = table.columns_and_above()
    upper = [column for column, above in pairs if not column.name and normalise(above) in _AGES]
    loose = [
        c for c in table.columns if re.match(r"(?i)(exact )?age(?![a-z])(?!.?spec|.*\d)", c.name)
    ]
    return (upper or loose)[:1]


def age_groups_in(cells: Iterable[str]) -> dict[str, AgeGroup]:
    """Return the age group of each cell that names one, and pass over the others."""
    groups = {}
    for cell in cells:
        with suppress(InputError):
            groups[cell] = parse_age(cell)
    return groups


def find_sex(table: Table) -> Column | None:
    """Return the column of sexes, known by its name or else by holding nothing but sexes."""

    def holds_sexes(column: Column) -> bool:
        cells = [c for c in column.labelled().distinct[:4] if not names.is_both_sexes(c)]
        return bool(cells) and all(len(c) > 2 and names.is_only_a_sex(c) for c in cells)

    few = (column for column in table.columns if len(column.distinct) <= 3)
    return table.find(*names.SEX) or next(filter(holds_sexes, few), None)


def by_sex(table: Table) -> dict[Sex | None, Table]:
    """Return the rows of each sex, without those for both. If no column says, all are under
    None."""
    column = find_sex(table)
    if column is None:
        return {None: table}
    sexes = np.array(column.labelled().parsed(_parse_sex))
    return {sex: table.take(sexes == sex) for sex in Sex if (sexes == sex).any()}


def _parse_sex(cell: str) -> int:
    """Return the sex that a cell names, or -1 for both sexes."""
    if names.is_both_sexes(cell):
        return -1
    sex = names.sex_in_name(cell)
    if sex is None:
        raise InputError(
            f"{cell[:40]!r} is not a sex; write male or female" if cell else "the sex is missing"
        )
    return sex


def sex_of_table(table: Table) -> Sex | None:
    """Return the sex that a table's sheet, titles or file name say that it is of."""
    titles = " ".join(table.titles)
    if names.is_both_sexes(table.sheet) and names.sex_in_name(table.sheet) is None:
        return None
    return names.first_sex(
        names.sex_in_name(table.sheet),
        names.sex_in_title(titles),
        names.sex_in_file_name(table.path.stem),
    )


def sex_of_column(table: Table, column: Column) -> Sex | None:
    """Return the sex that a column's name says, or else the cell above it."""
    return names.first_sex(*map(names.sex_in_name, (column.name, table.cell_above(column))))


def surroundings(table: Table) -> tuple[str, str, str]:
    """Return the titles, the sheet's name and the file's name, which may explain a column."""
    return " ".join(table.titles), table.sheet, names.in_words(table.path.name)


def value_columns(table: Table) -> list[Column]:
    """Return the columns called just `value` or the like, by the name most preferred.

    The WHO has one such column for machines and another for people.
    """
    return _with_earliest_name(table, _VALUES)


def _with_earliest_name(table: Table, wanted: Sequence[str]) -> list[Column]:
    """Return all the columns that bear the earliest of these names that the table has."""
    spelt = [normalise(column.name) for column in table.columns]
    best = next((name for name in wanted if name in spelt), None)
    return [column for column, name in zip(table.columns, spelt, strict=True) if name == best]


def unexplained(table: Table) -> list[Column]:
    """Return the columns whose names, such as `value` or `Males`, do not say what is measured."""
    return value_columns(table) or [c for c in table.columns if names.is_only_a_sex(c.name)]


def has_numbers(column: Column) -> bool:
    """Say whether any of a column's first few texts is a number."""
    return any(map(is_number, column.distinct[:50]))


def with_columns(table: Table, columns: Iterable[tuple[Column, str]]) -> Table:
    """Return the table with these columns, each of which comes with the cell above its name."""
    kept, above = zip(*columns, strict=True)
    return replace(table, columns=kept, above=above, lines=kept[0].lines)


def with_upper_header(table: Table) -> Table:
    """Spread each merged cell of the upper of two header rows over all its columns."""
    corner = table.above[0]
    if corner and normalise(corner) not in _CORNERS:  # a title, perhaps cut at its commas
        return replace(table, above=("",) * len(table.above))
    blocks: list[dict[str, str]] = [{}]  # a block ends where a name comes again
    for position, (name, above) in enumerate(zip(table.names, table.above, strict=True)):
        if name in blocks[-1]:
            blocks.append({})
        blocks[-1][name or str(position)] = above
    cells: list[str] = []
    for block in blocks:
        labels = [cell for cell in block.values() if cell and normalise(cell) not in _AGES]
        # One label belongs to its whole block, even if it was typed over the middle.
        whole = labels[0] if len(labels) == 1 and len(blocks) > 1 else ""
        for cell in block.values():
            cells.append(cell or whole or (cells[-1] if cells else ""))
    return replace(table, above=tuple(cells))


def only_column(
    found: Found, table: Table, wanted: str, advice: str, role: str
) -> tuple[Table, Column]:
    """Return the one column that was found for a role, or refuse with advice."""
    if not found:
        raise lacks(table, f"there is no column of {wanted}; {advice}", role)
    return without_rival(found, wanted, f"could both be the column of {wanted}", role)


def without_rival(found: Found, what: str, clash: str, role: str) -> tuple[Table, Column]:
    """Return the first column found, or refuse if another file, sheet or column gives `what` too.

    `clash` is what the error says of two columns on one sheet.
    """
    (table, column), *others = found
    if others:
        other_table, other = others[0]
        if (other_table.path, other_table.sheet) != (table.path, table.sheet):
            raise rivals(table, other_table, what)
        raise two_columns(table, column, other, clash, role)
    return table, column


def lacks(table: Table, cause: str, *roles: str) -> InputError:
    """Return the error for a table without the columns of these roles. It may hold counts."""
    if roles:
        cause += f", or {how_to_state(*roles)}"
    if across := [column for column in value_columns(table) if column.headings]:
        cause += (
            ". Nothing says what its values are; say so in a title or in the file's name"
            + f", or give {across[0].heading!r} as the NAME" * bool(roles)
        )
    counts = {c.name: kind for c in table.columns if (kind := names.counted(c.name))}
    if counts:
        kinds = " and ".join(dict.fromkeys(counts.values()))
        cause += f". In {listed(list(counts))} are numbers of {kinds}, and rates are needed"
    return table.no_column(cause)


def no_ages(table: Table, of_what: str) -> InputError:
    """Return the error for a table that has no column of ages."""
    return table.no_column(f"{of_what} needs a column 'age'; call it so, or {how_to_state('age')}")


def two_columns(table: Table, first: Column, second: Column, what: str, role: str) -> InputError:
    """Return the error for two columns that could have one role."""
    advice = f'keep one, or choose with columns = {{ {role} = "{first.heading}" }}'
    indicator = table.find(*names.INDICATOR)
    if indicator and first.heading == second.heading and first.name != second.name:
        advice = f'choose with rows = {{ "{indicator.heading}" = "{indicator[0]}" }}'
    return table.header_error(f"{first.name!r} and {second.name!r} {what}; {advice}")


def rivals(first: Table, second: Table, what: str) -> InputError:
    """Return the error for two files or sheets that give the same thing."""
    if first.path != second.path or first.sheet == second.sheet:
        return InputError(f"both files hold {what}", second.path)
    return InputError(
        f"the sheets {first.sheet!r} and {second.sheet!r} both hold {what}; name the one to read, "
        f'as in sheet = "{first.sheet}" (or --sheet)',
        first.path,
    )


@dataclass(frozen=True)
class Arrangement:
    """An arrangement puts a table's age groups in order.

    Group `i` is in row `rows[i]`, and runs from `bounds[i]` up to `bounds[i + 1]`.
    A last group that is open, or shows only its first age, is as wide as the one before it.
    """

    rows: list[int]
    bounds: list[int]
    last: AgeGroup

    def schedule(self, values: Floats) -> AgeSchedule:
        """Return the schedule of these values, which are in the order of the table's rows."""
        return AgeSchedule(tuple(self.bounds), tuple(values[self.rows].tolist()))


def arrange(groups: Sequence[AgeGroup], blame: Blame) -> Arrangement:
    """Put age groups in order, and refuse a gap, an overlap or a repeated age."""
    rows = sorted(range(len(groups)), key=lambda row: _first_age(groups[row]))
    ordered = _between_exact_ages([groups[row] for row in rows])
    starts = [_first_age(group) for group in ordered]
    steps = Counter(later - earlier for earlier, later in pairwise(starts) if later > earlier)
    usual = max(steps, key=lambda step: (steps[step], -step), default=1)
    # Where ranges are written out, a bare age is one year; otherwise it starts a group.
    only_starts = not any(group.start and group.stop and not group.bare for group in ordered)
    for row, (group, following), (start, next_start) in zip(
        rows[1:], pairwise(ordered), pairwise(starts), strict=True
    ):
        stop = group.stop
        if group.bare and only_starts:
            stop = max(min(next_start, start + usual), start + 1)
        if start == next_start:
            raise blame(
                row,
                f"age {start} appears twice; there must be one table for each sex and year",
            )
        if stop is None or stop > next_start or following.start is None:
            raise blame(
                row, f"the age groups overlap: age {next_start} is also in the group from {start}"
            )
        if stop < next_start:
            ages = f"age {stop}" if stop + 1 == next_start else f"ages {stop}-{next_start - 1}"
            raise blame(row, f"there is a gap in the ages: nothing is given for {ages}")
    last = ordered[-1]
    width = starts[-1] - starts[-2] if len(starts) > 1 else 1
    end = starts[-1] + width if last.stop is None or (last.bare and only_starts) else last.stop
    return Arrangement(rows, [*starts, end], last)


def arrange_schedule(groups: Sequence[AgeGroup], blame: Blame) -> Arrangement:
    """Arrange the ages of adults' rates, where a first group such as `<20` is as wide as the
    next."""
    arranged = arrange(groups, blame)
    bounds = arranged.bounds
    first = groups[arranged.rows[0]]
    if len(bounds) > 2 and not first.start and not first.bare:
        bounds[0] = max(2 * bounds[1] - bounds[2], 0)
    if bounds[-1] > AGES:
        raise blame(arranged.rows[-1], f"ages must be below {AGES}")
    return arranged


def arrange_to_any_age(groups: Sequence[AgeGroup], blame: Blame) -> Arrangement:
    """Arrange the ages of a table of everybody, where `<20` starts at birth and `65+` has no
    end."""
    arranged = arrange(groups, blame)
    bounds = arranged.bounds
    if bounds[-2] >= AGES:
        raise blame(arranged.rows[-1], f"ages must be below {AGES}")
    if groups[arranged.rows[0]].start is None:
        bounds[0] = 0
    bounds[-1] = AGES if arranged.last.stop is None else min(bounds[-1], AGES)
    return arranged


def _between_exact_ages(ordered: list[AgeGroup]) -> list[AgeGroup]:
    """Correct groups such as 0-1, 1-5, 5-10, each printed as ending where the next starts."""
    if [group[:2] for group in ordered[:1]] == [(0, 2)] and [g.start for g in ordered[1:2]] == [1]:
        ordered = [AgeGroup(0, 1), *ordered[1:]]  # also before 1-4, 5-9
    ranges = {
        i: (group.start, group.stop - 1)
        for i, group in enumerate(ordered)
        if group.start is not None and group.stop and not group.bare
    }
    followed = [i for i in ranges if i + 1 < len(ordered)]
    meeting = [i for i in followed if ranges[i][1] == ordered[i + 1].start]
    if not meeting or any(ranges[i][0] > 0 for i in followed if i not in meeting):
        return ordered
    if last := ranges.get(len(ordered) - 1):
        start, end = ranges[meeting[-1]]
        if last[1] - last[0] != end - start and last[1] % 5:  # 40-45, 45-49 is neither kind
            return ordered
        meeting.append(len(ordered) - 1)
    return [AgeGroup(*ranges[i]) if i in meeting else group for i, group in enumerate(ordered)]


def _first_age(group: AgeGroup) -> int:
    return (group.stop or 1) - 1 if group.start is None else group.start


def parse_years(cell: str) -> Shown:
    """Return the one or two years that the cell shows."""
    if _AS_A_NUMBER.fullmatch(cell):
        cell = f"{float(cell):g}" if "e" in cell.lower() else cell[0] + cell[2:]
    match = _YEARS.fullmatch(cell)
    if match:
        first, last = int(match[1]), match[2] and int(match[2])
        if last is None:
            return first, None
        if len(match[2]) == 2:
            last = first + (int(last) - first) % 100
        if first <= int(last) <= first + 99:
            return first, int(last)
    if not cell:
        raise InputError("the year is missing")
    raise InputError(f"{cell[:40]!r} is not a year, or a period such as 1950-1955")


def as_printed(shown: Shown) -> range:
    """Return the years from the first that is printed to the last, both included."""
    first, last = shown
    return range(first, (last or first) + 1)


def as_periods(shown: Collection[Shown]) -> dict[Shown, range]:
    """Return the calendar years of each printed period.

    The UN's 1950-1955 and the HMD's 1950-1954 are the same five years.
    """
    spans = {(first, last) for first, last in shown if last is not None and last > first}
    firsts = {first for first, _ in shown}
    if any(last + 1 in firsts and last not in firsts for _, last in spans):
        includes_last = True
    else:
        includes_last = not all(last in firsts or (last - first) % 5 == 0 for first, last in spans)
    return {
        (first, last): range(first, max((last or first) + includes_last, first + 1))
        for first, last in shown
    }


def by_middle_year(shown: Collection[Shown]) -> dict[Shown, range]:
    """Share out the years among running averages such as 1980-1982 and 1981-1983.

    A year gets the period centred nearest to it. Periods of any other kind give an empty result.
    """
    lengths = {(last or first) - first for first, last in shown}
    firsts = sorted(first for first, _ in shown)
    if len(lengths) != 1 or (length := lengths.pop()) < 2 or 1 not in np.diff(firsts):
        return {}
    cuts = [(earlier + later + length) // 2 + 1 for earlier, later in pairwise(firsts)]
    return {
        (first, first + length): range(max(start, first), min(stop, first + length + 1))
        for first, start, stop in zip(firsts, [0, *cuts], [*cuts, 10_000], strict=True)
    }


def check_no_overlap(periods: Iterable[Years], path: Path) -> None:
    for earlier, later in pairwise(sorted(filter(None, periods), key=lambda years: years.start)):
        if later.start < earlier.stop:
            both = f"{describe_years(earlier)} and {describe_years(later)}"
            raise InputError(f"the periods {both} overlap", path)


def years_in(text: str) -> list[Shown]:
    """Return the years and periods that a title or a name mentions."""
    found = []
    for match in YEARS_IN_TEXT.finditer(text):
        try:
            found.append(parse_years(match[0]))
        except InputError:  # a span of centuries
            found.append((int(match[0][:4]), None))
    return list(dict.fromkeys(found))


def years_down(table: Table, note: Note) -> dict[Shown, Table]:
    """Return the rows of each year or period, and nothing if there is no column of years."""
    starts = table.find(*names.FIRST_YEAR)
    column = starts or table.find(*names.YEAR)
    if column is None:
        return {}
    # Under ages, a row without a year may belong to the year above it, so it is refused.
    faults = {} if find_age(table) else _not_years(column.labelled())
    if faults and len(faults) < len(column.labelled().distinct):
        is_undated = np.isin(column.labelled().text(), list(faults))
        for row in np.flatnonzero(is_undated)[:MOST_FAULTS_NOTED].tolist():
            note(left_out(column.error(row, faults[column.labelled()[row]])))
        table, column = table.take(~is_undated), column.take(~is_undated)
    rows: dict[Shown, list[int]] = {}
    for row, years in enumerate(column.labelled().parsed(parse_years)):
        rows.setdefault(years, []).append(row)
    tables = {years: table.take(np.array(positions)) for years, positions in rows.items()}
    return as_first_years(tables, note) if starts else tables


def _not_years(column: Column) -> dict[str, str]:
    """Return each cell that is not a year or a period, with the cause."""
    faults = {}
    for cell in column.distinct:
        try:
            parse_years(cell)
        except InputError as error:
            faults[cell] = error.cause
    return faults


def as_first_years(tables: dict[Shown, Table], note: Note) -> dict[Shown, Table]:
    """Take each table's year for the first of a period that lasts until the next begins."""
    length = min(np.diff(sorted({first for first, _ in tables})).tolist(), default=5)
    if length > 1:
        file = next(iter(tables.values())).path.name
        note(f"{file}: each year was taken for the first of a period of {length} years.")
    return {(first, first + length - 1): table for (first, _), table in tables.items()}
