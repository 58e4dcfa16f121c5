"""This module reads observed households, as in the UN's database of size and composition.

`household_table` reads the file and gives its columns famsim's names, `rows_of` chooses the rows of
one place, and `observations_in` turns those into numbers. A faulty cell stops nothing until its row
is used: `check_observation` refuses it then.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.errors import InputError
from famsim_abm.files.rates import names
from famsim_abm.files.rates.columns import with_upper_header
from famsim_abm.files.rates.rows import one_country
from famsim_abm.files.rates.source import Note
from famsim_abm.files.tables import Column, Table, normalise, notes_of, read_sheets
from famsim_abm.files.tables.cells import is_number
from famsim_abm.files.tables.fixed_width import is_fixed_width
from famsim_abm.files.tables.grid import Cells, listed
from famsim_abm.measures.catalogue.households import SIZE_CLASSES, UN_SIZES, UN_TRAITS

TYPES = (
    "one_person",
    "couple_only",
    "couple_children",
    "single_parent",
    "extended",
    "non_relatives",
)
# The measures of the UN's workbook, whole and in its order, each with famsim's name if it has one.
# The editions differ only in the columns before these. Three names occur twice.
_UN_HEADER = (
    ("Average household size (number of members)", "mean_size"),
    ("1 member", "size_1"),
    ("2-3 members", "size_2_3"),
    ("4-5 members", "size_4_5"),
    ("6 or more members", "size_6plus"),
    ("Female head of household (percentage of households)", "female_head"),
    ("Under 20 years (aged 0-19)", "head_under20"),
    ("Aged 20-64 years", "head_20_64"),
    ("Aged 60 years or over", "head_60plus"),
    ("Aged 65 years or over", "head_65plus"),
    ("Under 15 years (aged 0-14)", "with_under15"),
    ("Under 18 years (aged 0-17)", None),
    ("Under 20 years (aged 0-19)", None),
    ("Aged 60 years or over", "with_60plus"),
    ("Aged 65 years or over", "with_65plus"),
    ("Under 15 years AND 60 years or over", "with_under15_and_60plus"),
    ("Under 15 years AND 65 years or over", None),
    ("Under 18 years AND 60 years or over", None),
    ("Under 18 years AND 65 years or over", None),
    ("Under 20 years AND 60 years or over", None),
    ("Under 20 years AND 65 years or over", None),
    ("Under age 15 years among all households", "mean_under15"),
    ("Under age 15 years among households with at least one member under age 15 years", None),
    ("Under age 20 years among all households", "mean_under20"),
    ("Under age 20 years among households with at least one member under age 20 years", None),
    ("Ages 20-64 years among all households", "mean_20_64"),
    ("One-person", "one_person"),
    ("Couple only", "couple_only"),
    ("Couple with children", "couple_children"),
    ("Single parent with children", "single_parent"),
    ("Single mother with children", "single_mother"),
    ("Single father with children", "single_father"),
    ("Extended family", "extended"),
    ("Non-relatives", "non_relatives"),
    ("Unknown", "unknown"),
    ("Nuclear", "nuclear"),
    ("Multi-generation", "multi_generation"),
    ("Three generation", "three_generation"),
    ("Skip generation", "skip_generation"),
)
_UN_NAMES = [normalise(name) for name, _ in _UN_HEADER]
_MEANS = ("mean_size", "mean_under15", "mean_under20", "mean_20_64")
_SHARES = (
    *(*SIZE_CLASSES, *UN_SIZES[1:], *TYPES, "female_head", "single_mother", "single_father"),
    *("head_under20", "head_20_64", "head_60plus", "head_65plus", *UN_TRAITS, "nuclear", "unknown"),
)
MEASURES = (*_MEANS, *_SHARES)
_FITTED = ("mean_size", *SIZE_CLASSES, *UN_SIZES, *TYPES)
_OTHER_NAMES = {
    "mean_size": ("average household size", "mean household size", "average size"),
    "country code": ("ISO Code", "Location ID"),
}
_DAY_FIRST = "Reference date (dd/mm/yyyy)"
_YEAR = ("year", "Reference year", _DAY_FIRST, "Reference date", *names.YEAR, "census year", "date")
_SOURCE = ("source", "Data source category", "data source")
_PLACE = (*names.COUNTRY, *names.COUNTRY_CODES)
_KNOWN = (*MEASURES, *_UN_NAMES, *_OTHER_NAMES["mean_size"], *_YEAR, *_SOURCE, *names.COUNTRY)

# Headers and cells, as `normalise` spells them, that divide a population into places or parts.
_AREAS = re.compile(
    r".*(area|region|state|province|district|county|municipality|authority|council|city|town"
    r"|village|parish|place|geography|territory|nuts\d?)(name|code|id)?|name"
)
_DIVISIONS = re.compile(r".*(urban|rural|residence|sex|gender|rectype|recordtype|variant).*|tru")
_PARTS = re.compile(r"(urban|rural|(fe)?males?|(wo)?men)(areas?|heads?|headed|households)?")
_WHOLE = re.compile(
    r"t|(grand)?total|both(sexes)?|national|nationwide|overall|(whole|entire)country"
    r"|all(areas|regions|households|persons|types|ages)?"
)

_ROUNDING = 2.0  # points by which shares may miss 100
_MOST_UNTYPED = 10.0  # and by which the types may fall short, as they do in the UN's own rows
_LARGEST_MEAN = 20  # members; no country has reached 10
_LEAST_MEMBERS, _MOST_MEMBERS = [1, 2, 4, 6], [1, 3, 5, 30]  # on average, in each size class
_FEW_LIVE_ALONE_FROM = 5  # the mean size from which under 1% of households may have one member
_FIRST_SHORT_YEAR = 1950  # the UN's database begins in 1959
_SPREADSHEETS_DAY_0 = date(1899, 12, 30)


def household_table(path: Path, country: str = "") -> Table | None:
    """Return the file's table of observed households, or None if it holds something else.

    Columns get famsim's names, and each place one spelling. `country` chooses among sheets.
    """
    if is_fixed_width(path):
        return None
    read = read_sheets(path, _KNOWN, keep_totals=True)
    sheets = [_with_own_names(with_upper_header(table)) for table in read.values()]
    sheets = [table for table in sheets if table.find("mean_size", *SIZE_CLASSES)]
    if not sheets:
        return None
    table = _one_sheet([table for table in sheets if table.find("mean_size")] or sheets, country)
    return _with_places(replace(table, notes=notes_of([table])))


def _with_own_names(table: Table) -> Table:
    """Rename the columns by the UN's header as a whole, or else each by its own name."""
    spelt = [normalise(name) for name in table.names]
    first = spelt.index(_UN_NAMES[0]) if _UN_NAMES[0] in spelt else 0
    is_un = spelt[first : first + len(_UN_NAMES)] == _UN_NAMES
    own: dict[Column, str | None] = {}
    if is_un:
        own |= zip(table.columns[first:], (name for _, name in _UN_HEADER), strict=False)
    for column, above in zip(table.columns, table.above, strict=True):
        name = _own_name(column.name, above)
        if name and column not in own and name not in own.values() and not table.find(name):
            own[column] = name
    read = {normalise(name) for name in (*_PLACE, *_YEAR, *_SOURCE)}
    # Before its measures the UN has only descriptions of the place and the source.
    unread = {c for c in table.columns[:first] if is_un and normalise(c.name) not in read}
    unread = {c for c in unread if not _divides(c) or "sdg" in normalise(c.name)} - set(own)
    unread |= {column for column, name in own.items() if name is None}
    columns = [c.called(own[c] or "") if c in own else c for c in table.columns if c not in unread]
    return replace(table, columns=tuple(columns), above=("",) * len(columns))


def _own_name(header: str, above: str) -> str | None:
    """Return famsim's name for a column. Of the UN's repeated names, the cell above must tell."""
    spelt = normalise(header)
    for name, others in _OTHER_NAMES.items():
        if spelt in map(normalise, others):
            return name
    found = [own for un, (_, own) in zip(_UN_NAMES, _UN_HEADER, strict=True) if un == spelt]
    if len(found) > 1:
        return found[0] if "head" in above.lower() else found[1] if "member" in above else None
    return found[0] if found else None


def _one_sheet(tables: list[Table], country: str) -> Table:
    """Return the only sheet, or else the one that is named for the country or for a total."""
    named = [table for table in tables if normalise(table.sheet) == normalise(country)]
    totals = [table for table in tables if _WHOLE.fullmatch(normalise(table.sheet))]
    chosen = named or totals or tables
    if len(chosen) > 1:
        raise InputError(
            f"the sheets {listed([table.sheet for table in chosen])} all hold households. Put "
            "the rows to be fitted on one sheet, and call it Total",
            tables[0].path,
        )
    return chosen[0]


def _with_places(table: Table) -> Table:
    """Call the column of places `country`, and give each place one spelling and its code."""
    if (given := table.find(*names.COUNTRY)) and _has_parts(given):  # location: Urban, Rural
        table = table.replacing(given, given.called(f"{given.name} (part)"))
    given = table.find(*names.COUNTRY) or next(filter(_names_areas, _unread(table)), None)
    if given is None:
        return table
    column = given.labelled()
    spellings = {normalise(name): name for name in reversed(column.text())}
    spelt = pd.Series([spellings[normalise(name)] or None for name in column.text()], dtype=object)
    if spelt.isna().any() and spelt[0] and spelt.dropna().is_unique and table.find(*_YEAR):
        spelt = spelt.ffill()
        said = f"rows with an empty {given.name!r} were taken to be of the place above them."
        table = table.noting(said)
    for code in filter(None, map(table.find, names.COUNTRY_CODES)):
        codes = pd.Series(code.text(), dtype=object).where(code.text() != "")
        spelt = spelt.where(spelt.notna(), spelt.groupby(codes).transform("first"))
        codes = codes.where(codes.notna(), codes.groupby(spelt).transform("first"))
        table = table.replacing(code, _holding(code, codes))
    if spelt.isna().any():
        said = f"rows that name no place were left out ({_some_rows(table, spelt.isna())})."
        table = table.noting(said)
    return table.replacing(given, _holding(column, spelt).called("country"))


def _holding(column: Column, texts: "pd.Series[str]") -> Column:
    return replace(column, cells=Cells.of_values(texts.to_numpy(object)).take(slice(None)))


def _some_rows(table: Table, marked: "NDArray[np.bool_] | pd.Series[bool]") -> str:
    return "; ".join(table.place(row) for row in np.flatnonzero(marked)[:5].tolist())


def _unread(table: Table) -> list[Column]:
    """Return the columns that give neither a measure, the country, the year nor the source."""
    known = {normalise(name) for name in (*MEASURES, *_PLACE)}
    read = {table.find(*_YEAR), table.find(*_SOURCE), *_larger_sizes(table)}
    return [c for c in table.columns if normalise(c.name) not in known and c not in read]


def _has_parts(column: Column) -> bool:
    return any(_PARTS.fullmatch(normalise(text)) for text in column.labelled().distinct)


def _has_words(column: Column) -> bool:
    texts = column.labelled().take(~column.missing()).distinct
    return sum(map(is_number, texts)) < len(texts) / 2


def _names_areas(column: Column) -> bool:
    is_called_so = bool(_AREAS.fullmatch(normalise(column.name)))
    return (
        is_called_so and _has_words(column) and len(column.distinct) > 1 and not _has_parts(column)
    )


def _divides(column: Column) -> bool:
    """Say whether the column's name or cells say that its rows are of different people."""
    name = normalise(column.name)
    is_called_so = bool(_AREAS.fullmatch(name) or _DIVISIONS.fullmatch(name))
    return _has_parts(column) or (is_called_so and _holds_labels(column))


def _holds_labels(column: Column) -> bool:
    """Say whether the cells are words or codes, and not amounts."""
    if _has_words(column) or re.search(r"(?i)code|(?<![a-z])id$", column.name):
        return True
    codes = Counter(column.text()[~column.missing()])
    return all(c.isdecimal() and (len(c) < 2 or count > 1) for c, count in codes.items())


def rows_of(table: Table, keys: Sequence[str], name: str, note: Note) -> Table:
    """Return the rows about all the households of the place that has these names and codes."""
    # A `region` with fewer names than there are countries holds continents or the like.
    countries = len(column.distinct) if (column := table.find("country")) else 0
    wider = [c.name for c in _unread(table) if len(c.distinct) < countries and _names_areas(c)]
    table = _of_place(table, keys, name, note)
    labels = [column for column in _unread(table) if _holds_labels(column)]
    if unread := [column.name for column in _unread(table) if column not in labels]:
        note(f"{table.path.name}: these columns were not read: {listed(unread)}.")
    kept = np.ones(len(table), bool)
    # Totals go first: a column such as an area's code then has nothing left to tell apart.
    for column in sorted(labels, key=lambda c: not _are_whole(c, keys).any()):
        own = column.labelled().take(kept)
        is_part = _divides(column) and column.name not in wider
        if is_part or _parts_repeats(table.take(kept), own):
            kept[kept] = _whole_rows(own, keys, name, note)
        elif any(own.distinct):
            note(f"{table.path.name}: the column {column.name!r} was not read.")
    return table.take(kept)


def _of_place(table: Table, keys: Sequence[str], name: str, note: Note) -> Table:
    """Return the rows that name the place, in the column of countries or else in any other."""
    has_countries = table.find(*_PLACE) is not None
    refusals = {}
    for key in (*keys, name) if has_countries else ():
        try:
            return one_country(table, key)[0]
        except InputError as error:
            refusals[key] = error
    for column in _unread(table):
        if (rows := rows_naming(column, keys)).any():
            return table.take(rows)
    areas = table.find("country")
    heading = normalise(areas.headings.distinct[0]) if areas and areas.headings else "country"
    if areas and heading not in map(normalise, names.COUNTRY) and _are_whole(areas, ()).any():
        note(f"{table.path.name} does not name {name}, so its rows of totals were read.")
        return table.take(_are_whole(areas, ()))
    if has_countries:
        raise refusals[name]
    note(f"{table.path.name} names no country, and was taken to be of {name}.")
    return table


def rows_naming(column: Column, keys: Sequence[str]) -> NDArray[np.bool_]:
    """Return which rows hold one of a place's names or codes."""
    # A number in a column of unknown meaning may be anything.
    is_code = bool(_AREAS.fullmatch(normalise(column.name)))
    wanted = {normalise(key) for key in keys if is_code or not is_number(key)} - {""}
    column = column.labelled()
    return np.array([normalise(text) in wanted for text in column.distinct])[column.index]


def _are_whole(column: Column, keys: Sequence[str]) -> NDArray[np.bool_]:
    totals = [bool(_WHOLE.fullmatch(normalise(text))) for text in column.labelled().text()]
    return np.asarray(totals | rows_naming(column, keys))


def _parts_repeats(table: Table, column: Column) -> bool:
    """Say whether the column differs between rows of one source and date."""
    when = [c.text() for c in (table.find(*_SOURCE), table.find(*_YEAR)) if c]
    rows = pd.DataFrame(dict(enumerate([np.zeros(len(table)), *when])))
    return bool((rows.duplicated() & ~rows.assign(label=column.text()).duplicated()).any())


def _whole_rows(column: Column, keys: Sequence[str], name: str, note: Note) -> NDArray[np.bool_]:
    """Return which rows are totals, by a column that tells rows apart."""
    file, parts = column.origin.path.name, list(dict.fromkeys(column.text()))
    whole = _are_whole(column, keys) | column.missing()
    if whole.all():
        return whole
    if whole.any():
        others = listed(list(dict.fromkeys(column.text()[~whole])))
        note(f"{file}: by the column {column.name!r}, the totals were read, and not {others}.")
        return whole
    if len({normalise(part) for part in parts}) == 1:
        note(f"{file}: the rows that were read for {name} have {parts[0]!r} as {column.name!r}.")
        return ~whole
    raise column.error(
        int((column.text() != parts[0]).argmax()),
        f"this column tells rows apart ({listed(parts)}), and none of them is {name!r} or Total. "
        "Keep only the rows that are to be fitted, or add rows for the total",
    )


def observations_in(table: Table, note: Note, year: int | None = None) -> pd.DataFrame:
    """Return `year`, `source`, `place` in the file, `fault` and the measures, shares in per cent.

    `year` dates a table that has no years. Rows without a date or a mean size are left out. The
    `fault` is None, or the error of a cell that could not be read, whose measure is then NaN. A row
    whose date could not be read has the year 0.
    """
    if (means := table.find("mean_size")) is None:
        raise table.no_column("no column is called 'mean_size'")
    if (dates := table.find(*_YEAR)) is None:
        if year is None:
            raise table.no_column("no column is called 'year', and --fit-until does not give one")
        note(f"{table.path.name} has no years, and was taken to be of {year}.")
    no_date = np.zeros(len(table), bool)
    if dates:
        no_date = (dates.missing() | _are_whole(dates, ())) & ~means.missing()
    lacking = means.missing() | no_date
    for what, rows in (("a mean size", means.missing()), ("a date", no_date)):
        said = f"rows without {what} were left out ({_some_rows(table, rows)})"
        if rows.any() and lacking.all():
            raise InputError(f"no observation remains, since {said}", table.path)
        if rows.any():
            note(f"{table.path.name}: {said}.")
    table = table.take(~lacking)

    faults: dict[int, InputError] = {}
    values = _with_unknown(_in_per_cent(_measures(table, faults, note), table, note), table, note)
    dates, source = table.find(*_YEAR), table.find(*_SOURCE)
    sources = source.labelled().text().tolist() if source else [""] * len(table)
    spellings = {normalise(name): name for name in reversed(sources)}
    values.insert(0, "year", list(_years(dates, faults, note)) if dates else year)
    values.insert(1, "source", [spellings[normalise(name)] for name in sources])
    values.insert(2, "place", [table.place(row) for row in range(len(table))])
    values.insert(3, "fault", pd.Series(map(faults.get, range(len(table))), dtype=object))
    return values.sort_values("year", kind="stable", ignore_index=True)


def _measures(table: Table, faults: dict[int, InputError], note: Note) -> pd.DataFrame:
    """Return every measure, with the size classes added up from single sizes where need be."""
    found = {name: column for name in MEASURES if (column := table.find(name))}
    values = pd.DataFrame({name: _numbers(name, c, faults, note) for name, c in found.items()})
    for name, sizes in SIZE_CLASSES.items():
        if name not in values and set(sizes) <= set(values):
            values[name] = values[list(sizes)].sum(axis=1, skipna=False)
    if "size_6plus" not in values and (larger := _larger_sizes(table)):
        values["size_6plus"] = sum(_numbers("size_6plus", c, faults, note) for c in larger)
    return values.reindex(columns=list(MEASURES))


def _larger_sizes(table: Table) -> list[Column]:
    """Return the columns of households of six or more, such as `size_6_8` and `size_9plus`."""
    firsts = ((c, re.match(r"(?i)size\W?_?(\d+)", c.name)) for c in table.columns)
    return [column for column, first in firsts if first and int(first[1]) >= 6]


def _numbers(name: str, column: Column, faults: dict[int, InputError], note: Note) -> np.ndarray:
    """Return a measure's values. A faulty cell gives NaN, and is noted or kept in `faults`."""
    values = column.numbers(allow_text=True)
    if name in _MEANS:
        least, most, what = int(name == "mean_size"), _LARGEST_MEAN, "a mean number of members"
    else:
        values = values * np.where([cell.endswith("%") for cell in column.text()], 100, 1)
        least, most, what = 0, 100, "a share"
    is_faulty = ~((values >= least) & (values <= most)) & ~column.missing()
    for row in np.flatnonzero(is_faulty).tolist():
        cause = f"{column[row][:40]!r} is not {what} from {least} to {most}"
        if name not in _FITTED and np.isnan(values[row]):  # such as the mark of a footnote
            note(f"{column.origin.path.name}, {column.place(row)}: {cause}, and was left out.")
        else:
            faults.setdefault(row, column.error(row, cause))
    return np.where(is_faulty, np.nan, values)


def _in_per_cent(values: pd.DataFrame, table: Table, note: Note) -> pd.DataFrame:
    """Convert to per cent the shares of those rows that give them as proportions."""
    shares = list(_SHARES)
    are_whole = values[list(SIZE_CLASSES)].sum(axis=1) > 0.9
    are_whole |= values[list(TYPES)].sum(axis=1) > 0.9
    are_too_low = (values[list(_FITTED[1:])] > 0).any(axis=1)
    are_too_low &= values["mean_size"] < _FEW_LIVE_ALONE_FROM
    are_proportions = (values[shares].max(axis=1) <= 1) & (are_whole | are_too_low)
    if are_proportions.any():
        note(f"{table.path.name}: shares that are all 1 or less were read as proportions.")
        values.loc[are_proportions, shares] *= 100
    return values


def _with_unknown(values: pd.DataFrame, table: Table, note: Note) -> pd.DataFrame:
    """Count as unknown the households by which a row's types fall a little short of 100%."""
    untyped = 100 - values[list(TYPES)].sum(axis=1, skipna=False)
    are_short = (untyped - values["unknown"].fillna(0)).between(_ROUNDING, _MOST_UNTYPED)
    for row in np.flatnonzero(are_short).tolist():
        where = f"{table.path.name}, {table.place(row)}"
        note(f"{where}: {untyped[row]:.0f}% of households have no type, and count as unknown.")
    return values.assign(unknown=untyped.where(are_short, values["unknown"]))


def _years(dates: Column, faults: dict[int, InputError], note: Note) -> Iterator[int]:
    """Yield each row's year, or 0. Where the day comes first, a year may have two digits."""
    for row, cell in enumerate(dates.labelled().text()):
        short = re.fullmatch(r"\d\d?[-/.]\d\d?[-/.](\d\d)", cell)
        if found := re.search(r"(?<!\d)(1[6-9]|20)\d\d(?!\d)", cell):
            yield int(found[0])
        elif short and normalise(dates.name) == normalise(_DAY_FIRST):
            years = f"{_FIRST_SHORT_YEAR} to {_FIRST_SHORT_YEAR + 99}"
            note(f"{dates.origin.path.name}: years of two digits were read as {years}.")
            yield _FIRST_SHORT_YEAR + (int(short[1]) - _FIRST_SHORT_YEAR) % 100
        elif re.fullmatch(r"[1-5]\d{4}", cell) and "date" in dates.name.lower():
            note(f"{dates.origin.path.name}: numbers were read as a spreadsheet's dates.")
            yield (_SPREADSHEETS_DAY_0 + timedelta(int(cell))).year
        else:
            cause = f"{cell[:40]!r} is not a year, or a date with a year of four digits"
            faults[row] = dates.error(row, cause)
            yield 0


def check_observation(row: "pd.Series[float]", path: Path) -> None:
    """Refuse a row that has a faulty cell, or that cannot be true of any households."""
    if isinstance(fault := row.get("fault"), InputError):
        raise fault
    sizes, types = row[list(SIZE_CLASSES)], row[list(TYPES)]
    unknown = np.nan_to_num(row["unknown"])
    for what, total, is_whole in (
        (f"the shares {listed(list(SIZE_CLASSES))}", sizes.sum(), sizes.notna().all()),
        ("the shares of the types", types.sum() + unknown, types.notna().all()),
    ):
        if total > 100 + _ROUNDING or (is_whole and total < 100 - _ROUNDING):
            raise InputError(f"{what} add up to {total:.4g}, not 100", path, str(row["place"]))
    least = float(sizes.to_numpy() @ _LEAST_MEMBERS) / (100 + _ROUNDING)
    most = float(sizes.to_numpy() @ _MOST_MEMBERS) / (100 - _ROUNDING)
    if row["mean_size"] < least or row["mean_size"] > most:
        limit = f"allow at most {most:.2f}"
        limit = f"need at least {least:.2f}" if row["mean_size"] < least else limit
        cause = f"the mean size is {row['mean_size']:g}, and these size classes {limit}"
        raise InputError(cause, path, str(row["place"]))
