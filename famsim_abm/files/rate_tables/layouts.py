"""The layouts of publishers' files, and the naming of a table's columns for their roles.

A column gets its role from what the user states, or else from the publisher's layout. Only the
columns that neither accounts for are left to the readers' guesses.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.rate_tables import eurostat, measures, names
from famsim_abm.files.rate_tables.across import heading_without_age_or_year
from famsim_abm.files.rate_tables.columns import (
    find_age,
    unexplained,
    with_columns,
    with_upper_header,
)
from famsim_abm.files.rate_tables.periods import YEARS_IN_TEXT
from famsim_abm.files.rate_tables.stated import KEYS, Stated
from famsim_abm.files.table import Column, Table, normalise
from famsim_abm.files.tabular.grid import Cells
from famsim_abm.files.tabular.numbers import is_number

UN, EUROSTAT, HMD, HFD, WHO = "UN WPP", "Eurostat", "HMD", "HFD", "WHO"


@dataclass(frozen=True)
class Layout:
    """One kind of a publisher's files. A table has this layout if it has all of the `header`."""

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


def _without_places_of_residence(table: Table) -> Table:
    """Shorten Statistics Canada's `Yukon, place of residence of mother` to the place's name."""
    geo = table.column("GEO")
    places = Cells.of(geo.index, [re.sub(r", place of .*", "", cell) for cell in geo.distinct])
    return with_columns(
        table, ((replace(c, cells=places) if c is geo else c, "") for c in table.columns)
    )


_UN_RATES = {"asfr": "per 1,000", "net_rate": "per 1,000", "net": "thousands"}
_UN_UNITS = _UN_RATES | {"population": "thousands"}
_UN_CSV = _names("LocID Location VarID Variant Time")
_UN_CSV_BY_AGE = (*_UN_CSV, *_names("MidPeriod AgeGrp AgeGrpStart AgeGrpSpan"))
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
    Layout(EUROSTAT, ("geo",), prepare=eurostat.in_plain_columns),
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


def layout_of(table: Table) -> Layout:
    """Return the publisher's layout that the table has, or one that says nothing."""
    # Eurostat joins its first names: `sex,age,geo\time`.
    cells = (re.split(r"[,\\]", name) if "\\" in name else [name] for name in table.names)
    header = {normalise(name) for parts in cells for name in parts}
    fitting = (
        layout
        for layout in LAYOUTS
        if header.issuperset(map(normalise, layout.header))
        and re.search(layout.title, " ".join(table.titles), re.IGNORECASE)
        and re.match(layout.file, table.path.name.partition(".")[0])
        and (not layout.across or any(name[:4].isdigit() for name in table.names))
    )
    return next(fitting, Layout("", ()))


def with_roles(tables: Sequence[Table], stated: Stated) -> tuple[Table, ...]:
    """Return the stated rows of a file's tables, with the columns named for their roles."""
    pairs = [(layout, layout.prepare(table)) for table in tables for layout in [layout_of(table)]]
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


def _column_called(table: Table, name: str) -> Column | None:
    """Find a column by the file's own name for it. Its exact spelling tells `lx` from `Lx`."""
    alike = [c for c in table.columns if normalise(c.heading) == normalise(name)]
    return min(alike, key=lambda column: column.heading != name, default=None)


def _rows_with(table: Table, name: str, cells: Sequence[str]) -> Table:
    column = _column_called(table, name)
    if column is None:
        return table
    wanted, kept = {cell.strip().casefold() for cell in cells}, np.zeros(len(table), bool)
    for each in (column, column.labelled()):
        texts = (text.casefold().removesuffix(".0") for text in each.distinct)
        kept |= np.array([text in wanted for text in texts])[each.index]
    return table.take(kept)


def _named(table: Table, layout: Layout, stated: Stated) -> Table:
    own = [(role, c) for role, name in stated.columns if (c := _column_called(table, name))]
    rivals = {role for role, _ in own}
    named = [each for role, column in own for each in _with_role(table, column, role, rivals)]
    taken = {column for column, _ in named}
    chosen_by = {_column_called(table, name) for name, _ in stated.rows}
    roles = {normalise(name): role for role, name in layout.columns.items()}
    bare = unexplained(table) if rivals - set(KEYS) else []
    notes, dropped = list(table.notes), set(layout.unused)
    for column in table.columns:
        name = roles.get(normalise(column.name), column.name)
        if layout.across and column.name[:4].isdigit():
            name = f"{layout.across} {column.name}"
        is_of_no_use = column.name in dropped or (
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
        notes.append(
            f"{table.path.name}: the values were taken for {layout.across}, from the file's name."
        )
    named.sort(key=lambda pair: table.columns.index(pair[0]))
    above = dict(zip(table.columns, table.above, strict=True))
    table = with_columns(
        table, ((c if name == c.name else c.called(name), above[c]) for c, name in named)
    )
    return replace(
        table, publisher=layout.publisher, units=layout.units, unit=stated.unit, notes=tuple(notes)
    )


def _with_role(table: Table, column: Column, role: str, keys: set[str]) -> list[tuple[Column, str]]:
    """Name a column for its role. One of a run of years or ages stands for the whole run.

    `keys` are the roles that other columns have. With a column of ages, no ages run across.
    """
    rest, label = heading_without_age_or_year(column.name)
    parts = {other: heading_without_age_or_year(other.name) for other in table.columns}
    run = [(c, f"{role} {own}") for c, (same, own) in parts.items() if own and same == rest]
    if YEARS_IN_TEXT.fullmatch(label):
        runs_across = "year" not in keys and not table.find(*names.YEAR)
    else:
        runs_across = "age" not in keys and not find_age(table) and not measures.indicator(role)
    if label and runs_across and role not in KEYS and (len(run) > 2 or not rest):
        return run
    return [(other, role) for other in table.columns if other.name == column.name]


def _holds_figures(column: Column) -> bool:
    is_key = normalise(column.name) in map(normalise, (*names.COUNTRY_CODES, *names.YEAR))
    return not is_key and any(map(is_number, column.distinct[:50]))


def _is_rival(name: str, role: str, is_bare: bool) -> bool:
    """Tell whether a column could be guessed to have the role that another is stated to have."""
    if role in KEYS:
        rivals = (*names.YEAR, *names.FIRST_YEAR) if role.startswith("year") else (role,)
        return normalise(name) in map(normalise, rivals)
    sexes = {names.sex_in_name(name), names.sex_in_name(role)} - {None}
    rest, label = heading_without_age_or_year(name)
    return len(sexes) < 2 and (
        is_bare
        or (bool(label) and not rest)
        or any(measures.family(role) == measures.family(text) for text in (name, rest))
    )
