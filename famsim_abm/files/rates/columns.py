"""A rate table's ages and sexes, and what stands around its header."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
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
from famsim_abm.files.tables import AgeGroup, Column, Table, normalise
from famsim_abm.files.tables.grid import listed

_AGES = [normalise(name) for name in names.AGE]
_VALUES = [normalise(name) for name in names.VALUE]
_CORNERS = frozenset(map(normalise, names.KNOWN))


def age_columns(table: Table) -> list[Column]:
    """Several where blocks stand side by side. `age` may be in the upper of two header rows."""
    spelt = [normalise(column.name) for column in table.columns]
    if best := next((name for name in _AGES if name in spelt), None):
        return [c for c, name in zip(table.columns, spelt, strict=True) if name == best]
    pairs = zip(table.columns, table.above, strict=True)
    upper = [column for column, above in pairs if not column.name and normalise(above) in _AGES]
    loose = [
        c for c in table.columns if re.match(r"(?i)(exact )?age(?![a-z])(?!.?spec|.*\d)", c.name)
    ]
    return (upper or loose)[:1]


def find_age(table: Table, beside: Column | None = None) -> Column | None:
    """`beside` is the column of values whose ages are wanted."""
    found = age_columns(table)
    if beside is not None and len(found) > 1:
        before = table.columns[: table.columns.index(beside)]
        found = [column for column in found if column in before][-1:] or found
    return found[0].labelled() if found else None


def find_sex(table: Table) -> Column | None:
    """Return the column of sexes, known by its name or else by holding nothing but sexes."""

    def holds_sexes(column: Column) -> bool:
        cells = [c for c in column.labelled().distinct[:4] if not names.is_both_sexes(c)]
        return bool(cells) and all(len(c) > 2 and names.is_only_a_sex(c) for c in cells)

    few = (column for column in table.columns if len(column.distinct) <= 3)
    return table.find(*names.SEX) or next(filter(holds_sexes, few), None)


def by_sex(table: Table) -> dict[Sex | None, Table]:
    """The rows of each sex, without those for both together; all under None if no column says."""
    column = find_sex(table)
    if column is None:
        return {None: table}
    sexes = np.array(column.labelled().parsed(_parse_sex))
    return {sex: table.take(sexes == sex) for sex in Sex if (sexes == sex).any()}


def _parse_sex(cell: str) -> int:
    if names.is_both_sexes(cell):
        return -1
    sex = names.sex_in_name(cell)
    if sex is None:
        raise InputError(
            f"{cell[:40]!r} is not a sex; write male or female" if cell else "the sex is missing"
        )
    return sex


def sex_of_table(table: Table) -> Sex | None:
    """As its sheet's name, its titles or its file's name say."""
    titles = " ".join(table.titles)
    if names.is_both_sexes(table.sheet) and names.sex_in_name(table.sheet) is None:
        return None
    return names.first_sex(
        names.sex_in_name(table.sheet),
        names.sex_in_title(titles),
        names.sex_in_file_name(table.path.stem),
    )


def surroundings(table: Table) -> tuple[str, str, str]:
    """The titles, the sheet's name and the file's name: what may explain a column."""
    return " ".join(table.titles), table.sheet, names.in_words(table.path.name)


def value_columns(table: Table) -> list[Column]:
    """Those called just `value` or the like. The WHO has one for machines and one for people."""
    spelt = [normalise(column.name) for column in table.columns]
    best = next((name for name in _VALUES if name in spelt), None)
    return [column for column, name in zip(table.columns, spelt, strict=True) if name == best]


def unexplained(table: Table) -> list[Column]:
    """The columns whose names, such as `value` or `Males`, do not say what is measured."""
    return value_columns(table) or [c for c in table.columns if names.is_only_a_sex(c.name)]


def with_columns(table: Table, columns: Iterable[tuple[Column, str]]) -> Table:
    """Each column comes with the cell above its name."""
    kept, above = zip(*columns, strict=True)
    return replace(table, columns=kept, above=above, lines=kept[0].lines)


def with_upper_header(table: Table) -> Table:
    """In the upper of two header rows, a merged cell stands over all its columns."""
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
    """The error for two files or sheets that give the same thing."""
    if first.path != second.path or first.sheet == second.sheet:
        return InputError(f"both files hold {what}", second.path)
    return InputError(
        f"the sheets {first.sheet!r} and {second.sheet!r} both hold {what}; name the one to read, "
        f'as in sheet = "{first.sheet}" (or --sheet)',
        first.path,
    )


# Putting age groups in order, with no gap and no overlap.


Blame = Callable[[int, str], InputError]  # makes the error for a row and a cause


@dataclass(frozen=True)
class Arrangement:
    """Group `i` is in row `rows[i]`, and runs from `bounds[i]` up to `bounds[i + 1]`.

    A last group that is open, or shows only its first age, is as wide as the one before it.
    """

    rows: list[int]
    bounds: list[int]
    last: AgeGroup


def arrange(groups: Sequence[AgeGroup], blame: Blame) -> Arrangement:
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
    """For rates of adults, where a first group such as `<20` is as wide as the next."""
    arranged = arrange(groups, blame)
    bounds = arranged.bounds
    first = groups[arranged.rows[0]]
    if len(bounds) > 2 and not first.start and not first.bare:
        bounds[0] = max(2 * bounds[1] - bounds[2], 0)
    if bounds[-1] > AGES:
        raise blame(arranged.rows[-1], f"ages must be below {AGES}")
    return arranged


def arrange_to_any_age(groups: Sequence[AgeGroup], blame: Blame) -> Arrangement:
    """For tables of everybody, where `<20` starts at birth and `65+` ends with life."""
    arranged = arrange(groups, blame)
    bounds = arranged.bounds
    if bounds[-2] >= AGES:
        raise blame(arranged.rows[-1], f"ages must be below {AGES}")
    if groups[arranged.rows[0]].start is None:
        bounds[0] = 0
    bounds[-1] = AGES if arranged.last.stop is None else min(bounds[-1], AGES)
    return arranged


def _between_exact_ages(ordered: list[AgeGroup]) -> list[AgeGroup]:
    """0-1, 1-5, 5-10, where each group is printed as ending where the next starts."""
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


# Years and periods, as cells, headings and the names of sheets show them.


Shown = tuple[int, int | None]  # the one or two years that are printed

YEARS_IN_TEXT = re.compile(
    r"(?<!\d)(1[5-9]|2[01])\d\d(\s?([-\u2010-\u2015/_.]|to)\s?(1[5-9]|2[01])\d\d|[-\u2013/]\d\d)?(?!\d)"
)
_AS_A_NUMBER = re.compile(r"[12][,.\s]\d{3}|[12]\.\d{3}0*[eE]\+0?3")  # as a spreadsheet may show it
_YEARS = re.compile(r"(\d{1,4})(?:[.,]0+)?(?:\s*(?:[-\u2010-\u2015/_.]|to)\s*(\d{4}|\d{2}))?")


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


def as_periods(shown: Collection[Shown]) -> dict[Shown, range]:
    """The UN's 1950-1955 and the HMD's 1950-1954 are the same five years."""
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
    """Running averages such as 1980-1982, 1981-1983: a year gets the one centred nearest to it.

    Empty for periods of any other kind.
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
    """Those that a title or a name mentions."""
    found = []
    for match in YEARS_IN_TEXT.finditer(text):
        try:
            found.append(parse_years(match[0]))
        except InputError:  # a span of centuries
            found.append((int(match[0][:4]), None))
    return list(dict.fromkeys(found))


def years_down(table: Table, note: Note) -> dict[Shown, Table]:
    """The rows of each year; empty if there is no column of years."""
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
    """Each period lasts until the next begins."""
    length = min(np.diff(sorted({first for first, _ in tables})).tolist(), default=5)
    if length > 1:
        file = next(iter(tables.values())).path.name
        note(f"{file}: each year was taken for the first of a period of {length} years.")
    return {(first, first + length - 1): table for (first, _), table in tables.items()}
