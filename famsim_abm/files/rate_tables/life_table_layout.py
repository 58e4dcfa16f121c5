"""Finding each sex's qx, lx or mx, wherever a file's layout puts them.

The sex, the measure and the year may each be given by a column of their own, by a column's name,
by a row above the header or, for sex and measure, by the title.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from famsim_abm.codes import Sex
from famsim_abm.errors import InputError
from famsim_abm.files.rate_tables import names
from famsim_abm.files.rate_tables.selection import (
    Selection,
    as_periods,
    by_sex,
    find_age,
    parse_years,
)
from famsim_abm.files.rate_tables.source import Years
from famsim_abm.files.table import Column, Table, normalise

RISKS = ("qx", "lx", "mx")  # any one makes a table; the earlier is preferred

_SYMBOL = re.compile(r"(?<![a-z])(n?)_?([qlmae])[_(]?x(,\s*n)?(?![a-eg-ln-z])", re.IGNORECASE)
_PHRASES = {
    "qx": r"probabilit(y|ies).of.(dying|death)|^\W*q\W*$",
    "lx": r"survivors",
    "mx": r"(death|mortality).rate",
}


@dataclass(frozen=True)
class Series:
    """One measure of one sex, by age."""

    measure: str  # qx, lx, mx, ax, ex or Lx
    ages: Column
    values: Column


def _column_years(table: Table) -> dict[int, range]:
    """The WHO writes each column's year above its name."""
    cells = {i: cell for i, cell in enumerate(_above(table)) if re.match(r"\d{4}\b", cell)}
    try:
        shown = {i: parse_years(cell) for i, cell in cells.items()}
    except InputError:
        return {}
    periods = as_periods(set(shown.values()))
    return {i: periods[years] for i, years in shown.items()}


def periods_held(selection: Selection) -> dict[Years, Table]:
    in_header = _column_years(selection.header) if None in selection.periods else {}
    return dict.fromkeys(in_header.values(), selection.header) or selection.periods


def find_series(table: Table, years: Years) -> dict[Sex | None, dict[str, Series]]:
    """By sex and measure. Sex None is a table that does not say, or one for both together."""
    found: dict[Sex | None, dict[str, Series]] = {}
    sex_of_file = names.sex_in_title(" ".join(table.titles))
    if sex_of_file is None:
        sex_of_file = names.sex_in_title(table.path.stem)
    dated = {} if table.find(*names.YEAR, *names.FIRST_YEAR) else _column_years(table)
    for sex_of_rows, of_sex in by_sex(table).items():
        for measure_of_rows, rows in _by_indicator(of_sex):
            ages = find_age(rows)
            assert ages is not None
            for i, (column, above) in enumerate(zip(rows.columns, _above(rows), strict=True)):
                measure = _measure_of(column, above, measure_of_rows, rows)
                if measure is None or (dated and dated.get(i) != years):
                    continue
                said = (
                    names.sex_in_name(column.name),
                    sex_of_rows,
                    names.sex_in_title(above),
                    sex_of_file,
                )
                sex = next((sex for sex in said if sex is not None), None)
                _add(found.setdefault(sex, {}), Series(measure, ages, column), table)
    return found


def measure_in(text: str) -> str | None:
    if match := _SYMBOL.search(names.without_sex(text)):
        prefix, letter, suffix = match.groups()
        return "Lx" if letter in "lL" and (prefix or suffix) else f"{letter.lower()}x"
    text = names.without_sex(text)
    named = [
        measure for measure, words in _PHRASES.items() if re.search(words, text, re.IGNORECASE)
    ]
    return named[0] if len(named) == 1 else None


def _measure_of(column: Column, above: str, of_rows: str | None, table: Table) -> str | None:
    says_sex = names.sex_in_name(column.name) is not None
    if not says_sex and any(map(names.is_both_sexes, (column.name, above))):
        return None
    if of_rows and column is table.find(*names.VALUE):
        return of_rows
    only_a_sex = normalise(names.without_sex(column.name)) in ("", "m", "f", "w")
    if only_a_sex and says_sex:
        return of_rows or measure_in(above) or measure_in(" ".join(table.titles))
    return measure_in(column.name)


def _above(table: Table) -> list[str]:
    """The upper row of a header of two, where a merged cell stands over all its columns."""
    corner = normalise(table.above[0])
    if corner and corner not in map(normalise, names.KNOWN):  # a title, perhaps cut at its commas
        return [""] * len(table.above)
    cells: list[str] = []
    for cell in table.above:
        cells.append(cell or (cells[-1] if cells else ""))
    return cells


def _by_indicator(table: Table) -> Iterator[tuple[str | None, Table]]:
    column = table.find(*names.INDICATOR)
    if column is None:
        yield None, table
        return
    column = column.labelled()
    column.refuse(column.missing(), "the indicator is missing")
    measures = np.array(column.parsed(lambda text: measure_in(text) or ""))
    for measure in sorted(set(measures.tolist()) - {""}):
        yield measure, table.take(measures == measure)


def _add(of_sex: dict[str, Series], series: Series, table: Table) -> None:
    earlier = of_sex.get(series.measure)
    if earlier is None:
        of_sex[series.measure] = series
    elif series.measure == "lx" and "Lx" not in of_sex:
        # Survivors and person-years differ only in case; where that is lost, lx is printed first.
        swapped = "Lx" in earlier.values.name and "lx" in series.values.name
        survivors, person_years = (series, earlier) if swapped else (earlier, series)
        of_sex.update(lx=survivors, Lx=replace(person_years, measure="Lx"))
    else:
        raise table.header_error(
            f"{earlier.values.name!r} and {series.values.name!r} both give {series.measure} "
            "for the same sex and year"
        )
