"""Eurostat's downloads: dimensions joined by commas, coded names, and flags after the figures."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from famsim_abm.core.errors import InputError
from famsim_abm.files.rate_tables import names
from famsim_abm.files.rate_tables.columns import find_age, value_columns, with_columns
from famsim_abm.files.table import AgeGroup, Column, Table, normalise, parse_age
from famsim_abm.files.tabular.grid import Cells

_FLAGGED = re.compile(r"(:|[\d.]+)\s*[a-z@|A-Z]{0,6}")
_CODES = {"PROBDEATH": "qx", "DEATHRATE": "mx", "SURVIVORS": "lx", "PYLIVED": "nLx", "LIFEXP": "ex"}
_COUNTRIES = {  # its files have only these codes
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


def in_plain_columns(table: Table) -> Table:
    """From `sex,age,geo\\time` and `0.0031 p` to three columns and 0.0031."""
    first, *rest = sorted(table.columns, key=lambda column: "\\" not in column.name)
    columns, notes = list(table.columns), list(table.notes)
    if "\\" in first.name:
        dimensions = first.name.partition("\\")[0].split(",")
        parts = [cell.split(",") for cell in first.distinct]
        faulty = np.array([len(cells) != len(dimensions) for cells in parts])
        first.refuse(faulty[first.index], f"{{}} does not have {len(dimensions)} parts")
        columns = [
            replace(first.called(name), cells=Cells.of(first.index, texts))
            for name, texts in zip(dimensions, zip(*parts, strict=True), strict=True)
        ] + rest
    plain = [_plain(column) for column in columns]
    if any(
        re.search(r"\d\s*[a-z]", cell)
        for c in columns
        if c.name[:4].isdigit()
        for cell in c.distinct
    ):
        notes.append(
            f"{table.path.name}: flags such as p (provisional) after figures were ignored."
        )
    geo = next(column for column in plain if normalise(column.name) == "geo")
    has_names = table.find(*names.COUNTRY[:2], "ISO2")
    if not has_names and not _COUNTRIES.keys().isdisjoint(geo.distinct):
        countries = Cells.of(geo.index, [_COUNTRIES.get(code, code) for code in geo.distinct])
        plain = [geo.called("ISO2") if column is geo else column for column in plain]
        plain.append(replace(geo.called("geo"), cells=countries))
    table = with_columns(table, ((column, "") for column in plain))
    kinds = table.find("agedef")
    if kinds is not None and len(kinds.distinct) > 1:
        is_completed = np.array(["reach" not in cell.lower() for cell in kinds.distinct])
        table = table.take(is_completed[kinds.index])
        notes.append(f"{table.path.name}: ages in completed years were read, and not ages reached.")
    return replace(table, notes=tuple(notes))


def _plain(column: Column) -> Column:
    if column.name.lower() == "indic_de":
        texts = [_CODES.get(cell, cell) for cell in column.distinct]
    elif column.name[:4].isdigit() or column.name.upper() == "OBS_VALUE":
        figures = ((_FLAGGED.fullmatch(cell), cell) for cell in column.distinct)
        texts = [match[1].replace(":", "") if match else cell for match, cell in figures]
    else:
        return column
    return replace(column, cells=Cells.of(column.index, texts))


def with_finest_ages(table: Table) -> Table:
    """One file holds single years, five-year groups and several open groups, some of them empty."""
    age = find_age(table)
    if age is None:
        return table
    if values := next(iter(value_columns(table)), None):
        table = table if values.missing().all() else table.take(~values.missing())
        age = find_age(table) or age
    groups: dict[str, AgeGroup] = {}
    for cell in age.distinct:
        with suppress(InputError):
            groups[cell] = parse_age(cell)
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
