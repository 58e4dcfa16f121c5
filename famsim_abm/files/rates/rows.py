"""This module chooses among the rows of a rate file that give the same thing for different places,
variants or groups.

The user names the country. The medium variant and the whole population are taken with a note, and
any other choice is refused as being the user's.
"""

import re
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.rates import names
from famsim_abm.files.rates.columns import (
    YEARS_IN_TEXT,
    age_groups_in,
    find_age,
    find_sex,
    surroundings,
    value_columns,
    with_columns,
)
from famsim_abm.files.rates.source import Note, how_to_state
from famsim_abm.files.tables import AgeGroup, Column, Table, normalise, parse_age
from famsim_abm.files.tables.cells import is_number
from famsim_abm.files.tables.grid import listed

T = TypeVar("T")

# The names of these two variants, however a file spells them. Others keep the file's own names.
ESTIMATES, MEDIUM = "estimates", "medium"

_CENTRAL = "medium|principal|median|med|central|baseline|bsl|main|middle|reference"  # best first
_CENTRAL_CELL = re.compile(rf"({_CENTRAL})(fertility)?(variant|projections?|scenario|series)?")
_CENTRAL_WORD = re.compile(r"(?<![a-z])(medium|principal|median|med)(?![a-z])", re.I)
_OTHER_WORD = re.compile(
    r"(?<![a-z])(high|low|(upper|lower) ?(\d\d|bound|$)|constant|zero.migration|no.change|momentum"
    r"|instant.replacement|other.variants)(?![a-z])|(?<!\d)(80|95)[lu](?![a-z])",
    re.IGNORECASE,
)
_OF_VARIANTS = re.compile(r"variant|projection|scenario|series|assumption|principal", re.IGNORECASE)
_MOST_CODES = 6  # a column of more small whole numbers is taken for one of ages
_ESTIMATES = re.compile(r"estimate[sd]?|observed|historical|actual", re.IGNORECASE)
_WHOLE = re.compile(r"(total|all|both|national|overall|whole country)\b|t$", re.IGNORECASE)


class _SeveralPlacesError(InputError):
    """One name fits more than one of a file's places."""


def country_column(table: Table) -> Column | None:
    """Return the column of countries' names, or else of their codes."""
    code = table.find(*names.COUNTRY_CODES)
    # The UN's R packages call the country `name`.
    return table.find(*names.COUNTRY) or (code and (table.find("name") or code))


def _area_columns(table: Table) -> list[Column]:
    """Return the columns that name regions or other areas."""
    return [column.labelled() for name in names.AREA if (column := table.find(name))]


def one_country(table: Table, country: str | None) -> tuple[Table, str | None]:
    """Return the rows of a country or of an area within one, and the file's name for it."""
    column, areas = country_column(table), _area_columns(table)
    if country is None:
        return table, _the_only_place(column.labelled()) if column else None
    codes = [found for name in names.COUNTRY_CODES if (found := table.find(name))]
    searched = [(column.labelled(), codes)] if column else []
    if not (column and country.isdigit()):  # a country's code is not an area's
        searched += [(area, []) for area in areas]
    for each, its_codes in searched:
        if (rows := _rows_of(country, each, its_codes)).any():
            _check_one_place(country, each.take(rows), [code.take(rows) for code in its_codes[:1]])
            name = each[int(rows.argmax())]
            for code in its_codes[:1]:  # a row with the place's code is its own, however named
                own = np.unique(code.index[rows & ~code.missing()])
                rows = rows | np.isin(code.index, own)
            return table.take(rows), name
    if column is None and _is_mentioned(country, table):
        return table, None
    if not searched:
        raise table.no_column(
            f"there is no column of countries to choose {country!r} from; leave the country out, "
            f"or {how_to_state('country')}"
        )
    held = sorted(filter(None, {name for each, _ in searched for name in each.distinct}))
    longer = [name for name in held if len(country) > 3 and _place_key(country) in _place_key(name)]
    advice = (
        "Did you mean " + " or ".join(map(repr, longer[:4])) + "?"
        if longer
        else suggest(country, held, 3)
    )
    raise InputError(f"the file has no country {country!r}. {advice}".strip(), table.path)


def has_place(table: Table, country: str) -> bool:
    """Say whether a table has rows of a place. Rows of several places of that name count."""
    try:
        one_country(table, country)
    except InputError as error:
        return isinstance(error, _SeveralPlacesError)
    return True


def _place_key(text: str) -> str:
    """Return what all spellings of one name or code have in common."""
    return normalise(text.removesuffix(".0")).lstrip("0")


def _the_only_place(column: Column) -> str:
    """Return the place that all the rows name, or ask the user to choose one."""
    if len(set(map(_place_key, column.distinct))) > 1:
        held = sorted(filter(None, column.distinct))
        raise InputError(
            f"choose a country: the file holds several, such as {' and '.join(map(repr, held[:2]))}"
            f'. Give country, or rows = {{ "{column.heading}" = "{held[0]}" }}',
            column.origin.path,
        )
    return column[0]


def _check_one_place(country: str, column: Column, codes: list[Column]) -> None:
    """Refuse rows that have different codes, or else names that differ by more than spelling."""
    told_by = next((code for code in codes if not code.missing().all()), column)
    places = {_place_key(text): text for text in sorted(told_by.take(~told_by.missing()).distinct)}
    if len(places) > 1:
        raise _SeveralPlacesError(
            f"{country!r} names several places; choose {' or '.join(places.values())}",
            column.origin.path,
        )


def _rows_of(country: str, column: Column, codes: list[Column]) -> NDArray[np.bool_]:
    """Mark a country's rows, found by its name, then by a code, and then by its short name."""

    def short(text: str) -> str:
        return _place_key(text.partition("(")[0])  # Iran (Islamic Republic of)

    wanted = _place_key(country)
    for each, key in [*((each, _place_key) for each in (column, *codes)), (column, short)]:
        matches = np.array([key(text) == wanted for text in each.distinct])
        if wanted and matches.any():
            return matches[each.index]
    return np.zeros(len(column), bool)


def _is_mentioned(country: str, table: Table) -> bool:
    """Say whether a table's titles or names mention a country. Niger is not found in Nigeria."""
    text = " ".join([*surroundings(table), table.path.name])
    words = [normalise(word) for word in re.findall(r"[^\W\d_]+", text)]
    runs = ("".join(words[i : i + n]) for i in range(len(words)) for n in range(1, 9))
    return normalise(country) in runs


def says_estimates(name: str) -> bool:
    return _ESTIMATES.fullmatch(name) is not None


def says_central(name: str) -> bool:
    """Say whether the name of a sheet or a file says that it holds a medium projection."""
    return bool(_CENTRAL_WORD.search(names.in_words(name))) and not other_variant(name)


def other_variant(name: str) -> str:
    """Return the words by which a name says a variant other than the medium one, if any."""
    found = _OTHER_WORD.search(names.in_words(name))
    return found[0] if found else ""


def preference(variant: str) -> int:
    """Return a variant's place in the order of preference. An empty name is one that is unsaid."""
    return {ESTIMATES: 0, MEDIUM: 1, "": 2}.get(variant, 3)


def variants(table: Table, place: str | None, note: Note) -> list[tuple[str, Table]]:
    """Return the estimates, and the medium projection or the only one there is.

    Each comes with the name of its variant, which is empty if nothing says.
    """
    table = _central_columns(table, note)
    column = table.find(*names.VARIANT)
    if column is None:
        return [(_variant_in_names(table, place, note), table)]
    column = column.labelled()
    estimates = [name for name in column.distinct if says_estimates(name)]
    others = [name for name in column.distinct if name not in estimates]
    medium = _central(others)
    if len(others) > 1 and not medium and not estimates:
        raise column.error(
            0,
            f"there are several variants ({', '.join(others[:5])}) and none is Medium; "
            f"{_how_to_choose(column)}",
        )
    column.refuse(column.missing(), "the variant is missing")
    projection = others if len(others) == 1 else medium
    if left_out := [name for name in others if name not in projection]:
        note(
            f"{table.path.name}: of its variants, {listed(estimates + projection)} "
            f"{'were' if estimates and projection else 'was'} read, and not {listed(left_out)}."
        )
    elif projection and not medium:
        note(f"{table.path.name}: the variant {projection[0]!r} was read.")
    kept = [(ESTIMATES, estimates), (MEDIUM if medium else "".join(projection), projection)]
    return [(name, table.take(np.isin(column.text(), cells))) for name, cells in kept if cells]


def _central(cells: Sequence[str]) -> list[str]:
    """Return the spellings, among these names of variants, of the one that is the most central."""
    words = {cell: m[1] for cell in cells if (m := _CENTRAL_CELL.fullmatch(normalise(cell)))}
    best = min(words.values(), key=_CENTRAL.split("|").index, default=None)
    loose = [cell for cell in cells if says_central(cell)]  # such as `Medium 2015-2050`
    return [cell for cell, word in words.items() if word == best] or loose * (len(loose) == 1)


def _variant_in_names(table: Table, place: str | None, note: Note) -> str:
    """Return the variant that the name of a table's sheet or file says, or else ""."""
    if says_estimates(table.sheet):
        return ESTIMATES
    for kind, name in (("sheet", table.sheet), ("file", table.path.name.partition(".")[0])):
        name = re.sub(re.escape(place or ""), "", names.in_words(name), flags=re.IGNORECASE)
        if variant := other_variant(name):
            note(f"{table.path.name}: by the {kind}'s name, the variant {variant!r} was read.")
            return variant
        if says_central(name):
            return MEDIUM
    return ""


def _central_columns(table: Table, note: Note) -> Table:
    """Keep the medium one of columns such as `tfr_low`, `tfr_medium` and `tfr_high`, as `tfr`."""

    def without(words: re.Pattern[str], column: Column) -> str:
        rest, count = words.subn("", names.in_words(column.name))
        return " ".join(rest.replace("()", "").split()) if count else ""

    central = {c: rest for c in table.columns if names.family(rest := without(_CENTRAL_WORD, c))}
    others = [c for c in table.columns if central and without(_OTHER_WORD, c) in central.values()]
    if not others:
        return table
    read, unread = (listed([column.name for column in each]) for each in (central, others))
    note(f"{table.path.name}: of its variants, famsim read {read}, and not {unread}.")
    kept = (pair for pair in table.columns_and_above() if pair[0] not in others)
    return with_columns(table, ((c.called(central[c]) if c in central else c, a) for c, a in kept))


def whole_population(table: Table, place: str | None, note: Note) -> Table:
    """Return the rows of the total where a column names several areas or groups, or refuse."""
    for name in (*names.AREA, *names.GROUP):
        column = (found := table.find(name)) and found.labelled()
        if column and len(set(map(normalise, column.distinct))) > 1:
            whole = [c for c in column.distinct if place and normalise(c) == normalise(place)]
            whole = whole or _totals(column.distinct) or [c for c in column.distinct if not c]
            if not whole:
                raise _several_series(column)
            _note_choice(column, whole, list(column.distinct), note)
            table = table.take(np.isin(column.text(), whole))
        elif column and column[0] not in ("", place) and not _totals(column.distinct):
            note(f"{table.path.name}: the rows read have {column[0]!r} in {column.heading!r}.")
    return table


def is_of_parts(table: Table) -> bool:
    """Say whether a table names areas, and has no rows for all of them together."""
    return any(not _totals(column.distinct) for column in _area_columns(table))


def totals_only(
    parts: list[tuple[T, Table]], note: Note
) -> tuple[list[tuple[T, Table]], list[str]]:
    """Keep the total, where any other column tells apart the rows of one age, sex and year.

    Return the tables that are left, and the names of such columns that have no total.
    """
    unsettled: list[str] = []
    while name := next(
        filter(None, (_telling_column(table, unsettled) for _, table in parts)), None
    ):
        columns = [_column_named(table, name) for _, table in parts]
        cells = list(dict.fromkeys(cell for c in columns if c for cell in c.distinct))
        # Low, medium and high may as well be levels of income.
        are_variants = _OF_VARIANTS.search(" ".join([name, *cells]))
        kept = _totals(cells) or (_central(cells) if are_variants else [])
        if not kept or len(kept) == len(cells):
            unsettled.append(name)
            continue
        kept += [cell for cell in cells if says_estimates(cell)]
        _note_choice(next(filter(None, columns)), kept, cells, note)
        parts = [
            (key, table.take(np.isin(column.text(), kept)) if column else table)
            for (key, table), column in zip(parts, columns, strict=True)
        ]
        parts = [(key, table) for key, table in parts if len(table)]
        unsettled += [name] * (len(kept) > 1)
    return parts, unsettled


def one_series(table: Table, telling: Sequence[str], note: Note) -> Table:
    """Return a period's rows, unless one of the `telling` columns shows several series in them."""
    for column in filter(None, (_column_named(table, name) for name in telling)):
        estimates = [cell for cell in column.distinct if says_estimates(cell)]
        if len(column.distinct) > 1 and len(estimates) != 1:
            raise _several_series(column)
        kept = estimates or [column[0]]
        note(f"{table.path.name}: rows with {kept[0]!r} in {column.heading!r} were read.")
        table = table.take(np.isin(column.text(), kept))
    return table


def without_sums_of_ages(table: Table, note: Note) -> Table:
    """Leave out a row such as 15-49, whose ages are exactly those of several others together."""
    age = find_age(table)
    groups = age_groups_in(age.distinct if age else ())

    def is_a_sum(whole: AgeGroup) -> bool:
        reached = {whole.start}
        for part in sorted(groups.values(), key=lambda group: group.start or 0):
            if part.start in reached and part[:2] != whole[:2]:
                reached.add(part.stop)
        return whole.start is not None and whole.stop in reached

    sums = [cell for cell, group in groups.items() if not group.bare and is_a_sum(group)]
    if age is None or not sums:
        return table
    note(f"{table.path.name}: rows for age {listed(sums)} are totals, and were left out.")
    return table.take(~np.isin(age.text(), sums))


def _column_named(table: Table, name: str) -> Column | None:
    return next((column.labelled() for column in table.columns if column.name == name), None)


def _telling_column(table: Table, known: Sequence[str]) -> str | None:
    """Return the name of the column that best tells apart the rows of one age and sex."""
    keys = [find_age(table), find_sex(table), *(_column_named(table, name) for name in known)]

    def count_series(*columns: Column | None) -> int:
        return len(set(zip(*(c.index.tolist() for c in columns if c), strict=True))) or 1

    before = count_series(*keys)
    if before == len(table):
        return None
    found = []
    for column in table.columns:
        are_numbers = all(map(is_number, column.labelled().distinct))
        is_across = bool(column.headings and len(column.headings.distinct) > 1)
        are_values = is_across or names.family(column.name) or column in value_columns(table)
        are_codes = all(cell.isdigit() for cell in column.distinct) and not are_values
        is_label = not any(map(is_number, column.labelled().distinct))
        if keys[0] is None and _holds_ages(column):
            return None  # the reader will ask for a column of ages
        if (is_label or (are_numbers and are_codes)) and count_series(*keys, column) > before:
            found.append((len(column.distinct), are_numbers, column.name))
    return min(found, key=lambda each: each[:2])[-1] if found else None


def _holds_ages(column: Column) -> bool:
    try:
        groups = [parse_age(cell) for cell in column.distinct]
    except InputError:
        return False
    return len(groups) > _MOST_CODES or (len(groups) > 1 and not all(g.bare for g in groups))


def _totals(cells: Sequence[str] | np.ndarray) -> list[str]:
    """Return the cells that stand for a total, if they are all spellings of one word."""
    found = [cell for cell in cells if _WHOLE.match(cell)]
    return found if len(set(map(normalise, found))) == 1 else []


def _note_choice(column: Column, kept: list[str], cells: list[str], note: Note) -> None:
    note(
        f"{column.origin.path.name}: the rows with {listed(kept)} in {column.heading!r} were read, "
        f"and not those with {listed([cell for cell in cells if cell not in kept], 6)}."
    )


def _how_to_choose(column: Column) -> str:
    return f'keep one, or choose with rows = {{ "{column.heading}" = "{column[0]}" }}'


def _several_series(column: Column) -> InputError:
    advice = _how_to_choose(column)
    for role, fits in (("year", YEARS_IN_TEXT.fullmatch), ("sex", names.is_only_a_sex)):
        if all(map(fits, column.distinct)):
            advice = f'say so with columns = {{ {role} = "{column.heading}" }}'
            advice = f"if it gives the {role}, {advice}"
    return column.error(
        int((column.index != column.index[0]).argmax()),
        f"this column tells the rows apart, as {listed(list(column.distinct), 6)}; {advice}",
    )
