"""Observed households, as in the UN's database of household size and composition."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from famsim_abm.errors import InputError
from famsim_abm.files.rate_tables import names
from famsim_abm.files.rate_tables.columns import with_upper_header
from famsim_abm.files.rate_tables.source import Note
from famsim_abm.files.table import Column, Table, normalise, read_table
from famsim_abm.files.tabular.grid import listed
from famsim_abm.measures.households.classes import SIZES, TRAITS
from famsim_abm.measures.households.tables import SIZE_CLASSES

TYPES = (
    "one_person",
    "couple_only",
    "couple_children",
    "single_parent",
    "extended",
    "non_relatives",
)
_IN_THE_WORKBOOK = {
    "mean_size": "Average household size (number of members)",
    "size_1": "1 member",
    "size_2_3": "2-3 members",
    "size_4_5": "4-5 members",
    "size_6plus": "6 or more members",
    "female_head": "Female head of household (percentage of households)",
    "couple_children": "Couple with children",
    "single_parent": "Single parent with children",
    "single_mother": "Single mother with children",
    "single_father": "Single father with children",
    "extended": "Extended family",
}
_HEADS = {  # the workbook has these names several times, under different headings
    "head_under20": "Under age 20 years",
    "head_20_64": "Aged 20-64 years",
    "head_60plus": "Aged 60 years or over",
    "head_65plus": "Aged 65 years or over",
}
_MEANS = ("mean_size", "mean_under15", "mean_under20", "mean_20_64")
_SHARES = (*SIZE_CLASSES, *SIZES[1:], *TYPES, *_IN_THE_WORKBOOK, *_HEADS, *TRAITS)
MEASURES = tuple(dict.fromkeys([*_MEANS, *_SHARES, "nuclear", "unknown"]))
_YEAR = ("year", "Reference year", "Reference date (dd/mm/yyyy)", "Reference date")
_REGION = ("region", "state", "province", "district")
_SOURCE = ("source", "Data source category")
_KNOWN = (*MEASURES, *_IN_THE_WORKBOOK.values(), *_YEAR, *_SOURCE, *names.COUNTRY)
_ROUNDING = 2.0  # points by which shares may miss 100
_MOST_UNTYPED = 10.0  # and by which the types may fall short, as they do in the UN's own rows


def household_table(path: Path) -> Table | None:
    """None for a table of anything else."""
    table = with_upper_header(read_table(path, _KNOWN))
    if not any(_column(table, name) for name in ("mean_size", *SIZE_CLASSES)):
        return None
    renamed = {table.find("ISO Code"): "country code"}
    if not table.find(*names.COUNTRY) and (region := table.find(*_REGION)) and region.distinct[1:]:
        renamed[region] = "country"
    columns = (c.called(renamed[c]) if c in renamed else c for c in table.columns)
    return replace(table, columns=tuple(columns))


def observations_in(table: Table, note: Note, year: int | None = None) -> pd.DataFrame:
    """`year`, `source`, `place` in the file, and the measures, with shares in per cent.

    `year` dates a table that has no years.
    """
    if _column(table, "mean_size") is None:
        raise table.no_column("no column is called 'mean_size'")
    found = {name: column for name in MEASURES if (column := _column(table, name))}
    values = pd.DataFrame({name: _numbers(name, column) for name, column in found.items()})
    for name, sizes in SIZE_CLASSES.items():
        if name not in values and set(sizes) <= set(values):
            values[name] = values[list(sizes)].sum(axis=1, skipna=False)
    if "size_6plus" not in values and (larger := _larger_sizes(table)):
        values["size_6plus"] = sum(_numbers("", column) for column in larger)
    values = values.reindex(columns=list(MEASURES))

    shares = [name for name in MEASURES if name not in _MEANS]
    are_proportions = values[shares].max(axis=1) <= 1
    are_proportions &= values[list(SIZE_CLASSES)].sum(axis=1) > 0.9
    if are_proportions.any():
        note(f"{table.path.name}: shares that add up to 1 were read as proportions.")
        values.loc[are_proportions, shares] *= 100
    untyped = 100 - values[list(TYPES)].sum(axis=1, skipna=False)
    are_short = (untyped - values["unknown"].fillna(0)).between(_ROUNDING, _MOST_UNTYPED)
    for row in np.flatnonzero(are_short).tolist():
        where = f"{table.path.name}, {table.place(row)}"
        note(f"{where}: {untyped[row]:.0f}% of households have no type, and count as unknown.")
    values["unknown"] = untyped.where(are_short, values["unknown"])
    source = table.find(*_SOURCE)
    if (years := table.find(*_YEAR)) is None:
        if year is None:
            raise table.no_column("no column is called 'year', and --fit-until does not give one")
        note(f"{table.path.name} has no years, and was taken to be of {year}.")
    values.insert(0, "year", years.parsed(_year) if years else year)
    values.insert(1, "source", source.text() if source else "")
    values.insert(2, "place", [table.place(row) for row in range(len(table))])
    return values.sort_values("year", kind="stable", ignore_index=True)


def check_observation(row: "pd.Series[float]", path: Path) -> None:
    """Refuse what cannot be true of any households."""
    sizes, types = row[list(SIZE_CLASSES)], row[list(TYPES)]
    unknown = np.nan_to_num(row["unknown"])
    for what, total, is_whole in (
        (f"the shares {listed(list(SIZE_CLASSES))}", sizes.sum(), sizes.notna().all()),
        ("the shares of the types", types.sum() + unknown, types.notna().all()),
    ):
        if total > 100 + _ROUNDING or (is_whole and total < 100 - _ROUNDING):
            raise InputError(f"{what} add up to {total:.4g}, not 100", path, str(row["place"]))
    least = float(sizes.to_numpy() @ [1, 2, 4, 6]) / (100 + _ROUNDING)
    if row["mean_size"] < least:
        raise InputError(
            f"the mean size is {row['mean_size']:g}, and these size classes need at least "
            f"{least:.2f}",
            path,
            str(row["place"]),
        )


def _column(table: Table, name: str) -> Column | None:
    if name not in _HEADS or table.find(name):
        return table.find(name, _IN_THE_WORKBOOK.get(name, name))
    alike = (
        column
        for column, above in zip(table.columns, table.above, strict=True)
        if normalise(column.name) == normalise(_HEADS[name]) and "head" in above.lower()
    )
    return next(alike, None)


def _larger_sizes(table: Table) -> list[Column]:
    """Such as `size_6_8` and `size_9plus`."""
    firsts = ((c, re.match(r"(?i)size\W?_?(\d+)", c.name)) for c in table.columns)
    return [column for column, first in firsts if first and int(first[1]) >= 6]


def _numbers(name: str, column: Column) -> np.ndarray:
    values = column.numbers(allow_missing=True)
    if name in _MEANS:
        least = float(name == "mean_size")
        column.refuse((values < least) | (values > 50), "{} is not a mean number of members")
        return values
    values = values * np.where([cell.endswith("%") for cell in column.text()], 100, 1)
    column.refuse((values < 0) | (values > 100), "{} is not a share from 0 to 100")
    return values


def _year(cell: str) -> int:
    if found := re.search(r"(?<!\d)(1[6-9]|2[01])\d\d(?!\d)", cell):
        return int(found[0])
    raise InputError(f"{cell[:40]!r} is not a year, or a date with a year of four digits")
