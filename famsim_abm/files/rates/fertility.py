"""This module reads fertility by age, or each age group's percentage of the TFR.

It finds the column of rates, then their unit, and then whether they are per woman or per wife, and
checks their sum against any TFR that is printed. `indicators` reads a file that has only a TFR.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from famsim_abm.core.errors import InputError
from famsim_abm.files.rates import indicators, layouts, names
from famsim_abm.files.rates.columns import (
    Found,
    find_age,
    only_column,
    surroundings,
    unexplained,
    value_columns,
)
from famsim_abm.files.rates.names import PER_WIFE
from famsim_abm.files.rates.schedules import (
    are_mostly_above_1,
    checked_base,
    checked_schedule,
    is_100_per_cent,
)
from famsim_abm.files.rates.selection import Sheet, select
from famsim_abm.files.rates.source import (
    BASES,
    UNSTATED,
    Fertility,
    Note,
    RateSource,
    Stated,
    Years,
    unsaid,
)
from famsim_abm.files.tables import Column, LackingError, Table
from famsim_abm.files.tables.grid import listed
from famsim_abm.rates.schedule import AgeSchedule

Per = Literal["woman", "wife"]

_WOMEN = re.compile(r"wom[ae]n|per\D{0,3}[\d, ]*females?", re.IGNORECASE)
_AGREES = 0.03  # between a printed TFR and the sum of rounded rates
_HIGHEST_RATE = 0.7  # births per woman and year; the Hutterites' wives reached 0.55


def read_fertility(
    path: Path,
    country: str | None = None,
    *,
    sheet: Sheet = None,
    per: Per | None = None,
    note: Note = unsaid,
    stated: Stated = UNSTATED,
) -> RateSource[Fertility]:
    """Read fertility from rates by age, or from a file of indicators with a TFR.

    `per` is what the user says that the rates are per, which is then not guessed.
    """
    selection = select(path, names.fertility, country, sheet, note, stated)
    if not selection.has_ages:
        selection = indicators.without_blank_periods(selection)

    def build(years: Years) -> Fertility:
        tables, label = selection.of(years), selection.label(years)
        if selection.has_ages:
            return _age_specific_fertility(tables, label, per, note)
        return indicators.fertility(tables, label, note)

    return selection.as_source(build)


def read_age_pattern(
    path: Path, country: str | None, *, sheet: Sheet, note: Note, stated: Stated
) -> RateSource[AgeSchedule]:
    """Read each age group's percentage of the TFR, as yearly rates that add up to 1."""
    selection = select(path, names.shares_of_tfr, country, sheet, note, stated)
    return selection.as_source(lambda years: _age_pattern(selection.of(years), note))


def _age_specific_fertility(
    tables: Sequence[Table], label: str, stated: Per | None, note: Note
) -> Fertility:
    """Return a period's rates by age. `stated` is what the user says that they are per."""
    by_age = [table for table in indicators.of_women(tables, note) if find_age(table) is not None]
    rates_of = [(t, c) for t in by_age for c in t.columns if names.is_rate_of_births(c.name)]
    is_titled = any(map(names.mentions_fertility, surroundings(by_age[0])))
    bare = [(t, c) for t in by_age for c in (unexplained if is_titled else value_columns)(t)]
    if any(len(column.distinct) > 1 for _, column in (*rates_of, *bare)):
        # Summary rates that stood beside the columns of ages are the same at every age.
        rates_of = [(t, c) for t, c in rates_of if len(c.distinct) > 1 or _is_by_age(c.name)]
    if not rates_of and any(map(names.shares_of_tfr, by_age[0].names)):
        raise _only_shares(by_age[0])
    rates_of = indicators.without_mens_columns(rates_of or bare, note)
    said = [(t, c) for t, c in rates_of if _is_by_age(c.name)]
    table, column = only_column(
        _of_one_kind(said, stated, note) or rates_of,
        by_age[0],
        "fertility rates",
        "call it 'asmfr' if they are per wife, or 'asfr' if per woman",
        "asmfr" if stated == "wife" else "asfr",
    )
    file, values, tfr = table.path.name, column.numbers(), _printed_tfr(table)
    texts = " ".join([column.name, *surroundings(table)])
    if names.SHARES_OF_TFR.search(texts) and abs(values.sum() - 100) < 1:
        raise _only_shares(table)
    if (
        column.headings
        and column in unexplained(table)
        and values.max() > 1
        and not (tfr or table.unit or names.mentions_fertility(texts))
    ):
        raise table.header_error(
            "nothing says that these are fertility rates; say so in a title, or with "
            f'columns = {{ asfr = "{column.heading}" }}'
        )

    base = checked_base(table, column, values)
    if base is None and are_mostly_above_1(values):
        base = BASES.get(table.units.get("asfr", ""))
        if base is None and (values.max() > 100 or tfr):  # above 100 they cannot be per cent
            base = 1000
            note(f"{file}: the fertility rates were taken to be per 1,000.")
    rates = checked_schedule(table, column, values, base or 1, "yearly rate", note)
    total = round(float(rates.by_single_year().sum()), 12)
    per = _per(table, column, stated, note)
    agrees = tfr is not None and abs(total - tfr) <= _AGREES * tfr
    is_of_all_women = "asfr" in table.units or table.publisher == layouts.EUROSTAT
    if per is None and (is_of_all_women or (agrees and not stated)):
        per = "woman"
    if (per or stated) == "woman":
        too_high = values / (base or 1) > _HIGHEST_RATE
        column.refuse(too_high, "{} is more births per woman than any population has had")
    if tfr is not None and not agrees and per != "wife":
        if not tfr / 3 < total < tfr * 3:
            raise table.error(
                0, f"the rates add up to {total:g}, and the TFR is {tfr:g}; {names.STATE_THE_BASE}"
            )
        note(
            f"{label}: the rates by age were used. They add up to {total:.2f}, "
            f"not the TFR of {tfr:g}."
        )
    return Fertility(rates, total, per, indicators.sex_ratio(tables, note), label)


def _age_pattern(tables: Sequence[Table], note: Note) -> AgeSchedule:
    """Return the yearly rates that add up to 1, from each age group's percentage of the TFR."""
    tables = indicators.of_women(tables, note)
    table, column = only_column(
        [(t, c) for t in tables for c in t.columns if names.shares_of_tfr(c.name)]
        or [(t, c) for t in tables for c in value_columns(t)],
        tables[0],
        "percentages of the TFR",
        "call it 'pasfr'",
        "pasfr",
    )
    values = column.numbers()
    shares = checked_schedule(table, column, values, 100, "percentage", note)
    if not is_100_per_cent(values.sum()):
        raise column.error(0, f"the age groups' percentages add up to {values.sum():g}, not 100")
    rates = np.array(shares.values) / sum(shares.values) / np.diff(shares.bounds)
    return AgeSchedule(shares.bounds, tuple(rates.tolist()))


def _is_by_age(name: str) -> bool:
    return names.says_asfr(name) or bool(PER_WIFE.search(name))


def _only_shares(table: Table) -> InputError:
    return LackingError(
        "these are the age groups' percentages of the TFR, which do not give its level; "
        "use a file of age-specific fertility rates",
        table.path,
    )


def _of_one_kind(found: Found, stated: Per | None, note: Note) -> Found:
    """Keep the columns of the stated kind, where rates per woman stand beside rates per wife."""
    if {_per_in(column.name) for _, column in found} != {"woman", "wife"}:
        return found
    table, names_found = found[0][0], listed([column.name for _, column in found])
    if stated is None:
        raise table.header_error(
            f"{names_found} give rates both per woman and per wife; "
            'choose with per = "woman" or per = "wife"'
        )
    note(f"{table.path.name}: of {names_found}, only the rates per {stated} were read.")
    return [(table, column) for table, column in found if _per_in(column.name) == stated]


def _printed_tfr(table: Table) -> float | None:
    """Return the TFR that stands beside the rates, if there is just one."""
    columns = [column for column in table.columns if names.indicator(column.name) == "tfr"]
    values = columns[0].numbers(allow_text=True) if columns else np.array([])
    printed = set(values[values > 0].tolist())
    return printed.pop() if len(printed) == 1 else None


def _per(table: Table, column: Column, stated: Per | None, note: Note) -> Per | None:
    """Return whether the rates are per "woman" or per "wife", or None if nothing says.

    The nearest words decide. The user overrules a footnote and the file's name.
    """
    above = table.cell_above(column)
    around = [
        per for text in (column.label, above, *table.titles, table.sheet) if (per := _per_in(text))
    ]
    if per := _per_in(table.unit):
        return per
    per = _per_in(column.name)
    if per == "woman" and "wife" in around and not _WOMEN.search(column.name):
        # `ASFR` is a term of art; the words that it stands for are used more loosely.
        per = "woman" if names.ASFR.search(column.name) else "wife"
        note(
            f"{table.path.name}: its title speaks of marriage, "
            f"and {column.name!r} was read as per {per}."
        )
    if per or around or stated:
        return per or ("wife" if "wife" in around else next(iter(around), None))
    for place, text in (("foot", " ".join(table.footnotes)), ("name", surroundings(table)[-1])):
        if per := _per_in(text):
            note(
                f"{table.path.name}: the rates were taken to be per {per}, from the file's {place}."
            )
            return per
    return None


def _per_in(text: str) -> Per | None:
    if PER_WIFE.search(text):
        return "wife"
    return "woman" if names.says_asfr(text) or _WOMEN.search(text) else None
