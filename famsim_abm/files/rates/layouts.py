"""This module brings a rate file's columns into one form, whoever published it.

1. `LAYOUTS` lists the publishers' files. A layout may prepare its table, as Eurostat's needs.
2. `with_roles` names each column for its role, from what the user states or else from the layout.
   Only the columns that neither accounts for are left to the readers' guesses.
3. `years_across`, `ages_down` and `with_ages_of_indicators` turn a table with a column for each
   year or age, or an indicator for each age, into tables with a row for each.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.rates import names
from famsim_abm.files.rates.columns import (
    YEARS_IN_TEXT,
    Shown,
    age_groups_in,
    find_age,
    has_numbers,
    parse_years,
    unexplained,
    value_columns,
    with_columns,
    with_upper_header,
)
from famsim_abm.files.rates.names import Subject
from famsim_abm.files.rates.source import KEYS, Stated
from famsim_abm.files.tables import Column, Table, normalise, parse_age
from famsim_abm.files.tables.cells import is_date
from famsim_abm.files.tables.grid import Cells, names_in

UN, EUROSTAT, HMD, HFD, WHO = "UN WPP", "Eurostat", "HMD", "HFD", "WHO"

_EUROSTAT_FIGURE = re.compile(r"(:|[\d.]+)\s*[a-z@|A-Z]{0,6}")  # perhaps with flags after it
_EUROSTAT_MEASURES = {
    "PROBDEATH": "qx",
    "DEATHRATE": "mx",
    "SURVIVORS": "lx",
    "PYLIVED": "nLx",
    "LIFEXP": "ex",
}
_EUROSTAT_COUNTRIES = {  # its files have only the codes
    **{"AD": "Andorra", "AL": "Albania", "AM": "Armenia", "AT": "Austria", "AZ": "Azerbaijan"},
    **{"BA": "Bosnia and Herzegovina", "BE": "Belgium", "BG": "Bulgaria", "BY": "Belarus"},
    **{"CH": "Switzerland", "CY": "Cyprus", "CZ": "Czechia", "DE": "Germany", "DK": "Denmark"},
    **{"EE": "Estonia", "EL": "Greece", "ES": "Spain", "FI": "Finland", "FR": "France"},
    **{"FX": "Metropolitan France", "GE": "Georgia", "HR": "Croatia", "HU": "Hungary"},
    **{"IE": "Ireland", "IS": "Iceland", "IT": "Italy", "LI": "Liechtenstein", "LT": "Lithuania"},
    **{"LU": "Luxembourg", "LV": "Latvia", "MC": "Monaco", "MD": "Moldova", "ME": "Montenegro"},
    **{"MK": "North Macedonia", "MT": "Malta", "NL": "Netherlands", "NO": "Norway"},
    **{"PL": "Poland", "PT": "Portugal", "RO": "Romania", "RS": "Serbia", "RU": "Russia"},
    **{"SE": "Sweden", "SI": "Slovenia", "SK": "Slovakia", "SM": "San Marino", "TR": "Türkiye"},
    **{"UA": "Ukraine", "UK": "United Kingdom", "XK": "Kosovo"},
}

# For finding an age or a year in a heading.
_AGE_IN_NAME = re.compile(
    r"(?<![\d,.])((?:<|under)\s?\d{1,2}|\d\d \d\d"
    r"|\d{1,3}(?:\s?(?:[-_.\u2013]|to)\s?\d{1,3}|\s?\+|_?plus)?)(?![\d,])",
    re.IGNORECASE,
)
_RUN_TOGETHER = re.compile(r"(?<!\d)([1-5])([05])(\1[49])(?!\d)")  # asfr1519
_UNIT = re.compile(r"per[ _]?1[ ,.]?0[0 ,.]+", re.IGNORECASE)
_NO_NAME = ("", "x", "y", "yr", "year", "years", "age", "aged", "ages", "ageyears")  # R adds the X


@dataclass(frozen=True)
class Layout:
    """A layout is one kind of a publisher's files. A table has it if it has all of the `header`."""

    publisher: str
    header: tuple[str, ...]
    title: str = ""  # a pattern that its titles must also match
    file: str = ""  # and one for its name, where files of different things share a header
    columns: Mapping[str, str] = field(default_factory=dict)  # by role
    across: str = ""  # the role of the columns that are named for years
    unused: tuple[str, ...] = ()
    has_no_other_figures: bool = False  # that famsim could use, besides its `columns`
    units: Mapping[str, str] = field(default_factory=dict)  # by role
    prepare: Callable[[Table], Table] = with_upper_header


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _eurostat_in_plain_columns(table: Table) -> Table:
    """Part Eurostat's joined dimensions into columns, name its countries and drop its flags."""
    first, *rest = sorted(table.columns, key=lambda column: "\\" not in column.name)
    columns = list(table.columns)
    if "\\" in first.name:
        dimensions = first.name.partition("\\")[0].split(",")
        parts = [cell.split(",") for cell in first.distinct]
        faulty = np.array([len(cells) != len(dimensions) for cells in parts])
        first.refuse(faulty[first.index], f"{{}} does not have {len(dimensions)} parts")
        columns = [
            first.called(name).recoded(texts)
            for name, texts in zip(dimensions, zip(*parts, strict=True), strict=True)
        ] + rest
    plain = [_without_codes_and_flags(column) for column in columns]
    if any(
        re.search(r"\d\s*[a-z]", cell)
        for c in columns
        if c.name[:4].isdigit()
        for cell in c.distinct
    ):
        table = table.noting("flags such as p (provisional) after figures were ignored.")
    geo = next(column for column in plain if normalise(column.name) == "geo")
    has_names = table.find(*names.COUNTRY[:2], "ISO2")
    if not has_names and not _EUROSTAT_COUNTRIES.keys().isdisjoint(geo.distinct):
        countries = [_EUROSTAT_COUNTRIES.get(code, code) for code in geo.distinct]
        plain = [geo.called("ISO2") if column is geo else column for column in plain]
        plain.append(geo.called("geo").recoded(countries))
    table = with_columns(table, ((column, "") for column in plain))
    kinds = table.find("agedef")
    if kinds is not None and len(kinds.distinct) > 1:
        is_completed = np.array(["reach" not in cell.lower() for cell in kinds.distinct])
        table = table.take(is_completed[kinds.index])
        table = table.noting("ages in completed years were read, and not ages reached.")
    return table


def _without_codes_and_flags(column: Column) -> Column:
    """Return a Eurostat column with famsim's names of measures, and figures without flags."""
    if column.name.lower() == "indic_de":
        texts = [_EUROSTAT_MEASURES.get(cell, cell) for cell in column.distinct]
    elif column.name[:4].isdigit() or column.name.upper() == "OBS_VALUE":
        figures = ((_EUROSTAT_FIGURE.fullmatch(cell), cell) for cell in column.distinct)
        texts = [match[1].replace(":", "") if match else cell for match, cell in figures]
    else:
        return column
    return column.recoded(texts)


def _without_places_of_residence(table: Table) -> Table:
    """Shorten Statistics Canada's `Yukon, place of residence of mother` to the place's name."""
    geo = table.column("GEO")
    places = geo.recoded(re.sub(r", place of .*", "", cell) for cell in geo.distinct)
    return with_columns(table, ((c, "") for c in table.replacing(geo, places).columns))


_UN_RATES = {"asfr": "per 1,000", "net_rate": "per 1,000", "net": "thousands"}
_UN_UNITS = _UN_RATES | {"population": "thousands"}
_UN_INDICATORS = {
    **{"tfr": "TFR", "srb": "SRB", "e0_male": "LExMale", "e0_female": "LExFemale"},
    **{"net": "NetMigrations", "net_rate": "CNMR"},
}
_UN_WORKBOOK_INDICATORS = {
    "population": "Total Population, as of 1 July (thousands)",
    "tfr": "Total Fertility Rate (live births per woman)",
    "srb": "Sex Ratio at Birth (males per 100 female births)",
    "e0_male": "Male Life Expectancy at Birth (years)",
    "e0_female": "Female Life Expectancy at Birth (years)",
    "net": "Net Number of Migrants (thousands)",
    "net_rate": "Net Migration Rate (per 1,000 population)",
}
_R_FILES = {
    **{"tfr": "tfr", "mx": "mx[MF]", "e0": "e0[MF]", "pasfr": "percentASFR"},
    **{"population": r"pop([MF](?!T)|\d?$|proj)", "net": "migration"},
}
_UN_CSV = _names("LocID Location VarID Variant Time")
_UN_CSV_BY_AGE = (*_UN_CSV, *_names("MidPeriod AgeGrp AgeGrpStart AgeGrpSpan"))

# The first that fits a table is its layout.
LAYOUTS = (
    Layout(  # Demographic Indicators, 2022 and 2024
        UN,
        _UN_CSV
        + _names(
            """TPopulation1Jan TPopulation1July TPopulationMale1July TPopulationFemale1July
            PopDensity PopSexRatio MedianAgePop NatChange NatChangeRT PopChange PopGrowthRate
            DoublingTime Births Births1519 CBR TFR NRR MAC SRB Deaths DeathsMale DeathsFemale CDR
            LEx LExMale LExFemale LE15 LE15Male LE15Female LE65 LE65Male LE65Female LE80 LE80Male
            LE80Female InfantDeaths IMR LBsurvivingAge1 Under5Deaths Q5 Q0040 Q0040Male Q0040Female
            Q0060 Q0060Male Q0060Female Q1550 Q1550Male Q1550Female Q1560 Q1560Male Q1560Female
            NetMigrations CNMR"""
        ),
        columns=_UN_INDICATORS | {"population": "TPopulation1July"},
        has_no_other_figures=True,
        units=_UN_UNITS,
    ),
    Layout(  # Period Indicators, 2019
        UN,
        _UN_CSV
        + _names(
            """MidPeriod TFR NRR CBR Births LEx LExMale LExFemale IMR Q5 CDR Deaths DeathsMale
            DeathsFemale CNMR NetMigrations GrowthRate NatIncr SRB MAC"""
        ),
        columns=_UN_INDICATORS | {"births": "Births", "cbr": "CBR"},
        has_no_other_figures=True,
        units=_UN_UNITS,
    ),
    Layout(  # population by age and sex
        UN,
        (*_UN_CSV_BY_AGE, "PopMale", "PopFemale", "PopTotal"),
        columns={"age": "AgeGrp", "population_male": "PopMale", "population_female": "PopFemale"},
        has_no_other_figures=True,
        units=_UN_UNITS,
    ),
    Layout(  # fertility by age
        UN,
        (*_UN_CSV_BY_AGE, "ASFR", "PASFR", "Births"),
        columns={"age": "AgeGrp", "asfr": "ASFR"},
        has_no_other_figures=True,
        units=_UN_UNITS,
    ),
    Layout(  # life tables
        UN,
        (*_UN_CSV_BY_AGE, *_names("SexID Sex mx qx px lx dx Lx Sx Tx ex ax")),
        unused=_names("SexID AgeGrpStart AgeGrpSpan MidPeriod px dx Sx Tx"),
    ),
    Layout(  # the workbook of Demographic Indicators
        UN,
        ("Index", "Variant", "Location code", "Year", *_UN_WORKBOOK_INDICATORS.values()),
        columns=_UN_WORKBOOK_INDICATORS,
        has_no_other_figures=True,
        units=_UN_UNITS,
    ),
    *(
        Layout(  # any other workbook, whose title says what it holds
            UN,
            ("Index", "Variant", place, "Notes", code),
            columns={"country": place, "year": "Reference date (as of 1 July)"},
            unused=("Index", "Notes"),
            units=_UN_UNITS,
        )
        for place, code in (
            ("Major area, region, country or area *", "Country code"),  # up to 2015
            ("Region, subregion, country or area *", "Country code"),
            ("Region, subregion, country or area *", "Location code"),  # from 2022
        )
    ),
    *(
        Layout(UN, ("country_code", place), file=file, across=role, units=_UN_UNITS)  # R packages
        for role, file in _R_FILES.items()
        for place in ("name", "country")
    ),
    Layout(  # women who are married or in a union
        "UN",
        ("Country or area", "Year", "AgeGroup", "Percentage", "Number", "DataProcess"),
        columns={"in_union": "Percentage", "country code": "ISO code"},
        has_no_other_figures=True,
        units={"in_union": "per cent"},
    ),
    Layout(
        "Statistics Canada",
        _names("REF_DATE GEO UOM SCALAR_FACTOR VALUE"),
        columns={"year": "REF_DATE", "country": "GEO", "location code": "DGUID"}
        | {"indicator": "Characteristics", "measure": "Element"},
        unused=_names("UOM UOM_ID SCALAR_ID VECTOR COORDINATE STATUS SYMBOL TERMINATED DECIMALS"),
        units={"asfr": "per 1,000"},
        prepare=_without_places_of_residence,
    ),
    Layout(EUROSTAT, ("geo",), prepare=_eurostat_in_plain_columns),
    *(
        Layout(
            "World Bank",
            ("Country Name", "Country Code", f"{series} Name", f"{series} Code"),
            unused=(f"{series} Code",),
            units={"population": "persons", "net": "persons"},
        )
        for series in ("Indicator", "Series")  # the second is DataBank's
    ),
    Layout(HMD, ("Year", "Age"), r", (Life tables?|Death rates) .period", unused=("dx", "Tx")),
    Layout(HFD, _names("Year Age ASFR"), r", Period fertility", units={"asfr": "per woman"}),
    Layout(HFD, _names("Year TFR"), r", Period total fertility"),
    Layout(WHO, ("Indicator", "Age Group", "Both sexes", "Male", "Female")),
    Layout(WHO, ("GHO (DISPLAY)", "YEAR (DISPLAY)", "COUNTRY (DISPLAY)", "Numeric")),
    Layout(WHO, _names("Indicator Location Period Dim1 FactValueNumeric")),
    Layout("ONS", _names("mx qx lx dx ex"), r"^National Life Tables, ", columns={"age": "x"}),
    Layout(
        "NCHS",
        _names("qx lx dx Lx Tx ex"),
        r"^Table \w+\. Life table for .*United States",
        unused=("dx", "Tx"),
    ),
    Layout(  # these are the values of annuities and insurances, and no part of a life table
        "SSA",
        _names("x q(x) l(x) D(x) M(x) A(x) N(x) a(x) 12a(x)"),
        unused=_names("D(x) M(x) A(x) N(x) a(x) 12a(x)"),
    ),
    # What is left of a UN file that was cut or reshaped. Its populations may be in either unit.
    *(Layout(UN, (code,), units=_UN_RATES) for code in ("LocID", "Location code")),
)
KNOWN = (*names.KNOWN, *(name for layout in LAYOUTS for name in layout.columns.values()))


def with_roles(tables: Sequence[Table], stated: Stated) -> tuple[Table, ...]:
    """Return the stated rows of a file's tables, with the columns named for their roles."""
    pairs = [(layout, layout.prepare(table)) for table in tables for layout in [_layout_of(table)]]
    for name, cells in stated.rows:
        chosen = [(layout, _rows_with(table, name, cells)) for layout, table in pairs]
        found = [c for _, table in pairs if (c := _column_called(table, name))]
        pairs = [(layout, table) for layout, table in chosen if len(table)]
        if found and not any(_column_called(table, name) for _, table in pairs):
            advice = suggest(cells[0], found[0].labelled().distinct[:1000], 3)
            cause = f"no row has {cells[0]!r} in the column {found[0].name!r}. {advice}"
            raise InputError(cause.strip(), found[0].origin.path)
    return tuple(_named(table, layout, stated) for layout, table in pairs)


def check_stated(tables: Sequence[Table], stated: Stated) -> None:
    """Refuse a stated column that none of the tables has."""
    for name in stated.names:
        if not any(_column_called(table, name) for table in tables):
            raise tables[0].header_error(
                f"no column is called {name!r}. "
                f"{suggest(name, [c.heading for table in tables for c in table.columns])}".strip()
            )


def _layout_of(table: Table) -> Layout:
    """Return the publisher's layout that the table has, or one that says nothing."""
    header = names_in(table.names)
    fitting = (
        layout
        for layout in LAYOUTS
        if header.issuperset(map(normalise, layout.header))
        and re.search(layout.title, " ".join(table.titles), re.IGNORECASE)
        and re.match(layout.file, table.path.name.partition(".")[0])
        and (not layout.across or any(name[:4].isdigit() for name in table.names))
    )
    return next(fitting, Layout("", ()))


def _column_called(table: Table, name: str) -> Column | None:
    """Find a column by the file's own name for it. Its exact spelling tells `lx` from `Lx`."""
    alike = [c for c in table.columns if normalise(c.heading) == normalise(name)]
    return min(alike, key=lambda column: column.heading != name, default=None)


def _rows_with(table: Table, name: str, cells: Sequence[str]) -> Table:
    """Return the rows that hold one of these cells in the named column, if there is one."""
    column = _column_called(table, name)
    if column is None:
        return table
    wanted, kept = {cell.strip().casefold() for cell in cells}, np.zeros(len(table), bool)
    for each in (column, column.labelled()):
        texts = (text.casefold().removesuffix(".0") for text in each.distinct)
        kept |= np.array([text in wanted for text in texts])[each.index]
    return table.take(kept)


def _named(table: Table, layout: Layout, stated: Stated) -> Table:
    """Name a table's columns for their roles, and drop those that are unused or rivals of them."""
    own = [(role, c) for role, name in stated.columns if (c := _column_called(table, name))]
    rivals = {role for role, _ in own}
    named = [each for role, column in own for each in _with_role(table, column, role, rivals)]
    taken = {column for column, _ in named}
    chosen_by = {_column_called(table, name) for name, _ in stated.rows}
    roles = {normalise(name): role for role, name in layout.columns.items()}
    bare = unexplained(table) if rivals - set(KEYS) else []
    for column in table.columns:
        name = roles.get(normalise(column.name), column.name)
        if layout.across and column.name[:4].isdigit():
            name = f"{layout.across} {column.name}"
        is_of_no_use = column.name in layout.unused or (
            layout.has_no_other_figures
            and normalise(column.name) not in roles
            and _holds_figures(column)
        )
        if any(_is_rival(name, role, column in bare) for role in rivals):
            is_of_no_use = True
        if column not in taken and not is_of_no_use:
            named.append((column, name))
        elif column not in taken and column in chosen_by:
            named.append((column, ""))
    if layout.across and not rivals - set(KEYS):
        table = table.noting(f"the values were taken for {layout.across}, from the file's name.")
    named.sort(key=lambda pair: table.columns.index(pair[0]))
    above = dict(table.columns_and_above())
    table = with_columns(
        table, ((c if name == c.name else c.called(name), above[c]) for c, name in named)
    )
    return replace(table, publisher=layout.publisher, units=layout.units, unit=stated.unit)


def _with_role(table: Table, column: Column, role: str, keys: set[str]) -> list[tuple[Column, str]]:
    """Name a column for its role. One of a run of years or ages stands for the whole run.

    `keys` are the roles that other columns have. With a column of ages, no ages run across.
    """
    rest, label = _without_age_or_year(column.name)
    parts = {other: _without_age_or_year(other.name) for other in table.columns}
    run = [(c, f"{role} {own}") for c, (same, own) in parts.items() if own and same == rest]
    if YEARS_IN_TEXT.fullmatch(label):
        runs_across = "year" not in keys and not table.find(*names.YEAR)
    else:
        runs_across = "age" not in keys and not find_age(table) and not names.indicator(role)
    if label and runs_across and role not in KEYS and (len(run) > 2 or not rest):
        return run
    return [(other, role) for other in table.columns if other.name == column.name]


def _holds_figures(column: Column) -> bool:
    is_key = normalise(column.name) in map(normalise, (*names.COUNTRY_CODES, *names.YEAR))
    return not is_key and has_numbers(column)


def _is_rival(name: str, role: str, is_bare: bool) -> bool:
    """Say whether a column could be guessed to have the role that another is stated to have."""
    if role in KEYS:
        rivals = (*names.YEAR, *names.FIRST_YEAR) if role.startswith("year") else (role,)
        return normalise(name) in map(normalise, rivals)
    sexes = {names.sex_in_name(name), names.sex_in_name(role)} - {None}
    rest, label = _without_age_or_year(name)
    return len(sexes) < 2 and (
        is_bare
        or (bool(label) and not rest)
        or any(names.family(role) == names.family(text) for text in (name, rest))
    )


def with_finest_ages(table: Table) -> Table:
    """Keep the narrowest age groups of a Eurostat table.

    One file holds single years, five-year groups and several open groups, some of them empty.
    """
    age = find_age(table)
    if age is None:
        return table
    if values := next(iter(value_columns(table)), None):
        table = table if values.missing().all() else table.take(~values.missing())
        age = find_age(table) or age
    groups = age_groups_in(age.distinct)
    spans = {cell: (g.start or 0, g.stop or np.inf) for cell, g in groups.items()}
    wider = [
        cell
        for cell, (start, stop) in spans.items()
        if any(start <= a and b <= stop and (a, b) != (start, stop) for a, b in spans.values())
    ]
    oldest = max((group.stop or 0 for group in groups.values()), default=0)
    named = Cells.of(age.index, [f"{oldest}+" if c == "Y_OPEN" else c for c in age.distinct])
    columns = (replace(c, cells=named) if c.name == age.name else c for c in table.columns)
    return replace(table, columns=tuple(columns)).take(~np.isin(age.text(), wider))


def years_across(table: Table, subject: Subject) -> dict[Shown, Table]:
    """Return a table for each year that has columns of its own, with the columns of no year.

    The year may be in a column's name, or above it as in the WHO's files.
    """
    common: list[tuple[Column, str]] = []
    dated: dict[Shown, list[tuple[Column, str]]] = {}
    for column, above in table.columns_and_above():
        rest, label = _without_age_or_year(column.name)
        year = YEARS_IN_TEXT.fullmatch(label)
        if year and _is_wanted(rest, subject):
            dated.setdefault(parse_years(year[0]), []).append(
                (column.called(rest or "value"), above)
            )
        elif (year := YEARS_IN_TEXT.search(above)) and _is_wanted(column.name, subject):
            dated.setdefault(parse_years(year[0]), []).append((column, above))
        else:
            common.append((column, above))
    return {years: with_columns(table, common + columns) for years, columns in dated.items()}


def age_headings(table: Table) -> dict[str, list[tuple[Column, str]]]:
    """Return the columns that are named for ages, each with its age, by the rest of their names."""
    found: dict[str, list[tuple[Column, str]]] = {}
    if find_age(table) is not None:
        return found
    for column, above in table.columns_and_above():
        rest, label = _without_age(column.name)
        if label == column.name and names.sex_in_name(above) is not None and len(above) < 12:
            rest = above  # under `Males` and `Females`, the same ages come twice
        if label:
            found.setdefault(rest, []).append((column, label))
    return {rest: columns for rest, columns in found.items() if len(columns) > 2}


def _without_age_or_year(name: str) -> tuple[str, str]:
    """Split a heading into the rest and its year or age, which is empty if it has neither."""
    name = re.sub(r"\s*\[YR\d{4}\]", "", name)  # the World Bank's DataBank
    year = YEARS_IN_TEXT.search(name)
    return (_without(name, year), year[0]) if year else _without_age(name)


def heading_without_year(name: str) -> str:
    """Return `tfr` for `tfr_1950`, and any name without a year as it is."""
    rest, label = _without_age_or_year(name)
    return rest if YEARS_IN_TEXT.fullmatch(label) else name


@lru_cache(maxsize=4096)
def _without_age(name: str) -> tuple[str, str]:
    """Split a heading into the rest and its age, which is empty if it has none."""
    name = _RUN_TOGETHER.sub(r"\1\2-\3", name)
    with suppress(InputError):
        parse_age(name)
        return "", name
    if age := _AGE_IN_NAME.search(_UNIT.sub(lambda unit: "#" * len(unit[0]), name)):
        return _without(name, age), re.sub(r"(?<=\d)[. ](?=\d)", "-", age[0]).replace("_plus", "+")
    return name, ""


def ages_in_indicators(table: Table) -> dict[str, dict[str, str]]:
    """Return the age of each indicator that is named for one, under the rest of their names."""
    column = table.find(*names.INDICATOR)
    found: dict[str, dict[str, str]] = {}
    if column is not None and find_age(table) is None:
        for text in column.labelled().distinct:
            rest, label = _without_age(text)
            is_open = re.search(r"(?i)\d (years )?(and|or) (over|above|older)", text)
            if label:
                rest = re.sub(r"(?i)\s+(years )?(and|or) (over|above|older)|\s+years", "", rest)
                found.setdefault(" ".join(rest.split()), {})[text] = label + "+" * bool(is_open)
    return {rest: ages for rest, ages in found.items() if len(ages) > 2}


def with_ages_of_indicators(table: Table, subject: Subject, from_birth: bool) -> Table:
    """Keep the rows of indicators such as `Fertility rate, 15 to 19`, with a column of ages."""
    wanted = {
        text: (rest, age)
        for rest, ages in ages_in_indicators(table).items()
        if subject(rest) and (_starts_at_birth(ages.values()) or not from_birth)
        for text, age in ages.items()
    }
    if not wanted:
        return table
    table = table.take(np.isin(table.column(*names.INDICATOR).labelled().text(), list(wanted)))
    column = table.column(*names.INDICATOR)
    labelled = column.labelled()
    rests, ages = (
        labelled.recoded(texts)
        for texts in zip(*map(wanted.__getitem__, labelled.distinct), strict=True)
    )
    kept = table.replacing(column, rests).columns_and_above()
    return with_columns(table, [*kept, (ages.called("age"), "")])


def ages_down(table: Table, subject: Subject, from_birth: bool) -> list[Table]:
    """Return a table with a row for each age, for each set of columns that are named for ages."""
    headings = age_headings(table)
    across = [column for columns in headings.values() for column, _ in columns]
    others = [column for column in table.columns if column not in across]
    tables = []
    for rest, found in headings.items():
        starts_late = from_birth and not _starts_at_birth(label for _, label in found)
        if starts_late or not _is_wanted(rest, subject):
            continue
        if date := next((column.name for column in others if is_date(column.name)), None):
            raise table.header_error(f"{date!r} is a date: a spreadsheet changed that age group")
        rows = np.tile(np.arange(len(table)), len(found))
        which = np.repeat(np.arange(len(found)), len(table))
        kept = [column.take(rows) for column in others]
        # Where the columns read 1.250 in different ways, it is asked about.
        decimals = {column.decimal for column, _ in found}
        values = replace(
            found[0][0],
            name=rest or "value",
            cells=Cells.joined([column.cells for column, _ in found]),
            lines=table.lines[rows],
            decimal=decimals.pop() if len(decimals) == 1 else "",
            headings=Cells.of(which, [column.heading for column, _ in found]),
        )
        ages = replace(values, name="age", cells=Cells.of(which, [label for _, label in found]))
        tables.append(with_columns(table, ((c, "") for c in (ages, values, *kept))))
    return tables or [table]


def _starts_at_birth(labels: Iterable[str]) -> bool:
    return any(re.match(r"(?i)\D*0+(?!\d)|<|under", label) for label in labels)


def _without(name: str, match: re.Match[str]) -> str:
    """Return a heading without the matched part, and "" if the rest says nothing."""
    rest = f"{name[: match.start()]} {name[match.end() :]}".replace("( )", "").strip(" _.,:-")
    return "" if normalise(rest) in _NO_NAME else rest


def _is_wanted(name: str, subject: Subject) -> bool:
    return not name or names.is_only_a_sex(name) or subject(name)
