"""A rate table's ages and sexes, and what stands around its header."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rate_tables import measures, names
from famsim_abm.files.rate_tables.stated import how_to_state
from famsim_abm.files.table import Column, Table, normalise
from famsim_abm.files.tabular.grid import listed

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
    counts = {c.name: kind for c in table.columns if (kind := measures.counted(c.name))}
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
