"""Finding each sex's qx, lx or mx, wherever a file's layout puts them.

The sex and the measure may each be given by a column of their own, by a column's name, by a row
above the header, or by the title, the sheet's name or the file's.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from famsim_abm.core.codes import Sex
from famsim_abm.files.rate_tables import names
from famsim_abm.files.rate_tables.columns import (
    by_sex,
    find_age,
    rivals,
    sex_of_table,
    surroundings,
    unexplained,
)
from famsim_abm.files.rate_tables.measures import RISKS, life_table_measure
from famsim_abm.files.rate_tables.source import Note
from famsim_abm.files.table import Column, Table


@dataclass(frozen=True)
class Series:
    """One measure of one sex, by age."""

    measure: str  # qx, lx, mx, px, ax, ex or Lx
    ages: Column
    values: Column
    table: Table
    rival: Column | None = None  # another column that gives the same
    is_survival: bool = False  # the column is px, from which this qx follows


def find_series(tables: Iterable[Table], note: Note) -> dict[Sex | None, dict[str, Series]]:
    """By sex and measure, where there is a qx, lx or mx. Sex None: the table does not say."""
    sheets: dict[tuple[object, ...], dict[Sex | None, dict[str, Series]]] = {}
    for table in tables:
        found = sheets.setdefault((table.path, table.sheet), {})
        for sex, series in _series_in(table, note):
            _add(found.setdefault(sex, {}), series)
    by_sexes: dict[Sex | None, dict[str, Series]] = {}
    for found in sheets.values():
        for sex, of_sex in found.items():
            if not any(risk in of_sex for risk in RISKS):
                continue
            if sex in by_sexes and (sex is not None or len({path for path, _ in sheets}) == 1):
                first, second = (
                    next(iter(each.values())).table for each in (by_sexes[sex], of_sex)
                )
                raise rivals(
                    first, second, "a life table" + ("" if sex is None else f" for {sex.label}s")
                )
            by_sexes[sex] = of_sex
    return by_sexes


def _series_in(table: Table, note: Note) -> Iterable[tuple[Sex | None, Series]]:
    for sex_of_rows, rows in by_sex(table).items():
        values = unexplained(rows)
        for column, above in zip(rows.columns, rows.above, strict=True):
            said = names.sex_in_name(column.name)
            is_for_both = said is None and any(map(names.is_both_sexes, (column.name, above)))
            if is_for_both:
                continue
            measure = (
                _explained(above, rows, note)
                if column in values
                else life_table_measure(column.name)
            )
            ages = find_age(rows, column) if measure else None
            if measure and ages is not None:
                upper = names.sex_in_name(above)
                sex = names.first_sex(said, sex_of_rows, upper, sex_of_table(table))
                yield sex, Series(measure, ages, column, table)


def _explained(above: str, table: Table, note: Note) -> str | None:
    """The measure in a column that is called only `value` or `Males`."""
    *inside, file_name = map(life_table_measure, (above, *surroundings(table)))
    if file_name and not any(inside):
        note(f"{table.path.name}: the values were taken for {file_name}, from the file's name.")
    return next(filter(None, inside), file_name)


def _add(of_sex: dict[str, Series], series: Series) -> None:
    earlier = of_sex.get(series.measure)
    if earlier is None:
        of_sex[series.measure] = series
        return
    first, second = earlier.values.name, series.values.name
    if series.measure == "lx" and "Lx" not in of_sex and ("L" in first + second or first == second):
        # Survivors and person-years differ only in case; where that is lost, lx is printed first.
        swapped = "Lx" in first and "lx" in second
        survivors, person_years = (series, earlier) if swapped else (earlier, series)
        of_sex.update(lx=survivors, Lx=replace(person_years, measure="Lx"))
    else:
        of_sex[series.measure] = replace(earlier, rival=series.values)
