"""Files with one value per period, as the UN's are: life expectancy, TFR, sex ratio at birth."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from famsim_abm.codes import Sex
from famsim_abm.files.rate_tables import measures, names
from famsim_abm.files.rate_tables.across import age_headings
from famsim_abm.files.rate_tables.age_groups import arrange_schedule
from famsim_abm.files.rate_tables.columns import (
    by_sex,
    lacks,
    rivals,
    sex_of_table,
    surroundings,
    unexplained,
)
from famsim_abm.files.rate_tables.selection import Selection
from famsim_abm.files.rate_tables.source import Fertility, Note, unsaid
from famsim_abm.files.table import Column, Table, parse_age
from famsim_abm.files.tabular.grid import listed
from famsim_abm.rates.schedule import AgeSchedule

_PER_CENT_OF_TFR = re.compile(r"(?:pct|pasfr)[\s_.]*(\d\d[\s_.-]\d\d)", re.IGNORECASE)


def without_blank_periods(selection: Selection) -> Selection:
    """The UN's row for 2101 has no rates, nor have the World Bank's first and latest years."""
    order = sorted(selection.periods, key=lambda years: years.start if years else 0)
    filled = [i for i, years in enumerate(order) if not _is_blank(selection.periods[years])]
    kept = order[filled[0] : filled[-1] + 1] if filled else order
    return replace(selection, periods={years: selection.periods[years] for years in kept})


def _is_blank(tables: Sequence[Table]) -> bool:
    columns = (c for t in tables for kind in ("e0", "tfr") for c in columns_of(t, kind, unsaid))
    return all(column.missing().all() for column in columns)


def life_expectancies(tables: Sequence[Table], note: Note) -> tuple[float, float]:
    male, female = (life_expectancy(tables, sex, note) for sex in Sex)
    return male, female


def life_expectancy(tables: Sequence[Table], wanted: Sex, note: Note) -> float:
    found: dict[Sex | None, list[tuple[Table, Column]]] = {}
    for table in tables:
        for sex_of_rows, rows in by_sex(table).items():
            for column in columns_of(rows, "e0", note):
                said = names.sex_in_name(column.name)
                if said is None and names.is_both_sexes(column.name):
                    continue
                above = names.sex_in_name(rows.above[rows.columns.index(column)])
                sex = names.first_sex(said, sex_of_rows, above, sex_of_table(table))
                found.setdefault(sex, []).append((table, column))
    if wanted not in found:
        cause = (
            "a life table needs a column 'age', and a file of indicators 'e0_male' and 'e0_female'"
        )
        if found:
            cause = (
                f"there is no life expectancy for {wanted.label}s; have columns 'e0_male' and "
                "'e0_female', or list two files, one for each sex"
            )
        raise lacks(tables[-1], cause)
    column = _only(found[wanted], f"a life expectancy for {wanted.label}s")
    return _value(column, 1, 110, "life expectancy")


def fertility(tables: Sequence[Table], label: str, note: Note) -> Fertility:
    found = [(table, column) for table in tables for column in columns_of(table, "tfr", note)]
    if not found:
        raise lacks(
            tables[0], "fertility rates need a column 'age', and a file of indicators 'tfr'"
        )
    tfr = _value(_only(found, "a TFR"), 0, 20, "total fertility rate")
    table = found[0][0]
    rates = _rates(table, tfr)
    unused = [column.name for columns in age_headings(table).values() for column, _ in columns]
    unused = unused or [name for name in table.names if measures.says_asfr(name)]
    if rates is None and unused:
        note(f"{table.path.name}: the TFR was read, and not the columns {listed(unused, 4)}.")
    return Fertility(rates, tfr, "woman", sex_ratio(tables, note), label)


def columns_of(table: Table, kind: str, note: Note) -> list[Column]:
    """Those that hold e0, tfr or srb: by their names, or else by what the table is called."""
    named = [column for column in table.columns if measures.indicator(column.name) == kind]
    if named or not (values := unexplained(table)):
        return named
    *inside, file_name = map(measures.indicator_in_title, surroundings(table))
    if file_name == kind and not any(inside):
        note(f"{table.path.name}: the values were taken for {kind}, from the file's name.")
    return values if next(filter(None, inside), file_name) == kind else []


def sex_ratio(tables: Sequence[Table], note: Note) -> float | None:
    """Boys per 100 girls, whether the file writes 1.06 or 106."""
    column = next((c for table in tables for c in columns_of(table, "srb", note)), None)
    if column is None:
        return None
    if column.missing().all():
        note(f"{column.origin.path.name}: where the sex ratio at birth is missing, it is not used.")
        return None
    values = column.numbers()
    ratios = np.where(values < 10, values * 100, values).round(9)
    column.refuse((ratios < 70) | (ratios > 150), "{} is not a sex ratio at birth like 1.06 or 106")
    column.refuse(ratios != ratios[0], "the sex ratio at birth differs between rows of one year")
    return float(ratios[0])


def _only(found: Sequence[tuple[Table, Column]], what: str) -> Column:
    (table, column), *others = found
    if others and (others[0][0].path, others[0][0].sheet) != (table.path, table.sheet):
        raise rivals(table, others[0][0], what)
    if others:
        raise table.header_error(f"{column.name!r} and {others[0][1].name!r} both give {what}")
    return column


def _value(column: Column, lowest: float, highest: float, noun: str) -> float:
    if len(column) > 1:
        raise column.error(1, f"this period already has a {noun}, at {column.place(0)}")
    values = column.numbers()
    column.refuse((values < lowest) | (values > highest), f"{{}} is not a possible {noun}")
    return float(values[0])


def _rates(table: Table, tfr: float) -> AgeSchedule | None:
    """From columns such as `pct_15_19`, each age group's per cent of the TFR."""
    found = [(c, match[1]) for c in table.columns if (match := _PER_CENT_OF_TFR.fullmatch(c.name))]
    if not found:
        return None
    groups = [parse_age(f"{ages[:2]}-{ages[3:]}") for _, ages in found]
    ages = arrange_schedule(groups, lambda _, cause: table.header_error(cause))
    shares = np.array([_value(found[i][0], 0, 100, "percentage") for i in ages.rows])
    if not (98 <= shares.sum() <= 102 or 0.98 <= shares.sum() <= 1.02):
        raise table.error(0, f"the age groups' percentages add up to {shares.sum():g}, not 100")
    rates = tfr * shares / shares.sum() / np.diff(ages.bounds)
    return AgeSchedule(tuple(ages.bounds), tuple(rates.tolist()))
